"""Quasi-maximum likelihood for the term structure of variance swaps (Dew-Becker et al., A.6.1)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from ...core.units import PERCENT_SQUARED
from ...models.monthly.term_structure import STATES, Specification, TermStructure
from ...numerics.arrays import AnyArray
from ...numerics.blas import one_blas_thread
from ...numerics.likelihood import maximise, newey_west_covariance
from .likelihood import Observations, filtered, free_parameters, loadings, model_at, scores
from .panel import observe

_FIRST_PERSISTENCES = (0.5, 0.8)


@dataclass(frozen=True, eq=False, repr=False)
class TermStructureEstimate:
    model: TermStructure
    parameters: pd.DataFrame
    """`value` and `standard_error`, which is NaN for one that rests on a limit of admissibility."""
    risk_prices: pd.DataFrame
    """Likewise, of `model.risk_prices()`."""
    states: pd.DataFrame
    swaps: pd.DataFrame
    """Each `rate` beside the `fitted` one, in vol points."""
    log_likelihood: float
    converged: bool

    def by_maturity(self) -> pd.DataFrame:
        """In vol points, by the nearest month; those over 24 months are pooled, as in Table A.3."""
        swaps = self.swaps.assign(square=(self.swaps["fitted"] - self.swaps["rate"]) ** 2)
        groups = swaps.groupby(swaps["months"].round().clip(1, 25).astype(int))
        table = groups[["rate", "fitted"]].mean().assign(rms_error=groups["square"].mean() ** 0.5)
        return table.assign(quotes=groups.size()).rename(
            index=lambda n: ">24" if n > 24 else str(n)
        )

    def summary(self) -> str:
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

    def __repr__(self) -> str:
        return f"TermStructureEstimate({self.model.specification}, converged={self.converged})"


@one_blas_thread()
def estimate_term_structure(
    rates: pd.DataFrame | Mapping[int, pd.Series],
    realized: pd.Series,
    specification: Specification = "CIR",
    *,
    revealed: bool = True,
    lags: int | None = None,
) -> TermStructureEstimate:
    """Fit `TermStructure` to swap rates at each month's end.

    Args:
        rates: in vol points. Either `date, months, rate` for each quote, with any maturities on
            each date; or daily histories by months, such as {1: vix, 3: vix3m, 6: vix6m}.
        realized: from `realized_variance(prices, "month")`.
        revealed: take each month's quotes to reveal the state, as the paper does. Otherwise
            Kalman's filter propagates the state's uncertainty, which suits noisy or sparse quotes.
        lags: for Newey and West's errors; by default 4 (months / 100)^(2/9).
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
        warnings.warn("the likelihood's maximum was not found", RuntimeWarning, stacklevel=3)
    covariance = newey_west_covariance(best, lags)
    slopes, values = map(np.asarray, _reported(best.x, specification))
    errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
    table = pd.DataFrame(
        {"value": values, "standard_error": errors}, [*(x.name for x in free), *STATES]
    )
    table.iloc[np.flatnonzero(~best.is_free), 1] = np.nan
    if np.isnan(values).any():
        warnings.warn("the estimated dynamics have no steady state to price risk at", stacklevel=3)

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
