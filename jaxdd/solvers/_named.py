"""Factories of the inner solvers."""

import warnings
from typing import Any, NamedTuple

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.spelling import unknown
from jaxdd.distances import Distance, check_same_distance, read_distance
from jaxdd.functions import Feasible, HostDistance, build, check_grid, read_feasible
from jaxdd.solvers._base import Solver
from jaxdd.solvers._local import Local
from jaxdd.solvers._own import OwnSolver
from jaxdd.solvers._umda import UMDASolver
from jaxdd.space import Space


class UMDASizes(NamedTuple):
    parents: int
    population: int
    calls: int


PAPER_UMDA = UMDASizes(parents=100, population=1000, calls=40_000)


def umda(
    space: Space,
    distance: Distance | None = None,
    *,
    population: int = 1000,
    parents: int | None = None,
    max_distance_calls: int = 40_000,
    tolerance: Scalar = 0.0,
    feasible: Feasible = None,
) -> Solver:
    """The paper's solver: a UMDA that starts from uniform frequencies for every step.

    It meets middling and long steps closely, but not the shortest ones.

    Args:
        space: What is searched.
        distance: A JAX function of two points. See `minimize` for the default.
        population: λ, the samples in a generation.
        parents: μ, how many of them are kept; a tenth by default.
        max_distance_calls: The most calls for one step, spent in whole generations.
        tolerance: Stop once the miss is at most this fraction of the step.
        feasible: A JAX predicate of a point. Points that fail it rank last.

    Example:
        >>> solver = jaxdd.solvers.umda(jaxdd.Space([2] * 20))
        >>> key, x = jax.random.key(0), jnp.zeros(20, int)
        >>> y, state, info = solver.solve(key, solver.init(key, x), x, 3)
        >>> int(y.sum())
        3
    """
    distance = read_distance(distance, space)
    population = checks.integer("population", population)
    parents = max(1, population // 10) if parents is None else parents
    return UMDASolver(
        space.grid,
        distance,
        read_feasible(feasible, space),
        checks.number("tolerance", tolerance, 0, 1),
        population,
        checks.integer("parents", parents, 1, population),
        checks.integer("max_distance_calls", max_distance_calls, population) // population,
    )


def local(
    space: Space,
    distance: Distance | None = None,
    *,
    max_distance_calls: int = 2000,
    tolerance: Scalar = 0.0,
    feasible: Feasible = None,
) -> Solver:
    """A solver that walks from the parent, one slot at a time.

    It changes few slots, and needs a twentieth of `umda`'s calls. It reaches the shortest steps
    if it has 16 calls for each item of a slot; with fewer, it samples the items.
    The arguments are those of `umda`.

    Example:
        >>> distance = jaxdd.distances.from_features(np.arange(100))
        >>> solver = jaxdd.solvers.local(jaxdd.Space([100] * 40), distance)
        >>> key, x = jax.random.key(0), jnp.full(40, 50)
        >>> float(solver.solve(key, solver.init(key, x), x, 1)[2].reached)
        1.0
    """
    distance = read_distance(distance, space)
    calls = checks.integer("max_distance_calls", max_distance_calls)
    # A turn is widest when it tries every item of a slot, or every change of small slots.
    moves = sum(space.cardinalities) - len(space)
    width = max(1, min(moves, max(*space.cardinalities, 128), calls // 16 or calls))
    if max(space.cardinalities) - 1 <= width < moves:
        width -= width % (max(space.cardinalities) - 1)
    return Local(
        space.grid,
        distance,
        read_feasible(feasible, space),
        checks.number("tolerance", tolerance, 0, 1),
        width,
        calls // width,
    )


def read_solver(
    solver: Any,
    space: Space,
    distance: Distance | None,
    max_distance_calls: int | None,
    feasible: Feasible,
    *,
    sizes: UMDASizes = PAPER_UMDA,
) -> Solver:
    """The solver that an algorithm's options describe. The name "umda" gets these `sizes`."""
    if isinstance(solver, str):
        named = _by_name(solver, space, distance, max_distance_calls, feasible, sizes)
        if max_distance_calls is None and isinstance(named.distance, HostDistance):
            _warn_of_time(named.most_calls, named.distance.seconds_a_call())
        return named
    if max_distance_calls is not None:
        raise ValueError("give max_distance_calls to the solver's own factory, not beside it")
    solver = build(solver, space, read_distance(distance, space), feasible)
    if not isinstance(solver, Solver):
        return OwnSolver.read(solver, space, read_distance(distance, space))
    check_grid("solver", solver.grid, space)
    check_same_distance("solver", solver.distance, distance, space)
    return solver


def _by_name(
    name: str,
    space: Space,
    distance: Distance | None,
    max_distance_calls: int | None,
    feasible: Feasible,
    sizes: UMDASizes,
) -> Solver:
    if name == "local":
        options = {} if max_distance_calls is None else {"max_distance_calls": max_distance_calls}
        return local(space, distance, feasible=feasible, **options)
    if name != "umda":
        raise ValueError(unknown("solver", name, ["umda", "local"]))
    parents, population, calls = sizes
    if max_distance_calls is not None:
        calls = checks.integer("max_distance_calls", max_distance_calls)
    # A UMDA learns nothing in a generation or two, so a small budget shrinks the population.
    smaller = min(population, max(calls // 10, min(calls, 10)))
    return umda(
        space,
        distance,
        population=smaller,
        parents=max(1, parents * smaller // population),
        max_distance_calls=calls,
        feasible=feasible,
    )


def _warn_of_time(calls: int, seconds: float) -> None:
    warnings.warn(
        f"The inner search calls the distance up to {calls:,} times for each point. This Python "
        f"distance took {seconds * 1e6:,.0f} µs a call, which makes {calls * seconds:.2g} s a "
        "point. Set max_distance_calls, tabulate it with jaxdd.distances.from_function, or use "
        "'auto'.",
        RuntimeWarning,
        stacklevel=4,
    )
