"""The model of whole points: a Gaussian process on the archive, whose kernel is learnt as it goes.

Each fit takes one gradient step on the kernel's weights, the noise and the compression of the
values, toward their most probable setting. So learning them costs no factorisation of its own.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import only_if, pytree, static, take
from jaxdd.distances import Distance, Usage, measure
from jaxdd.models import Part, Process, compress, dot, heights, log_expected_gain
from jaxdd.schemes._archive import Archive, Entry
from jaxdd.schemes.portfolio._geometry import Geometry
from jaxdd.schemes.portfolio._kernel import Columns, Kernel, side_by_side
from jaxdd.schemes.portfolio._settings import Effort, Tuning
from jaxdd.space import Grid

_JITTER = 3e-5  # the least noise, which float32 needs
_MEMORY = 0.7  # of the steepness


@pytree
class ModelState:
    """What the model carries from one fit to the next.

    Attributes:
        parameters: The kernel's, as one vector.
        steepness: The recent mean square of each parameter's gradient.
        table: float32[m, m], the distances between the archive's rows, if they are measured.
        measured: uint32[m], the fingerprints of the points that the table is about.
    """

    parameters: jax.Array
    steepness: jax.Array
    table: jax.Array | None
    measured: jax.Array | None


@pytree
class Posterior:
    """The fitted model.

    Attributes:
        x: int32[m, n], the rows of the archive: the known ones, then the pending ones.
        vectors: float32[m, f], their embedding less `centre` [f].
        fitted: float32[m], their heights without the noise, or inf for rows that are not known.
        bar: The least height expected of any row, which a new point has to beat.
    """

    x: jax.Array
    vectors: jax.Array
    centre: jax.Array
    kernel: Kernel
    process: Process
    fitted: jax.Array
    bar: Any


class Sample(NamedTuple):
    """The archive's m rows as a fit takes them, in an `order` [m] that has the known ones first.

    Attributes:
        used: bool[m], the known and the pending ones.
        lengths: float32[m, m], their distances, if those are measured.
        spreads: float32[f + 2], the mean of each term of the kernel's sum.
    """

    order: jax.Array
    x: jax.Array
    outcome: Outcome
    readings: jax.Array
    known: jax.Array
    used: jax.Array
    columns: Columns
    vectors: jax.Array
    centre: jax.Array
    lengths: jax.Array | None
    spreads: jax.Array


class Fit(NamedTuple):
    """One process, the heights [m] that it `expected` of the rows, and their compression."""

    kernel: Kernel
    process: Process
    expected: jax.Array
    warp: jax.Array


@pytree
class Model:
    grid: Grid
    distance: Distance
    tuning: Tuning
    effort: Effort = static()

    def init(self, geometry: Geometry, x: jax.Array) -> ModelState:
        columns = Columns.of(self.grid, jax.eval_shape(self._parts, geometry, x[None]))
        start = jnp.zeros(columns.parameter_count, jnp.float32)
        if not self.effort.refreshes:
            return ModelState(start, start, None, None)
        table = jnp.zeros((self.effort.rows, self.effort.rows), jnp.float32)
        return ModelState(start, start, table, jnp.zeros(self.effort.rows, jnp.uint32))

    @jax.jit
    def fit(
        self, state: ModelState, geometry: Geometry, archive: Archive, usage: Usage
    ) -> tuple[Posterior, ModelState, Usage]:
        """Condition on the archive, and take one step on the parameters for the next time."""
        entries = archive.entries
        known, used = entries.told, entries.told | entries.pending
        if self.effort.refreshes:
            state, usage = self._measure(state, entries, used & geometry.entangled, usage)
            used &= (state.measured == entries.fingerprint) | ~geometry.entangled
            known &= used
        order = jnp.argsort(jnp.where(known, 0, jnp.where(used, 1, 2)))
        x, outcome, readings, known, used = take(
            (entries.point.x, entries.point.outcome, entries.readings, known, used), order
        )
        lengths = None if state.table is None else state.table[order][:, order]

        parts = self._parts(geometry, x)
        columns, vectors = Columns.of(self.grid, parts), side_by_side(parts)
        share = known.astype(jnp.float32) / jnp.maximum(jnp.sum(known, dtype=jnp.float32), 1)
        centre = dot(share, vectors)
        vectors -= centre[None]  # or float32 would lose the gaps between close points
        whole = jnp.zeros(2, jnp.float32)
        if lengths is not None:
            whole = dot(dot(jnp.stack([lengths, lengths**2]), share), share)
        spreads = jnp.concatenate([2 * dot(share, jnp.square(vectors)), whole])
        sample = Sample(
            order, x, outcome, readings, known, used, columns, vectors, centre, lengths, spreads
        )
        return *self._condition(state, geometry, archive, sample), usage

    def predict(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, jax.Array, Usage]:
        """The mean and standard deviation [t] of the heights of points [t, n]."""
        vectors, lengths, usage = self._locate(posterior, geometry, x, usage)
        cross = posterior.kernel(vectors, posterior.vectors, lengths)
        return *posterior.process.predict(cross), usage

    def merit(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, Usage]:
        """[t]: the logarithm of the gain that is expected of each of points [t, n]."""
        mean, spread, usage = self.predict(posterior, geometry, x, usage)
        return log_expected_gain(posterior.bar - mean, self.tuning.boldness * spread), usage

    def _condition(
        self, state: ModelState, geometry: Geometry, archive: Archive, sample: Sample
    ) -> tuple[Posterior, ModelState]:
        levels = heights(sample.outcome, sample.known)
        (kernel, process, expected, _), state = self._regress(state, geometry, sample, levels)
        fitted = jnp.where(sample.known, jnp.where(process.sound, expected, levels), jnp.inf)
        bar = jnp.min(jnp.where(sample.used, expected, jnp.inf))
        posterior = Posterior(sample.x, sample.vectors, sample.centre, kernel, process, fitted, bar)
        return posterior, state

    def _regress(
        self, state: ModelState, geometry: Geometry, sample: Sample, levels: jax.Array
    ) -> tuple[Fit, ModelState]:
        *_, readings, known, used, columns, vectors, _, lengths, spreads = sample
        t, repeats = self.tuning, jnp.maximum(readings, 1)

        def prior(vector: jax.Array) -> tuple[Any, Any]:
            parameters = columns.unpack(vector)
            kernel = columns.kernel(parameters, t, spreads, geometry.entangled)
            noise = jnp.exp(t.noise + t.noise_spread * parameters.noise)
            noise = noise / repeats.astype(jnp.float32) + _JITTER
            warp = jnp.exp(t.warp + t.warp_spread * parameters.warp)
            squeeze = jnp.sum(jnp.log1p(warp * levels))  # what compressing costs in likelihood
            covariance = kernel(vectors, vectors, lengths) + jnp.diag(noise)
            return (covariance, compress(levels, warp), squeeze), (kernel, noise, warp)

        (covariance, values, _), pull_back, (kernel, noise, warp) = jax.vjp(
            prior, state.parameters, has_aux=True
        )
        process = Process.fit(covariance, values, known, used)
        (gradient,) = pull_back((*process.slopes(known), jnp.float32(1)))
        state = self._descend(state, columns, gradient, process.sound)

        weights = dot(process.residuals, process.whiten)
        expected = process.mean + dot(covariance, weights) - noise * weights
        return Fit(kernel, process, expected, warp), state

    def _locate(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, jax.Array | None, Usage]:
        """The embedding [t, f] of points [t, n], and any distances [t, m] to the rows."""
        lengths = None
        if self.effort.refreshes:

            def measure_all() -> tuple[jax.Array, Usage]:
                found = jax.vmap(lambda row: measure(self.distance, row, posterior.x))(x)
                return _usable(found), usage.add(found.size, found)

            nothing = jnp.zeros((len(x), self.effort.rows), jnp.float32)
            lengths, usage = only_if(geometry.entangled, measure_all, (nothing, usage))
        return side_by_side(self._parts(geometry, x)) - posterior.centre[None], lengths, usage

    def _parts(self, geometry: Geometry, x: jax.Array) -> list[Part]:
        return geometry.parts(self.grid, self.distance, self.effort, x)

    def _descend(
        self, state: ModelState, columns: Columns, gradient: jax.Array, sound: jax.Array
    ) -> ModelState:
        """One step of RMSProp under the prior, or a retreat from an indefinite kernel."""
        old = state.parameters
        slope = jnp.where(sound, jnp.clip(jnp.nan_to_num(gradient), -1e3, 1e3) + old, 0)
        steepness = _MEMORY * state.steepness + (1 - _MEMORY) * slope**2
        place, retreat = columns.unpack(np.arange(len(old))), np.zeros(len(old), np.float32)
        retreat[[place.noise, place.square]] = 0.5, -0.5
        step = jnp.where(
            sound, -self.tuning.learning_rate * slope / jnp.sqrt(1 + steepness), retreat
        )
        return dataclasses.replace(
            state, parameters=jnp.clip(old + step, -5, 5), steepness=steepness
        )

    def _measure(
        self, state: ModelState, entries: Entry, wanted: jax.Array, usage: Usage
    ) -> tuple[ModelState, Usage]:
        """Bring the table up to date for `wanted` rows [m], as far as the calls allow."""

        def refresh(_: jax.Array, carry: Any) -> Any:
            table, measured, usage = carry
            row = jnp.argmax(wanted & (measured != entries.fingerprint))
            found = measure(self.distance, entries.point.x[row], entries.point.x)
            lengths = _usable(found).at[row].set(0)
            table = table.at[row].set(lengths).at[:, row].set(lengths)
            measured = measured.at[row].set(entries.fingerprint[row])
            return table, measured, usage.add(self.effort.rows, found)

        stale = jnp.sum(wanted & (state.measured != entries.fingerprint), dtype=jnp.int32)
        start = state.table, state.measured, usage
        table, measured, usage = jax.lax.fori_loop(
            jnp.int32(0), jnp.minimum(stale, self.effort.refreshes), refresh, start
        )
        return dataclasses.replace(state, table=table, measured=measured), usage


def _usable(lengths: jax.Array) -> jax.Array:
    """A faulty distance's answers as numbers whose squares are finite."""
    return jnp.where(lengths >= 0, jnp.minimum(lengths, 1e18), 0)
