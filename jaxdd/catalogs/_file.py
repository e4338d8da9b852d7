"""A file's cells, whether it is text or a workbook. Its content tells which."""

import os
from collections.abc import Sequence

from jaxdd.catalogs._numbers import is_number
from jaxdd.catalogs._quantities import is_quantity
from jaxdd.catalogs._sheet import MOST_BYTES, Sheet
from jaxdd.catalogs._text import read_text
from jaxdd.catalogs._workbook import Sign, read_workbook

_MEASURES: tuple[Sign, ...] = (
    lambda cells: any(map(is_number, cells)),
    lambda cells: any(map(is_quantity, cells)),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    source = os.fsdecode(path)
    with open(os.path.expanduser(source), "rb") as file:
        size = os.fstat(file.fileno()).st_size
        data = b"" if size > MOST_BYTES else file.read(size or MOST_BYTES + 1)  # a pipe has no size
    if max(size, len(data)) > MOST_BYTES:
        raise ValueError(f"{source} is too large: the limit is {MOST_BYTES // 10**6} MB")
    return data


def read_cells(
    source: str,
    data: bytes,
    sheet: str | None,
    delimiter: str | None,
    encoding: str | None,
    signs: Sequence[Sign] = _MEASURES,
) -> Sheet:
    """Unless a `sheet` is named, take the worksheet that shows the first sign, else the second."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{source} is an old .xls file, or has a password: save it as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(source, data, sheet, signs)
    if sheet is not None:
        raise ValueError(f"{source} is text, so it has no sheet {sheet!r}")
    return read_text(source, data, delimiter, encoding)
