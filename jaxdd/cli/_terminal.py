"""How commands write: results to stdout, progress to stderr."""

import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from rich import box, progress
from rich.console import Console
from rich.table import Table


def console(*, stderr: bool = False) -> Console:
    """A console on which text stays text, and what the terminal cannot encode is escaped."""
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


class Terminal:
    """Where a command writes. Make it before the working folder changes."""

    def __init__(self, *, stderr: bool = False) -> None:
        self.console, self._here = console(stderr=stderr), Path.cwd()

    def say(self, *lines: str, style: str | None = None) -> None:
        self.console.print("\n".join(map(plain, lines)), style=style, soft_wrap=True)

    def show(self, drawn: Table) -> None:
        if not self.console.is_terminal:
            self.console.width = 10_000  # a log has no edge at which to break a name
        self.console.print(drawn)

    def short(self, path: Path) -> Path:
        """An absolute path, as seen from the folder in which the command was given."""
        return path.relative_to(self._here) if path.is_relative_to(self._here) else path


def plain(text: object) -> str:
    """Users' text on one line, and with nothing that a terminal would obey."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in str(text)
    )


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def progress_bars() -> progress.Progress:
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console(stderr=True),
        refresh_per_second=4,
    )


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """A name and then figures in each row. On a narrow screen cells wrap, and lose no digit."""
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, title in enumerate(header):
        drawn.add_column(plain(title), justify="right" if place else "left", overflow="fold")
    for row in rows:
        drawn.add_row(*map(plain, row))
    return drawn
