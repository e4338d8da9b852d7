"""The named algorithms. Each factory takes a space, a distance and keyword options."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

from jaxdd import _checks, _feasible, mutations
from jaxdd._checks import Scalar
from jaxdd._feasible import Feasible
from jaxdd.algorithms._algorithm import Algorithm, Scheme
from jaxdd.algorithms._auto.atlas import Surveyor
from jaxdd.algorithms._auto.leaps import Leaper
from jaxdd.algorithms._auto.scheme import Auto, Recipe
from jaxdd.algorithms._schemes import Annealing, OnePlusLambda, OnePlusLambdaLambda
from jaxdd.algorithms._umda import UMDA
from jaxdd.calibration import PAPER_UMDA, Calibration
from jaxdd.distances._slotwise import Distance, prepare
from jaxdd.mutations._base import Mutation, slot_rate
from jaxdd.mutations._driven import Schedule, number_or_schedule
from jaxdd.solvers._base import Solver
from jaxdd.solvers._named import check_made_for
from jaxdd.solvers._named import resolve as resolve_solver
from jaxdd.space import Space, check_space
from jaxdd.steps import binomial


def auto(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    solver: str | Solver = "local",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """The default: model-guided moves of one slot, of all slots, and by the whole distance.

    `max_distance_calls` bounds the calls for each point asked, all probing included.
    """
    if max_distance_calls is None:
        max_distance_calls = 100 if _is_python(distance) else 10_000
    calls = _checks.integer("max_distance_calls", max_distance_calls, 100)
    own = None if isinstance(solver, Solver) else min(calls, 1500) if solver == "local" else calls
    inner = resolve_solver(solver, space, distance, own, None, paper=PAPER_UMDA)
    if inner.most_calls > calls:
        raise ValueError(f"the solver makes {inner.most_calls} calls, above max_distance_calls")
    return Auto(
        space.grid,
        _feasible.prepare(feasible, space),
        Surveyor.within(space.grid, distance, calls // 2),
        mutations.near(space, distance, max_distance_calls=calls // 2),
        Leaper.within(inner, calls),
        Recipe(),
        _checks.integer("offspring", offspring),
    )


def ea(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """(1+λ) EA: each slot takes a uniform other item with probability `rate`, 1/n by default."""
    return _plus(mutations.uniform(space, rate=rate), offspring)


def rls(
    space: Space, distance: Distance, *, offspring: int = 1, feasible: Feasible = None
) -> Scheme:
    """Random local search: one slot takes a uniform other item."""
    return _plus(mutations.uniform(space, rate=0), offspring)


def ea_ab(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    a: Scalar = 1.7,
    b: Scalar = 0.9,
    feasible: Feasible = None,
) -> Scheme:
    """(1+λ) EA-ab: slots chosen as in `ea` move along their labels, at self-adjusting speeds."""
    return _plus(mutations.ab(space, rate=rate, a=a, b=b), offspring)


def rls_ab(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    a: Scalar = 1.7,
    b: Scalar = 0.9,
    feasible: Feasible = None,
) -> Scheme:
    """RLS-ab: `ea-ab` with exactly one slot at a time."""
    return _plus(mutations.ab(space, rate=0, a=a, b=b), offspring)


def near_ea(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """`ea` in which a slot takes its r-th nearest item with probability ∝ 1/r."""
    mutation = mutations.near(space, distance, rate=rate, max_distance_calls=max_distance_calls)
    return _plus(mutation, offspring)


def ga(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 4,
    rate: Scalar | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """(1+(λ,λ)) EA: mutation at `rate`, λ/n by default, then crossover with the parent."""
    rate = slot_rate(rate, space.grid, _checks.integer("offspring", offspring))
    return OnePlusLambdaLambda(mutations.uniform(space, rate=rate), int(offspring))


def dd_ea(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    steps: Any = None,
    solver: str | Solver = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """dd-(1+λ) EA: each mutant lies at a distance drawn from Bin(n, rate), or from `steps`."""
    mutation = mutations.distance_driven(
        space,
        distance,
        steps=_steps(space, steps, rate, expected=1),
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    return _plus(mutation, offspring)


def dd_ga(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 4,
    rate: Scalar | None = None,
    steps: Any = None,
    solver: str | Solver = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """dd-(1+(λ,λ)) EA: `ga` with the mutation of `dd-ea`, at λ/n by default."""
    mutation = mutations.distance_driven(
        space,
        distance,
        steps=_steps(space, steps, rate, expected=_checks.integer("offspring", offspring)),
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    return OnePlusLambdaLambda(mutation, int(offspring))


def dd_ea_ab(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    mean: Scalar | Schedule = 0.02,
    a: Scalar = 1.001,
    b: Scalar = 0.999,
    calibration: Calibration | None = None,
    solver: str | Solver = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """dd-(1+1) EA-ab, the paper's black-box method: see `mutations.black_box`."""
    mutation = mutations.black_box(
        space,
        distance,
        mean=mean,
        a=a,
        b=b,
        calibration=calibration,
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    return _plus(mutation, offspring)


def dd_annealing(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    temperature: Scalar | Schedule | None = None,
    mean: Scalar | Schedule = 0.02,
    calibration: Calibration | None = None,
    solver: str | Solver = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """Simulated annealing with the mutation of `dd-ea-ab`.

    `temperature` is a number or an optax schedule, in the objective's units. By default it is
    the median loss of recent mutants over 3 + t/100 at step t, which needs no units.
    """
    mutation = mutations.black_box(
        space,
        distance,
        mean=mean,
        calibration=calibration,
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    if temperature is not None:
        temperature = number_or_schedule("temperature", temperature, 0, math.inf)
    return Annealing(mutation, _checks.integer("offspring", offspring), temperature)


def umda(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 100,
    parents: int | None = None,
    feasible: Feasible = None,
) -> Scheme:
    """UMDA: each slot follows its frequencies in the best `parents`, a quarter by default."""
    offspring = _checks.integer("offspring", offspring)
    parents = max(1, offspring // 4) if parents is None else parents
    return UMDA(space.grid, offspring, _checks.integer("parents", parents, 1, offspring))


def _plus(mutation: Mutation, offspring: int) -> Scheme:
    return OnePlusLambda(mutation, _checks.integer("offspring", offspring))


def _steps(space: Space, steps: Any, rate: Scalar | None, expected: int) -> Any:
    if steps is None:
        return binomial(space.grid.n_free, slot_rate(rate, space.grid, expected))
    if rate is not None:
        raise ValueError("give either rate, for binomial steps, or steps, but not both")
    return steps


FACTORIES: dict[str, Callable[..., Scheme]] = {
    "auto": auto,
    "ea": ea,
    "rls": rls,
    "ga": ga,
    "umda": umda,
    "ea-ab": ea_ab,
    "rls-ab": rls_ab,
    "near-ea": near_ea,
    "dd-ea": dd_ea,
    "dd-ga": dd_ga,
    "dd-ea-ab": dd_ea_ab,
    "dd-annealing": dd_annealing,
}

NAMES = tuple(FACTORIES)
"""The names that `make_algorithm` and `minimize` accept."""


def make_algorithm(
    name: str, space: Space, distance: Distance | None = None, **options: Any
) -> Algorithm:
    """Build the named algorithm for a space and a distance (Hamming by default).

    Each of the `options` has the same name in every algorithm that takes it. Rates, means and
    tables may be traced, so this can be called under `jax.vmap`; new values compile nothing.

    Example:
        >>> jaxdd.make_algorithm("ea", jaxdd.Space([100] * 40), offspring=4)
        <Algorithm 'ea' on 40 slots>
    """
    if not isinstance(name, str) or name not in FACTORIES:
        raise ValueError(_checks.unknown("algorithm", name, NAMES))
    factory = FACTORIES[name]
    known = list(inspect.signature(factory).parameters)[2:]
    for option in options:
        if option not in known:
            raise TypeError(f"{name} got an {_checks.unknown('option', option, known)}")
    if isinstance(solver := options.get("solver"), Solver):
        distance = solver.distance if distance is None else distance
        if options.get("feasible") is None:
            options["feasible"] = solver.feasible
    distance = prepare(distance, space)
    options["feasible"] = feasible = _feasible.prepare(options.get("feasible"), space)
    scheme = factory(space, distance, **options)
    chosen = isinstance(solver, Solver) or options.get("max_distance_calls") is not None
    if name.startswith("dd-") and _is_python(distance) and not chosen:
        _warn_of_time(name, scheme.mutation.solver.most_calls, distance.seconds_a_call())  # type: ignore[attr-defined]
    return Algorithm(scheme, space.grid, distance, feasible, name)


def resolve(
    algorithm: str | Algorithm, space: Space, distance: Distance | None, feasible: Feasible
) -> Algorithm:
    """The algorithm that a driver's arguments describe."""
    if not isinstance(algorithm, Algorithm):
        return make_algorithm(algorithm, space, distance, feasible=feasible)
    if feasible is not None:
        raise ValueError("give feasible to make_algorithm, not beside the algorithm that it made")
    check_made_for("algorithm", algorithm.grid, algorithm.distance, check_space(space), distance)
    return algorithm


def _is_python(distance: Distance) -> bool:
    return hasattr(distance, "seconds_a_call")


def _warn_of_time(name: str, calls: int, seconds: float) -> None:
    warnings.warn(
        f"{name} calls the distance up to {calls:,} times for each point. This Python distance "
        f"took {seconds * 1e6:,.0f} µs a call, which makes {calls * seconds:.2g} s a point. Set "
        "max_distance_calls, tabulate it with jaxdd.distances.from_function, or use 'auto'.",
        RuntimeWarning,
        stacklevel=3,
    )
