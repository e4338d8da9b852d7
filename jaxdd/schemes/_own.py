"""A user's whole algorithm."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import pytree, static, take
from jaxdd._core.tracing import check_function, try_tracing, unwrap
from jaxdd.functions import (
    TRIAL_POINTS,
    as_indices,
    as_state,
    check_inside,
    conform,
    parameter_names,
    trial_points,
    unpack,
)
from jaxdd.schemes._archive import Archive, ArchiveSize
from jaxdd.schemes._base import Proposal, Scheme
from jaxdd.schemes._scored import Scored
from jaxdd.space import Grid

_TRIAL_STEPS = 16


class Functions(NamedTuple):
    """See `Algorithm.from_functions`."""

    init: Callable[..., Any]
    ask: Callable[..., Any]
    tell: Callable[..., Any]
    refresh: Callable[..., Any] | None


@pytree
class OwnScheme(Scheme[Any]):
    grid: Grid
    given: Any
    label: str = static()
    takes_violations: bool = static()
    offspring: int = static(default=1)

    @staticmethod
    def read(name: str, functions: Functions, grid: Grid) -> "OwnScheme":
        """Check the functions, and try them for a few steps."""
        label = f"the algorithm {name!r}"
        for method, function in functions._asdict().items():
            if method != "refresh" or function is not None:
                check_function(f"{label}: {method}", function)
        blank = OwnScheme(grid, None, label, "violations" in parameter_names(functions.tell))
        starts = trial_points(grid)[:: TRIAL_POINTS // 4]
        advice = "It needs init(key, x), ask(key, state) and tell(state, rows, values)"
        form, points = try_tracing(label, functions, blank, starts, use=_try_scheme, advice=advice)
        check_inside(label, _try_scheme(form, blank, starts), grid)
        return dataclasses.replace(blank, given=form, offspring=points.shape[-2])

    def init(self, key: jax.Array, x: jax.Array) -> Any:
        return as_state(self.label, unwrap(self.given).init(key, x))

    def ask(self, key: jax.Array, state: Any, archive: Archive | None) -> tuple[Proposal, Any]:
        rows, new = unpack(self.label, "ask", unwrap(self.given).ask(key, state), "rows", "state")
        rows = as_indices(self.label, rows, (None, self.grid.n))
        rows = self.grid.repair(bits.fork(bits.seed_from(key), 0), rows)
        return Proposal(rows), conform(self.label, "ask", state, new)

    def tell(
        self,
        state: Any,
        archive: Archive | None,
        rows: Scored,
        valid: jax.Array,
        proposal: Proposal | None,
        own: jax.Array,
    ) -> Any:
        if proposal is not None:
            return self._tell(state, rows, valid)
        # Imported points come in batches of the one size that the user's function knows.
        width = self.offspring
        places = np.arange(-(-len(valid) // width) * width).reshape(-1, width)
        padded = np.minimum(places, len(valid) - 1)
        batches = take(rows, padded), valid[padded] & (places == padded)
        return jax.lax.scan(lambda state, one: (self._tell(state, *one), None), state, batches)[0]

    def skip(self, before: Any, after: Any) -> Any:
        return before

    def refresh(self, key: jax.Array, state: Any, archive: Archive) -> Any:
        if (refresh := unwrap(self.given).refresh) is None:
            return super().refresh(key, state, archive)
        return conform(self.label, "refresh", state, refresh(key, state, archive.tally.best.x))

    def _tell(self, state: Any, rows: Scored, valid: jax.Array) -> Any:
        tell, (failed, violations, values) = unwrap(self.given).tell, rows.outcome
        if self.takes_violations:
            values, violations = (
                jnp.where(valid & ~failed, one, jnp.inf) for one in (values, violations)
            )
            new = tell(state, rows.x, values, violations=violations)
        else:
            new = tell(state, rows.x, jnp.where(valid & rows.outcome.feasible, values, jnp.inf))
        return conform(self.label, "tell", state, new)


@jax.jit
def _try_scheme(given: Any, blank: OwnScheme, starts: jax.Array) -> jax.Array:
    """int32[k, steps, b, n]: its points in short runs from starts [k, n], with random values."""
    scheme = dataclasses.replace(blank, given=given)
    keys = jax.random.split(jax.random.key(0), _TRIAL_STEPS)

    def step(state: Any, key: jax.Array) -> tuple[Any, jax.Array]:
        proposal, state = scheme.ask(key, state, None)
        values = jax.random.uniform(key, proposal.x.shape[:1])
        rows, valid = Scored(proposal.x, Outcome.of(values, 0 * values)), values >= 0
        return scheme.tell(state, None, rows, valid, proposal, valid[0]), proposal.x

    def run(start: jax.Array) -> jax.Array:
        state = scheme.init(keys[0], start)
        state = scheme.refresh(keys[0], state, Archive.empty(ArchiveSize(), start))
        # As in a real run, the first rows told are the start's.
        rows = jnp.broadcast_to(start, scheme.ask(keys[0], state, None)[0].x.shape)
        first = Scored(rows, Outcome.of(jnp.ones(len(rows)), jnp.zeros(len(rows))))
        return jax.lax.scan(step, scheme._tell(state, first, jnp.arange(len(rows)) == 0), keys)[1]

    return jax.lax.map(run, starts)
