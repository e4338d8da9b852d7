"""The front, as results hold it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdd._core.pytree import pytree, take
from jaxdd.schemes import Archive, by_name


@pytree
class Front:
    """The f feasible designs that no other beats in all objectives, from the best in the first.

    Of designs that are equal in all objectives, it has the one found first. With several seeds, or
    from `run`, rows beyond the end of a front have indices of −1 and NaN.

    Attributes:
        x: int32[f, n], the points.
        outputs: An array [f] for each output's name. With noise, these are means.
        margins: An array [f] for each output that has a limit.
    """

    x: jax.Array
    outputs: dict[str, jax.Array]
    margins: dict[str, jax.Array]


def trimmed(front: Front) -> Front:
    """Several seeds' fronts [s, f], without the rows that none of them fills."""
    return take(front, np.s_[:, : np.max(np.sum(front.x[..., 0] >= 0, axis=1))])


def fields_for_goals(archive: Archive) -> dict[str, Any]:
    """The fields of a result that goals bring."""
    if (front := archive.front) is None:
        return {}
    goals, feasible = front.goals, front.points.outcome.feasible[:, None]
    outputs = by_name(goals, jnp.where(front.held[0], front.outputs[front.answer], jnp.nan))
    rows = by_name(goals, jnp.where(feasible, front.outputs, jnp.nan))
    return {
        "goals": goals.keeping(()),
        "outputs": outputs,
        "margins": goals.margins(outputs),
        "front": Front(jnp.where(feasible, front.points.x, -1), rows, goals.margins(rows)),
    }
