"""Resumable experiments. A cell is one unit of work, saved in one file when it is finished.

An experiment names its cells and their settings, and gives one function that computes any of them:

    def compute(progress, *, algorithm, runs):
        return cells.pack(jaxdd.minimize(..., seed=range(runs), progress=progress))

    options = cells.parse(cells.parser("example", __doc__))
    plan = {name: {"algorithm": name, "runs": 11} for name in ("ea", "rls")}
    results = {name: cell.result for name, cell in cells.run(options.out, plan, compute).items()}

A cell of jaxdd's own is tied to the code that made it, and is stale once that has changed. Its
first run is then made again. If that comes out the same but for rounding, the cell is kept; else it
is all computed again. With `--saved` it is shown as it is, under a warning that names its commit.
"""

import argparse
import dataclasses
import functools
import hashlib
import importlib.metadata
import io
import json
import os
import platform
import re
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import rich.progress
from numpy.typing import ArrayLike

import jaxdd
from jaxdd._core.files import write_whole

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = Path(jaxdd.__file__).parent
RESULTS = ROOT / "experiments" / "results"
IMAGES = ROOT / "docs" / "images"
SCRATCH = ROOT / "build" / "quick"

Settings = Mapping[str, Any]
Progress = Callable[[int, int], None]
IsOurs = Callable[[Settings], bool]

keep_stale = False  # set by --saved
_NO_SEARCH = {"catalogs", "checking", "cli", "evaluators", "interop", "report", "sweeps", "testing"}
_AUTO = {"models", "portfolio"}

_ROUNDING = 1e-4
_ABOUT = "about.json"  # the one entry of a file that is not an array of the experiment's
_FIELDS = ("x", "value", "violation", "evaluations", "status", "history", "history_at")


@dataclasses.dataclass(frozen=True)
class Cell:
    """Finished work, and how it came about. The times include compilation."""

    arrays: dict[str, np.ndarray]
    settings: dict[str, Any]
    versions: dict[str, str]
    hardware: str
    wall_seconds: float
    cpu_seconds: float
    code: str = "unknown"  # the `code_digest` that it was made with
    commit: str = "aa32332 or earlier"  # the first cells did not record theirs

    @property
    def result(self) -> jaxdd.Result:
        """The result that `pack` was given, without its diagnostics and state."""
        fields: dict[str, Any] = {name: self.arrays[name] for name in _FIELDS}
        maximize = bool(self.arrays["maximize"])
        return jaxdd.Result(**fields, diagnostics={}, state=None, maximize=maximize)


def pack(result: jaxdd.Result) -> dict[str, np.ndarray]:
    """The arrays from which `Cell.result` rebuilds a result."""
    return {name: np.asarray(getattr(result, name)) for name in (*_FIELDS, "maximize")}


def log_counts(budget: int, points: int = 60) -> list[int]:
    """A thin `history`: at most `points` evaluation counts, evenly spaced on a log axis."""
    return np.unique(np.geomspace(1, budget, points).round().astype(int)).tolist()


def run(
    folder: Path,
    plan: Mapping[str, Settings],
    compute: Callable[..., Mapping[str, ArrayLike]],
    *,
    is_ours: IsOurs = lambda settings: True,
) -> dict[str, Cell]:
    """The cells of `plan`. Those not yet in `folder` are computed, in order, and saved there.

    Args:
        folder: Where each cell lives as NAME.npz.
        plan: Each cell's name and its settings, which must be plain JSON data.
        compute: Called as `compute(progress, **settings)`; returns named arrays.
            `progress(done, total)` moves the cell's bar, and suits `jaxdd.minimize` as it is.
        is_ours: False for the settings of a cell that jaxdd's search has no part in, such as a
            peer's. It stays valid whatever becomes of the code.
    """
    cells = finished(folder, plan, is_ours)  # refuses other settings before any time is spent
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.TimeElapsedColumn())
    with rich.progress.Progress(*columns, refresh_per_second=2) as bars:
        overall = bars.add_task(Path(folder).name, total=len(plan), completed=len(cells))
        for name in [name for name in plan if name not in cells]:
            bar = bars.add_task(name, total=None)

            def progress(done: int, total: int, bar: Any = bar) -> None:
                bars.update(bar, completed=done, total=total)

            cells[name] = _confirmed(_path(folder, name), compute, progress) or _measure(
                compute, progress, plan[name]
            )
            save(_path(folder, name), cells[name])
            bars.remove_task(bar)
            bars.advance(overall)
            bars.console.print(f"{name}: {cells[name].cpu_seconds:.1f} s of CPU time")
    return {name: cells[name] for name in plan}


