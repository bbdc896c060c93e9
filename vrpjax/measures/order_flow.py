"""The part of an index's variance that moves with order flow (Menkveld 2025, appendix B)."""

from typing import Literal

import numpy as np
import pandas as pd

from ..market.series import dated, dated_prices, days_of, months_of
from ..numerics.checks import require_known

_DAYS_A_YEAR = 250  # as in the paper
_LEAST_DAYS = 10


def variance_split(
    prices: pd.Series,
    net_volume: pd.Series,
    period: Literal["month", "all"] = "month",
    *,
    form: Literal["corrected", "published"] = "corrected",
) -> pd.DataFrame:
    """`total, correlated, uncorrelated` annualised variance of lasting price changes, and `share`.

    A lasting change is today's log return plus tomorrow's. The "published" (27) is its covariance
    with net volume, which depends on the unit of volume. The "corrected" form is the variance that
    net volume explains: that covariance squared, over the variance of net volume.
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
