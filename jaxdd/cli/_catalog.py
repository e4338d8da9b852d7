"""Show how a table of items is understood, with a few nearest neighbours.

The flags are the options of jaxdd.read_catalog. Columns go by their names, or by their letters if
they have none, and rows by their numbers, as in a spreadsheet.
"""

import argparse
import warnings
from typing import TYPE_CHECKING, Any

from jaxdd.cli import _flags

if TYPE_CHECKING:
    from jaxdd.catalogs import Catalog

_SHOWN = 12  # rows of a table, or names in a list, without --all
_ITEMS, _NEIGHBOURS = 5, 3


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", metavar="FILE", help="a CSV, TSV, text or .xlsx file")
    parser.add_argument("--near", nargs="+", metavar="ITEM", help="whose neighbours to show")
    parser.add_argument("--all", action="store_true", help="list every column, however many")
    # What is not given stays out of the namespace, so the reader's own defaults hold.
    flag = parser.add_argument_group("reading", argument_default=argparse.SUPPRESS).add_argument
    labels: dict[str, Any] = {"nargs": "+", "metavar": "COLUMN", "action": "extend"}
    row: dict[str, Any] = {"type": _flags.count(10**9), "metavar": "ROW"}
    flag("--kind", choices=["features", "matrix", "places", "graph"], help="what the numbers are")
    flag("--name", nargs="+", metavar="COLUMN", help="the items' names; several are joined")
    flag("--no-name", dest="name", action="store_false", help="number the items")
    flag("--columns", **labels, help="the features, the two angles, or an edge's ends and length")
    flag("--exclude", **labels, help="columns to leave out")
    flag("--log", nargs="*", metavar="COLUMN", help="take logarithms of these, or of all")
    flag("--no-standardize", dest="standardize", action="store_false", help="keep the units")
    flag("--metric", choices=["euclidean", "cosine", "tanimoto"], help="how features are compared")
    flag("--nodes", nargs="+", metavar="NODE", action="extend", help="a graph's items")
    flag("--transpose", action="store_true", help="the items are the file's columns")
    flag("--symmetrize", action="store_true", help="average a matrix's two directions")
    flag("--header", **row, help="the header's row")
    flag("--no-header", dest="header", action="store_false", help="there is no header")
    flag("--skip-rows", **row, nargs="+", action="extend", help="rows to ignore")
    flag("--sheet", help="the worksheet's name")
    flag("--delimiter", type=lambda text: text.replace(r"\t", "\t"), help=r"such as ';' or '\t'")
    flag("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    flag("--encoding", help="such as cp1251")


def run(options: argparse.Namespace) -> None:
    from jaxdd.catalogs import read_catalog
    from jaxdd.cli._terminal import console, plain, plural

    given = {k: v for k, v in vars(options).items() if k not in ("command", "near", "all")}
    if given.get("log") == []:
        given["log"] = True
    try:
        # The reader's warnings are among its notes, which are shown below.
        with warnings.catch_warnings(action="ignore"):
            catalog = read_catalog(**given)
        spread = range(0, len(catalog), -(-len(catalog) // _ITEMS))
        items = [catalog.index(name) for name in options.near] if options.near else list(spread)
    except OSError as error:
        cause = error.strerror or error
        raise _flags.CommandError(plain(f"cannot read {options.path}: {cause}")) from error
    except ValueError as error:
        raise _flags.CommandError(plain(error)) from error

    if catalog.features is None:
        held = "the distances between them"
    elif given.get("kind") == "places":
        held = "their places; distances are in km"
    else:
        steps = ["after logarithms"] if given.get("log") else []
        if catalog.metric != "euclidean":
            steps += [f"compared by the {catalog.metric} distance"]
        else:
            steps += ["standardised" if given.get("standardize", True) else "in their own units"]
        held = ", ".join([plural(len(catalog.columns), "feature"), *steps])
    out, most = console(), None if options.all else _SHOWN
    for line in (f"{options.path}: {plural(len(catalog), 'item')} and {held}.", *catalog.notes):
        out.print(plain(line), soft_wrap=True)
    for part in (_columns(catalog, most), _dropped(catalog, most), _neighbours(catalog, items)):
        if part.row_count:
            out.print(part)


def _columns(catalog: "Catalog", most: int | None) -> Any:
    from jaxdd.cli._terminal import plain, table

    rows = []
    if catalog.raw is not None:
        for label, values in zip(catalog.columns[:most], catalog.raw.T, strict=False):
            rows.append([plain(label), f"{values.min():.7g}", f"{values.max():.7g}"])
    if rest := len(catalog.columns) - len(rows):
        rows.append([f"and {rest:,} more (see --all)"])
    return table(["Column", "Lowest", "Highest"], rows)


def _dropped(catalog: "Catalog", most: int | None) -> Any:
    by_reason: dict[str, list[str]] = {}
    for label, reason in catalog.dropped.items():
        by_reason.setdefault(reason, []).append(label)
    rows = [
        [", ".join(labels[:most]) + _more(len(labels) - len(labels[:most])), reason]
        for reason, labels in by_reason.items()
    ]
    return _text_table(["Dropped", "Why"], rows)


def _neighbours(catalog: "Catalog", items: list[int]) -> Any:
    import numpy as np

    from jaxdd.catalogs import distances_from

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


def _text_table(header: list[str], rows: list[list[str]]) -> Any:
    from jaxdd.cli._terminal import plain, table

    drawn = table(header, ([plain(cell) for cell in row] for row in rows))
    drawn.columns[-1].justify = "left"
    return drawn
