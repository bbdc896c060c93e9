"""Quasi-maximum likelihood for the term structure of variance swaps (Dew-Becker et al., A.6.1)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...core.units import PERCENT_SQUARED
from ...display.notebook import card
from ...market.rate_histories import RateHistories
from ...models.monthly.term_structure import STATES, Specification, TermStructure
from ...numerics.arrays import AnyArray
from ...numerics.blas import one_blas_thread
from ...numerics.checks import warn
from ...numerics.likelihood import maximise, newey_west_covariance
from ...numerics.synonyms import also_named
from .likelihood import (
    Observations,
    filtered,
    free_parameters,
    loadings,
    model_at,
    scores,
    unpriced_shocks,
)
from .panel import observe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIRST_PERSISTENCES = (0.5, 0.8)


@dataclass(frozen=True, eq=False, repr=False)
class TermStructureEstimate:
    """The no-arbitrage model of variance swaps, estimated from a history of swap rates.

    `estimate_term_structure` returns it. The model steps by months, and its variances are in
    percent squared a month, in which a volatility of 20 points is 400 / 12.

    Attributes:
        model: the estimated `TermStructure`, which the pricing functions take.
        parameters: a DataFrame with the columns `value` and `standard_error`, and a row for each
            free number of the model, such as `rho_s` or `feedback[short, short]`. The last,
            `error_sd`, is the standard deviation of the errors in swap rates, in percent squared a
            month. One that rests on a limit of admissibility has NaN for its error.
        risk_prices: a DataFrame with the columns `value` and `standard_error`, of the annualised
            Sharpe ratios of the shocks to `short`, `long` and `realized` at the steady state. Each
            shock is made orthogonal to those before it. They are NaN if there is no steady state,
            or for a shock that is estimated to have no variance.
        states: a DataFrame by month, in percent squared a month. Its columns are `short`, the
            filtered one-month swap rate; `long`, its trend; and `realized`, the month's variance.
        swaps: a DataFrame with a row for each quote that was used. Its columns are the `month` of
            the quote, its maturity in `months`, and the quoted `rate` and `fitted` rate in vol
            points.
        log_likelihood: the Gaussian quasi-log-likelihood of the months after the first.
        converged: whether the search reached a maximum.

    Example:
        >>> history = vj.example_history()
        >>> rates = history.loc["2014-04":, ["1m", "3m", "6m", "12m"]]
        >>> realized = vj.realized_variance(history["index"], "month")
        >>> fit = vj.estimate_term_structure(rates, realized)
        >>> fit.by_maturity().round(1)
                rate  fitted  rms_error  quotes
        months
        1       16.8    16.8        0.1     119
        3       17.9    17.9        0.2     119
        6       18.9    18.9        0.2     119
        12      20.1    20.1        0.2     119
    """

    model: TermStructure
    parameters: pd.DataFrame
    risk_prices: pd.DataFrame
    states: pd.DataFrame
    swaps: pd.DataFrame
    log_likelihood: float
    converged: bool

    def by_maturity(self) -> pd.DataFrame:
        """Compare the quoted and the fitted swap rates at each maturity.

        Returns:
            A DataFrame indexed by the maturity in `months`, as text. Maturities are rounded to a
            whole month, and those beyond 24 are pooled as ">24". Its columns are the mean quoted
            `rate`, the mean `fitted` rate and the `rms_error`, all in vol points, and the number of
            `quotes`.
        """
        swaps = self.swaps.assign(square=(self.swaps["fitted"] - self.swaps["rate"]) ** 2)
        groups = swaps.groupby(swaps["months"].round().clip(1, 25).astype(int))
        table = groups[["rate", "fitted"]].mean().assign(rms_error=groups["square"].mean() ** 0.5)
        return table.assign(quotes=groups.size()).rename(
            index=lambda n: ">24" if n > 24 else str(n)
        )

    def summary(self) -> str:
        """Describe the estimate.

        Returns:
            Text with the sample, whether the search converged and the log-likelihood, and tables of
            the parameters, the prices of risk and the fit by maturity.
        """
        months, prices = self.states.index, self.risk_prices
        head = f"{self.model.specification} term structure, {months[0]} to {months[-1]}\n"
        head += "Converged." if self.converged else "DID NOT CONVERGE."
        sections = {
            f"{head}\nlog-likelihood {self.log_likelihood:.2f}\n": self.parameters,
            "Steady-state prices of risk, as annualised Sharpe ratios": prices.assign(
                t=prices["value"] / prices["standard_error"]
            ),
            "Mean rates and errors by months, in vol points": self.by_maturity(),
        }
        shown = partial(
            pd.DataFrame.to_string, float_format="{:.4g}".format, na_rep="-", index_names=False
        )
        return "\n\n".join(f"{title}\n{shown(table)}" for title, table in sections.items())

    def plot(self) -> Figure:
        """Draw the states through time, the mean quoted and fitted curves, and the prices of risk.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .picture import swaps_picture  # loads Matplotlib

        return swaps_picture(self.states, self.by_maturity(), self.risk_prices)

    def __repr__(self) -> str:
        return f"TermStructureEstimate({self.model.specification}, converged={self.converged})"

    def _repr_html_(self) -> str:
        months, prices = self.states.index, self.risk_prices
        error = ((self.swaps["fitted"] - self.swaps["rate"]) ** 2).mean() ** 0.5
        return card(
            f"{self.model.specification} term structure of variance swaps, "
            f"{months[0]} to {months[-1]}",
            f"{'Converged.' if self.converged else 'DID NOT CONVERGE.'} It fits {len(self.swaps)} "
            f"swap rates with an RMS error of {error:.2f} vol points, and its log-likelihood is "
            f"{self.log_likelihood:.2f}.",
            "The prices of risk are annualised Sharpe ratios of each shock, at the steady state.",
            prices.assign(t=prices["value"] / prices["standard_error"]).rename_axis(None),
            "The parameters are for monthly steps, with variances in percent squared a month. One "
            "that rests on a limit has no standard error.",
            self.parameters.rename_axis(None),
        )


