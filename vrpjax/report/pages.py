"""A fit or a panel as one self-contained page."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd
from jax import Array

from ..calibration.fit import Fit
from ..calibration.panels.next_day import describe_next_day
from ..calibration.panels.panel_fit import PanelFit
from ..calibration.results.summary import (
    describe_unidentified,
    describe_weighting,
    premium_note,
    remarks_on_numbers,
    success_of,
)
from ..calibration.targets.quote_table import Tally, tally
from . import markup
from .curve_pictures import curves_png, history_png, residuals_png
from .inference import inference_parts

_LEFT_OUT = ["underlying", "expiry", "strike", "kind", "bid_vol", "ask_vol", "model_vol", "reason"]
_NEXT_DAY = (
    "Each date's own fit, beside that of the date before with its state refitted, and with nothing "
    "refitted. The figures are means over dates."
)
_MARKET_LABELS = {
    "rms_error": "vol points RMS",
    "inside_spread": "% inside the spread",
    "forward_error": "forwards, points RMS",
}


def fit_page(
    fit: Fit, smiles: bytes, index: pd.Series | None = None, profile: Sequence[str] = ()
) -> bytes:
    # Prices that give no forecast are the caller's slip, and no remark for the page.
    against_forecast = None if index is None else fit.premium(index=index)
    parts = [
        markup.alarm(f"Did not converge: {fit.failure}.")
        if fit.failure
        else markup.text(success_of(fit))
    ]
    parts += map(markup.text, describe_weighting(fit))
    if has_quotes := fit.quotes["used"].any():
        parts.append(markup.table(_markets(fit.markets)))
    try:
        parts += _term_structure(fit, against_forecast) if fit._has_term_structure else []
    except ValueError as error:  # a saved fit's numbers may have been edited
        parts.append(markup.alarm(f"Variance and its premium cannot be computed. {error}"))
    parts += [
        markup.heading("Parameters"),
        *_numbers(fit, fit.model._parameters | fit.state.as_dict()),
    ]
    if has_quotes:
        parts += [
            markup.heading("Residuals"),
            markup.picture(residuals_png(fit), "model less mid vols"),
        ]
    parts += [
        markup.heading("The model against its targets"),
        markup.picture(smiles, "smiles and moments"),
    ]
    for table, rows in fit._shown_tables():
        if table.heading:
            parts += [markup.heading(table.heading), markup.table(rows)]
    parts += [*inference_parts(fit), *profile]
    parts += _quote_counts(tally([(fit.quotes, fit._twins)]))
    if len(left_out := fit.quotes.loc[~fit.quotes["used"], _LEFT_OUT]):
        parts.append(markup.folded("Each strike left out", markup.table(left_out)))
    return markup.page(fit._title, parts)


def panel_page(
    panel: PanelFit, history: pd.DataFrame, next_day: pd.DataFrame | None = None
) -> bytes:
    first = next(iter(panel.fits.values()))
    parts = [markup.alarm(f"{date} failed: {cause}") for date, cause in panel.failures.items()]
    for date, fit in panel.fits.items():
        if not fit.converged:
            parts.append(markup.alarm(f"{date} did not converge: {fit.failure}"))
    parts += map(markup.text, [*describe_weighting(first), *panel._bound_notes])
    parts += [
        markup.heading("Through time"),
        markup.text(premium_note(first, against_forecast="forecast" in history)),
        markup.picture(history_png(history), "variance, the premium and vol errors by date"),
        markup.table(_markets(panel._markets)),
    ]
    if next_day is not None:
        parts += [
            markup.heading("On the next date"),
            markup.text(
                _NEXT_DAY + (" Shared parameters have seen every date." if panel.shared else "")
            ),
            markup.table(describe_next_day(next_day)),
        ]
    if panel.shared:
        parts += [markup.heading("Shared parameters"), *_numbers(first, first.model._parameters)]
    return markup.page(panel._title, parts + _quote_counts(panel._tallies))


def _term_structure(fit: Fit, against_forecast: pd.DataFrame | None) -> list[str]:
    premium = fit.premium() if against_forecast is None else against_forecast
    picture = curves_png(fit, premium)
    days = (365 * premium.pop("maturity")).round().astype(int).rename("days")
    return [
        markup.heading("Variance and its premium"),
        markup.text(premium_note(fit, against_forecast="forecast" in premium)),
        markup.picture(picture, "futures, variance swaps and the premium by maturity"),
        markup.text("In percent squared a year. Errors are standard errors."),
        markup.table(pd.concat([days, 1e4 * premium.dropna(axis=1, how="all")], axis=1)),
    ]


def _markets(markets: pd.DataFrame) -> pd.DataFrame:
    percent = {name: 100 * markets[name] for name in ("rms_error", "inside_spread")}
    return markets.assign(**percent).rename(columns=_MARKET_LABELS).reset_index()


def _numbers(fit: Fit, values: Mapping[str, Array]) -> list[str]:
    errors = remarks_on_numbers(fit)
    rows = [[name, float(value), errors.get(name, "")] for name, value in values.items()]
    table = markup.table(pd.DataFrame(rows, columns=["name", "value", "standard error"]))
    if not (lines := describe_unidentified(fit)):
        return [table]
    items = "".join(f"<li>{escape(line.strip())}</li>" for line in lines[1:])
    return [table, markup.text(lines[0]), f"<ul>{items}</ul>"]


def _quote_counts(tallies: Mapping[str, Tally]) -> list[str]:
    if not tallies:
        return []
    used = [f"{name} quotes used: {counts.share_used}." for name, counts in tallies.items()]
    rows = [
        (name, *row) for name, counts in tallies.items() for row in counts.left_out.most_common()
    ]
    parts = [markup.heading("Quotes left out"), markup.text(" ".join(used))]
    if rows:
        parts.append(markup.table(pd.DataFrame(rows, columns=["underlying", "reason", "quotes"])))
    return parts
