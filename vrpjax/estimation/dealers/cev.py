"""Maximum likelihood for CEV variance from daily returns (Fournier and Jacobs, step 1)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...display.notebook import card
from ...market.series import TRADING_DAYS, dated_prices, days_of
from ...numerics.arrays import AnyArray, PyTree, Real
from ...numerics.blas import one_blas_thread
from ...numerics.checks import as_count, warn
from ...numerics.domain import POSITIVE, Domain
from ...numerics.seeds import key_as_number
from ...numerics.synonyms import also_named
from .particles import Cev, Sample, run_filter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_RETURNS, _ROUGH_PARTICLES, _LEAST_PARTICLES = 250, 256, 400
_MOST_STEPS, _MOST_PARTICLES = 60, 10**6
_SETTLED = 0.01  # what a step may still promise, in log-likelihood
_ELASTICITY = Domain("from 0.5 to 1.5", lower=0.5, upper=1.5)


@dataclass(frozen=True, eq=False, repr=False)
class CevEstimate:
    """An index's variance dynamics with constant elasticity (CEV), estimated from daily returns.

    `estimate_cev` returns it. Under the physical measure, with time in years, the annualised
    decimal variance V follows::

        dV = kappa (theta - V) dt + sigma V^eta dW

    Attributes:
        parameters: a DataFrame with the columns `value` and `standard_error`. Its rows are `kappa`,
            the rate of mean reversion a year; `theta`, the long-run variance; `sigma`, the
            volatility of variance; `rho`, the correlation of dW with returns; and `eta`, the
            elasticity, whose error is NaN if it was held. The model `Inventory` takes them under
            these names.
        mean_return: the sample's mean simple return, as an annualised decimal.
        log_likelihood: that of the daily log returns, in decimals, at the estimate.
        variance: a Series by date of the mean of V at each close, given the returns up to it.
        converged: whether the search reached a maximum.

    Example:
        >>> fit = vj.estimate_cev(vj.example_history()["index"].tail(1000), eta=0.5)
        >>> fit.converged
        True
        >>> (100 * fit.variance.tail(2) ** 0.5).round()  # in vol points
        date
        2024-02-29    11.0
        2024-03-01    10.0
        Name: variance, dtype: float64
    """

    parameters: pd.DataFrame
    mean_return: float
    log_likelihood: float
    variance: pd.Series
    converged: bool

    def summary(self) -> str:
        """Describe the estimate.

        Returns:
            Text with the sample, whether the search converged, the log-likelihood and the
            parameters.
        """
        days = self.variance.index
        return (
            f"CEV variance from {len(days)} returns, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}\n"
            f"{'Converged.' if self.converged else 'DID NOT CONVERGE.'}\n"
            f"log-likelihood {self.log_likelihood:.2f}, "
            f"at a mean return of {self.mean_return:.2%}\n\n"
        ) + self.parameters.to_string(
            float_format="{:.4g}".format, na_rep="held", index_names=False
        )

    def plot(self) -> Figure:
        """Draw the filtered volatility by date, in vol points, beside its long-run level.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .pictures import cev_picture  # loads Matplotlib

        return cev_picture(self.variance, self.parameters["value"]["theta"])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={x:.4g}" for name, x in self.parameters["value"].items())
        return f"CevEstimate({values})"

    def _repr_html_(self) -> str:
        days, theta = self.variance.index, self.parameters["value"]["theta"]
        errors = self.parameters["standard_error"]
        return card(
            f"CEV variance from {len(days)} returns, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}",
            f"{'Converged.' if self.converged else 'DID NOT CONVERGE.'} In vol points, variance "
            f"reverts to {100 * theta**0.5:.1f}, and ended the sample at "
            f"{100 * self.variance.iloc[-1] ** 0.5:.1f}.",
            self.parameters.assign(
                standard_error=errors.map("{:.4g}".format).where(errors.notna(), "held")
            ).rename_axis(None),
            "dV = kappa (theta - V) dt + sigma V^eta dW, in years and annualised decimals, where "
            f"dW has correlation rho with returns. The log-likelihood is {self.log_likelihood:.2f}"
            f", at a mean return of {self.mean_return:.2%} a year.",
        )


