"""Items as JSON. Journals keep digests of these labels, so they must never change."""

import dataclasses
import enum
import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence, Set
from typing import Any

_LONGEST_LISTED_RANGE = 2**20


def label(item: Any) -> Any:
    """JSON data that reads like `item`, and is the same in every process."""
    if isinstance(item, enum.Enum):
        return f"{type(item).__name__}.{item.name}"
    if isinstance(item, type) or (callable(item) and hasattr(item, "__name__")):
        return item.__name__
    if hasattr(item, "tolist"):
        return label(item.tolist())
    if isinstance(item, float) and not math.isfinite(item):
        return str(item)
    if isinstance(item, str | int | float | None):
        return item
    if isinstance(item, list | tuple):
        return [label(part) for part in item]
    if isinstance(item, Set):
        return sorted(map(label, item), key=json.dumps)
    if isinstance(item, Mapping):
        return {str(label(key)): label(part) for key, part in item.items()}
    if dataclasses.is_dataclass(item):
        shown = [field.name for field in dataclasses.fields(item) if field.repr]
        return {name: label(getattr(item, name)) for name in shown}
    if type(item).__repr__ is object.__repr__:  # which shows only an address and a module
        return type(item).__name__
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(item))


def digest(labels: Sequence[Any]) -> str:
    """A short text that changes if any label, or their order, does."""
    unlisted = isinstance(labels, range) and len(labels) > _LONGEST_LISTED_RANGE
    text = json.dumps([labels[0], labels[1], labels[-1]] if unlisted else list(labels))
    return hashlib.sha256(text.encode()).hexdigest()[:16]
