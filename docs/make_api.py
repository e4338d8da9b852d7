"""Build docs/api.md from the docstrings: python docs/make_api.py"""

import ast
import dataclasses
import enum
import importlib
import inspect
import itertools
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import jaxdd

PAGE = Path(__file__).with_name("api.md")
EXTRAS = ["jaxdd.interop.optuna"]  # public modules that `import jaxdd` does not reach

# Classes that users get but never name, with the members that are promised. None means all.
RETURNED = {
    "jaxdd.checking._verdict.DistanceCheck": None,
    "jaxdd.drivers._front.Front": None,
    "jaxdd.mutations._base.Mutation": ["init", "sample", "update", "refresh"],
    "jaxdd.crossovers._base.Crossover": ["init", "sample"],
    "jaxdd.solvers._base.Solver": ["init", "solve"],
}
RECORDS = {"Batch", "Problem"}  # those that users make too, from their attributes

# The package's own modules use these, which is why they have no underscore.
INTERNAL = {
    "Algorithm": {
        *("begin", "check_start", "check_state", "diagnostics", "learn"),
        *("distance", "feasible", "grid", "name", "scheme"),
    },
    "Goals": {
        *("is_trade_off", "keeping", "lack", "losses", "outcome", "stated"),
        *("columns", "limits", "names", "objectives", "signs"),
    },
    "Space": {"entries", "grid", "is_flat", "items_at", "label", "record", "slots", "spans"},
    "State": {
        *("answer", "archive", "asks", "costly", "cut", "detours", "goals", "noisy"),
        *("opening", "search", "start", "tally", "without_cut"),
    },
}

COMMON = {
    "space": "A [`Space`](#class-jaxddspace).",
    "distance": "A function of two points: see [Distances](distances.md).",
    "x": "A point: int32[n], with an index for each plain slot.",
    "key": "A JAX PRNG key.",
    "state": "What `init`, or the latest call that returns a state, gave.",
}

_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises|Warns|Examples?):\n((?:    .*\n|\n)*)", re.M
)


@dataclasses.dataclass
class Entry:
    """A public thing, under the dotted name by which users reach it."""

    name: str
    value: Any
    doc: str
    members: list["Entry"] = dataclasses.field(default_factory=list)
    is_method: bool = False

    @property
    def title(self) -> str:
        return f"class {self.name}" if inspect.isclass(self.value) else self.name

    @property
    def link(self) -> str:
        return f"[`{self.name.rpartition('.')[2]}`](#{_anchor(self.title)})"

    @property
    def signature(self) -> inspect.Signature | None:
        """None for what users do not call."""
        if inspect.isclass(self.value):
            if "Args:" not in self.doc and self.value.__name__ not in RECORDS:
                return None
        elif not inspect.isfunction(inspect.unwrap(self.value)):
            return None
        whole = inspect.signature(self.value)
        shown = [one for one in whole.parameters.values() if not one.name.startswith("_")]
        return whole.replace(parameters=shown[self.is_method :])

    def described(self, section: str) -> dict[str, str]:
        """The items of its Args or Attributes section."""
        return _items(dict(_SECTION.findall(self.doc + "\n")).get(section, ""))


def entries() -> dict[str, tuple[str, list[Entry]]]:
    """For each heading of the page, its introduction and its entries. Each thing comes once."""
    inside = [getattr(jaxdd, name) for name in jaxdd.__all__]
    modules = [jaxdd, *filter(inspect.ismodule, inside), *map(importlib.import_module, EXTRAS)]
    page, seen = {}, set()
    for module in modules:
        found = []
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            value = getattr(module, name)
            if not inspect.ismodule(value) and id(value) not in seen:
                seen.add(id(value))
                found.append(_entry(f"{module.__name__}.{name}", value, module))
        page[module.__name__] = inspect.getdoc(module) or "", found
    returned = []
    for path, promised in RETURNED.items():
        home, _, name = path.rpartition(".")
        module = importlib.import_module(home)
        returned.append(_entry(name, getattr(module, name), module, promised))
    page["Returned objects"] = "The functions above return these. They need no import.", returned
    return page


def _entry(name: str, value: Any, module: ModuleType, promised: list[str] | None = None) -> Entry:
    if not inspect.isclass(value):
        is_function = inspect.isfunction(inspect.unwrap(value))
        return Entry(name, value, _doc(value) if is_function else _constant_doc(name, module))
    members, hidden = [], INTERNAL.get(value.__name__, ())
    for key, member in vars(value).items():
        if key.startswith("_") or key in hidden or (promised and key not in promised):
            continue
        # A method that another library's base class declares is documented there.
        if not member.__doc__ and any(hasattr(base, key) for base in value.__bases__):
            continue
        label = f"{value.__name__}.{key}"
        if isinstance(member, property):
            members.append(Entry(label, member, _doc(member)))
        elif isinstance(member, staticmethod | classmethod):
            members.append(Entry(label, getattr(value, key), _doc(member.__func__)))
        elif inspect.isfunction(inspect.unwrap(member)):
            members.append(Entry(label, member, _doc(member), is_method=True))
    return Entry(name, value, _doc(value), members)


