"""Returns of variance claims, VIX futures and options, with and without the bid-ask spread.

Each function gives a row for each trade: `date, closed, price, payoff`, and three returns.
`mid` is payoff / price - 1 at mid prices. `long` buys at the ask and sells at the bid, and `short`
does the reverse; each is per unit of its own opening price. Settlement costs nothing.
"""

import datetime
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import SOUND
from ..market.series import dated, days_of
from ..numerics.checks import require_known
from ..numerics.domain import NON_NEGATIVE, POSITIVE, REAL, one_number
from ..numerics.durations import in_units
from .premium import month_end_closes

Length = int | datetime.timedelta | np.timedelta64

_DAYS_OFF = 4
"""How far from the wanted day a trade may open, as over a long weekend."""


def variance_claim_returns(
    rates: Mapping[int, pd.Series],
    realized: pd.Series,
    months: tuple[Length, Length] = (0, 1),
    *,
    hold: Length | None = None,
    spread: float = 0.0,
) -> pd.DataFrame:
    """Buy, at each month's end, the variance between two horizons (Dew-Becker et al., A.3-A.4).

    Args:
        rates: swap rates in vol points, by maturity in months, such as {1: vix, 3: vix3m}.
            Total variance is interpolated between them.
        realized: from `realized_variance(prices, "month")`.
        months: (0, 1) is a one-month swap; (6, 12) is long a 12-month and short a 6-month one.
        hold: months until it is sold; by default until it starts, or for a swap, to expiry.
        spread: between bid and ask, in vol points, on each swap that is traded.
    """
    rates = {_months(maturity, "a rate's maturity"): rate for maturity, rate in rates.items()}
    (near, far), maturities = (_whole_months(end, "months") for end in months), sorted(rates)
    hold = (near or far) if hold is None else _whole_months(hold, "hold")
    if not 0 <= near < far or not 1 <= hold <= far:
        raise ValueError(
            f"months must rise from 0 or more, and hold be 1 to {far}: {months}, {hold}"
        )
    NON_NEGATIVE.require(spread, "spread")
    if not isinstance(realized.index, pd.PeriodIndex):
        raise ValueError('realized must be by month, as from realized_variance(prices, "month")')
    quoted = pd.DataFrame({n: month_end_closes(rates[n]) for n in maturities})
    steps = pd.period_range(quoted.index.min(), quoted.index.max() + far, freq="M")
    totals, realized = (quoted.reindex(steps) / 100) ** 2 * maturities / 12, realized.reindex(steps)

    def swap(left: int, side: int) -> pd.Series:
        """The total variance over the next `left` months: at the bid, mid or ask for -1, 0, 1."""
        if left <= 0:
            return pd.Series(0.0, steps)
        if not maturities[0] <= left <= maturities[-1]:
            raise ValueError(
                f"that needs a {left}-month rate, and those given are for {maturities}"
            )
        weights = [np.interp(left, maturities, row) for row in np.eye(len(maturities))]
        total = sum(w * totals[n] for w, n in zip(weights, maturities, strict=True) if w)
        return np.maximum(np.sqrt(total * 12 / left) + side * spread / 200, 0) ** 2 * left / 12

    accrued = sum(realized.shift(-month) / 12 for month in range(near + 1, hold + 1))
    prices = [swap(far, side) - swap(near, -side) for side in (-1, 0, 1)]
    payoffs = [
        accrued + (swap(far - hold, side) - swap(near - hold, -side)).shift(-hold)
        for side in (-1, 0, 1)
    ]
    opened, closed = (pd.Series((steps + n).end_time.normalize(), steps) for n in (0, hold))
    return _trades(opened, closed, prices, payoffs)


def future_returns(
    futures: pd.DataFrame, days: Length = 30, *, spread: float = 0.0
) -> pd.DataFrame:
    """Buy each VIX future `days` before its expiry, and hold it to its final settlement.

    Args:
        futures: from `read_futures`. Rows with a reason are not used.
        spread: between bid and ask, in index points.
    """
    NON_NEGATIVE.require(spread, "spread")
    usable = futures[futures["reason"] == ""]
    final = usable[usable["date"] == usable["expiry"]].set_index("expiry")["price"]
    entries = _entries(usable, days)
    prices = [entries["price"] + side * spread / 2 for side in (-1, 0, 1)]
    return _trades(entries["date"], entries["expiry"], prices, [entries["expiry"].map(final)] * 3)


