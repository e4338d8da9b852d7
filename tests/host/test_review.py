"""Reading a journal without a search, and without touching it."""

import numpy as np

import jaxdd
from jaxdd.evaluators import Reading
from jaxdd.host import review

SPACE = jaxdd.Space({"part": list("abc"), "size": [1, 2]})
PLAIN = {"maximize": False, "noisy": False, "goals": None}


def test_it_reads_whole_lines_while_a_run_holds_the_journal(tmp_path):
    path = tmp_path / "journal.jsonl"
    with jaxdd.Optimizer(SPACE, algorithm="ea", journal=path) as running:
        running.tell_all([{"part": part, "size": 1} for part in "abc"], [3, 0, 2])
        running.correct({"part": "b", "size": 1}, 1)
        with open(path, "ab") as file:
            file.write(b'{"event": "evalu')
        before = path.read_bytes()
        seen = review(SPACE, **PLAIN, journal=path)
        assert [one.value for one in seen.evaluations] == [3, 1, 2]
        assert seen.best_evaluation.point == {"part": "b", "size": 1}
        assert path.read_bytes() == before


def test_what_the_predicate_rules_out_is_not_the_best():
    seen = review(SPACE, **PLAIN, feasible=lambda point: point["part"] != "a")
    for at, value in enumerate([1.0, 2.0]):
        seen.add(np.int32([at, 0]), Reading.of(value))
    assert seen.best_evaluation.value == 2
