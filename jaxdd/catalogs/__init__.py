"""Named items and what makes them alike, read from a spreadsheet. Nothing here needs JAX."""

from jaxdd.catalogs._catalog import MOST_ITEMS as MOST_ITEMS
from jaxdd.catalogs._catalog import MOST_MATRIX_ITEMS as MOST_MATRIX_ITEMS
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._catalog import Renamed as Renamed
from jaxdd.catalogs._read import read_catalog

__all__ = ["Catalog", "read_catalog"]
