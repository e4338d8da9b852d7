"""A program's output, in a file of bounded size, and its last lines."""

import contextlib
import os
import re
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

KEPT = 2**20  # bytes from the beginning of an output, and as many from its end
GAP = b"\n[jaxdd left out the middle of this output]\n"

_CHUNK = 2**16
_COLOUR = re.compile(r"\x1b\[[\d;?]*+[A-Za-z]")  # and other orders to a terminal
_WIDE = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}  # as PowerShell redirects


@contextlib.contextmanager
def keep_output(path: Path) -> Iterator[IO[bytes]]:
    """A pipe for a program to print to. When the block ends, all that it printed is in the file.

    A child that lingers may hold the pipe open, so a mark is sent through it to show the end.
    """
    mark, errors, done = b"\xff" + uuid.uuid4().hex.encode(), list[OSError](), threading.Event()

    def copy() -> None:
        with open(source, "rb", buffering=0) as pipe:
            chunks = _until(mark, pipe)
            try:
                with file:
                    for chunk in chunks:
                        _append(file, chunk)
            except OSError as error:
                errors.append(error)
            for _ in chunks:  # the program must never wait for a reader
                pass
            done.set()
            while pipe.read(_CHUNK):
                pass

    # It appends, like a shell's `>>`, in case the program writes to this very file.
    file = open(path, "a+b")  # noqa: SIM115
    source, sink = os.pipe()
    threading.Thread(target=copy, daemon=True).start()
    with open(sink, "wb", buffering=0) as pipe:
        try:
            yield pipe
        finally:
            while not pipe.write(mark):  # it is full, and the program has made it non-blocking
                time.sleep(0.01)
    done.wait()
    for error in errors:
        raise error


def last_lines(path: Path) -> tuple[str, bool]:
    """The last lines of a file of any size and encoding, and whether they are all of it."""
    try:
        with open(path, "rb") as file:
            encoding = _WIDE.get(file.read(2), "utf-8")
            start = file.seek(max(0, file.seek(0, os.SEEK_END) - KEPT))
            text = file.read(KEPT).decode(encoding, errors="replace")
    except FileNotFoundError:  # the program deleted it
        return "", True
    text = _COLOUR.sub("", text.removeprefix("\ufeff")).replace("\r", "\n")
    return text.partition("\n")[2] if start else text, not start


def _until(mark: bytes, pipe: IO[bytes]) -> Iterator[bytes]:
    """What comes through the pipe before the mark, which may itself come in pieces."""
    held = b""
    while chunk := pipe.read(_CHUNK):
        data, found, _ = (held + chunk).partition(mark)
        if found:
            yield data
            return
        cut = data.rfind(mark[:1], -len(mark))
        held = data[cut:] if cut >= 0 and mark.startswith(data[cut:]) else b""
        yield data[: len(data) - len(held)]


def _append(file: IO[bytes], chunk: bytes) -> None:
    """The tail is kept in the file and not in memory, since a timeout kills this process too."""
    file.write(chunk)
    file.flush()
    if file.tell() > 3 * KEPT:
        file.seek(-KEPT, os.SEEK_END)
        tail = file.read()
        file.truncate(KEPT)
        file.write(GAP + tail)
        file.flush()
