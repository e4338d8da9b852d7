"""Settings that all tests share."""

import gc
import os
import signal
from pathlib import Path

import hypothesis
import jax
import pytest

from jaxdd.algorithms import NAMES

# Compiling is most of the tests' time. These go by the environment, to reach child processes too.
CACHE = Path(__file__).parents[1] / "build" / "compiled"
for name, value in {
    "jax_compilation_cache_dir": str(CACHE),
    "jax_persistent_cache_min_compile_time_secs": 0.05,
    "jax_disable_most_optimizations": True,
}.items():
    os.environ[name.upper()] = str(value)
    jax.config.update(name, value)
if jax.__version_info__ < (0, 11):  # its older code generator takes half the time
    os.environ["XLA_FLAGS"] = f"--xla_cpu_use_fusion_emitters=false {os.getenv('XLA_FLAGS', '')}"
jax.config.update("jax_num_cpu_devices", 2)
gc.set_threshold(100_000, 50, 100)  # tracing makes millions of objects that live on
# A shell starts background jobs with Ctrl-C ignored, and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests of an algorithm, or of a file, on one worker: they share traced code."""
    for item in items:
        name = item.callspec.params.get("name") if hasattr(item, "callspec") else None
        quick = item.get_closest_marker("quick_for")
        if quick and name in NAMES and name not in quick.args:
            item.add_marker(pytest.mark.slow)
        if not item.get_closest_marker("xdist_group"):
            group = name.replace("rls", "ea") if name in NAMES else item.path.stem
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def one_device():
    """Several seeds would be sharded, and compile again. Tests of that ask for the devices."""
    yield from _configured(jax_default_device=jax.devices()[0])


@pytest.fixture(autouse=True)
def room_for_code():
    """Each compiled kernel maps memory, and Linux ends a process that has 65,530 maps."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 35_000:
        jax.clear_caches()
        gc.collect()


def _configured(**settings):
    # JAX's context managers are per thread, so they would miss the workers of `minimize`.
    before = {name: jax.config.values[name] for name in settings}
    for name, value in settings.items():
        jax.config.update(name, value)
    yield
    for name, value in before.items():
        jax.config.update(name, value)


@pytest.fixture(scope="module")
def optimised():
    """Compile slowly, for tests whose runs are long."""
    yield from _configured(jax_disable_most_optimizations=False)


@pytest.fixture(scope="module")
def strict():
    """Forbid implicit promotion of types and ranks too, as some users do."""
    yield from _configured(jax_numpy_dtype_promotion="strict", jax_numpy_rank_promotion="raise")


@pytest.fixture
def compiles():
    """A list that grows whenever JAX compiles."""
    events = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            events.append(details)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)
