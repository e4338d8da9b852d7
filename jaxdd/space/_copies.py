"""Hand items out so that whoever edits them leaves the space as it was."""

import io
import pickle
from typing import Any

import jax

from jaxdd.space._items import same_item


def own_copy(item: Any) -> Any:
    """A copy of a mutable value, such as a list, a dict or an array. Any other item is itself.

    What has a hash is either immutable or known by its identity, so it is shared at any depth.
    """
    if _is_shared(item):
        return item
    try:
        writer = _Writer(stream := io.BytesIO())
        writer.dump(item)
        copy = _Reader(io.BytesIO(stream.getvalue()), writer.shared).load()
        return copy if same_item(copy, item) else item  # `encode` must know it again
    except Exception:  # a class can refuse to be copied in any way
        return item


def _is_shared(item: Any) -> bool:
    try:
        hash(item)
    except (TypeError, ValueError):
        return isinstance(item, jax.Array)
    return True


class _Writer(pickle.Pickler):
    """Unlike `copy.deepcopy`, pickling can be told which parts to leave alone."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, protocol=4)
        self.shared: list[Any] = []

    def persistent_id(self, part: Any) -> int | None:
        if not _is_shared(part):
            return None
        self.shared.append(part)
        return len(self.shared) - 1


class _Reader(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(stream)
        self._shared = shared

    def persistent_load(self, index: Any) -> Any:
        return self._shared[index]
