"""One self-contained HTML page about a search. docs/report.md explains what it shows."""

import os
from pathlib import Path

from jaxdd.report._page._study import Study as Study


def write_page(path: Path, study: Study) -> None:
    """Whole or not at all, so that a failure leaves an earlier page as it was."""
    from jaxdd.report._page._render import render  # which loads matplotlib

    page, draft = render(study), path.with_name(f".{path.name}.{os.getpid()}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_text(page, encoding="utf-8", newline="\n")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
