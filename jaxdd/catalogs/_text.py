"""Delimited text: find its encoding and its delimiter, and let `csv` parse it."""

import codecs
import collections
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

from jaxdd.catalogs._findings import Findings
from jaxdd.catalogs._quantities import is_quantity
from jaxdd.catalogs._sheet import Sheet, check_size, collect, is_plain, tidy
from jaxdd.catalogs._words import quote

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_MARKS = (  # UTF-32's begins with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
# What other encodings look like when taken for Windows-1252: a byte that it lacks, a run of
# accents, a sign or a capital inside a word, or a piece of UTF-8.
_GARBLED = re.compile(
    r"\ufffd|[^\0-\x7f\xa0–—]{3}|[a-z][À-ÖØ-ÞŠŒŽ]|[ÂÃ][\x80-¿]"
    r"|[A-Za-z][ŠšŽžŸƒ†‡ˆ‰‹›˜¡-¬¯±³¶¸¹¼-¿„‚][a-z]"
)
_SAMPLE = 2**18


def read_text(source: str, data: bytes, delimiter: str | None, encoding: str | None) -> Sheet:
    encoding = encoding or _encoding(source, data)
    check_size(source, data.count(b"\n"), 0)

    def lines() -> io.TextIOWrapper:
        stream = io.TextIOWrapper(io.BytesIO(data), encoding, newline=None)
        if stream.read(1) != "\ufeff":
            stream.seek(0)
        return stream

    try:
        sample = lines().read(_SAMPLE)
        if re.search("[\1-\10\16-\31]", sample[:1000]) or sample.startswith("%PDF"):
            raise ValueError(f"{source} is no table: save it as CSV or .xlsx")
        declared = re.match(r'"?sep=(.)"?\1*$', sample, re.IGNORECASE | re.MULTILINE)
        delimiter = delimiter or (declared[1] if declared else _delimiter(sample))
        # Count before parsing. Some delimiters may be padding, or part of a cell.
        spare = 20 if delimiter == " " else 2 if '"' in sample else 1
        check_size(source, 0, data.count(delimiter.encode()) // spare)
        rows = collect(source, _records(source, lines(), delimiter))
    except UnicodeError as error:
        raise ValueError(f"{source} is not {encoding} text: set encoding") from error
    between = DELIMITERS.get(delimiter, repr(delimiter))
    findings = Findings(notes=[f"The file is {encoding} text, separated by {between}."])
    return Sheet(source, rows[bool(declared) :], delimiter, findings, encoding=encoding)


def _encoding(source: str, data: bytes) -> str:
    for marks, name in _MARKS:
        if data.startswith(marks):
            return name
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if abs(even - odd) > len(data[:1000]) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    with contextlib.suppress(UnicodeDecodeError):
        if data.isascii() or data.decode("utf-8"):
            return "utf-8"
    if b"\0" in data[:1000] or data.startswith(b"%PDF"):
        raise ValueError(f"{source} is no table: save it as CSV or .xlsx")
    for number, line in enumerate(data.splitlines(), 1):
        if not line.isascii() and (odd_one := _GARBLED.search(line.decode("cp1252", "replace"))):
            near = odd_one.string[max(0, odd_one.start() - 10) : odd_one.end() + 10]
            raise ValueError(
                f"{source}, row {number}: this is not UTF-8, and as Windows-1252 it reads "
                f"{quote(near)}. Set encoding, such as 'cp1252', 'cp1250', 'cp1251' or 'shift_jis'"
            )
    return "cp1252"


def _delimiter(sample: str) -> str:
    """The delimiter that yields numbers, in rows of one length. Spaces are the last resort."""

    def merit(delimiter: str) -> tuple[bool, bool, int, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        rows = []
        with contextlib.suppress(csv.Error):
            for row in itertools.islice(reader, 60):
                rows += [row] if len(row) > 1 else []
        found = sum(is_quantity(tidy(cell)) for row in rows for cell in row[:40])
        alike = max(collections.Counter(map(len, rows)).values(), default=0)
        return found > 0 and len(rows) > 1, delimiter != " ", alike, found

    return max(DELIMITERS, key=merit)


def _records(source: str, lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    number = 0
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield list(map(str.strip if is_plain("".join(cells)) else tidy, cells))
    except csv.Error as error:
        raise ValueError(
            f"{source}, row {number + 1}: {error}. A cell that starts with a quotation mark must "
            "end with one, and double those inside it"
        ) from error