def option_returns(
    chains: Iterable[Chain],
    settlements: pd.Series,
    days: Length = 30,
    *,
    kind: Literal["call", "put"] = "call",
    moneyness: float = 1.0,
    offset: float = 0.0,
) -> pd.DataFrame:
    """Buy one option of each expiry `days` before it, and hold it (Yang's dissertation, 2.3.2).

    Args:
        chains: from `read_chains`, on one underlying.
        settlements: the underlying's final settlement value, by expiry date.
        moneyness, offset: the strike is the nearest to moneyness * forward + offset.
    """
    require_known([kind], ("call", "put"), "there is no kind")
    chains = [*chains]
    if len({chain.underlying for chain in chains}) != 1:
        raise ValueError("option_returns needs chains on one underlying")
    picks = []
    for quotes in (chain.quotes for chain in chains):
        quotes = quotes[quotes["reason"].isin(SOUND)]
        quotes = quotes[quotes["kind"] == kind]
        # Of a morning and an afternoon expiry on one date, the first is the standard contract.
        quotes = quotes[quotes["maturity"] == quotes.groupby("expiry")["maturity"].transform("min")]
        distance = abs(quotes["strike"] - moneyness * quotes["forward"] - offset)
        picks.append(quotes.loc[distance.groupby(quotes["expiry"]).idxmin()])
    entries = _entries(pd.concat(picks, ignore_index=True), days)
    settlements = dated(settlements, "settlements")
    gain = (
        entries["expiry"].map(settlements.groupby(days_of(settlements)).last()) - entries["strike"]
    )
    bid, ask = entries["bid"].fillna(0), entries["ask"]
    payoff = (gain if kind == "call" else -gain).clip(lower=0)
    prices = [bid, (bid + ask) / 2, ask]
    return _trades(
        entries["date"], entries["expiry"], prices, [payoff] * 3, strike=entries["strike"]
    )


def return_summary(trades: pd.DataFrame) -> pd.DataFrame:
    """For each of `mid`, `long` and `short`: moments per trade, and the annualised Sharpe ratio.

    The mean's error is Newey and West's, with twice as many lags as trades overlap.
    """
    from statsmodels.regression.linear_model import OLS  # slow to import

    if len(trades) < 3:
        raise ValueError(f"a summary needs at least 3 trades, not {len(trades)}")
    years = (trades["closed"] - trades["date"]).dt.days.mean() / 365.25
    overlap = np.searchsorted(trades["date"], trades["closed"]) - np.arange(len(trades)) - 1
    window = {"maxlags": 2 * int(np.ceil(overlap.clip(0).mean()))}
    returns = trades[["mid", "long", "short"]]

    def error(values: pd.Series) -> float:
        if len(values := values.dropna()) < 2:
            return np.nan
        fit = OLS(values.to_numpy(), np.ones(len(values))).fit(cov_type="HAC", cov_kwds=window)
        return fit.bse[0]

    return pd.DataFrame(
        {
            "mean": returns.mean(),
            "standard_error": returns.apply(error),
            "sd": returns.std(),
            "sharpe": returns.mean() / returns.std() / np.sqrt(years),
            "skewness": returns.skew(),
            "kurtosis": returns.kurt(),
            "trades": returns.count(),
        }
    )


def _months(length: object, name: str) -> Any:
    """A duration that is whole months to within a day, such as 30 or 91 days, counts as those."""
    if (months := in_units(length, name, "months")) is length:
        return length
    nearest = np.round(months)
    return float(nearest if abs(months - nearest) * 365 / 12 <= 1 else months)


def _whole_months(length: object, name: str) -> int:
    months = one_number(_months(length, name), name, REAL)
    if months % 1:
        raise ValueError(f"{name} must be in whole months, not {months:.3g}")
    return round(months)


def _entries(rows: pd.DataFrame, length: Length) -> pd.DataFrame:
    """For each expiry, the row nearest `length` before it; the earlier of two that are as near."""
    days = one_number(in_units(length, "days", "days"), "days", POSITIVE)
    rows = rows[rows["date"] < rows["expiry"]].sort_values("date", kind="stable")
    distance = abs((rows["expiry"] - rows["date"]).dt.days - days)
    distance = distance[distance <= _DAYS_OFF]
    return rows.loc[distance.groupby(rows["expiry"]).idxmin()]


def _trades(
    opened: pd.Series,
    closed: pd.Series,
    prices: list[pd.Series],
    payoffs: list[pd.Series],
    **more: pd.Series,
) -> pd.DataFrame:
    """`prices` and `payoffs` are each at the bid, the mid and the ask."""
    bid, mid, ask = (price.where(price > 0) for price in prices)
    columns = {"date": opened, "closed": closed, **more, "price": mid, "payoff": payoffs[1]}
    trades = pd.DataFrame(columns).assign(
        mid=payoffs[1] / mid - 1, long=payoffs[0] / ask - 1, short=1 - payoffs[2] / bid
    )
    if count := ((prices[1] <= 0) & trades["payoff"].notna()).sum():
        warnings.warn(f"{count} trade(s) have no positive price and are left out", stacklevel=3)
    is_open = trades["closed"] > trades.loc[trades["payoff"].notna(), "closed"].max()
    if count := (mid.notna() & trades["payoff"].isna() & ~is_open).sum():
        warnings.warn(f"{count} trade(s) have no closing value and are left out", stacklevel=3)
    if (trades := trades.dropna(subset="mid")).empty:
        raise ValueError("the data hold no trade that both opens and closes")
    return trades.sort_values("date", kind="stable", ignore_index=True)
