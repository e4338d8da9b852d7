"""A problem file's command, in words that mean the same in any folder."""

import os
import shutil
import sys
from pathlib import Path

from jaxdd.cli.problem_file._toml import Section, show
from jaxdd.evaluators import OWN_FILES

_SCRIPTS = (".py", ".sh", ".r", ".jl", ".pl", ".js", ".jar")


def read_command(top: Section) -> tuple[tuple[str, ...], list[Path]]:
    """The words to run, and the user's files among them."""
    if isinstance(line := top.values["command"], str):
        words = show(line.split() or ["program"])
        raise top.error("command", f"must be a list, since no shell reads it: command = {words}")
    name, *arguments = top.texts("command")
    if any("\0" in word for word in arguments):
        raise top.error("command", "holds a null character")
    program = _find_program(top, name)
    files = [program] if program.is_relative_to(top.folder) and name != "python" else []
    for place, word in enumerate(arguments):
        is_script = place == 0 and word.lower().endswith(_SCRIPTS) and not word.startswith("-")
        # Results that were left from a trial by hand must not be shared by all evaluations.
        if os.path.normpath(word) in OWN_FILES or not (word.isprintable() or is_script):
            continue
        path = top.locate("command", word)
        if os.path.isfile(path):
            files.append(path)
        elif is_script:
            raise top.error("command", f"there is no file {path}")
        elif not (os.path.isdir(path) and word.strip("/\\") and {"/", "\\"} & set(word)):
            continue
        arguments[place] = str(path)
    return (str(program), *arguments), files


def _find_program(top: Section, name: str) -> Path:
    if name == "python":  # whether or not its environment was activated
        return Path(sys.executable)
    beside = top.locate("command", name)
    if found := shutil.which(beside) or (not os.path.dirname(name) and shutil.which(name)):
        return Path(found).absolute()
    if os.path.isfile(beside):
        cure = 'make it so, or put its interpreter first, as in ["python", "simulate.py"]'
        raise top.error("command", f"{beside} is not executable: {cure}")
    hint = ". Give each word its own quotes" * (" " in name)
    raise top.error("command", f"there is no program {show(name)} in {top.folder} or on PATH{hint}")
