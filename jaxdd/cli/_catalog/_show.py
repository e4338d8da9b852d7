"""Read a catalog, and show its columns and its items' neighbours."""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich.table import Table

from jaxdd.catalogs import Catalog, distances_from, read_catalog
from jaxdd.cli._flags import CommandError
from jaxdd.cli._terminal import Terminal, plural, table

_SHOWN = 12  # rows of a table, or names in a list, without --all
_ITEMS, _NEIGHBOURS = 5, 3


def show(options: argparse.Namespace) -> None:
    given = {k: v for k, v in vars(options).items() if k not in ("command", "near", "all")}
    if given.get("log") == []:
        given["log"] = True
    try:
        # The reader's warnings are among its notes, which are shown below.
        with warnings.catch_warnings(action="ignore"):
            catalog = read_catalog(**given)
        spread = range(0, len(catalog), -(-len(catalog) // _ITEMS))
        items = [catalog.index(name) for name in options.near] if options.near else spread
    except OSError as error:
        raise CommandError(f"cannot read {options.path}: {error.strerror or error}") from error
    except ValueError as error:
        raise CommandError(error) from error

    terminal, most = Terminal(), None if options.all else _SHOWN
    content = f"{plural(len(catalog), 'item')} and {_held(catalog, given)}"
    terminal.say(f"{options.path}: {content}.", *catalog.notes)
    for part in (_columns(catalog, most), _dropped(catalog, most), _neighbours(catalog, items)):
        if part.row_count:
            terminal.show(part)


def _held(catalog: Catalog, given: dict[str, Any]) -> str:
    """What the catalog knows of its items, when it was read with the options `given`."""
    if catalog.features is None:
        return "the distances between them"
    if given.get("kind") == "places":
        return "their places; distances are in km"
    steps = ["after logarithms"] if given.get("log") else []
    if catalog.metric != "euclidean":
        steps += [f"compared by the {catalog.metric} distance"]
    else:
        steps += ["standardised" if given.get("standardize", True) else "in their own units"]
    return ", ".join([plural(len(catalog.columns), "feature"), *steps])


def _columns(catalog: Catalog, most: int | None) -> Table:
    rows = []
    if catalog.raw is not None:
        for label, values in zip(catalog.columns[:most], catalog.raw.T, strict=False):
            rows.append([label, f"{values.min():.7g}", f"{values.max():.7g}"])
    if rest := len(catalog.columns) - len(rows):
        rows.append([_more(rest).strip()])
    return table(["Column", "Lowest", "Highest"], rows)


def _dropped(catalog: Catalog, most: int | None) -> Table:
    by_reason: dict[str, list[str]] = {}
    for label, reason in catalog.dropped.items():
        by_reason.setdefault(reason, []).append(label)
    rows = [
        [", ".join(labels[:most]) + _more(len(labels) - len(labels[:most])), reason]
        for reason, labels in by_reason.items()
    ]
    return _text_table(["Dropped", "Why"], rows)


def _neighbours(catalog: Catalog, items: Sequence[int]) -> Table:
    rows = []
    for item in items if len(catalog) > 1 else []:
        if catalog.matrix is not None:
            gaps = catalog.matrix[item]
        elif catalog.features is not None:
            gaps = distances_from(item, catalog.features, catalog.metric)
        order = np.argsort(gaps, kind="stable")
        nearest = order[order != item][:_NEIGHBOURS]
        rows.append([catalog[item], ", ".join(f"{catalog[i]} ({gaps[i]:.4g})" for i in nearest)])
    return _text_table(["Item", "Nearest (distance)"], rows)


def _more(count: int) -> str:
    return f" and {count:,} more (see --all)" if count else ""


def _text_table(header: list[str], rows: Iterable[list[str]]) -> Table:
    drawn = table(header, rows)
    drawn.columns[-1].justify = "left"
    return drawn
