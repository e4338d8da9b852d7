"""A result as NumPy records, one for each run, which can be saved without pickling."""

import itertools
from typing import Any

import jax
import numpy as np

from jaxdd.drivers import Front, Result, Trace, trimmed
from jaxdd.goals import Goals

_FIELDS = ("x", "value", "violation", "evaluations", "status", "history")
_WITH_NOISE = ("standard_error", "readings")
_TRACE, _AUX = "trace.", "aux."


def as_records(runs: np.ndarray, result: Result) -> np.ndarray:
    """A result as a record for each of its `runs` [r], numbered cell · seeds + seed."""
    columns = {"run": runs.astype(np.int64)} | {field: getattr(result, field) for field in _FIELDS}
    columns |= {name: one for name in _WITH_NOISE if (one := getattr(result, name)) is not None}
    columns |= result.diagnostics
    columns |= {
        f"{_AUX}{place}": _native(leaf) for place, leaf in enumerate(jax.tree.leaves(result.aux))
    }
    if result.trace is not None:
        columns |= {
            _TRACE + name: _side_by_side(leaf) if name == "outputs" else leaf
            for name, leaf in vars(result.trace).items()
            if name[0] != "_" and leaf is not None
        }
    if (front := result.front) is not None:
        columns |= {"outputs": _side_by_side(result.outputs), "front.x": front.x}
        columns |= {"front.outputs": _side_by_side(front.outputs)}
    records = np.zeros(len(runs), [(name, c.dtype, c.shape[1:]) for name, c in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def from_records(
    runs: np.ndarray, history_at: np.ndarray, maximize: bool, aux_layout: Any, goals_entry: Any
) -> Result:
    """The inverse of `as_records`, without the state."""
    columns: dict[str, Any] = {
        name: runs[name].copy() for name in runs.dtype.names or () if name != "run"
    }

    def remove(prefix: str) -> dict[str, Any]:
        names = [name for name in columns if name.startswith(prefix)]
        return {name.removeprefix(prefix): columns.pop(name) for name in names}

    fields: dict[str, Any] = {name: columns.pop(name) for name in _FIELDS}
    fields |= {name: columns.pop(name, None) for name in _WITH_NOISE}
    trace, aux = remove(_TRACE), remove(_AUX)
    fields |= {"history_at": np.broadcast_to(history_at, runs["history"].shape), "state": None}
    if goals_entry:

        def by_name(table: np.ndarray) -> dict[str, Any]:
            return dict(zip(goals_entry["outputs"], np.moveaxis(table, -1, 0), strict=True))

        goals, front = Goals(**goals_entry["stated"]), remove("front.")
        outputs, rows = by_name(columns.pop("outputs")), by_name(front["outputs"])
        fields |= {"goals": goals, "outputs": outputs, "margins": goals.margins(outputs)}
        fields["front"] = trimmed(Front(front["x"], rows, goals.margins(rows)))
        trace |= {"outputs": by_name(trace["outputs"])} if trace else {}
    return Result(
        **fields,
        diagnostics=columns,
        maximize=maximize,
        aux=jax.tree.map(lambda place: aux[str(place)], _as_tuples(aux_layout)),
        trace=Trace(**trace) if trace else None,
    )


def layout_of(tree: Any) -> Any:
    """A pytree as JSON's lists and dicts, with each leaf's place among the leaves in its stead."""
    places = itertools.count()

    def walk(node: Any) -> Any:
        if node is None or jax.tree_util.all_leaves([node]):
            return None if node is None else next(places)
        children, _ = jax.tree.flatten_with_path(node, is_leaf=lambda other: other is not node)
        named = {jax.tree_util.keystr(path, simple=True): walk(child) for path, child in children}
        return list(named.values()) if type(node) in (list, tuple) else named

    return walk(tree)


def _side_by_side(outputs: Any) -> np.ndarray:
    """[..., c]: outputs [...] in the order of their sorted names, which the manifest has."""
    return np.stack([outputs[name] for name in sorted(outputs)], axis=-1)


def _native(array: np.ndarray) -> np.ndarray:
    """A file would forget the type of bfloat16 and its like, and float32 holds them all."""
    return array.astype(np.float32) if array.dtype.kind == "V" else array


def _as_tuples(layout: Any) -> Any:
    if isinstance(layout, dict):
        return {name: _as_tuples(part) for name, part in layout.items()}
    return tuple(map(_as_tuples, layout)) if isinstance(layout, list) else layout
