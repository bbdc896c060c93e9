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
from vrpjax.numerics.programs import Program

ROOT = Path(__file__).parent.parent

# Compiling is most of the suite's time, so workers and commands under test share one cache.
os.environ["JAX_COMPILATION_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "jax")
jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
maintain_compilation_cache()

# The tests' own `jit` and `grad` compile twice as fast so. test_xla_defaults.py goes without.
# XLA stops at a flag that it does not know, so these are for the releases that have them.
if jax.__version__.startswith("0.10."):
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=1"
    )

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no core is left idle at the end."""
    items.sort(key=lambda item: item.name != "test_eraker_and_yang")


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["vrpjax", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def built(monkeypatch):
    """The name of each program that has to be compiled or loaded during the test."""
    names, build = [], Program._build

    def noted(program, *arguments):
        names.append(program.function.__name__)
        return build(program, *arguments)

    monkeypatch.setattr(Program, "_build", noted)
    return names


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
