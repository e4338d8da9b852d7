"""What can be shown of a GPU or a TPU without one: the lowered code, and its branches on a CPU."""

import re
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdd
from experiments.frame.model import frame
from jaxdd import problems
from jaxdd._core.lanes import in_turn
from jaxdd.drivers import _chunk, _devices, _layout, _many
from jaxdd.drivers._task import make_task
from jaxdd.mutations._near import _tied_at
from jaxdd.solvers import Solver
from tests.drivers import programs
from tests.helpers import assert_same, keys

pytestmark = pytest.mark.slow

PROBLEMS = {
    "bbob": lambda: [problems.bbob(function, n=4) for function in range(1, 25)],
    "bit_coded": lambda: [problems.bit_coded(10, variables=3)],
    "depots": lambda: [problems.depots(3)],
    "frame": lambda: [frame()],
    "ruggedness": lambda: [problems.ruggedness(20)],
}


def faults(function, *arguments):
    """What is wrong with the function on an accelerator, and its count of matrix products."""
    module = jax.export.export(jax.jit(function), platforms=["cuda", "tpu"])(
        *arguments
    ).mlir_module()
    products = re.findall(r"stablehlo\.(?:dot_general|convolution).*f32>", module)
    rounded = [line for line in products if line.count("HIGHEST") != 2]  # to TF32 or bfloat16
    return re.findall(r"@\w*(?:callback|lapack)|[<x]f64>", module) + rounded, len(products)


def test_the_check_sees_each_kind_of_fault():
    square = np.eye(2, dtype=np.float32)
    assert faults(jnp.matmul, square, square)[0]
    with jax.enable_x64(True):
        assert faults(jnp.sum, np.eye(2))[0]
    with pytest.raises((ValueError, NotImplementedError), match="callback"):
        faults(lambda x: jax.pure_callback(np.sin, x, x), square)


@pytest.mark.parametrize("family", sorted({*problems.__all__, "frame"} - {"Problem"}))
def test_every_problem_lowers_in_full_float32(family):
    def measure(objective, distance, rows):
        return jax.vmap(objective)(rows), jax.vmap(distance)(rows, rows[::-1])

    for problem in PROBLEMS[family]():
        rows = np.zeros((3, len(problem.space)), np.int32)
        assert not faults(measure, problem.objective, problem.distance, rows)[0], problem.name


def task_of(name, **options):
    algo = jaxdd.make_algorithm(name, programs.SPACE, **options)
    return make_task(algo, programs.problem(0).objective, 10)


def window_of(task, devices, runs):
    """The arguments with which the driver advances a chunk."""
    chunk = _chunk.Chunk(
        devices, task, np.arange(runs, dtype=np.uint32), np.zeros(runs, np.int32), {}
    )
    return chunk, jax.eval_shape(_chunk._begin, chunk), np.zeros(_chunk.STOPS, np.int32)


def test_a_sharded_batch_of_auto_lowers_in_full_float32():
    devices = _devices.Devices(jax.sharding.Mesh(jax.devices(), "runs"))
    chunk, cursor, stops = window_of(task_of("auto"), devices, 8)
    found, products = faults(_chunk._advance, chunk, cursor, stops)
    assert not found
    assert products > 10


@pytest.fixture
def accelerator(monkeypatch):
    """Make the CPUs pass for accelerators with so many bytes. Returns the chunks' sizes."""

    def pretend(memory):
        sizes, go = [], _many.run_chunk
        device = types.SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": memory})
        monkeypatch.setattr(_devices, "default_device", lambda: device)
        monkeypatch.setattr(
            _many, "run_chunk", lambda c, *r: sizes.append(len(c.seeds)) or go(c, *r)
        )
        return sizes

    return pretend


