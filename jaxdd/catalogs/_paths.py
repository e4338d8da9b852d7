"""A network, and the shortest paths between some of its nodes."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from jaxdd._core.spelling import suggest

MOST_MATRIX_ITEMS = 5_000
_AT_ONCE = 2**22  # the distances that one round of Dijkstra's algorithm may return


class Network:
    """Edges that lead both ways. Of those between the same two nodes, the shortest counts.

    Attributes:
        nodes: The number of each node, in the order of their first mention.
    """

    def __init__(self, edges: Any, name: Callable[[Any], Hashable] = lambda node: node) -> None:
        self.nodes: dict[Any, int] = {}
        self._lengths: dict[tuple[int, int], float] = {}
        for *ends, length in _read_edges(edges):
            a, b = sorted(self.nodes.setdefault(name(end), len(self.nodes)) for end in ends)
            self._lengths[a, b] = min(length, self._lengths.get((a, b), math.inf))
        if not self.nodes:
            raise ValueError("edges is empty")

    def distances(self, items: Sequence[Any]) -> np.ndarray:
        """float64[c, c]: the shortest paths between the nodes `items`, by way of any others."""
        from scipy.sparse import csgraph, csr_array  # which is slow to import

        if len(items) > MOST_MATRIX_ITEMS:
            raise ValueError(
                f"at most {MOST_MATRIX_ITEMS:,} nodes of a network can be items, not "
                f"{len(items):,}: list those that can be chosen"
            )
        chosen, n = np.array([self._number(item) for item in items]), len(self.nodes)
        ends = np.array(list(self._lengths), np.int32).T
        graph = csr_array((list(self._lengths.values()), tuple(ends)), shape=(n, n))
        parts = csgraph.connected_components(graph, directed=False)[1][chosen]
        main = np.bincount(parts).argmax()
        if (apart := np.flatnonzero(parts != main)).size:
            others = f", nor to {len(apart) - 1:,} more" if len(apart) > 1 else ""
            raise ValueError(
                f"no path leads from {items[int(np.argmax(parts == main))]!r} to "
                f"{items[int(apart[0])]!r}{others}: add an edge, or choose only connected nodes"
            )
        rounds = np.array_split(chosen, min(len(chosen), 1 + len(chosen) * n // _AT_ONCE))
        table = np.vstack([csgraph.dijkstra(graph, False, some)[:, chosen] for some in rounds])
        return np.minimum(table, table.T)  # the two directions add in different orders

    def _number(self, node: Any) -> int:
        if not isinstance(node, Hashable) or node not in self.nodes:
            names = (other for other in self.nodes if isinstance(other, str))
            raise ValueError(f"no edge has the node {node!r}.{suggest(str(node), names)}")
        return self.nodes[node]


def _read_edges(edges: Any) -> Iterable[tuple[Any, Any, float]]:
    if isinstance(edges, dict):
        edges = [(*ends, size) if isinstance(ends, tuple) else ends for ends, size in edges.items()]
    elif hasattr(edges, "itertuples"):  # a data frame, which would give its columns' titles
        edges = edges.itertuples(index=False, name=None)
    elif hasattr(edges, "tolist"):
        edges = edges.tolist()
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise TypeError(f"edges must be a list of (node, node, length), not {type(edges).__name__}")
    width = None
    for place, edge in enumerate(edges):
        shaped = isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3)
        if not shaped or not all(isinstance(end, Hashable) for end in edge[:2]):
            raise ValueError(
                f"edges[{place}] must be (node, node) or (node, node, length), not {edge!r}"
            )
        if len(edge) != (width := width or len(edge)):
            raise ValueError(f"edges[{place}] is {edge!r}: give all edges a length, or none")
        length = _length(edge[2]) if width == 3 else 1.0
        if not 0 <= length < math.inf:
            raise ValueError(
                f"edges[{place}] is {edge!r}: its length must be a finite number from 0 up"
            )
        yield edge[0], edge[1], length


def _length(given: Any) -> float:
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan
