"""A sweep's folder: `sweep.json` says what it is, and each finished chunk adds a file of runs.

Files appear whole or not at all, and none is changed afterwards.
"""

import io
import json
import os
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from jaxdd._core.files import PARTIAL, write_whole

FORMATS = (1, 2)
_SINCE_2 = ("trace", "aux", "algorithms", "goals")  # without these keys, a sweep is written as 1
_MANIFEST = "sweep.json"
_MEASURED = {
    "probes": "objectives, distances or options",
    "algorithms": "algorithms or their parts",
}
_NUMBER = "$number"
_TOLERANCE = 1e-4  # other hardware rounds differently


def resume(folder: Path, manifest: dict[str, Any], writes: bool) -> list[np.ndarray]:
    """The chunks that `folder` holds of this sweep. A new or empty folder is claimed for it."""
    if folder.is_file():
        raise ValueError(f"{folder} is a file, but a checkpoint is a folder")
    names = os.listdir(folder) if folder.exists() else []
    if _MANIFEST in names:
        saved, chunks = read(folder)
        _check_same(folder, saved, _from_json(_as_json(manifest)))
        return chunks
    if any(not name.endswith(PARTIAL) for name in names):
        raise ValueError(f"{folder} holds other files and no sweep: give a new or empty folder")
    if writes:
        version = 2 if manifest.keys() & _SINCE_2 else 1
        write_whole(folder / _MANIFEST, _as_json({"format": version} | manifest))
    return []


def _check_same(folder: Path, saved: dict[str, Any], given: dict[str, Any]) -> None:
    for field in dict.fromkeys([*given, *_SINCE_2]):
        old, new = saved.get(field), given.get(field)
        if field == "library" or (
            _close(old, new) if isinstance(new, list) and field in _MEASURED else old == new
        ):
            continue
        if field == "algorithms" and old and new and saved.get("library") != given["library"]:
            warnings.warn(
                f"{folder} was begun with another release of jaxdd or JAX, or on other devices, so "
                "there is no telling whether your own algorithms are the same. It is resumed.",
                stacklevel=4,
            )
            continue
        raise ValueError(
            f"{folder} holds another sweep, which differs in its {_MEASURED.get(field, field)}: "
            "give another checkpoint, or open this one with jaxdd.Sweep.load"
        )


def add(folder: Path, runs: np.ndarray) -> None:
    """Save a chunk's records."""
    content = io.BytesIO()
    np.savez_compressed(content, runs=runs)
    write_whole(folder / f"runs-{runs['run'][0]:08d}.npz", content.getvalue())


def read(folder: Path) -> tuple[dict[str, Any], list[np.ndarray]]:
    """The manifest, and each chunk's records."""
    path = folder / _MANIFEST
    if not path.is_file():
        raise FileNotFoundError(f"{folder} holds no sweep: it has no {_MANIFEST}")
    try:
        manifest = _from_json(path.read_bytes())
        version = manifest["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged, or was not written by jaxdd") from error
    if version not in FORMATS:
        raise ValueError(f"{path} has format {version!r}, which needs a later jaxdd")
    return manifest, [_read_chunk(path) for path in sorted(folder.glob("runs-*.npz"))]


def _as_json(manifest: dict[str, Any]) -> bytes:
    """Strict JSON has no NaN and no infinity, so each becomes an object like {"$number": "NaN"}."""
    wrapped = json.loads(json.dumps(manifest), parse_constant=lambda word: {_NUMBER: word})
    return json.dumps(wrapped, allow_nan=False).encode()


def _from_json(content: bytes) -> Any:
    """Earlier releases wrote those numbers bare, which Python reads too."""

    def unwrap(entries: dict[str, Any]) -> Any:
        return float(entries[_NUMBER]) if isinstance(entries.get(_NUMBER), str) else entries

    return json.loads(content, object_hook=unwrap)


def _read_chunk(path: Path) -> np.ndarray:
    try:
        with path.open("rb") as file:
            return np.load(file, allow_pickle=False)["runs"]
    except (ValueError, LookupError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged: delete it, and its runs are made again") from error


def _close(saved: Any, given: Any) -> bool:
    alike = np.shape(saved) == np.shape(given)
    return alike and np.allclose(saved, given, rtol=_TOLERANCE, atol=0, equal_nan=True)
