"""An external program as an objective."""

import contextlib
import dataclasses
import difflib
import hashlib
import itertools
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from jaxdd.evaluators._process import describe_exit
from jaxdd.evaluators._reading import WorldFailure

OWN_FILES = POINT, ANSWER, STDOUT, STDERR = "point.json", "answer.json", "stdout.txt", "stderr.txt"

_SEARCHED = 2**20  # bytes at the end of stdout, in which the answer must lie
_QUOTED = 200  # characters of output in a failure's reason
_ROOM = 2**16  # bytes that must be free, or the disk is to blame for a failure
# Fortran writes its exponents with a D.
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?|nan)", re.I | re.ASCII)


class CommandFailure(Exception):
    """The program gave no answer for one point."""


@dataclasses.dataclass(frozen=True)
class Command:
    """Runs `words`, with no shell, in a new folder under `root` for each point.

    The program stays in its caller's process group, so a worker's timeout ends its children too.
    """

    words: tuple[str, ...]
    root: Path

    def __call__(self, point: dict[str, Any]) -> tuple[float, float]:
        try:
            try:
                return self._run(point)
            except CommandFailure:
                with tempfile.TemporaryFile(dir=self.folder(point)) as probe:
                    probe.write(bytes(_ROOM))
                raise
        except OSError as error:  # in jaxdd's own files
            place = self.folder(point)
            raise WorldFailure(f"cannot write in {place}: {error.strerror or error}") from None

    def _run(self, point: dict[str, Any]) -> tuple[float, float]:
        folder = self._new_attempt(point)
        (folder / POINT).write_text(json.dumps(point) + "\n", encoding="ascii")
        # Files, unlike pipes, never fill up, and never wait for a child that lingers.
        with (
            open(folder / POINT, "rb") as stdin,
            open(folder / STDOUT, "wb") as stdout,
            open(folder / STDERR, "wb") as stderr,
        ):
            try:
                ended = subprocess.run(
                    self.words, cwd=folder, stdin=stdin, stdout=stdout, stderr=stderr
                )
            except OSError as error:
                raise WorldFailure(f"cannot start {self.words[0]}: {error.strerror}") from None
        ending = f"the command {describe_exit(ended.returncode)}"
        if ended.returncode:
            raise CommandFailure(ending + _last_words(folder))
        try:
            return _read_answer(folder)
        except ValueError as error:
            raise CommandFailure(f"{ending}, but {error}{_last_words(folder)}") from None

    def folder(self, point: dict[str, Any]) -> Path:
        """Where the attempts at `point` are kept, in folders numbered from 1."""
        return self.root / hashlib.sha256(json.dumps(point).encode()).hexdigest()[:12]

    def _new_attempt(self, point: dict[str, Any]) -> Path:
        home = self.folder(point)
        home.mkdir(parents=True, exist_ok=True)
        attempts = (home / str(number) for number in itertools.count(1))
        while True:
            with contextlib.suppress(FileExistsError):  # making it is the test, as workers race
                (folder := next(attempts)).mkdir()
                return folder


def _read_answer(folder: Path) -> tuple[float, float]:
    written = (folder / ANSWER).exists()
    text = _tail(folder / (ANSWER if written else STDOUT))
    answer = _last_object(text) or _last_number(text)
    if answer is None:
        place = ANSWER if written else "its output"
        raise ValueError(
            f'{place} neither ends with a line of just a number, nor has {{"value": ...}}'
        )
    if "violation" not in answer:  # a slip here would pass every design as feasible
        for slip in difflib.get_close_matches("violation", map(str.lower, answer), 1, 0.85):
            raise ValueError(f'its answer has "{slip}": spell it "violation", in lower case')
    return _number(answer, "value"), _number({"violation": 0} | answer, "violation")


def _last_object(text: str) -> dict[str, Any] | None:
    """The last JSON object with a "value" that starts a line and lies within no other."""
    found, end, decoder = None, 0, json.JSONDecoder()
    for opening in re.finditer(r'^[ \t]*(\{)\s*"', text, re.MULTILINE):
        if opening.start(1) >= end:
            with contextlib.suppress(ValueError, RecursionError):
                parsed, end = decoder.raw_decode(text, opening.start(1))
                found = parsed if "value" in parsed else found
    return found


def _last_number(text: str) -> dict[str, Any] | None:
    """The last line, if it is a number. An earlier one might merely count iterations."""
    line = text.strip().rpartition("\n")[2].strip()
    return {"value": float(line.lower().replace("d", "e"))} if _NUMBER.fullmatch(line) else None


def _number(answer: dict[str, Any], key: str) -> float:
    if isinstance(answer[key], bool) or not isinstance(answer[key], int | float):
        raise ValueError(f'its "{key}" is {json.dumps(answer[key])[:40]}, which is not a number')
    return float(answer[key])


def _last_words(folder: Path) -> str:
    """The last line of stderr, or else of stdout."""
    for stream, name in (("stderr", STDERR), ("stdout", STDOUT)):
        if line := _tail(folder / name).strip().rpartition("\n")[2].strip():
            return f"; {stream}: {line[:_QUOTED]}{'...' * (len(line) > _QUOTED)}"
    return ""


def _tail(path: Path) -> str:
    """The last whole lines of a file of any size and encoding; none if it was deleted."""
    try:
        with open(path, "rb") as file:
            start = file.seek(max(0, file.seek(0, 2) - _SEARCHED))
            data = file.read()
    except FileNotFoundError:
        return ""
    if start:
        data = data.partition(b"\n")[2]
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell redirects
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace").replace("\r", "\n")
