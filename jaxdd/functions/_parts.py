"""Parts that users write: mutations, crossovers, solvers and whole algorithms.

They need no base class. Each is tried when it is handed in, so that a fault is named at once.
"""

import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits, checks
from jaxdd._core.pytree import pytree, static
from jaxdd._core.tracing import try_tracing, unwrap
from jaxdd.functions._feasible import Feasible
from jaxdd.space import Grid, Space, check_point

TRIAL_POINTS = 128


def parameter_names(function: Any) -> list[str]:
    """Empty for what has no signature."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def is_factory(given: Any) -> bool:
    """Whether it makes a part, which it says by calling its first parameter `space`."""
    return parameter_names(given)[:1] == ["space"]


def build(given: Any, space: Space, distance: Any, feasible: Feasible) -> Any:
    """The part itself, or a factory's for this space. A factory gets what it has a name for."""
    if not is_factory(given):
        return given
    wanted, offered = parameter_names(given), {"distance": distance, "feasible": feasible}
    return given(space, **{name: value for name, value in offered.items() if name in wanted})


def check_grid(role: str, grid: Grid, space: Space) -> None:
    if grid != space.grid:
        raise ValueError(f"the {role} was made for another space than {space}")


def label_of(role: str, given: Any) -> str:
    """How messages refer to a part."""
    return f"the {role} {getattr(given, '__name__', type(given).__name__)!r}"


@pytree
class OwnPart:
    """A user's maker of points, in one form.

    It is a function `(key, *inputs) -> y`, or an object with `init(key, x) -> state` and a
    `method(key, state, *inputs) -> (y, state, info)`. The first input is the parent x [n].
    """

    grid: Grid
    given: Any
    method: str | None = static()
    label: str = static()

    @staticmethod
    def read(role: str, given: Any, grid: Grid, methods: Sequence[str], *inputs: Any) -> "OwnPart":
        """Check the part, and try it on many parents.

        Args:
            methods: Those that an object needs beside `init`. The first makes the points.
            inputs: Examples [TRIAL_POINTS, ...] of what it takes after the parent.
        """
        label, needed = label_of(role, given), ["init", *methods]
        if isinstance(given, str):
            raise TypeError(f"{role} takes no name: give a function, such as one in jaxdd.{role}s")
        if isinstance(given, type):
            raise TypeError(f"{label} is a class: give an instance of it")
        is_function = callable(given) and not hasattr(given, methods[0])
        if not is_function and (missing := [m for m in needed if not hasattr(given, m)]):
            raise TypeError(
                f"{label} has no method {' or '.join(missing)}. A {role} is a function, or an "
                f"object with the methods {', '.join(needed)}"
            )
        blank = OwnPart(grid, None, None if is_function else methods[0], label)
        advice = (
            f"The page 'Write your own' has the form of a {role}; a factory takes `space` first"
        )
        examples = trial_points(grid), *inputs
        form, _ = try_tracing(label, given, blank, examples, use=_try_part, advice=advice)
        check_inside(label, _try_part(form, blank, examples), grid)
        return dataclasses.replace(blank, given=form)

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return as_state(self.label, unwrap(self.given).init(key, x)) if self.method else None

    def __call__(self, key: jax.Array, state: Any, *inputs: Any) -> tuple[jax.Array, Any, Any]:
        """A repaired point [n], the new state, and the info."""
        if self.method is None:
            y, new, info = self.given(key, *inputs), state, None
        else:
            output = getattr(unwrap(self.given), self.method)(key, state, *inputs)
            y, new, info = unpack(self.label, self.method, output, "y", "state", "info")
        y = as_indices(self.label, y, (self.grid.n,))
        if not self.grid.is_plain:
            y = self.grid.repair(bits.fork(bits.seed_from(key), 0), y, keep=y != inputs[0])
        new = conform(self.label, self.method, state, new)
        if (asked := asked_in(info)) is not None and jnp.ndim(asked):
            raise ValueError(
                f"{self.label}: `asked` must be one number, not of shape {jnp.shape(asked)}"
            )
        return y, new, jax.tree.map(jnp.asarray, info)

    def refresh(self, key: jax.Array, state: Any, x: jax.Array) -> Any:
        """The state that its `refresh` returns. Without that method, it begins anew."""
        fresh = state if hasattr(unwrap(self.given), "refresh") else self.init(key, x)
        return self.revise("refresh", fresh, key, fresh, x)

    def revise(self, method: str, state: Any, *arguments: Any) -> Any:
        """The state that an object's `method(*arguments)` returns, if it has that method."""
        if self.method is None or not hasattr(given := unwrap(self.given), method):
            return state
        return conform(self.label, method, state, getattr(given, method)(*arguments))


