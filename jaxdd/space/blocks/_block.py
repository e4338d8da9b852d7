"""What every block can do, and the two blocks whose entries have no rule between them."""

import dataclasses
import enum
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits

Codes = Any
"""An integer array [..., n] of NumPy or of JAX."""


class Role(enum.IntFlag):
    """What an entry's code stands for."""

    ITEM = enum.auto()  # a free choice
    MEMBER = enum.auto()  # of a set
    PICK = enum.auto()  # in an order that leaves some items out
    PLACE = enum.auto()  # in an order of all items
    AMOUNT = enum.auto()  # a real number
    SHARE = enum.auto()  # of a mixture
    LENGTH = enum.auto()  # of a sequence
    NUMBER = AMOUNT | SHARE | LENGTH  # near codes are alike, so they need never be listed


@dataclasses.dataclass(frozen=True)
class Block:
    """n entries, with 0 ≤ xᵢ < sizes[i]. Methods that take `Codes` serve NumPy and JAX alike."""

    sizes: tuple[int, ...]

    role: ClassVar[Role] = Role.ITEM
    has_rule: ClassVar[bool] = True  # that some vectors of codes break

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def cardinalities(self) -> np.ndarray:
        return np.array(self.sizes, np.int32)

    @property
    def roles(self) -> np.ndarray:
        """int[n]: each entry's `Role`."""
        return np.full(self.n, int(self.role))

    @functools.cached_property
    def size(self) -> int:
        """How many different designs it has."""
        return math.prod(self.sizes)

    @property
    def free(self) -> np.ndarray:
        """bool[n]: the entries that can change."""
        return self.cardinalities > 1

    @property
    def rest(self) -> np.ndarray:
        """int32[n]: the design that stands in the block's place while it is not in use."""
        return np.zeros(self.n, np.int32)

    @property
    def varies(self) -> bool:
        """Whether an entry's meaning depends on the others, so that some may not be in use."""
        return False

    def leaves(self, start: int = 0) -> Iterator[tuple[int, "Block"]]:
        """The blocks in it that hold no others, each with its first entry."""
        yield start, self

    def every(self) -> Iterator[tuple[int, ...]]:
        """Each design, once."""
        return itertools.product(*map(range, self.sizes))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """int32[count, n]: random designs from NumPy, which compile nothing."""
        return rng.integers(self.cardinalities, size=(count, self.n), dtype=np.int32)

    def fault(self, x: np.ndarray) -> str | None:
        """How the codes x [n] break its rule, in words. Compiled code has `holds`."""
        return None

    def holds(self, x: jax.Array) -> jax.Array | bool:
        """bool[...]: whether the codes x [..., n] keep its rule."""
        return True

    def canonical(self, x: Codes) -> Codes:
        """[..., n]: the one code of each design."""
        return x

    def active(self, x: Codes) -> Codes:
        """bool[..., n]: the entries that are in use."""
        return x.__array_namespace__().ones(x.shape, bool)

    def using(self, x: jax.Array, entry: jax.Array) -> jax.Array:
        """x [n], changed so that it uses `entry`."""
        return x

    def odds(self, x: jax.Array) -> jax.Array:
        """float32[..., n]: how often a move should pick each entry, if it is in use."""
        return jnp.broadcast_to(self.free.astype(np.float32), x.shape)

    def mend(self, seed: jax.Array, x: jax.Array, keep: jax.Array) -> jax.Array:
        """Make x [..., n] keep the rule, if possible without changing the entries in `keep`."""
        return x

    def scatter(self, seed: jax.Array, x: jax.Array) -> jax.Array:
        """Random designs [..., n], given uniform codes x."""
        return self.mend(seed, x, jnp.zeros(x.shape, bool))

    def others(self, word: jax.Array, x: jax.Array) -> jax.Array:
        """int32[n]: for each entry of x [n] a uniform code that would make it another design."""
        return (x + 1 + bits.below(word, self.cardinalities - 1)) % self.cardinalities

    def edit(
        self, seed: jax.Array, x: jax.Array, entry: jax.Array, code: jax.Array, kind: Any
    ) -> jax.Array:
        """x [n] with `code` in `entry`, and the others moved so that the rule still holds.

        `kind` is None for the plainest way, or else one of an order's three.
        """
        return with_code(x, entry, code)


@dataclasses.dataclass(frozen=True)
class Choices(Block):
    """Plain slots."""

    has_rule = False


@dataclasses.dataclass(frozen=True)
class Amounts(Block):
    """Real numbers, each as a fine code."""

    role, has_rule = Role.AMOUNT, False


def with_code(x: jax.Array, entry: jax.Array, code: jax.Array) -> jax.Array:
    """x [n] with `code` in `entry`. Unlike `x.at[entry].set`, it fuses with the work around it."""
    return jnp.where(jnp.arange(len(x), dtype=jnp.int32) == entry, code, x)


def pairs(a: jax.Array, b: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Line a [..., n] up with b [..., n], so that summing the last axis runs over b."""
    return a[..., :, None], b[..., None, :]
