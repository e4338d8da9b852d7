import importlib.metadata
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import jaxdd
from jaxdd.cli import main

ROOT = Path(__file__).parents[2]


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"jaxdd {jaxdd.__version__}\n"


@pytest.mark.parametrize("words", [[], ["dem"]])
def test_a_missing_or_unknown_command_gets_the_usage(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert "{demo" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--help"], ["demo", "--help"]])
def test_help_waits_for_no_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "jaxdd", *words]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Place depots" in done.stdout
    assert "jaxdd.cli" in loaded
    assert not loaded & {"jax", "numpy", "matplotlib", "rich"}


def test_the_installed_script_is_main():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert importlib.metadata.EntryPoint("jaxdd", project["scripts"]["jaxdd"], "").load() is main
