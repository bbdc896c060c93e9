"""A fit in words."""

import math

from ..market.cleaning import count_reasons
from .fit import Fit
from .tables import rms

_WIDTH = 23
_PREMIUM_NOTES = {
    None: "The premium is not identified: option prices show only risk-neutral dynamics, and "
    "this model does not tie the physical ones to them.",
    "assumption": "The premium is not identified by option prices. It is what the model's own "
    "physical dynamics assume.",
    "moments": "Option prices alone do not identify the premium. It rests on the moments, which "
    "are taken as exact.",
    "preferences": "The premium rests on the model's preferences, and on whatever was held.",
}


def summarise(fit: Fit) -> str:
    outcome = "Converged." if fit.converged else f"DID NOT CONVERGE: {fit.failure}."
    blocks = [[fit._title, outcome], *_markets(fit)]
    if len(fit.average_vols):
        against = " and ".join(fit.average_vols["against"].unique())
        error = f"{100 * fit._average_vol_error:.2f} vol points RMS, against the {against}"
        blocks.append([_line("average vol error", error)])
    if len(fit.moments):
        blocks.append(_moments(fit))
    blocks += [
        describe_numbers(fit, names) for names in (fit.model.parameters, fit.state.as_dict())
    ]
    if fit.standard_errors:
        blocks += [describe_unidentified(fit), [premium_note(fit)]]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def premium_note(fit: Fit) -> str:
    return " ".join([_PREMIUM_NOTES[fit._premium_source], *swap_caveats(fit)])


def swap_caveats(fit: Fit) -> list[str]:
    caveat = (
        "VIX options and futures say nothing of variance before their first expiry, so short swap "
        "rates rest on the model, and may be outside their error bars. Add index options."
    )
    return [caveat] * ({*fit.weights} == {"VIX", "futures"})


def describe_numbers(fit: Fit, values: dict) -> list[str]:
    errors, lines = fit.standard_errors, []
    for name, value in values.items():
        remark = f"± {errors[name]:.2g}" if name in errors else "held" * (name in fit.held)
        lines.append(_line(name, f"{float(value):<14.6g}{remark}").strip())
    return lines


def describe_unidentified(fit: Fit) -> list[str]:
    sums = [
        " ".join(f"{share:+.2f} {name}" for name, share in combination.items())
        for combination in fit.unidentified
    ]
    heading = "The quotes do not identify these combinations of relative changes:"
    return [heading, *(f"  {text}" for text in sums)] if sums else []


def _line(label: str, text: str) -> str:
    return f"{label:<{_WIDTH - 1}} {text}"


def _markets(fit: Fit) -> list[list[str]]:
    blocks = []
    for name, market in fit.markets.iterrows():
        quotes = fit.quotes[fit.quotes["underlying"] == name]
        counts = f"{market['quotes']:.0f} of {len(quotes)}, at {market['expiries']:.0f} expiries"
        lines = [
            _line(f"{name} options", f"weight {market['weight']:g}"),
            _line("quotes used", counts),
            _line("vol error", f"{100 * market['rms_error']:.2f} vol points RMS"),
        ]
        if not math.isnan(error := market["forward_error"]):
            weight = f", weight {fit.weights['futures']:g}" if "futures" in fit.weights else ""
            lines.append(_line("forward error", f"{error:.3g} index points RMS{weight}"))
        if not math.isnan(inside := market["inside_spread"]):
            lines.append(_line("inside spread", f"{inside:.0%}"))
        blocks.append(
            lines + [_line("left out", count_reasons(quotes))] * (not quotes["used"].all())
        )
    if len(futures := fit.futures):
        used = futures[futures["used"]]
        error = rms(used["model_price"] - used["price"])
        lines = [
            _line("VIX futures", f"weight {fit.weights['futures']:g}"),
            _line("prices used", f"{len(used)} of {len(futures)}"),
            _line("price error", f"{error:.3g} index points RMS"),
        ]
        blocks.append(
            lines + [_line("left out", count_reasons(futures))] * (len(used) < len(futures))
        )
    return blocks


def _moments(fit: Fit) -> list[str]:
    width = max(fit.moments["name"].str.len().max() + 2, _WIDTH)
    lines = [f"{'moment':<{width}}{'target':>10}{'fitted':>10}{'miss':>9}{'weight':>8}"]
    rows = fit.moments[["name", "target", "fitted", "weight"]].assign(miss=fit._moment_misses)
    for name, target, fitted, weight, miss in rows.to_numpy():
        lines.append(f"{name:<{width}}{target:>10.4g}{fitted:>10.4g}{miss:>+9.1%}{weight:>8.3g}")
    return lines
