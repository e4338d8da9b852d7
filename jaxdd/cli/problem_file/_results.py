"""The key `results`, which names a sheet that people fill in."""

import dataclasses
from pathlib import Path

from jaxdd.catalogs import FILE_OPTIONS, requirement
from jaxdd.cli.problem_file._toml import Section, show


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


def read_results_file(top: Section) -> ResultsFile | None:
    if "results" not in top:
        return None
    if isinstance(name := top.get("results", str, dict), str):
        return ResultsFile(_locate(top, "results"), name)
    table = top.table("results")
    table.allow(["file", *FILE_OPTIONS])
    table.require("file", '"runs.csv"')
    options = {key: table.get(key, str) for key in FILE_OPTIONS}
    for key, value in options.items():
        if wanted := requirement(key, value):
            raise table.error(key, f"must be {wanted}, not {show(value)}")
    return ResultsFile(_locate(table, "file"), table.get("file", str), **options)


def _locate(table: Section, key: str) -> Path:
    path = table.locate(key, table.get(key, str))
    if path.is_dir() or path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise table.error(key, f"must name a CSV or .xlsx file, not {show(table.values[key])}")
    return path