@jax.jit
def _try_part(given: Any, blank: OwnPart, examples: tuple[jax.Array, ...]) -> jax.Array:
    """int32[m, n]: its points for the examples [m, ...], taken in turn."""
    part, key = dataclasses.replace(blank, given=given), jax.random.key(0)

    def one(state: Any, row: tuple[jax.Array, ...]) -> tuple[Any, jax.Array]:
        y, state, info = part(row[0], state, *row[1:])
        return part.revise("update", state, state, info, row[1][0] > y[0]), y

    keys = jax.random.split(key, len(examples[0]))
    state = part.refresh(key, part.init(key, examples[0][0]), examples[0][0])
    return jax.lax.scan(one, state, (keys, *examples))[1]


def trial_points(grid: Grid, seed: int = 0) -> np.ndarray:
    """int32[TRIAL_POINTS, n]: random points, and the corners from which a step leaves the space."""
    rows = grid.draw(np.random.default_rng(seed), TRIAL_POINTS)
    if grid.is_plain:
        rows[-16::2], rows[-15::2] = 0, grid.cardinalities - 1
    return rows


def unpack(label: str, method: str, output: Any, *names: str) -> tuple[Any, ...]:
    if not isinstance(output, tuple) or len(output) != len(names):
        raise ValueError(f"{label}: {method} must return ({', '.join(names)})")
    return output


def as_indices(label: str, points: Any, shape: tuple[int | None, ...]) -> jax.Array:
    """What a part returned as int32, if it has this shape. None stands for any size."""
    wanted = f"{label} must return integer indices of shape {shape}".replace("None", "b")
    try:
        points = jnp.asarray(points)
        chex.assert_shape(points, shape)
    except (AssertionError, TypeError, ValueError) as error:
        found = getattr(points, "shape", type(points).__name__)
        hint = ". If it is a factory, call its first parameter `space`" * callable(points)
        raise ValueError(f"{wanted}, not {found}{hint}") from error
    if not points.size or points.dtype.kind not in "iub":
        raise ValueError(f"{wanted}, not {points.dtype} of shape {points.shape}")
    return points.astype(jnp.int32)


def as_state(label: str, state: Any) -> Any:
    for leaf in jax.tree.leaves(state):
        if not isinstance(leaf, jax.Array | np.ndarray | np.generic | int | float):
            raise ValueError(f"{label}: a state may hold only arrays and numbers, not {leaf!r}")
    return jax.tree.map(jnp.asarray, state)


def conform(label: str, method: str | None, old: Any, new: Any) -> Any:
    """A part's new state in the types of its old one, since a compiled loop carries it."""

    def cast(before: Any, after: jax.Array) -> jax.Array:
        dtype = before.dtype if hasattr(before, "dtype") else jnp.result_type(before)
        if jnp.issubdtype(after.dtype, jnp.floating) and not jnp.issubdtype(dtype, jnp.floating):
            raise ValueError(f"{label}: {method} turns {dtype} in its state into {after.dtype}")
        return after if after.dtype == dtype else after.astype(dtype)

    new = as_state(label, new)
    try:
        chex.assert_trees_all_equal_structs(old, new)
        chex.assert_trees_all_equal_shapes(as_state(label, old), new)
    except AssertionError as error:
        shapes = [jax.tree.map(jnp.shape, state) for state in (old, new)]
        raise ValueError(
            f"{label}: {method} must return a state shaped like that of init, {shapes[0]}, "
            f"not {shapes[1]}"
        ) from error
    return jax.tree.map(cast, old, new)


def check_inside(label: str, points: Any, grid: Grid) -> None:
    """Refuse a part that made points [..., n] outside the space, unless they are being traced."""
    if not checks.is_traced(points):
        for row in np.reshape(np.asarray(points), (-1, grid.n)):
            check_point(grid, row, f"a point from {label}")


def asked_in(info: Any) -> jax.Array | None:
    """The distance aimed at, which a part tells by a key or a field `asked` of its info."""
    return info.get("asked") if isinstance(info, Mapping) else getattr(info, "asked", None)


def sample_in_turn(
    sample: Callable[..., Any], keys: jax.Array, state: Any, *inputs: Any
) -> tuple[jax.Array, Any, Any]:
    """A part's points [b, n] for keys [b], with its last state and its stacked infos."""

    def one(state: Any, key: jax.Array) -> tuple[Any, Any]:
        y, state, info = sample(key, state, *inputs)
        return state, (y, info)

    state, (rows, info) = jax.lax.scan(one, state, keys)
    return rows, state, info
