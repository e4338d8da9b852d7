"""Linear direct-stiffness analysis of a planar moment frame of 3 bays, in kN and m.

Bases are fixed, members are Euler–Bernoulli beams, and floors are rigid in their plane. The frame
is symmetric, so half of it is solved twice: gravity deforms it symmetrically, and wind
antisymmetrically. A floor of that half has five unknowns: the drift of the storey below it, and
the rise and anticlockwise turn of its outer and inner joints. Drifts, unlike displacements, keep
their digits in float32 when a stiff storey rides on a soft one.

An axis of 4 members runs over a storey's outer column, inner column, outer beam and middle beam.
An axis of 2 cases runs over gravity and wind.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

STOREYS = 10
BAY, HEIGHT = 8.0, 3.6  # m
MODULUS = 200e6  # kN/m²
GRAVITY = 50.0  # kN/m on every beam
WIND = 60.0  # kN on every floor

LENGTHS = np.array([HEIGHT, HEIGHT, BAY, BAY])
COPIES = np.array([2.0, 2.0, 2.0, 1.0])
"""How often each member occurs in a storey of the whole frame."""

_LINE_LOADS = np.array([0, 0, GRAVITY, GRAVITY])


class Response(NamedTuple):
    """The worst effects of gravity with wind from either side.

    Attributes:
        drift: [storeys], m.
        axial: [storeys, 4], the largest force along each member, kN.
        moment: [storeys, 4], the largest bending moment anywhere on it, kN m.
    """

    drift: jax.Array
    axial: jax.Array
    moment: jax.Array


def _strains(mirror: int) -> np.ndarray:
    """[4, 3, 10]: how a storey's members deform with the unknowns of its top and bottom floors.

    With end turns a and b against its chord, a member has three independent modes: it stretches,
    bends into an S by a + b, and bends into an arc by a − b. The far end of the middle beam moves
    as the mirror image of the near end (`mirror` = 1), or opposite to that (−1).
    """
    drift, rise, turn, rise_in, turn_in, _, *below = np.eye(10)
    lean = (mirror < 0) * drift / HEIGHT

    def column(stretch: np.ndarray, a: np.ndarray, b: np.ndarray) -> list[np.ndarray]:
        return [stretch, a + b + 2 * lean, a - b]

    def beam(climb: np.ndarray, a: np.ndarray, b: np.ndarray) -> list[np.ndarray]:
        return [np.zeros(10), a + b - 2 * climb / BAY, a - b]

    return np.array(
        [
            column(rise - below[0], below[1], turn),
            column(rise_in - below[2], below[3], turn_in),
            beam(rise_in - rise, turn, turn_in),
            beam((mirror - 1) * rise_in, turn_in, -mirror * turn_in),
        ]
    )


_STRAINS = np.stack([_strains(1), _strains(-1)])


def analyse(area: jax.Array, inertia: jax.Array) -> Response:
    """Analyse the frame whose members have `area` (m²) and `inertia` (m⁴), both [storeys, 4]."""
    modes = jnp.stack([area, 3 * inertia, inertia], axis=-1) * (MODULUS / LENGTHS)[None, :, None]
    per_mode = np.einsum("m,cmki,cmkj->mkcij", COPIES / 2, _STRAINS, _STRAINS)
    stiffness = jnp.tensordot(modes, per_mode, 2, precision="highest")
    # Gravity causes no drift. A unit spring keeps that idle unknown from being singular.
    stiffness = stiffness.at[:, 0, 0, 0].set(1)

    loads = np.zeros((STOREYS, 2, 10))
    loads[:, 0, 1:4] = -GRAVITY * BAY * np.array([1 / 2, BAY / 12, 1])
    loads[:, 1, 0] = WIND / 2 * np.arange(STOREYS, 0, -1)  # a drift works against the shear
    moves = jax.vmap(_solve, 1)(stiffness, jnp.asarray(loads, stiffness.dtype))

    strains = jnp.einsum("cmki,csi->csmk", _STRAINS, moves, precision="highest")
    gravity, wind = modes[None] * strains
    axial = jnp.abs(gravity[..., 0]) + jnp.abs(wind[..., 0])
    moment = jnp.maximum(_peak_moment(gravity + wind), _peak_moment(gravity - wind))
    return Response(jnp.abs(moves[1, :, 0]), axial, moment)


def _solve(stiffness: jax.Array, loads: jax.Array) -> jax.Array:
    """Solve a block-tridiagonal system by condensing each floor onto the one below.

    `stiffness` [storeys, 10, 10], `loads` and the result [storeys, 10] each run over the unknowns
    of a storey's top floor, then those of its bottom floor.
    """

    def condense(above: jax.Array, storey: jax.Array) -> tuple[jax.Array, jax.Array]:
        rows = storey.at[:5, :5].add(above[:, :5]).at[:5, 10].add(above[:, 5])
        for k in range(5):  # Gauss–Jordan; a positive definite matrix needs no pivoting
            pivot = rows[k] / rows[k, k]
            rows = jnp.where(
                np.arange(10)[:, None] == k, pivot[None], rows - jnp.outer(rows[:, k], pivot)
            )
        return rows[5:, 5:], rows[:5, 5:]

    def substitute(bottom: jax.Array, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
        top = rows[:, 5] - jnp.sum(rows[:, :5] * bottom[None], axis=1)
        return top, jnp.concatenate([top, bottom])

    system = jnp.concatenate([stiffness, loads[..., None]], axis=-1)
    _, solved = jax.lax.scan(condense, jnp.zeros((5, 6), system.dtype), system, reverse=True)
    return jax.lax.scan(substitute, jnp.zeros(5, system.dtype), solved)[1]


def _peak_moment(forces: jax.Array) -> jax.Array:
    """[storeys, 4]: the largest moment along each member, from its modes' `forces` [..., 3]."""
    # For t from −1 to 1 along the member, the sagging moment is level + slope t − sag t².
    sag = (_LINE_LOADS * LENGTHS**2 / 8)[None]
    level, slope = sag / 3 - forces[..., 2], forces[..., 1]
    crest = jnp.clip(slope / np.where(sag > 0, 2 * sag, 1), -1, 1)
    at_ends = jnp.abs(level - sag) + jnp.abs(slope)
    return jnp.maximum(at_ends, jnp.abs(level + slope * crest - sag * crest**2))
