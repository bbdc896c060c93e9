"""Moment targets, and their covariance, from a user's own time series."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from jax import Array

from ...market.series import STALEST_CLOSE, dated, dated_prices, months_of, vix_closes
from ...numerics import long_run
from ...numerics.checks import as_count, require_known
from ...numerics.sandwich import long_run_covariance
from ...numerics.seeds import key_as_number
from ...statistics.finite_samples import influence, sample_value
from ...statistics.names import (
    DAILY_RETURNS,
    HELD_RETURNS,
    SERIES,
    Series,
    Statistic,
    parse,
)
from .moment_sets import MomentSet
from .moment_values import FEWEST_MONTHS, Moment

Estimator = Literal["newey-west", "bootstrap", "model"]
Histories = pd.DataFrame | Mapping[str, pd.Series]

_INDEX = "index"
_FLOWS = (*HELD_RETURNS, "index_return", "excess_return", "consumption_growth", "dividend_growth")
_FEWEST_OBSERVATIONS = 10
_MOST_WEEKS = 5  # in a month
_DRAWS = 2000
_LARGEST_DECIMAL = {"vix_vol": 10.0, "bond_yield": 0.5, "variance_premium": 1.0}
_LARGEST_DECIMAL |= dict.fromkeys(("consumption_growth", "dividend_growth", *DAILY_RETURNS), 0.5)
_LARGEST_DECIMAL |= dict.fromkeys(("index_return", "excess_return"), 0.5)


class _Pairs(NamedTuple):
    """A statistic's observations."""

    months: np.ndarray
    """Of each, counted from any origin."""
    later: np.ndarray
    earlier: np.ndarray

    @property
    def spacing(self) -> int:
        """The usual months from one to the next."""
        return int(np.median(np.diff(np.unique(self.months))))

    @property
    def span(self) -> int:
        return int(self.months[-1] - self.months[0]) + self.spacing


def sample_moments(
    series: Histories,
    names: str | Sequence[str],
    *,
    covariance: Estimator = "newey-west",
    lags: int | None = None,
    seed: int | Array = 0,
) -> MomentSet | list[Moment]:
    """Sample moments of your own time series, with their sampling errors, to give to `calibrate`.

    Levels are taken at each month's end. The standard deviation divides by n - 1, and correlations
    are Pearson's. Nothing corrects a statistic's bias in a short sample, such as the low standard
    deviation and autocorrelation of a persistent series. Where rare jumps drive a moment, a sample
    that has seen few of them shows too small an error, so prefer `covariance="model"` there.

    Args:
        series: series indexed by date, as the columns of a DataFrame or in a dict. Each has a name
            that `moments` knows, such as "vix" or "excess_return(months=1)", and is in that unit:
            the VIX in points, and returns as decimals. A return is dated by the month in which it
            ends. Prices named "index" give `index_return` at any horizon; for a mean they must
            have dividends reinvested. The series may cover different years, and each moment uses
            all the months that it can.
        names: the moment or moments to compute, such as "sd(vix)".
        covariance: how the sampling errors are found. "newey-west" puts Bartlett's weights on the
            autocovariances of each statistic's influence function. "bootstrap" takes 2,000
            resamples in circular blocks of months. "model" leaves `calibrate` to simulate samples
            as long as these from the fitted model.
        lags: the number of monthly lags for Newey-West; the bootstrap's blocks are a month longer.
            By default the window is about 1.3 times the square root of the shortest sample's
            months, or three times the longest horizon if that is more, up to a quarter of that
            sample. Each variance is then raised by what such a window would miss for an AR(1) of
            the same persistence. Giving `lags` drops that correction.
        seed: a whole number, 0 or more, or a JAX key. It chooses the bootstrap's blocks.

    Returns:
        A `MomentSet` of the values and their covariance matrix. For `covariance="model"` it is a
        list of `Moment`, each with its `sample_months`.

    Raises:
        ValueError: if a moment has under two years of data or under ten observations, or if a
            series that should be in decimals looks like percent.

    References:
        Newey and West (1987), for the covariance matrix.

    Example:
        >>> history = vj.example_history()
        >>> targets = vj.sample_moments({"vix": history["vix"]}, ["mean(vix)", "sd(vix)"])
        >>> for moment in targets:
        ...     print(f"{moment.name} {moment.value:.1f} +- {moment.standard_error:.1f}")
        mean(vix) 16.7 +- 1.0
        sd(vix) 4.9 +- 0.4
    """
    require_known([covariance], get_args(Estimator), "there is no covariance")
    if not (texts := [*dict.fromkeys([names] if isinstance(names, str) else names)]):
        raise ValueError("name at least one moment, such as 'mean(vix)'")
    if not isinstance(series, pd.DataFrame | Mapping):
        raise TypeError(
            f'series must be a DataFrame, or like {{"vix": closes}}, not a {type(series).__name__}'
        )
    own_names = [x for x in series if isinstance(x, str) and x.isidentifier() and x not in SERIES]
    statistics = [parse(text, own_names) for text in texts]
    labels = _labels(series, own_names)
    samples = [_pairs(statistic, series, labels) for statistic in statistics]
    values = [float(sample_value(s.name, *x[1:])) for s, x in zip(statistics, samples, strict=True)]
    if covariance == "model":
        if lags is not None:
            raise ValueError("lags are for newey-west and bootstrap, not for errors from the model")
        return [*map(_for_the_model, statistics, values, samples)]
    lags = None if lags is None else as_count(lags, "lags", least=0, unit="months")
    is_random = covariance == "bootstrap"
    draws_seed = as_count(key_as_number(seed), "seed", least=0) if is_random else None
    matrix, freedom = _covariance(statistics, samples, lags, draws_seed)
    return MomentSet(dict(zip(texts, values, strict=True)), matrix, freedom)


