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
from jaxdd._core.pytree import only_if, pytree, select
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio.atlas import Atlas, listed_items
from jaxdd.schemes.portfolio.lapack import in_turn
from jaxdd.schemes.portfolio.surrogate import Surrogate, dot, heights
from jaxdd.space import Grid

_GENERATION = 8  # samples between two fits
_MEMORY = 192  # samples in a fit
_USUAL_DIMS = 40  # the rates below are for this many dimensions, and rise with fewer
_REACH, _STEP = 1.9, 0.6  # a line search's length in standard deviations, and the share taken
_INERTIA = 0.945
_FLATTEN, _STRETCH = 0.08, 0.012  # how fast the shape follows curvature, and velocity
_SHRINK, _GROW = 0.036, 0.013  # the most that the size changes in a generation
_MARGIN = 0.3  # the least size, in gaps between neighbouring items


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
class Cloud:
    frame: Frame
    centre: jax.Array  # [d]
    shape: jax.Array  # [d, d], a square root of the covariance, of unit mean square
    size: jax.Array
    velocity: jax.Array  # [d], in the cloud's own metric
    pace: jax.Array  # how fast the size may shrink
    points: jax.Array  # [m, d], a ring
    values: jax.Array
    violations: jax.Array
    asked: jax.Array
    told: jax.Array
    best: Scored  # since the last start
    idle: jax.Array  # samples since that one
    starts: jax.Array


def init(atlas: Atlas, x: jax.Array) -> Cloud:
    """A cloud that has yet to be started."""
    n, k, _ = atlas.places.shape
    d = min(n * k, max(64, min(n, 256)))
    vector, zero, one = jnp.zeros(d, jnp.float32), jnp.int32(0), jnp.float32(1)
    frame = Frame(jnp.zeros(d, jnp.int32), vector, vector, vector)
    values, eye = jnp.zeros(_MEMORY, float), jnp.eye(d, dtype=jnp.float32)
    points = jnp.zeros((_MEMORY, d), jnp.float32)
    return Cloud(
        frame=frame,
        centre=vector,
        shape=eye,
        size=one,
        velocity=vector,
        pace=one,
        points=points,
        values=values,
        violations=values,
        asked=zero,
        told=zero,
        best=Scored.unknown(x),
        idle=zero,
        starts=zero,
    )


def is_spent(cloud: Cloud) -> jax.Array:
    """Whether the cloud should start, or start again."""
    patience = (100 + 5 * cloud.frame.dims) / cloud.pace
    return (cloud.starts == 0) | (cloud.idle.astype(jnp.float32) > patience)


def start(seed: jax.Array, cloud: Cloud, grid: Grid, atlas: Atlas, parent: Scored) -> Cloud:
    """Start amid the items; later in turn close around the parent, and anywhere but slower."""
    spread = jnp.sum(jnp.square(atlas.places), axis=2) / grid.cardinalities[:, None].astype(
        np.float32
    )
    spread, axes = jax.lax.top_k(spread.ravel(), len(cloud.centre))
    live = (spread > 0.02).astype(jnp.float32)
    low, high = (edge(atlas.places, axis=2).ravel()[axes] * live for edge in (jnp.min, jnp.max))
    frame = Frame(axes, live, low * 1.05, high * 1.05)

    first, local = cloud.starts == 0, cloud.starts % 2 == 1
    anywhere = bits.below(bits.words(bits.fork(seed, 0), (grid.n,)), grid.cardinalities)
    # Where the slots' order means nothing, the middle of every slot is one item many times over.
    centre = frame.locate(atlas, jnp.where(local | first, parent.x, anywhere))
    centre = jnp.where(local | grid.unordered, centre, jnp.where(first, 0, centre / 2))
    wide = jnp.sqrt(jnp.sum(spread * live) / frame.dims) / 2
    narrow = wide / 2 / 5 ** bits.unit(bits.words(bits.fork(seed, 1), ()))
    return dataclasses.replace(
        init(atlas, parent.x),
        frame=frame,
        centre=centre,
        size=jnp.where(local, narrow, wide),
        pace=jnp.where(local | first, jnp.float32(1), 0.5),
        starts=cloud.starts + 1,
    )


