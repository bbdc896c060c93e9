import json
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from vrpjax.papers.replication import Computed, compare


def test_the_tolerance_is_the_printed_rounding_plus_three_standard_errors():
    results = [
        Computed("a", 1.534, 0.01),
        Computed("b", 1.54, 0.01, cause="Why."),
        Computed("c", 1.54, 0),
    ]
    entries = compare("1", ["1.50", "1.50", "1.5"], results)
    assert_allclose([entry.tolerance for entry in entries], [0.035, 0.035, 0.05])
    assert [entry.status for entry in entries] == ["reproduced", "differs", "reproduced"]
    assert entries[1].note == "Off by 3.5 standard errors beyond rounding. Why."


@pytest.mark.slow
def test_eraker_and_yang(tmp_path):
    command = [sys.executable, "-m", "vrpjax", "replicate", "eraker-yang", "--json", "--out"]
    entries = json.loads(subprocess.check_output([*command, tmp_path]))
    assert ",".join(entries[0]) == "table,quantity,published,computed,tolerance,status,note"
    assert Counter(entry["table"] for entry in entries) == {
        "2.1": 60, "2.5": 21, "2.6": 15, "2.7": 60, "2.8": 120, "B.1": 54,
        "B.3": 23, "B.4": 36, "B.6": 23, "B.7": 36, "B.8": 22, "B.9": 60,
    }  # fmt: skip
    differing = [entry for entry in entries if entry["status"] != "reproduced"]
    assert len(differing) <= 0.1 * len(entries)
    assert not [entry for entry in differing if "not known" in entry["note"]]
    assert len(pd.read_csv(tmp_path / "tables.csv")) == len(entries)
    figures = [*(f"2.{number}" for number in range(7, 14)), *(f"B.{n}" for n in range(1, 6))]
    assert all((tmp_path / f"figure-{name}.png").stat().st_size > 10_000 for name in figures)
