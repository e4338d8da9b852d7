"""Tables with a latitude and a longitude for each item."""

import re
from collections.abc import Sequence

import numpy as np

from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._columns import read_plain
from jaxdd.catalogs._features import as_catalog
from jaxdd.catalogs._marks import decimal_mark
from jaxdd.catalogs._table import Table
from jaxdd.catalogs._words import some

_EARTH_KM = 6371.0088  # the mean radius
_ANGLES = (
    ("latitude", 90, re.compile(r"(?<![a-z])lat(itude)?(?![a-z])", re.IGNORECASE)),
    ("longitude", 360, re.compile(r"(?<![a-z])(lon|lng|long|longitude)(?![a-z])", re.IGNORECASE)),
)


def read_places(
    table: Table,
    names: list[str],
    naming: list[int],
    columns: Sequence[str] | None,
    decimal: str | None,
) -> Catalog:
    """Put places on a sphere, in km, so that the chord between two is their features' distance."""
    pair = _angle_columns(table, columns)
    mark, angles = decimal_mark(table, pair, decimal), []
    for column, (angle, most, _) in zip(pair, _ANGLES, strict=True):
        cells = [cell.removesuffix("°") for cell in table.cells(column)]
        values, flaw = read_plain(table, column, cells, mark)
        if flaw:
            table.findings.doubt(f"{flaw.at(table, column)}. A {angle} must be in decimal degrees")
        angles.append(values)
        for item in np.flatnonzero(np.abs(angles[-1]) > most)[:1]:
            raise ValueError(
                f"{table.at(item, column)}: {angles[-1][item]:g} is no {angle} in degrees. "
                "Set columns to the latitude and the longitude, in that order"
            )
    north, east = np.radians(angles)
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    features = _EARTH_KM * np.column_stack(unit)
    return as_catalog(table, names, naming, features, np.column_stack(angles), pair, {})


def _angle_columns(table: Table, columns: Sequence[str] | None) -> list[int]:
    """The latitude's column and the longitude's. Their titles overrule the order in `columns`."""
    among = table.used if columns is None else [table.find("columns", label) for label in columns]
    north, east = ([c for c in among if title.search(table.titles[c])] for *_, title in _ANGLES)
    pair = north + east if len(north) == len(east) == 1 else among if columns else []
    if len(set(pair)) != 2 or (columns and len(columns) != 2):
        raise ValueError(
            f"{table.source} has no clear pair of angles: set columns to the latitude and the "
            "longitude, in that order. "
            f"Its columns: {some([table.labels[c] for c in table.used], 20)}"
        )
    return pair
