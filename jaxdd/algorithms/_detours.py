"""Where a search looks when the `feasible` predicate rules out all that its scheme proposes."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.pytree import pytree, select
from jaxdd.functions import Feasible, are_feasible, find_point, is_small
from jaxdd.schemes import Seen
from jaxdd.space import Grid

_DRY = 256  # asks that are ruled out, with no new point among them, before the first detour
_PAUSE = 32  # such asks between two detours, since the scheme's own points are the better ones
_REST = 5000  # such asks after a detour that found nothing, which is costly
_BUCKETS = 64


@pytree
class Detours:
    """What decides when to take one.

    Attributes:
        seen: The feasible points that were lately asked for.
        dry: How many asks were ruled out since the scheme's last new point.
        exhausted: Whether every feasible point is known to have been asked for.
    """

    seen: Seen
    dry: jax.Array
    exhausted: jax.Array

    @staticmethod
    def none_yet() -> "Detours":
        return Detours(Seen.empty(_BUCKETS), jnp.int32(0), jnp.zeros((), bool))

    def divert(
        self,
        key: jax.Array,
        grid: Grid,
        feasible: Feasible,
        best: jax.Array,
        rows: jax.Array,
        valid: jax.Array,
        noisy: bool,
    ) -> tuple[jax.Array, jax.Array, jax.Array, "Detours"]:
        """The rows [b, n] to ask for, which are valid [b], and whether a detour has replaced them.

        A detour is one new feasible point, near the `best` one [n] if possible.
        """
        some_valid, is_new = jnp.any(valid), ~self.seen.has(grid.fingerprint(rows))
        thrives = some_valid if noisy else jnp.any(valid & is_new)  # with noise, repeats are of use
        dry = jnp.where(thrives, 0, self.dry + (~some_valid).astype(jnp.int32))
        wanted = (dry >= _DRY) & (some_valid | (dry % _PAUSE == 0)) & ~self.exhausted

        def accepts(rows: jax.Array) -> jax.Array:
            return ~self.seen.has(grid.fingerprint(rows)) & are_feasible(feasible, rows)

        seed = bits.fork(bits.seed_from(key), 2**30)  # the scheme has drawn from this key too
        x, found = find_point(
            seed, grid, accepts, jnp.clip(best, 0, grid.cardinalities - 1), wanted
        )
        rows = jnp.where(found, x[None], rows)
        valid = jnp.where(found, np.arange(len(rows)) == 0, valid)
        seen, _ = jax.lax.scan(
            lambda seen, row: (seen.add(*row), None), self.seen, (grid.fingerprint(rows), valid)
        )
        in_vain, exhausted = wanted & ~found, self.exhausted
        if noisy:
            seen = select(in_vain, Seen.empty(_BUCKETS), seen)
        elif is_small(grid):
            exhausted |= in_vain
        dry = jnp.where(in_vain, _DRY - _REST, dry)
        return rows, valid, found, Detours(seen, dry, exhausted)
