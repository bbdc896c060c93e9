"""Returns of variance claims, VIX futures and options, with and without the bid-ask spread.

Each function gives a row for each trade: `date, closed, price, payoff`, and three returns.
`mid` is payoff / price - 1 at mid prices. `long` buys at the ask and sells at the bid, and `short`
does the reverse; each is per unit of its own opening price. Settlement costs nothing.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.cleaning import SOUND
from ..market.rate_histories import RateHistories, by_maturity, one_for_each
from ..market.series import dated, days_of
from ..numerics.checks import require_known, warn
from ..numerics.domain import NON_NEGATIVE, POSITIVE, REAL, one_number
from ..numerics.durations import in_units
from ..numerics.synonyms import also_named
from .premium import month_end_rates

Length = int | datetime.timedelta | np.timedelta64

_DAYS_OFF = 4
"""How far from the wanted day a trade may open, as over a long weekend."""


@also_named("rates", "swaps")
def variance_claim_returns(
    rates: RateHistories,
    realized: pd.Series,
    months: tuple[Length, Length] = (0, 1),
    *,
    hold: Length | None = None,
    spread: float = 0.0,
) -> pd.DataFrame:
    """Returns from buying a variance swap, or forward variance, at the end of each month.

    A claim on the variance between two horizons is long the swap to the farther one and short the
    swap to the nearer one. When it is closed, it pays the variance that it has accrued, and what is
    left of the swaps is sold. Nothing is discounted, and settlement costs nothing.

    Args:
        rates: daily histories of swap rates in vol points, which may also be given as `swaps=`.
            Give a dict by maturity in months, such as `{1: vix, 3: vix3m}`; a DataFrame by date
            with a column for each maturity ("1m", "1y"); or one with the columns `date`, `months`
            and `rate`. Total variance is linear between maturities, and is never extrapolated.
        realized: each month's annualised decimal variance, from
            `realized_variance(prices, "month")`.
        months: the two horizons, in whole months or as durations. (0, 1) is a one-month swap, and
            (6, 12) is the variance from 6 to 12 months ahead.
        hold: for how many months the claim is held. By default a forward claim is held until its
            window opens, and a swap until it expires.
        spread: the gap between bid and ask, in vol points, on each swap that is traded.

    Returns:
        A DataFrame with a row for each trade, which `return_summary` takes. `date` and `closed` are
        the calendar month ends on which it opens and closes. `price` and `payoff` are total
        variances at mid rates: annualised decimals times years. The returns are decimals over the
        life of the trade: `mid` is payoff / price - 1, `long` buys at the ask and sells at the bid,
        and `short` does the reverse. Each is per unit of its own opening price.

    Raises:
        ValueError: if the trade needs a maturity outside those of `rates`, or none both opens and
            closes within the data.

    References:
        Dew-Becker, Giglio, Le and Rodriguez (2017), appendix A.3 and A.4.

    Example:
        >>> history = vj.example_history()
        >>> realized = vj.realized_variance(history["index"], "month")
        >>> trades = vj.variance_claim_returns({1: history["1m"]}, realized, spread=0.5)
        >>> trades.set_index(["date", "closed"]).tail(2).round(4)
                                price  payoff     mid    long   short
        date       closed
        2023-12-31 2024-01-31  0.0023  0.0011 -0.5396 -0.5532  0.5254
        2024-01-31 2024-02-29  0.0015  0.0011 -0.2994 -0.3245  0.2729
    """
    pairs = [(_months(n, "a rate's maturity"), x) for n, x in by_maturity(rates, "rates")]
    rates = one_for_each(pairs, "rates")
    (near, far), maturities = (_whole_months(end, "months") for end in months), sorted(rates)
    hold = (near or far) if hold is None else _whole_months(hold, "hold")
    if not 0 <= near < far or not 1 <= hold <= far:
        raise ValueError(
            f"months must rise from 0 or more, and hold be 1 to {far}: {months}, {hold}"
        )
    NON_NEGATIVE.require(spread, "spread")
    if not isinstance(realized.index, pd.PeriodIndex):
        raise ValueError('realized must be by month, as from realized_variance(prices, "month")')
    quoted = month_end_rates(rates)[maturities]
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
    """Returns from buying each VIX future some days before it expires, and holding it to the end.

    A return is per unit of the future's price, not of its margin. The final settlement is the price
    on the expiry date itself, and costs nothing. A contract that has none is left out.

    Args:
        futures: settlement prices from `read_futures`. Rows with a reason are not used.
        days: how long before expiry to buy, in calendar days or as a duration. The nearest date
            with a price is taken, and a contract with none within 4 days is left out.
        spread: the gap between bid and ask, in VIX points.

    Returns:
        A DataFrame with a row for each trade, which `return_summary` takes. It opens on `date` at
        `price`, and is `closed` at expiry for `payoff`; both are in VIX points. The returns are
        decimals over the life of the trade: `mid` is payoff / price - 1, `long` is payoff / ask -
        1, and `short` is 1 - payoff / bid.

    Raises:
        ValueError: if no trade both opens and closes within the data.

    Example:
        >>> import pandas as pd
        >>> dates = ["2024-03-18", "2024-04-17"]
        >>> table = pd.DataFrame({"date": dates, "expiry": "2024-04-17", "settle": [16.0, 14.0]})
        >>> trades = vj.future_returns(vj.read_futures(table), days=30, spread=0.1)
        >>> trades.set_index(["date", "closed"]).round(3)
                               price  payoff    mid   long  short
        date       closed
        2024-03-18 2024-04-17   16.0    14.0 -0.125 -0.128  0.122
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
    """Returns from buying one option of each expiry some days before it, and holding it to the end.

    Options are traded at their quoted bids and asks, and are not hedged. Nothing is discounted, and
    settlement costs nothing. Of a morning and an afternoon expiry on one date, the morning's is
    taken.

    Args:
        chains: chains of one underlying on many dates, from `read_chains`.
        settlements: the underlying's final settlement value, in points, by expiry date.
        days: how long before expiry to buy, in calendar days or as a duration. The nearest date
            with a chain is taken, and an expiry with none within 4 days is left out.
        kind: "call" or "put".
        moneyness: a multiple of the forward. The strike bought is the quoted one that is nearest to
            `moneyness * forward + offset`.
        offset: what is added to that multiple, in points.

    Returns:
        A DataFrame with a row for each trade, which `return_summary` takes. It opens on `date` at
        the mid `price`, and is `closed` at expiry for `payoff`; these and `strike` are in points.
        The returns are decimals over the life of the trade: `mid` is payoff / price - 1, `long` is
        payoff / ask - 1, and `short` is 1 - payoff / bid, or NaN if there is no bid.

    Raises:
        ValueError: if no trade both opens and closes within the data.

    References:
        Yang (2022), section 2.3.2.

    Example:
        >>> import pandas as pd
        >>> settlements = pd.Series({pd.Timestamp("2024-04-17"): 21.0})
        >>> trades = vj.option_returns([vj.example_chain()], settlements, days=47, offset=2)
        >>> trades.set_index(["date", "closed"]).round(3)
                               strike  price  payoff    mid   long  short
        date       closed
        2024-03-01 2024-04-17    20.0   1.31     1.0 -0.237 -0.259  0.213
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
    """The mean, risk and Sharpe ratio of a strategy's returns, before and after the bid-ask spread.

    Args:
        trades: at least 3 trades, from `variance_claim_returns`, `future_returns` or
            `option_returns`.

    Returns:
        A DataFrame with the rows `mid`, `long` and `short`. Its columns are:

        - `mean` and `sd`: decimal returns for each trade, not annualised.
        - `standard_error`: Newey and West's, of the mean. It has twice as many lags as there are
          later trades that open during a trade, on average.
        - `sharpe`: the mean over the sd, annualised by the mean length of a trade. No riskless rate
          is subtracted.
        - `skewness`, and `kurtosis` in excess of 3.
        - `trades`: how many have such a return.

    Example:
        >>> history = vj.example_history()
        >>> realized = vj.realized_variance(history["index"], "month")
        >>> trades = vj.variance_claim_returns({1: history["1m"]}, realized, spread=0.5)
        >>> vj.return_summary(trades).round(2)
               mean  standard_error    sd  sharpe  skewness  kurtosis  trades
        mid   -0.04            0.05  0.56   -0.27      2.89     14.91     119
        long  -0.08            0.05  0.53   -0.49      2.73     13.42     119
        short  0.01            0.05  0.59    0.06     -3.07     16.58     119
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
        warn(f"{count} trade(s) have no positive price and are left out")
    is_open = trades["closed"] > trades.loc[trades["payoff"].notna(), "closed"].max()
    if count := (mid.notna() & trades["payoff"].isna() & ~is_open).sum():
        warn(f"{count} trade(s) have no closing value and are left out")
    if (trades := trades.dropna(subset="mid")).empty:
        raise ValueError("the data hold no trade that both opens and closes")
    return trades.sort_values("date", kind="stable", ignore_index=True)
