"""The devices that share a batch of runs, on this host or on several."""

import dataclasses
import time
import zlib
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding

from jaxdd._core.placement import default_device

_RUNS, _SHARED = jax.P("runs"), jax.P()


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Devices:
    """A mesh over which runs are sharded, or None for JAX's default device alone."""

    mesh: Mesh | None = None

    @staticmethod
    def visible(most: int | None = None) -> "Devices":
        """All devices, unless `jax.default_device` names one. A lone host uses up to `most`."""
        if most == 1 or _chosen() is not None:
            return Devices()
        devices = jax.devices() if jax.process_count() > 1 else jax.devices()[:most]
        return Devices(Mesh(devices, "runs") if len(devices) > 1 else None)

    @property
    def count(self) -> int:
        return 1 if self.mesh is None else self.mesh.size

    @property
    def spans_hosts(self) -> bool:
        return self.mesh is not None and self.mesh.is_multi_process

    def over_runs(self, function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        """function(shared, rows), in which each device gets its part of the rows."""
        if self.mesh is None:
            return function
        # Runs never talk to each other, so each device's loops end in their own time.
        return jax.shard_map(
            function, mesh=self.mesh, in_specs=(_SHARED, _RUNS), out_specs=_RUNS, check_vma=False
        )

    def share(self, tree: Any) -> Any:
        """Give every device a copy."""
        return self._put(tree, _SHARED)

    def split(self, rows: Any) -> Any:
        """Give every device its part of the leading axis."""
        return self._put(rows, _RUNS)

    def split_shapes(self, rows: Any) -> Any:
        """What `split` would make of arrays with these shapes."""
        sharding = self.mesh and NamedSharding(self.mesh, _RUNS)
        return jax.tree.map(lambda shape: shape.update(sharding=sharding), rows)

    def fetch(self, rows: Any) -> Any:
        """The whole of split arrays, as NumPy arrays on every host."""
        if self.spans_hosts:
            return multihost_utils.process_allgather(rows, tiled=True)
        return jax.device_get(rows)

    def least(self, number: float) -> float:
        """The least of the hosts' numbers, so that all of them decide alike."""
        if not self.spans_hosts:
            return number
        return float(multihost_utils.process_allgather(np.float32(number)).min())

    def stopwatch(self, start: float) -> Callable[[], float]:
        """A function that gives the seconds since the monotonic `start`, the same on every host."""
        return lambda: self.least(time.monotonic() - start)

    def check_same(self, what: str, *arrays: Any) -> None:
        """Wait for all hosts, and refuse to go on if their arrays differ."""
        if not self.spans_hosts:
            return
        checksum = np.uint32(zlib.crc32(b"".join(np.asarray(one).tobytes() for one in arrays)))
        if np.any(multihost_utils.process_allgather(checksum) != checksum):
            raise ValueError(
                f"the processes share their runs, so all must have the same {what}. To give each "
                "its own work, call this under jax.default_device(jax.local_devices()[0])"
            )

    def _put(self, tree: Any, spec: jax.P) -> Any:
        if self.mesh is None:
            return jax.device_put(tree)
        sharding = NamedSharding(self.mesh, spec)
        if not self.spans_hosts:
            return jax.device_put(tree, sharding)

        def put(leaf: Any) -> jax.Array:
            leaf = jnp.asarray(leaf)
            return jax.make_array_from_callback(leaf.shape, sharding, lambda index: leaf[index])

        return jax.tree.map(put, tree)


def accelerator_memory() -> int | None:
    """The bytes that JAX may use on each device, or None if the devices are CPUs."""
    device = default_device()
    if device.platform == "cpu":
        return None
    return (device.memory_stats() or {}).get("bytes_limit", 2**32)


def _chosen() -> Any:
    return jax.config.jax_default_device  # type: ignore[attr-defined]
