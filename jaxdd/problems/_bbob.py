"""BBOB functions on integer grids, with the levels hidden behind labels or bit codes."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd import distances
from jaxdd._core import checks
from jaxdd._core.pytree import pytree, static
from jaxdd.problems._functions import FUNCTIONS
from jaxdd.problems._instances import Instance, make_instance
from jaxdd.problems._problem import Problem, as_vector, shuffler
from jaxdd.space import Space

_MAX_VARIABLES = 40  # beyond it, COCO changes to other definitions


def bbob(
    function: int,
    *,
    n: int = 40,
    levels: int = 100,
    instance: int = 1,
    permutation_seed: int | None = 0,
) -> Problem:
    """One of COCO's 24 BBOB functions, with every variable on a grid as in bbob-mixint.

    The objective is the regret, times the suite's factor `problem.scale`. One permutation
    relabels the levels of all variables; the distance is the Euclidean one between true levels.

    Args:
        function: 1 to 24.
        n: The number of variables, 2 to 40.
        levels: The number of values that each takes.
        instance: COCO's instance number, which sets the optimum and the rotations.
        permutation_seed: Chooses the permutation. None leaves the levels in order.

    Example:
        >>> problem = jaxdd.problems.bbob(1, n=3, permutation_seed=None)
        >>> problem.best_x.tolist(), float(problem.objective(problem.best_x))
        ([53, 35, 40], 0.0)
        >>> float(problem.distance([0, 0, 0], [3, 4, 0]))
        5.0
    """
    n = checks.integer("n", n, 2, _MAX_VARIABLES)
    levels = checks.integer("levels", levels, 2, 2**24)  # float32 counts exactly up to here
    level_of = np.arange(levels)
    if permutation_seed is not None:
        shuffler("permutation_seed", permutation_seed).shuffle(level_of)
    regret, best = _regret(function, n, levels, instance, Labels(jnp.asarray(level_of, float), n))
    return Problem(
        name=f"bbob f{regret.function}",
        space=Space([levels] * n),
        objective=regret,
        distance=distances.from_features(level_of),
        best_x=np.argsort(level_of)[best].astype(np.int32),
        best_value=0.0,
        scale=FUNCTIONS[regret.function].scale,
    )


def bit_coded(
    function: int, *, variables: int = 10, bits: int = 6, instance: int = 1, code_seed: int = 0
) -> Problem:
    """A BBOB function whose variables are each written as bits, through a random code table.

    The distance decodes both points, then takes the Euclidean distance of their levels. What a
    flip does depends on the variable's other bits, so no slot-wise distance can stand in for it.

    Args:
        function: 1 to 24, as in `bbob`.
        variables: The number of variables, 2 to 40. Each takes `bits` consecutive slots.
        bits: A variable has 2**bits levels; at most 16.
        instance: COCO's instance number.
        code_seed: Chooses the code tables, one for each variable.

    Example:
        >>> problem = jaxdd.problems.bit_coded(8)
        >>> problem.space, float(problem.objective(problem.best_x))
        (Space([2] * 60), 0.0)
    """
    variables = checks.integer("variables", variables, 2, _MAX_VARIABLES)
    bits = checks.integer("bits", bits, 1, 16)
    random = shuffler("code_seed", code_seed)
    level_of = np.stack([random.permutation(2**bits) for _ in range(variables)])
    decode = BitCodes(jnp.asarray(level_of, float))
    regret, best = _regret(function, variables, 2**bits, instance, decode)
    words = np.argmax(level_of == best[:, None], axis=1)
    return Problem(
        name=f"bit-coded f{regret.function}",
        space=Space([2] * (variables * bits)),
        objective=regret,
        distance=DecodedDistance(decode),
        best_x=(words[:, None] >> np.arange(bits) & 1).astype(np.int32).ravel(),
        best_value=0.0,
        scale=FUNCTIONS[regret.function].scale,
    )


@pytree
class Labels:
    """Turns n labels into levels, float[n], through one table `level_of` [levels]."""

    level_of: jax.Array
    n: int = static()

    def __call__(self, x: jax.Array) -> jax.Array:
        return jnp.take(self.level_of, as_vector(x, self.n), mode="clip")


@pytree
class BitCodes:
    """Turns bits, lowest first, into levels through the tables `level_of` [variables, 2**bits]."""

    level_of: jax.Array

    def __call__(self, x: jax.Array) -> jax.Array:
        variables, levels = self.level_of.shape
        bits = levels.bit_length() - 1
        digits = as_vector(x, variables * bits).astype(jnp.int32).reshape(variables, bits)
        words = jnp.sum(digits << jnp.arange(bits, dtype=jnp.int32)[None], axis=1, keepdims=True)
        return jnp.take_along_axis(self.level_of, words, axis=1, mode="clip")[:, 0]


@pytree
class DecodedDistance:
    """The Euclidean distance between the levels that two points stand for."""

    decode: BitCodes

    def __call__(self, x: jax.Array, y: jax.Array) -> jax.Array:
        return jnp.linalg.norm(self.decode(x) - self.decode(y))


@pytree
class Regret:
    """A scaled BBOB function on a grid that has its optimum at the levels `best` [n]."""

    decode: Labels | BitCodes
    best: jax.Array
    spacing: jax.Array
    instance: Instance
    function: int = static()

    def __call__(self, x: jax.Array) -> jax.Array:
        formula, scale = FUNCTIONS[self.function]
        return scale * formula(self.spacing * (self.decode(x) - self.best), self.instance)


def _regret(
    function: int, n: int, levels: int, instance: int, decode: Labels | BitCodes
) -> tuple[Regret, np.ndarray]:
    """The objective, and the levels [n] of its optimum."""
    function = checks.integer("function", function, 1, len(FUNCTIONS))
    tables = make_instance(function, n, checks.integer("instance", instance, 1, 100_000))
    # COCO spaces the levels inside (−4, 4), then slides the nearest one onto the optimum.
    spacing = 8 / (levels + 1)
    nearest = np.floor((np.asarray(tables.optimum) + 4) / spacing - 0.5 + 1e-7)
    best = np.clip(nearest, 0, levels - 1).astype(int)
    to_jax = partial(jnp.asarray, dtype=float)
    regret = Regret(decode, to_jax(best), to_jax(spacing), jax.tree.map(to_jax, tables), function)
    return regret, best
