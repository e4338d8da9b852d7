"""Named items and what makes them alike, read from a spreadsheet. Nothing here needs JAX."""

from jaxdd.catalogs._catalog import MOST_ITEMS as MOST_ITEMS
from jaxdd.catalogs._catalog import Catalog
from jaxdd.catalogs._catalog import Renamed as Renamed
from jaxdd.catalogs._file import read_bytes as read_bytes
from jaxdd.catalogs._file import read_cells as read_cells
from jaxdd.catalogs._layout import TOP as TOP
from jaxdd.catalogs._metrics import Metric as Metric
from jaxdd.catalogs._metrics import check_metric as check_metric
from jaxdd.catalogs._metrics import distances_from as distances_from
from jaxdd.catalogs._metrics import rescaled as rescaled
from jaxdd.catalogs._metrics import unlikeness as unlikeness
from jaxdd.catalogs._numbers import is_missing as is_missing
from jaxdd.catalogs._numbers import is_number as is_number
from jaxdd.catalogs._numbers import number as number
from jaxdd.catalogs._numbers import witnesses as witnesses
from jaxdd.catalogs._options import FILE_OPTIONS as FILE_OPTIONS
from jaxdd.catalogs._options import requirement as requirement
from jaxdd.catalogs._paths import MOST_MATRIX_ITEMS as MOST_MATRIX_ITEMS
from jaxdd.catalogs._paths import Network as Network
from jaxdd.catalogs._quantities import split_unit as split_unit
from jaxdd.catalogs._read import read_catalog
from jaxdd.catalogs._sheet import Row as Row
from jaxdd.catalogs._sheet import Sheet as Sheet
from jaxdd.catalogs._sheet import tidy as tidy
from jaxdd.catalogs._text import DELIMITERS as DELIMITERS
from jaxdd.catalogs._words import letter as letter
from jaxdd.catalogs._words import numbered as numbered
from jaxdd.catalogs._words import quote as quote
from jaxdd.catalogs._words import some as some

__all__ = ["Catalog", "read_catalog"]
