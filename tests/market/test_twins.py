import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import vrpjax as vj
from vrpjax.market.twins import in_the_money, speaks_for_its_strike

FORWARDS = {"SPX": 4000.0, "VIX": 16.0}
VOLS = {"SPX": 0.2, "VIX": 0.8}
NO_TIME_VALUE = "bid at or below intrinsic value"


def black(underlying, strike, kind, vol):
    forward, sign, total = FORWARDS[underlying], np.where(kind == "call", 1, -1), vol * 0.5
    d1 = np.log(forward / strike) / total + total / 2
    return sign * (forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - total)))


def both_kinds(underlying="SPX", in_vols=False, reach=2.0):
    """Nine strikes at three months, the fifth of them at the forward."""
    forward, vol = FORWARDS[underlying], VOLS[underlying]
    strike = np.tile(forward * np.exp(np.linspace(-reach, reach, 9) * vol * 0.5), 2).round()
    kind = np.repeat(["call", "put"], 9)
    terms = {"underlying": underlying, "maturity": 0.25, "forward": forward, "rate": 0.04}
    table = pd.DataFrame(terms | {"strike": strike, "kind": kind})
    for side, quoted in (("bid", vol - 0.01), ("ask", vol + 0.01)):
        price = np.exp(-0.01) * black(underlying, strike, kind, quoted)
        table[f"{side}_vol" if in_vols else side] = quoted if in_vols else price
    return table


def reasons(table, strike):
    quotes = vj.read_chain(table).quotes
    return quotes[quotes["strike"] == strike].set_index("kind")["reason"].to_dict()


@pytest.mark.parametrize("underlying", FORWARDS)
@pytest.mark.parametrize("in_vols", [False, True])
@pytest.mark.parametrize("kept", [range(9), range(9, 18), [0, 1, 3, 5, 6, 10, 11, 13, 15, 16, 17]])
@pytest.mark.parametrize("gap", ["no row", np.nan, 0.0])
def test_every_strike_has_one_usable_quote_whichever_twins_are_missing(
    underlying, in_vols, kept, gap
):
    table = both_kinds(underlying, in_vols)
    if gap == "no row":
        table = table.loc[[*kept]]
    else:
        table.loc[table.index.difference(kept), table.columns[-2:]] = gap
    quotes = vj.read_chain(table).quotes
    usable = quotes[quotes["reason"] == ""]
    assert usable["strike"].tolist() == sorted({*table["strike"]})
    assert_allclose(usable[["bid_vol", "ask_vol"]] - VOLS[underlying], [[-0.01, 0.01]] * 9)
    assert (speaks_for_its_strike(quotes) == (quotes["reason"] == "")).all()
    both_priced = usable["strike"].isin(quotes.loc[quotes["reason"] == "in the money", "strike"])
    assert both_priced.sum() == len(kept) - 9
    assert not in_the_money(usable[both_priced]).any()


@pytest.mark.parametrize(
    ("bid", "ask", "reason"), [(0, 9, "no bid"), (9, 0, "no ask"), (9, 8, "crossed")]
)
def test_a_twin_with_a_faulty_price_keeps_its_strike(bid, ask, reason):
    table = both_kinds()
    table.loc[9, ["bid", "ask"]] = bid, ask
    assert reasons(table, table["strike"][0])["put"] == reason
    quotes = vj.read_chain(table).quotes
    assert quotes["reason"][0] != ""
    assert quotes["kind"][speaks_for_its_strike(quotes)].iloc[0] == "put"


@pytest.mark.parametrize(
    ("bid", "ask", "reason"),
    [
        (3.15, 3.2, ""),
        (3.1, 3.2, NO_TIME_VALUE),
        (3.0, 3.2, NO_TIME_VALUE),
        (3.11, 3.11, NO_TIME_VALUE),
        (3.13, 3.13, ""),
        (0.0, 3.2, "no bid"),
        (2.9, 3.0, "below intrinsic value"),
        (3.2, 17.0, "price above its arbitrage bound"),
    ],
)
@pytest.mark.parametrize(("kind", "strike"), [("call", 13.1), ("put", 19.3)])
def test_a_lone_quote_in_the_money_needs_a_vol_on_each_side(kind, strike, bid, ask, reason):
    terms = {"underlying": "VIX", "maturity": 0.1, "forward": 16.2, "rate": 0, "kind": kind}
    ask += 3 * (kind == "put" and ask > 16)
    table = pd.DataFrame([terms | {"strike": strike, "bid": bid, "ask": ask}])
    assert reasons(table, strike) == {kind: reason}


def test_rounding_is_not_taken_for_time_value_beside_a_worthless_twin():
    table = both_kinds(reach=9.0)
    table = table.assign(price=table.pop("bid").round(2)).drop(columns="ask")
    quotes = vj.read_chain(table).quotes
    assert (quotes["reason"] == "no quote").sum() == 6
    assert not in_the_money(quotes[quotes["reason"] == ""]).any()


def test_real_calls_alone_give_the_vols_of_the_puts_that_they_replace(market_data):
    whole = vj.read_chain(market_data / "spx_options" / "spx_quotedata.csv").quotes
    whole = whole[whole["maturity"].between(0.05, 1)]
    terms = ["underlying", "maturity", "strike", "kind", "bid", "ask", "forward", "discount"]
    alone = vj.read_chain(whole.loc[whole["kind"] == "call", terms]).quotes
    assert "in the money" not in {*alone["reason"]}
    calls = alone[in_the_money(alone) & (alone["reason"] == "")]
    puts = whole[(whole["kind"] == "put") & (whole["reason"] == "")]
    pairs = calls.round({"maturity": 8}).merge(puts.round({"maturity": 8}), on=terms[1:3])
    assert len(pairs) > 1000
    assert (pairs["bid_vol_x"] <= pairs["ask_vol_y"]).mean() > 0.99
    assert (pairs["ask_vol_x"] >= pairs["bid_vol_y"]).mean() > 0.99
