"""Maximum likelihood for CEV variance from daily returns (Fournier and Jacobs, step 1)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...market.series import TRADING_DAYS, dated_prices, days_of
from ...numerics.arrays import AnyArray, PyTree, Real
from ...numerics.blas import one_blas_thread
from ...numerics.checks import as_count
from ...numerics.domain import POSITIVE, Domain
from .particles import Cev, Sample, run_filter

_LEAST_RETURNS, _ROUGH_PARTICLES, _LEAST_PARTICLES = 250, 256, 400
_MOST_STEPS, _MOST_PARTICLES = 60, 10**6
_SETTLED = 0.01  # what a step may still promise, in log-likelihood
_ELASTICITY = Domain("from 0.5 to 1.5", lower=0.5, upper=1.5)


@dataclass(frozen=True, eq=False, repr=False)
class CevEstimate:
    parameters: pd.DataFrame
    """`value` and `standard_error` of `kappa, theta, sigma, rho, eta`, as in `Inventory`."""
    mean_return: float
    log_likelihood: float
    variance: pd.Series
    """Filtered, at each day's close."""
    converged: bool

    def summary(self) -> str:
        days = self.variance.index
        return (
            f"CEV variance from {len(days)} returns, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}\n"
            f"{'Converged.' if self.converged else 'DID NOT CONVERGE.'}\n"
            f"log-likelihood {self.log_likelihood:.2f}, "
            f"at a mean return of {self.mean_return:.2%}\n\n"
        ) + self.parameters.to_string(
            float_format="{:.4g}".format, na_rep="held", index_names=False
        )

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={x:.4g}" for name, x in self.parameters["value"].items())
        return f"CevEstimate({values})"


@one_blas_thread()
def estimate_cev(
    prices: pd.Series,
    *,
    eta: float | None = None,
    particles: int = 1024,
    days_a_year: float = TRADING_DAYS,
    seed: int = 0,
) -> CevEstimate:
    """Fit dV = kappa (theta - V) dt + sigma V^eta dW, whose shock has correlation rho with returns.

    The mean return is the sample's. Errors are from the outer product of the daily gradients.

    Args:
        eta: hold the elasticity at this; 0.5 is Heston's model.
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
    sample = Sample(returns.to_numpy(), mean, 1 / days_a_year, seed)
    held = np.nan if eta is None else eta
    x = np.array([np.log(4), np.log(days_a_year * returns.var()), np.log(2.2), -0.7, 0.0])
    metric, count = None, len(x) - (eta is not None)
    # Most of the way is covered with few particles.
    for size in (_ROUGH_PARTICLES, particles):
        x, metric, found, converged = _climb(
            partial(_scores, held=held, sample=sample, particles=size), x, metric, count
        )
    if not converged:
        warnings.warn("the likelihood's maximum was not found", RuntimeWarning, stacklevel=3)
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
