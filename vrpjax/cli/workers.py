"""`vrpjax workers`."""

import importlib.metadata
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated

import typer

from .listening import listening_options


def workers_command(
    scheduler: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="The address of a Dask scheduler.")
    ],
    count: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many workers, if there is no GPU.", show_default="one a core"
        ),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(help="The one address they listen on.", show_default="facing the scheduler"),
    ] = None,
) -> None:
    """Lend this machine to a cluster: a Dask worker for each GPU that JAX can use, or else core.

    A worker runs any code sent to its port. It listens only on the address that faces the
    scheduler, which is loopback for a scheduler on loopback.

    Example: `vrpjax workers tcp://127.0.0.1:8786`
    """
    if importlib.util.find_spec("distributed") is None:
        raise ValueError('workers need Dask: pip install "vrpjax[cluster]"')
    from dask.system import cpu_count  # heeds CPU affinity, and a container's quota

    command = [sys.executable, "-m", "dask", "worker", scheduler, "--nthreads", "1"]
    command += ["--memory-limit", "0", *listening_options(scheduler, host)]
    devices = [{"CUDA_VISIBLE_DEVICES": device} for device in _usable_gpus()]
    settings = devices or [{}] * (count or cpu_count())
    typer.echo(f"starting {len(settings)} {'GPU' if devices else 'CPU'} worker(s)", err=True)
    processes = [subprocess.Popen(command, env=os.environ | own) for own in settings]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        raise typer.Exit(int(any([process.wait() for process in processes])))
    finally:
        for process in processes:
            process.terminate()


def _usable_gpus() -> list[str]:
    if os.environ.get("JAX_PLATFORMS", "").startswith("cpu") or not (listed := _listed_gpus()):
        return []
    if not _has_jax_plugin():
        warnings.warn(
            'this JAX runs on the CPU only; to use the GPU, pip install "jax[cuda12]"', stacklevel=2
        )
        return []
    with ThreadPoolExecutor(len(listed)) as pool:
        works = dict(zip(listed, pool.map(_jax_runs_on, listed), strict=True))
    if idle := [device for device in works if not works[device]]:
        warnings.warn(f"JAX cannot use GPU {', '.join(idle)}", stacklevel=2)
    return [device for device in works if works[device]]


def _listed_gpus() -> list[str]:
    """Asked of the driver, since JAX would take hold of every one that it saw."""
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [device for device in visible.split(",") if device.strip() not in ("", "-1")]
    if (program := shutil.which("nvidia-smi")) is None:
        return []
    query = [program, "--query-gpu=uuid", "--format=csv,noheader"]
    listed = subprocess.run(query, capture_output=True, text=True, check=False)
    return listed.stdout.split() if listed.returncode == 0 else []


def _has_jax_plugin() -> bool:
    """JAX reaches a GPU through a plugin, which it looks for in these two places."""
    name = "jax_plugins"
    return bool(importlib.util.find_spec(name) or importlib.metadata.entry_points(group=name))


def _jax_runs_on(device: str) -> bool:
    """Tried in a process like the worker's, which lets go of the GPU when it ends."""
    own = {"CUDA_VISIBLE_DEVICES": device, "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    trial = [sys.executable, "-c", "import jax; print(jax.default_backend())"]
    ended = subprocess.run(trial, env=os.environ | own, capture_output=True, text=True, check=False)
    return ended.stdout.split()[-1:] == ["gpu"]
