"""Dask processes for tests. They cannot bind or reach any address but loopback."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil

# Every Python process that is started runs this first, so a fault in vrpjax opens no wide port.
_GUARD = """
import sys

def refuse_all_but_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        if arguments[1][0] not in ("127.0.0.1", "::1", "localhost"):
            with open(__file__ + ".refused", "a") as record:
                print(event, arguments[1], file=record)
            raise PermissionError(f"{event} to {arguments[1]} is not on loopback")

sys.addaudithook(refuse_all_but_loopback)
"""


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class LoopbackCluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder / "cluster"
        self._folder.mkdir()
        (self._folder / "sitecustomize.py").write_text(_GUARD)

    def start_scheduler(self, host="127.0.0.1", port=0):
        """Returns its process and its address."""
        file = self._folder / "scheduler.json"
        file.unlink(missing_ok=True)
        options = ["--host", host, "--port", port, "--scheduler-file", file]
        dashboard = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = self.start("dask", "scheduler", *options, *dashboard)

        def address():
            assert process.poll() is None
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        return process, wait_for(address)

    def start(self, module, *arguments):
        path = os.pathsep.join(filter(None, [str(self._folder), os.environ.get("PYTHONPATH")]))
        process = subprocess.Popen(
            [sys.executable, "-m", module, *map(str, arguments)],
            env=os.environ | {"PYTHONPATH": path, "DASK_TEMPORARY_DIRECTORY": str(self._folder)},
            start_new_session=True,
        )
        self.callback(_kill_with_children, process)
        return process

    @property
    def refused(self):
        """Each attempt to go beyond loopback."""
        record = self._folder / "sitecustomize.py.refused"
        return record.read_text().splitlines() if record.exists() else []


def listening_addresses(process):
    """Of every listening socket of a process and its descendants."""
    parent = psutil.Process(process.pid)
    family = [parent, *parent.children(recursive=True)]
    sockets = [found for member in family for found in member.net_connections()]
    return sorted(found.laddr.ip for found in sockets if found.status == psutil.CONN_LISTEN)


def _kill_with_children(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
