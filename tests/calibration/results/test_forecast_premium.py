import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import DATE, quoted_by

MODEL = vj.Heston(sigma=0.6)
DAYS = pd.bdate_range("2022-01-03", "2024-06-28", name="date")
PRICES = pd.Series(np.exp(np.random.default_rng(0).normal(0, 0.01, len(DAYS)).cumsum()), DAYS)


@pytest.fixture
def files(tmp_path):
    quoted_by(MODEL, MODEL.state(variance=0.03)).to_csv(tmp_path / "spx.csv", index=False)
    PRICES.rename("close").to_csv(tmp_path / "index.csv")
    PRICES[:"2023"].rename("close").to_csv(tmp_path / "early.csv")
    return "calibrate", tmp_path / "spx.csv", "--model", "heston", "--out", tmp_path / "out"


def test_one_days_premium_is_the_swap_rate_less_that_days_forecast(run, files, tmp_path):
    code, printed, _ = run(*files, "--index", tmp_path / "index.csv")
    fit, variance = vj.load_fit(tmp_path / "out" / "fit.json"), vj.realized_variance(PRICES)
    table = fit.premium([30 / 365, 91 / 365, 1.0], index=PRICES)
    forecasts = [vj.har_forecast(variance, days)[DATE] for days in (30, 91)]
    assert_allclose(table["variance_swap"] - table["premium"], [*forecasts, np.nan])
    assert fit.premium(table["maturity"].tolist(), index=variance).equals(table)
    # One row and three are summed in different orders on some CPUs.
    assert_allclose(fit.premium(30 / 365, index=variance), table[:1], rtol=1e-15)
    assert code == 0
    assert "The premium is the model's swap rate less a HAR forecast" in printed
    assert "Give the index's history" in fit.summary()
    assert "Give the index's history" not in printed
    assert f"{1e4 * table['premium'][0]:.1f}" in printed
    page = (tmp_path / "out" / "report.html").read_text()
    assert "less a HAR forecast" in page
    assert f"<td>{1e4 * table['premium'][0]:.4g}</td>" in page

    # A maturity with no forecast is not drawn as zero.
    drawn = fit.plot("premium", index=PRICES).axes[0].lines[0].get_ydata()
    in_vols = 100 * (table["variance_swap"] ** 0.5 - table["forecast"] ** 0.5)
    assert_allclose(drawn[[0, 2, 5]], in_vols)
    assert np.isnan(drawn[5])
    assert f"<td>{in_vols[0]:.2f}</td>" in page


def test_prices_that_end_too_early_are_refused_before_the_fit(run, files, tmp_path):
    code, printed, message = run(*files, "--index", tmp_path / "early.csv")
    assert (code, printed) == (2, "")
    assert "to 2023-12-29, so it gives no forecast on 2024-03-01" in message
