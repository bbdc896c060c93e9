"""Independent pieces of work inside one program, spread over every device."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from .arrays import PyTree

Result = TypeVar("Result")

_WORKING_BYTES = 2e9  # on each device
_launch = threading.Lock()


def is_accelerated() -> bool:
    return jax.default_backend() != "cpu"


def map_lanes(
    function: Callable[[PyTree, PyTree], Result], common: PyTree, lanes: PyTree, lane_bytes: int
) -> Result:
    """`function(common, lane)` along the first axis of `lanes`. Each device takes an equal share.

    An accelerator runs together as many as its memory allows, by the guess of `lane_bytes`. A CPU
    runs them in turn, so that none waits for a slower one.
    """
    count, devices = len(jax.tree.leaves(lanes)[0]), jax.local_devices()
    share = -(-count // len(devices))
    turns = min(share, int(np.ceil(share * lane_bytes / _WORKING_BYTES)))
    width = -(-share // turns) if is_accelerated() else 1

    def on_one_device(common: PyTree, lanes: PyTree) -> Result:
        if width == 1:
            return jax.lax.map(lambda lane: function(common, lane), lanes)
        return jax.lax.map(lambda lane: function(common, lane), lanes, batch_size=width)

    # Whole groups only, since a remainder would be compiled apart. The last lane fills them.
    places = np.minimum(np.arange(count + -count % (width * len(devices))), count - 1)
    filled = jax.tree.map(lambda leaf: jnp.asarray(leaf)[places], lanes)
    if len(devices) == 1:
        results = on_one_device(common, filled)
    else:
        results = jax.shard_map(
            on_one_device,
            mesh=Mesh(np.array(devices), ("lanes",)),
            in_specs=(PartitionSpec(), PartitionSpec("lanes")),
            out_specs=PartitionSpec("lanes"),
            check_vma=False,
        )(common, filled)
    return jax.tree.map(lambda leaf: leaf[:count], results)


def one_program_at_a_time() -> AbstractContextManager[object]:
    """Two that share several devices could each hold one and wait for the other's."""
    return _launch if jax.local_device_count() > 1 else nullcontext()
