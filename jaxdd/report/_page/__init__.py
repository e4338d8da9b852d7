"""One self-contained HTML page about a search. docs/report.md explains what it shows."""

from pathlib import Path

from jaxdd._core.files import write_whole
from jaxdd.report._page._study import Study as Study


def write_page(path: Path, study: Study) -> None:
    """Whole or not at all, so that a failure leaves an earlier page as it was."""
    from jaxdd.report._page._render import render  # which loads matplotlib

    write_whole(path, render(study).encode())
