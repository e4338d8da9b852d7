"""Quick compiling, and programs that are kept on disk."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.tree_util import Partial

from jaxdd._core.compiling import quick_jit
from jaxdd._core.shelf import shelved_in

X = np.arange(100, dtype=np.float32)


@pytest.fixture
def traced():
    """`make()` gives a new function of one name, as a new process would. It counts its traces."""

    def make():
        @quick_jit
        def total(function, x):
            make.count += 1
            return jnp.sum(x if function is None else function(x))

        return total

    make.count = 0
    return make


def test_it_may_be_called_within_jit_even_with_concrete_arguments(traced):
    total = traced()
    assert total(None, X) == jax.jit(lambda: total(None, X))() == 4950


def test_a_kept_program_is_not_traced_again_and_serves_only_its_own_shapes(tmp_path, traced):
    for x, traces in [(X, 1), (2 * X, 1), (X[:9], 2), (X.astype(np.int32), 3), (X, 3)]:
        with shelved_in(tmp_path):
            assert traced()(None, x) == x.sum()
        assert traced.count == traces


def test_threads_share_one_compilation(tmp_path, traced):
    total = traced()
    with shelved_in(tmp_path), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: total(None, X), range(4))) == [4950] * 4
    assert traced.count == 1


def test_what_a_kept_program_returns_has_the_usual_type(tmp_path, traced):
    for _ in range(2):
        with shelved_in(tmp_path):
            assert jax.typeof(traced()(None, X)) == jax.typeof(X.sum())
    assert traced.count == 1


def test_a_damaged_program_is_replaced_and_a_folder_that_cannot_be_written_does_no_harm(
    tmp_path, traced
):
    def call(folder):
        with shelved_in(folder):
            assert traced()(None, X) == 4950
        return traced.count

    assert call(tmp_path) == 1
    (entry,) = tmp_path.iterdir()
    entry.write_bytes(entry.read_bytes()[:-1] + b"!")
    assert [call(tmp_path), call(tmp_path), call(entry / "below a file")] == [2, 2, 3]


def test_a_users_code_is_never_kept(tmp_path, traced):
    @quick_jit
    def called_back(x):
        return jax.pure_callback(np.negative, x, x)

    with shelved_in(tmp_path):
        assert traced()(Partial(lambda x: -x), X) == called_back(X).sum() == -4950
    assert not list(tmp_path.iterdir())


SOLVE = """
import pathlib, sys, jax, numpy as np
from jaxdd._core.compiling import quick_jit
from jaxdd._core.shelf import shelved_in

@quick_jit
def root(matrix):
    print("traced")
    return jax.numpy.linalg.cholesky(matrix)[0, 0]

jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
with shelved_in(pathlib.Path(sys.argv[1])):
    print(root(9 * np.eye(3, dtype="f")))
"""


@pytest.mark.slow
def test_a_new_process_can_run_a_kept_program_that_calls_lapack(tmp_path):
    def output(folder):
        return subprocess.check_output([sys.executable, "-c", SOLVE, folder], text=True).split()

    # The second folder is filled from JAX's own cache.
    for folder in (tmp_path / "first", tmp_path / "second"):
        assert [output(folder), output(folder)] == [["traced", "3.0"], ["3.0"]]
