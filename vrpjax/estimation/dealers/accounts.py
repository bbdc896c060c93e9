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
    """An option market maker's daily vega exposure and profit, from quotes and end users' trades.

    The market maker takes the other side of every trade, and hedges each option's delta at each
    close. Deltas and vegas are Black and Scholes's, at the implied volatility of each mid price.

    Args:
        quotes: a DataFrame with a row for each contract and day, and these columns:

            - `date`, `expiry`, `strike`, and `kind`, which is "call" or "put".
            - `bid`, `ask` and the underlying's `spot`, in points.
            - `buys` and `sells`: how many contracts end users bought and sold that day.
            - Optionally, `rate` and `dividend`: annual decimals, which are 0 by default.
            - Optionally, `position`: the contracts that the market maker holds at the close. By
              default it is end users' sales less their purchases, from the first date on.

        multiplier: dollars for each point of an option's price.
        fee: dollars paid on each contract that is both bought and sold in a day.

    Returns:
        A DataFrame by date, with these columns:

        - `inventory_risk`: the vega of the positions that are quoted that day, in dollars for a
          change of 1.00 in volatility, which is 100 vol points. It is negative if they are short.
        - `hedged_gain`: the dollars gained on the previous date's positions and their hedges.
        - `spread_revenue`: the dollars of spread, less fees, on contracts both bought and sold.
        - `wealth_change`: the sum of those two, in dollars.
        - `buying_pressure`: end users' net purchases, weighted by absolute delta, as a share of the
          day's volume. It is NaN on a day with no trades.
        - `unpriced`: how many held contracts had no quote that day and had not expired. Their gains
          are left out, with a warning.

    Raises:
        ValueError: if a column or a value is missing, or a quote is crossed or repeated.

    References:
        Fournier and Jacobs (2015), section 2.3, equations (2.4) to (2.7).

    Example:
        End users buy a net 20 calls, which then rise by more than their delta explains.

        >>> import pandas as pd
        >>> quotes = pd.DataFrame(
        ...     {
        ...         "date": ["2024-03-04", "2024-03-05"],
        ...         "spot": [100.0, 101.0],
        ...         "bid": [2.25, 2.95],
        ...         "ask": [2.35, 3.05],
        ...         "buys": [30, 5],
        ...         "sells": [10, 10],
        ...     }
        ... ).assign(expiry="2024-04-03", strike=100.0, kind="call")
        >>> vj.dealer_accounts(quotes)[["inventory_risk", "hedged_gain", "spread_revenue"]].round()
                    inventory_risk  hedged_gain  spread_revenue
        date
        2024-03-04        -22865.0          0.0            96.0
        2024-03-05        -16724.0       -377.0            48.0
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
    """Regress daily changes in the log variance premium on a market maker's inventory and wealth.

    The regressors are the day before's inventory risk; its product with the day's change in wealth;
    any controls; the day before's change in the log premium; and a constant. Each but the constant
    is divided by its standard deviation.

    The premium here is ln(risk-neutral variance / physical variance), and the paper's is minus
    that. So every coefficient but that of the last change has the opposite sign to the paper's.

    Args:
        log_premium: the natural log of risk-neutral over physical variance, by date.
        accounts: a DataFrame by date with `inventory_risk` and `wealth_change`, such as
            `dealer_accounts` returns.
        controls: a DataFrame by date of further regressors, such as the index's return.
        lags: how many days Newey and West's standard errors allow for.

    Returns:
        A DataFrame with the rows `inventory_risk`, `wealth_change x inventory_risk`, each control,
        `last_change` and `intercept`. Its columns are the `slope`, which is the change in the log
        premium for one standard deviation of the regressor; its `standard_error`; their ratio `t`;
        and the regression's `r_squared` and number of `observations`.

    Raises:
        ValueError: if too few days are shared, or a regressor is constant or a combination of the
            others.

    References:
        Fournier and Jacobs (2015), equation (2.8).

    Example:
        In these made-up data, the slope on inventory risk is -0.01.

        >>> import numpy as np
        >>> import pandas as pd
        >>> days = pd.bdate_range("2020-01-01", periods=1000)
        >>> risk, gain, noise = np.random.default_rng(0).normal(size=(3, 1000))
        >>> accounts = pd.DataFrame({"inventory_risk": risk, "wealth_change": gain}, days)
        >>> change = -0.01 * accounts["inventory_risk"].shift() + 0.02 * noise
        >>> found = vj.inventory_regression(change.cumsum(), accounts)
        >>> found[["slope", "standard_error"]].head(1).round(4)
                         slope  standard_error
        predictor
        inventory_risk -0.0103          0.0006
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
