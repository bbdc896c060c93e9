import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table
from tests.market.test_cases import CASES
from tests.market.test_chain import datashop

INTERVALS = CASES / "datashop_intervals.csv"
QUOTES = long_table(step=100)


def stamped(*times, seconds_apart=0, day="2024-03-01"):
    """Each pass has calls dearer by 1 than the last, so that its forward tells it apart."""
    passes = []
    for number, time in enumerate(times):
        delays = pd.to_timedelta(seconds_apart * np.arange(len(QUOTES)), "s")
        table = QUOTES.assign(date=pd.Timestamp(f"{day} {time}") + delays)
        table.loc[table["kind"] == "call", ["bid", "ask"]] += number
        passes.append(table)
    return pd.concat(passes).sample(frac=1, random_state=0)


def passes_since_the_first(chain):
    base = vj.read_chain(QUOTES).quotes["forward"].iloc[0]
    return round(chain.quotes["forward"].iloc[0] - base)


def test_the_last_snapshot_or_another_or_all():
    with pytest.warns(UserWarning, match="has 2 snapshots.*16:00.*--time"):
        last = vj.read_chain(INTERVALS)
    usable = last.quotes[last.quotes["reason"] == ""]
    assert_allclose(usable["forward"], 22, atol=0.005)
    assert_allclose((usable["bid_vol"] + usable["ask_vol"]) / 2, 0.9, atol=0.002)
    assert "2022-03-01 16:00 in New York (the file's date), one of 2 snapshots" in last.summary()

    chains = vj.read_chains(INTERVALS, time="all")
    assert [chain.time for chain in chains] == [datetime.time(15, 30), datetime.time(16)]
    assert_allclose(chains[0].quotes["forward"], 21.6, atol=0.005)
    assert_allclose(525_600 * (chains[0].quotes["maturity"] - last.quotes["maturity"]), 30)
    for time, chain in zip(["15:30", datetime.time(16)], chains, strict=True):
        pd.testing.assert_frame_equal(vj.read_chain(INTERVALS, time=time).quotes, chain.quotes)


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("9:30", "no quotes by 09:30; the first are of 15:30"),
        ("all", r"more than one time \(15:30:00, 16:00:00\)"),
        ("1530", "must be HH:MM"),
        (15.5, "must be HH:MM"),
    ],
)
def test_a_time_that_chooses_nothing(time, cause):
    with pytest.raises(ValueError, match=cause):
        vj.read_chain(INTERVALS, time=time)


def test_a_time_between_snapshots_takes_the_earlier():
    with pytest.warns(UserWarning, match="no snapshot is of 15:45"):
        assert vj.read_chain(INTERVALS, time="15:45").time == datetime.time(15, 30)


@pytest.mark.filterwarnings("ignore:.*snapshot")
@pytest.mark.parametrize("seconds_apart", [0, 0.25])
def test_quotes_stamped_one_by_one_stay_in_their_pass(seconds_apart):
    table = stamped("10:00", "11:00", "12:00", seconds_apart=seconds_apart)
    chains = vj.read_chains(table, time="all")
    assert [len(chain.quotes) for chain in chains] == [len(QUOTES)] * 3
    assert [*map(passes_since_the_first, chains)] == [0, 1, 2]
    assert passes_since_the_first(vj.read_chain(table)) == 2
    assert passes_since_the_first(vj.read_chain(table, time="11:00")) == 1


@pytest.mark.filterwarnings("ignore:.*snapshot")
def test_each_day_has_its_own_last_snapshot_with_prices():
    days = [stamped("10:00", "11:00"), stamped("12:00", day="2024-03-04")]
    zeros = stamped("16:15").assign(bid=0.0, ask=0.0)
    chains = vj.read_chains(pd.concat([*days, zeros]))
    assert [chain.time for chain in chains] == [datetime.time(11), datetime.time(12)]


def test_a_few_repeats_are_faults_and_not_a_snapshot():
    table = pd.concat([stamped("10:00"), stamped("10:00", "10:01").query("strike == 4000")])
    assert "conflicting duplicate" in {*vj.read_chain(table).quotes["reason"]}


def test_a_stream_of_updates_gives_each_contracts_latest():
    table = QUOTES.loc[QUOTES.index.repeat(2)].reset_index(drop=True)
    table["date"] = pd.date_range("2024-03-01 10:00", periods=len(table), freq="s")
    table.loc[::2, ["bid", "ask"]] += 5
    with pytest.warns(UserWarning, match="stream of updates"):
        chain = vj.read_chain(table)
    assert_allclose(chain.quotes["ask"], vj.read_chain(QUOTES).quotes["ask"])
    with pytest.warns(UserWarning):
        assert len(vj.read_chain(table, time="10:00").quotes) == 30
        with pytest.raises(ValueError, match="no quotes by 09:00"):
            vj.read_chain(table, time="09:00")


def test_datashops_end_of_day_has_a_quarter_to_four_too():
    table = datashop()
    table = table.assign(bid_1545=table["bid_eod"] + 0.01, ask_1545=table["ask_eod"] + 0.01)
    earlier, close = vj.read_chain(table, time="15:45"), vj.read_chain(table)
    assert_allclose(earlier.quotes["ask"] - close.quotes["ask"], 0.01)
    assert [str(chain.time) for chain in vj.read_chains(table, time="all")] == [
        "15:45:00",
        "16:15:00",
    ]


def test_a_time_says_what_a_file_does_not():
    minutes = 525_600 * vj.read_chain(QUOTES, time="10:00").quotes["maturity"].min()
    assert minutes == pytest.approx(27 * 1440 + 360)
