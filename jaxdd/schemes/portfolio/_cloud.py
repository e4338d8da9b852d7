"""Moves of all slots at once: a Gaussian cloud that drifts over the atlas.

Each sample is rounded to the nearest items. After every few of them a surrogate is fitted in the
cloud's own metric; the centre follows its slope, the shape follows its curvature, and the size
follows the centre's speed. The cloud is not tied to the best point, so it sees through ripples
that trap the other moves. When it stops gaining, it starts again.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core import bits
from jaxdd._core.checks import Scalar
from jaxdd._core.outcome import Outcome
from jaxdd._core.pytree import only_if, pytree, select
from jaxdd.distances import Usage
from jaxdd.models import Atlas, compress, dot, heights, inverse, listed_items
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer, worsening
from jaxdd.schemes.portfolio._surrogate import Surrogate
from jaxdd.space import Grid

_GENERATION = 8  # samples between two fits
_TRIES = 3  # samples for a point, in case the first are not new
_MEMORY = 192  # samples in a fit
_HIGHEST, _COMPRESSION = 30, 0.7  # of the heights in a fit
_USUAL_DIMS = 40


@pytree
class Frame:
    """The d axes of the atlas in which the cloud lives: those with the most spread."""

    axes: jax.Array  # int32[d], indices into the flattened [n, k]
    live: jax.Array  # float32[d], 1 unless the axis is padding
    low: jax.Array
    high: jax.Array

    @property
    def dims(self) -> jax.Array:
        return jnp.maximum(jnp.sum(self.live), 1)

    def locate(self, atlas: Atlas, x: jax.Array) -> jax.Array:
        return atlas.locate(x).ravel()[self.axes] * self.live


@pytree
class Gaussian:
    frame: Frame
    centre: jax.Array  # [d]
    shape: jax.Array  # [d, d], a square root of the covariance, of unit mean square
    size: jax.Array
    velocity: jax.Array  # [d], in the cloud's own metric
    pace: jax.Array  # how fast the size may shrink
    points: jax.Array  # [m, d], a ring
    outcomes: Outcome  # [m]
    asked: jax.Array
    told: jax.Array
    best: Scored  # since the last start
    idle: jax.Array  # samples since that one
    starts: jax.Array


class Cloud(Move):
    """The items nearest to a sample of the cloud."""

    name = "cloud"

    def init(self, context: Context) -> tuple[Gaussian, jax.Array]:
        return _unstarted(context.geometry.atlas, context.parent.x), jnp.int32(0)

    def share(self, state: Gaussian, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        warm = jnp.minimum(0.25 + context.points / 667, 1)  # it is slow to pay off
        share = t.cloud_share * warm * jnp.where(geometry.entangled, t.entangled_discount**2, 1)
        share = jnp.where(jnp.any(state.frame.live > 0), share, 0)
        # Its first point tries the middle of the space, which then has to earn any further turn.
        share = jnp.where((state.starts == 0) & (t.cloud_share > 0), jnp.inf, share)
        return jnp.where(geometry.atlas.ready, share, 0)

    def propose(
        self, seed: jax.Array, state: Gaussian, context: Context, usage: Usage
    ) -> tuple[Offer, Gaussian, Usage]:
        patience = (100 + 5 * state.frame.dims) / state.pace
        spent = (state.starts == 0) | (state.idle.astype(jnp.float32) > patience)
        cloud = only_if(spent, lambda: _start(bits.fork(seed, 3), state, context), state)
        y, found = context.first_open(_samples(seed, cloud, context))
        # A cloud that has nothing new to offer is that much closer to starting again.
        idle = cloud.idle + (~found).astype(jnp.int32)
        cloud = dataclasses.replace(cloud, asked=cloud.asked + 1, idle=idle)
        return Offer.of(y, found, cloud.starts), cloud, usage

    def learn(self, state: Gaussian, context: Context, result: Feedback) -> tuple[Gaussian, Scalar]:
        mine = result.mine & (result.memo == state.starts)
        cloud = _remember(state, context.geometry.atlas, result.point, mine)
        centre, shape, size, velocity = only_if(
            mine & (cloud.told % _GENERATION == 0), lambda: _drift(cloud, context), _pose(cloud)
        )
        # A cloud that trails the parent earns part of its own gain: more, the nearer it has come
        # and the longer the run has been, since it may then have the time to catch up.
        own = -worsening(state.best, cloud.best)
        behind = jnp.maximum(worsening(context.parent, cloud.best), 0)
        behind *= 0.1 + 1000 / (1 + context.points.astype(behind.dtype))
        earned = jnp.where((own > 0) & (own < jnp.inf), own * (own / (own + behind)), 0)
        cloud = dataclasses.replace(cloud, centre=centre, shape=shape, size=size, velocity=velocity)
        return cloud, earned


def _unstarted(atlas: Atlas, x: jax.Array) -> Gaussian:
    """A cloud that has yet to be started."""
    n, k, _ = atlas.places.shape
    d = min(n * k, max(64, min(n, 256)))
    vector, zero, one = jnp.zeros(d, jnp.float32), jnp.int32(0), jnp.float32(1)
    frame = Frame(jnp.zeros(d, jnp.int32), vector, vector, vector)
    eye = jnp.eye(d, dtype=jnp.float32)
    points = jnp.zeros((_MEMORY, d), jnp.float32)
    return Gaussian(
        frame=frame,
        centre=vector,
        shape=eye,
        size=one,
        velocity=vector,
        pace=one,
        points=points,
        outcomes=Scored.unknown(points).outcome,
        asked=zero,
        told=zero,
        best=Scored.unknown(x),
        idle=zero,
        starts=zero,
    )


def _start(seed: jax.Array, cloud: Gaussian, context: Context) -> Gaussian:
    """Start amid the items; later in turn close around the parent, and anywhere."""
    grid, atlas, parent = context.grid, context.geometry.atlas, context.parent
    spread = jnp.sum(jnp.square(atlas.places), axis=2) / grid.cardinalities[:, None].astype(
        np.float32
    )
    spread, axes = jax.lax.top_k(spread.ravel(), len(cloud.centre))
    live = (spread > 0.02).astype(jnp.float32)
    low, high = (edge(atlas.places, axis=2).ravel()[axes] * live for edge in (jnp.min, jnp.max))
    frame = Frame(axes, live, low * 1.05, high * 1.05)

    first, local = cloud.starts == 0, cloud.starts % 2 == 1
    anywhere = bits.below(bits.words(bits.fork(seed, 0), (grid.n,)), grid.cardinalities)
    centre = jnp.where(local, frame.locate(atlas, parent.x), frame.locate(atlas, anywhere) / 2)
    centre = jnp.where(first, 0, centre)
    wide = jnp.sqrt(jnp.sum(spread * live) / frame.dims) / 2
    narrow = wide / 2 / 5 ** bits.unit(bits.words(bits.fork(seed, 1), ()))
    return dataclasses.replace(
        _unstarted(atlas, parent.x),
        frame=frame,
        centre=centre,
        size=jnp.where(local, narrow, wide),
        pace=jnp.where(local | first, jnp.float32(1), 0.5),
        starts=cloud.starts + 1,
    )


def _samples(seed: jax.Array, cloud: Gaussian, context: Context) -> jax.Array:
    """int32[tries, n]: ever wider samples. Slots that have no axes stay as in the parent."""
    grid, atlas, frame = context.grid, context.geometry.atlas, cloud.frame
    n, k, c = atlas.places.shape
    uniform = bits.unit(bits.words(bits.fork(seed, 0), (_TRIES, len(cloud.centre))))
    noise = 2**0.5 * jax.lax.erf_inv(2 * uniform - (1 - 2**-24)) * frame.live[None]
    # A generation opens with the centre itself, which is usually better than its samples.
    reach = (cloud.asked % _GENERATION > 0).astype(jnp.float32) + np.arange(_TRIES, dtype="f") / 2
    wanted = cloud.centre[None] + cloud.size * reach[:, None] * dot(noise, cloud.shape.T)

    def spread_out(packed: jax.Array) -> jax.Array:
        return jnp.zeros(n * k, jnp.float32).at[frame.axes].set(packed).reshape(n, k)

    counts = spread_out(frame.live)
    places = atlas.places * counts[..., None]
    radii = jnp.sum(jnp.square(places), axis=1)
    radii += 1e-6 * bits.unit(bits.words(bits.fork(seed, 1), (n, c)))  # no label wins a tie
    radii = jnp.where(listed_items(grid), radii, jnp.inf)
    gaps = radii[:, None] - 2 * dot(jax.vmap(spread_out, out_axes=1)(wanted), places)
    items = jnp.argmin(gaps, axis=2).astype(jnp.int32).T
    rows = jnp.where(jnp.any(counts > 0, axis=1)[None], items, context.parent.x[None])
    return grid.repair(bits.fork(seed, 2), rows)


def _pose(cloud: Gaussian) -> tuple[jax.Array, ...]:
    return cloud.centre, cloud.shape, cloud.size, cloud.velocity


def _remember(cloud: Gaussian, atlas: Atlas, point: Scored, mine: jax.Array) -> Gaussian:
    at, gain = cloud.told % _MEMORY, mine & point.beats(cloud.best)
    points, outcomes = jax.tree.map(
        lambda ring, row: ring.at[at].set(jnp.where(mine, row, ring[at])),
        (cloud.points, cloud.outcomes),
        (cloud.frame.locate(atlas, point.x), point.outcome),
    )
    return dataclasses.replace(
        cloud,
        points=points,
        outcomes=outcomes,
        told=cloud.told + mine.astype(jnp.int32),
        best=select(gain, point, cloud.best),
        idle=jnp.where(gain, 0, cloud.idle + mine.astype(jnp.int32)),
    )


def _drift(cloud: Gaussian, context: Context) -> tuple[jax.Array, ...]:
    """The centre, shape, size and velocity after a generation."""
    grid, atlas, t = context.grid, context.geometry.atlas, context.tuning
    frame, live = cloud.frame, cloud.frame.live
    known = jnp.arange(_MEMORY, dtype=jnp.int32) < cloud.told
    whiten = inverse(cloud.shape) / cloud.size
    points = dot(cloud.points - cloud.centre[None], whiten.T)
    levels = compress(jnp.minimum(heights(cloud.outcomes, known), _HIGHEST), _COMPRESSION)
    model = Surrogate.fit(points, levels, known, frame.dims)

    step = t.step * model.descend(t.reach)
    centre = jnp.clip(cloud.centre + cloud.size * dot(cloud.shape, step), frame.low, frame.high)
    velocity = t.inertia * cloud.velocity + (1 - t.inertia) * dot(whiten, centre - cloud.centre)
    speed = jnp.linalg.norm(velocity) + 1e-9

    heading = jnp.outer(velocity, velocity) / speed**2 - jnp.diag(live) / frame.dims
    trust = jnp.minimum(jnp.sum(known, dtype=jnp.float32) / _MEMORY * _USUAL_DIMS / frame.dims, 1)
    change = t.stretch * heading - t.flatten * trust * model.anisotropy(live)
    shape = cloud.shape + dot(cloud.shape, change)
    scale = jnp.sqrt(jnp.sum(jnp.square(shape) * live[None]) / frame.dims + 1e-12)
    shape = jnp.where(live[None] > 0, shape / scale, cloud.shape)

    # The size holds while the centre travels one standard deviation in a generation.
    growth = jnp.clip(0.3 * jnp.log(speed), -t.shrink * cloud.pace, t.grow)
    growth *= jnp.sqrt(_USUAL_DIMS / frame.dims)
    smallest = t.margin * _spacing(grid, atlas, cloud.best.x)
    size = jnp.clip(cloud.size * scale * jnp.exp(growth), smallest, 1)
    sound = jnp.isfinite(jnp.sum(shape) + speed + size)
    return select(sound, (centre, shape, size, velocity), _pose(cloud))


def _spacing(grid: Grid, atlas: Atlas, x: jax.Array) -> jax.Array:
    """The typical gap between the items of x [n] and their nearest neighbours."""
    gaps = jnp.sum(jnp.square(atlas.places - atlas.locate(x)[..., None]), axis=1)
    nearest = jnp.sqrt(
        jnp.min(jnp.where(listed_items(grid) & (gaps > 1e-8), gaps, jnp.inf), axis=1)
    )
    # A harmonic mean, because a floor fit for a coarse slot would blur the fine ones.
    return jnp.sum(nearest < jnp.inf, dtype=jnp.float32) / (jnp.sum(1 / nearest) + 1e-12)
