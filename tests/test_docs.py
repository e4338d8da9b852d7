"""The README and the manual say what the code does."""

import inspect
import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd.algorithms._named import FACTORIES

ROOT = Path(__file__).parents[1]
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


def examples(page):
    """Each Python block, padded so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, block.start(1)) + block[1]
        for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    ]


@pytest.mark.parametrize(
    "page", [README, *filter(examples, MANUAL)], ids=lambda page: page.stem.lower()
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The manual takes the usual imports for granted. The README's example stands alone.
    namespace = {} if page == README else {"jax": jax, "jnp": jnp, "np": np, "jaxdd": jaxdd}
    assert examples(page)
    for source in examples(page):
        exec(compile(source, page, "exec"), namespace)


def test_the_readme_links_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)\)", README.read_text(encoding="utf-8"))
    assert {page.name for page in MANUAL} <= set(linked)


@pytest.mark.parametrize("name", [name for name in FACTORIES if name != "auto"])
def test_the_table_of_algorithms_lists_their_options(name):
    text = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    (cell,) = re.findall(rf"^\| `{name}` \|.*\|(.*)\|$", text, re.MULTILINE)
    common = {"space", "distance", "offspring", "feasible"}
    options = set(inspect.signature(FACTORIES[name]).parameters)
    assert options == common | set(re.findall(r"`(\w+)", cell))
