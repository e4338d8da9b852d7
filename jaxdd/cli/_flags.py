"""Checks of what the user typed, made before any work starts."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

_PICTURES = (".png", ".svg", ".pdf")


class CommandError(Exception):
    """A fault that the user can mend. It is shown as one line, without a traceback."""


def count(most: int) -> Callable[[str], int]:
    """A flag's type: a whole number from 1 to `most`."""

    def read(text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            number = 0
        if not 1 <= number <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {most:,}")
        return number

    return read


def picture_path(text: str) -> Path:
    """A flag's type: a file to which a picture can be saved. It is left as it was."""
    path = Path(os.path.expanduser(text))
    if path.suffix.lower() not in _PICTURES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_PICTURES)}")
    existed = os.path.lexists(path)
    try:
        path.open("ab").close()  # only trying tells: permission bits miss a read-only disk
    except OSError as error:
        raise argparse.ArgumentTypeError(cannot_write(path, error)) from error
    if not existed:
        path.unlink()
    return path


def cannot_write(path: Path, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror or error}"
