"""Show how a table of items is understood, with a few nearest neighbours.

The flags are the options of jaxdd.read_catalog. Columns go by their names, or by their letters if
they have none, and rows by their numbers, as in a spreadsheet.
"""

import argparse
from typing import Any

from jaxdd.cli import _flags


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
    from jaxdd.cli._catalog._show import show

    show(options)
