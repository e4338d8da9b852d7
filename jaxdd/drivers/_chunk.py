"""A chunk of runs, advanced together in compiled windows of one shape."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdd._core.checks import nan_allowed
from jaxdd._core.compiling import quick_jit
from jaxdd._core.pytree import concatenate, take
from jaxdd.drivers._cursor import Cursor, advance, begin, finish
from jaxdd.drivers._devices import Devices
from jaxdd.drivers._history import Readout, stops_for
from jaxdd.drivers._result import Result
from jaxdd.drivers._task import Task

STOPS, _SPAN = 128, 1024  # the most stops, and evaluations, between two visits to Python
_TICK = 0.05  # the seconds between two visits that a time limit aims for


class Chunk(NamedTuple):
    """r runs of one task, on their devices.

    Attributes:
        seeds: uint32[r].
        places: int32[r], where each seed stands among all, and so which start is its own.
        own: The leaves [r, ...] in which the runs differ from `task`, by their place in it.
    """

    devices: Devices
    task: Task
    seeds: jax.Array
    places: jax.Array
    own: dict[int, jax.Array]


class Pace:
    """Holds a chunk to its part of a time limit: one of `shares` equal parts of what is left.

    Attributes:
        span: How many evaluations the next window may have, so that it takes about `_TICK`.
    """

    def __init__(self, seconds_left: Callable[[], float], shares: int) -> None:
        self.span, self._seconds_left, self._shares = 1, seconds_left, shares
        self._left: float | None = None

    def goes_on(self) -> bool:
        """After a window: whether there is time for another, whose `span` this sets."""
        before, left = self._left, self._seconds_left()
        if before is None:  # the first window may have compiled, which all shares pay for
            self._for_others = max(left, 0) * (1 - 1 / self._shares)
        else:
            fits = self.span * min(_TICK, left - self._for_others) / max(before - left, 1e-6)
            self.span = int(np.clip(fits, 1, min(4 * self.span, _SPAN)))
        self._left = left
        return left > self._for_others


def run_chunk(
    chunk: Chunk,
    budget: int,
    history_at: np.ndarray,
    advanced: Callable[[int], None],
    pace: Pace | None = None,
    keep_state: bool = True,
) -> Result:
    """Run to the end, and call `advanced` with the evaluations that each window adds to a run.

    The result's leaves are NumPy arrays.
    """
    counts = stops_for(history_at, budget, chunk.task.traced)
    with nan_allowed():
        cursor, readout = _read_all(chunk, budget, counts, advanced, pace)
        result = _finish(chunk, cursor)
    result = chunk.devices.fetch(result if keep_state else dataclasses.replace(result, state=None))  # type: ignore[arg-type]
    return readout.into(result, history_at)


def _read_all(
    chunk: Chunk,
    budget: int,
    counts: np.ndarray,
    advanced: Callable[[int], None],
    pace: Pace | None,
) -> tuple[Cursor, Readout]:
    """The last cursor, and what was read [r, t] at the `counts` [t]."""
    devices, parts, done, read = chunk.devices, [], 0, 0
    cursor = _begin(chunk)
    if pace:
        _finish(chunk, cursor)  # compiles now, and not in the time of a later chunk
    while done < budget:
        stops, wanted = _window(counts[read:], min(budget, done + (pace.span if pace else _SPAN)))
        cursor, readout = _advance(chunk, cursor, stops)
        readout, evaluations = devices.fetch((readout, cursor.tally.evaluations))
        if wanted:
            parts.append(take(readout, np.s_[:, :wanted]))
        # Runs that fall short of a stop have ended, so the rest of the budget needs no visits.
        reached = int(stops[-1]) if evaluations.max() >= stops[-1] else budget
        advanced(reached - done)
        done, read = reached, read + wanted
        if pace and not pace.goes_on():
            # With no budget the runs stand still, while the history of their last batch is read.
            limits = dataclasses.replace(chunk.task.limits, budget=devices.share(0))
            chunk, pace = chunk._replace(task=dataclasses.replace(chunk.task, limits=limits)), None
    parts.append(take(readout, np.s_[:, np.full(len(counts) - read, -1)]))
    return cursor, concatenate(parts, axis=1)


def _window(counts: np.ndarray, limit: int) -> tuple[np.ndarray, int]:
    """The next stops up to `limit`, and how many of them are among the `counts` to read.

    They are filled up to int32[STOPS], so that no budget compiles anew.
    """
    counts = counts[:STOPS]
    counts = counts[counts <= limit]
    return np.append(counts, np.full(STOPS - len(counts), limit, np.int32)), len(counts)


def bytes_needed(devices: Devices, task: Task, lanes: int, own: dict[int, Any], room: float) -> int:
    """The memory that so many `lanes` need on a device, if each has leaves like `own`.

    The task's own tables are not counted. The figure is from the compiler's plan, so a chunk of
    this shape will find its code compiled. Nothing is compiled if the states alone exceed `room`.
    """
    width = devices.count * lanes
    rows = jax.eval_shape(jax.vmap(lambda: (np.uint32(0), np.int32(0), own), axis_size=width))
    chunk = Chunk(devices, devices.share(task), *devices.split_shapes(rows))
    cursor = devices.split_shapes(jax.eval_shape(_begin.plain, chunk))
    held = _bytes((rows, cursor)) // devices.count
    if held > room:
        return held
    programs = _begin.lower(chunk), _advance.lower(chunk, cursor, np.zeros(STOPS, np.int32))
    plans = [program.compile().memory_analysis() for program in programs]
    return held + max(p.output_size_in_bytes + p.temp_size_in_bytes if p else held for p in plans)


def _bytes(shapes: Any) -> int:
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))


def _over_runs(function: Callable[..., Any], chunk: Chunk, *rows: Any, shared: tuple = ()) -> Any:
    """function(task, *row, *shared) for each run. A single lane skips `vmap` and its copies."""

    def on_device(common: Any, rows: Any) -> Any:
        task, shared = common
        leaves, structure = jax.tree.flatten(task)

        def lane(seed: jax.Array, place: jax.Array, own: dict[int, jax.Array], *row: Any) -> Any:
            task = jax.tree.unflatten(structure, (dict(enumerate(leaves)) | own).values())
            start = task.start[place] if np.ndim(task.start) == 2 else task.start
            task = dataclasses.replace(task, key=jax.random.key(seed), start=start)
            return function(task, *row, *shared)

        return take(lane(*take(rows, 0)), None) if len(rows[0]) == 1 else jax.vmap(lane)(*rows)

    return chunk.devices.over_runs(on_device)(
        (chunk.task, shared), (chunk.seeds, chunk.places, chunk.own, *rows)
    )


_compiled = functools.partial(quick_jit, when=lambda chunk, *rest: chunk.task.is_light)


@_compiled
def _begin(chunk: Chunk) -> Cursor:
    return _over_runs(begin, chunk)


@_compiled
def _advance(chunk: Chunk, cursor: Cursor, stops: jax.Array) -> tuple[Cursor, Readout]:
    return _over_runs(advance, chunk, cursor, shared=(stops,))


@_compiled
def _finish(chunk: Chunk, cursor: Cursor) -> Result:
    return _over_runs(finish, chunk, cursor)
