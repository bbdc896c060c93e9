"""A market maker's risk and profit, from positions and order flow (Fournier and Jacobs, 2.3)."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...core.arguments import is_call
from ...core.black import implied_vol
from ...numerics.domain import NON_NEGATIVE, POSITIVE

_CONTRACT = ["expiry", "strike", "kind"]
_NEEDED = ["date", *_CONTRACT, "bid", "ask", "spot", "buys", "sells"]


def dealer_accounts(
    quotes: pd.DataFrame, *, multiplier: float = 100, fee: float = 0.36
) -> pd.DataFrame:
    """By date, in dollars: `inventory_risk` (2.5), `hedged_gain` (2.6), `spread_revenue` (2.7) and
    their `wealth_change`; `buying_pressure`; and how many held contracts were `unpriced`.

    Args:
        quotes: a row for each contract and day: `date, expiry, strike, kind, bid, ask, spot`, end
            users' `buys` and `sells` in contracts, and optionally `rate`, `dividend` and the
            dealer's closing `position`, which is otherwise minus their net purchases so far.
        multiplier: dollars for each point of a price.
        fee: in dollars, on each contract that is both bought and sold.
    """
    POSITIVE.require(multiplier, "multiplier")
    NON_NEGATIVE.require(fee, "fee")
    book = _with_greeks(_checked(quotes))
    if "position" not in book:
        book["position"] = (
            (book["sells"] - book["buys"]).groupby([book[n] for n in _CONTRACT]).cumsum()
        )
    spots = book.groupby("date")["spot"].first()
    following = pd.Series(spots.index[1:], spots.index[:-1])

    held = book[(book["position"] != 0) & (book["expiry"] > book["date"])]
    held = held.assign(later=held["date"].map(following)).dropna(subset="later")
    next_mids = book[["date", *_CONTRACT, "mid"]].rename(
        columns={"date": "later", "mid": "next_mid"}
    )
    held = held.merge(next_mids, how="left", on=["later", *_CONTRACT])
    spot, years = held["later"].map(spots), (held["later"] - held["date"]).dt.days / 365
    payoff = (held["sign"] * (spot - held["strike"])).clip(lower=0)
    worth = held["next_mid"].fillna(payoff.where(held["expiry"] <= held["later"]))
    shares = held["delta"] * held["spot"]
    hedge = held["delta"] * spot + (held["mid"] - shares) * (1 + held["rate"] * years)
    gains = (
        multiplier * held["position"] * (worth - hedge - shares * held["dividend"] * years)
    )  # (2.4)

    turned, net = np.minimum(book["buys"], book["sells"]), book["buys"] - book["sells"]
    columns = {
        "inventory_risk": multiplier * book["position"] * book["vega"],
        "spread_revenue": turned * (multiplier * (book["ask"] - book["bid"]) - fee),
        "buying_pressure": net * abs(book["delta"]),
        "volume": book["buys"] + book["sells"],
    }
    table = pd.DataFrame(columns).groupby(book["date"]).sum()
    table["buying_pressure"] /= table.pop("volume")
    table.insert(
        1, "hedged_gain", gains.groupby(held["later"]).sum().reindex(table.index, fill_value=0)
    )
    table.insert(3, "wealth_change", table["hedged_gain"] + table["spread_revenue"])
    table["unpriced"] = gains.isna().groupby(held["later"]).sum().reindex(table.index, fill_value=0)
    if count := table["unpriced"].sum():
        warnings.warn(
            f"{count} time(s) a held contract has no next quote, and is left out", stacklevel=2
        )
    return table


def inventory_regression(
    log_premium: pd.Series,
    accounts: pd.DataFrame,
    controls: pd.DataFrame | None = None,
    *,
    lags: int = 8,
) -> pd.DataFrame:
    """(2.8): daily changes in the log premium on standardised regressors, with Newey-West errors.

    The premium is ln(risk-neutral / physical), so every slope has the opposite sign to the paper's.
    """
    from statsmodels.regression.linear_model import OLS  # slow to import

    change, risk = log_premium.reindex(accounts.index).diff(), accounts["inventory_risk"].shift()
    columns = {
        "inventory_risk": risk,
        "wealth_change x inventory_risk": accounts["wealth_change"] * risk,
    }
    regressors = pd.DataFrame(
        columns | dict(({} if controls is None else controls).items()), accounts.index
    )
    regressors = regressors.assign(last_change=change.shift())[change.notna()].dropna()
    if len(regressors) <= regressors.shape[1] + lags + 1:
        raise ValueError(f"the premium and the accounts share only {len(regressors)} usable days")
    design = (regressors / regressors.std()).assign(intercept=1.0)
    if not np.isfinite(design).all(axis=None) or np.linalg.matrix_rank(design) < design.shape[1]:
        raise ValueError("a regressor is constant, or a combination of the others")
    fit: Any = OLS(change[design.index], design).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    table = pd.DataFrame({"slope": fit.params, "standard_error": fit.bse, "t": fit.tvalues})
    return table.assign(r_squared=fit.rsquared, observations=len(design)).rename_axis("predictor")


def _checked(quotes: pd.DataFrame) -> pd.DataFrame:
    if lacking := [name for name in _NEEDED if name not in quotes]:
        raise ValueError(
            f"the quotes have no column {lacking[0]!r}; they need {', '.join(_NEEDED)}"
        )
    book = quotes.astype(dict.fromkeys(("date", "expiry"), "datetime64[us]"))
    book = book.assign(**{name: 0.0 for name in ("rate", "dividend") if name not in book})
    for name in book.columns.intersection([*_NEEDED, "rate", "dividend", "position"]):
        if book[name].isna().any():
            raise ValueError(
                f"{name} is missing in the row labelled {book.index[book[name].isna()][0]}"
            )
    for name in ("strike", "spot", "bid", "ask", "buys", "sells"):
        (POSITIVE if name in ("strike", "spot") else NON_NEGATIVE).require(
            book[name].to_numpy(float), name
        )
    faults = {
        "crossed": book["bid"] > book["ask"],
        "repeated": book.duplicated(["date", *_CONTRACT]),
    }
    for fault, is_bad in faults.items():
        if is_bad.any():
            raise ValueError(f"a quote of {book.loc[is_bad, 'date'].iloc[0]:%Y-%m-%d} is {fault}")
    return book.sort_values("date", kind="stable", ignore_index=True)


def _with_greeks(book: pd.DataFrame) -> pd.DataFrame:
    """Black and Scholes's, at each mid's own vol. A mid with no time value has no vega."""
    years = ((book["expiry"] - book["date"]).dt.days / 365).clip(lower=0)
    discount, carry = np.exp(-book["rate"] * years), np.exp(-book["dividend"] * years)
    mid, forward, kinds = (
        (book["bid"] + book["ask"]) / 2,
        book["spot"] * carry / discount,
        book["kind"].to_numpy(),
    )
    terms = (x.to_numpy(float) for x in (mid, forward, book["strike"], years, discount))
    total = np.nan_to_num(np.asarray(implied_vol(*terms, kinds)) * years**0.5).clip(1e-12)  # pyright: ignore
    d1, sign = np.log(forward / book["strike"]) / total + total / 2, np.where(is_call(kinds), 1, -1)
    vega = book["spot"] * carry * np.exp(-(d1**2) / 2) * np.sqrt(years / (2 * np.pi))
    return book.assign(mid=mid, sign=sign, delta=sign * carry * ndtr(sign * d1), vega=vega)
