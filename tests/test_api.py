"""The API reference is current, and leaves out no public name, argument or attribute."""

import ast
import dataclasses
import inspect
import re
import textwrap

import pytest
from markdown_it import MarkdownIt

from docs import make_api

TOP = [entry for _, found in make_api.entries().values() for entry in found]
ENTRIES = {entry.name: entry for top in TOP for entry in (top, *top.members)}
CLASSES = [entry for entry in TOP if inspect.isclass(entry.value)]


def undocumented_arguments(entry):
    """Those that are not common, not listed, and not spoken of outside of the example."""
    if twin := re.search(r"(?:twin|arguments are those) of `(\w+)`", entry.doc):
        sibling = ENTRIES[f"{entry.name.rpartition('.')[0]}.{twin[1]}"]
        entry = dataclasses.replace(entry, doc=sibling.doc)
    listed = entry.described("Args")
    words = listed or re.findall(r"\w+", entry.doc.partition("Example")[0])
    return [name for name in entry.signature.parameters if name not in {*words, *make_api.COMMON}]


def attributes(cls):
    """Its fields, and what its methods assign to `self`."""
    source = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    assigned = {
        node.attr
        for node in ast.walk(source)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }
    return {name for name in assigned | set(inspect.get_annotations(cls)) if name[0] != "_"}


def test_the_page_is_current():
    current = make_api.PAGE.read_text(encoding="utf-8") == make_api.render()
    assert current, "run python docs/make_api.py"


def test_every_name_has_a_docstring():
    assert [name for name, entry in ENTRIES.items() if not entry.doc] == []


def test_every_argument_is_documented():
    called = [entry for entry in ENTRIES.values() if entry.signature]
    assert {e.name: missing for e in called if (missing := undocumented_arguments(e))} == {}


def test_every_documented_argument_exists():
    for entry in ENTRIES.values():
        if listed := entry.described("Args"):
            assert set(listed) <= set(entry.signature.parameters), entry.name


def test_every_attribute_is_documented_or_declared_internal():
    partial = {path.rpartition(".")[2] for path, some in make_api.RETURNED.items() if some}
    missing = {}
    for entry in (entry for entry in CLASSES if entry.name not in partial):
        hidden = make_api.INTERNAL.get(entry.value.__name__, ())
        known = {*entry.described("Attributes"), *entry.described("Args"), *hidden}
        if names := attributes(entry.value) - known:
            missing[entry.name] = sorted(names)
    assert missing == {}


def test_the_page_renders_as_it_is_meant_to():
    page = make_api.render()
    html = MarkdownIt("commonmark").enable("table").render(page)
    assert html.count("<table>") == len(re.findall(r"^\| --- ", page, re.MULTILINE))
    assert html.count("language-pycon") == sum(">>>" in entry.doc for entry in ENTRIES.values())
    assert "<em>" not in html
    assert " at 0x" not in page
    assert re.findall(r"^\w+:\n    .*", page, re.MULTILINE) == []  # a section it does not know
    headings = re.findall(r"^#+ (.*)", page.lower(), re.MULTILINE)
    assert len(set(headings)) == len(headings)


def sample(count, *, rate=0.5, forgotten=None):
    """Take a | b, times *two*.

    Args:
        count: How many, which takes
            two lines.
        rate: |p| < 1.

    Returns:
        A number.

    Example:
        >>> 2 * 3
        6
    """


@pytest.fixture
def entry():
    return make_api._entry("tools.sample", sample, None)


def test_a_docstring_becomes_markdown(entry):
    assert list(filter(None, make_api._render(entry, "###", []))) == [
        "### tools.sample",
        "```py\ntools.sample(count, *, rate=0.5, forgotten=None)\n```",
        r"Take a | b, times \*two\*.",
        "| Argument | Meaning |\n| --- | --- |\n| `count` | How many, which takes two lines. |\n"
        r"| `rate` | \|p\| \< 1. |",
        "**Returns:** A number.",
        "```pycon\n>>> 2 * 3\n6\n```",
    ]


def test_a_forgotten_argument_is_noticed(entry):
    assert undocumented_arguments(entry) == ["forgotten"]
