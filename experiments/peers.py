"""Other libraries' optimisers, with their default settings unless stated.

A peer is a generator. It yields a batch of points [b, n], is sent their values [b], and goes on
for as long as it is asked, starting afresh whenever its own stopping rule fires.
"""

import itertools
import warnings
from collections.abc import Callable, Generator
from typing import Any

import jax
import numpy as np

import jaxdd
from jaxdd.problems import Problem

Search = Generator[np.ndarray, np.ndarray, None]


def cma_integer(problem: Problem, rng: np.random.Generator) -> Search:
    """CMA-ES with integer handling, from `cma`. The labels must be in their true order."""
    import cma

    n, c = len(problem.space), problem.space.cardinalities[0]
    while True:
        options = {"integer_variables": list(range(n)), "bounds": [0, c - 1], "verbose": -9}
        options["seed"] = int(rng.integers(1, 2**31))
        search = cma.CMAEvolutionStrategy(rng.uniform(0.3 * c, 0.7 * c, n), 0.2 * c, options)
        while not search.stop():
            points = search.ask()
            values = yield np.clip(np.rint(points), 0, c - 1)
            search.tell(points, values.tolist())


def cma_with_margin(problem: Problem, rng: np.random.Generator) -> Search:
    """CMAwM, from `cmaes`. The labels must be in their true order."""
    from cmaes import CMAwM

    n, c = len(problem.space), problem.space.cardinalities[0]
    while True:
        search = CMAwM(
            rng.uniform(0.3 * c, 0.7 * c, n),
            0.2 * c,
            bounds=np.tile([0, c - 1], (n, 1)),
            steps=np.ones(n),
            seed=int(rng.integers(2**31)),
        )
        while not search.should_stop():
            points, raw = zip(*(search.ask() for _ in range(search.population_size)), strict=True)
            values = yield np.array(points)
            search.tell(list(zip(raw, values, strict=True)))


def cma_on_points(problem: Problem, rng: np.random.Generator, coordinates: np.ndarray) -> Search:
    """CMASoP, from `cmaes`, which is given the items' `coordinates` [c, f]."""
    from cmaes.cmasop import CMASoP
    from scipy.spatial import KDTree

    n, points = len(problem.space), coordinates - coordinates.mean(axis=0)
    points /= points.std()
    labels = KDTree(points)
    while True:
        # Slots without an order must start apart; the others do best from the middle.
        mean = points[rng.choice(len(points), n, replace=False)] * problem.space.unordered
        search = CMASoP([points] * n, mean.ravel(), 0.5, seed=int(rng.integers(2**31)))
        while not search.should_stop():
            raw, placed = zip(*(search.ask() for _ in range(search.population_size)), strict=True)
            values = yield labels.query(np.reshape(placed, (len(raw), n, -1)))[1]
            search.tell(list(zip(raw, values, strict=True)))


def nevergrad(problem: Problem, rng: np.random.Generator) -> Search:
    """Nevergrad's DiscreteOnePlusOne over unordered choices."""
    import nevergrad as ng

    n, c = len(problem.space), problem.space.cardinalities[0]
    # The indices of an unordered TransitionChoice, which itself copies all c items in every step.
    choices = ng.p.Array(init=np.full(n, (c - 1) / 2))
    choices.set_bounds(-0.5, c - 0.5, method="gaussian").set_integer_casting()
    choices.random_state = np.random.RandomState(rng.integers(2**31))
    search = ng.optimizers.DiscreteOnePlusOne(choices)
    search.arity_for_discrete_mutation = c
    search.suggest(rng.choice(c, n, replace=False))
    while True:
        candidate = search.ask()
        (value,) = yield np.clip([candidate.value], 0, c - 1)
        search.tell(candidate, float(value))


def optuna_tpe(problem: Problem, rng: np.random.Generator) -> Search:
    """Optuna's default sampler over categorical parameters."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=int(rng.integers(2**31))))
    choices = {
        str(slot): optuna.distributions.CategoricalDistribution(range(c))
        for slot, c in enumerate(problem.space.cardinalities)
    }
    while True:
        trial = study.ask(choices)
        (value,) = yield np.array([[trial.params[slot] for slot in choices]])
        study.tell(trial, float(value))


def without_repeats(problem: Problem, rng: np.random.Generator, name: str) -> Search:
    """A (1+1) algorithm of jaxdd that, like `auto`, does not pay for points it has seen."""
    algo = jaxdd.make_algorithm(name, problem.space, problem.distance)
    key, seen = jax.random.key(rng.integers(2**31)), set()
    state = algo.init(key)
    for stretch in itertools.count(1):
        state, rows = _trail(jax.random.fold_in(key, stretch), algo, problem.objective, state)
        for row in np.asarray(rows):
            if (point := tuple(np.sort(row) if problem.space.unordered else row)) not in seen:
                seen.add(point)
                yield row[None]


@jax.jit
def _trail(key: jax.Array, algo: jaxdd.Algorithm, objective: Any, state: Any) -> Any:
    def step(state: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        batch, state = algo.ask(key, state)
        return algo.tell(state, batch, jax.vmap(objective)(batch.x)), batch.x[0]

    return jax.lax.scan(step, state, jax.random.split(key, 120))


@jax.jit
def _evaluate(objective: Callable[[jax.Array], jax.Array], points: jax.Array) -> jax.Array:
    return jax.vmap(objective)(points)


def minimize(
    peer: Callable[[Problem, np.random.Generator], Search],
    problem: Problem,
    *,
    runs: int,
    history: list[int],
    progress: Callable[[int, int], None],
) -> jaxdd.Result:
    """Runs of a peer up to the last count in `history`, in the form of jaxdd's own results."""
    budget, best, curves = history[-1], [], []
    for seed in range(runs):
        search = peer(problem, np.random.default_rng(seed))
        points, values, latest = [], [], None
        with warnings.catch_warnings(action="ignore"):
            while len(values) < budget:
                batch = search.send(latest).astype(np.int32)
                latest = np.asarray(_evaluate(problem.objective, batch), float)
                points.extend(batch)
                values.extend(latest)
        best.append(points[np.argmin(values[:budget])])
        curves.append(np.minimum.accumulate(values)[np.array(history) - 1])
        progress(seed + 1, runs)
    return jaxdd.Result(
        x=np.array(best),
        value=np.array(curves)[:, -1],
        violation=np.zeros(runs),
        evaluations=np.full(runs, budget),
        status=np.full(runs, jaxdd.Status.BUDGET_SPENT),
        history=np.array(curves),
        history_at=np.tile(history, (runs, 1)),
        diagnostics={},
        state=None,
    )
