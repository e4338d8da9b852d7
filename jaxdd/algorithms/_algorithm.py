"""The ask/tell core: what every algorithm does around its selection scheme."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxdd._core import checks
from jaxdd._core.checks import nan_allowed
from jaxdd._core.lanes import lane_by_lane
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import pytree, select, static, take
from jaxdd._core.tracing import key_shape
from jaxdd.algorithms._detours import Detours
from jaxdd.algorithms._state import Batch, Info, State
from jaxdd.distances import Distance, Usage, forget_range, is_wide
from jaxdd.functions import Feasible, are_feasible, draw_feasible
from jaxdd.goals import Goals
from jaxdd.schemes import Archive, Functions, OwnScheme, Scheme, Scored, Tally
from jaxdd.space import Grid, Space, as_point, check_point, check_space

_STAY = 8  # evaluations for which a search for a front stays with one part of it


@pytree
class Algorithm:
    """An optimiser as three pure functions, which jit and vmap.

    Get one from `make_algorithm`, or from `Algorithm.from_functions`.

    Example:
        >>> algo = jaxdd.make_algorithm("ea", jaxdd.Space([2] * 8))
        >>> state = algo.init(jax.random.key(0))
        >>> for key in jax.random.split(jax.random.key(1), 200):
        ...     batch, state = algo.ask(key, state)
        ...     state = algo.tell(state, batch, batch.x.sum(axis=1))
        >>> algo.best(state)[0].tolist()
        [0, 0, 0, 0, 0, 0, 0, 0]
    """

    scheme: Scheme[Any]
    grid: Grid
    distance: Distance  # None for a user's algorithm, which suits whichever a driver is given
    feasible: Feasible
    name: str = static()

    def __repr__(self) -> str:
        return f"<Algorithm {self.name!r} on {self.grid.n} slots>"

    @staticmethod
    def from_functions(
        space: Space,
        *,
        init: Callable[..., Any],
        ask: Callable[..., Any],
        tell: Callable[..., Any],
        refresh: Callable[..., Any] | None = None,
        name: str = "own",
    ) -> "Algorithm":
        """Your own algorithm, from JAX functions of a state that is any pytree of arrays.

        The library repairs its points, counts the evaluations and keeps the best.

        Args:
            space: What is searched.
            init: `init(key, x) -> state`, for a run that starts at x [n].
            ask: `ask(key, state) -> (rows, state)`, with int32[b, n] rows.
            tell: `tell(state, rows, values) -> state`. Lower values [b] are better. The first call
                brings the start in row 0. A row has +inf if it was not evaluated, failed or broke
                a constraint. If `tell` has a parameter `violations`, it gets those [b] too, and
                the values of rows that broke one.
            refresh: `refresh(key, state, x) -> state`, for `Algorithm.refresh`; `init` by default.
            name: For messages, and its label in a sweep.

        Example:
            >>> space = jaxdd.Space([3] * 3)
            >>> random_search = jaxdd.Algorithm.from_functions(
            ...     space,
            ...     init=lambda key, x: (),
            ...     ask=lambda key, state: (space.sample(key, (8,)), state),
            ...     tell=lambda state, rows, values: state,
            ... )
            >>> jaxdd.minimize(jnp.sum, space, budget=300, algorithm=random_search).x.tolist()
            [0, 0, 0]
        """
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r}")
        grid = check_space(space).grid
        scheme = OwnScheme.read(name, Functions(init, ask, tell, refresh), grid)
        return Algorithm(scheme, grid, None, None, name)

    def init(self, key: jax.Array, start: ArrayLike | None = None, *, noisy: bool = False) -> State:
        """The first state. The first batch asked for is `start`, or else a random point.

        If the objective is `noisy`, the values told for one point are averaged.
        """
        checks.key(key)
        return self.begin(
            key, self.check_start(start), costly=False, noisy=checks.flag("noisy", noisy)
        )

    @jax.jit
    def ask(self, key: jax.Array, state: State) -> tuple[Batch, State]:
        """The next points to evaluate. It may be called again before `tell`."""
        scheme = self._scheme_for(state)
        proposal, search = self._call(scheme, "ask", key, state.search, state.archive)
        own = ~state.opening
        x = jnp.where(own, proposal.x, state.start[None])
        valid = are_feasible(self.feasible, x) & (own | (jnp.arange(len(x)) == 0))
        valid &= self.grid.contains(x)  # neither a traced start nor a user's points are checked
        if self.feasible is not None and state.detours is not None:
            x, valid, taken, detours = state.detours.divert(
                key, self.grid, self.feasible, state.archive.tally.best.x, x, valid, state.noisy
            )
            own, state = own & ~taken, dataclasses.replace(state, detours=detours)
        search = select(own, search, scheme.skip(state.search, search))
        archive = state.archive.expect(self.grid, x, valid)
        batch = Batch(x, valid, Info(proposal, own, archive.tally.best.outcome))
        return batch, dataclasses.replace(
            state, search=search, archive=archive, opening=jnp.zeros((), bool), asks=state.asks + 1
        )

    def tell(
        self, state: State, batch: Batch, values: ArrayLike, violations: ArrayLike | None = None
    ) -> State:
        """Take in the values [b] of any earlier batch, or of foreign points. Lower is better.

        Positive `violations` [b] rank behind all smaller ones, whatever the value. NaN ranks last.
        """
        if not isinstance(batch, Batch):
            raise TypeError("batch must come from ask, or be jaxdd.Batch(points)")
        if state.goals is not None:
            raise ValueError("this state is of a run with goals: go on with jaxdd.run(goals=...)")
        x, valid = jnp.asarray(batch.x), _as_array(batch.valid)
        if valid is not None and (valid.shape != x.shape[:1] or valid.dtype != bool):
            raise ValueError(f"batch.valid must be one truth value a row, not {batch.valid}")
        if batch.info is None and not checks.is_traced(batch):
            rows = np.asarray(batch.x)
            for row in rows if valid is None else rows[np.asarray(batch.valid)]:
                check_point(self.grid, row, "a row of batch.x")
        batch = Batch(x, valid, batch.info)
        return self._tell(state, batch, _as_array(values), _as_array(violations))

    def best(self, state: State) -> tuple[jax.Array, jax.Array]:
        """The best point [n] told so far, and its value. With noise, both are by estimate."""
        with nan_allowed():
            best = state.answer
            return best.x, best.outcome.reported_value

    def refresh(self, key: jax.Array, state: State, *, keep_values: bool = False) -> State:
        """Take over a state after the objective or the distance has changed.

        Call it on the algorithm that has the new distance. The search keeps its best point, its
        count of evaluations and what its mutation has adapted. All else that came from the old
        distance is derived again. Batches that were asked for before must not be told.

        Args:
            key: A PRNG key.
            state: Of this algorithm, or of one like it with another distance.
            keep_values: True if the objective is the same. Otherwise all values are forgotten,
                and the next batch is the best point, to be evaluated again.
        """
        checks.key(key)
        self.check_state(state)
        return self._refresh(key, state, checks.flag("keep_values", keep_values))

    def diagnostics(self, state: State) -> dict[str, jax.Array]:
        usage = Usage.within(state.search)
        return self._scheme_for(state).diagnostics(state.search) | (
            usage.diagnostics() if usage else {}
        )

    def check_start(self, start: ArrayLike | None) -> jax.Array | None:
        if start is None:
            return None
        start = as_point(self.grid, start, "start")
        if self.feasible is not None:
            allowed = self.feasible(start)
            if not checks.is_traced(allowed) and not allowed:
                raise ValueError(f"start is not feasible: {start.tolist()}")
        return start

    def check_state(self, state: Any) -> None:
        if not isinstance(state, State):
            raise TypeError("state must be a result's state, or come from algo.init")
        fresh = jax.eval_shape(
            lambda key: self.begin(
                key, None, costly=state.costly, noisy=state.noisy, goals=state.goals
            ),
            key_shape(),
        )
        # A run may go on with a predicate that it began without, or the other way round.
        state, fresh = (dataclasses.replace(one, detours=None) for one in (state, fresh))
        try:
            chex.assert_trees_all_equal_structs(state, fresh)
            chex.assert_equal(
                *([np.shape(leaf) for leaf in jax.tree.leaves(s)] for s in (state, fresh))
            )
        except AssertionError:
            raise ValueError(
                f"state is not that of one run of {self!r}: it is from another algorithm or "
                "space, or holds several seeds, which need jax.vmap"
            ) from None

    @functools.partial(jax.jit, static_argnames=("costly", "noisy", "goals"))
    def begin(
        self,
        key: jax.Array,
        start: jax.Array | None,
        *,
        costly: bool,
        noisy: bool,
        goals: Goals | None = None,
    ) -> State:
        """`init` without its checks. The state remembers for what kind of objective it is."""
        start_key, key = jax.random.split(key)
        x = draw_feasible(start_key, self.grid, self.feasible) if start is None else start
        scheme = self.scheme.suited_to(costly, noisy, goals)
        archive = Archive.empty(
            scheme.archive_size.for_noise() if noisy else scheme.archive_size, x, goals, noisy
        )
        cut = Tally.empty(x) if scheme.offspring > 1 else None
        detours = None if self.feasible is None else Detours.none_yet()
        opening, asks = jnp.ones((), bool), jnp.int32(0)
        return State(scheme.init(key, x), archive, x, opening, asks, cut, detours, costly, noisy)

    @jax.jit
    def learn(
        self,
        state: State,
        batch: Batch,
        outcome: Outcome,
        new: jax.Array | None = None,
        outputs: jax.Array | None = None,
    ) -> State:
        """`tell` for the drivers. Rows that are not `new` [b] were counted before.

        With goals, `outputs` [b, c] has their columns.
        """
        rows = Scored(self.grid.canonical(batch.x.astype(jnp.int32)), outcome)
        valid = self.grid.contains(rows.x)
        if batch.valid is not None:
            valid &= batch.valid
        proposal, own = (
            (batch.info.proposal, batch.info.own) if batch.info else (None, jnp.zeros((), bool))
        )
        # A foreign point that the predicate rules out ranks behind all that it allows.
        if proposal is None and self.feasible is not None:
            ruled_out = ~are_feasible(self.feasible, rows.x) & ~outcome.failed
            rows = Scored(
                rows.x, outcome._replace(violation=jnp.where(ruled_out, jnp.inf, outcome.violation))
            )
        archive = state.archive.add(self.grid, rows, valid, valid if new is None else new, outputs)
        scheme, rows = self._scheme_for(state), state.archive.ranked(rows, outputs)
        search = self._call(scheme, "tell", state.search, archive, rows, valid, proposal, own)
        if archive.is_trade_off:
            search = _along_the_front(scheme, search, state.archive, archive)
        return dataclasses.replace(state, search=search, archive=archive)

    def _scheme_for(self, state: State) -> Scheme[Any]:
        return self.scheme.suited_to(state.costly, state.noisy, state.goals)

    def _call(self, scheme: Scheme[Any], method: str, *given: Any) -> Any:
        """Where lanes that went together would each pay for the work of all, they take turns."""
        function = getattr(type(scheme), method)
        if scheme.has_many_kernels or (scheme.searches and is_wide(self.distance)):
            return lane_by_lane(function, scheme, *given)
        return function(scheme, *given)

    @jax.jit
    def _tell(
        self, state: State, batch: Batch, values: jax.Array, violations: jax.Array | None
    ) -> State:
        x, dtype = batch.x, state.archive.tally.best.outcome.value.dtype
        if x.ndim != 2 or x.shape[1] != self.grid.n or not len(x):
            raise ValueError(f"batch.x must have shape (b, {self.grid.n}), not {x.shape}")
        violations = jnp.zeros(len(x), dtype) if violations is None else violations
        for name, array in (("values", values), ("violations", violations)):
            if array.shape != (len(x),):
                raise ValueError(
                    f"{name} must have shape ({len(x)},), one a row, not {array.shape}"
                )
        return self.learn(state, batch, Outcome.of(values.astype(dtype), violations.astype(dtype)))

    @functools.partial(jax.jit, static_argnums=3)
    def _refresh(self, key: jax.Array, state: State, keep_values: bool) -> State:
        scheme = self._scheme_for(state)
        best = state.tally.best if state.archive.is_trade_off else state.answer
        archive = dataclasses.replace(
            state.archive, tally=dataclasses.replace(state.tally, best=best)
        )
        detours = state.detours and Detours.none_yet()
        state = dataclasses.replace(state.without_cut(), archive=archive, detours=detours)
        search = scheme.refresh(key, forget_range(state.search, self.distance, best.x), archive)
        if not keep_values:
            return dataclasses.replace(
                state,
                search=search,
                archive=archive.forget_values(),
                start=best.x,
                opening=jnp.ones((), bool),
            )
        known = ~best.outcome.failed
        search = scheme.tell(
            search, archive, take(best, None), known[None], None, jnp.zeros((), bool)
        )
        return dataclasses.replace(state, search=search)


def _along_the_front(scheme: Scheme[Any], search: Any, before: Archive, after: Archive) -> Any:
    """Choose the search's parent on the front anew: now and then, and whenever that has moved."""
    assert before.front is not None
    assert after.front is not None
    then, now = (archive.tally.evaluations // _STAY for archive in (before, after))
    moved = jnp.any(before.front.points.x != after.front.points.x) | ~before.front.held[0]
    due = after.front.held[0] & ((then != now) | moved | after.averaged)
    return select(due, scheme.moved_to(search, after.front.parent(now)), search)


def _as_array(values: ArrayLike | None) -> jax.Array | None:
    with nan_allowed():
        return None if values is None else jnp.asarray(values)