@also_named("prices", "index")
@one_blas_thread()
def estimate_cev(
    prices: pd.Series,
    *,
    eta: float | None = None,
    particles: int = 1024,
    days_a_year: float = TRADING_DAYS,
    seed: int | Array = 0,
) -> CevEstimate:
    """Estimate an index's stochastic variance from its daily returns alone, by maximum likelihood.

    The annualised decimal variance V has constant elasticity (CEV), and its shock dW has
    correlation rho with returns::

        dV = kappa (theta - V) dt + sigma V^eta dW

    The likelihood comes from a particle filter, with one Euler step a day. The mean return is the
    sample's, and standard errors come from the outer product of the daily gradients.

    Args:
        prices: the index's daily prices by date, enough for 250 returns. Of intraday prices, each
            day's last is used. It may also be given as `index=`.
        eta: a value from 0.5 to 1.5 at which to hold the elasticity; 0.5 is Heston's model. By
            default it is estimated within that range.
        particles: how many the filter has, from 400 to a million. More are slower and more
            accurate.
        days_a_year: how many returns make a year.
        seed: a whole number or a JAX key, for the filter's random numbers.

    Returns:
        A `CevEstimate`, with the parameters, their standard errors and the filtered variance. If
        the maximum was not found, its `converged` is False and there is a warning.

    Raises:
        ValueError: if the prices are too few, or are not daily.

    References:
        Fournier and Jacobs (2015), the first step in section 6.1.

    Example:
        The example history was made by Heston's model with a rho of -0.7.

        >>> fit = vj.estimate_cev(vj.example_history()["index"].tail(1000), eta=0.5)
        >>> print("{value:.1f} +- {standard_error:.1f}".format(**fit.parameters.loc["rho"]))
        -0.8 +- 0.1
    """
    particles = as_count(particles, "particles", _LEAST_PARTICLES, _MOST_PARTICLES)
    POSITIVE.require(days_a_year, "days_a_year")
    if eta is not None:
        _ELASTICITY.require(eta, "eta")
    prices = dated_prices(prices, "prices")
    returns = prices.groupby(days_of(prices)).last().transform(np.log).diff().iloc[1:]
    if len(returns) < _LEAST_RETURNS or not returns.std() > 0:
        raise ValueError(
            f"it takes {_LEAST_RETURNS} daily returns that vary; there are {len(returns)}"
        )
    if (gap := pd.Timedelta(returns.index.to_series().diff().median())) > pd.Timedelta(days=2):
        raise ValueError(f"prices must be daily, but they are usually {gap.days} days apart")
    mean = days_a_year * float(np.expm1(returns).mean())
    sample = Sample(returns.to_numpy(), mean, 1 / days_a_year, key_as_number(seed))
    held = np.nan if eta is None else eta
    x = np.array([np.log(4), np.log(days_a_year * returns.var()), np.log(2.2), -0.7, 0.0])
    metric, count = None, len(x) - (eta is not None)
    # Most of the way is covered with few particles.
    for size in (_ROUGH_PARTICLES, particles):
        x, metric, found, converged = _climb(
            partial(_scores, held=held, sample=sample, particles=size), x, metric, count
        )
    if not converged:
        warn("the likelihood's maximum was not found", RuntimeWarning)
    scores, (values, variance) = found[0][:, :count], found[1]
    slopes = np.asarray(jax.jacfwd(lambda x: jnp.stack(_model(x, held)))(x))[:, :count]
    errors = np.sqrt(np.diag(slopes @ np.linalg.inv(scores.T @ scores) @ slopes.T))
    columns = {
        "value": np.array(_model(x, held)),
        "standard_error": np.where(errors > 0, errors, np.nan),
    }
    table = pd.DataFrame(columns, pd.Index(Cev._fields, name="name"))
    filtered = pd.Series(variance, returns.index, name="variance").rename_axis("date")
    return CevEstimate(table, mean, float(values.sum()), filtered, converged)


def _model(x: AnyArray, held: Real) -> Cev:
    """The third coordinate is the vol of log variance at theta, which hardly moves with eta."""
    eta, theta = jnp.where(jnp.isnan(held), 1 + jnp.tanh(x[4]) / 2, held), jnp.exp(x[1])
    return Cev(jnp.exp(x[0]), theta, jnp.exp(x[2]) * theta ** (1 - eta), jnp.tanh(x[3]), eta)


@partial(jax.jit, static_argnames="particles")
def _scores(x: AnyArray, held: float, sample: Sample, particles: int) -> tuple[Array, PyTree]:
    """In forward mode, whose memory does not grow with the days."""

    def likelihoods(x: Array) -> tuple[Array, PyTree]:
        return (found := run_filter(_model(x, held), sample, particles))[0], found

    return jax.jacfwd(likelihoods, has_aux=True)(x)


def _climb(
    evaluate: Callable[[np.ndarray], PyTree], x: np.ndarray, metric: np.ndarray | None, count: int
) -> tuple[PyTree, ...]:
    """BFGS in the first `count` coordinates, from the outer product of the gradients.

    It stops on the gain promised, since below that the likelihood is too rough for a line search.
    """
    found = jax.tree.map(np.asarray, evaluate(x))
    scores = found[0][:, :count]
    metric = np.asarray(scores.T @ scores) if metric is None else metric
    gradient = scores.sum(axis=0)
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(metric + 1e-3 * np.eye(count), gradient)
        if gradient @ step / 2 < _SETTLED:
            return x, metric, found, True
        step /= max(abs(step).max(), 1)
        for _ in range(4):
            later = x + np.pad(step, (0, len(x) - count))
            trial = jax.tree.map(np.asarray, evaluate(later))
            if trial[1][0].sum() > found[1][0].sum() - _SETTLED and np.isfinite(trial[0]).all():
                break
            step /= 4
        else:
            break
        change = gradient - (gradient := trial[0][:, :count].sum(axis=0))
        if change @ step > 0:
            along = metric @ step
            gained = np.outer(change, change) / (change @ step)
            metric = np.asarray(metric + gained - np.outer(along, along) / (along @ step))
        x, found = later, trial
    return x, metric, found, False
