import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import long_table


@pytest.mark.parametrize("method", ["cboe", "dew-becker"])
def test_a_dense_strip_of_black_prices_gives_back_their_vols(method):
    near = long_table(expiries=["2024-03-22"], vol=0.15, step=5)
    far = long_table(expiries=["2024-04-05"], vol=0.2, step=5)
    index = vj.model_free_vix(vj.read_chain(near, far), method=method)
    total = (5 * 21 * 0.15**2 + 9 * 35 * 0.2**2) / 14
    assert_allclose(index.vix, 100 * (total / 30) ** 0.5, atol=0.005)
    forward = (35 * 0.2**2 - 21 * 0.15**2) / 14
    assert_allclose(index.term_structure["forward_variance"], [0.15**2, forward], rtol=1e-3)


@pytest.mark.parametrize(
    ("zeros", "method", "lowest"),
    [
        ([3700, 3600], "cboe", 3400),
        ([3700, 3650], "cboe", 3750),
        ([3700, 3650], "dew-becker", 3400),
    ],
)
def test_only_two_zero_bids_in_a_row_end_the_strip(zeros, method, lowest):
    table = long_table(expiries=["2024-04-05"], step=50).query("strike >= 3400")
    table.loc[table["strike"].isin(zeros) & (table["kind"] == "put"), "bid"] = 0
    index = vj.model_free_vix(vj.read_chain(table), 35, method=method)
    assert index.terms["lowest_strike"].item() == lowest


def test_a_horizon_beyond_the_expiries_is_refused():
    with pytest.raises(ValueError, match=r"usable ones are at 27\.0 to 35\.0 days"):
        vj.model_free_vix(vj.read_chain(long_table()), 90)


def test_a_strip_that_misses_the_tails_says_so():
    chain = vj.read_chain(long_table().query("3900 <= strike <= 4100"), rate=0.05)
    with pytest.warns(UserWarning, match="misses the tails"):
        vj.model_free_vix(chain)


def test_the_white_papers_example(market_data):
    paths = [market_data / "spx_options" / f"vix{term}term.dat" for term in ("near", "next")]
    chain = vj.read_chain(*paths, minutes=[35_924, 46_394])
    index = vj.model_free_vix(chain, rate=[0.000305, 0.000286])
    assert_allclose(index.terms["variance"], [0.0184629239, 0.0188210077], rtol=0, atol=5e-11)
    assert_allclose(index.vix, 13.6858205, rtol=0, atol=5e-8)


@pytest.mark.filterwarnings("ignore")
def test_real_closes(market_data):
    calm, crisis = (
        vj.read_chain(market_data / "spx_options" / name)
        for name in ("spx_quotedata.csv", "quotedata.dat")
    )
    assert abs(vj.model_free_vix(calm).vix - 17.30) < 0.1
    assert abs(vj.model_free_vix(crisis).vix - 66.04) < 0.5
    options = vj.read_chain(market_data / "vix_options/UnderlyingOptionsEODCalcs_2016-06-01.csv")
    for name, chain, days in (("VIX9D", calm, 9), ("VIX3M", calm, 93), ("VVIX", options, 30)):
        published = vj.read_series(market_data / "series" / f"{name}_History.csv")
        assert abs(vj.model_free_vix(chain, days).vix - published[pd.Timestamp(chain.date)]) < 0.3
