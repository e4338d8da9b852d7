"""64 lanes of a `vmap` on an embedding of 32,000 × 768, against the same runs in turn."""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxdd
from experiments.versus import show

ITEMS, WIDTH, SLOTS, LANES = 32_000, 768, 4, 64
RUNS: dict[str, tuple[int, dict[str, int]]] = {
    "near-ea": (3, {}),
    "dd-ea": (3, {"max_distance_calls": 2000}),
    "auto": (25, {}),
}


def seconds(call: Callable[[], Any]) -> float:
    began = time.process_time()
    jax.block_until_ready(call())
    return time.process_time() - began


def row(name: str, distance: Any) -> list[str]:
    budget, options = RUNS[name]
    algo = jaxdd.make_algorithm(name, jaxdd.Space([ITEMS] * SLOTS), distance, **options)

    def one(algo: jaxdd.Algorithm, key: jax.Array) -> jax.Array:
        return jaxdd.run(key, algo, jnp.sum, budget, history=False).value

    keys = jax.random.split(jax.random.key(0), LANES)
    lanes = jax.jit(jax.vmap(one, (None, 0))).lower(algo, keys).compile()
    alone = jax.jit(one).lower(algo, keys[0]).compile()
    together = seconds(lambda: lanes(algo, keys))
    in_turn = seconds(lambda: [alone(algo, key) for key in keys])
    planned = lanes.memory_analysis().temp_size_in_bytes
    return [f"`{name}`", f"{together / in_turn:.2f}×", f"{planned / 1e6:,.0f}"]


def main() -> None:
    table = np.random.default_rng(0).normal(size=(ITEMS, WIDTH))
    distance = jaxdd.distances.from_features(table)
    head = ["Algorithm", "Time against runs in turn", "MB of scratch planned"]
    show(str(__doc__), head, [row(name, distance) for name in RUNS])


if __name__ == "__main__":
    main()
