"""An external program as an objective."""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxdd.evaluators._answer import read_answer, read_outputs
from jaxdd.evaluators._output import keep_output, last_lines
from jaxdd.evaluators._process import DOUBTS, describe_exit
from jaxdd.evaluators._reading import Reading, WorldFailure
from jaxdd.goals import Goals

OWN_FILES = POINT, ANSWER, STDOUT, STDERR = "point.json", "answer.json", "stdout.txt", "stderr.txt"

_QUOTED = 200  # characters of output in a failure's reason
_ROOM = 2**16  # bytes that must be free, or the disk is to blame for a failure


class CommandFailure(Exception):
    """The program gave no answer for one point."""


@dataclasses.dataclass(frozen=True)
class Command:
    """Runs `words`, with no shell, in a new folder under `root` for each point.

    The program stays in its caller's process group, so a worker's timeout ends its children too.
    Any `goals` say by which names its answer is known.
    """

    words: tuple[str, ...]
    root: Path
    goals: Goals | None = None

    def __call__(self, point: dict[str, Any]) -> Reading:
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

    def _run(self, point: dict[str, Any]) -> Reading:
        folder = self._new_attempt(point)
        (folder / POINT).write_text(json.dumps(point) + "\n", encoding="ascii")
        with (
            open(folder / POINT, "rb") as stdin,
            keep_output(folder / STDOUT) as stdout,
            keep_output(folder / STDERR) as stderr,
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
            reading, doubt = self._answer_in(folder)
        except ValueError as error:
            raise CommandFailure(f"{ending}, but {error}{_last_words(folder)}") from None
        if doubt:
            DOUBTS.warning(doubt)
        return reading

    def folder(self, point: dict[str, Any]) -> Path:
        """Where the attempts at `point` are kept, in folders numbered from 1."""
        return self.root / hashlib.sha256(json.dumps(point).encode()).hexdigest()[:12]

    def attempts(self, point: dict[str, Any], values: Sequence[float]) -> list[Path | None]:
        """The folder in which each of a point's values came about. NaN stands for a failure.

        There may be more attempts than values, since some were cut short, or were made again.
        """
        home = self.folder(point)
        numbers = sorted(int(path.name) for path in home.glob("*") if path.name.isdecimal())
        left = [home / str(number) for number in numbers]
        gave = {folder: self._value_in(folder) for folder in left} if len(left) > 1 else {}
        found: list[Path | None] = []
        for value in reversed(values):
            fitting = [folder for folder in left if gave.get(folder) == str(value)] or left
            found.append(left.pop(left.index(fitting[-1])) if left else None)
        return found[::-1]

    def _new_attempt(self, point: dict[str, Any]) -> Path:
        home = self.folder(point)
        home.mkdir(parents=True, exist_ok=True)
        attempts = (home / str(number) for number in itertools.count(1))
        while True:
            with contextlib.suppress(FileExistsError):  # making it is the test, as workers race
                (folder := next(attempts)).mkdir()
                return folder

    def _answer_in(self, folder: Path) -> tuple[Reading, str | None]:
        """The answer, and any doubt about it."""
        written = (folder / ANSWER).exists()
        text, whole = last_lines(folder / (ANSWER if written else STDOUT))
        place = ANSWER if written else "its output"
        if self.goals:
            outputs = read_outputs(text, place, whole, self.goals.names)
            return Reading(outputs=outputs).judged(self.goals), None
        value, violation, doubt, others = read_answer(text, place, whole)
        reading = Reading.of(value, violation)
        return reading if reading.failed else reading._replace(outputs=others), doubt

    def _value_in(self, folder: Path) -> str:
        """As text, so that NaN equals NaN."""
        try:
            return str(self._answer_in(folder)[0].value)
        except (OSError, ValueError):
            return "nan"


def _last_words(folder: Path) -> str:
    """The last line of stderr, or else of stdout."""
    for stream, name in (("stderr", STDERR), ("stdout", STDOUT)):
        if line := last_lines(folder / name)[0].strip().rpartition("\n")[2].strip():
            return f"; {stream}: {line[:_QUOTED]}{'...' * (len(line) > _QUOTED)}"
    return ""
