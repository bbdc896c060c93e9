"""An estimated Markov-switching VAR, and what follows from it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np
import pandas as pd

from ...display.notebook import card
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.checks import as_count
from . import em
from .conditional import Vars

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_RUNS = 10_000  # starts or simulations, which run side by side

_DRAWS = 500
_LONGEST_HORIZON = 100_000
_STEPS_UNDER_THE_NULL = 200


class LikelihoodRatio(NamedTuple):
    statistic: float
    p_value: float
    simulated: np.ndarray
    """The statistic in each sample drawn from the one-regime VAR."""


class Run(NamedTuple):
    series: pd.DataFrame
    found: em.Estimate
    rules: em.Rules
    seed: int


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingVar:
    """A first-order vector autoregression whose coefficients switch with a hidden Markov regime.

    `estimate_switching_var` returns it. If this period's regime is s, the series x follow::

        x[t] = intercepts[s] + slopes[s] @ x[t - 1] + normal noise with covariances[s]

    Everything is in the series' own units, and in the order of their columns. Regime 0 is the
    calmest, by the determinant of its covariance; but regimes whose probabilities or transitions
    were held keep the order in which they were given.

    Attributes:
        transition: an array of the probabilities of moving from the row's regime to the column's.
        intercepts: an array by regime and series.
        slopes: an array by regime, series and lagged series.
        covariances: an array of the noise's covariances, by regime, series and series.
        log_likelihood: that of every period after the first, given the first.
        filtered: a DataFrame with a row for each period after the first and a column for each
            regime, of the regime's probability given the data up to that period.
        smoothed: a DataFrame of each regime's probability in those periods, given the whole sample.
            If probabilities were held, it repeats them.
        converged: whether the EM algorithm converged.
        collapsed_starts: how many starts were set aside because a regime had too few periods or a
            singular covariance.

    Example:
        In these made-up series, the noise is three times as large for 50 periods in every 150.

        >>> import numpy as np
        >>> import pandas as pd
        >>> sd = np.tile(np.repeat([1.0, 3.0], [100, 50]), 4)
        >>> noise = np.random.default_rng(0).normal(size=(600, 2))
        >>> fit = vj.estimate_switching_var(pd.DataFrame(sd[:, None] * noise, columns=["x", "y"]))
        >>> fit.smoothed.iloc[[50, 120]].round(1)
        regime    0    1
        51      1.0  0.0
        121     0.0  1.0
    """

    transition: np.ndarray
    intercepts: np.ndarray
    slopes: np.ndarray
    covariances: np.ndarray
    log_likelihood: float
    filtered: pd.DataFrame
    smoothed: pd.DataFrame
    converged: bool
    collapsed_starts: int
    _run: Run

    def moments(self, series: Sequence[str] | None = None, *, level: float = 0.9) -> pd.DataFrame:
        """The mean, standard deviation and autocorrelation of series, if a regime lasted for ever.

        Args:
            series: a name or a list of names; by default, every series. A name may be a sum such as
                "implied - expected realized", with spaces around each sign. There "expected" means
                the regime's forecast of the next period's value.
            level: the coverage of the bands, which come from fitting 500 samples drawn from the
                estimate.

        Returns:
            A DataFrame indexed by `series`, `regime` and `statistic`: "mean" and "sd", in the
            series' units, and "autocorrelation", at one period. Its columns are the `value`, which
            is NaN if the regime is explosive, and the band's `low` and `high`.
        """
        names = [series] if isinstance(series, str) else series or _names(self._run.series)
        statistics = pd.Index(["mean", "sd", "autocorrelation"], name="statistic")
        tables = {n: self._banded(lambda v, n=n: v.moments(n), statistics, level) for n in names}
        return pd.concat(tables, names=["series"])

    def predictive_slopes(
        self, outcome: str, predictor: str, horizon: int = 12, *, level: float = 0.9
    ) -> pd.DataFrame:
        """The slope of a later outcome on today's predictor, if a regime lasted for ever.

        Args:
            outcome: the series to predict. It is taken in one later period, and is not cumulated.
            predictor: the series to predict with. Either may be a sum such as
                "implied - expected realized", where "expected" means the forecast for the next
                period.
            horizon: the most periods ahead.
            level: the coverage of the bands, which come from fitting 500 samples drawn from the
                estimate.

        Returns:
            A DataFrame indexed by `regime` and `horizon`, from 0. Its columns are the slope's
            `value`, in units of the outcome for each unit of the predictor, and the band's `low`
            and `high`. The value is NaN if the regime is explosive.
        """
        steps = _steps_to(horizon)
        return self._banded(
            lambda v: v.predictive_slopes(outcome, predictor, horizon), steps, level
        )

    def impulse_responses(
        self, outcome: str, shock: str, horizon: int = 12, *, level: float = 0.9
    ) -> pd.DataFrame:
        """The response of a series to a shock of one standard deviation, while a regime lasts.

        Shocks are made orthogonal in the order of the columns, by a Cholesky factor. So a shock has
        no effect in its own period on the series that come before it.

        Args:
            outcome: the series that responds. It may be a sum such as
                "implied - expected realized", where "expected" means the forecast for the next
                period.
            shock: the name of the series that is shocked.
            horizon: the most periods after the shock.
            level: the coverage of the bands, which come from fitting 500 samples drawn from the
                estimate.

        Returns:
            A DataFrame indexed by `regime` and `horizon`, from 0. Its columns are the response's
            `value`, in the outcome's units, and the band's `low` and `high`.
        """
        steps = _steps_to(horizon)
        return self._banded(lambda v: v.impulse_responses(outcome, shock, horizon), steps, level)

    def likelihood_ratio_test(self, simulations: int = 99, *, starts: int = 4) -> LikelihoodRatio:
        """Test the regimes against the null hypothesis of a VAR with only one.

        The statistic is not chi-squared under the null, so its distribution is simulated: samples
        are drawn from the one-regime estimate, and both models are fitted to each. A sample in
        which a regime collapses from every start is left out.

        Args:
            simulations: how many samples to draw. The p-value is at least 1 / (simulations + 1).
            starts: how many starts the EM algorithm has in each sample.

        Returns:
            A named tuple of the `statistic`, which is twice the gain in log-likelihood; its
            `p_value`; and `simulated`, an array of the statistic in each sample.

        Raises:
            ValueError: if there is only one regime, or probabilities or transitions were held.
        """
        as_count(simulations, "simulations", 1, MOST_RUNS)
        as_count(starts, "starts", 1, MOST_RUNS)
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
        """Describe the estimate.

        Returns:
            Text with the log-likelihood and whether EM converged; and for each regime, its share of
            the periods, its staying probability, its coefficients and its residuals' standard
            deviations.
        """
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

    def plot(self) -> Figure:
        """Draw the smoothed probability of each regime through time, above each of the series.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .picture import regimes_picture  # loads Matplotlib

        return regimes_picture(self._run.series, self.smoothed)

    def __repr__(self) -> str:
        stays = ", ".join(f"{stay:.3f}" for stay in self.transition.diagonal())
        return f"SwitchingVar(staying {stays}, log_likelihood={self.log_likelihood:.2f})"

    def _repr_html_(self) -> str:
        series, stays = self._run.series, self.transition.diagonal()
        regimes = {"share of periods": self.smoothed.mean(), "staying probability": stays}
        with np.errstate(divide="ignore"):  # a regime that is never left lasts for ever
            regimes["mean length in periods"] = 1 / (1 - stays)
        variances = np.asarray(self.covariances).diagonal(axis1=1, axis2=2)
        for name, by_regime in zip(_names(series), variances.T, strict=True):
            regimes[f"residual sd of {name}"] = by_regime**0.5
        return card(
            f"{len(stays)}-regime VAR of {', '.join(_names(series))}, "
            f"{series.index[0]} to {series.index[-1]}",
            f"{'Converged.' if self.converged else 'DID NOT CONVERGE: raise max_steps.'} The "
            f"log-likelihood is {self.log_likelihood:.2f}.",
            pd.DataFrame(regimes).T,
            "Each sd is in its series' own units. summary() lists the intercepts and slopes.",
        )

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
        return vars_of(self._run.series, self._run.found.factors)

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
        return vars_of(series, np.asarray(fits.factors)[is_sound])


def _steps_to(horizon: int) -> pd.RangeIndex:
    return pd.RangeIndex(as_count(horizon, "horizon", 0, _LONGEST_HORIZON) + 1, name="horizon")


def _names(series: pd.DataFrame) -> list[str]:
    return [*series.columns]


def vars_of(series: pd.DataFrame, factors: PyTree) -> Vars:
    return Vars.of(_names(series), factors, *standardise(series.to_numpy())[1:])


def standardise(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the periods, which are the last axis but one; then the centre and the scale."""
    centre, scale = values.mean(axis=-2), values.std(axis=-2)
    return (values - centre[..., None, :]) / scale[..., None, :], centre, scale


def one_regime(samples: AnyArray) -> em.Estimate:
    return em.from_weights(samples, np.ones((len(samples), samples.shape[1] - 1, 1)), em.Rules())
