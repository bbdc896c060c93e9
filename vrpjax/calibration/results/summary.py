"""A fit in words."""

from collections.abc import Mapping

from jax import Array

from ..targets.tables import line
from .record import FitRecord

_ENOUGH_EXPIRIES = 3
_PREMIUM_NOTES = {
    None: "The premium is not identified: option prices show only risk-neutral dynamics, and "
    "this model does not tie the physical ones to them.",
    "assumption": "The premium is not identified by option prices. It is what the model's own "
    "physical dynamics assume.",
    "moments": "Option prices alone do not identify the premium. It rests on the moments, which "
    "are taken as exact.",
    "preferences": "The premium rests on the model's preferences, and on whatever was held.",
}


def summarise(fit: FitRecord) -> str:
    outcome = "Converged." if fit.converged else f"DID NOT CONVERGE: {fit.failure}."
    blocks = [[fit._title, outcome]]
    for table, rows in fit._filled_tables():
        blocks += table.describe(rows, fit.weights, fit._twins)
    blocks += [describe_numbers(fit, x) for x in (fit.model._parameters, fit.state.as_dict())]
    if fit.standard_errors:
        blocks += [describe_unidentified(fit), [premium_note(fit)]]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def premium_note(fit: FitRecord) -> str:
    try:
        source = fit._premium_source
    except ValueError as error:  # a saved fit's numbers may have been edited
        return f"The premium cannot be computed. {error}"
    return " ".join([_PREMIUM_NOTES[source], *swap_caveats(fit)])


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
            "the error bars cannot show it."
        )
    return caveats


def describe_numbers(fit: FitRecord, values: Mapping[str, Array]) -> list[str]:
    errors, lines = fit.standard_errors, []
    for name, value in values.items():
        remark = "held" if name in fit.held else ""
        if name in errors:
            remark = f"± {errors[name]:.2g}"
        lines.append(line(name, f"{float(value):<14.6g}{remark}").strip())
    return lines


def describe_unidentified(fit: FitRecord) -> list[str]:
    sums = [
        " ".join(f"{share:+.2f} {name}" for name, share in combination.items())
        for combination in fit.unidentified
    ]
    heading = "The quotes do not identify these combinations of relative changes:"
    return [heading, *(f"  {text}" for text in sums)] if sums else []
