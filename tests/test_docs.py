"""The README and the manual say what the code does."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd.algorithms._named import FACTORIES

ROOT = Path(__file__).parents[1]
README, MANUAL = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))


BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def runs(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return any(language in ("python", "console") for language, _, _ in blocks)


@pytest.mark.parametrize(
    "page",
    [README, *(pytest.param(page, marks=pytest.mark.slow) for page in filter(runs, MANUAL))],
    ids=lambda page: page.stem.lower(),
)
def test_examples_run(page, tmp_path, monkeypatch):
    """A block with a title is saved under it. Others run, if they are Python or a console's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    # The manual takes the usual imports for granted. The README's example stands alone.
    namespace = {} if page == README else {"jax": jax, "jnp": jnp, "np": np, "jaxdd": jaxdd}
    text = page.read_text(encoding="utf-8")
    assert runs(page)
    for block in BLOCK.finditer(text):
        language, title, source = block.groups()
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(source, encoding="utf-8")
        elif language == "python":  # padded, so that a traceback gives its line in the page
            exec(
                compile("\n" * text.count("\n", 0, block.start(3)) + source, page, "exec"),
                namespace,
            )
        elif language == "console":
            for command in re.findall(r"^\$ (.*)", source, re.MULTILINE):
                subprocess.run(command, shell=True, check=True)


@pytest.mark.parametrize("page", [README, *MANUAL], ids=lambda page: page.stem.lower())
def test_links_lead_somewhere(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.+)", BLOCK.sub("", path.read_text("utf-8")), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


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
