"""The examples in the package's docstrings run, and print what they show."""

import ast
import doctest
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd

pytestmark = pytest.mark.slow


def examples():
    scope, package = {"jaxdd": jaxdd, "jax": jax, "jnp": jnp, "np": np}, Path(jaxdd.__file__).parent
    for path in sorted(package.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if documented and ">>>" in (text := ast.get_docstring(node) or ""):
                name = f"{path.relative_to(package)}:{getattr(node, 'name', '')}"
                line = node.body[0].lineno - 1
                yield doctest.DocTestParser().get_doctest(text, scope, name, str(path), line)


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
