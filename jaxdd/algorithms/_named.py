"""The named algorithms. Each factory takes a space, a distance and keyword options."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.tree_util import Partial

from jaxdd import crossovers, mutations
from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.spelling import unknown
from jaxdd.calibration import Calibration
from jaxdd.crossovers import Crossover, read_crossover
from jaxdd.distances import BuiltIn, Distance
from jaxdd.functions import Feasible, HostDistance, read_feasible
from jaxdd.models import can_map
from jaxdd.mutations import Mutation, Schedule, number_or_schedule, read_mutation, slot_rate
from jaxdd.schemes import (
    EFFORTS,
    UMDA,
    Annealing,
    MuPlusLambda,
    OnePlusLambda,
    OnePlusLambdaLambda,
    Portfolio,
    Scheme,
    Tuning,
)
from jaxdd.solvers import SolverOption, read_solver
from jaxdd.space import Role, Space
from jaxdd.steps import binomial, draw_step

_LEAP_CALLS = 1450  # of the local solver, so that six tries of a leap fit the default limit


def auto(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    effort: str | None = None,
    solver: SolverOption = "local",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """The default: a Gaussian process on the distance, and other moves for as long as they pay.

    `effort` is "low" or "high", and sets the size of the model. By default it is high for a Python
    objective. `max_distance_calls` bounds the calls for each point asked, all probing included.
    """
    if effort is not None and (not isinstance(effort, str) or effort not in EFFORTS):
        raise ValueError(unknown("effort", effort, list(EFFORTS)))
    if max_distance_calls is not None:
        max_distance_calls = checks.integer("max_distance_calls", max_distance_calls, 100)
    elif isinstance(distance, HostDistance):
        max_distance_calls = 100
    calls = max_distance_calls or EFFORTS["low"].calls
    own = None  # a ready solver has its own limit
    if isinstance(solver, str):
        own = min(calls, _LEAP_CALLS) if solver == "local" else calls
    inner = read_solver(solver, space, distance, own, None)
    if inner.most_calls > calls:
        raise ValueError(f"the solver makes {inner.most_calls} calls, above max_distance_calls")
    # Where tables give every item's neighbours, the default solver has nothing to add.
    wants_leaps = solver != "local" or not can_map(space.grid)
    return Portfolio(
        space.grid,
        distance,
        read_feasible(feasible, space),
        inner if wants_leaps or not isinstance(distance, BuiltIn) else None,
        Tuning().in_float32(),
        wants_leaps,
        checks.integer("offspring", offspring),
        None if effort is None else EFFORTS[effort],
        max_distance_calls,
    )


def ea(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    mutation: Any = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """(1+λ) EA: each slot takes a uniform other item with probability `rate`, 1/n by default."""
    return _plus(_mutation(mutation, rate, space, distance, feasible), offspring)


def rls(
    space: Space, distance: Distance, *, offspring: int = 1, feasible: Feasible = None
) -> Scheme[Any]:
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
) -> Scheme[Any]:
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
) -> Scheme[Any]:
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
) -> Scheme[Any]:
    """`ea` in which a slot takes its r-th nearest item with probability ∝ 1/r."""
    mutation = mutations.near(space, distance, rate=rate, max_distance_calls=max_distance_calls)
    return _plus(mutation, offspring)


def ga(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 4,
    rate: Scalar | None = None,
    mutation: Any = None,
    crossover: Any = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """(1+(λ,λ)) EA: mutation at `rate`, λ/n by default, then crossover with the parent at 1/λ."""
    offspring = checks.integer("offspring", offspring)
    return OnePlusLambdaLambda(
        _mutation(mutation, rate, space, distance, feasible, expected=offspring),
        offspring,
        _crossover(crossover, 1 / offspring, space, distance, feasible),
    )


def mu_ga(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    parents: int = 8,
    rate: Scalar | None = None,
    mutation: Any = None,
    crossover: Any = None,
    crossover_rate: Scalar = 0.5,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """(μ+λ) GA: two of the best `parents` are crossed at `crossover_rate`, then one is mutated."""
    return MuPlusLambda(
        _mutation(mutation, rate, space, distance, feasible),
        _crossover(crossover, 0.5, space, distance, feasible),
        checks.number("crossover_rate", crossover_rate, 0, 1),
        checks.integer("parents", parents),
        checks.integer("offspring", offspring),
    )


def annealing(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    temperature: Scalar | Schedule | None = None,
    rate: Scalar | None = None,
    mutation: Any = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """Simulated annealing, by default with the mutation of `ea`.

    `temperature` is a number or an optax schedule, in the objective's units. By default it is
    the median loss of recent mutants over 3 + t/100 at step t, which needs no units.
    """
    if temperature is not None:
        temperature = number_or_schedule("temperature", temperature, 0, math.inf)
    mutation = _mutation(mutation, rate, space, distance, feasible)
    return Annealing(mutation, checks.integer("offspring", offspring), temperature)


def dd_ea(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    rate: Scalar | None = None,
    steps: Any = None,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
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
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    crossover: Any = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """dd-(1+(λ,λ)) EA: `ga` with the mutation of `dd-ea`, at λ/n by default."""
    mutation = mutations.distance_driven(
        space,
        distance,
        steps=_steps(space, steps, rate, expected=checks.integer("offspring", offspring)),
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    return ga(
        space,
        distance,
        offspring=offspring,
        mutation=mutation,
        crossover=crossover,
        feasible=feasible,
    )


def dd_ea_ab(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 1,
    mean: Scalar | Schedule = 0.02,
    a: Scalar = 1.001,
    b: Scalar = 0.999,
    calibration: Calibration | None = None,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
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
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """`annealing` with the mutation of `dd-ea-ab`."""
    mutation = mutations.black_box(
        space,
        distance,
        mean=mean,
        calibration=calibration,
        solver=solver,
        max_distance_calls=max_distance_calls,
        feasible=feasible,
    )
    return annealing(
        space, distance, offspring=offspring, temperature=temperature, mutation=mutation
    )


def umda(
    space: Space,
    distance: Distance,
    *,
    offspring: int = 100,
    parents: int | None = None,
    feasible: Feasible = None,
) -> Scheme[Any]:
    """UMDA: each slot follows its frequencies in the best `parents`, a quarter by default."""
    offspring = checks.integer("offspring", offspring)
    parents = max(1, offspring // 4) if parents is None else parents
    return UMDA(space.grid, offspring, checks.integer("parents", parents, 1, offspring))


def _plus(mutation: Mutation, offspring: int) -> Scheme[Any]:
    return OnePlusLambda(mutation, checks.integer("offspring", offspring))


def _mutation(
    given: Any,
    rate: Scalar | None,
    space: Space,
    distance: Distance,
    feasible: Feasible,
    expected: int = 1,
) -> Mutation:
    if given is None:
        return mutations.uniform(space, rate=slot_rate(rate, space.grid, expected))
    if rate is not None:
        raise ValueError("give either rate, for the uniform mutation, or mutation, but not both")
    return read_mutation(given, space, distance, feasible)


def _crossover(
    given: Any, share: float, space: Space, distance: Distance, feasible: Feasible
) -> Crossover:
    if given is None:
        return crossovers.uniform(space, share=share)
    return read_crossover(given, space, distance, feasible)


def _steps(space: Space, steps: Any, rate: Scalar | None, expected: int) -> Any:
    if steps is None:
        grid = space.grid
        whole = binomial(grid.n_free, slot_rate(rate, grid, expected))
        share = grid.has(Role.AMOUNT | Role.SHARE).sum() / grid.n_free
        return Partial(_at_times_finer, whole, min(float(share), 1)) if share else whole
    if rate is not None:
        raise ValueError("give either rate, for binomial steps, or steps, but not both")
    return steps


def _at_times_finer(steps: Any, share: float, key: jax.Array, x: jax.Array) -> jax.Array:
    """A whole step, or with the chance `share` a fraction of one, which numbers need."""
    key, other = jax.random.split(key)
    luck, fraction = jax.random.uniform(other, (2,), jnp.float32)
    return jnp.float32(draw_step(steps, key, x)) * jnp.where(luck < share, fraction**4, 1)


FACTORIES: dict[str, Callable[..., Scheme[Any]]] = {
    "auto": auto,
    "ea": ea,
    "rls": rls,
    "ga": ga,
    "mu-ga": mu_ga,
    "annealing": annealing,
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
