import errno
import itertools
import os
import signal
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
from distributed import Client

from tests.cluster import LoopbackCluster, listening_addresses, wait_for
from vrpjax.cli import listening, workers

LOCAL = "tcp://127.0.0.1:8786"
NAMES = {"localhost": ["::1", "127.0.0.1"], "head": ["2001:db8::1", "192.0.2.1"]}


@pytest.fixture
def started(monkeypatch):
    """The options and the GPU of each worker. None is really started."""
    found = []

    def record(command, env):
        options = dict(itertools.pairwise(command))
        found.append(options | {"gpu": env.get("CUDA_VISIBLE_DEVICES")})
        return SimpleNamespace(wait=lambda: 0, terminate=lambda: None)

    monkeypatch.setattr(workers, "subprocess", SimpleNamespace(Popen=record, run=subprocess.run))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    return found


@pytest.fixture
def routes(monkeypatch):
    """A made-up network, with no real socket or name server: this machine's address by peer."""
    table = {"192.0.2.1": "192.0.2.7", "2001:db8::1": "2001:db8::7"}

    class Socket:
        def __init__(self, family, kind):
            assert kind == socket.SOCK_DGRAM

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def connect(self, peer):
            if peer[0] not in table:
                raise OSError(errno.ENETUNREACH, "Network is unreachable")
            self.getsockname = lambda: (table[peer[0]], 50000)

    def look_up(name, port, type, flags):
        flags |= socket.AI_NUMERICHOST
        numbers = NAMES.get(name, [name])
        return [x for n in numbers for x in socket.getaddrinfo(n, port, type=type, flags=flags)]

    made_up = vars(socket) | {"socket": Socket, "getaddrinfo": look_up}
    monkeypatch.setattr(listening, "socket", SimpleNamespace(**made_up))
    return table


@pytest.mark.parametrize(
    ("scheduler", "host"),
    [
        (LOCAL, "127.0.0.1"),
        ("127.0.1.1:8786", "127.0.0.1"),
        ("localhost:8786", "127.0.0.1"),
        ("tls://localhost:8786", "127.0.0.1"),
        ("tcp://0.0.0.0:8786", "127.0.0.1"),
        (":8786", "127.0.0.1"),
        ("[::1]:8786", "[::1]"),
        ("tcp://[::]:8786", "[::1]"),
        ("192.0.2.1:8786", "192.0.2.7"),
        ("tls://head:8786", "192.0.2.7"),
        ("tcp://[2001:db8::1]:8786", "[2001:db8::7]"),
    ],
)
def test_workers_bind_the_address_that_faces_the_scheduler(run, started, routes, scheduler, host):
    assert run("workers", scheduler, "--count", 1) == (0, "", "starting 1 CPU worker(s)\n")
    assert [(x["--host"], x["--dashboard-address"]) for x in started] == [(host, "127.0.0.1:0")]


def test_a_name_is_reached_by_whichever_of_its_addresses_has_a_route(run, started, routes):
    del routes["192.0.2.1"]
    run("workers", "head:8786")
    assert started[0]["--host"] == "[2001:db8::7]"


@pytest.mark.parametrize(("scheme", "protocol"), [("ws", "tcp"), ("wss", "tls"), ("tls", None)])
def test_workers_never_listen_for_websockets(run, started, routes, scheme, protocol):
    run("workers", f"{scheme}://localhost:8786")
    assert started[0].get("--protocol") == protocol


@pytest.mark.parametrize(
    ("scheduler", "cause"),
    [
        ("198.51.100.1:8786", "no address of this machine faces the scheduler"),
        ("nowhere:8786", "cannot find the host 'nowhere'"),
        ("localhost", "is not an address like"),
        ("::1:8786", "is not an address like"),
        ("localhost:99999", "is not an address like"),
        ("", "is not an address like"),
    ],
)
def test_with_no_address_to_bind_no_worker_starts(run, started, routes, scheduler, cause):
    code, _, error = run("workers", scheduler)
    assert (code, started) == (2, [])
    assert cause in error


@pytest.mark.parametrize(
    ("host", "passed", "is_wide"),
    [
        ("192.0.2.9", "192.0.2.9", False),
        ("localhost:9000", "localhost:9000", False),
        ("::1", "[::1]", False),
        ("0.0.0.0", "0.0.0.0", True),
        ("0", "0", True),
        ("tcp://0.0.0.0:9000", "tcp://0.0.0.0:9000", True),
        (":9000", ":9000", True),
        ("::", "[::]", True),
    ],
)
def test_a_chosen_host_is_kept_and_a_wildcard_warns(run, started, routes, host, passed, is_wide):
    error = run("workers", LOCAL, "--host", host)[2]
    assert started[0]["--host"] == passed
    assert ("listens on every interface" in error) == is_wide


def test_every_socket_of_a_real_worker_is_on_loopback(tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with LoopbackCluster(tmp_path) as cluster:
        _, address = cluster.start_scheduler()
        lender = cluster.start("vrpjax", "workers", address.removeprefix("tcp://"), "--count", 1)
        with Client(address, set_as_default=False) as client:
            wait_for(lambda: client.nthreads() or cluster.refused or lender.poll() is not None)
        assert cluster.refused == []
        assert listening_addresses(lender) == ["127.0.0.1"] * 3  # nanny, worker and HTTP


@pytest.fixture
def driver(started, monkeypatch, tmp_path):
    program = tmp_path / "nvidia-smi"
    program.write_text("#!/bin/sh\necho GPU-a; echo GPU-b; echo GPU-c\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")


def install_jax(monkeypatch, folder, gpus):
    """For the processes that are started, a JAX with a plugin that can use only these GPUs."""
    (folder / "jax_plugins").mkdir()
    (folder / "jax.py").write_text(
        "import os\n"
        "def default_backend():\n"
        f"    return 'gpu' if os.environ['CUDA_VISIBLE_DEVICES'] in {gpus} else 'cpu'"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))


def test_a_driver_without_jaxs_plugin_gives_cpu_workers(run, started, driver, monkeypatch):
    monkeypatch.setattr(workers, "_has_jax_plugin", lambda: False)
    error = run("workers", LOCAL, "--count", 2)[2]
    assert 'pip install "jax[cuda12]"' in error
    assert "starting 2 CPU worker(s)" in error
    assert [worker["gpu"] for worker in started] == [None, None]


@pytest.mark.parametrize(
    ("environment", "usable", "expected"),
    [
        ({}, ["GPU-a", "GPU-b", "GPU-c"], ["GPU-a", "GPU-b", "GPU-c"]),
        ({"CUDA_VISIBLE_DEVICES": "0,2,7"}, ["0", "1", "2"], ["0", "2"]),
        ({}, [], [None]),
        ({"JAX_PLATFORMS": "cpu"}, ["GPU-a"], [None]),
    ],
)
def test_there_is_one_worker_for_each_gpu_that_jax_can_use(
    run, started, driver, monkeypatch, tmp_path, environment, usable, expected
):
    install_jax(monkeypatch, tmp_path, usable)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    error = run("workers", LOCAL, "--count", 1)[2]
    assert [worker["gpu"] for worker in started] == expected
    assert f"starting {len(expected)} {'GPU' if expected[0] else 'CPU'} worker(s)" in error


@pytest.mark.skipif(sys.platform != "linux", reason="sets the CPU affinity")
def test_there_is_one_worker_for_each_core_that_may_be_used(run, started):
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    try:
        run("workers", LOCAL)
    finally:
        os.sched_setaffinity(0, cores)
    assert len(started) == 1
