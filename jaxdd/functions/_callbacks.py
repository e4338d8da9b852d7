"""Python distances and predicates as JAX functions. One callback serves a whole population."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import numpy as np

from jaxdd.evaluators import as_number
from jaxdd.space import Space


@dataclasses.dataclass(frozen=True, eq=False)
class _Callback:
    function: Callable[..., Any]
    space: Space

    role: ClassVar[str]
    arity: ClassVar[int]
    dtype: ClassVar[type]

    def __call__(self, *points: jax.Array) -> jax.Array:
        result = jax.ShapeDtypeStruct((), self.dtype)
        return jax.pure_callback(self.apply, result, *points, vmap_method="expand_dims")

    def __hash__(self) -> int:
        return id(self.space)

    def __eq__(self, other: Any) -> bool:
        alike = type(other) is type(self)
        return alike and self.function == other.function and self.space is other.space

    def tried(self) -> Self:
        """Call it once now, since an error inside compiled code arrives wrapped in JAX's."""
        try:
            self.apply(*self._examples(1))
        except Exception as error:
            error.add_note(f"This came from trying {self.role} on decoded points of {self.space}.")
            raise
        return self

    def seconds_a_call(self) -> float:
        """Its time, with the decoding, over at most a hundred calls or a tenth of a second."""
        examples, began, calls = self._examples(100), time.perf_counter(), 0
        while calls < 100 and time.perf_counter() - began < 0.1:
            self.function(*map(self.space.items_at, examples[:, calls]))
            calls += 1
        return (time.perf_counter() - began) / calls

    def _examples(self, count: int) -> np.ndarray:
        """int[arity, count, n]: random points, drawn without compiling."""
        points = self.space.grid.draw(np.random.default_rng(0), self.arity * count)
        return points.reshape(self.arity, count, -1)

    def apply(self, *points: Any) -> np.ndarray:
        """The answers [...] for points [..., n], which broadcast against each other."""
        batches = np.broadcast_arrays(*map(np.asarray, points))
        *shape, n = batches[0].shape
        calls = zip(*(batch.reshape(-1, n) for batch in batches), strict=True)
        answers = [self._read(self.function(*map(self.space.items_at, call))) for call in calls]
        return np.array(answers, self.dtype).reshape(shape)

    def _read(self, answer: Any) -> Any:
        raise NotImplementedError


@jax.tree_util.register_static
class HostDistance(_Callback):
    role, arity, dtype = "the distance", 2, np.float32

    def _read(self, answer: Any) -> float:
        return as_number(answer)


@jax.tree_util.register_static
class HostPredicate(_Callback):
    role, arity, dtype = "feasible", 1, np.bool_

    def _read(self, answer: Any) -> bool:
        if np.ndim(answer) or np.asarray(answer).dtype != bool:
            raise TypeError(f"feasible must return True or False, not {answer!r}")
        return bool(answer)
