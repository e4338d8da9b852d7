"""A run's output folder, and whether its earlier results still hold."""

import contextlib
import hashlib
import itertools
import json
import os
import sys
from pathlib import Path

from jaxdd._core.files import write_whole
from jaxdd.cli._flags import CommandError, cannot_write
from jaxdd.cli.problem_file._problem import ProblemFile
from jaxdd.host import Evaluated, Journal, LineFile
from jaxdd.space import Plain

JOURNAL, SOURCES, EVALUATIONS = "journal.jsonl", "sources.json", "evaluations"
BEST, HISTORY, PICTURE = "best.json", "history.csv", "convergence.png"
REPORT = "report.html"

_VERSION = 1
_HASHED = 2**26  # bytes; of a larger file, only so many at its start count, and its size


def set_aside(output: Path) -> Path | None:
    """Move an earlier run into a new folder within `output`, unless it is still running."""
    if not (output / JOURNAL).exists():
        return None
    LineFile(output / JOURNAL).close()
    folders = (output / f"earlier-{number}" for number in itertools.count(1))
    shelf = next(folder for folder in folders if not os.path.lexists(folder))
    shelf.mkdir()
    # The journal goes first: left behind by a kill, it would lack the record of its sources.
    for name in (JOURNAL, SOURCES, EVALUATIONS, BEST, HISTORY, PICTURE, REPORT):
        if (output / name).exists():
            (output / name).rename(shelf / name)
    return shelf


def check_earlier(output: Path, problem: ProblemFile, sources: dict[str, str], keep: bool) -> None:
    """Refuse a journal of another problem, or of one that may since have changed."""
    if not (output / JOURNAL).exists():
        return
    fresh = "--fresh sets the earlier results aside and starts again"
    try:
        journal = Journal(output / JOURNAL, problem.space, problem.maximize, problem.goals)
    except ValueError as error:
        raise CommandError(f"{error}. {fresh}") from error
    with contextlib.closing(journal):
        before, past, space = _recorded(output), journal.past, problem.space
        changed = [name for name, digest in sources.items() if before.get(name, digest) != digest]
        for slot in journal.changed[:1]:
            changed += ["the items of " * isinstance(space.slots[slot], Plain) + space.label(slot)]
        valued = any(isinstance(one, Evaluated) and not one.reading.failed for one in past.events)
        if changed and (valued or past.gone) and not keep:
            raise CommandError(
                f"{' and '.join(changed)} changed since the last run, so its values may no longer "
                f"hold. Choose: {fresh}, and --keep goes on from them"
            )
        if journal.changed:
            journal.accept_changes()


def fingerprints(problem: ProblemFile) -> dict[str, str]:
    """Digests of what gives the values. They survive a move of the problem's whole folder."""
    folder, simulator = f"{problem.file.parent}{os.sep}", problem.simulator
    if isinstance(simulator, tuple):
        program = "python" if simulator[0] == sys.executable else Path(simulator[0]).name
        words = [program, *simulator[1:]]
    else:
        assert simulator is not None
        words = [str(simulator.source), simulator.name]
    digests = {
        "the objective": _digest(json.dumps([word.removeprefix(folder) for word in words]).encode())
    }
    for path in problem.sources:
        with open(path, "rb") as file:
            content = file.read(_HASHED) + str(path.stat().st_size).encode()
        digests[str(path).removeprefix(folder)] = _digest(content)
    return digests


def journal_name(problem: ProblemFile) -> str:
    """A name that changes with all that would put a journal's results in doubt."""
    space = problem.space
    kind = fingerprints(problem), space.names, space.distinct, space.unordered, problem.maximize
    kind += (problem.goals.stated(),) if problem.goals else ()  # type: ignore[assignment]
    return f"journal-{_digest(json.dumps(kind).encode())}.jsonl"


def record(output: Path, sources: dict[str, str]) -> None:
    content = json.dumps({"version": _VERSION, "sources": sources}, indent=2) + "\n"
    try:
        write_whole(output / SOURCES, content.encode())
    except OSError as error:
        raise CommandError(cannot_write(output / SOURCES, error)) from error


def _recorded(output: Path) -> dict[str, str]:
    """Nothing is known of a journal that was begun from Python."""
    try:
        return dict(json.loads((output / SOURCES).read_bytes())["sources"])
    except FileNotFoundError:
        return {}
    except (ValueError, LookupError, TypeError) as error:
        raise CommandError(f"{output / SOURCES} is damaged: delete it to go on") from error


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
