"""What importing jaxdd costs, and which way its own imports run."""

import ast
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import jaxdd

PACKAGE = Path(jaxdd.__file__).parent

# A module may import from its own layer and from earlier ones.
LAYERS = [
    *("_core", "goals", "evaluators", "catalogs", "space", "slots", "functions", "distances"),
    *("steps", "solvers", "calibration", "mutations", "crossovers"),
    *("models", "schemes", "algorithms", "problems", "drivers", "sweeps", "host", "checking"),
    *("optimize", "report", "testing", "__init__", "interop", "cli", "__main__"),
]
PARTS = {part.name for part in pkgutil.iter_modules([str(PACKAGE)])} | {"__init__"}


def layer(name):
    """The rank of `jaxdd.<name>`. What is no module comes from `jaxdd/__init__.py`."""
    return LAYERS.index(name if name in PARTS else "__init__")


def imports(path):
    """The dotted names that a file imports, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in PACKAGE.rglob("*.py"):
        own = layer(path.relative_to(PACKAGE).with_suffix("").parts[0])
        for name in imports(path):
            top, part, *_ = f"{name}.".split(".")
            assert top != "jaxdd" or layer(part) <= own, f"{path} imports {name}"


def test_a_package_uses_only_what_another_exports():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts[0]
        for name in imports(path):
            top, part, *rest = f"{name}.".split(".")
            private = any(word.startswith("_") for word in rest)
            assert top != "jaxdd" or part == own or not private, f"{path} imports {name}"


def test_the_architecture_page_lists_the_layers_in_order():
    page = (PACKAGE.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("## Layers")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert listed == [name for name in LAYERS if name in PARTS - {"__main__"}]


def test_the_public_names_load_no_heavy_library_and_make_no_array():
    # A name may be first used under `jit`, where an array made at import would be a tracer.
    # JAX refuses the new device count once any array exists.
    script = (
        "import sys, jax; from jaxdd import *;"
        "jax.config.update('jax_num_cpu_devices', 3); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=PACKAGE.parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    loaded = set(done.stdout.split())
    assert "jaxdd.problems" in loaded
    assert not loaded & {"matplotlib", "jinja2", "rich", "pandas", "optuna"}


def test_type_checkers_see_the_names_that_programs_get():
    declared = [name for name in imports(PACKAGE / "__init__.py") if name.startswith("jaxdd.")]
    assert sorted(name.rpartition(".")[2] for name in declared) == sorted(jaxdd.__all__)
    for home, _, name in (dotted.rpartition(".") for dotted in declared):
        assert getattr(jaxdd, name) is getattr(importlib.import_module(home), name)
    assert set(jaxdd.__all__) <= set(dir(jaxdd))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'minimise'"):
        jaxdd.minimise  # noqa: B018
