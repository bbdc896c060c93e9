"""Each statistic in terms of raw moments and covariances, however those were found."""

from typing import Any, Protocol

from ..numerics.checks import nan_unless
from .names import Series, Statistic

# A variance under this share of the squared mean would leave only rounding in a ratio.
_LEAST_VARIANCE = {2: 1e-10, 3: 1e-8, 4: 1e-6}


class Law(Protocol):
    def raw_moment(self, series: Series, power: int) -> Any: ...

    def covariance(self, later: Series, earlier: Series, lag: int) -> Any:
        """With the first series dated `lag` months after the second."""


def evaluate(statistic: Statistic, law: Law) -> Any:
    def variance(series: Series) -> Any:
        value, least = law.covariance(series, series, 0), _LEAST_VARIANCE[statistic.order]
        return nan_unless(value > least * law.raw_moment(series, 1) ** 2, value)

    x, y = statistic.series[0], statistic.series[-1]
    match statistic.name:
        case "mean":
            return law.raw_moment(x, 1)
        case "sd":
            return abs(law.covariance(x, x, 0)) ** 0.5
        case "skewness":
            m1, m2, m3 = (law.raw_moment(x, power) for power in (1, 2, 3))
            return (m3 - 3 * m1 * m2 + 2 * m1**3) / variance(x) ** 1.5
        case "kurtosis":
            m1, m2, m3, m4 = (law.raw_moment(x, power) for power in (1, 2, 3, 4))
            return (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance(x) ** 2
        case "autocorrelation" | "slope":
            return law.covariance(x, y, statistic.lag) / variance(y)
        case "correlation":
            return law.covariance(x, y, 0) / (variance(x) * variance(y)) ** 0.5
        case _:
            return law.covariance(x, y, statistic.lag) ** 2 / (variance(x) * variance(y))
