"""A sweep's folder: `sweep.json` says what it is, and each finished chunk adds a file of runs.

Files appear whole or not at all, and none is changed afterwards.
"""

import io
import json
import os
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

FORMAT = 1
_MANIFEST, _PARTIAL = "sweep.json", ".partial"
_TOLERANCE = 1e-4  # other hardware rounds differently


def resume(folder: Path, manifest: dict[str, Any], writes: bool) -> list[np.ndarray]:
    """The chunks that `folder` holds of this sweep. A new or empty folder is claimed for it."""
    if folder.is_file():
        raise ValueError(f"{folder} is a file, but a checkpoint is a folder")
    names = os.listdir(folder) if folder.exists() else []
    if _MANIFEST in names:
        saved, chunks = read(folder)
        for field, value in json.loads(json.dumps(manifest)).items():
            old = saved.get(field)
            if not (_close(old, value) if field == "probes" else old == value):
                what = "objectives, distances or options" if field == "probes" else field
                raise ValueError(
                    f"{folder} holds another sweep, which differs in its {what}: give another "
                    "checkpoint, or open this one with jaxdd.Sweep.load"
                )
        return chunks
    if any(not name.endswith(_PARTIAL) for name in names):
        raise ValueError(f"{folder} holds other files and no sweep: give a new or empty folder")
    if writes:
        folder.mkdir(parents=True, exist_ok=True)
        _write(folder / _MANIFEST, json.dumps({"format": FORMAT} | manifest).encode())
    return []


def add(folder: Path, runs: np.ndarray) -> None:
    """Save a chunk's records."""
    content = io.BytesIO()
    np.savez_compressed(content, runs=runs)
    _write(folder / f"runs-{runs['run'][0]:08d}.npz", content.getvalue())


def read(folder: Path) -> tuple[dict[str, Any], list[np.ndarray]]:
    """The manifest, and each chunk's records."""
    path = folder / _MANIFEST
    if not path.is_file():
        raise FileNotFoundError(f"{folder} holds no sweep: it has no {_MANIFEST}")
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged, or was not written by jaxdd") from error
    if version != FORMAT:
        raise ValueError(f"{path} has format {version!r}, which needs a later jaxdd")
    return manifest, [_read_chunk(path) for path in sorted(folder.glob("runs-*.npz"))]


def _read_chunk(path: Path) -> np.ndarray:
    try:
        with path.open("rb") as file:
            return np.load(file, allow_pickle=False)["runs"]
    except (ValueError, LookupError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged: delete it, and its runs are made again") from error


def _write(path: Path, content: bytes) -> None:
    partial = path.with_name(uuid.uuid4().hex + _PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _close(saved: Any, given: list[float]) -> bool:
    alike = np.shape(saved) == np.shape(given)
    return alike and np.allclose(saved, given, rtol=_TOLERANCE, atol=0, equal_nan=True)