def finished(
    folder: Path, plan: Mapping[str, Settings], is_ours: IsOurs = lambda settings: True
) -> dict[str, Cell]:
    """The cells of `plan` in `folder` that are not stale. Other settings are an error."""
    cells = {}
    for name, settings in plan.items():
        path, wanted = _path(folder, name), _plain(settings)
        if not path.exists():
            continue
        cells[name] = load(path)
        if (saved := cells[name].settings) != wanted:
            raise ValueError(
                f"{path} was computed with {saved}, not {wanted}: "
                "delete it, or choose another folder with --out"
            )
    stale = [
        name
        for name, cell in cells.items()
        if is_ours(plan[name]) and cell.code != code_digest(plan[name])
    ]
    if stale:
        commits = ", ".join(sorted({cells[name].commit for name in stale}))
        fate = "They are shown as saved" if keep_stale else "They are stale (see --saved)"
        print(f"{len(stale)} cells in {Path(folder).name} are of other code ({commits}). {fate}.")
    return {name: cell for name, cell in cells.items() if keep_stale or name not in stale}


def code_digest(settings: Settings) -> str:
    """Of the source that decides a search. That of `auto` counts only for cells that may use it."""
    names = set(jaxdd.algorithms.NAMES) - {"auto"}
    other = any(isinstance(value, str) and value in names for value in settings.values())
    return _digest(PACKAGE, with_auto=not other)


@functools.cache
def _digest(package: Path, with_auto: bool) -> str:
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        parts = {part.removesuffix(".py") for part in path.relative_to(package).parts}
        if not parts & _NO_SEARCH and (with_auto or not parts & _AUTO):
            digest.update(_bare(path.read_text(encoding="utf-8")).encode())
    return digest.hexdigest()[:16]


def _bare(source: str) -> str:
    """The code without its docstrings, comments and spaces, alike in every release of Python."""
    return re.sub(r'""".*?"""|(?:^|(?<=  ))#[^\n]*|\s', "", source, flags=re.DOTALL | re.MULTILINE)


def _commit() -> str:
    try:
        described = ["git", "describe", "--always", "--dirty"]
        return subprocess.check_output(
            described, cwd=PACKAGE, text=True, stderr=subprocess.DEVNULL
        ).strip()
    except (OSError, subprocess.CalledProcessError):
        return "an unknown commit"


def save(path: Path, cell: Cell) -> None:
    """Write a cell so that a kill leaves either all of it or none."""
    about = {name: value for name, value in vars(cell).items() if name != "arrays"}
    entries: dict[str, Any] = {**cell.arrays, _ABOUT: json.dumps(about).encode()}
    content = io.BytesIO()
    np.savez_compressed(content, **entries)
    write_whole(path, content.getvalue())


def load(path: Path) -> Cell:
    """Read a saved cell."""
    with np.load(path) as file:
        arrays = dict(file)
    about = json.loads(arrays.pop(_ABOUT).item())
    return Cell(arrays, **about)


