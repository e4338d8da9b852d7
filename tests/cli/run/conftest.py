import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from jaxdd.cli._run import _history, _saving


@pytest.fixture(autouse=True)
def _plain_terminal_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path("job").mkdir()


@pytest.fixture
def _no_picture(monkeypatch):
    monkeypatch.setattr(_history, "draw", lambda *details: Figure((0.1, 0.1)))
    monkeypatch.setattr(_saving, "write_page", lambda *details: None)
