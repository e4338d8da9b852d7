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
from jaxdd.models import Atlas, compress, dot, heights, listed_items, mapped_sizes, nearest_codes
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer, worsening
from jaxdd.schemes.portfolio._surrogate import Surrogate
from jaxdd.space import Grid, Role

_GENERATION = 8  # samples between two fits
_TRIES = 3  # samples for a point, in case the first are not new
_MEMORY = 192  # samples in a fit
_HIGHEST, _COMPRESSION = 30, 0.7  # of the heights in a fit
_USUAL_DIMS = 40
_END = 3**0.5  # the greatest coordinate of a number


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

    def locate(self, context: Context, x: jax.Array, centre: jax.Array | float = 0) -> jax.Array:
        """float32[d]: where x [n] lies. A slot that it does not use is at the `centre` [d]."""
        grid = context.grid
        places = context.geometry.atlas.locate(grid, x)
        found = places.ravel()[self.axes] * self.live
        if not grid.varies:
            return found
        return jnp.where(grid.active(x)[self.axes // places.shape[1]], found, centre)


@pytree
class Pose:
    """Where the cloud is, and how it moves."""

    centre: jax.Array  # [d]
    shape: jax.Array  # [d, d], a square root of the covariance, of unit mean square
    unshape: jax.Array  # [d, d], its inverse
    size: jax.Array
    velocity: jax.Array  # [d], in the cloud's own metric

    @staticmethod
    def round(centre: jax.Array, size: jax.Array) -> "Pose":
        eye = jnp.eye(len(centre), dtype=jnp.float32)
        return Pose(centre, eye, eye, size, jnp.zeros_like(centre))


@pytree
class Gaussian:
    frame: Frame
    pose: Pose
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

    name, is_frequent = "cloud", True

    @staticmethod
    def slots(grid: Grid) -> np.ndarray:
        """bool[n]: those that it moves. Members of sets and permutations have no fixed place."""
        items = grid.has(Role.ITEM | Role.PICK) & (mapped_sizes(grid) > 1)
        return items | (grid.has(Role.AMOUNT | Role.SHARE) & grid.free)

    def init(self, context: Context) -> Gaussian:
        return _unstarted(context.geometry.atlas, context.parent.x)

    def blank_memo(self) -> jax.Array:
        return jnp.int32(0)

    def share(self, state: Gaussian, context: Context) -> jax.Array:
        t, geometry = context.tuning, context.geometry
        # It is slow to pay off, so its share starts small.
        warm = jnp.minimum(t.cloud_warmth + context.points / t.cloud_warming, 1)
        share = t.cloud_share * warm * jnp.where(geometry.entangled, t.entangled_discount**2, 1)
        share = jnp.where(jnp.any(state.frame.live > 0), share, 0)
        # With many items, random points seldom come near the middle, so it is tried once.
        is_due = (state.starts == 0) & (t.cloud_share > 0) & (context.grid.mean_size > t.few_items)
        share = jnp.where(is_due, jnp.inf, share)
        return jnp.where(geometry.atlas.ready, share, 0)

    def propose(
        self, seed: jax.Array, state: Gaussian, context: Context, usage: Usage
    ) -> tuple[Offer, Gaussian, Usage]:
        t = context.tuning
        patience = (t.patience + t.patience_by_axis * state.frame.dims) / state.pace
        spent = (state.starts == 0) | (state.idle.astype(jnp.float32) > patience)
        cloud = only_if(spent, lambda: _start(seed[::-1], state, context), state)
        y, found = context.first_open(_samples(seed, cloud, context))
        # A cloud that has nothing new to offer is that much closer to starting again.
        idle = cloud.idle + (~found).astype(jnp.int32)
        cloud = dataclasses.replace(cloud, asked=cloud.asked + 1, idle=idle)
        return Offer.of(y, found, cloud.starts), cloud, usage

    def learn(self, state: Gaussian, context: Context, result: Feedback) -> tuple[Gaussian, Scalar]:
        mine = result.mine & (result.memo == state.starts)
        cloud = _remember(state, context, result.point, mine)
        is_due = mine & (cloud.told % _GENERATION == 0)
        pose = only_if(is_due, lambda: _drift(cloud, context), cloud.pose, often=True)
        # The middle of the space keeps the cloud only if it has beaten all points before it.
        unearned = (
            mine & (cloud.starts == 1) & (cloud.told == 1) & result.parent.beats(result.point)
        )
        elsewhere = context.tuning.retreat * cloud.frame.locate(context, result.parent.x)
        pose = dataclasses.replace(pose, centre=jnp.where(unearned, elsewhere, pose.centre))
        # A cloud that trails the parent earns part of its own gain: more, the nearer it has come
        # and the longer the run has been, since it may then have the time to catch up.
        own = -worsening(state.best, cloud.best)
        behind = jnp.maximum(worsening(context.parent, cloud.best), 0)
        behind *= 0.1 + 1000 / (1 + context.points.astype(behind.dtype))
        earned = jnp.where((own > 0) & (own < jnp.inf), own * (own / (own + behind)), 0)
        return dataclasses.replace(cloud, pose=pose), earned


def _unstarted(atlas: Atlas, x: jax.Array) -> Gaussian:
    """A cloud that has yet to be started."""
    n, k, _ = atlas.places.shape
    d = min(n * k, max(64, min(n, 256)))
    vector, zero, one = jnp.zeros(d, jnp.float32), jnp.int32(0), jnp.float32(1)
    frame = Frame(jnp.zeros(d, jnp.int32), vector, vector, vector)
    points = jnp.zeros((_MEMORY, d), jnp.float32)
    return Gaussian(
        frame=frame,
        pose=Pose.round(vector, one),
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
    spread = jnp.sum(jnp.square(atlas.places), axis=2) / np.float32(grid.cardinalities[:, None])
    spread = jnp.where(Cloud.slots(grid)[:, None], atlas.with_numbers(grid, spread, 1), 0)
    spread, axes = jax.lax.top_k(spread.ravel(), len(cloud.frame.axes))
    live = (spread > 0.02).astype(jnp.float32)
    low, high = (
        atlas.with_numbers(grid, edge(atlas.places, axis=2), end).ravel()[axes] * live
        for edge, end in ((jnp.min, -_END), (jnp.max, _END))
    )
    frame = Frame(axes, live, low * 1.05, high * 1.05)

    first, local = cloud.starts == 0, cloud.starts % 2 == 1
    anywhere = bits.below(bits.words(seed, (grid.n,)), grid.cardinalities, small=grid.is_small)
    centre = frame.locate(context, jnp.where(local, parent.x, anywhere))
    centre *= jnp.where(local, 1, jnp.where(first, 0, np.float32(0.5)))
    wide = jnp.sqrt(jnp.sum(spread * live) / frame.dims) / 2
    narrow = wide / 2 / 5 ** bits.unit(seed[0])
    return dataclasses.replace(
        _unstarted(atlas, parent.x),
        frame=frame,
        pose=Pose.round(centre, jnp.where(local, narrow, wide)),
        points=cloud.points,  # none of which counts, since none is told
        outcomes=cloud.outcomes,
        pace=jnp.where(local | first, jnp.float32(1), 0.5),
        starts=cloud.starts + 1,
    )


def _samples(seed: jax.Array, cloud: Gaussian, context: Context) -> jax.Array:
    """int32[tries, n]: ever wider samples. Slots that have no axes stay as in the parent."""
    grid, atlas, frame = context.grid, context.geometry.atlas, cloud.frame
    pose, (n, k, c) = cloud.pose, atlas.places.shape
    for_noise, for_ties, for_repairs = bits.words(seed, (3, 2))
    uniform = bits.unit(bits.words(for_noise, (_TRIES, len(pose.centre))))
    noise = 2**0.5 * jax.lax.erf_inv(2 * uniform - (1 - 2**-24)) * frame.live[None]
    # A generation opens with the centre itself, which is usually better than its samples.
    reach = (cloud.asked % _GENERATION > 0).astype(jnp.float32) + np.arange(_TRIES, dtype="f") / 2
    wanted = pose.centre[None] + pose.size * reach[:, None] * dot(noise, pose.shape.T)

    def spread_out(packed: jax.Array) -> jax.Array:
        return jnp.zeros(n * k, jnp.float32).at[frame.axes].set(packed).reshape(n, k)

    counts = spread_out(frame.live)
    places = atlas.places * counts[..., None]
    radii = jnp.sum(jnp.square(places), axis=1)
    radii += 1e-6 * bits.unit(bits.words(for_ties, (n, c)))  # no label wins a tie
    radii = jnp.where(listed_items(grid), radii, jnp.inf)
    wanted = jax.vmap(spread_out, out_axes=1)(wanted)
    items = jnp.argmin(radii[:, None] - 2 * dot(wanted, places), axis=2).astype(jnp.int32).T
    if (numbers := grid.has(Role.NUMBER)).any():
        items = jnp.where(numbers[None], nearest_codes(grid.cardinalities, wanted[..., 0].T), items)
    rows = jnp.where(jnp.any(counts > 0, axis=1)[None], items, context.parent.x[None])
    return grid.repair(for_repairs, rows)


def _remember(cloud: Gaussian, context: Context, point: Scored, mine: jax.Array) -> Gaussian:
    here = mine & (jnp.arange(_MEMORY, dtype=jnp.int32) == cloud.told % _MEMORY)
    gain = mine & point.beats(cloud.best)
    place = cloud.frame.locate(context, point.x, cloud.pose.centre)
    points = jnp.where(here[:, None], place[None], cloud.points)
    outcomes = select(here, point.outcome, cloud.outcomes)
    return dataclasses.replace(
        cloud,
        points=points,
        outcomes=outcomes,
        told=cloud.told + mine.astype(jnp.int32),
        best=select(gain, point, cloud.best),
        idle=jnp.where(gain, 0, cloud.idle + mine.astype(jnp.int32)),
    )


def _drift(cloud: Gaussian, context: Context) -> Pose:
    """The pose after a generation."""
    grid, atlas, t = context.grid, context.geometry.atlas, context.tuning
    frame, live, old = cloud.frame, cloud.frame.live, cloud.pose
    known = jnp.arange(_MEMORY, dtype=jnp.int32) < cloud.told
    whiten = old.unshape / old.size
    points = dot(cloud.points - old.centre[None], whiten.T)
    levels = compress(jnp.minimum(heights(cloud.outcomes, known), _HIGHEST), _COMPRESSION)
    model = Surrogate.fit(points, levels, known, frame.dims)

    step = t.step * model.descend(t.reach)
    centre = jnp.clip(old.centre + old.size * dot(old.shape, step), frame.low, frame.high)
    velocity = t.inertia * old.velocity + (1 - t.inertia) * dot(whiten, centre - old.centre)
    speed = jnp.linalg.norm(velocity) + 1e-9

    heading = jnp.outer(velocity, velocity) / speed**2 - jnp.diag(live) / frame.dims
    trust = jnp.minimum(jnp.sum(known, dtype=jnp.float32) / _MEMORY * _USUAL_DIMS / frame.dims, 1)
    change = t.stretch * heading - t.flatten * trust * model.anisotropy(live)
    shape = old.shape + dot(old.shape, change)
    scale = jnp.sqrt(jnp.sum(jnp.square(shape) * live[None]) / frame.dims + 1e-12)
    shape = jnp.where(live[None] > 0, shape / scale, old.shape)
    # The change is small, so a guess and one of Newton's steps keep the inverse up to date.
    unshape = jnp.where(
        live[None] > 0, (old.unshape - dot(change, old.unshape)) * scale, old.unshape
    )
    unshape = 2 * unshape - dot(unshape, dot(shape, unshape))

    # The size holds while the centre travels one standard deviation in a generation.
    growth = jnp.clip(0.3 * jnp.log(speed), -t.shrink * cloud.pace, t.grow)
    growth *= jnp.sqrt(_USUAL_DIMS / frame.dims)
    smallest = t.margin * _spacing(grid, atlas, cloud.best.x)
    size = jnp.clip(old.size * scale * jnp.exp(growth), smallest, 1)
    sound = jnp.isfinite(jnp.sum(unshape) + speed + size)
    return select(sound, Pose(centre, shape, unshape, size, velocity), old)


def _spacing(grid: Grid, atlas: Atlas, x: jax.Array) -> jax.Array:
    """The typical gap between the items of x [n] and their nearest neighbours."""
    gaps = jnp.sum(jnp.square(atlas.places - atlas.locate(grid, x)[..., None]), axis=1)
    nearest = jnp.sqrt(
        jnp.min(jnp.where(listed_items(grid) & (gaps > 1e-8), gaps, jnp.inf), axis=1)
    )
    if (numbers := grid.has(Role.NUMBER)).any():
        nearest = jnp.where(numbers, np.float32(2 * _END / grid.cardinalities), nearest)
    # A harmonic mean, because a floor fit for a coarse slot would blur the fine ones.
    return jnp.sum(nearest < jnp.inf, dtype=jnp.float32) / (jnp.sum(1 / nearest) + 1e-12)
