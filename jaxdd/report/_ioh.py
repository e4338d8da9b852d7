"""Export to the files of IOHprofiler, which IOHanalyzer and iohinspector read."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxdd._core import checks
from jaxdd.drivers import Result
from jaxdd.report._runs import Runs, read_all

_FORMAT_VERSION = "0.4.2"  # that of the ioh package whose files these follow
_UINT16_MAX = 2**16 - 1  # iohinspector holds ids and dimensions in 16 bits


def write_ioh(
    folder: str | os.PathLike[str],
    results: Mapping[str, Result],
    *,
    function_id: int,
    function_name: str,
) -> None:
    """Write runs on one problem as IOHprofiler files, in a subfolder for each algorithm.

    Call it once for each problem and dimension, with the same folder. Writing the same ones again
    replaces them. A run's rows are its first evaluation, its recorded gains and its last
    evaluation. Where no value is known, as before a thinned history starts, the row holds the worst
    one: infinity.

    Args:
        folder: Made if it is missing. The readers take any JSON file in it for an index.
        results: Each algorithm's name and result.
        function_id: The number, up to 65,535, by which the readers tell problems apart.
        function_name: The problem's name.
    """
    function_id = checks.integer("function_id", function_id, 0, _UINT16_MAX)
    if not isinstance(function_name, str):
        raise TypeError(f"function_name must be a string, not {function_name!r}")
    studied, sign = read_all(results)
    for name, result in results.items():
        checks.integer(f"the dimension of results[{name!r}]", result.x.shape[-1], 1, _UINT16_MAX)
    stem = f"f{function_id}_{_file_name(function_name)}"
    for name, runs in studied.items():
        home = Path(folder) / _file_name(str(name))
        index = home / f"IOHprofiler_{stem}.json"
        points = np.reshape(results[name].x, (len(runs.counts), -1))
        data = f"data_{stem}/IOHprofiler_f{function_id}_DIM{points.shape[1]}.dat"
        earlier = json.loads(index.read_text())["scenarios"] if index.exists() else []
        scenario = _write_data(home, data, runs, points)
        # Names go only where they stay text: iohinspector evaluates "experiment_attributes".
        contents = {
            "version": _FORMAT_VERSION,
            "suite": "jaxdd",
            "function_id": function_id,
            "function_name": function_name,
            "maximization": sign < 0,
            "algorithm": {"name": str(name), "info": ""},
            "attributes": ["evaluations", "raw_y"],
            "scenarios": [*(one for one in earlier if one["path"] != data), scenario],
        }
        index.write_text(json.dumps(contents, allow_nan=False) + "\n")


def _write_data(home: Path, data: str, runs: Runs, points: np.ndarray) -> dict[str, Any]:
    """Write the data file, and return the index's entry for it. `points` is [r, n]."""
    lines, summaries = [], []
    for counts, losses, x in zip(runs.counts, runs.losses, points, strict=True):
        rows = _rows(counts, losses)
        lines.append("evaluations raw_y")
        lines.extend(f"{count} {runs.sign * loss!r}" for count, loss in rows.items())
        found = min(rows, key=rows.__getitem__)
        y = runs.sign * np.clip(rows[found], -sys.float_info.max, sys.float_info.max)  # for JSON
        best = {"evals": found, "y": float(y), "x": x.tolist()}
        summaries.append({"instance": 1, "evals": int(counts[-1]), "best": best})
    (home / data).parent.mkdir(parents=True, exist_ok=True)
    (home / data).write_text("\n".join(lines) + "\n")
    return {"dimension": points.shape[1], "path": data, "runs": summaries}


def _rows(counts: np.ndarray, losses: np.ndarray) -> dict[int, float]:
    """One run's losses by count. The readers split runs at count 1, so it must be there once."""
    kept = losses < np.append(np.inf, losses[:-1])
    kept[-1] = True
    return {1: np.inf} | dict(zip(counts[kept].tolist(), losses[kept].tolist(), strict=True))


def _file_name(name: str) -> str:
    """A harmless part of a path that no other name shares, even where case does not count."""
    plain = re.sub(r"[^a-z0-9-]+", "-", name.lower())[:60]
    if plain and plain == name:
        return name
    return f"{plain.strip('-')}_{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"
