"""The natural moves of each example. Each function returns a neighbour of a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.coating import model as coating
from experiments.designs.lab import Design
from experiments.flow_shop import model as flow_shop
from experiments.pipes import model as pipes


def stack(design: Design, rng: np.random.Generator) -> Design:
    """Change thicknesses or a material, or insert, drop or swap layers."""
    layers, materials = [dict(layer) for layer in design["layers"]], list(coating.INDEX)
    place = rng.integers(len(layers))
    layer, (fewest, most) = layers[place], coating.LAYERS
    match _pick(rng, one=6, all=3, material=4, insert=3, drop=2, swap=1):
        case "one":
            layer["nm"] = _nudged(layer["nm"], coating.NM, rng.normal() * _size(rng, 0.01, 0.3))
        case "all":
            size = _size(rng, 0.005, 0.05)
            for each in layers:
                each["nm"] = _nudged(each["nm"], coating.NM, rng.normal() * size)
        case "material":  # of the same optical thickness
            old = layer["material"]
            new = _next(materials, old, _sign(rng)) if rng.random() < 0.5 else _any(materials, rng)
            nm = layer["nm"] * coating.INDEX[old] / coating.INDEX[new]
            layer.update(material=new, nm=float(np.clip(nm, *coating.NM)))
        case "insert" if len(layers) < most:  # thin more often than thick
            new = {"material": _any(materials, rng), "nm": _size(rng, *coating.NM)}
            layers.insert(rng.integers(len(layers) + 1), new)
        case "drop" if len(layers) > fewest:
            del layers[place]
        case "swap" if place > 0:
            layers[place - 1], layers[place] = layer, layers[place - 1]
    return {"layers": layers}


def day(design: Design, rng: np.random.Generator) -> Design:
    """Move a job or a block of jobs, swap two, or change the oven or a crew."""
    order = list(design["order"])
    here, there = rng.choice(len(order), 2, replace=False)
    match _pick(rng, job=8, block=2, swap=6, celsius=2, sanders=1, packers=1):
        case "job":
            order.insert(there, order.pop(here))
        case "block":
            block = order[here : here + rng.integers(2, 4)]
            order = [job for job in order if job not in block]
            order[there:there] = block
        case "swap":
            order[here], order[there] = order[there], order[here]
        case "celsius":
            step = rng.normal() * _size(rng, 0.03, 0.3)
            return design | {"celsius": _nudged(design["celsius"], flow_shop.CELSIUS, step)}
        case crew:
            return design | {crew: _next(flow_shop.CREW, design[crew], _sign(rng))}
    return design | {"order": order}


def network(design: Design, rng: np.random.Generator) -> Design:
    """Resize pipes, change the pump or its speed, or lay or lift the bypass."""
    sizes = [*pipes.PIPES, *["bypass_mm"] * design["bypass"]]
    one, other = rng.choice(sizes, 2, replace=False).tolist()
    speed = design["speed"]

    def resized(name: str, steps: int) -> Design:
        return {name: _next(pipes.MM, design[name], steps)}

    def faster(share: float) -> Design:
        return {"speed": _nudged(speed, pipes.SPEED, share)}

    match _pick(rng, pipe=9, pair=3, trade=3, speed=3, pump=1, bypass=1):
        case "pipe":  # narrower more often, since only that saves money
            return design | resized(one, _any([-3, -2, -1, -1, -1, 1], rng))
        case "pair":
            return design | resized(one, -1) | resized(other, 1)
        case "trade":  # a wider pipe for a slower pump, or the reverse
            steps = _sign(rng)
            return design | resized(one, steps) | faster(-steps * _size(rng, 0.005, 0.1))
        case "speed":
            return design | faster(rng.normal() * _size(rng, 0.01, 0.3))
        case "pump":  # at the speed that gives about the same head
            pump = _any(list(pipes.PUMPS), rng)
            speed *= (pipes.PUMPS[design["pump"]][1] / pipes.PUMPS[pump][1]) ** 0.5
            return design | {"pump": pump} | faster(0.03 * rng.normal())
        case _:
            laid = not design["bypass"]
            return design | {"bypass": laid, "bypass_mm": _any(pipes.MM, rng) if laid else None}


def _pick(rng: np.random.Generator, **weights: float) -> str:
    chances = np.array(list(weights.values())) / sum(weights.values())
    return list(weights)[rng.choice(len(weights), p=chances)]


def _any(items: Sequence[Any], rng: np.random.Generator) -> Any:
    return items[rng.integers(len(items))]


def _sign(rng: np.random.Generator) -> int:
    return _any([-1, 1], rng)


def _size(rng: np.random.Generator, least: float, most: float) -> float:
    """Uniform on a log scale."""
    return least * (most / least) ** rng.random()


def _next(items: Sequence[Any], item: Any, steps: int) -> Any:
    return items[np.clip(items.index(item) + steps, 0, len(items) - 1)]


def _nudged(value: float, bounds: tuple[float, float], share: float) -> float:
    """`value`, moved by a `share` of its range."""
    return float(np.clip(value + share * (bounds[1] - bounds[0]), *bounds))