def _doc(value: Any) -> str:
    """Its own docstring: neither an inherited one, nor one that Python made up."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if inspect.isclass(value) and text.startswith(f"{value.__name__}(") else text


def _constant_doc(name: str, module: ModuleType) -> str:
    """The string that follows its assignment, anywhere in the module's folder."""
    for path in sorted(Path(module.__file__ or "").parent.glob("*.py")):
        for first, second in itertools.pairwise(ast.parse(path.read_text("utf-8")).body):
            assigns = re.match(rf"{name.rpartition('.')[2]}(: .*)? = ", ast.unparse(first))
            if assigns and (text := ast.get_docstring(ast.Module([second], []))):
                return text
    return ""


def _items(body: str) -> dict[str, str]:
    pairs = re.findall(r"^    \**([\w.]+): (.*(?:\n        .*)*)", body, re.M)
    return {name: " ".join(text.split()) for name, text in pairs}


def render() -> str:
    """The whole page."""
    page = entries()
    classes = [e for _, found in page.values() for e in found if inspect.isclass(e.value)]
    blocks = [
        "# API reference",
        "`python docs/make_api.py` builds this page from the docstrings. A name that is not on it "
        "is private. [Algorithms](algorithms.md) has the options of each algorithm. The examples "
        "take `jax`, `jnp`, `np` and `jaxdd` as imported.",
        _table(
            ["Where", "Names"],
            [
                [f"[{heading}](#{_anchor(heading)})", ", ".join(entry.link for entry in found)]
                for heading, (_, found) in page.items()
            ],
        ),
        "Some arguments mean the same everywhere.",
        _table(["Argument", "Meaning"], [[f"`{name}`", text] for name, text in COMMON.items()]),
    ]
    for heading, (introduction, found) in page.items():
        blocks += [f"## {heading}", *_docstring(introduction)]
        for entry in found:
            blocks += _render(entry, "###", classes)
    return "\n\n".join(filter(None, blocks)) + "\n"


def _render(entry: Entry, level: str, classes: list[Entry]) -> Iterator[str]:
    yield f"{level} {entry.title}"
    if signature := entry.signature:
        yield f"```py\n{_call(entry, signature)}\n```"
    elif isinstance(entry.value, tuple):
        yield f"```py\n{textwrap.fill(repr(entry.value), 100, break_on_hyphens=False)}\n```"
    returned = _returned(signature, classes)
    yield from _docstring(entry.doc, f"**Returns** {returned.link}." if returned else "")
    if isinstance(entry.value, enum.EnumType):
        rows = [[f"`{member.name}`", str(member.value), member.message] for member in entry.value]
        yield _table(["Member", "Value", "Message"], rows)
    for member in entry.members:
        yield from _render(member, "####", classes)


def _returned(signature: inspect.Signature | None, classes: list[Entry]) -> Entry | None:
    kind = signature and signature.return_annotation
    names = [base.__name__ for base in kind.__mro__] if inspect.isclass(kind) else [kind]
    return next((entry for entry in classes if entry.value.__name__ in names), None)


def _call(entry: Entry, signature: inspect.Signature) -> str:
    """The call without its annotations, which name private aliases."""
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    text = entry.name + str(inspect.Signature(bare))
    return textwrap.fill(text, 100, subsequent_indent="    ", break_on_hyphens=False)


def _docstring(doc: str, returns: str = "") -> Iterator[str]:
    """Its parts in order. `returns` is put before the example, unless it has such a section."""
    prose, *rest = _SECTION.split(doc + "\n")
    returns = "" if "Returns" in rest[::3] else returns
    yield _escape(prose.strip())
    for title, body, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        if title.startswith("Example"):
            yield from (returns, f"```pycon\n{textwrap.dedent(body).strip()}\n```")
            returns = ""
        elif title in ("Returns", "Yields"):
            yield f"**{title}:** {_escape(' '.join(body.split()))}"
        else:
            column = {"Args": "Argument", "Attributes": "Attribute"}.get(title, title)
            rows = [[f"`{name}`", _escape(text)] for name, text in _items(body).items()]
            yield _table([column, "When" if column == title else "Meaning"], rows)
        yield _escape(after.strip())
    yield returns


def _table(head: list[str], rows: list[list[str]]) -> str:
    lines = [
        [cell.replace("|", r"\|") for cell in row] for row in (head, ["---"] * len(head), *rows)
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escape(text: str) -> str:
    """Outside of code spans, a star or an angle bracket is no markup."""
    return re.sub(r"(`[^`]*`)|[*<]", lambda match: match[1] or "\\" + match[0], text)


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
