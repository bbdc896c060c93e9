import json
import math
import subprocess
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax import papers
from vrpjax.papers.menkveld import model as menkveld
from vrpjax.papers.pins import Pin, read_pins
from vrpjax.papers.replication import Computed, compare, lacking

COLUMNS = "table,quantity,published,computed,tolerance,status,note,informative,unexplained"
PIN = Pin(1.54, within=0.002, cause="Why.")


def pins_of(paper):
    return read_pins(Path(papers.__file__).parent / paper.replace("-", "_") / "differences.toml")


def stale(pins, entries):
    """Pins of no cell, or of one that now reproduces. A marginal one may, but not with ease."""
    cells = {(entry["table"], entry["quantity"]): entry for entry in entries}
    assert len(cells) == len(entries), "a pin could not tell two cells apart"

    def is_needed(pin, entry):
        gap = abs(entry["computed"] - entry["published"])
        return gap > entry["tolerance"] * (0.4 if pin.marginal else 1)

    return [key for key, pin in pins.items() if key not in cells or not is_needed(pin, cells[key])]


def informative(entries):
    counts = Counter(entry["status"] for entry in entries if entry["informative"])
    return counts["reproduced"], counts.total()


def test_the_tolerance_is_the_printed_rounding_plus_three_standard_errors():
    entries = [
        compare("1", "1.50", Computed("a", 1.534, 0.01)),
        compare("1", "1.50", Computed("b", 1.54, 0.01), PIN),
        compare("1", "1.5", Computed("c", 1.54, 0)),
    ]
    assert_allclose([entry.tolerance for entry in entries], [0.035, 0.035, 0.05])
    assert [entry.status for entry in entries] == ["reproduced", "differs", "reproduced"]
    assert entries[1].note == "Off by 3.5 standard errors beyond rounding. Why."
    assert not any(entry.unexplained for entry in entries)


@pytest.mark.parametrize(
    ("value", "pin", "status"),
    [
        (1.54, None, "differs"),
        (1.543, PIN, "differs"),
        (1.50, PIN, "reproduced"),
        (1.50, PIN._replace(marginal=True), "reproduced"),
        (math.nan, PIN, "differs"),
    ],
)
def test_only_the_pinned_value_is_explained(value, pin, status):
    entry = compare("1", "1.50", Computed("a", value, 0.01), pin)
    assert (entry.status, entry.unexplained) == (status, True)
    assert "Unexplained" in entry.note
    assert "Why." not in entry.note


def test_a_pinned_cell_without_its_data_is_no_failure():
    entry = compare("1", "1.50", *lacking(["a"], "Needs data."), PIN)
    assert (entry.status, entry.informative, entry.unexplained) == ("needs-data", False, False)


@pytest.mark.parametrize(
    ("printed", "error", "expected"),
    [
        ("0.0", 0, False),
        ("0.01", 0, False),
        ("0.02", 0, True),
        ("-6.0", 0.9, True),
        ("6", 1, False),
    ],
)
def test_an_informative_entry_rejects_zero_half_and_double(printed, error, expected):
    right, *wrong = (
        compare("1", printed, Computed("a", factor * float(printed), error))
        for factor in (1, 0, 0.5, 2)
    )
    assert right.informative is expected
    assert all(entry.status == "differs" for entry in wrong) is expected


def test_a_stale_pin_is_found():
    entries = [
        compare("1", "1.50", Computed(name, 1.54, error), PIN)._asdict()
        for name, error in (("needed", 0.01), ("near", 0.02), ("idle", 0.02), ("far", 0.1))
    ]
    pins = {("1", name): PIN for name in ("needed", "idle", "renamed")}
    pins |= {("1", name): PIN._replace(marginal=True) for name in ("near", "far")}
    assert [name for _, name in stale(pins, entries)] == ["idle", "renamed", "far"]


def test_a_bug_fails_the_command_even_in_a_cell_that_already_differs(run, monkeypatch, tmp_path):
    code, out, err = run("replicate", "menkveld")
    assert (code, "FAILED" in err) == (0, False)
    assert out.endswith("18 informative: 11 reproduced, 7 differs\n0 unexplained\n")

    mistyped = 1.05 * vj.FireSaleCrisis().sigma_z_after
    monkeypatch.setattr(
        menkveld, "FireSaleCrisis", partial(vj.FireSaleCrisis, sigma_z_after=mistyped)
    )
    code, out, err = run("replicate", "menkveld", "--quiet", "--out", tmp_path)
    assert code == 1
    assert "REPLICATION FAILED" in err
    assert "Table 2, premium after" in err
    assert "UNEXPLAINED" in out
    table = pd.read_csv(tmp_path / "tables.csv", index_col="quantity").query("unexplained")
    assert "it has left" in table.note["premium after"]
    assert "no such difference" in table.note["price impact, bp, after"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "counts"),
    [
        ("menkveld", (27, 36)),
        ("yang-learning", (293, 347)),
        ("dew-becker", (12, 40)),
        ("fournier-jacobs", (11, 15)),
    ],
)
def test_the_differences_on_market_data_are_those_on_record(paper, counts, run, market_data):
    code, out, err = run("replicate", paper, "--data", market_data, "--json")
    assert code == 0, err
    assert not stale(pins_of(paper), entries := json.loads(out))
    assert informative(entries) == counts


@pytest.mark.slow
def test_eraker_and_yang(tmp_path):
    command = [sys.executable, "-m", "vrpjax", "replicate", "eraker-yang", "--json", "--out"]
    done = subprocess.run([*command, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    entries = json.loads(done.stdout)
    assert ",".join(entries[0]) == COLUMNS
    assert Counter(entry["table"] for entry in entries) == {
        "2.1": 60, "2.5": 21, "2.6": 15, "2.7": 60, "2.8": 120, "B.1": 54,
        "B.3": 23, "B.4": 36, "B.6": 23, "B.7": 36, "B.8": 22, "B.9": 60,
    }  # fmt: skip
    assert not [entry for entry in entries if entry["unexplained"]]
    assert not stale(pins_of("eraker-yang"), entries)
    # A fault that widened the tolerances would show here.
    assert informative(entries) == (390, 412)
    assert len(pd.read_csv(tmp_path / "tables.csv")) == len(entries)
    figures = [*(f"2.{number}" for number in range(7, 14)), *(f"B.{n}" for n in range(1, 6))]
    assert all((tmp_path / f"figure-{name}.png").stat().st_size > 10_000 for name in figures)
