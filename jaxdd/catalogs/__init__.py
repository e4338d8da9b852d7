"""Named items and what makes them alike, read from a spreadsheet. Nothing here needs JAX."""

from jaxdd.catalogs._catalog import MOST_ITEMS as MOST_ITEMS
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._catalog import Renamed as Renamed
from jaxdd.catalogs._metrics import Metric as Metric
from jaxdd.catalogs._metrics import check_metric as check_metric
from jaxdd.catalogs._metrics import distances_from as distances_from
from jaxdd.catalogs._metrics import rescaled as rescaled
from jaxdd.catalogs._metrics import unlikeness as unlikeness
from jaxdd.catalogs._paths import MOST_MATRIX_ITEMS as MOST_MATRIX_ITEMS
from jaxdd.catalogs._paths import Network as Network
from jaxdd.catalogs._read import read_catalog

__all__ = ["Catalog", "read_catalog"]