def _labels(series: Histories, own_names: Sequence[str]) -> dict[Series, str]:
    """What the user calls each series. A column with some other kind of name is passed over."""
    labels: dict[Series, str] = {}
    for label in series:
        if not (isinstance(label, str) and (label in own_names or _is_known(label))):
            continue
        (named,) = parse(f"mean({label})", own_names).series
        if named in labels:
            raise ValueError(f"{labels[named]!r} and {label!r} name the same series")
        labels[named] = label
    return labels


def _is_known(label: str) -> bool:
    try:
        ast.parse(label, mode="eval")
    except SyntaxError:
        return False
    return label.partition("(")[0] in SERIES


def _pairs(statistic: Statistic, series: Histories, labels: Mapping[Series, str]) -> _Pairs:
    later, earlier = (
        _by_month(statistic, statistic.series[place], series, labels) for place in (0, -1)
    )
    if len(statistic.series) == 2 or statistic.lag:
        earlier = earlier.set_axis(earlier.index + statistic.lag)
        later, earlier = later.align(earlier, join="inner")
    found = _Pairs(later.index.to_numpy(), later.to_numpy(), earlier.to_numpy())
    if (count := len(np.unique(found.months))) < _FEWEST_OBSERVATIONS or found.span < FEWEST_MONTHS:
        apart = f", in pairs {statistic.lag} months apart" if statistic.lag else ""
        raise ValueError(
            f"{statistic.text} has {count} months of data{apart}. It needs at least "
            f"{_FEWEST_OBSERVATIONS}, over {FEWEST_MONTHS // 12} years or more"
        )
    if np.ptp(found.later) == 0 or np.ptp(found.earlier) == 0:
        raise ValueError(f"a series in {statistic.text} never moves")
    return found


