"""Distances from the items themselves: those that a space holds, or a Python function of two."""

import decimal
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from jaxdd._core.placement import on_cpu
from jaxdd._core.rounding import slack_of
from jaxdd.catalogs import MOST_ITEMS, MOST_MATRIX_ITEMS, Catalog, Network
from jaxdd.distances import _build, _tables
from jaxdd.distances._build import Weights
from jaxdd.distances._composite import Composite, compose
from jaxdd.distances._slotwise import Distance, Slotwise, fingerprint
from jaxdd.space import Record, Space, check_space, read_slot

_SPOT_CHECKS = 10


@on_cpu()
def from_space(
    space: Space, *, norm: float = 2, weights: Weights = "balanced", matching: bool = False
) -> Distance:
    """The distance that a space's own slots suggest.

    A catalog brings its features or its matrix. In a list or range of numbers, two differ by their
    difference. The items of any other list, or of a bare cardinality, are all 1 apart. The slots
    of `jaxdd.slots` each have [a distance of their kind](spaces.md#distances).

    Args:
        space: What is searched.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`, but balanced by default, so that units do not matter.
        matching: As in `from_matrix`.

    Example:
        >>> space = jaxdd.Space({"mm": range(100, 500, 50), "finish": ["bare", "zinc"]})
        >>> distance = jaxdd.distances.from_space(space, norm=1, weights=None)
        >>> float(distance([0, 0], [2, 1]))
        101.0
    """
    tables = _tables_of(check_space(space).record, norm, weights, matching, _read_items)
    return tables if space.is_flat else with_kinds(tables, space.record)


@on_cpu()
def by_default(record: Record, norm: float = 2) -> Composite:
    """`from_space`, but numbers that it cannot measure, such as infinity, count as labels."""

    def read(name: str, items: Sequence[Any]) -> _tables.ItemTable:
        try:
            return _read_items(name, items)
        except ValueError:
            return _tables.ItemTable("labels", None)

    return with_kinds(_tables_of(record, norm, "balanced", False, read), record)


def with_kinds(tables: Slotwise, record: Record) -> Composite:
    """The distance of slots of any kinds, given the distances between each slot's items."""
    if tables.matching:
        raise ValueError("matching=True is for unordered spaces: a subset needs none")
    return compose(record, tables.fit_slots(record), lambda inner: by_default(inner, tables.norm))


def _tables_of(space: Record, norm: float, weights: Weights, matching: bool, read: Any) -> Slotwise:
    lists = {id(kind.items): kind.items for kind in space.slots}  # slots often share one
    measured = {key: items for key, items in lists.items() if _has_distance(items)}
    slots = [measured.get(id(kind.items)) for kind in space.slots]
    if matching:  # which needs one table, so equal lists must count as one
        slots = [slots[0] if items == slots[0] else items for items in slots]
    else:  # ranges that are only shifted have the same distances
        shifted: dict[tuple[int, int], range] = {}
        slots = [
            shifted.setdefault((len(items), items.step), items)
            if isinstance(items, range)
            else items
            for items in slots
        ]
    given = dict(zip(space.names, slots, strict=True)) if space.names else slots
    return _build.per_slot("space", given, read, norm, weights, matching)


@on_cpu()
def from_function(
    function: Callable[[Any, Any], float],
    items: Iterable[Any],
    *,
    norm: float = 2,
    weights: Weights = None,
    matching: bool = False,
) -> Distance:
    """A distance from a plain Python function of two items, which is tabulated here and now.

    It is called once for each pair, and a few times more to check that it is symmetric and gives 0
    for an item and itself. For slots with different items, `combine` several of these.

    Args:
        function: Takes two items and returns a number that is not negative.
        items: The slots' items, in their order; at most 5,000.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.
        matching: As in `from_matrix`.

    Example:
        >>> words = ["cart", "card", "bird"]
        >>> distance = jaxdd.distances.from_function(lambda a, b: len({*a} ^ {*b}), words)
        >>> float(distance([0], [1]))
        2.0
    """
    if not callable(function):
        raise TypeError(f"function must be a function of two items, not {type(function).__name__}")
    count, listed = read_slot("items", items)
    listed = range(count) if listed is None else listed
    if count > MOST_MATRIX_ITEMS:
        raise ValueError(
            f"from_function tabulates at most {MOST_MATRIX_ITEMS:,} items, not {count:,}: "
            "describe them with from_features, or wrap a distance between points in on_host"
        )
    # A mistake in the options should not wait for millions of calls.
    _build.from_matrix([[0]], norm=norm, weights=weights, matching=matching)
    table = _tables.ItemTable("matrix", _tables.numbers("function", _tabulate(function, listed)))
    return _build.shared(table._replace(names=fingerprint(listed)), norm, weights, matching)


