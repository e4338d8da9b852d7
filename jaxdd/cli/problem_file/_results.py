"""The key `results`, which names a sheet that people fill in."""

import codecs
import dataclasses
from pathlib import Path

from jaxdd.cli.problem_file._toml import Section, show

_OPTIONS = ("sheet", "delimiter", "decimal", "encoding")


@dataclasses.dataclass(frozen=True)
class ResultsFile:
    """Where the sheet is, and any options for reading it, as `read_catalog` has them.

    Attributes:
        name: How messages name it.
    """

    path: Path
    name: str
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


def read_results_file(top: Section, settings: tuple[str, ...]) -> ResultsFile | None:
    if "results" not in top:
        return None
    if isinstance(name := top.get("results", str, dict), str):
        return ResultsFile(_locate(top, "results"), name)
    table = top.table("results")
    table.allow(["file", *_OPTIONS], settings)
    table.require("file", '"runs.csv"')
    options = {key: table.get(key, str) for key in _OPTIONS}
    if options["decimal"] not in (None, ".", ","):
        raise table.error("decimal", f'must be "." or ",", not {show(options["decimal"])}')
    if (between := options["delimiter"]) is not None and (len(between) != 1 or between in '"\r\n'):
        raise table.error("delimiter", f"must be one character, not {show(between)}")
    try:
        "".encode(codecs.lookup(options["encoding"] or "utf-8").name)
    except (LookupError, ValueError):
        raise table.error("encoding", 'must name a text encoding, such as "cp1252"') from None
    return ResultsFile(_locate(table, "file"), table.get("file", str), **options)


def _locate(table: Section, key: str) -> Path:
    path = table.locate(key, table.get(key, str))
    if path.is_dir() or path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise table.error(key, f"must name a CSV or .xlsx file, not {show(table.values[key])}")
    return path
