"""`vrpjax workers`."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from typing import Annotated

import typer


def workers_command(
    scheduler: Annotated[str, typer.Argument(metavar="ADDRESS", help="Of a Dask scheduler.")],
    count: Annotated[
        int | None, typer.Option(min=1, help="With no GPU, how many.", show_default="one a core")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="Where they listen.", show_default="toward the scheduler")
    ] = None,
) -> None:
    """Lend this machine to a cluster: one Dask worker for each GPU, or else for each core.

    Example: `vrpjax workers tcp://127.0.0.1:8786`
    """
    if importlib.util.find_spec("distributed") is None:
        raise ValueError('workers need Dask: pip install "vrpjax[cluster]"')
    command = [sys.executable, "-m", "dask", "worker", scheduler, "--nthreads", "1"]
    command += ["--memory-limit", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--host", host] if host else []
    devices = [{"CUDA_VISIBLE_DEVICES": device} for device in _gpus()]
    settings = devices or [{}] * (count or os.cpu_count() or 1)
    typer.echo(f"starting {len(settings)} {'GPU' if devices else 'CPU'} worker(s)", err=True)
    processes = [subprocess.Popen(command, env=os.environ | own) for own in settings]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        raise typer.Exit(int(any([process.wait() for process in processes])))
    finally:
        for process in processes:
            process.terminate()


def _gpus() -> list[str]:
    """Asked of the driver, since JAX would take hold of every one that it saw."""
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return [device for device in visible.split(",") if device.strip() not in ("", "-1")]
    if (program := shutil.which("nvidia-smi")) is None:
        return []
    query = [program, "--query-gpu=uuid", "--format=csv,noheader"]
    listed = subprocess.run(query, capture_output=True, text=True, check=False)
    return listed.stdout.split() if listed.returncode == 0 else []
