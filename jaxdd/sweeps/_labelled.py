"""What a sweep returns."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from jaxdd._core import checks
from jaxdd._core.spelling import unknown
from jaxdd.drivers import Result, Status
from jaxdd.sweeps import _checkpoint
from jaxdd.sweeps._cells import plain
from jaxdd.sweeps._records import from_records


class Sweep:
    """The labelled runs of a sweep. Get one from `sweep`, or from `Sweep.load`.

    A *cell* is one problem with one algorithm and one value of each option, and has a run for
    each seed. `len` counts the finished runs.

    Example:
        >>> problem = jaxdd.problems.ruggedness(n=8, v=1)
        >>> runs = jaxdd.sweep(problem, budget=200, algorithm="ea", options={"rate": [0.1, 0.2]})
        >>> runs.result(rate=0.1).value.tolist()
        [8.0]
        >>> list(runs.results["ruggedness v=1"])
        ['ea rate=0.1', 'ea rate=0.2']
    """

    def __init__(self, manifest: dict[str, Any], chunks: Iterable[np.ndarray]) -> None:
        self._cells: list[dict[str, Any]] = manifest["cells"]
        self._seeds = np.array(manifest["seeds"], np.int64)
        self._history_at = np.array(manifest["history"], np.int32)
        self._directions: list[str] = manifest["directions"]
        self._aux: list[Any] = manifest.get("aux") or [None] * len(self._cells)
        self._goals: list[Any] = manifest.get("goals") or [None] * len(self._cells)
        parts: dict[int, list[np.ndarray]] = {}
        for chunk in chunks:
            cells = chunk["run"] // len(self._seeds)
            for part in np.split(chunk, np.flatnonzero(np.diff(cells)) + 1):
                parts.setdefault(int(part["run"][0]) // len(self._seeds), []).append(part)
        self._runs = {cell: _in_order(parts[cell]) for cell in sorted(parts)}

    @staticmethod
    def load(checkpoint: str | os.PathLike[str]) -> "Sweep":
        """Open a sweep's `checkpoint` folder. If it is not finished, this has the runs that are."""
        return Sweep(*_checkpoint.read(Path(checkpoint)))

    def __len__(self) -> int:
        return sum(map(len, self._runs.values()))

    def __repr__(self) -> str:
        sizes = [f"{n}: {len({c[n] for c in self._cells if n in c})}" for n in self._names]
        count = f"{len(self)} of {len(self) + self.missing}" if self.missing else len(self)
        return f"<Sweep of {count} runs; {', '.join(sizes)}, seed: {len(self._seeds)}>"

    @property
    def missing(self) -> int:
        """How many runs are not finished. Only a loaded sweep can have any."""
        return len(self._cells) * len(self._seeds) - len(self)

    @property
    def results(self) -> dict[Any, dict[str, Result]]:
        """Each problem's results, by names such as "ea rate=0.1": what `jaxdd.report` takes."""
        results: dict[Any, dict[str, Result]] = {}
        for cell in self._runs:
            (_, problem), (_, algorithm), *options = self._cells[cell].items()
            name = " ".join([str(algorithm), *(f"{option}={label}" for option, label in options)])
            results.setdefault(problem, {})[name] = self._result(cell)
        return results

    def result(self, **labels: Any) -> Result:
        """One cell's result, with a leading axis of seeds, and without `state`.

        Args:
            labels: As many of `problem`, `algorithm` and the swept options as single it out.
        """
        cells = dict(enumerate(self._cells))
        for name, label in labels.items():
            if name not in self._names:
                raise TypeError(unknown("label", name, self._names))
            known = dict.fromkeys(cell.get(name) for cell in cells.values())
            cells = {i: cell for i, cell in cells.items() if cell.get(name) == plain(label)}
            if not cells:
                raise ValueError(f"no cell has {name}={label!r}. Choose from: {list(known)}")
        if len(cells) > 1:
            vary = [n for n in self._names if len({cell.get(n) for cell in cells.values()}) > 1]
            raise ValueError(f"{len(cells)} cells match: give {' and '.join(vary)} too")
        (cell,) = cells
        if cell not in self._runs:
            raise ValueError(f"no run of {cells[cell]} is finished")
        return self._result(cell)

    def table(self, *, history: bool = False) -> dict[str, np.ndarray]:
        """Columns with a row for each run, as `pandas.DataFrame` takes them.

        They are `problem`, `algorithm`, each swept option (None where the algorithm has no such
        option), `seed`, `value`, `violation`, `evaluations` and `status`.

        Args:
            history: Give a row for each run and each recorded count instead. After `seed` come
                that count, as `evaluations`, and the best `value` by then.
        """
        if checks.flag("history", history) and not len(self._history_at):
            raise ValueError("this sweep has no history: run it without history=False")

        def column(field: str) -> np.ndarray:
            parts = [runs[field].ravel() for runs in self._runs.values()]
            return np.concatenate(parts) if parts else np.zeros(0, int)

        cells, seeds = np.divmod(column("run"), len(self._seeds))
        labels = {name: _column([c.get(name) for c in self._cells])[cells] for name in self._names}
        labels["seed"] = self._seeds[seeds]
        if history:
            labels = {name: rows.repeat(len(self._history_at)) for name, rows in labels.items()}
            counts = np.tile(self._history_at, len(self))
            return labels | {"evaluations": counts, "value": column("history")}
        figures = {field: column(field) for field in ("value", "violation", "evaluations")}
        return labels | figures | {"status": _column([Status(s).name for s in column("status")])}

    @property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(name for cell in self._cells for name in cell))

    def _result(self, cell: int) -> Result:
        maximize = self._directions[cell] == "max"
        return from_records(
            self._runs[cell], self._history_at, maximize, self._aux[cell], self._goals[cell]
        )


def _in_order(parts: list[np.ndarray]) -> np.ndarray:
    """One cell's records by seed, each once."""
    # A sweep that was resumed under another release may have other diagnostics in each part.
    kinds = [kind.names or () for kind in dict.fromkeys(part.dtype for part in parts)]
    common = [name for name in kinds[0] if all(name in names for names in kinds)]
    records = np.concatenate([part[common] for part in parts])
    return records[np.unique(records["run"], return_index=True)[1]]


def _column(labels: list[Any]) -> np.ndarray:
    numbers = all(isinstance(label, int | float) for label in labels)
    return np.array(labels, None if numbers else object)
