"""The files that a run makes from its journal, for people and for other programs."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxdd import Evaluation
from jaxdd._core.files import write_whole
from jaxdd.cli._flags import CommandError, cannot_write
from jaxdd.cli._report._page import study_of
from jaxdd.cli._run import _history
from jaxdd.cli._run._folder import BEST, HISTORY, PICTURE, REPORT
from jaxdd.cli._run._report import score
from jaxdd.cli._terminal import Terminal, plain
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.evaluators import describe_error
from jaxdd.host import Campaign, label
from jaxdd.report import write_page


def save_results(
    output: Path,
    problem: ProblemFile,
    evaluations: Sequence[Evaluation],
    best: Evaluation,
    rivals: Sequence[Evaluation],
    front: Sequence[Evaluation] | None,
    folders: dict[Evaluation, Path],
) -> None:
    saved = {"version": 1, **_entry(best), "runners_up": list(map(_entry, rivals))}
    if front is not None:
        saved["front"] = list(map(_entry, front))
    title = plain(f"{problem.file.name}: best {score(best, problem.goals)}")
    within = {one: folder.relative_to(output) for one, folder in folders.items()}
    try:
        write_whole(path := output / BEST, f"{json.dumps(saved, indent=2)}\n".encode())
        _history.draw(evaluations, problem.maximize, title).savefig(path := output / PICTURE)
        path = output / HISTORY  # last, as Excel locks it while it is open
        _history.write_csv(path, problem.space, evaluations, problem.maximize, within.get, front)
    except OSError as error:
        raise CommandError(f"{cannot_write(path, error)}. The journal has all results") from error


def save_page(
    output: Path, problem: ProblemFile, campaign: Campaign[Any], terminal: Terminal
) -> None:
    """It comes after all else is saved, and no fault of its own ends the run."""
    shown = terminal.short(output / REPORT)
    try:
        write_page(output / REPORT, study_of(problem, campaign))
    except Exception as error:
        warnings.warn(
            f"{shown} could not be written ({describe_error(error)}). No result is lost, and "
            "jaxdd report tries again",
            stacklevel=1,
        )
    else:
        terminal.say(f"The report, to open in a browser: {shown}")


def _entry(one: Evaluation) -> dict[str, Any]:
    """A design as best.json has it."""
    entry = {"value": label(one.value), "violation": label(one.violation), "point": one.point}
    named = {"outputs": one.outputs, "margins": one.margins}
    return entry | {key: label(numbers) for key, numbers in named.items() if numbers}
