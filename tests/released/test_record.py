import json

import jax
import numpy as np
import pytest

import vrpjax as vj
from tests.released import record

RECORD = json.loads(record.FILE.read_text())


def test_every_call_that_worked_still_does():
    now = record.signatures()
    for name, old in RECORD["signatures"].items():
        positional = [argument for argument in old if "POSITIONAL" in argument[1]]
        assert now[name][: len(positional)] == positional, name
        kinds = [argument[:2] for argument in now[name]]
        for argument in old:  # one that was required may have gained a default
            assert argument in now[name] or (argument[2] is None and argument[:2] in kinds), name
        assert all(argument in old or argument[2] is not None for argument in now[name]), name


def test_every_flag_keeps_its_default():
    now = record.flags()
    for command, old in RECORD["flags"].items():
        assert old.items() <= now[command].items(), command


@pytest.mark.parametrize("name", RECORD["prices"])
def test_a_price_from_every_model(name):
    price = record.PRICES[name](getattr(vj, name)())
    # Inventory's shocks are float32, and the record's are as JAX 0.10 rounds them.
    is_rounded_anew = name == "Inventory" and jax.__version_info__ >= (0, 11)
    tolerance = np.finfo(np.float32).eps if is_rounded_anew else 1e-10
    assert float(price) == pytest.approx(RECORD["prices"][name], rel=float(tolerance))


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORD["fits"])
def test_a_fit_to_each_kind_of_target(name):
    now, old = record.outline(record.FITS[name]()), dict(RECORD["fits"][name])
    assert now.pop("numbers") == pytest.approx(old.pop("numbers"), rel=1e-5)
    assert now.pop("standard_errors") == pytest.approx(old.pop("standard_errors"), rel=1e-3)
    assert now == old
