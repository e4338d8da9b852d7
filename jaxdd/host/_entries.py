"""Events as a journal's entries, one JSON object a line. docs/journal.md specifies them."""

import json
import math
from typing import Any

from jaxdd.evaluators import Reading
from jaxdd.host._events import Asked, Evaluated, Event, Restarted, Voided
from jaxdd.host._header import FORMAT, Header
from jaxdd.host._labels import label
from jaxdd.host._section import Section


def entry_of(event: Event, header: Header) -> dict[str, Any]:
    if isinstance(event, Restarted):
        return {"event": "restarted"}
    if isinstance(event, Voided):
        return {"event": "voided", "asked": event.asked, "evaluated": event.evaluated}
    where = {"point": header.point(event.x, event.typed), "x": event.x.tolist()}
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


def is_header(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("format") == FORMAT


def event_of(entry: Any, section: Section, most: int) -> Event:
    """Its numbers must be below `most`. Unknown keys are passed over."""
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


def to_line(entry: dict[str, Any]) -> bytes:
    text = json.dumps(entry, ensure_ascii=False, allow_nan=False)
    return text.encode(errors="backslashreplace") + b"\n"


def parse(line: bytes) -> Any:
    """None if it is no JSON."""
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None
