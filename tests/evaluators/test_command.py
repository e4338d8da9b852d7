import contextlib
import errno
import json
import math
import os
import subprocess
import sys
import types

import pytest

from jaxdd import on_host
from jaxdd.evaluators import _output
from jaxdd.evaluators._command import Command, CommandFailure
from jaxdd.evaluators._output import GAP, KEPT, _until
from jaxdd.evaluators._reading import WorldFailure
from tests.host.processes import evaluate_all, wait_until

POINT = {"part": "=1+1", "a b; c": "$(touch x) `y` <b> 'Köln\"", "size": 0.3, "on": True}


def script(source, root, *arguments):
    return Command((sys.executable, "-S", "-c", f"import os, sys\n{source}", *arguments), root)


def printing(output, root):
    data = output.encode() if isinstance(output, str) else output
    return script(f"sys.stdout.buffer.write({data!r})", root)


def test_the_point_and_the_arguments_arrive_as_they_are(tmp_path):
    words = ["a b; touch x", "$HOME", "*", ">", "out"]
    source = "open('seen', 'w').write(repr([sys.stdin.read(), sys.argv[1:]])); print(1)"
    command = script(source, tmp_path, *words)
    assert command(POINT)[:2] == (1, 0)
    folder = command.folder(POINT) / "1"
    text = (folder / "point.json").read_text()
    assert json.loads(text) == POINT
    assert (folder / "seen").read_text() == repr([text, words])
    assert set(os.listdir(folder)) == {"point.json", "stdout.txt", "stderr.txt", "seen"}


def test_every_attempt_has_an_empty_folder_of_its_own(tmp_path):
    command = script("print(len(os.listdir())); open('left', 'w')", tmp_path)
    assert [command(point)[:2] for point in (POINT, POINT, {"part": "../.."})] == [(3, 0)] * 3
    assert len(list(tmp_path.glob("*/*/left"))) == 3


@pytest.mark.parametrize(
    ("output", "answer"),
    [
        ("step\n1\n2\n  -2.5e3 \r\n\r\n", (-2500, 0)),
        (" 0.125D+02\n", (12.5, 0)),
        ("working\r7", (7, 0)),
        ('meshing\n{"value": 3, "violation": 0.5, "mass": 9}\ndone in\n12\n', (3, 0.5)),
        ('{\n "value": 4,\n "parts":\n {"value": 5}\n}\n', (4, 0)),
        ('{"value": 1}\n{"value": 2}\n{"step": 3}\n', (2, 0)),
        ("Größe\r\n8\r\n".encode("utf-16"), (8, 0)),
        ("Größe\n9\n".encode("cp1252"), (9, 0)),
        ('{"value": 1}\n\x1b[2K\x1b[1;32m{"value": 2}\x1b[0m\n', (2, 0)),
    ],
)
def test_answers_as_programs_print_them(output, answer, tmp_path):
    assert printing(output, tmp_path)(POINT)[:2] == answer


def test_an_answer_file_beats_the_output(tmp_path):
    source = """open('answer.json', 'w').write('{"value": 6}'); print(1)"""
    assert script(source, tmp_path)(POINT)[:2] == (6, 0)


def test_a_flood_of_output_blocks_nothing(tmp_path):
    source = "print('x' * 3_000_000, file=sys.stderr); print('y\\n' * 1_500_000); print(5)"
    assert script(source, tmp_path)(POINT)[:2] == (5, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_long_output_keeps_its_beginning_and_its_end(encoding, tmp_path):
    lines = "['first', *map(str, range(700_000)), '{\"value\": 5}']"
    command = script(f"sys.stdout.buffer.write('\\n'.join({lines}).encode({encoding!r}))", tmp_path)
    assert command(POINT)[:2] == (5, 0)
    printed = "\n".join(["first", *map(str, range(700_000)), '{"value": 5}']).encode(encoding)
    head, tail = (command.folder(POINT) / "1" / "stdout.txt").read_bytes().split(GAP)
    assert head == printed[:KEPT]
    assert KEPT <= len(tail) <= 2 * KEPT
    assert printed.endswith(tail)


def test_an_answer_in_the_kept_beginning_never_counts(tmp_path):
    source = """print('{"value": 1}', 'x\\n' * 2_000_000, 'diverged')"""
    with pytest.raises(CommandFailure, match="neither ends with"):
        script(source, tmp_path)(POINT)


def test_the_mark_of_the_end_is_found_however_it_is_split():
    data = b"a\xff\xffm" + b"\xffmark" + b"late"
    for size in range(1, len(data)):
        chunks = (data[start : start + size] for start in range(0, len(data), size))
        pipe = types.SimpleNamespace(read=lambda _, chunks=chunks: next(chunks))
        assert b"".join(_until(b"\xffmark", pipe)) == b"a\xff\xffm"


def test_a_child_that_lingers_is_not_awaited_and_may_go_on_printing(tmp_path):
    go, printed = tmp_path / "go", tmp_path / "printed"
    source = f"""
import time
if os.fork() == 0:
    while not os.path.exists({str(go)!r}):
        time.sleep(0.01)
    print("x" * 200_000, flush=True)
    open({str(printed)!r}, "w")
else:
    print(4)
"""
    try:
        assert script(source, tmp_path)(POINT)[:2] == (4, 0)
    finally:
        go.touch()
    wait_until(printed.exists)


def test_a_program_may_write_the_file_of_its_output_itself(tmp_path):
    assert script("print(3, file=open('stdout.txt', 'w'))", tmp_path)(POINT)[:2] == (3, 0)


def test_a_disk_that_fills_with_output_is_not_the_points_fault(tmp_path, monkeypatch):
    def full(file, chunk):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_output, "_append", full)
    with pytest.raises(WorldFailure, match=r"cannot write in .*No space left"):
        script("print('x' * 500_000); print(1)", tmp_path)(POINT)


