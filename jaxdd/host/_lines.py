"""A file of lines that only grows, has one writer, and survives a kill at any moment."""

import contextlib
import errno
import logging
import os
import sys
import weakref
from pathlib import Path
from typing import IO

_log = logging.getLogger("jaxdd")


class LineFile:
    """Opening locks the file and changes nothing in it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not path.is_file():
            raise ValueError(f"the journal {path} is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        try:
            _lock(self._file, path)
        except BaseException:
            self._file.close()
            raise
        _OPEN.add(self._file)
        self._file.seek(0)
        self.content = self._file.read()
        self._end, self._torn = len(self.content), False

    def disown(self, size: int) -> None:
        """Let the next line replace the last `size` bytes, which a kill left unfinished."""
        self._end, self._torn = self._end - size, True

    def append(self, data: bytes, *, sync: bool) -> None:
        if self._file.closed:
            raise ValueError(f"the journal {self.path} is closed")
        try:
            self._append(data, sync)
        except OSError as error:
            text = f"cannot write the journal {self.path}: {error.strerror or error}"
            raise OSError(error.errno, text) from None

    def close(self) -> None:
        self._file.close()

    def _append(self, data: bytes, sync: bool) -> None:
        if self._torn:
            self._file.truncate(self._end)
        self._torn, rest = True, data  # until the write is known to be whole
        while rest:
            rest = rest[self._file.write(rest) :]
        if sync:
            _sync(self._file.fileno())
        if not self._end:
            _sync_folder(self.path.parent)
        self._end, self._torn = self._end + len(data), False


def _sync(handle: int) -> None:
    """On macOS, `fsync` leaves the data in the drive's own cache."""
    if sys.platform != "win32":
        import fcntl

        if (flush := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
            with contextlib.suppress(OSError):  # which some file systems lack
                fcntl.fcntl(handle, flush)
                return
    os.fsync(handle)


def _sync_folder(folder: Path) -> None:
    """Put a new file's name on disk too, where the system allows it."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            _sync(handle)
        finally:
            os.close(handle)


def _lock(file: IO[bytes], path: Path) -> None:
    """The system drops this lock when its process ends, so a crash leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**31 - 2)  # these locks bar readers, so take a byte beyond the text
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            message = f"the journal {path} is in use by another run, or by an open Optimizer"
            raise BlockingIOError(message) from None
        _log.warning("%s cannot be locked (%s): start only one run on it", path, error.strerror)


_OPEN: "weakref.WeakSet[IO[bytes]]" = weakref.WeakSet()


def _close_all() -> None:
    for file in _OPEN:
        file.close()


if sys.platform != "win32":  # a forked child would hold the lock for as long as it lives
    os.register_at_fork(after_in_child=_close_all)
