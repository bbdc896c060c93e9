import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import jax
import pytest

import vrpjax as vj
from vrpjax.cli.main import _COMMANDS
from vrpjax.models.catalogue import MODELS

# test_workers.py runs `workers`.
QUICK = ["quotes", "vix"]
SLOW = [
    "calibrate",
    "price",
    "premium",
    "replicate",
    "estimate cev",
    "estimate dynamics",
    "estimate switching-var",
    "estimate term-structure",
]


def example(run, command):
    text = " ".join(run(*command.split(), "--help")[1].split())
    return shlex.split(re.search(r"Example: vrpjax (.*?) ╭", text)[1])


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_command_has_an_example(run, command):
    assert example(run, command)[0] == command


@pytest.mark.parametrize(
    "command", [*QUICK, *(pytest.param(x, marks=pytest.mark.slow) for x in SLOW)]
)
def test_the_example_works(run, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, printed, _ = run(*example(run, command))
    assert code == 0
    assert re.search(r"\d\.\d", printed)


def test_the_sample_has_the_vix_of_the_model_that_made_it(run):
    # Heston's swap rate over 30 days. The strip lacks the strikes whose bid rounds to nothing.
    exact = 100 * (0.05 - 0.025 * 0.88627) ** 0.5
    assert float(run("vix", "--sample")[1].split()[1]) == pytest.approx(exact, abs=0.05)


def test_listing_the_commands_loads_no_engine():
    script = (
        "import sys, vrpjax.cli.main as m; m._app(''); print({'jax', 'pandas'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_version_is_the_projects(run):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert vj.__version__ == project["project"]["version"]
    assert run("--version")[:2] == (0, f"vrpjax {vj.__version__} (JAX {jax.__version__})\n")


def test_each_command_finds_the_sample_of_either_underlying(run, tmp_path):
    assert run("vix", "--sample", "--underlying", "vix")[1].startswith("VVIX")
    assert ",VIX," in run("quotes", "--sample", "--underlying", "VIX")[1].replace("\n", ",")
    code, _, said = run("calibrate", "--sample", "quotes.csv", "--out", tmp_path)
    assert (code, said) == (2, "error: give either a FILE or --sample\n")


@pytest.mark.parametrize("command", ["calibrate", "price"])
def test_the_help_names_every_model_in_full_at_80_columns(command):
    narrow = os.environ | {"COLUMNS": "80"}
    text = subprocess.check_output([sys.executable, "-m", "vrpjax", command, "--help"], env=narrow)
    assert {*MODELS} <= {*re.findall(r"[\w-]+", text.decode())}
