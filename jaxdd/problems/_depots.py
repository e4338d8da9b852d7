"""Place depots among Germany's towns: the p-median problem on a real table.

The towns are from GeoNames (CC BY 4.0); see data/README.md.
"""

import csv
import functools
from importlib import resources
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial.distance import cdist

from jaxdd import distances
from jaxdd._core import checks
from jaxdd._core.pytree import pytree, static
from jaxdd.problems._problem import Problem, as_vector, shuffler
from jaxdd.space import Space

_EARTH_RADIUS = 6371.0  # km


class Town(NamedTuple):
    """A town with a unique name, at a latitude and longitude in degrees."""

    name: str
    latitude: float
    longitude: float
    population: int

    def __str__(self) -> str:
        return self.name


def depots(count: int = 20, *, shuffle_seed: int = 0) -> Problem:
    """Choose depots among Germany's towns of 15,000 people or more.

    The objective is the mean over their inhabitants of the great-circle km to the nearest depot.
    The distance is slot-wise: the root of the summed squares of the km that each depot moves.

    Args:
        count: The number of depots.
        shuffle_seed: Chooses the order of the towns, so that their indices say nothing.

    Example:
        >>> problem = jaxdd.problems.depots(2)
        >>> towns = {town.name: town for town in problem.space.items[0]}
        >>> x = problem.space.encode([towns["Berlin"], towns["Köln"]])
        >>> round(float(problem.objective(x)))
        175
    """
    table = _read_towns()
    count = checks.integer("count", count, 1, len(table))
    towns = [table[row] for row in shuffler("shuffle_seed", shuffle_seed).permutation(len(table))]
    places = places_in_km(towns)
    km = 2 * _EARTH_RADIUS * np.arcsin(cdist(places, places) / (2 * _EARTH_RADIUS))
    people = np.array([town.population for town in towns])
    return Problem(
        name="depots",
        space=Space([towns] * count, distinct=True, unordered=True),
        objective=MeanTrip(
            jnp.asarray(km, float), jnp.asarray(people / people.sum(), float), count
        ),
        distance=distances.from_features(places[:, :2]),
    )


@pytree
class MeanTrip:
    """The mean trip to the nearest depot, from `km` [c, c] and the population `shares` [c]."""

    km: jax.Array
    shares: jax.Array
    count: int = static()

    def __call__(self, x: jax.Array) -> jax.Array:
        def closer(nearest: jax.Array, depot: jax.Array) -> tuple[jax.Array, None]:
            return jnp.minimum(nearest, jnp.take(self.km, depot, axis=0, mode="clip")), None

        # Unrolled, the rows fuse into one pass: on a CPU that beats km[x].min(0) threefold.
        far = jnp.full_like(self.shares, jnp.inf)
        nearest, _ = jax.lax.scan(closer, far, as_vector(x, self.count), unroll=32)
        return jnp.sum(self.shares * nearest)


def places_in_km(towns: list[Town]) -> np.ndarray:
    """[c, 3]: km east, north and up from the middle of Germany, at 51° N 10° E."""
    latitude, longitude = np.radians([(town.latitude, town.longitude - 10) for town in towns]).T
    east, outward = np.cos(latitude) * [np.sin(longitude), np.cos(longitude)]
    sin, cos = np.sin(np.radians(51)), np.cos(np.radians(51))
    north = cos * np.sin(latitude) - sin * outward
    up = sin * np.sin(latitude) + cos * outward - 1
    return _EARTH_RADIUS * np.stack([east, north, up], axis=1)


@functools.cache
def _read_towns() -> tuple[Town, ...]:
    text = (resources.files("jaxdd.problems") / "data" / "towns.csv").read_text(encoding="utf-8")
    _, *rows = csv.reader(text.splitlines())
    return tuple(Town(name, float(lat), float(lon), int(people)) for name, lat, lon, people in rows)
