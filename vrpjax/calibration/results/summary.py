"""A fit in words."""

import math
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from ...market.cleaning import count_reasons, list_reasons
from ..targets.tables import rms
from .fit import Fit

_WIDTH = 23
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


class Tally(NamedTuple):
    """What became of one underlying's quotes."""

    used: int
    left_out: Counter[str]
    is_whole: bool
    """Older files did not count the quotes in the money."""

    @property
    def share_used(self) -> str:
        read = self.used + self.left_out.total()
        return f"{self.used} of {read}" + ("" if self.is_whole else " on record")


def tally(fits: Collection[Fit]) -> dict[str, Tally]:
    """By underlying, over all the fits."""
    tallies: dict[str, Tally] = {}
    for fit in fits:
        for name, used in fit.quotes.groupby("underlying")["used"].sum().items():
            so_far = tallies.get(str(name), Tally(0, Counter(), True))
            tallies[str(name)] = Tally(
                so_far.used + int(used),
                so_far.left_out + fit._left_out(str(name)),
                so_far.is_whole and fit._twins is not None,
            )
    return tallies


def describe_quotes(fits: Collection[Fit]) -> list[str]:
    """The quotes used and left out, over a panel's dates."""
    lines = []
    for name, counts in tally(fits).items():
        lines += [_line(f"{name} quotes used", counts.share_used), *_left_out(counts)]
    return lines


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
    try:
        source = fit._premium_source
    except ValueError as error:  # a saved fit's numbers may have been edited
        return f"The premium cannot be computed. {error}"
    return " ".join([_PREMIUM_NOTES[source], *swap_caveats(fit)])


def swap_caveats(fit: Fit) -> list[str]:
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


def _left_out(counts: Tally) -> list[str]:
    return [_line("left out", list_reasons(counts.left_out))] if counts.left_out else []


def _markets(fit: Fit) -> list[list[str]]:
    blocks, markets = [], fit.markets
    for name, counts in tally([fit]).items():
        if not counts.used:
            blocks.append([_line(f"{name} quotes used", counts.share_used), *_left_out(counts)])
            continue
        market = markets.loc[name].to_dict()
        lines = [
            _line(f"{name} options", f"weight {market['weight']:g}"),
            _line("quotes used", f"{counts.share_used}, at {market['expiries']:.0f} expiries"),
            _line("vol error", f"{100 * market['rms_error']:.2f} vol points RMS"),
        ]
        if not math.isnan(error := market["forward_error"]):
            weight = f", weight {fit.weights['futures']:g}" if "futures" in fit.weights else ""
            lines.append(_line("forward error", f"{error:.3g} index points RMS{weight}"))
        if not math.isnan(inside := market["inside_spread"]):
            lines.append(_line("inside spread", f"{inside:.0%}"))
        blocks.append(lines + _left_out(counts))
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
