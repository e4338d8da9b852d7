"""Items' names, kept together with their features or their distances."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxdd._core.spelling import suggest
from jaxdd.catalogs._metrics import Metric, check_metric
from jaxdd.catalogs._paths import Network
from jaxdd.catalogs._words import some

MOST_ITEMS = 1_000_000


class Renamed(str):
    """An item's name, with those that earlier releases read from the same cells."""

    formerly: tuple[str, ...]

    def __new__(cls, name: str, formerly: Iterable[str] = ()) -> "Renamed":
        self = super().__new__(cls, name)
        self.formerly = tuple(formerly)
        return self


class Catalog(Sequence[str]):
    """Named items, with either their features or the distances between them.

    It is a sequence of its names, so it serves as a slot of a `Space`, and the functions of
    `jaxdd.distances` take it in place of a table. `read_catalog` makes one from a file.

    Args:
        names: A different string for each of the c items.
        features: A [c, f] or [c] array, used as it is.
        matrix: A [c, c] table of distances, in place of features.
        columns: The features' names.
        metric: How features are compared, as in `distances.from_features`.
        edges: A network as in `distances.from_graph`, in place of features. The items are among
            its nodes, and the matrix holds their shortest paths.

    Attributes:
        names: The items' names, as a tuple.
        features: float64[c, f], after any logs and standardising; None beside a matrix.
        matrix: float64[c, c], or None.
        metric: How the features are compared.
        columns: The names of the columns that were used.
        raw: float64[c, len(columns)], those columns as the file has them; None beside a matrix.
        dropped: The reason for each column of the file that was left out, by its name.
        notes: How the file was understood, in sentences, with any warnings.

    Example:
        >>> bolts = jaxdd.Catalog(["M4", "M6", "M10"], [4.0, 6.0, 10.0])
        >>> space = jaxdd.Space([bolts] * 2)
        >>> space.decode([2, 0]), bolts.index("M6")
        (['M10', 'M4'], 1)
    """

    metric: Metric = "euclidean"  # for catalogs that an earlier release pickled, with a sampler

    def __init__(
        self,
        names: Iterable[str],
        features: ArrayLike | None = None,
        *,
        matrix: ArrayLike | None = None,
        columns: Iterable[str] = (),
        metric: Metric = "euclidean",
        edges: Iterable[Sequence[Any]] | None = None,
    ) -> None:
        self._positions = _positions(names)
        self.names = tuple(self._positions)
        for position, name in enumerate(self.names):
            for former in getattr(name, "formerly", ()):
                self._positions.setdefault(former, position)
        if sum(given is not None for given in (features, matrix, edges)) != 1:
            raise TypeError("a catalog needs either features or a matrix, or else edges")
        self.metric = check_metric(metric)
        if features is None and metric != "euclidean":
            raise ValueError(f"metric={metric!r} compares features, but the catalog has none")
        if edges is not None:
            matrix = Network(edges, str).distances(self.names)
        self.features = None if features is None else _rows("features", features, len(self))
        self.matrix = None if matrix is None else _rows("matrix", matrix, len(self))
        if self.matrix is not None and self.matrix.shape[1] != len(self):
            raise ValueError(f"matrix must be square, not of shape {self.matrix.shape}")
        self.columns = tuple(columns)
        width = 0 if self.features is None else self.features.shape[1]
        if len(self.columns) not in (0, width):
            raise ValueError(f"columns has {len(self.columns)} names for {width} features")
        self.raw = self.features
        self.dropped: Mapping[str, str] = {}
        self.notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: Any) -> Any:
        return self.names[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._positions

    def __repr__(self) -> str:
        held = "a matrix" if self.features is None else f"features {self.features.shape}"
        dropped = f"; dropped {some(list(self.dropped), 3)}" if self.dropped else ""
        return f"<Catalog of {some(self.names, 3)}; {held}{dropped}>"

    def index(self, name: str) -> int:  # type: ignore[override]
        """The position of the item with this `name`: its row in `features`, `raw` and `matrix`."""
        if name not in self:
            raise ValueError(f"the catalog has no item {name!r}.{suggest(str(name), self.names)}")
        return self._positions[name]


def _positions(names: Iterable[str]) -> dict[str, int]:
    if isinstance(names, str | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(f"names must be a list of strings, not {type(names).__name__}")
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        if not isinstance(name, str):
            raise TypeError(f"names[{position}] must be a string, not {name!r}")
        name = name if isinstance(name, Renamed) else str(name)
        if positions.setdefault(name, position) != position:
            raise ValueError(f"names[{position}] repeats names[{positions[name]}], {name!r}")
        if position == MOST_ITEMS:
            raise ValueError(f"a catalog holds at most {MOST_ITEMS:,} items")
    if not positions:
        raise ValueError("names is empty")
    return positions


def _rows(name: str, given: ArrayLike, count: int) -> np.ndarray:
    """A read-only float64[count, f] copy."""
    try:
        values = np.array(given, np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if values.ndim not in (1, 2) or len(values) != count or not values.size:
        raise ValueError(f"{name} needs a row for each of {count} names, not shape {values.shape}")
    for place in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(f"{name}{place.tolist()} = {values[tuple(place)]} is not finite")
    values.flags.writeable = False
    return values.reshape(count, -1)