def sample(
    seed: jax.Array, cloud: Cloud, grid: Grid, atlas: Atlas, x: jax.Array, retry: jax.Array
) -> jax.Array:
    """int32[n]: the items nearest to a sample. Slots that have no axes keep those of x [n]."""
    n, k, _ = atlas.places.shape
    frame = cloud.frame
    uniform = bits.unit(bits.words(bits.fork(seed, 0), cloud.centre.shape))
    noise = 2**0.5 * jax.lax.erf_inv(2 * uniform - (1 - 2**-24))
    # A generation opens with the centre itself, which is usually better than its samples.
    reach = (cloud.asked % _GENERATION > 0).astype(jnp.float32) + retry / 2
    wanted = cloud.centre + reach * cloud.size * dot(cloud.shape, noise * frame.live)

    def spread_out(packed: jax.Array) -> jax.Array:
        return jnp.zeros(n * k, jnp.float32).at[frame.axes].set(packed).reshape(n, k, 1)

    counts = spread_out(frame.live)
    gaps = jnp.sum(counts * jnp.square(atlas.places - spread_out(wanted)), axis=1)
    gaps += 1e-6 * bits.unit(bits.words(bits.fork(seed, 1), gaps.shape))  # no label wins a tie
    items = jnp.argmin(jnp.where(listed_items(grid), gaps, jnp.inf), axis=1).astype(jnp.int32)
    return grid.repair(bits.fork(seed, 2), jnp.where(jnp.any(counts > 0, axis=(1, 2)), items, x))


def visit(cloud: Cloud, tried: jax.Array, found: jax.Array) -> Cloud:
    """Count a request for a sample. One that `found` nothing new brings a restart closer."""
    return dataclasses.replace(
        cloud,
        asked=cloud.asked + tried.astype(jnp.int32),
        idle=cloud.idle + (tried & ~found).astype(jnp.int32),
    )


def learn(
    cloud: Cloud, grid: Grid, atlas: Atlas, point: Scored, mine: jax.Array, plasticity: Scalar
) -> Cloud:
    """Take in an evaluated point if it is `mine`, and drift when a generation is complete."""
    cloud = select(mine, _remember(cloud, atlas, point), cloud)
    centre, shape, size, velocity = only_if(
        mine & (cloud.told % _GENERATION == 0),
        lambda: _drift(cloud, grid, atlas, plasticity),
        _pose(cloud),
    )
    return dataclasses.replace(cloud, centre=centre, shape=shape, size=size, velocity=velocity)


def _pose(cloud: Cloud) -> tuple[jax.Array, ...]:
    return cloud.centre, cloud.shape, cloud.size, cloud.velocity


def _remember(cloud: Cloud, atlas: Atlas, point: Scored) -> Cloud:
    at, gain = cloud.told % _MEMORY, point.beats(cloud.best)
    return dataclasses.replace(
        cloud,
        points=cloud.points.at[at].set(cloud.frame.locate(atlas, point.x)),
        values=cloud.values.at[at].set(point.outcome.value),
        violations=cloud.violations.at[at].set(point.outcome.violation),
        told=cloud.told + 1,
        best=select(gain, point, cloud.best),
        idle=jnp.where(gain, 0, cloud.idle + 1),
    )


def _drift(cloud: Cloud, grid: Grid, atlas: Atlas, plasticity: Scalar) -> tuple[jax.Array, ...]:
    """The centre, shape, size and velocity after a generation."""
    frame, live = cloud.frame, cloud.frame.live
    known = jnp.arange(_MEMORY, dtype=jnp.int32) < cloud.told
    whiten = in_turn(jnp.linalg.inv)(cloud.shape) / cloud.size
    points = dot(cloud.points - cloud.centre[None], whiten.T)
    model = Surrogate.fit(points, heights(cloud.values, cloud.violations, known), known, frame.dims)

    step = _STEP * model.descend(_REACH)
    centre = jnp.clip(cloud.centre + cloud.size * dot(cloud.shape, step), frame.low, frame.high)
    velocity = _INERTIA * cloud.velocity + (1 - _INERTIA) * dot(whiten, centre - cloud.centre)
    speed = jnp.linalg.norm(velocity) + 1e-9

    heading = jnp.outer(velocity, velocity) / speed**2 - jnp.diag(live) / frame.dims
    trust = jnp.minimum(jnp.sum(known, dtype=jnp.float32) / _MEMORY * _USUAL_DIMS / frame.dims, 1)
    change = _STRETCH * heading - _FLATTEN * trust * model.anisotropy(live)
    shape = cloud.shape + jnp.float32(plasticity) * dot(cloud.shape, change)
    scale = jnp.sqrt(jnp.sum(jnp.square(shape) * live[None]) / frame.dims + 1e-12)
    shape = jnp.where(live[None] > 0, shape / scale, cloud.shape)

    # The size holds while the centre travels one standard deviation in a generation.
    growth = jnp.clip(0.3 * jnp.log(speed), -_SHRINK * cloud.pace, _GROW)
    growth *= jnp.sqrt(_USUAL_DIMS / frame.dims)
    smallest = _MARGIN * _spacing(grid, atlas, cloud.best.x)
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
