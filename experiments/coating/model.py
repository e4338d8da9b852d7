"""The light that a stack of clear films reflects at normal incidence, by transfer matrices."""

import dataclasses
from typing import Any

import numpy as np

import jaxdd

# Typical refractive indices of films at 550 nm. Dispersion and absorption are left out.
INDEX = {
    "MgF2": 1.38,
    "SiO2": 1.46,
    "Al2O3": 1.63,
    "MgO": 1.74,
    "Y2O3": 1.87,
    "HfO2": 1.98,
    "ZrO2": 2.05,
    "Ta2O5": 2.15,
    "Nb2O5": 2.30,
    "TiO2": 2.40,
}
NM = (5.0, 250.0)
LAYERS = (1, 12)


@dataclasses.dataclass(frozen=True)
class Coating:
    """A `substrate` of that refractive index, which should not reflect in a `band` of nm."""

    substrate: float = 1.52
    band: tuple[float, float] = (400.0, 700.0)

    def space(self) -> jaxdd.Space:
        materials = jaxdd.Catalog(list(INDEX), list(INDEX.values()))
        layer = {"material": materials, "nm": jaxdd.slots.real(*NM)}
        return jaxdd.Space({"layers": jaxdd.slots.sequence(layer, length=LAYERS)})

    def reflectance(self, layers: list[dict[str, Any]], wavelengths: np.ndarray) -> np.ndarray:
        """[w]: the share reflected at each of `wavelengths` [w]. Layer 0 lies on the substrate."""
        electric, magnetic = np.ones_like(wavelengths), self.substrate
        for layer in layers:  # each one's matrix carries the fields from its bottom to its top
            n = INDEX[layer["material"]]
            phase = 2 * np.pi * n * layer["nm"] / wavelengths
            cos, isin = np.cos(phase), 1j * np.sin(phase)
            electric, magnetic = (
                cos * electric + isin / n * magnetic,
                isin * n * electric + cos * magnetic,
            )
        return np.abs((electric - magnetic) / (electric + magnetic)) ** 2

    def objective(self, design: dict[str, Any]) -> float:
        """The mean reflectance over the band, in percent."""
        return 100 * float(self.reflectance(design["layers"], np.linspace(*self.band, 61)).mean())


def instance(seed: int = 0) -> Coating:
    """Crown glass in visible light. Any other seed than 0 gives another substrate and band."""
    if seed == 0:
        return Coating()
    substrate, shortest, ratio = np.random.RandomState(seed).uniform(
        (1.45, 380, 1.5), (1.8, 520, 2.0)
    )
    return Coating(float(substrate), (float(shortest), float(shortest * ratio)))
