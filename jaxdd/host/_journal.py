"""The journal's format: a header, then one JSON event a line. docs/journal.md specifies it."""

import codecs
import itertools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxdd.evaluators import Reading
from jaxdd.goals import Goals
from jaxdd.host._events import Asked, Chronicle, Evaluated, Event, Past, Restarted, Voided
from jaxdd.host._header import FORMAT, VERSION, Header
from jaxdd.host._labels import label
from jaxdd.host._lines import LineFile, ReadOnly
from jaxdd.host._section import Section
from jaxdd.space import Space

JournalPath = str | os.PathLike[str]

_OPENING = json.dumps({"format": FORMAT}).encode()[:-1]
_MOST_NUMBERS = 2**31 - 2**20  # and one more for each line, so that it can always be continued


class Journal:
    """A file that is refused, or to which nothing is written, stays untouched.

    Attributes:
        changed: The slots whose items are not those of the last run.
    """

    def __init__(
        self, path: JournalPath, space: Space, maximize: bool, goals: Goals | None = None
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a path, not {path!r}")
        self.path, self._header = Path(path).expanduser(), Header(space, maximize, goals)
        self._goals = goals
        self._file = path if isinstance(path, ReadOnly) else LineFile(self.path)
        self._lead = b""  # what must precede the next line
        self._sections: list[Section] = []
        try:
            self.past = self._read(self._whole_lines())
        except BaseException:
            self.close()
            raise
        self.changed = self._sections[-1].changed if self._sections else []
        if not (self._sections and self._sections[-1].is_current):
            self._lead += _line(self._header.entry)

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

    def write(self, event: Event) -> None:
        # The next evaluation takes a proposal to disk with it, and losing one costs nothing.
        self._append(_line(self._encode(event)), sync=not isinstance(event, Asked))

    def accept_changes(self) -> None:
        """Put today's items on record at once, and not with the next event."""
        self._append(b"", sync=True)

    def close(self) -> None:
        self._file.close()

    def _append(self, line: bytes, sync: bool) -> None:
        self._file.append(self._lead + line, sync=sync)
        self._lead = b""

    def _whole_lines(self) -> list[bytes]:
        *lines, tail = self._file.content.removeprefix(codecs.BOM_UTF8).split(b"\n")
        torn_header = _OPENING.startswith(tail.rstrip(b"\0")[: len(_OPENING)])
        if _parse(tail) is not None or not (lines or torn_header):  # whole but for its newline
            self._lead = b"\n"
            return [*lines, tail]
        if tail:
            self._file.disown(len(tail))
        return lines

    def _read(self, lines: list[bytes]) -> Past:
        chronicle, had_goals = Chronicle(), False
        names: dict[str, None] = {}  # of the outputs of all that had a value when it was written
        for place, line in enumerate(lines, 1):
            entry = _parse(line)
            if place == 1 or _is_header(entry):
                self._check_header(entry)
            try:
                if _is_header(entry):
                    self._sections.append(Section(entry, self._header))
                    had_goals = "goals" in entry
                elif line.strip():
                    section = self._sections[-1]
                    event = _decode(entry, section, _MOST_NUMBERS + place)
                    if self._goals and isinstance(event, Evaluated):
                        reading = event.reading if had_goals else event.reading.named()
                        names |= {} if reading.failed else dict.fromkeys(reading.outputs or ())
                        event = event._replace(reading=reading.judged(self._goals))
                    chronicle.add(event, section.carry_over)
            except (LookupError, TypeError, ValueError, OverflowError, AttributeError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                remedy = "mend" if _is_header(entry) else "mend or delete"
                raise ValueError(
                    f"the journal {self.path} is damaged at line {place} ({cause!s:.200}): "
                    f"{remedy} that line"
                ) from None
        if self._goals and names and (lack := self._goals.lack(names)):
            raise ValueError(
                f"the evaluations in the journal {self.path} have {lack} Change the goals, or "
                "start a new journal"
            )
        for section, following in itertools.pairwise(self._sections):
            section.learn_from(following)
        return chronicle.past()

    def _check_header(self, entry: Any) -> None:
        if not _is_header(entry):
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

    def _encode(self, event: Event) -> dict[str, Any]:
        if isinstance(event, Restarted):
            return {"event": "restarted"}
        if isinstance(event, Voided):
            return {"event": "voided", "asked": event.asked, "evaluated": event.evaluated}
        where = {"point": self._header.point(event.x, event.typed), "x": event.x.tolist()}
        if isinstance(event, Asked):
            return {"event": "asked", "number": event.number, **where, "after": event.after}
        reading = event.reading
        return {
            "event": "evaluated",
            "number": event.number,
            "value": None if reading.failed else label(reading.value),
            "violation": label(reading.violation),
            **({} if reading.outputs is None else {"outputs": label(reading.outputs)}),
            "error": reading.error,
            "seconds": reading.seconds and round(reading.seconds, 6),
            **({"sheet": True} if reading.from_sheet else {}),
            **where,
        }


def _is_header(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("format") == FORMAT


def _decode(entry: Any, section: Section, most: int) -> Event:
    """Keys that it does not know are passed over."""
    if not isinstance(entry, dict):
        raise ValueError("it is no JSON object")
    if entry["event"] == "restarted":
        return Restarted()
    if entry["event"] == "voided":
        return Voided(_numbers(entry["asked"], most), _numbers(entry["evaluated"], most))
    if entry["event"] not in ("asked", "evaluated"):
        raise ValueError(f"the event {entry['event']!r} is unknown")
    (number,) = _numbers([entry["number"]], most)
    x, typed = section.read(entry["x"], entry.get("point"))
    if entry["event"] == "asked":
        return Asked(number, x, _numbers(entry["after"], most), typed)
    value = math.nan if entry["value"] is None else float(entry["value"])
    reading = Reading.of(value, float(entry["violation"]))
    if not isinstance(entry["error"], str | None):
        raise ValueError("its error is neither text nor null")
    error = entry["error"] if reading.failed else None  # a value may have been filled in by hand
    seconds = None if entry["seconds"] is None else float(entry["seconds"])
    if not isinstance(named := entry.get("outputs"), dict | None):
        raise ValueError("its outputs are no JSON object")
    outputs = named and {
        name: math.nan if one is None else float(one) for name, one in named.items()
    }
    reading = reading._replace(error=error, seconds=seconds, outputs=outputs)
    return Evaluated(number, x, reading._replace(from_sheet=entry.get("sheet") is True), typed)


def _numbers(found: Any, most: int) -> list[int]:
    if not isinstance(found, list):
        raise ValueError(f"{found!r} is no list of numbers")
    for number in found:
        if not (isinstance(number, int | float) and 0 < number == int(number) < most):
            raise ValueError(f"{number!r} is no number of an evaluation")
    return list(map(int, found))


def _line(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace") + b"\n"


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
