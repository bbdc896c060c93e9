"""Estimating a Markov-switching VAR, and what follows from the estimate."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...numerics.arrays import AnyArray, PyTree
from ...numerics.checks import as_count, require_known
from . import em
from .conditional import Vars

First = Literal["stationary", "estimated"]

_DRAWS = 500
_LONGEST_HORIZON = 100_000
_MOST_RUNS = 10_000  # starts or simulations, which run side by side
_STEPS_UNDER_THE_NULL = 200


class LikelihoodRatio(NamedTuple):
    statistic: float
    p_value: float
    simulated: np.ndarray
    """The statistic in each sample drawn from the one-regime VAR."""


class _Run(NamedTuple):
    series: pd.DataFrame
    found: em.Estimate
    rules: em.Rules
    seed: int


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingVar:
    """x' = intercepts[s] + slopes[s] @ x + noise of covariances[s], in regime s; 0 is calmest."""

    transition: np.ndarray
    """From the row's regime to the column's."""
    intercepts: np.ndarray
    slopes: np.ndarray
    covariances: np.ndarray
    log_likelihood: float
    filtered: pd.DataFrame
    smoothed: pd.DataFrame
    converged: bool
    collapsed_starts: int
    _run: _Run

    def moments(self, series: Sequence[str] | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """Each regime's mean, sd and autocorrelation, were it to last; NaN if it is explosive.

        Here and below a series may be a sum, such as "implied - expected realized". The bands,
        `low` and `high`, come from fitting samples drawn from the estimate.
        """
        names = [series] if isinstance(series, str) else series or _names(self._run.series)
        statistics = pd.Index(["mean", "sd", "autocorrelation"], name="statistic")
        tables = {n: self._banded(lambda v, n=n: v.moments(n), statistics, level) for n in names}
        return pd.concat(tables, names=["series"])

    def predictive_slopes(
        self, outcome: str, predictor: str, horizon: int = 12, *, level: float = 0.9
    ) -> pd.DataFrame:
        """Of the outcome 0 to `horizon` periods later on the predictor, within each regime."""
        steps = _steps_to(horizon)
        return self._banded(
            lambda v: v.predictive_slopes(outcome, predictor, horizon), steps, level
        )

    def impulse_responses(
        self, outcome: str, shock: str, horizon: int = 12, *, level: float = 0.9
    ) -> pd.DataFrame:
        """To one sd of a series' shock, made orthogonal to those of the columns before it."""
        steps = _steps_to(horizon)
        return self._banded(lambda v: v.impulse_responses(outcome, shock, horizon), steps, level)

    def likelihood_ratio_test(self, simulations: int = 99, *, starts: int = 4) -> LikelihoodRatio:
        """Against one regime. The statistic is not chi-squared, so its law is simulated."""
        as_count(simulations, "simulations", 1, _MOST_RUNS)
        as_count(starts, "starts", 1, _MOST_RUNS)
        if (
            not self._run.rules.steps
            or self._run.rules.transition is not None
            or len(self.transition) < 2
        ):
            raise ValueError("the test needs two or more regimes, with nothing held fixed")
        data = standardise(self._run.series.to_numpy())[0]
        keys, alone = jax.random.split(jax.random.key(self._run.seed + 1)), one_regime(data[None])
        regimes = np.zeros((simulations, len(data) - 1), int)
        samples = em.sample_series(alone.factors[0], regimes, data[0], keys[0])
        count, rules = len(self.transition), self._run.rules._replace(steps=_STEPS_UNDER_THE_NULL)
        richer = em.best_of_starts(samples, count, starts, rules, keys[1])[0]
        gains = 2 * np.asarray(richer.log_likelihood - one_regime(samples).log_likelihood)
        gains = gains[~np.asarray(richer.collapsed)].clip(0)
        statistic = 2 * float(self._run.found.log_likelihood - alone.log_likelihood[0])
        return LikelihoodRatio(
            statistic, float(1 + np.sum(gains >= statistic)) / (1 + len(gains)), gains
        )

    def summary(self) -> str:
        series, shown = self._run.series, "{:.4g}".format
        lines = [
            f"{len(self.transition)}-regime VAR of {', '.join(_names(series))}, "
            f"{series.index[0]} to {series.index[-1]}",
            "Converged." if self.converged else "DID NOT CONVERGE: raise max_steps.",
            f"log-likelihood {self.log_likelihood:.2f}",
        ]
        if self.collapsed_starts:
            lines.append(f"{self.collapsed_starts} start(s) collapsed, and were set aside")
        for regime, share in enumerate(self.smoothed.mean()):
            table = pd.DataFrame(self.slopes[regime], series.columns, "last " + series.columns)
            table.insert(0, "intercept", self.intercepts[regime])
            table["residual sd"] = np.sqrt(self.covariances[regime].diagonal())
            stay = self.transition[regime, regime]
            lines += [
                "",
                f"regime {regime}: {share:.0%} of periods, staying probability {stay:.3f}",
            ]
            lines.append(table.to_string(float_format=shown))
        return "\n".join(lines)

    def __repr__(self) -> str:
        stays = ", ".join(f"{stay:.3f}" for stay in self.transition.diagonal())
        return f"SwitchingVar(staying {stays}, log_likelihood={self.log_likelihood:.2f})"

    def _banded(
        self, function: Callable[[Vars], np.ndarray], labels: pd.Index, level: float
    ) -> pd.DataFrame:
        if not 0 < level < 1:
            raise ValueError(f"level must be between 0 and 1, not {level}")
        value = function(self._point_estimate)
        with warnings.catch_warnings(action="ignore"):  # of a regime that is always explosive
            low, high = np.nanquantile(function(self._draws), [0.5 - level / 2, 0.5 + level / 2], 0)
        index = pd.MultiIndex.from_product([self.smoothed.columns, labels])
        return pd.DataFrame(
            {"value": value.ravel(), "low": low.ravel(), "high": high.ravel()}, index
        )

    @property
    def _point_estimate(self) -> Vars:
        return _vars(self._run.series, self._run.found.factors)

    @cached_property
    def _draws(self) -> Vars:
        series, found, rules, seed = self._run
        rng, odds = np.random.default_rng(seed), np.asarray(em.stationary_shares(found.transition))
        regimes = np.empty((_DRAWS, len(series) - 1), int)
        for period, given in enumerate(self.smoothed.to_numpy()):
            limits = np.cumsum(odds if rules.steps else given, axis=-1)[..., :-1]
            regimes[:, period] = np.sum(rng.random((_DRAWS, 1)) > limits, axis=1)
            odds = self.transition[regimes[:, period]]
        first = standardise(series.to_numpy())[0][0]
        samples = em.sample_series(found.factors, regimes, first, jax.random.key(seed))
        fits = em.from_weights(samples, np.eye(len(self.transition))[regimes], rules)
        if not (is_sound := ~np.asarray(fits.collapsed)).any():
            raise ValueError("a regime collapses in every simulated sample, so there are no bands")
        return _vars(series, np.asarray(fits.factors)[is_sound])


def _steps_to(horizon: int) -> pd.RangeIndex:
    return pd.RangeIndex(as_count(horizon, "horizon", 0, _LONGEST_HORIZON) + 1, name="horizon")


def estimate_switching_var(
    series: pd.DataFrame | pd.Series,
    regimes: int = 2,
    *,
    probabilities: pd.DataFrame | None = None,
    transition: ArrayLike | None = None,
    first: First = "stationary",
    starts: int = 32,
    max_steps: int = 2000,
    seed: int = 0,
) -> SwitchingVar:
    """Fit a first-order VAR in which everything switches, by EM from many starts.

    Args:
        series: a column for each series and a row for each period, with none missing.
        probabilities: regime probabilities to hold fixed, such as another fit's `smoothed`.
        transition: a matrix of transition probabilities to hold fixed.
        first: the law of the first period's regime: the chain's own, as in statsmodels, or
            "estimated", as in Hamilton (1990).
    """
    require_known([first], get_args(First), "the first regime cannot be")
    for name, count in (("regimes", regimes), ("starts", starts)):
        as_count(count, name, 1, _MOST_RUNS)
    as_count(max_steps, "max_steps", least=1)
    regimes = regimes if probabilities is None else probabilities.shape[1]
    series = _checked(series, regimes)
    data, _, scale = standardise(series.to_numpy())
    if one_regime(data[None]).collapsed[0]:
        raise ValueError(
            "the covariance is singular: a series follows exactly from the others or the past"
        )
    if transition is not None:
        transition = _distributions(transition, (regimes, regimes), "transition")
    rules = em.Rules(max_steps * (probabilities is None), transition, first == "estimated")
    if probabilities is None:
        key = jax.random.key(seed)
        found, collapsed = em.best_of_starts(data[None], regimes, starts, rules, key)
    else:
        given = probabilities.reindex(series.index[1:])
        weights = _distributions(given, (len(data) - 1, regimes), "probabilities")
        found, collapsed = em.from_weights(data[None], weights[None], rules), [0]
    found = jax.tree.map(lambda values: np.asarray(values[0]), found)
    if found.collapsed:
        raise ValueError(
            f"a regime collapsed from every start, onto under {em.least_periods(len(scale))} "
            "periods or a singular covariance; try fewer regimes, or look for outliers and repeats"
        )
    if not found.converged:
        warnings.warn("EM did not converge; raise max_steps", RuntimeWarning, stacklevel=2)
    _, intercepts, slopes, roots = _vars(series, found.factors)
    labels = (series.index[1:], pd.RangeIndex(regimes, name="regime"))
    return SwitchingVar(
        transition=found.transition,
        intercepts=intercepts,
        slopes=slopes,
        covariances=roots @ roots.swapaxes(1, 2),
        log_likelihood=float(found.log_likelihood - (len(data) - 1) * np.log(scale).sum()),
        filtered=pd.DataFrame(found.filtered, *labels),
        smoothed=pd.DataFrame(found.smoothed, *labels),
        converged=bool(found.converged),
        collapsed_starts=int(collapsed[0]),
        _run=_Run(series, found, rules, seed),
    )


def standardise(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the periods, which are the last axis but one; then the centre and the scale."""
    centre, scale = values.mean(axis=-2), values.std(axis=-2)
    return (values - centre[..., None, :]) / scale[..., None, :], centre, scale


def one_regime(samples: AnyArray) -> em.Estimate:
    return em.from_weights(samples, np.ones((len(samples), samples.shape[1] - 1, 1)), em.Rules())


def _names(series: pd.DataFrame) -> list[str]:
    return [*series.columns]


def _vars(series: pd.DataFrame, factors: PyTree) -> Vars:
    return Vars.of(_names(series), factors, *standardise(series.to_numpy())[1:])


def _checked(series: pd.DataFrame | pd.Series, regimes: int) -> pd.DataFrame:
    series = pd.DataFrame(series).rename(columns=str).astype(float)
    if len(series) <= (least := regimes * em.least_periods(series.shape[1])) or series.empty:
        raise ValueError(
            f"{len(series)} periods are too few; {regimes} regime(s) need over {least}"
        )
    if series.columns.has_duplicates or not series.index.is_monotonic_increasing:
        raise ValueError("the series need distinct names, and periods in rising order")
    if isinstance(index := series.index, pd.PeriodIndex) and index.freqstr != "D":
        series = series.reindex(pd.period_range(index[0], index[-1], name=index.name))
    for name, values in series.items():
        if not (is_known := np.isfinite(values)).all():
            raise ValueError(f"{name} has no value for {values.index[~is_known][0]}")
        if values.nunique() == 1:
            raise ValueError(f"the covariance is singular: {name} never moves")
    return series


def _distributions(values: ArrayLike, shape: tuple[int, int], name: str) -> np.ndarray:
    values = np.asarray(values, float)
    if values.shape != shape or not ((values >= 0).all() and np.allclose(values.sum(axis=1), 1)):
        raise ValueError(
            f"{name} must be {shape[0]} rows of {shape[1]} probabilities that sum to 1"
        )
    return values
