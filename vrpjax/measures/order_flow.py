"""The part of an index's variance that moves with order flow (Menkveld 2025, appendix B)."""

from typing import Literal

import numpy as np
import pandas as pd

from ..market.series import dated, dated_prices, days_of, months_of
from ..numerics.checks import require_known
from ..numerics.synonyms import also_named

_DAYS_A_YEAR = 250  # as in the paper
_LEAST_DAYS = 10


@also_named("prices", "index")
def variance_split(
    prices: pd.Series,
    net_volume: pd.Series,
    period: Literal["month", "all"] = "month",
    *,
    form: Literal["corrected", "published"] = "corrected",
) -> pd.DataFrame:
    """Split an index's variance into the part that moves with order flow, and the rest.

    The split is of lasting price changes: today's log return plus tomorrow's, which nets out price
    pressure that reverses in a day. The total is the covariance of that change with today's return,
    so in a short sample it can be negative. Variances are annualised at 250 days a year.

    Args:
        prices: the index's prices by date. Of intraday prices, each day's last is used. It may also
            be given as `index=`.
        net_volume: purchases less sales by date, in any unit. Intraday values are summed by day.
        period: "month" for a row for each month, or "all" for one row. A period is left out unless
            it has 10 days of both series, and its net volume varies.
        form: "corrected" takes the variance that net volume explains: its squared covariance with
            the lasting change, divided by its own variance. "published" takes the covariance
            itself, as the paper prints it, which depends on the unit of volume.

    Returns:
        A DataFrame by month, with the columns `total`, `correlated` and `uncorrelated`, which are
        annualised decimal variances, and `share`, which is `correlated` divided by `total`.

    References:
        Menkveld (2025), appendix B and equation (27).

    Example:
        Here order flow drives 36% of the variance.

        >>> import numpy as np
        >>> import pandas as pd
        >>> days = pd.bdate_range("2000-01-03", periods=5000)
        >>> flow, news = np.random.default_rng(0).normal(size=(2, 5000))
        >>> prices = pd.Series(np.exp(np.cumsum(0.006 * flow + 0.008 * news)), days)
        >>> vj.variance_split(prices, pd.Series(flow, days), "all").round(3)
               total  correlated  uncorrelated  share
        month
        all    0.025       0.009         0.016  0.365
    """
    require_known([period], ("month", "all"), "there is no period")
    require_known([form], ("corrected", "published"), "there is no form")
    prices, flow = dated_prices(prices, "prices"), dated(net_volume, "net_volume")
    returns = prices.groupby(days_of(prices)).last().transform(np.log).diff()
    columns = {"today": returns, "lasting": returns + returns.shift(-1)}
    days = pd.DataFrame(columns).assign(flow=flow.groupby(days_of(flow)).sum()).dropna()
    rows = {}
    for label, sample in days.groupby(months_of(days)) if period == "month" else [("all", days)]:
        if len(sample) >= _LEAST_DAYS and (moments := sample.cov())["flow"]["flow"] > 0:
            correlated = moments["flow"]["lasting"]
            if form == "corrected":
                correlated = correlated**2 / moments["flow"]["flow"]
            rows[label] = _DAYS_A_YEAR * np.array([moments["today"]["lasting"], correlated])
    if not rows:
        raise ValueError(
            f"no period has {_LEAST_DAYS} days with both a price and a varying net volume"
        )
    table = pd.DataFrame.from_dict(rows, "index", columns=["total", "correlated"])
    total, part = table["total"], table["correlated"]
    return table.assign(uncorrelated=total - part, share=part / total).rename_axis("month")
