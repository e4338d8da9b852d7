"""What XLA's GPU compiler makes of one step of many runs, for an H100. It needs no GPU.

Install `jax-cuda12-plugin` and `nvidia-cuda-nvcc-cu12` first. Nothing is run, so these are counts
and sizes, and no timings. It fails if a count is over its limit.
"""

import argparse
import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import topologies

import jaxdd
from experiments.versus import show
from jaxdd.solvers._umda import BLOCK

# The figures of XLA's own description of an H100 SXM.
_DEVICE = {
    "name": '"NVIDIA H100 80GB HBM3"',
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 84_942_979_072,
    "memory_bandwidth": 3_352_320_000_000,
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 65_535,
    "block_dim_limit_z": 65_535,
    "shared_memory_per_block": 49_152,
    "shared_memory_per_block_optin": 232_448,
    "shared_memory_per_core": 233_472,
    "registers_per_core_limit": 65_536,
    "registers_per_block_limit": 65_536,
    "thread_dim_limit_x": 1024,
    "thread_dim_limit_y": 1024,
    "thread_dim_limit_z": 64,
    "driver_version": '"13.0.0"',
    "runtime_version": '"12.9.0"',
    "compile_time_toolkit_version": '"12.9.0"',
    "dnn_version": '"9.10.0"',
    "cub_version": '"3.1.2"',
}
_BOOKKEEPING = re.compile(
    r"parameter|constant|bitcast|(get-)?tuple.*|opt-barrier|after-all|.*-done"
)
_INSTRUCTION = re.compile(r"^ +(?:ROOT )?%\S+ = (?:\(.*?\)|\S+) ([\w-]+)\((.*)", re.MULTILINE)


@dataclasses.dataclass(frozen=True)
class Launches:
    """The kernels of some code, and the places at which the host must wait for the device."""

    kernels: int = 0
    open_loops: int = 0
    branches: int = 0

    def plus(self, other: "Launches", times: int = 1) -> "Launches":
        pairs = zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)
        return Launches(*(mine + times * theirs for mine, theirs in pairs))


def launches(module: str, turns: int = 1) -> Launches:
    """Of a compiled module's text, with so many `turns` of open loops, and the longest branch."""
    blocks = re.findall(r"^(ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", module, re.MULTILINE | re.DOTALL)
    bodies = {name: body for _, name, body in blocks}

    def of_body(name: str) -> Launches:
        total = Launches()
        for operation, details in _INSTRUCTION.findall(bodies[name]):
            called = re.findall(r"(?:body|to_apply|_computation)=%([\w.-]+)", details)
            for listed in re.findall(r"branch_computations=\{(.*?)\}", details):
                called += re.findall(r"%([\w.-]+)", listed)
            if operation == "while":
                known = re.findall(r'known_trip_count":\{"n":"(\d+)', details)
                total = total.plus(of_body(called[0]), int(known[0]) if known else turns)
                total = total.plus(Launches(open_loops=int(not known)))
            elif operation in ("conditional", "call"):
                total = total.plus(max(map(of_body, called), key=lambda one: one.kernels))
                total = total.plus(Launches(branches=int(operation == "conditional")))
            elif not _BOOKKEEPING.fullmatch(operation):
                total = total.plus(Launches(kernels=1))
        return total

    (entry,) = (name for is_entry, name, _ in blocks if is_entry)
    return of_body(entry)


def h100() -> Any:
    fields = " ".join(f"{name}: {value}" for name, value in _DEVICE.items())
    capability = "cuda_compute_capability { major: 9 feature_extension: ACCELERATED_FEATURES }"
    config = f'platform_name: "CUDA" gpu_device_info {{ {fields} {capability} }}'
    found = topologies.get_topology_desc("h100", "cuda", target_config=config, topology="1x1x1")
    return jax.sharding.make_single_device_sharding(found.devices[0])


def compile_step(name: str, problem: jaxdd.problems.Problem, lanes: int) -> Any:
    def step(algo: jaxdd.Algorithm, key: jax.Array, state: Any) -> Any:
        batch, state = algo.ask(key, state)
        return algo.tell(state, batch, jax.vmap(problem.objective)(batch.x))

    algo, device = jaxdd.make_algorithm(name, problem.space, problem.distance), h100()
    keys = jax.random.split(jax.random.key(0), lanes)
    shapes = jax.eval_shape(lambda algo, keys: (algo, keys, jax.vmap(algo.init)(keys)), algo, keys)
    arguments = jax.tree.map(lambda shape: shape.update(sharding=device), shapes)
    return jax.jit(jax.vmap(step, (None, 0, 0)), donate_argnums=2).lower(*arguments).compile()


def most_turns(name: str, problem: jaxdd.problems.Problem, lanes: int) -> int:
    """The most turns that a step's open loop takes in any lane, in real runs on the CPU."""
    algo = jaxdd.make_algorithm(name, problem.space, problem.distance)

    def turns(key: jax.Array) -> jax.Array:
        first = jaxdd.run(key, algo, problem.objective, 1)
        batch, state = algo.ask(key, first.state)
        if name == "near-ea":  # a turn for each slot
            return (batch.x[0] != first.x).sum()
        calls = algo.diagnostics(state)["distance_calls"] - first.diagnostics["distance_calls"]
        return -(-calls // (BLOCK * 1000))

    # A few of the paper's searches already reach its cap, which no further lane can pass.
    keys = jax.random.split(jax.random.key(0), lanes if name == "near-ea" else 4)
    return int(jax.jit(jax.vmap(turns))(keys).max())


def large_matrix() -> jaxdd.problems.Problem:
    """Eight slots that share a table of 16 MB."""
    sizes = np.random.default_rng(0).random(2000)
    return jaxdd.problems.Problem(
        name="a 16 MB matrix",
        space=jaxdd.Space([2000] * 8),
        objective=lambda x: (x % 7).sum(),
        distance=jaxdd.distances.from_matrix(np.abs(np.subtract.outer(sizes, sizes))),
    )


def main(argv: Sequence[str] | None = None) -> None:
    flags = argparse.ArgumentParser("python -m experiments.gpu_counts", description=__doc__)
    flags.add_argument("--lanes", type=int, default=1024)
    jax.config.update("jax_platforms", "cpu")  # or the plugin would look for a device, and give up
    lanes, bbob, rows, excess = flags.parse_args(argv).lanes, jaxdd.problems.bbob(10), [], []
    for name, problem, limits in [
        ("near-ea", bbob, (200, 12, 10)),
        ("dd-ea-ab", bbob, (450, 6, 600)),
        ("auto", bbob, (400, 6, 600)),
        ("auto", large_matrix(), (400, 6, 2000)),
    ]:
        compiled = compile_step(name, problem, lanes)
        turns = most_turns(name, problem, lanes) if launches(compiled.as_text()).open_loops else 0
        counts = launches(compiled.as_text(), turns)
        waits = counts.branches + counts.open_loops * (turns + 1)
        scratch = round(compiled.memory_analysis().temp_size_in_bytes / lanes / 1e3)
        rows.append([f"`{name}`", problem.name, counts.open_loops, counts.kernels, waits, scratch])
        if any(np.greater(rows[-1][3:], limits)):
            excess.append(f"{name} on {problem.name} is over its limits, {limits}")
    head = ["Algorithm", "Problem", "Open loops", "Kernels", "Waits", "kB of scratch a lane"]
    show(f"One step of {lanes:,} lanes", head, rows)
    if excess:
        raise SystemExit("\n".join(excess))


if __name__ == "__main__":
    main()
