"""The model of whole points: a Gaussian process on the archive, whose kernel is learnt as it goes.

The kernel is a function of a weighted sum of squared distances. Its parts are those of the
embedding and, for an entangled distance, the distance itself. Each fit takes a gradient step on
the weights, the noise and the compression of the values, toward their most probable setting.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp

from jaxdd._core.pytree import only_if, pytree, static, take
from jaxdd.distances import Distance, Usage, measure
from jaxdd.models import Process, compress, dot, heights, matern, order_parts, set_parts, slot_parts
from jaxdd.schemes._archive import Archive, Entry
from jaxdd.schemes.portfolio._geometry import Geometry, is_order
from jaxdd.schemes.portfolio._settings import Effort, Tuning
from jaxdd.space import Grid

_JITTER = 3e-5  # the least noise, which float32 needs


@pytree
class Parameters:
    """The kernel's parameters, in standard deviations from the middle of their priors."""

    scale: jax.Array
    parts: dict[str, jax.Array]  # a scalar for each
    slots: jax.Array  # [n], how much each slot matters
    trust: jax.Array  # [n], in its items' places against their identity
    additive: jax.Array
    noise: jax.Array
    warp: jax.Array


@pytree
class ModelState:
    """What the model carries from one fit to the next.

    Attributes:
        steepness: The recent mean square of each parameter's gradient.
        table: float32[m, m], the distances between the archive's rows, if they are measured.
        measured: uint32[m], the fingerprints of the points that the table is about.
    """

    parameters: Parameters
    steepness: Parameters
    table: jax.Array | None
    measured: jax.Array | None


@pytree
class Kernel:
    weights: jax.Array  # [f], of the embedding's coordinates
    whole: jax.Array  # [2], of the distance and of its square
    additive: jax.Array

    def __call__(self, a: jax.Array, b: jax.Array, lengths: jax.Array | None) -> jax.Array:
        """Correlations [s, t] of embedded points [s, f] and [t, f] that lie `lengths` apart."""
        size_a, size_b = dot(a * a, self.weights), dot(b * b, self.weights)
        squared = size_a[:, None] + size_b[None] - 2 * dot(a * self.weights[None], b.T)
        if lengths is not None:
            squared += lengths * (self.whole[0] + lengths * self.whole[1])
        # Over a long range a kernel is almost linear in the squares, so its parts act alone.
        trend = 1 / (1 + squared / 8)
        return (matern(squared) + self.additive * trend) / (1 + self.additive)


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
    bar: jax.Array


