import gc
import json
import os
import signal
import sys
from pathlib import Path

import jax
import pytest
from hypothesis import settings

import vrpjax as vj
from vrpjax.cli.main import main
from vrpjax.numerics.compilation_cache import maintain_compilation_cache

ROOT = Path(__file__).parent.parent

# Compiling is most of the suite's time, so workers and commands under test share one cache.
os.environ["JAX_COMPILATION_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "jax")
jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
maintain_compilation_cache()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def room_for_compiled_code():
    """Each kernel takes memory mappings, and a process that passes Linux's 65,530 crashes."""
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 30_000:
        jax.clear_caches()
        gc.collect()


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vrpjax", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def interruptible():
    """A background job ignores Ctrl-C, and its children would too."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def model():
    return vj.ErakerYang()


@pytest.fixture(scope="session")
def state(model):
    return model.steady_state()


@pytest.fixture(scope="session")
def reference():
    return json.loads((ROOT / "tests" / "eraker_yang_reference.json").read_text())


@pytest.fixture(scope="session")
def market_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the vendors' market files are not part of the project, and are absent")
    return folder