@on_cpu()
def from_graph(
    edges: Iterable[Sequence[Any]],
    items: Iterable[Any] | None = None,
    *,
    norm: float = 2,
    weights: Weights = None,
    matching: bool = False,
) -> Distance:
    """A distance from the shortest paths between a network's nodes, tabulated here and now.

    `Catalog(names, edges=edges)` gives the same distance to one slot, for `from_space`.

    Args:
        edges: Rows (node, node, length), or (node, node) for the length 1. An edge leads both
            ways. Of those between the same two nodes, the shortest counts.
        items: The nodes that are the slots' items, in their order; at most 5,000. Paths may pass
            through the others. By default, all nodes, sorted.
        norm: As in `from_matrix`.
        weights: As in `from_matrix`.
        matching: As in `from_matrix`.

    Example:
        >>> pipes = [("well", "tee", 30), ("tee", "tank", 12), ("well", "tank", 50)]
        >>> distance = jaxdd.distances.from_graph(pipes, ["well", "tank"])
        >>> float(distance([0], [1]))
        42.0
    """
    network = Network(edges)
    try:
        items = sorted(network.nodes) if items is None else items
    except TypeError as error:
        raise TypeError(f"the nodes cannot be sorted, so list them in items: {error}") from error
    count, listed = read_slot("items", items)
    listed = range(count) if listed is None else listed
    table = _tables.ItemTable("matrix", _tables.numbers("paths", network.distances(listed)))
    return _build.shared(table._replace(names=fingerprint(listed)), norm, weights, matching)


def _has_distance(items: Sequence[Any] | None) -> bool:
    if items is None or isinstance(items, Catalog | range):
        return items is not None
    kinds = set(map(type, items))
    return bool not in kinds and all(issubclass(k, numbers.Real | decimal.Decimal) for k in kinds)


def _read_items(name: str, items: Sequence[Any]) -> _tables.ItemTable:
    if isinstance(items, Catalog):
        return _tables.read_catalog(name, items)
    if len(items) > MOST_ITEMS:
        raise ValueError(
            f"{name} has {len(items):,} numbers, and from_space takes at most {MOST_ITEMS:,}: "
            "use a coarser step, or write the distance as a JAX function"
        )
    return _tables.read_features(name, items)


def _tabulate(function: Callable[[Any, Any], float], items: Sequence[Any]) -> np.ndarray:
    def call(i: int, j: int) -> str:
        return f"function({items[i]!r}, {items[j]!r})"

    def refusal(i: int, j: int, answer: Any) -> ValueError:
        return ValueError(f"{call(i, j)} must be a finite number from 0 up, not {answer!r}")

    def measure(i: int, j: int) -> float:
        try:
            answer: Any = function(items[i], items[j])
        except Exception as error:
            error.add_note(f"in {call(i, j)}")
            raise
        try:
            value = math.nan if isinstance(answer, str | bytes) else float(answer)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise refusal(i, j, answer)
        return value

    count = len(items)
    spots = np.unique(np.linspace(0, count - 1, _SPOT_CHECKS).astype(int)).tolist()
    pairs = {(i, j): (measure(i, j), measure(j, i)) for i, j in itertools.pairwise(spots)}
    slack = slack_of(np.array(list(pairs.values())))
    for i in spots:
        if abs(value := measure(i, i)) > slack.diagonal:
            raise ValueError(f"{call(i, i)} must be 0, not {value:g}: is it a similarity?")
    for (i, j), (there, back) in pairs.items():
        if there < -slack.pair:
            raise refusal(i, j, there)
        if abs(there - back) > slack.pair:
            raise ValueError(
                f"{call(i, j)} is {there:g}, but {call(j, i)} is {back:g}: "
                "make it symmetric, for example by adding the two"
            )
    table = np.zeros((count, count))
    for i in range(count):
        table[i, i + 1 :] = table[i + 1 :, i] = [measure(i, j) for j in range(i + 1, count)]
    for i, j in np.argwhere(table < -slack_of(table).pair)[:1]:
        raise refusal(i, j, table[i, j].item())
    return np.maximum(table, 0, out=table)
