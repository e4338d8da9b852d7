"""The cloud among several objectives. It fits many samples, so their values must not shift."""

import dataclasses

import jax
import jax.numpy as jnp

from jaxdd._core.checks import Scalar
from jaxdd._core.pytree import pytree
from jaxdd.distances import Usage
from jaxdd.models import PENALTY
from jaxdd.schemes._frontier import losses_of, ray
from jaxdd.schemes._scored import Scored
from jaxdd.schemes.portfolio._cloud import Cloud, Gaussian
from jaxdd.schemes.portfolio._move import Context, Feedback, Move, Offer

_CLOUD = Cloud()


@pytree
class Aimed:
    cloud: Gaussian
    weights: jax.Array  # [k]


class SteadyCloud(Move):
    """It follows a weighted sum of the objectives: an even one first, and another at each start."""

    name, is_frequent = _CLOUD.name, _CLOUD.is_frequent

    def init(self, context: Context) -> Aimed:
        return Aimed(_CLOUD.init(context), jnp.zeros_like(_losses(context)[0]))

    def blank_memo(self) -> jax.Array:
        return _CLOUD.blank_memo()

    def share(self, state: Aimed, context: Context) -> Scalar:
        return _CLOUD.share(state.cloud, context)

    def propose(
        self, seed: jax.Array, state: Aimed, context: Context, usage: Usage
    ) -> tuple[Offer, Aimed, Usage]:
        offer, cloud, usage = _CLOUD.propose(seed, state.cloud, context, usage)
        weights = ray(state.cloud.starts, len(state.weights)) / _spreads(context)
        weights = jnp.where(cloud.starts == state.cloud.starts, state.weights, weights)
        return offer, Aimed(cloud, weights), usage

    def learn(self, state: Aimed, context: Context, result: Feedback) -> tuple[Aimed, Scalar]:
        rows, front = context.archive.entries, context.archive.front
        assert front is not None
        sums = jnp.sum(_losses(context) * state.weights[None], axis=1)

        def summed(point: Scored) -> Scored:
            """A point that the archive has lost ranks last among the feasible."""
            here = (rows.fingerprint == context.grid.fingerprint(point.x)) & (rows.readings > 0)
            value = jnp.min(jnp.where(here & ~point.outcome.failed, sums, jnp.inf))
            return Scored(point.x, point.outcome._replace(value=value))

        cloud, gain = _CLOUD.learn(
            state.cloud,
            dataclasses.replace(context, parent=summed(context.parent)),
            dataclasses.replace(result, point=summed(result.point), parent=summed(result.parent)),
        )
        # Other moves' gains are shares of the front's extent.
        unit = jnp.sum(state.weights * front.extent)
        return Aimed(cloud, state.weights), gain / jnp.where(unit > 0, unit, 1)


def _losses(context: Context) -> jax.Array:
    """[m, k]: those of the archive's rows."""
    archive = context.archive
    assert archive.goals is not None
    return jnp.clip(losses_of(archive.goals, archive.entries.outputs), -PENALTY, PENALTY)


def _spreads(context: Context) -> jax.Array:
    """[k]: how far the archive's median lies above its best, in each objective."""
    measured = context.archive.entries.readings > 0
    ranked = jnp.sort(jnp.where(measured[:, None], _losses(context), PENALTY), axis=0)
    spreads = ranked[jnp.sum(measured, dtype=jnp.int32) // 2] - ranked[0]
    return jnp.where(spreads > 0, spreads, 1)