@pytest.mark.slow
def test_a_program_that_prints_without_end_fills_no_disk(tmp_path):
    command = script(
        "while True: os.write(1, b'y\\n' * 50_000), os.write(2, bytes(9999))", tmp_path
    )
    (reading,) = evaluate_all(on_host(command, timeout=2), [POINT])
    assert reading.error == "timed out after 2 s"
    assert 2 * KEPT <= sum(path.stat().st_size for path in tmp_path.rglob("std*")) < 7 * KEPT


@pytest.mark.slow
def test_a_doubt_is_logged_once_for_all_workers(tmp_path, caplog, capfd):
    command = printing('{"value": 3}\n12\n', tmp_path)
    readings = evaluate_all(on_host(command, workers=2), [{"n": n} for n in range(6)])
    assert [reading.value for reading in readings] == [3] * 6
    assert ["just a number" in message for message in caplog.messages] == [True]
    assert not capfd.readouterr().err


@pytest.mark.slow
def test_children_print_utf8_whatever_the_locale(tmp_path, monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    command = script("print(chr(963)); print(2)", tmp_path)
    objective = on_host(lambda point: print("σ") or command(point), workers=1)
    assert evaluate_all(objective, [POINT])[0].value == 2
    assert (command.folder(POINT) / "1" / "stdout.txt").read_bytes() == "σ\n2\n".encode()


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("print(1); 1 / 0", "status 1; stderr: ZeroDivisionError: division by zero$"),
        ("print(1, flush=True); os.kill(os.getpid(), 9)", "signal 9"),
        ("", "status 0, but its output neither ends with"),
        ("print(17); print('diverged')", "neither ends with.*stdout: diverged$"),
        ("print('1,5')", "neither ends with"),
        ("""print('{"value": null}')""", '"value" is null, which is not a number'),
        ("""print('{"value": 1, "violation": true}')""", '"violation" is true'),
        ("""print('{"value": 1, "Violations": 3}')""", 'spell it "violation"'),
        ("open('answer.json', 'w'); print(1)", "answer.json neither"),
    ],
)
def test_a_failure_has_its_reason(source, reason, tmp_path):
    with pytest.raises(CommandFailure, match=reason):
        script(source, tmp_path)(POINT)


def test_a_program_that_has_vanished(tmp_path):
    with pytest.raises(WorldFailure, match=r"cannot start .*gone: No such file"):
        Command((str(tmp_path / "gone"),), tmp_path)(POINT)


def test_each_value_is_traced_to_its_own_attempt(tmp_path):
    command = script("n = int(os.path.basename(os.getcwd())); print(n == 3 or n * 10)", tmp_path)
    for _ in range(4):
        with contextlib.suppress(CommandFailure):
            command(POINT)
    found = command.attempts(POINT, [20.0, math.nan, 10.0])
    assert [folder.relative_to(command.folder(POINT)).name for folder in found] == ["2", "3", "1"]
    assert command.attempts({"part": "other"}, [1.0]) == [None]


def test_a_folder_that_cannot_be_made_is_no_fault_of_the_design(tmp_path):
    (tmp_path / "root").touch()
    with pytest.raises(WorldFailure, match=r"cannot write in .*root.*: Not a directory"):
        printing("1", tmp_path / "root")(POINT)


def test_what_workers_import_loads_no_jax():
    modules = "jaxdd.evaluators"
    source = f"import sys, {modules}; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", source]).returncode == 0
