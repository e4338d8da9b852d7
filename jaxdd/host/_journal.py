"""The journal's format: a header, then one JSON event a line. docs/journal.md specifies it."""

import codecs
import json
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxdd.evaluators import Reading
from jaxdd.host._labels import digest, label
from jaxdd.host._lines import LineFile
from jaxdd.space import Space, check_point

FORMAT, VERSION = "jaxdd journal", 1

JournalPath = str | os.PathLike[str]


class Asked(NamedTuple):
    """The search proposed x [n], having learnt the readings `after` since its last proposal."""

    number: int
    x: np.ndarray
    after: list[int]


class Evaluated(NamedTuple):
    number: int
    x: np.ndarray
    reading: Reading


class Restarted(NamedTuple):
    """A new search began here, from all earlier readings."""


class Voided(NamedTuple):
    """The earlier events of these two kinds, with these numbers, no longer count."""

    asked: list[int]
    evaluated: list[int]

    def spares(self, event: "Event") -> bool:
        if isinstance(event, Asked):
            return event.number not in self.asked
        return not isinstance(event, Evaluated) or event.number not in self.evaluated


Event = Asked | Evaluated | Restarted | Voided


class Journal:
    """`events` are those that counted when it was opened. A file that is refused is untouched."""

    def __init__(self, path: JournalPath, space: Space, maximize: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"journal must be a path, not {path!r}")
        self.path, self._space = Path(path).expanduser(), space
        self._header = _header(space, maximize)
        self._file = LineFile(self.path)
        self._lead = b""  # what must precede the next line
        try:
            self.events = self._read(self._file.content)
        except BaseException:
            self.close()
            raise

    def write(self, event: Event) -> None:
        # The next evaluation takes a proposal to disk with it, and losing one costs nothing.
        line = self._lead + _line(self._encode(event))
        self._file.append(line, sync=not isinstance(event, Asked))
        self._lead = b""

    def close(self) -> None:
        self._file.close()

    def _read(self, content: bytes) -> list[Event]:
        *lines, tail = content.removeprefix(codecs.BOM_UTF8).split(b"\n")
        header = _line(self._header)
        if not lines and header.startswith(tail.rstrip(b"\0")):
            self._file.disown(len(tail))
            self._lead = header
            return []
        if not lines or _parse(tail) is not None:  # whole but for its newline
            lines.append(tail)
            self._lead = b"\n"
        elif tail:
            self._file.disown(len(tail))
        self._check_header(_parse(lines[0]))

        events: list[Event] = []
        points: dict[int, bytes] = {}
        finished: set[int] = set()
        for place, line in enumerate(lines[1:], 2):
            if not line.strip():
                continue
            try:
                event = self._decode(_parse(line))
                _check_order(event, points, finished)
            except (KeyError, TypeError, ValueError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                raise ValueError(
                    f"the journal {self.path} is damaged at line {place} ({cause}): "
                    "mend or delete that line"
                ) from None
            if isinstance(event, Voided):
                events = list(filter(event.spares, events))
                points = {number: x for number, x in points.items() if number not in event.asked}
                finished -= set(event.evaluated)
            else:
                events.append(event)
        return events

    def _check_header(self, found: Any) -> None:
        if not isinstance(found, dict) or found.get("format") != FORMAT:
            raise ValueError(f"{self.path} is not a jaxdd journal: choose another path")
        if found.get("version") != VERSION:
            raise ValueError(
                f"the journal {self.path} has format version {found.get('version')!r}, and this "
                f"release reads {VERSION}: upgrade jaxdd"
            )
        if difference := _difference(found, self._header, self._space):
            raise ValueError(
                f"the journal {self.path} is of another problem ({difference}): undo the change, "
                "or start a new journal"
            )

    def _encode(self, event: Event) -> dict[str, Any]:
        match event:
            case Asked(number, x, after):
                return {"event": "asked", "number": number, "x": x.tolist(), "after": after}
            case Evaluated(number, x, reading):
                return {
                    "event": "evaluated",
                    "number": number,
                    "value": None if reading.failed else label(reading.value),
                    "violation": label(reading.violation),
                    "error": reading.error,
                    "seconds": reading.seconds and round(reading.seconds, 6),
                    "point": label(self._space.items_at(x)),
                    "x": x.tolist(),
                }
            case Voided(asked, evaluated):
                return {"event": "voided", "asked": asked, "evaluated": evaluated}
        return {"event": "restarted"}

    def _decode(self, entry: Any) -> Event:
        if not isinstance(entry, dict):
            raise ValueError("it is no JSON object")
        if entry["event"] == "restarted":
            return Restarted()
        if entry["event"] == "voided":
            return Voided(list(map(int, entry["asked"])), list(map(int, entry["evaluated"])))
        if entry["event"] not in ("asked", "evaluated"):
            raise ValueError(f"the event {entry['event']!r} is unknown")
        number, x = int(entry["number"]), check_point(self._space.grid, entry["x"], "x")
        if entry["event"] == "asked":
            return Asked(number, x, list(map(int, entry["after"])))
        value = math.nan if entry["value"] is None else float(entry["value"])
        reading = Reading.of(value, float(entry["violation"]))
        seconds = entry["seconds"] and float(entry["seconds"])
        return Evaluated(number, x, reading._replace(error=entry["error"], seconds=seconds))


def _header(space: Space, maximize: bool) -> dict[str, Any]:
    digests = {id(None): None} | {
        key: digest(items)
        for key, items in {id(items): items for items in space.items if items is not None}.items()
    }
    return {
        "format": FORMAT,
        "version": VERSION,
        "direction": "maximize" if maximize else "minimize",
        "distinct": space.distinct,
        "unordered": space.unordered,
        "names": space.names and list(space.names),
        "sizes": list(space.cardinalities),
        "items": [digests[id(items)] for items in space.items],
    }


def _difference(old: dict[str, Any], new: dict[str, Any], space: Space) -> str | None:
    """The first way in which two headers differ, in words."""
    for key in ("direction", "distinct", "unordered", "names"):
        if old.get(key) != new[key]:
            return f"its {key} was {old.get(key)}, not {new[key]}"
    sizes, items = old.get("sizes") or [], old.get("items") or []
    if not len(sizes) == len(items) == len(space):
        return f"it had {len(sizes)} slots, not {len(space)}"
    for slot, size in enumerate(space.cardinalities):
        if sizes[slot] != size:
            return f"{space.label(slot)} had {sizes[slot]} items, not {size}"
        if items[slot] != new["items"][slot]:
            return f"{space.label(slot)} had other items, or had them in another order"
    return None


def _check_order(event: Event, points: dict[int, bytes], finished: set[int]) -> None:
    """Refuse a number that is used twice, as it is when two journals have been joined."""
    if isinstance(event, Asked | Evaluated):
        taken = points if isinstance(event, Asked) else finished
        x = event.x.tobytes()
        if event.number in taken or points.setdefault(event.number, x) != x:
            raise ValueError(f"the number {event.number} was used before")
        if isinstance(event, Evaluated):
            finished.add(event.number)


def _line(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace") + b"\n"


def _parse(line: bytes) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
