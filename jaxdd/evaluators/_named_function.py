"""A Python function that a problem file names, as "model.py:cost" or "package.module:cost"."""

import dataclasses
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any


@dataclasses.dataclass(frozen=True)
class NamedFunction:
    """Calls the function. It pickles as its address, so each worker imports it for itself.

    Attributes:
        source: A file, or the name of a module.
        folder: Where else to look for that module.
    """

    source: Path | str
    name: str
    folder: Path

    def __call__(self, *arguments: Any) -> Any:
        return _load(self)(*arguments)

    @property
    def file(self) -> Path | None:
        file = getattr(_import(self.source, self.folder), "__file__", None)
        return Path(file) if file else None


def find_function(source: Path | str, name: str, folder: Path, arguments: int) -> NamedFunction:
    """Import the function now, and raise a ValueError if it cannot take so many points."""
    function = NamedFunction(source, name, folder)
    found = _load(function)
    try:
        inspect.signature(found).bind(*range(arguments))
    except ValueError:  # compiled functions may have no signature
        pass
    except TypeError as error:
        points = "one argument, a dict" if arguments == 1 else "two arguments, each a dict"
        raise ValueError(f"{name} must take {points} of items by slot: {error}") from error
    return function


def describe_error(error: BaseException) -> str:
    """An error in users' code on one line, with the place where it was raised."""
    frames = traceback.extract_tb(error.__traceback__)
    own = (str(Path(__file__).parents[1]), "<", str(Path(importlib.__file__).parent))
    theirs = [frame for frame in frames if not frame.filename.startswith(own)]
    place = f" ({Path(theirs[0].filename).name}, line {theirs[0].lineno})" if theirs else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


@functools.cache
def _import(source: Path | str, folder: Path) -> ModuleType:
    if isinstance(source, Path) and not source.is_file():
        raise ValueError(f"there is no file {source}")
    # Last on the path, so that a file called select.py or random.py cannot break a worker.
    if (home := str(source.parent if isinstance(source, Path) else folder)) not in sys.path:
        sys.path.append(home)
    try:
        if isinstance(source, Path):
            return _import_file(source.resolve())
        return importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"importing {Path(source).name} raised {describe_error(error)}") from error


@functools.cache
def _load(function: NamedFunction) -> Callable[..., Any]:
    module = _import(function.source, function.folder)
    found = getattr(module, function.name, None)
    if not callable(found):
        defined = [
            name
            for name, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == module.__name__
        ]
        offer = f". It has: {', '.join(defined)}" if defined else ""
        raise ValueError(f"{Path(function.source).name} has no function {function.name!r}{offer}")
    return found


def _import_file(path: Path) -> ModuleType:
    """Import a file once: under its own name, unless that means another module."""
    try:
        usual = importlib.util.find_spec(path.stem) if path.stem.isidentifier() else None
    except ValueError:  # a loaded module of that name has no spec
        usual = None
    if usual and usual.origin and Path(usual.origin).resolve() == path:
        return importlib.import_module(path.stem)
    name = f"_jaxdd_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
