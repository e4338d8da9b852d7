"""Algorithm 2: learn a distance's scale, so that steps can be drawn on [0, 1]."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.distances import Distance, measure
from jaxdd.solvers import Aim, Solver, SolverOption, read_solver
from jaxdd.space import Role, Space, as_point, check_space

__all__ = ["Calibration", "calibrate"]

_ROUNDS, _GROW, _SHRINK = 10, 1.2, 0.5  # k, T and t
_FAR = 1e30  # stands for infinity where that would give NaN
_FINEST = 0.01  # of the largest distance: the least that counts where numbers can be any closer
_EPSILONS = 1e-4 * np.arange(1, 101)


@pytree
class Calibration:
    """The transform τ(d) = 1 − exp(−γ²d²), fitted to the range of a distance.

    Attributes:
        smallest: ζ_min, the smallest positive distance found.
        largest: ζ_max, the largest.
        gamma: γ = √(−ln(1 − ε₁))/ζ_min, so that τ(ζ_min) = ε₁.
        epsilon: ε₁.
        log_epsilon2: ln ε₂, where τ(ζ_max) = 1 − ε₂. ε₂ itself underflows.
        varied: Whether the range is wide enough for the paper's variability assumption, which
            needs ζ_max/ζ_min of about 21.4 or more. If not, ε₁ is 0.01.
    """

    smallest: jax.Array
    largest: jax.Array
    gamma: jax.Array
    epsilon: jax.Array
    log_epsilon2: jax.Array
    varied: jax.Array

    @staticmethod
    def from_range(smallest: Scalar, largest: Scalar) -> "Calibration":
        """The calibration of a distance whose `smallest` positive and `largest` values you know.

        Example:
            >>> round(float(jaxdd.Calibration.from_range(1, 100).epsilon), 4)
            0.0008
        """
        smallest = checks.number("smallest", smallest, 0, _FAR, above=True)
        at_least = 0 if checks.is_traced(smallest) else float(smallest)
        low, high = jnp.float32(smallest), jnp.float32(checks.number("largest", largest, at_least))
        squared_ratio = jnp.square(high / low)
        enough = squared_ratio >= np.float32(np.log(_EPSILONS) / np.log1p(-_EPSILONS))
        varied = jnp.any(enough)
        epsilon = jnp.float32(_EPSILONS)[jnp.where(varied, jnp.argmax(enough), -1)]
        log_rest = jnp.log1p(-epsilon)
        gamma = jnp.sqrt(-log_rest) / low
        return Calibration(low, high, gamma, epsilon, squared_ratio * log_rest, varied)

    def transform(self, distance: ArrayLike) -> jax.Array:
        """τ: a distance as a step in [0, 1]."""
        return -jnp.expm1(-jnp.square(self.gamma * jnp.float32(distance)))

    def inverse(self, step: ArrayLike) -> jax.Array:
        """A step as a distance. Misses are measured there, because τ is flat for far points."""
        return jnp.sqrt(-jnp.log1p(-jnp.float32(step))) / self.gamma


def calibrate(
    key: jax.Array,
    space: Space,
    distance: Distance | None,
    x: ArrayLike | None = None,
    *,
    solver: SolverOption = "umda",
    max_distance_calls: int | None = None,
) -> Calibration:
    """Estimate the range of the distances from x, in ten rounds outward and ten inward.

    Args:
        key: A PRNG key.
        space: What is searched.
        distance: A JAX function of two points.
        x: The int32[n] point to measure from; a uniform one by default.
        solver: The inner solver that searches in each round, or its name.
        max_distance_calls: The most calls in one round.

    Example:
        >>> found = jaxdd.calibrate(jax.random.key(0), jaxdd.Space([2] * 30), None)
        >>> float(found.smallest), float(found.largest)
        (1.0, 30.0)
    """
    checks.key(key)
    check_space(space)
    inner = read_solver(solver, space, distance, max_distance_calls, None)
    x_key, init_key, key = jax.random.split(key, 3)
    x = space.sample(x_key) if x is None else as_point(space.grid, x, "x")
    return explore(key, inner, inner.init(init_key, x), x)[0]


@jax.jit
def explore(key: jax.Array, solver: Solver, state: Any, x: jax.Array) -> tuple[Calibration, Any]:
    """Run the rounds with a ready solver, and return its state too."""
    inf = jnp.float32(jnp.inf)

    def one_round(carry: Any, turn: tuple[jax.Array, jax.Array]) -> tuple[Any, None]:
        (smallest, largest, state), (key, outward) = carry, turn
        aim = Aim(
            low=jnp.where(outward, _GROW * largest, -inf),
            high=jnp.where(outward, inf, jnp.minimum(_SHRINK * smallest, _FAR)),
            floor=jnp.float32(0),
        )
        _, state, reached, _ = solver.search(key, state, x, aim)
        return (*_widen(smallest, largest, reached), state), None

    first_key, key = jax.random.split(key)
    (first,) = measure(solver.distance, x, solver.grid.sample(first_key, (1,)))
    turns = (jax.random.split(key, 2 * _ROUNDS), jnp.arange(2 * _ROUNDS) < _ROUNDS)
    start = (*_widen(inf, jnp.float32(0), first), state)
    (smallest, largest, state), _ = jax.lax.scan(one_round, start, turns)
    if solver.grid.has(Role.AMOUNT | Role.SHARE).any():
        smallest = jnp.maximum(smallest, _FINEST * largest)
    found = largest > 0  # if no distance is positive, any scale will do
    smallest, largest = jnp.where(found, smallest, 1), jnp.where(found, largest, 1)
    return Calibration.from_range(smallest, largest), state


def _widen(smallest: jax.Array, largest: jax.Array, found: jax.Array) -> tuple[jax.Array, ...]:
    usable = (found > 0) & (found < jnp.inf)
    return (
        jnp.where(usable, jnp.minimum(smallest, found), smallest),
        jnp.where(usable, jnp.maximum(largest, found), largest),
    )
