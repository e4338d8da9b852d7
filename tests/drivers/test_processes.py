"""Many devices, several hosts, a kill and a deadlock, each in real processes."""

import contextlib
import ipaddress
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxdd
from tests.drivers import programs
from tests.helpers import assert_same


def run(*commands, code=0):
    """Run programs side by side."""
    with contextlib.ExitStack() as stack:
        processes = []
        for command in commands:
            line = [sys.executable, programs.__file__, *map(str, command)]
            processes.append(subprocess.Popen(line))
            stack.enter_context(processes[-1])
            stack.callback(processes[-1].kill)
        assert [process.wait(300) for process in processes] == [code] * len(commands)


@pytest.fixture(scope="module")
def on_one_device():
    with jax.default_device(jax.devices()[0]):
        return programs.minimize(), jaxdd.sweep(**programs.STUDY).results


def assert_saved(path, expected):
    with np.load(path) as saved:
        assert_same(list(saved.values()), jax.tree.leaves(expected))


@pytest.mark.slow
def test_eleven_seeds_on_eight_devices_equal_those_on_one(tmp_path, on_one_device):
    assert len(set(on_one_device[0].evaluations)) > 5  # so devices end at different times
    run(["eight_devices", tmp_path / "out"])
    assert_saved(tmp_path / "out.npz", on_one_device)


@pytest.mark.slow
def test_two_hosts_both_get_the_results_of_one_device(tmp_path, on_one_device):
    try:
        own = [found[4][0] for found in socket.getaddrinfo(socket.gethostname(), None)]
    except OSError:
        own = []
    if not own or not all(ipaddress.ip_address(address).is_loopback for address in own):
        pytest.skip("Gloo listens at the host's name, which is not loopback here")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    run(*(["one_of_two_hosts", tmp_path, address, process] for process in (0, 1)))
    for process in (0, 1):
        assert_saved(tmp_path / f"{process}.npz", on_one_device)


@pytest.mark.slow
def test_a_killed_sweep_resumes(tmp_path, on_one_device):
    run(["killed_sweep", tmp_path], code=9)
    assert len(jaxdd.Sweep.load(tmp_path)) == 4
    assert_same(jaxdd.sweep(**programs.STUDY, checkpoint=tmp_path).results, on_one_device[1])


@pytest.mark.slow
def test_matrix_factorisations_on_all_cores_do_not_hang():
    run(["factorisations"])
