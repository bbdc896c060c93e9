"""Tables A.1 and A.2, on the public curve of VIX^2 that stands in for the paper's swap quotes."""

import warnings

import numpy as np
import pandas as pd

from ...core.units import POINTS
from ...measures.premium import month_end_closes
from ...measures.realized import realized_variance
from ...measures.returns import return_summary, variance_claim_returns
from ...numerics.sandwich import long_run_covariance
from ..data import DataFolder, MissingDataError
from ..replication import Computed, lacking

FIRST, LAST = "1996-01", "2013-09"
HORIZONS = (1, 2, 3, 6, 12)

_CLAIMS = ("1 month", "6 to 12 months", "difference")
_STATISTICS = (
    "R squared of slope and curvature",
    "R squared of the change in variance",
    "slope of the change in variance",
    "R squared of the returns",
    "slope of the returns",
)
_STAND_IN = "From the public curve of VIX^2, in place of the paper's proprietary swap quotes."
_NO_SPREAD = "Needs the paper's bid-ask spread, which its appendix does not give."


def curve_tables(data: DataFolder) -> dict[str, list[Computed]]:
    try:
        curve = data.variance_curve(FIRST, LAST)
        realized = realized_variance(data.closes("the S&P 500", FIRST, LAST), "month")
    except MissingDataError as lack:
        ratios, regressions, why = None, None, str(lack)
    else:
        rates = {n: POINTS * curve[n][FIRST:LAST] ** 0.5 for n in map(int, curve.columns)}
        with warnings.catch_warnings(action="ignore"):
            ratios = _sharpe_ratios(rates, realized[:LAST])
            regressions, why = decomposition(rates, realized[FIRST:LAST]), ""

    def entries(names: list[str], values: np.ndarray | None) -> list[Computed]:
        if values is None:
            return lacking(names, why)
        return [Computed(n, x, 0, _STAND_IN) for n, x in zip(names, values, strict=True)]

    strategies = []
    for side, sign in (("long", 1), ("short", -1)):
        mid, costly = (
            [f"Sharpe ratio, {side}, {cost}, {claim}" for claim in _CLAIMS]
            for cost in ("mid", "with the spread")
        )
        strategies += entries(mid, None if ratios is None else sign * ratios)
        strategies += lacking(costly, _NO_SPREAD)
    names = [f"{statistic}, {n} months" for n in HORIZONS for statistic in _STATISTICS]
    values = None if regressions is None else regressions[[*_STATISTICS]].to_numpy().ravel()
    return {"A.1": strategies, "A.2": entries(names, values)}


def decomposition(rates: dict[int, pd.Series], realized: pd.Series) -> pd.DataFrame:
    """Section A.3: does forward less realized variance foretell variance, or returns?

    By (A.5) the two slopes sum to one. A forward is a difference of total variances, which are
    interpolated linearly between maturities.
    """
    quoted = pd.DataFrame({n: n * (month_end_closes(x) / POINTS) ** 2 for n, x in rates.items()})
    totals = quoted.reindex(columns=range(max(rates) + 1))
    totals[0] = 0.0
    forwards = totals.interpolate(axis=1).diff(axis=1).reindex(realized.index)
    # The paper does not define these. They are the curve's second and third principal components.
    centred = (whole := forwards.iloc[:, 1:].dropna()) - whole.mean()
    shapes = pd.DataFrame(centred @ np.linalg.svd(centred, full_matrices=False)[2][1:3].T)
    rows = {}
    for horizon in HORIZONS:
        change, gap = realized.shift(-horizon) - realized, forwards[horizon] - realized
        slope, error, of_change = _regression(change, gap.to_frame(), horizon)
        rest, _, of_returns = _regression(gap - change, gap.to_frame(), horizon)
        values = _regression(change, shapes, horizon)[2], of_change, slope, of_returns, rest
        rows[horizon] = dict(zip(_STATISTICS, values, strict=True)) | {"standard error": error}
    return pd.DataFrame.from_dict(rows, "index")


def _regression(outcome: pd.Series, predictors: pd.DataFrame, lags: int) -> tuple[float, ...]:
    """The first slope, its Newey-West error, and R squared."""
    both = pd.concat([outcome, predictors], axis=1).dropna().to_numpy()
    centred = both - both.mean(axis=0)
    weights = np.linalg.pinv(centred[:, 1:])
    residuals = centred[:, 0] - centred[:, 1:] @ (slopes := weights @ centred[:, 0])
    variance = long_run_covariance((weights[0] * residuals)[:, None], lags).item()
    return slopes[0], variance**0.5, 1 - residuals.var() / centred[:, 0].var()


def _sharpe_ratios(rates: dict[int, pd.Series], realized: pd.Series) -> np.ndarray:
    trades = (variance_claim_returns(rates, realized, months) for months in ((0, 1), (6, 12)))
    short, long = (return_summary(x)["sharpe"]["mid"] for x in trades)
    return np.array([short, long, short - long])