def cost(cells: Iterable[Cell]) -> str:
    """A sentence on the time that cells took, and on what."""
    cells = list(cells)
    minutes = sum(cell.cpu_seconds for cell in cells) / 60
    machines = sorted({f"{cell.hardware}, jax {cell.versions['jax']}" for cell in cells})
    return f"{len(cells)} cells took {minutes:.1f} minutes of CPU time on {'; '.join(machines)}."


def parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """The flags that all experiments share. Add your own, then call `parse`."""
    flags = argparse.ArgumentParser(
        f"python -m experiments.{name}",
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    flags.add_argument("--quick", action="store_true", help="a tiny version, in a scratch folder")
    flags.add_argument("--out", type=Path, help="a folder for the cells and figures of a new run")
    flags.add_argument("--saved", action="store_true", help="show cells of other code as they are")
    flags.set_defaults(name=name)
    return flags


def parse(flags: argparse.ArgumentParser, argv: Sequence[str] | None = None) -> argparse.Namespace:
    """The options, with `out` as the cells' folder and `images` as the figures'.

    Only a run with neither `--quick` nor `--out` writes to the published folders.
    """
    global keep_stale
    options = flags.parse_args(argv)
    keep_stale = options.saved
    if options.quick:
        options.out = options.out or SCRATCH / options.name
        if any(options.out.resolve().is_relative_to(kept) for kept in (RESULTS, IMAGES)):
            flags.error("--quick does not write among the published results: choose another --out")
    options.images = options.out or IMAGES
    options.out = options.out or RESULTS / options.name
    return options


def hardware() -> str:
    """The processor or accelerator, and how many of its cores this process may use."""
    if jax.default_backend() != "cpu":
        return f"{jax.device_count()} × {jax.devices()[0].device_kind}"
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{model[1] if model else platform.machine()}, {cores} core{'s' * (cores != 1)}"


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that results depend on."""
    found = {"python": platform.python_version()}
    for package in ("jaxdd", "jax", "jaxlib", "numpy", "scipy", "optax"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _confirmed(path: Path, compute: Callable[..., Any], progress: Progress) -> Cell | None:
    """The stale cell at `path`, marked as current, if the code repeats its first run."""
    if not path.exists() or (cell := load(path)).settings.get("runs", 1) == 1:
        return None
    first = compute(progress, **cell.settings | {"runs": 1})
    if first.keys() != cell.arrays.keys():
        return None
    for name, saved in cell.arrays.items():
        again = np.asarray(first[name])
        if not _alike(saved[: len(again)] if again.ndim else saved, again):
            return None
    return dataclasses.replace(cell, code=code_digest(cell.settings), commit=_commit())


def _alike(saved: np.ndarray, again: np.ndarray) -> bool:
    """Points and counts must be equal. Values may differ as much as two processors round."""
    if saved.shape == again.shape and saved.dtype.kind == again.dtype.kind == "f":
        return np.allclose(saved, again, rtol=_ROUNDING, atol=0, equal_nan=True)
    return np.array_equal(saved, again)


def _measure(compute: Callable[..., Any], progress: Progress, settings: Settings) -> Cell:
    wall, cpu = time.perf_counter(), time.process_time()
    arrays = {name: np.asarray(array) for name, array in compute(progress, **settings).items()}
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    for name, array in arrays.items():
        if array.dtype.hasobject:  # it would be pickled, and `load` refuses pickles
            raise TypeError(f"compute must return arrays of numbers or text, unlike {name!r}")
    return Cell(
        arrays,
        _plain(settings),
        versions(),
        hardware(),
        wall,
        cpu,
        code_digest(settings),
        _commit(),
    )


def _plain(settings: Settings) -> dict[str, Any]:
    """Settings as they read back from a file, where tuples have become lists."""
    return json.loads(json.dumps(dict(settings), allow_nan=False))


def _path(folder: Path, name: str) -> Path:
    if not re.fullmatch(r"\w[\w.+=-]*", name):
        raise ValueError(f"a cell's name may hold letters, digits and _.+=- only, not {name!r}")
    return Path(folder) / f"{name}.npz"
