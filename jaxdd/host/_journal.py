"""Reads a journal into today's space and goals, and appends to it."""

import codecs
import itertools
import json
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxdd.goals import Goals
from jaxdd.host._entries import entry_of, event_of, is_header, parse, to_line
from jaxdd.host._events import Asked, Chronicle, Evaluated, Event, Past
from jaxdd.host._header import FORMAT, VERSION, Header
from jaxdd.host._lines import LineFile
from jaxdd.host._section import Section
from jaxdd.space import Space

_log = logging.getLogger("jaxdd")

JournalPath = str | os.PathLike[str]

_OPENING = json.dumps({"format": FORMAT}).encode()[:-1]
_MOST_NUMBERS = 2**31 - 2**20  # plus one for each line, so that a journal can always be continued


class JournalReader:
    """Reads the `content` of the journal at `path`, and refuses that of another problem.

    Attributes:
        past: What it holds.
        changed: The slots whose items are not those of the last run.
    """

    def __init__(self, path: Path, content: bytes, header: Header) -> None:
        self.path, self._header = path, header
        self._sections: list[Section] = []
        lines, self._torn = _whole_lines(content)
        self.past = self._read(lines)
        self.changed = self._sections[-1].changed if self._sections else []

    def log_doubts(self) -> None:
        for doubt in self.doubts():
            _log.warning(doubt)

    def doubts(self) -> Iterator[str]:
        """What users should know about how its results carry over."""
        if gone := self.past.gone:
            yield (
                f"{gone:,} of the journal's evaluations have items or values that are no longer in "
                "the space. They stay in the file, and count again if those return"
            )
        for slot in sorted({slot for section in self._sections for slot in section.unsure})[:3]:
            yield (
                f"Some items of {self._header.space.label(slot)} have no name of their own, and "
                "are known by their places alone. If you have reordered or replaced them, the "
                "journal's results are wrong: start a new one"
            )

    def _read(self, lines: list[bytes]) -> Past:
        chronicle, goals, had_goals = Chronicle(), self._header.goals, False
        names: dict[str, None] = {}  # the outputs of the evaluations that succeeded at the time
        for place, line in enumerate(lines, 1):
            entry = parse(line)
            if place == 1 or is_header(entry):
                self._check_header(entry)
            try:
                if is_header(entry):
                    self._sections.append(Section(entry, self._header))
                    had_goals = "goals" in entry
                elif line.strip():
                    section = self._sections[-1]
                    event = event_of(entry, section, _MOST_NUMBERS + place)
                    if goals and isinstance(event, Evaluated):
                        reading = event.reading if had_goals else event.reading.named()
                        names |= {} if reading.failed else dict.fromkeys(reading.outputs or ())
                        event = event._replace(reading=reading.judged(goals))
                    chronicle.add(event, section.carry_over)
            except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                remedy = "mend" if is_header(entry) else "mend or delete"
                raise ValueError(
                    f"the journal {self.path} is damaged at line {place} ({cause!s:.200}): "
                    f"{remedy} that line"
                ) from None
        if goals and names and (lack := goals.lack(names)):
            raise ValueError(
                f"the evaluations in the journal {self.path} have {lack} Change the goals, or "
                "start a new journal"
            )
        for section, following in itertools.pairwise(self._sections):
            section.learn_from(following)
        return chronicle.past()

    def _check_header(self, entry: Any) -> None:
        if not is_header(entry):
            raise ValueError(f"{self.path} is not a jaxdd journal: choose another path")
        if entry.get("version") not in range(1, VERSION + 1):
            raise ValueError(
                f"the journal {self.path} has format version {entry.get('version')!r:.20}, and "
                f"this release reads up to {VERSION}: upgrade jaxdd"
            )
        if conflict := self._header.conflict(entry):
            raise ValueError(
                f"the journal {self.path} is of another problem ({conflict}): undo the change, "
                "or start a new journal"
            )


class Journal(JournalReader):
    """Holds the file's lock. A file that is refused, or gets no event, stays untouched."""

    def __init__(
        self, path: JournalPath, space: Space, maximize: bool, goals: Goals | None = None
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a path, not {path!r}")
        header = Header(space, maximize, goals)
        self._file = file = LineFile(Path(path).expanduser())
        try:
            super().__init__(file.path, file.content, header)
        except BaseException:
            self.close()
            raise
        self._lead = b""  # what must precede the next line
        if self._torn:
            file.disown(self._torn)
        elif self._sections and not file.content.endswith(b"\n"):
            self._lead = b"\n"
        if not (self._sections and self._sections[-1].is_current):
            self._lead += to_line(header.entry)

    def write(self, event: Event) -> None:
        # A proposal needs no sync: the next evaluation's covers it, and losing it costs nothing.
        self._append(to_line(entry_of(event, self._header)), sync=not isinstance(event, Asked))

    def accept_changes(self) -> None:
        """Put today's items on record at once, and not with the next event."""
        self._append(b"", sync=True)

    def close(self) -> None:
        self._file.close()

    def _append(self, line: bytes, sync: bool) -> None:
        self._file.append(self._lead + line, sync=sync)
        self._lead = b""


def _whole_lines(content: bytes) -> tuple[list[bytes], int]:
    """The lines, and how many bytes of an unfinished one follow them."""
    *lines, tail = re.split(rb"\r\n?|\n", content.removeprefix(codecs.BOM_UTF8))
    torn_header = _OPENING.startswith(tail.rstrip(b"\0")[: len(_OPENING)])
    if parse(tail) is not None or not (lines or torn_header):  # whole but for its newline
        return [*lines, tail], 0
    return lines, len(tail)
