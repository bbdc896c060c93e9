import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj

FRENCH = """\
Made from a database.

,Mkt-RF,SMB,HML,RF
202401,   2.00,  -1.00,   0.50,   0.40
202402,  -1.00,   1.00,   0.25,   0.50

 Annual Factors: January-December
,Mkt-RF,SMB,HML,RF
  2024,  20.00,   1.00,   2.00,   5.00

Copyright
"""


def read(folder, text, *column, reader=vj.read_series):
    (folder / "file.csv").write_text(text)
    return reader(folder / "file.csv", *column)


def test_frenchs_factors_are_decimals_without_the_annual_block(tmp_path):
    assert_allclose(read(tmp_path, FRENCH, "Mkt-RF"), [0.02, -0.01])
    market = read(tmp_path, FRENCH)
    assert_allclose(market, [1.024, 1.024 * 0.995])
    assert market.index[-1] == pd.Timestamp("2024-02-29")


def test_blanks_are_counted_and_conflicts_refused(tmp_path):
    text = "DATE,VIXCLS\n2024-01-03,14.0\n2024-01-01,.\n2024-01-02,13.2\n"
    with pytest.warns(UserWarning, match=r"left out 1 row\(s\) with no value"):
        assert read(tmp_path, text).tolist() == [13.2, 14.0]
    with pytest.raises(ValueError, match=r"line 5.*another value"):
        read(tmp_path, text + "2024-01-02,13.3\n")


def test_old_futures_are_rescaled_and_slipped_labels_get_reasons(tmp_path):
    text = (
        "Trade Date,Futures,Settle\n03/23/2007,K (May 07),140.0\n03/26/2007,K (May 07),14.1\n"
        "03/27/2007,K (May 07),0\n06/25/2007,M (Jun 07),15.0\n"
    )
    with pytest.warns(UserWarning, match="divided by 10"):
        futures = read(tmp_path, text, reader=vj.read_futures)
    assert futures["price"].tolist() == [14.0, 14.1, 0, 15.0]
    assert futures["expiry"].iloc[0] == pd.Timestamp("2007-05-16")
    assert futures["reason"].tolist()[1:] == [
        "", "no settlement price", "contract trades after its expiry"
    ]  # fmt: skip


def test_realized_variance_keeps_only_whole_months():
    days = pd.bdate_range("2023-01-18", "2023-04-12")
    prices = pd.Series(100 * np.exp(0.01 * (np.arange(len(days)) % 2)), days)
    assert_allclose(vj.realized_variance(prices), 252e-4)
    monthly = vj.realized_variance(prices, "month")
    assert [*map(str, monthly.index)] == ["2023-02", "2023-03"]
    assert_allclose(monthly, [12 * 20e-4, 12 * 23e-4])


def test_two_scales_remove_the_noise_that_swamps_squared_returns():
    rng, count = np.random.default_rng(0), 4680
    ticks = pd.timedelta_range("09:30:00", periods=count + 1, freq="5s")
    times = pd.DatetimeIndex(
        np.ravel([day + ticks for day in pd.bdate_range("2023-03-01", None, 40)])
    )
    logs = np.cumsum(rng.normal(0, 0.2 / np.sqrt(252 * count), len(times)))
    prices = pd.Series(np.exp(logs + rng.normal(0, 3e-4, len(times))), times)
    assert vj.realized_variance(prices, overnight=False).mean() > 0.2
    cleaned = vj.realized_variance(prices, method="two-scale", overnight=False)
    assert abs(cleaned.mean() - 0.04) < 3 * cleaned.sem() < 0.004


@pytest.mark.filterwarnings("ignore")
def test_every_real_history_reads(market_data):
    series = {path.stem: vj.read_series(path) for path in (market_data / "series").iterdir()}
    assert series["VIX_History"]["2020-03-20"] == series["VIXCLS"]["2020-03-20"] == 66.04
    assert series["oxford_man_spx_rv"].index[0] == pd.Timestamp("2000-01-03")
    assert_allclose(series["VRPtable"].iloc[0], 12e-4 * 35.9054)
    futures = vj.read_futures(*(market_data / "vix_futures").iterdir())
    assert futures.loc[futures["reason"] == "", "price"].between(8, 90).all()
    assert futures.loc[futures["reason"] == "", "expiry"].max() == pd.Timestamp("2026-02-18")
