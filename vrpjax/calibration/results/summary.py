"""A fit in words."""

from collections.abc import Mapping

import pandas as pd
from jax import Array

from ...core.showing import significant
from ...core.units import PERCENT_SQUARED
from ..targets.tables import line
from ..targets.weights import OWN
from .inference_text import describe_inference, inference_caveats
from .record import FitRecord

_ENOUGH_EXPIRIES = 3
_WEIGHTINGS: dict[str | None, str] = {
    "spread": "by their spreads",
    "vega": "by vega",
    OWN: "as given",
}
_PREMIUM_NOTES = {
    None: "The premium is not identified: option prices show only risk-neutral dynamics, and "
    "this model does not tie the physical ones to them. Give the index's history with --index "
    "(index= in Python) to measure it against a forecast, or estimate the dynamics from time "
    "series.",
    "forecast": "The premium is the model's swap rate less a HAR forecast, whose own error is not "
    "shown.",
    "assumption": "The premium is not identified by option prices. It is what the model's own "
    "physical dynamics assume.",
    "moments": "Option prices alone do not identify the premium. It rests on the moments, which "
    "are taken as exact.",
    "sampled moments": "Option prices alone do not identify the premium. It rests on the moments, "
    "whose sampling errors are counted.",
    "preferences": "The variance risk premium follows from the model's preferences, and depends on "
    "the parameters that were held fixed.",
}


def summarise(fit: FitRecord, against_forecast: bool = False) -> str:
    outcome = success_of(fit) if fit.converged else f"DID NOT CONVERGE: {fit.failure}."
    blocks = [[fit._title, outcome, *describe_weighting(fit)]]
    for table, rows in fit._shown_tables():
        blocks += table.describe(rows, fit.weights, fit._twins)
    blocks.append([*describe_inference(fit), *inference_caveats(fit)])
    state = "State" if fit._has_quotes or fit._is_frozen else "Steady state"
    for heading, values in (("Parameters", fit.model._parameters), (state, fit.state.as_dict())):
        if values:
            has_errors = values.keys() & fit.standard_errors.keys()
            errors = " (± one standard error)" if has_errors else ""
            blocks.append([heading + errors, *describe_numbers(fit, values)])
    if fit.standard_errors:
        blocks.append(describe_unidentified(fit))
        blocks.append([premium_note(fit, against_forecast)] if fit._has_quotes else [])
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def success_of(fit: FitRecord) -> str:
    return "Nothing was refitted." if fit._is_frozen else "Converged."


def describe_weighting(fit: FitRecord) -> list[str]:
    if fit._is_frozen or not (fit._setup and fit._setup.weighting in _WEIGHTINGS):
        return []
    return [
        f"Quotes were weighted {_WEIGHTINGS[fit._setup.weighting]}. Errors are shown unweighted."
    ]


def premium_note(fit: FitRecord, against_forecast: bool = False) -> str:
    try:
        source = "forecast" if against_forecast else fit._premium_source
    except ValueError as error:  # a saved fit's numbers may have been edited
        return f"The premium cannot be computed. {error}"
    if source == "moments" and fit.inference and fit.inference._has_errors:
        source = "sampled moments"
    return " ".join([_PREMIUM_NOTES[source], *swap_caveats(fit)])


def describe_premium(table: pd.DataFrame) -> str:
    """From `Fit.premium` with a forecast."""
    shown = PERCENT_SQUARED * table[["variance_swap", "forecast", "premium"]]
    shown.insert(0, "days", (365 * table["maturity"]).round().astype(int))
    text = shown.to_string(index=False, float_format="{:.1f}".format, na_rep="-")
    return f"The swap rate less a HAR forecast, in percent squared a year\n{text}"


def swap_caveats(fit: FitRecord) -> list[str]:
    caveats = []
    if {*fit.weights} == {"VIX", "futures"}:
        caveats.append(
            "VIX options and futures say nothing of variance before their first expiry, so short "
            "swap rates rest on the model, and may be outside their error bars. Add index options."
        )
    if 0 < fit.markets["expiries"].sum() < _ENOUGH_EXPIRIES:
        caveats.append(
            "With so few expiries, an error that a whole smile shares is absorbed by the fit, and "
            "the standard errors cannot show it."
        )
    return caveats


def describe_numbers(fit: FitRecord, values: Mapping[str, Array]) -> list[str]:
    remarks = remarks_on_numbers(fit, sign="± ")
    return [line(n, f"{float(x):<14.6g}{remarks.get(n, '')}").strip() for n, x in values.items()]


def remarks_on_numbers(fit: FitRecord, sign: str = "") -> dict[str, str]:
    """Each one's standard error, and whether it was held or rests on a bound."""
    remarks = dict.fromkeys(fit.held, "held")
    remarks |= {
        name: f"{sign}{significant(error, 2)}" for name, error in fit.standard_errors.items()
    }
    for name, side in fit.on_bounds.items():
        remarks[name] = ", ".join(filter(None, [remarks.get(name), f"on its {side} bound"]))
    return remarks


def describe_unidentified(fit: FitRecord) -> list[str]:
    sums = [
        " ".join(f"{share:+.2f} {name}" for name, share in combination.items())
        for combination in fit.unidentified
    ]
    data = "quotes" if fit._has_quotes else "moments"
    heading = (
        f"The {data} do not identify these combinations of relative changes in what was fitted, "
        "whose standard errors are over 100%:"
    )
    return [heading, *(f"  {text}" for text in sums)] if sums else []
