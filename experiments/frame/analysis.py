"""Linear direct-stiffness analysis of a planar moment frame of 3 bays, in kN and m.

Bases are fixed, members are Euler–Bernoulli beams, and floors are rigid in their plane. The frame
is symmetric, so half of it is solved twice: gravity deforms it symmetrically, and wind
antisymmetrically. A floor of that half has five unknowns: the drift of the storey below it, and
the rise and anticlockwise turn of its outer and inner joints. Drifts, unlike displacements, keep
their digits in float32 when a stiff storey rides on a soft one.

An axis of 4 members runs over a storey's outer column, inner column, outer beam and middle beam.
An axis of 2 cases runs over gravity and wind.

It computes with the library of its arguments: JAX for the benchmark, and NumPy for the simulator,
which would spend nearly all of its time on loading JAX.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Array = Any
"""An array of NumPy or of JAX."""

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

    drift: Array
    axial: Array
    moment: Array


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


def analyse(area: Array, inertia: Array) -> Response:
    """Analyse the frame whose members have `area` (m²) and `inertia` (m⁴), both [storeys, 4]."""
    xp = area.__array_namespace__()
    modes = xp.stack([area, 3 * inertia, inertia], axis=-1) * (MODULUS / LENGTHS)[None, :, None]
    per_mode = np.einsum("m,cmki,cmkj->mkcij", COPIES / 2, _STRAINS, _STRAINS)
    # Gravity causes no drift. A unit spring keeps that idle unknown from being singular.
    spring = np.zeros((1, 2, 10, 10))
    spring[0, 0, 0, 0] = 1
    stiffness = xp.tensordot(modes, per_mode, 2) + spring

    loads = np.zeros((STOREYS, 2, 10))
    loads[:, 0, 1:4] = -GRAVITY * BAY * np.array([1 / 2, BAY / 12, 1])
    loads[:, 1, 0] = WIND / 2 * np.arange(STOREYS, 0, -1)  # a drift works against the shear
    moves = _solve(stiffness, xp.asarray(loads, stiffness.dtype))

    gravity, wind = modes[None] * xp.einsum("cmki,sci->csmk", _STRAINS, moves)
    axial = abs(gravity[..., 0]) + abs(wind[..., 0])
    moment = xp.maximum(_peak_moment(gravity + wind), _peak_moment(gravity - wind))
    return Response(abs(moves[:, 1, 0]), axial, moment)


def _solve(stiffness: Array, loads: Array) -> Array:
    """Solve each case's block-tridiagonal system by condensing each floor onto the one below.

    `stiffness` [storeys, 2, 10, 10], `loads` and the result [storeys, 2, 10] each run over the
    unknowns of a storey's top floor, then those of its bottom floor.
    """
    xp = loads.__array_namespace__()

    def condense(above: Array, storey: Array) -> tuple[Array, Array]:
        top = [above[..., :5], xp.zeros_like(above[..., :5]), above[..., 5:]]
        rows = storey + xp.pad(xp.concatenate(top, axis=-1), ((0, 0), (0, 5), (0, 0)))
        for k in range(5):  # Gauss–Jordan; a positive definite matrix needs no pivoting
            pivot = rows[:, k, None] / rows[:, k, k, None, None]
            is_pivot = np.arange(10)[None, :, None] == k
            rows = xp.where(is_pivot, pivot, rows - rows[..., k, None] * pivot)
        return rows[:, 5:, 5:], rows[:, :5, 5:]

    def substitute(bottom: Array, rows: Array) -> tuple[Array, Array]:
        top = rows[..., 5] - xp.sum(rows[..., :5] * bottom[:, None], axis=-1)
        return top, xp.concatenate([top, bottom], axis=-1)

    system = xp.concatenate([stiffness, loads[..., None]], axis=-1)
    solved = _scan(condense, xp.zeros((2, 5, 6), system.dtype), system[::-1])[::-1]
    return _scan(substitute, xp.zeros((2, 5), system.dtype), solved)


def _scan(step: Callable[[Array, Array], tuple[Array, Array]], carry: Array, rows: Array) -> Array:
    """The outputs of `jax.lax.scan`, for either library."""
    if not isinstance(rows, np.ndarray):
        import jax

        return jax.lax.scan(step, carry, rows)[1]
    outputs = []
    for row in rows:
        carry, output = step(carry, row)
        outputs.append(output)
    return np.stack(outputs)


def _peak_moment(forces: Array) -> Array:
    """[storeys, 4]: the largest moment along each member, from its modes' `forces` [..., 3]."""
    # For t from −1 to 1 along the member, the sagging moment is level + slope t − sag t².
    sag = (_LINE_LOADS * LENGTHS**2 / 8)[None]
    level, slope = sag / 3 - forces[..., 2], forces[..., 1]
    xp = forces.__array_namespace__()
    crest = xp.clip(slope / np.where(sag > 0, 2 * sag, 1), -1, 1)
    at_ends = abs(level - sag) + abs(slope)
    return xp.maximum(at_ends, abs(level + slope * crest - sag * crest**2))