def test_an_accelerator_takes_what_its_memory_holds_and_gives_the_same_runs(accelerator):
    task = task_of("dd-ea", max_distance_calls=100)
    with jax.default_device(jax.devices()[0]):
        expected = programs.minimize(algorithm=task.algo, budget=30)
    assert _layout.choose(task, 11).lanes == 1
    sizes = accelerator(2 * _chunk.bytes_needed(_devices.Devices(), task, 4, {}, np.inf))
    with jax.default_device(None):
        assert_same(programs.minimize(algorithm=task.algo, budget=30), expected)
    assert sizes == [2 * 3, 2 * 3]


@pytest.mark.parametrize(
    ("memory", "chunk", "width"), [(2**40, None, 4096), (2**40, 64, 64), (1, None, 2)]
)
def test_the_batch_on_an_accelerator(accelerator, memory, chunk, width):
    accelerator(memory)
    with jax.default_device(None):
        layout = _layout.choose(task_of("ea"), 4096, chunk)
    assert (layout.width, layout.threads) == (width, 1)


@pytest.mark.parametrize("sharded", [False, True])
def test_sizing_a_chunk_compiles_nothing_that_running_it_does_not_need(compiles, sharded):
    space = jaxdd.Space([7 + sharded] * 5)
    with jax.default_device(None if sharded else jax.devices()[0]):
        jaxdd.minimize(jnp.sum, space, budget=9, algorithm="ea", seed=range(16))
    assert [event["fun_name"] for event in compiles].count("jit(_advance)") == 1


@pytest.mark.parametrize("name", ["near-ea", "dd-ea-ab"])
def test_the_memory_of_many_lanes_does_not_follow_the_width_of_a_table(name):
    def scratch(width):
        distance = jaxdd.distances.from_features(np.eye(2000, width))
        algo = jaxdd.make_algorithm(name, jaxdd.Space([2000] * 4), distance)
        return _chunk.bytes_needed(_devices.Devices(), make_task(algo, jnp.sum, 9), 64, {}, np.inf)

    assert scratch(768) < scratch(32) + 2 * 2000 * 768 * 4  # two copies, and not one for each lane


@pytest.fixture(params=["cpu", "default"])
def either_branch(request, monkeypatch):
    take_branch(monkeypatch, request.param)


def take_branch(monkeypatch, name):
    def choose(*arguments, **branches):
        return branches[name](*arguments)

    monkeypatch.setattr(jax.lax, "platform_dependent", choose)


def test_both_ways_of_ranking_neighbours_agree_with_numpy(either_branch):
    lengths = np.float32([3, 0, 1e-30, 3, np.inf, 7, 1, 2.5])
    offered = lengths != 1
    found = jax.jit(jax.vmap(lambda rank: _tied_at(rank, lengths, offered)))(np.arange(7))
    assert_same(found, lengths[None] == np.sort(lengths[offered])[:, None])


def test_both_ways_of_running_the_papers_search_find_the_same(monkeypatch):
    solver = jaxdd.solvers.umda(
        jaxdd.Space([3] * 9), population=20, parents=5, max_distance_calls=480
    )

    def solve(key, step):
        x = jnp.zeros(9, jnp.int32)
        return Solver.solve.__wrapped__(solver, key, solver.init(key, x), x, step)  # not cached

    found = []
    for branch in ("cpu", "default"):
        take_branch(monkeypatch, branch)
        found.append(jax.vmap(solve)(keys(32), np.tile(np.float32([0.4, 1, 3, 7.5]), 8)))
    assert_same(*found)


@pytest.mark.parametrize("together", [1, 3, 8])
def test_both_ways_of_batching_matrices_agree_with_numpy(either_branch, together):
    size = 5
    random = np.random.default_rng(0)
    matrices, vectors = (
        random.random((4, size, size)) + size * np.eye(size),
        random.random((2, size)),
    )
    solve = jax.vmap(jax.vmap(in_turn(jnp.linalg.solve, together), (0, None)), (None, 0))
    expected = [[np.linalg.solve(matrix, vector) for matrix in matrices] for vector in vectors]
    np.testing.assert_allclose(jax.jit(solve)(matrices, vectors), expected, atol=1e-6)