def _by_month(
    statistic: Statistic, wanted: Series, series: Histories, labels: Mapping[Series, str]
) -> pd.Series:
    """Indexed by a count of months. Only daily returns have more than one value in a month."""
    if wanted not in labels and wanted.name == "index_return" and Series(_INDEX) in labels:
        logs = _month_ends(dated_prices(series[_INDEX], _INDEX)).map(np.log)
        return (logs - logs.set_axis(logs.index + wanted.months)).dropna()
    if (label := labels.get(wanted)) is None:
        span = f" of {wanted.months:g} months" if wanted.months else ""
        raise ValueError(
            f"{statistic.text} needs a series {wanted.name}{span}, named as it is there. "
            f"There are: {', '.join(map(str, series))[:300]}"
        )
    values = vix_closes(series[label]) if wanted.name == "vix" else dated(series[label], label)
    years = max(1.0, (wanted.period if wanted.name in _FLOWS else 0) / 12)
    if (usual := values.abs().median()) > years * _LARGEST_DECIMAL.get(wanted.name, np.inf):
        raise ValueError(f"{label} must be decimals, not percent, but is typically {usual:.3g}")
    by_month = values.set_axis(months_of(values).astype("int64"))
    if wanted.name in DAILY_RETURNS:
        return by_month
    if wanted.name in _FLOWS and by_month.index.has_duplicates:
        raise ValueError(f"{label} must have at most one value a month, dated when its span ends")
    return _month_ends(values)


def _month_ends(values: pd.Series) -> pd.Series:
    """A last month that daily values do not finish is left out."""
    months = months_of(values)
    ends = values.groupby(months.astype("int64")).last()
    is_cut_short = months[-1].end_time.normalize() - values.index[-1] > STALEST_CLOSE
    has_days = (months == months[-1] - 1).sum() > _MOST_WEEKS
    return ends.iloc[:-1] if is_cut_short and has_days else ends


def _for_the_model(statistic: Statistic, value: float, pairs: _Pairs) -> Moment:
    """A model's histories are monthly, or yearly for a year's flows."""
    usual = 12 if any(x.is_yearly for x in statistic.series) else 1
    if pairs.spacing > max(usual, statistic.series[0].period):
        raise ValueError(
            f"{statistic.text} is observed every {pairs.spacing} months, less often than in the "
            "model's histories, so take its covariance from newey-west or bootstrap"
        )
    months = min(pairs.span, pairs.spacing * len(pairs.months))
    return Moment(statistic.text, value, scale=None if value else 1.0, sample_months=months)


def _covariance(
    statistics: Sequence[Statistic], samples: Sequence[_Pairs], lags: int | None, seed: int | None
) -> tuple[np.ndarray, float]:
    """And its degrees of freedom. With a `seed` it is the bootstrap's."""
    first = min(x.months[0] - x.spacing + 1 for x in samples)
    count = max(x.months[-1] for x in samples) - first + 1
    terms = np.zeros((count, len(samples)))
    for column, statistic, x in zip(terms.T, statistics, samples, strict=True):
        own = influence(statistic.name, *x[1:])
        # A yearly observation is spread over its months, to meet the monthly ones that it overlaps.
        for back in range(x.spacing):
            np.add.at(column, x.months - first - back, own)
        column /= x.spacing
    shortest = min(x.span for x in samples)
    overlap = max(*(x.spacing for x in samples), *(s.series[0].period for s in statistics))
    window = long_run.usual_window(shortest, overlap) if lags is None else lags + 1
    if window > shortest // 2:
        raise ValueError(f"lags must be under half the shortest sample, of {shortest} months")
    if seed is None:
        matrix = long_run_covariance(terms, window - 1)
    else:
        counts = np.array([*long_run.block_counts(count, window, _DRAWS, seed)])
        draws = np.transpose(
            [
                sample_value(statistic.name, *x[1:], counts[:, x.months - first])
                for statistic, x in zip(statistics, samples, strict=True)
            ]
        )
        matrix = np.atleast_2d(np.cov(draws[np.isfinite(draws).all(axis=1)], rowvar=False))
    if lags is None:
        observed = (column[x.months - first] for column, x in zip(terms.T, samples, strict=True))
        factors = np.sqrt([*map(_shortfall, observed, samples, [window] * len(samples))])
        matrix = matrix * factors * factors[:, None]
    return matrix, long_run.degrees_of_freedom(shortest, window)


def _shortfall(terms: np.ndarray, pairs: _Pairs, window: int) -> float:
    _, once = np.unique(pairs.months, return_index=True)
    return long_run.shortfall(terms[once], max(1, round(window / pairs.spacing)))
