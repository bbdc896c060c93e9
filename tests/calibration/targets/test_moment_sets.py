import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

VALUES = {"mean(vix)": 19.3, "skewness(vix)": 0.0}
FILE = """
[moments]
"sd(vix)" = { value = 7.4, sample_months = 372 }

[[moment_set]]
degrees_of_freedom = 20
covariance = [[4, 0.3], [0.3, 0.25]]
moments = { "mean(vix)" = { value = 19.3, weight = 0 }, "skewness(vix)" = 0 }

[average_vols]
months = [1, 3]
strikes = [20]
vols = [[1.0, 0.7]]
standard_error = [[0.03, 0.02]]
"""


def test_a_labelled_covariance_is_matched_by_name():
    names = ["skewness(vix)", "other", "mean(vix)"]
    found = vj.MomentSet(VALUES, pd.DataFrame(np.diag([0.25, 1, 4]), names, names))
    assert [moment.standard_error for moment in found] == [2, 0.5]


def test_errors_in_a_file(tmp_path):
    (tmp_path / "t.toml").write_text(FILE)
    single, members, vols = vj.read_targets(tmp_path / "t.toml")
    assert single == vj.Moment("sd(vix)", 7.4, sample_months=372)
    assert members.moments[0] == vj.Moment("mean(vix)", 19.3, 0, standard_error=2)
    assert (members.covariance.iloc[0, 1], members.degrees_of_freedom) == (0.3, 20)
    assert_allclose(vols.standard_error, [0.03, 0.02])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0.3, 0.25]", "[0.4, 0.25]", "must be symmetric"),
        ("[4, 0.3]", "[0.1, 0.3]", "not positive semidefinite"),
        ("[4, 0.3]", "[0, 0.3]", r"variance of 'mean\(vix\)' must be positive"),
        ("[4, 0.3]", "[nan, 0.3]", "must be finite"),
        ("[4, 0.3]", '["4", 0.3]', "rows of numbers"),
        (", [0.3, 0.25]", "", "must be 2 by 2"),
        ("weight = 0", "standard_error = 3", "the covariance gives it 2"),
        ("weight = 0", "sample_months = 99", "not both"),
        ("= 372", "= 372, standard_error = 1", "not both"),
        ("= 372", "= 3", "at least 24"),
        ("= 372", "= 37.5", "whole number"),
        ("= 20\n", "= 0\n", "degrees_of_freedom must be positive"),
        ("[[0.03, 0.02]]", "[0.03]", "each row of standard_error"),
        ("[[0.03, 0.02]]", "-1", "standard_error must be positive"),
    ],
)
def test_mistakes_in_errors(tmp_path, old, new, message):
    (tmp_path / "t.toml").write_text(FILE.replace(old, new))
    with pytest.raises(ValueError, match=message):
        vj.read_targets(tmp_path / "t.toml")