@also_named("rates", "swaps")
@one_blas_thread()
def estimate_term_structure(
    rates: RateHistories,
    realized: pd.Series,
    specification: Specification = "CIR",
    *,
    revealed: bool = True,
    lags: int | None = None,
) -> TermStructureEstimate:
    """Estimate the no-arbitrage model `TermStructure` from variance swap rates at month ends.

    Two factors drive the curve: the one-month swap rate and its trend. The estimate says how shocks
    to each, and to realized variance, are priced. It is by quasi-maximum likelihood, with Newey and
    West's standard errors. It needs 36 months, and at least three maturities in a typical month.

    Args:
        rates: swap rates in vol points, which may also be given as `swaps=`. Give a DataFrame with
            the columns `date`, `months` to maturity and `rate`, whose maturities may change from
            date to date; or daily histories, as a DataFrame with a column for each maturity ("1m",
            "1y") or a dict such as `{1: vix, 3: vix3m, 6: vix6m}`. Each month's last date is used.
        realized: each month's annualised decimal variance, from
            `realized_variance(prices, "month")`.
        specification: how the covariance of the shocks moves. With "CV" it is constant. With "FLEX"
            it is proportional to the one-month rate. With "CIR" the trend's variance is
            proportional to the trend and the rest to the one-month rate, and fewer physical means
            are free.
        revealed: whether each month's quotes are taken to reveal the state exactly, as in the
            paper. That biases the estimate if quotes are noisy or few. With False, a Kalman filter
            propagates the state's uncertainty.
        lags: how many months the standard errors allow for. By default it is 4 (n / 100)^(2/9), for
            a sample of n months.

    Returns:
        A `TermStructureEstimate`, with the model, its prices of risk, the states and the fitted
        rates. If the maximum was not found, its `converged` is False and there is a warning.

    Raises:
        ValueError: if there are too few months or maturities, the rates are not in vol points, or a
            month within the sample has no realized variance.

    References:
        Dew-Becker, Giglio, Le and Rodriguez (2017), appendix A.6.1.

    Example:
        >>> history = vj.example_history()
        >>> rates = history.loc["2014-04":, ["1m", "3m", "6m", "12m"]]
        >>> realized = vj.realized_variance(history["index"], "month")
        >>> fit = vj.estimate_term_structure(rates, realized)
        >>> print(fit.converged, f"{fit.parameters.loc['rho_s', 'value']:.2f}")
        True 0.85
    """
    TermStructure(specification=specification)  # checks it
    months, data = observe(rates, realized)
    free, settings = free_parameters(specification), (jax.device_put(data), np.float64(revealed))
    bounds = np.array([(x.lower, x.upper) for x in free])

    def evaluate(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return jax.tree.map(np.asarray, scores(x, *settings, specification))

    starts = (_start(data, specification, rho) for rho in _FIRST_PERSISTENCES)
    best = max((maximise(evaluate, x, bounds) for x in starts), key=lambda found: found.value)
    if best.value == -np.inf:
        raise ValueError("the filter explodes from every start; look for outliers in the data")
    if not best.converged:
        warn("the likelihood's maximum was not found", RuntimeWarning)
    covariance = newey_west_covariance(best, lags)
    slopes, values = map(np.asarray, _reported(best.x, specification))
    errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
    table = pd.DataFrame(
        {"value": values, "standard_error": errors}, [*(x.name for x in free), *STATES]
    )
    table.iloc[np.flatnonzero(~best.is_free), 1] = np.nan
    if np.isnan(values).any():
        warn("the estimated dynamics have no steady state to price risk at")
    elif unpriced := unpriced_shocks(best.x, specification):
        table.loc[unpriced] = np.nan
        warn(
            f"the shock to {unpriced[0]} has no variance of its own, as if the curve had fewer "
            f"factors than the model; there is no price of risk for {' or '.join(unpriced)}"
        )

    model = model_at(best.x, specification).replace()
    states = np.asarray(filtered(best.x, *settings, specification)[1])
    weights = np.asarray(loadings(model, data.months))
    fitted = weights[..., 0] + np.sum(weights[..., 1:] * states[:, None, :2], axis=-1)
    swaps = {"month": months[np.nonzero(data.present)[0]], "months": data.months[data.present]}
    for name, variances in (("rate", data.rates), ("fitted", fitted)):
        swaps[name] = 100 * np.sqrt(12 * variances[data.present].clip(0) / PERCENT_SQUARED)
    return TermStructureEstimate(
        model=model,
        parameters=table.iloc[: len(free)].rename_axis("name"),
        risk_prices=table.iloc[len(free) :].rename_axis("shock"),
        states=pd.DataFrame(states, months, [*STATES]),
        swaps=pd.DataFrame(swaps),
        log_likelihood=best.value,
        converged=best.converged,
    )


@partial(jax.jit, static_argnames="specification")
def _reported(x: AnyArray, specification: str) -> tuple[Array, Array]:
    """The slopes and values of the parameters as the paper prints them, and of the risk prices."""

    def values(x: Array) -> tuple[Array, Array]:
        model = model_at(x, specification)
        own = [getattr(model, f.field)[f.place] for f in free_parameters(specification)[:-1]]
        return (found := jnp.stack([*own, x[-1], *model.risk_prices().values()])), found

    return jax.jacfwd(values, has_aux=True)(x)


def _start(data: Observations, specification: str, rho_s: float) -> np.ndarray:
    """States by least squares at guessed risk-neutral parameters, and then a regression."""
    v_l = 0.02 * data.rates[data.present].mean()
    weights = np.asarray(
        jax.jit(loadings)(TermStructure(rho_s=rho_s, rho_l=0.98, v_l=v_l), data.months)
    )
    slopes, gaps = (
        weights[..., 1:] * data.present[..., None],
        (data.rates - weights[..., 0]) * data.present,
    )
    factors = (np.linalg.pinv(slopes) @ gaps[..., None])[..., 0]
    error_sd = np.sqrt(np.mean((gaps - (slopes @ factors[..., None])[..., 0])[data.present] ** 2))
    states = np.column_stack([factors.clip(v_l), data.realized])
    feedback = np.array([[0.9 * rho_s, 1 - rho_s, 0.01], [0.01, 0.95, 0.01], [0.7, 0.01, 0.01]])
    residuals = states[1:] - states[:-1] @ feedback.T
    scales = {"CV": 1.0, "FLEX": states[:-1, :1], "CIR": states[:-1, [0, 1, 0]]}[specification]
    covariance = np.cov((residuals / scales**0.5).T) + 1e-6 * np.eye(3)
    if specification == "CIR":
        covariance *= np.array([[1, 0, 1], [0, 1, 0], [1, 0, 1]])
    fields = {
        **{"rho_s": rho_s, "rho_l": 0.98, "v_l": v_l, "error_sd": error_sd + 1e-3},
        **{"intercept": residuals.mean(axis=0).clip(0.1), "feedback": feedback},
        "sigma": np.linalg.cholesky(covariance),
    }
    return np.array([np.asarray(fields[x.field])[x.place] for x in free_parameters(specification)])
