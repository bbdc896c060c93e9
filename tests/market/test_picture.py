import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj


def smiles(expiries, strikes=(90.0, 98.0, 102.0, 110.0)):
    """The bid is 20 vol points at the forward, and one more at each later expiry."""
    n, strike = (x.ravel() for x in np.meshgrid(np.arange(expiries), strikes))
    bid = 0.2 + n / 100 - (strike - 100) / 200
    terms = {"days": 10 * (n + 1), "strike": strike, "forward": 100.0, "underlying": "SPX"}
    kind = np.where(strike < 100, "put", "call")
    return vj.read_chain(pd.DataFrame(terms).assign(kind=kind, bid_vol=bid, ask_vol=bid + 0.01))


def test_each_panel_has_its_expirys_usable_vols_in_points():
    chain = vj.example_chain()
    usable = chain.quotes[chain.quotes["reason"] == ""]
    for axes, (expiry, rows) in zip(chain.plot().axes, usable.groupby("expiry"), strict=True):
        ask, bid, forward = axes.lines
        assert axes.get_title().startswith(f"{expiry:%Y-%m-%d}")
        assert_allclose(bid.get_xydata(), rows[["strike", "bid_vol"]] * [1, 100])
        assert_allclose(ask.get_xydata(), rows[["strike", "ask_vol"]] * [1, 100])
        assert_allclose(forward.get_xdata(), rows["forward"].iloc[0])


def test_many_expiries_are_thinned_and_the_title_says_so():
    figure = (chain := smiles(14)).plot()
    titles = [axes.get_title() for axes in figure.axes]
    assert (len({*titles}), titles[0], titles[-1]) == (12, "10.0 days", "140.0 days")
    assert "12 of 14" in figure.get_suptitle()
    assert len(chain.plot(max_expiries=None).axes) == 14
    with pytest.raises(ValueError, match="max_expiries must be a whole number"):
        chain.plot(0)


def test_the_card_has_the_mid_at_the_forward_only_between_strikes():
    card = smiles(2)._repr_html_()
    assert all(f"<td>{cell}</td>" in card for cell in ("20.50", "21.50", "1.00", "90 to 110"))
    assert "<td>19.50</td>" not in smiles(1, strikes=(102.0, 110.0))._repr_html_()


def test_an_underlyings_name_stays_text():
    chain = vj.Chain(smiles(1).quotes.assign(underlying=r"<b>$\nonsense$"))
    (figure := chain.plot()).draw_without_rendering()
    assert figure.get_suptitle().startswith(r"<b>$\nonsense$")
    assert "&lt;b&gt;" in chain._repr_html_() and "<b>" not in chain._repr_html_()


def test_a_chain_with_nothing_usable_says_why():
    quotes = smiles(1).quotes.assign(reason="crossed")
    assert "4 crossed" in vj.Chain(quotes)._repr_html_()
    assert "no quotes" in vj.Chain(quotes[:0])._repr_html_()
    assert repr(vj.Chain(quotes[:0])) == "Chain(no quotes)"
    with pytest.raises(ValueError, match=r"nothing to draw.* 4 crossed"):
        vj.Chain(quotes).plot()
