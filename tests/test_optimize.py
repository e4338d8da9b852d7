import itertools
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from jaxdd import Space, Status
from jaxdd.distances import from_features
from jaxdd.drivers import check_seeds, history_counts

pytestmark = pytest.mark.usefixtures("strict")

SPACE = Space([3, 3])
PRICES = [5.0, 1.0, 2.0]
EA = jaxdd.make_algorithm("ea", SPACE, from_features(PRICES))
OTHER_DISTANCE = from_features([5.0, 1.0, 3.0])


class Shop:
    traces = 0

    def cost(self, x):
        self.traces += 1
        return jnp.sum(jnp.asarray(PRICES)[x])


def test_a_plain_function_or_method_is_traced_only_for_the_first_call():
    shop = Shop()
    result = jaxdd.maximize(shop.cost, SPACE, budget=99, algorithm=EA, target=10)
    assert (result.x.tolist(), result.value, result.status) == ([0, 0], 10, Status.TARGET_REACHED)
    before = shop.traces
    result = jaxdd.minimize(shop.cost, SPACE, from_features(PRICES), budget=50, algorithm=EA)
    assert (result.x.tolist(), result.value, shop.traces) == ([1, 1], 2, before)


@pytest.mark.slow
def test_the_message_says_when_the_variability_assumption_fails():
    algo = jaxdd.make_algorithm("dd-ea-ab", SPACE, max_distance_calls=10)
    result = jaxdd.minimize(jnp.sum, SPACE, budget=5, algorithm=algo)
    assert result.status is Status.BUDGET_SPENT
    assert "variability assumption" in result.message


def test_every_status_has_its_own_message():
    assert len({status.message for status in Status}) == len(Status)


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: PRICES[x[0]],
        lambda x: np.array(PRICES)[x].sum(),
        lambda x: dict(enumerate(PRICES))[x[0]],
        lambda x: 1.0 if x[0] else 2.0,
        lambda x: sum(x.tolist()),
        lambda x: x["beam"],
        lambda x: x[0].weight,
    ],
)
def test_plain_python_is_told_what_to_change(objective):
    with pytest.raises(TypeError, match=r"cannot trace objective.*on_host"):
        jaxdd.minimize(objective, SPACE, budget=10, algorithm=EA)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"objective": 3}, "objective must be a function"),
        ({"objective": lambda x: None}, "one number, not NoneType"),
        ({"objective": lambda x: (x[0], x)}, r"one number, not shape \(2,\)"),
        ({"objective": lambda x: 1j}, "real number"),
        ({"space": [3, 3]}, "space must be a jaxdd.Space"),
        ({"space": Space([3, 4])}, "another space"),
        ({"space": Space([3, 3], distinct=True)}, "another space"),
        ({"distance": OTHER_DISTANCE}, "another distance"),
        ({"seed": []}, "seed is empty"),
        ({"seed": {1, 2}}, "seed must be"),
        ({"seed": 1.0}, "seed must be"),
        ({"seed": [0, -1]}, "seed must be"),
        ({"seed": range(10**9)}, "limit of 1,000,000 seeds"),
        ({"seed": itertools.count()}, "limit of 1,000,000 seeds"),
        ({"seed": np.broadcast_to(7, 10**9)}, "limit of 1,000,000 seeds"),
        ({"budget": 10**8, "time_limit": 1}, "limit is 10,000,000.*history=100000"),
        ({"budget": 10**9, "target": 0, "history": 2}, "limit is 10,000,000"),
        ({"budget": 10**9, "target": 0, "history": range(1, 10**9)}, "limit is 10,000,000"),
        ({"budget": 10**8, "objective": jaxdd.on_host(sum)}, "limit is 10,000,000"),
        ({"budget": 10**7, "target": 0, "trace": True}, "trace.*limit is 1,000,000"),
        ({"budget": 10**9, "seed": range(10**5)}, "history of 100,000 × .* GB of memory"),
        ({"budget": 10**9, "seed": range(10**5), "history": False, "trace": True}, "the trace of"),
        ({"history": range(5, 12)}, "history must ascend"),
        ({"history": range(9, 0, -1)}, "history must ascend"),
        ({"start": [0]}, r"start must have shape \(2,\)"),
        ({"progress": "yes"}, "progress must be a function"),
    ],
)
def test_bad_arguments_are_refused_before_anything_compiles(change, words, compiles):
    arguments = {"objective": jnp.sum, "space": SPACE, "budget": 10, "algorithm": EA}
    with pytest.raises((ValueError, TypeError), match=words):
        jaxdd.minimize(**arguments | change)
    assert not compiles


KEYS = [make(7) for make in (jax.random.PRNGKey, jax.random.key)]
PROBLEM = jaxdd.problems.Problem(name="sum", space=SPACE, objective=jnp.sum)


@pytest.mark.parametrize("key", [*KEYS, *map(jax.random.split, KEYS)])
def test_a_key_is_never_taken_for_seeds(key):
    calls = [
        lambda: jaxdd.minimize(jnp.sum, SPACE, budget=9, algorithm=EA, seed=key),
        lambda: jaxdd.maximize(jnp.sum, SPACE, budget=9, algorithm=EA, seed=[key, key]),
        lambda: jaxdd.sweep(PROBLEM, budget=9, algorithm=EA, seed=key),
        lambda: jaxdd.Optimizer(SPACE, algorithm=EA, seed=key),
        lambda: jaxdd.check_distance(SPACE, OTHER_DISTANCE, seed=key),
        lambda: jaxdd.problems.bbob(1, permutation_seed=key),
    ]
    for call in calls:
        with pytest.raises(TypeError, match="seed must be an integer such as 7, not a PRNG key"):
            call()


@pytest.mark.parametrize("seeds", [[0, 7], np.uint32([0, 7]), jnp.array([0, 7]), iter((0, 7))])
def test_two_seeds_make_two_runs(seeds):
    assert check_seeds(seeds).tolist() == [0, 7]


@pytest.mark.parametrize(
    ("history", "counts"),
    [(4, [4, 8, 10]), (5, [5, 10]), (99, [10]), (range(2, 9, 3), [2, 5, 8]), (range(0), [])],
)
def test_the_counts_of_a_history(history, counts):
    assert history_counts(history, 10).tolist() == counts


@pytest.mark.slow
@pytest.mark.parametrize("objective", [jnp.sum, jaxdd.on_host(sum)])
def test_a_huge_budget_with_the_advised_history_takes_little_memory(objective):
    options = {"algorithm": EA, "target": 0, "history": 10**6}
    jaxdd.minimize(objective, SPACE, budget=99, **options)
    tracemalloc.start()
    result = jaxdd.minimize(objective, SPACE, budget=10**9, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.history.tolist() == [0] * 1000
    assert peak < 10**7


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_may_be_a_bar_or_nothing(progress, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    jaxdd.minimize(jnp.sum, SPACE, budget=9, algorithm=EA, progress=progress)
    printed = "".join(capsys.readouterr())
    assert "100%" in printed if progress else not printed


def test_tracing_minimize_points_to_run():
    with pytest.raises(TypeError, match=r"jaxdd\.run"):
        jax.eval_shape(lambda t: jaxdd.minimize(jnp.sum, SPACE, budget=9, target=t), 1.0)