@pytree
class Model:
    grid: Grid
    distance: Distance
    tuning: Tuning
    effort: Effort = static()

    def init(self, geometry: Geometry, x: jax.Array) -> ModelState:
        names = [*jax.eval_shape(self._parts, geometry, x[None]), "distance", "square"]
        zero, zeros = jnp.float32(0), jnp.zeros(self.grid.n, jnp.float32)
        start = Parameters(zero, dict.fromkeys(names, zero), zeros, zeros, zero, zero, zero)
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
        levels, repeats = heights(outcome, known), jnp.maximum(readings, 1)

        # Each part is measured against its spread in the archive, so units do not matter.
        share = known.astype(jnp.float32) / jnp.maximum(jnp.sum(known, dtype=jnp.float32), 1)
        parts = self._parts(geometry, x)
        vectors = _join(parts)
        centre = dot(share, vectors)
        vectors -= centre[None]
        spreads = _sum_by_part(parts, 2 * dot(share, jnp.square(vectors)))
        for name, power in (("distance", 1), ("square", 2)):
            spreads[name] = 0 if lengths is None else dot(share, dot(lengths**power, share))

        def prior(parameters: Parameters) -> tuple[Any, tuple[Kernel, jax.Array]]:
            t = self.tuning
            kernel = self._kernel(parameters, parts, spreads, geometry.entangled)
            noise = jnp.exp(t.noise + t.noise_spread * parameters.noise)
            noise = noise / repeats.astype(jnp.float32) + _JITTER
            warp = jnp.exp(t.warp + t.warp_spread * parameters.warp)
            squeeze = jnp.sum(jnp.log1p(warp * levels))  # what compressing costs in likelihood
            covariance = kernel(vectors, vectors, lengths) + jnp.diag(noise)
            return (covariance, compress(levels, warp), squeeze), (kernel, noise)

        (covariance, values, _), pull_back, (kernel, noise) = jax.vjp(
            prior, state.parameters, has_aux=True
        )
        process = Process.fit(covariance, values, known, used)
        (gradient,) = pull_back((*process.slopes(known), jnp.float32(1)))
        state = self._descend(state, gradient, process.sound)

        weights = dot(process.residuals, process.whiten)
        expected = process.mean + dot(covariance, weights) - noise * weights
        fitted = jnp.where(known, jnp.where(process.sound, expected, levels), jnp.inf)
        bar = jnp.min(jnp.where(used, expected, jnp.inf))
        return Posterior(x, vectors, centre, kernel, process, fitted, bar), state, usage

    def predict(
        self, posterior: Posterior, geometry: Geometry, x: jax.Array, usage: Usage
    ) -> tuple[jax.Array, jax.Array, Usage]:
        """The mean and standard deviation [t] of the heights of points [t, n]."""
        lengths = None
        if self.effort.refreshes:

            def measure_all() -> tuple[jax.Array, Usage]:
                found = jax.vmap(lambda row: measure(self.distance, row, posterior.x))(x)
                return _usable(found), usage.add(found.size, found)

            nothing = jnp.zeros((len(x), self.effort.rows), jnp.float32)
            lengths, usage = only_if(geometry.entangled, measure_all, (nothing, usage))
        vectors = _join(self._parts(geometry, x)) - posterior.centre[None]
        cross = posterior.kernel(vectors, posterior.vectors, lengths)
        return *posterior.process.predict(cross), usage

    def _parts(self, geometry: Geometry, x: jax.Array) -> dict[str, jax.Array]:
        grid, width = self.grid, self.effort.width
        if geometry.profiles is not None:
            return set_parts(grid, geometry.profiles, x, width // 2)
        parts = slot_parts(grid, geometry.atlas, x, width)
        return parts | order_parts(grid, x, width) if is_order(grid) else parts

    def _kernel(
        self,
        parameters: Parameters,
        parts: dict[str, jax.Array],
        spreads: dict[str, jax.Array],
        entangled: jax.Array,
    ) -> Kernel:
        t = self.tuning
        by_item = jnp.where(entangled, t.doubt, 0)
        middles = {
            **dict.fromkeys(("regions", "coverage", "density"), by_item),
            **dict.fromkeys(("identity", "members"), by_item + t.identity),
            **dict.fromkeys(("adjacency", "position"), t.doubt),
            "places": by_item + t.places,
            "distance": 0,
            "square": t.square,
        }

        def weight(name: str) -> jax.Array:
            level = t.scale + t.scale_spread * parameters.scale + middles[name]
            level += t.part_spread * parameters.parts[name]
            return jnp.exp(level) / jnp.where(spreads[name] > 1e-12, spreads[name], jnp.inf)

        weights = {}
        for name, part in parts.items():
            each = jnp.full((1,) * part.ndim, weight(name))
            if part.ndim == 3:  # it has an axis of slots
                lean = t.trust_spread * parameters.trust * (-1 if name == "identity" else 1)
                each *= jnp.exp(t.slot_spread * parameters.slots + lean)[None, :, None]
            weights[name] = jnp.broadcast_to(each, (1, *part.shape[1:]))
        whole = jnp.stack([weight("distance"), weight("square")])
        return Kernel(_join(weights)[0], whole, jnp.exp(t.additive + parameters.additive))

    def _descend(self, state: ModelState, gradient: Parameters, sound: jax.Array) -> ModelState:
        """One step of RMSProp under the prior. An indefinite kernel gets more noise instead."""
        old = state.parameters
        slope = jax.tree.map(
            lambda g, p: jnp.where(sound, jnp.clip(jnp.nan_to_num(g), -1e3, 1e3) + p, 0),
            gradient,
            old,
        )
        steepness = jax.tree.map(lambda s, g: 0.7 * s + 0.3 * g * g, state.steepness, slope)
        new = jax.tree.map(
            lambda p, g, s: jnp.clip(p - self.tuning.learning_rate * g / jnp.sqrt(1 + s), -5, 5),
            old,
            slope,
            steepness,
        )
        retreat = jnp.where(sound, jnp.float32(0), 0.5)
        parts = new.parts | {"square": new.parts["square"] - retreat}
        new = dataclasses.replace(new, noise=new.noise + retreat, parts=parts)
        return dataclasses.replace(state, parameters=new, steepness=steepness)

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


def _join(parts: dict[str, jax.Array]) -> jax.Array:
    """[m, f]: the parts side by side."""
    return jnp.concatenate([part.reshape(len(part), -1) for part in parts.values()], axis=1)


def _sum_by_part(parts: dict[str, jax.Array], columns: jax.Array) -> dict[str, Any]:
    sums, start = {}, 0
    for name, part in parts.items():
        end = start + part.size // len(part)
        sums[name], start = jnp.sum(columns[start:end]), end
    return sums
