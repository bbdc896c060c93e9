import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table
from vrpjax.estimation.swaps.files import _panel
from vrpjax.market.readers.recognise import read_tables
from vrpjax.market.readers.table import Spelling

UNDATED = long_table(expiries=["2024-04-05"], step=400).drop(columns="expiry")
SPAN = datetime.timedelta(days=35, hours=6)
DURATIONS = [SPAN, pd.Timedelta(SPAN), np.timedelta64(846, "h"), pa.scalar(SPAN)]
DATES = [datetime.date(2024, 4, 5), pd.Timestamp("2024-04-05"), np.datetime64("2024-04-05")]


def maturities(source, **options):
    return vj.read_chain(source, **options).quotes["maturity"]


@pytest.mark.parametrize("column", ["maturity", "days"])
@pytest.mark.parametrize("dtype", ["m8[s]", "m8[ns]", "duration[ms][pyarrow]", "category", object])
def test_a_column_of_durations_in_a_frame_or_a_file(tmp_path, column, dtype):
    table = UNDATED.assign(**{column: pd.Series(SPAN, UNDATED.index, dtype)})
    table.to_csv(tmp_path / "a.csv", index=False)
    # Parquet does not keep the type of categories that are durations.
    table.astype({column: "m8[us]"} if dtype == "category" else {}).to_parquet(
        tmp_path / "a.parquet"
    )
    for source in (table, tmp_path / "a.csv", tmp_path / "a.parquet"):
        assert_allclose(maturities(source), 35.25 / 365, rtol=1e-14)


def test_durations_of_several_types_may_stand_beside_numbers():
    cells = ([*DURATIONS, 35.25] * len(UNDATED))[: len(UNDATED)]
    assert_allclose(maturities(UNDATED.assign(days=pd.Series(cells, dtype=object))), 35.25 / 365)


@pytest.mark.parametrize("date", [*DATES, 20240405, 45387])
def test_a_date_is_no_count_of_days(date):
    with pytest.raises(ValueError, match="line 2: days is"):
        maturities(UNDATED.assign(days=date))


@pytest.mark.parametrize("date", DATES)
def test_a_maturity_column_of_dates_is_the_expiry_but_arguments_refuse_dates(date):
    assert_allclose(maturities(UNDATED.assign(maturity=date)), 35 / 365)
    with pytest.raises(ValueError, match=r"minutes must be .* not a date"):
        maturities(UNDATED, minutes=[date])
    with pytest.raises(ValueError, match=r"days must be .* not a date"):
        vj.model_free_vix(vj.read_chain(UNDATED, minutes=[50_000]), date)


@pytest.mark.parametrize("span", DURATIONS)
def test_arguments_take_durations(span):
    assert_allclose(maturities(UNDATED, minutes=[span]), 35.25 / 365)
    chain = vj.read_chain(UNDATED, minutes=span)
    assert vj.model_free_vix(chain, span).vix == pytest.approx(vj.model_free_vix(chain, 35.25).vix)


@pytest.mark.parametrize("minutes", [10**400, 1e300, "soon", [[1, 2], [3]]], ids=range(4))
def test_absurd_minutes_are_refused(minutes):
    with pytest.raises(ValueError, match=r"minutes (must be|is too large)"):
        maturities(UNDATED, minutes=minutes)


@pytest.mark.parametrize("column", ["months", "years", "maturity", "days"])
def test_a_swaps_term_may_be_a_duration(column):
    terms = pd.to_timedelta([365, 730], "D")
    rates = pd.DataFrame({"date": "2024-01-31", column: terms, "rate": 20.0})
    (table,) = read_tables(rates, "a time series", Spelling())
    assert_allclose(_panel(table)["months"], [12, 24])
