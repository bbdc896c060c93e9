import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from vrpjax.papers.data import DataFolder
from vrpjax.papers.dew_becker.public_curve import decomposition
from vrpjax.papers.yang_learning.data_figures import data_charts


def test_with_no_premium_forwards_foretell_variance_alone():
    months, rng = pd.period_range("1981-01", periods=900, freq="M"), np.random.default_rng(0)
    gaps = [0.0]
    for shock in rng.normal(0, 0.003, len(months) - 1):
        gaps.append(0.8 * gaps[-1] + shock)
    ends, gaps = months.end_time.normalize(), np.array(gaps)
    means = {n: 0.04 + gaps * np.mean(0.8 ** np.arange(1, n + 1)) for n in range(1, 13)}
    rates = {n: pd.Series(100 * mean**0.5, ends) for n, mean in means.items()}
    table = decomposition(rates, pd.Series(0.04 + gaps, months))
    slopes = table["slope of the change in variance"]
    assert (abs(slopes - 1) < 2.5 * table["standard error"]).all()
    assert table["standard error"].max() < 0.15
    assert_allclose(slopes + table["slope of the returns"], 1)


@pytest.mark.slow
def test_dew_beckers_first_two_tables_on_the_public_curve(run, market_data):
    entries = json.loads(run("replicate", "dew-becker", "--data", market_data, "--json")[1])
    slopes = [x["computed"] for x in entries if x["quantity"].startswith("slope of the change")]
    # As computed apart from this package, to two decimals.
    assert_allclose(slopes, [0.49, 0.74, 0.81, 0.91, 0.80], atol=0.01)
    assert_allclose([x["computed"] for x in entries[:2]], [-1.48, 0.28], atol=0.03)


@pytest.mark.slow
def test_yangs_findings_in_the_data(market_data):
    charts = {x.name: x for x in data_charts(DataFolder(market_data, print), seed=0)}
    assert [*charts] == ["1.1", "1.2", "1.3", "1.4", "1.5", "1.14", "1.15", "1.16"]
    turbulent, calm = (np.asarray(charts[n].rows[0][0].lines[""]) for n in ("1.4", "1.5"))
    assert turbulent[0] < 0 < calm.min()  # the premium's slope on realized variance
    turbulent, calm = (charts["1.14"].rows[row][0].lines["12-month"] for row in (1, 2))
    assert turbulent.argmax() > calm.argmax()  # implied variance is slow to respond in a crisis
