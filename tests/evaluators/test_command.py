import json
import os
import subprocess
import sys

import pytest

from jaxdd.evaluators._command import Command, CommandFailure
from jaxdd.evaluators._reading import WorldFailure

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
    assert command(POINT) == (1, 0)
    folder = command.folder(POINT) / "1"
    text = (folder / "point.json").read_text()
    assert json.loads(text) == POINT
    assert (folder / "seen").read_text() == repr([text, words])
    assert set(os.listdir(folder)) == {"point.json", "stdout.txt", "stderr.txt", "seen"}


def test_every_attempt_has_an_empty_folder_of_its_own(tmp_path):
    command = script("print(len(os.listdir())); open('left', 'w')", tmp_path)
    assert [command(point) for point in (POINT, POINT, {"part": "../.."})] == [(3, 0)] * 3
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
    ],
)
def test_answers_as_programs_print_them(output, answer, tmp_path):
    assert printing(output, tmp_path)(POINT) == answer


def test_an_answer_file_beats_the_output(tmp_path):
    source = """open('answer.json', 'w').write('{"value": 6}'); print(1)"""
    assert script(source, tmp_path)(POINT) == (6, 0)


def test_a_flood_of_output_blocks_nothing(tmp_path):
    source = "print('x' * 3_000_000, file=sys.stderr); print('y\\n' * 1_500_000); print(5)"
    assert script(source, tmp_path)(POINT) == (5, 0)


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


def test_a_folder_that_cannot_be_made_is_no_fault_of_the_design(tmp_path):
    (tmp_path / "root").touch()
    with pytest.raises(WorldFailure, match=r"cannot write in .*root.*: Not a directory"):
        printing("1", tmp_path / "root")(POINT)


def test_what_workers_import_loads_no_jax():
    modules = "jaxdd.evaluators"
    source = f"import sys, {modules}; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", source]).returncode == 0
