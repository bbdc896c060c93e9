"""An estimate in words and small tables. Variances are shown in percent squared a year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.units import PERCENT_SQUARED
from ...numerics.sandwich import long_run_covariance
from .record import NOT_IDENTIFIED, UNIDENTIFIED_PREMIUM, EstimateRecord
from .series import TOTALS, VIX

_LAG_DAYS = 182  # for the error of a mean of overlapping and persistent premia
_LEAST_DATES = 24
_FAR_FROM_THE_VIX = 0.1
_WIDE = 0.2  # of the swap rate, for the premium's error
_ROUNDING = 1e-8  # in percent squared, as in the jump part of a model that has no jumps
_LIKELIHOODS = {
    "gaussian": "The quasi-likelihood is Gaussian, so it relies only on the model's conditional "
    "means and variances.",
    "mixture": "The quasi-likelihood is a mixture over steps with and without jumps, so it also "
    "relies on the model's distribution of jumps.",
}


class MeanPremia(NamedTuple):
    """Over one month, on the dates that have both, as annualised decimals."""

    model: float
    model_free: float
    """Implied variance less that realized afterwards."""
    standard_error: float
    """Of the model-free mean, by Newey and West."""


def title(found: EstimateRecord) -> str:
    first, last = found._dates[[0, -1]]
    span = f"{len(found._dates):,} dates, {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    return f"{type(found.model).__name__} estimated on {span}"


def mean_premia(found: EstimateRecord) -> MeanPremia | None:
    table = found.forecasts()
    table = table.assign(
        own=found.premium(30).set_index("date")["premium"],
        free=table["implied"] - table["realized"],
    ).dropna(subset="free")
    if len(table) < _LEAST_DATES:
        return None
    lags = int(len(table) * _LAG_DAYS / (table.index[-1] - table.index[0]).days)
    spread = long_run_covariance(table[["free"]].to_numpy(), min(lags, len(table) // 4))
    return MeanPremia(table["own"].mean(), table["free"].mean(), spread.item() ** 0.5 / len(table))


def statements(found: EstimateRecord) -> list[str]:
    """What was estimated, and how the premium compares with the model-free one."""
    status = found.parameters["status"]
    lines = [
        _LIKELIHOODS.get(found.likelihood, ""),
        f"Premia freed: {', '.join(found.premia) or 'none'}.",
    ]
    if held := [*status.index[status == UNIDENTIFIED_PREMIUM]]:
        lines.append(f"Premia held, as these series do not identify them: {', '.join(held)}.")
    if unknown := [*status.index[status == NOT_IDENTIFIED]]:
        lines.append(
            f"Not identified one by one, or at the end of their range: {', '.join(unknown)}. Other "
            "values would fit as well, and the premium's error allows for that."
        )
    if found.holdout is not None:
        lines.append(f"Dates from {found.holdout:%Y-%m-%d} on were held out of the estimation.")
    if means := mean_premia(found):
        own, free, error = (PERCENT_SQUARED * x for x in means)
        lines.append(
            f"The mean one-month variance risk premium is {own:.1f} in percent squared a year, on "
            "the dates whose later realized variance is known. Without a model, implied less later "
            f"realized variance averages {free:.1f} ± {error:.1f}."
        )
    return lines


def caveats(found: EstimateRecord) -> list[str]:
    lines, month = [*found._caveats], found.premium(30).mean(numeric_only=True)
    has_no_prices = found.measurements["series"].isin(TOTALS).all()
    if has_no_prices or month["premium_error"] > _WIDE * month["swap_rate"]:
        lines.append(
            "These series leave the premium all but unknown. It takes prices of variance, together "
            "with the index or realized variance, over years."
        )
    rows = found.measurements
    fitted = rows["fitted"][rows["series"] == f"{VIX} 1m"].groupby(rows["date"]).mean()
    ratio = found.premium(30).set_index("date")["swap_rate"][fitted.index].mean() / fitted.mean()
    if abs(ratio - 1) > _FAR_FROM_THE_VIX:
        lines.append(
            f"The model's swap rate is {ratio:.2f} times its VIX squared. That gap is in the "
            "premium, and rests on tails that these series hardly show."
        )
    means = mean_premia(found)
    if means and abs(means.model - means.model_free) > 2 * means.standard_error:
        lines.append(
            "The model's mean premium is over two standard errors from the model-free one. Its "
            "confidence band assumes that the model is right, and does not allow for that."
        )
    return lines


def mean_premium_table(found: EstimateRecord) -> pd.DataFrame:
    means = found.premium().drop(columns=["date", "diffusion_error", "jump_error"])
    table = PERCENT_SQUARED * means.groupby("days").mean()
    return table.mask(table.abs() < _ROUNDING, 0.0)


def forecast_table(found: EstimateRecord) -> pd.DataFrame:
    table = found.forecast_errors()
    return table.assign(**{name: PERCENT_SQUARED * table[name] for name in ("bias", "rms_error")})


def tables(found: EstimateRecord) -> dict[str, pd.DataFrame]:
    """By heading. One that would be empty is left out."""
    parameters = found.parameters.replace({"standard_error": {np.inf: np.nan}})
    every = {
        "The mean premium by maturity, in percent squared a year": mean_premium_table(found),
        f"Parameters, with Newey-West standard errors ({found.lags} lags)": parameters,
        "Fit by series, in vol points": found.by_series(),
        "Forecasts of 30 days' variance, in percent squared a year": forecast_table(found),
    }
    return {heading: table for heading, table in every.items() if len(table)}


def summarise(found: EstimateRecord) -> str:
    outcome = "Converged." if found.converged else "DID NOT CONVERGE."
    head = [title(found), f"{outcome} Quasi-log-likelihood {found.log_likelihood:.2f}."]
    blocks = ["\n".join([*head, *statements(found), *caveats(found)])]
    for heading, table in tables(found).items():
        text = table.reset_index().to_string(index=False, float_format="{:.4g}".format, na_rep="-")
        blocks.append(f"{heading}\n{text}")
    return "\n\n".join(blocks)
