import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.estimation.dynamics.files import histories_in
from vrpjax.estimation.dynamics.series import Histories, quotes_of
from vrpjax.estimation.dynamics.timeline import timeline_of
from vrpjax.market.readers.recognise import read_sources
from vrpjax.market.readers.table import Spelling

DAYS = pd.bdate_range("2010-01-04", periods=400, name="date")
RNG = np.random.default_rng(0)
INDEX = pd.Series(1000 * np.exp(RNG.normal(0, 0.01, 400).cumsum()), DAYS, name="close")
VIX = pd.Series(RNG.uniform(15, 20, 400), DAYS, name="close")
SWAPS = pd.DataFrame({"1m": VIX, "1y": VIX + 2})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "give at least one of index"),
        ({"index": INDEX[:40], "swaps": SWAPS[:40]}, "too few dates: 40"),
        ({"index": INDEX, "swaps": SWAPS[:20]}, "too few dates: 20"),
        ({"swaps": SWAPS[::21]}, "too few dates: 20"),
        (
            {"index": INDEX[:200], "swaps": SWAPS[200:]},
            "do not overlap: index runs from 2010-01-04",
        ),
        ({"vix": VIX[:200], "vvix": 5 * VIX[200:]}, "do not overlap"),
        ({"swaps": SWAPS / 100}, "must be in vol points"),
        ({"swaps": SWAPS**2}, "must be in vol points"),
        ({"swaps": SWAPS.assign(**{"3m": VIX / 100})}, "swap 3m must be in vol points"),
        ({"index": INDEX, "swaps": 7 * SWAPS}, "wrong unit"),
        ({"vix": VIX, "realized": (VIX / 100) ** 2 / 252}, "annualised decimal variances"),
        ({"vix": VIX, "realized": (VIX[::5] / 100) ** 2}, "daily or monthly"),
        ({"vvix": VIX / 20}, "VVIX must be in vol points"),
        ({"swaps": SWAPS.rename(columns={"1y": "long"})}, "'long' is neither"),
        ({"swaps": SWAPS.replace(VIX.iloc[3], -1.0)}, "2010-01-07 is not positive"),
        ({"swaps": SWAPS, "holdout": "2010-03"}, "too few dates: 40"),
        ({"swaps": SWAPS, "holdout": "2030-01"}, "nothing to hold out"),
        ({"swaps": SWAPS, "hold": "gamma"}, "Heston has no parameter 'gamma'"),
    ],
)
def test_series_that_will_not_do(given, message):
    with pytest.raises(ValueError, match=message):
        vj.estimate_dynamics(vj.Heston(), **given)


@pytest.mark.parametrize(
    ("model", "message"),
    [(vj.Wachter(), "no affine dynamics"), (vj.Joint(times=[0.0], shift=[0.01]), "a calendar")],
)
def test_models_that_will_not_do(model, message):
    with pytest.raises(ValueError, match=message):
        vj.estimate_dynamics(model, swaps=SWAPS)


def test_every_form_of_a_curve_is_read_alike():
    long = (
        SWAPS.set_axis([1, 12], axis=1)
        .reset_index()
        .melt("date", var_name="months", value_name="rate")
    )
    forms = SWAPS.reset_index(), {12: SWAPS["1y"], "1m": VIX}, pd.concat([long, long[:3]])
    wanted = quotes_of(Histories(swaps=SWAPS))
    assert all(quotes_of(Histories(swaps=form)).equals(wanted) for form in forms)


def test_a_gap_takes_its_sessions_and_a_return_spans_it():
    """The exchange was shut on 2010-07-05."""
    kept = DAYS[(DAYS < "2010-07-01") | (DAYS > "2010-07-07")]
    timeline = timeline_of(quotes_of(Histories(INDEX[kept], vix=VIX[kept])))
    row = timeline.rows.loc[(timeline.rows["place"] - timeline.rows["since"]).idxmax()]
    assert row["place"] - row["since"] == 5
    assert_allclose(row["value"], np.log(INDEX["2010-07-08"] / INDEX["2010-06-30"]))


def test_a_vix_on_a_holiday_adds_no_time():
    with pytest.warns(UserWarning, match="1 date.* when the index did not trade"):
        timeline = timeline_of(quotes_of(Histories(INDEX.drop("2010-07-05"), vix=VIX)))
    assert len(timeline.dates) == 399


def test_a_market_that_never_closes_has_365_days():
    every = pd.date_range("2020", periods=400)
    assert timeline_of(quotes_of(Histories(vix=VIX.set_axis(every)))).step == 1 / 365


def read(folder, files):
    for name, table in files.items():
        table.to_csv(folder / name)
    paths = [folder / name for name in files]
    return histories_in(read_sources(paths, ["futures prices", "a time series"], Spelling()))[0]


def test_files_are_known_by_their_names_or_columns(tmp_path):
    futures = pd.DataFrame({"expiry": "2011-08-17", "settle": VIX})
    squared = ((SWAPS / 100) ** 2).set_axis(["VIX_2^2", "VIX_12^2"], axis=1)
    files = {
        "spx_and_vix.csv": pd.DataFrame({"Close": INDEX, "VIX": VIX, "2w": VIX - 1}),
        "VIX9D_History.csv": VIX, "VVIX_History.csv": 5 * VIX, "vix_curve.csv": squared,
        "vix_futures.csv": futures,
    }  # fmt: skip
    rows = quotes_of(read(tmp_path, files)).groupby("series")[["maturity", "value"]].first()
    assert {*rows.index} == {
        "index",
        "swap 14d",
        "VIX 9d",
        "VIX 1m",
        "VIX 2m",
        "VIX 12m",
        "futures",
        "VVIX",
    }
    assert_allclose(rows.loc[["VIX 9d", "VIX 1m"], "maturity"], [9 / 365, 30 / 365])
    assert_allclose(rows.loc[["VIX 1m", "VIX 2m", "futures"], "value"], (VIX.iloc[0] / 100) ** 2)


def test_a_months_squared_returns_are_annualised_by_twelve(tmp_path):
    sums = pd.Series(0.003, pd.date_range("2010", periods=40, freq="ME", name="date"), name="rv")
    with pytest.warns(UserWarning, match="open to close"):
        assert_allclose(read(tmp_path, {"x.csv": sums}).realized, 0.036)


def test_two_files_that_would_both_be_the_index(tmp_path):
    with pytest.raises(ValueError, match=r"a\.csv and .*implied\.csv would both be index"):
        read(tmp_path, {"a.csv": INDEX, "implied.csv": VIX})
