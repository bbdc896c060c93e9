"""A fit or a panel as one self-contained page. Every text in it is escaped."""

import base64
from collections.abc import Iterable, Mapping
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
    swap_caveats,
)
from ..calibration.targets.quote_table import Tally, tally
from .curve_pictures import curves_png, history_png, residuals_png

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 72rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.15rem; margin-top: 2.2rem } img { max-width: 100% }
table { border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th:first-child, td:first-child { text-align: left } .alarm { color: #b3261e; font-weight: 600 }
"""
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


def fit_page(fit: Fit, smiles: bytes) -> bytes:
    parts = [_alarm(f"Did not converge: {fit.failure}.") if fit.failure else _text(success_of(fit))]
    parts += map(_text, describe_weighting(fit))
    if has_quotes := fit.quotes["used"].any():
        parts.append(_table(_markets(fit.markets)))
    try:
        parts += _term_structure(fit) if fit._has_term_structure else []
    except ValueError as error:  # a saved fit's numbers may have been edited
        parts.append(_alarm(f"Variance and its premium cannot be computed. {error}"))
    parts += [_heading("Parameters"), *_numbers(fit, fit.model._parameters | fit.state.as_dict())]
    if has_quotes:
        parts += [_heading("Residuals"), _picture(residuals_png(fit), "model less mid vols")]
    parts += [_heading("The model against its targets"), _picture(smiles, "smiles and moments")]
    for table, rows in fit._filled_tables():
        if table.heading:
            parts += [_heading(table.heading), _table(rows)]
    parts += _quote_counts(tally([(fit.quotes, fit._twins)]))
    if len(left_out := fit.quotes.loc[~fit.quotes["used"], _LEFT_OUT]):
        parts.append(
            f"<details><summary>Each strike left out</summary>{_table(left_out)}</details>"
        )
    return _page(fit._title, parts)


def panel_page(
    panel: PanelFit, history: pd.DataFrame, next_day: pd.DataFrame | None = None
) -> bytes:
    first = next(iter(panel.fits.values()))
    parts = [_alarm(f"{date} failed: {cause}") for date, cause in panel.failures.items()]
    for date, fit in panel.fits.items():
        if not fit.converged:
            parts.append(_alarm(f"{date} did not converge: {fit.failure}"))
    parts += map(_text, [*describe_weighting(first), *panel._bound_notes])
    note = "The premium is the model's swap rate less a HAR forecast, whose own error is not shown."
    note = " ".join([note, *swap_caveats(first)])
    parts += [
        _heading("Through time"),
        _text(note if "forecast" in history else premium_note(first)),
        _picture(history_png(history), "variance, the premium and vol errors by date"),
        _table(_markets(panel._markets)),
    ]
    if next_day is not None:
        parts += [
            _heading("On the next date"),
            _text(_NEXT_DAY + (" Shared parameters have seen every date." if panel.shared else "")),
            _table(describe_next_day(next_day)),
        ]
    if panel.shared:
        parts += [_heading("Shared parameters"), *_numbers(first, first.model._parameters)]
    return _page(panel._title, parts + _quote_counts(panel._tallies))


def _term_structure(fit: Fit) -> list[str]:
    premium = fit.premium()
    days = (365 * premium.pop("maturity")).round().astype(int).rename("days")
    return [
        _heading("Variance and its premium"),
        _text(premium_note(fit)),
        _picture(curves_png(fit), "futures, variance swaps and the premium by maturity"),
        _text("In percent squared a year. Errors are standard errors."),
        _table(pd.concat([days, 1e4 * premium.dropna(axis=1, how="all")], axis=1)),
    ]


def _markets(markets: pd.DataFrame) -> pd.DataFrame:
    percent = {name: 100 * markets[name] for name in ("rms_error", "inside_spread")}
    return markets.assign(**percent).rename(columns=_MARKET_LABELS).reset_index()


def _numbers(fit: Fit, values: Mapping[str, Array]) -> list[str]:
    errors = remarks_on_numbers(fit)
    rows = [[name, float(value), errors.get(name, "")] for name, value in values.items()]
    table = _table(pd.DataFrame(rows, columns=["name", "value", "standard error"]))
    if not (lines := describe_unidentified(fit)):
        return [table]
    items = "".join(f"<li>{escape(line.strip())}</li>" for line in lines[1:])
    return [table, _text(lines[0]), f"<ul>{items}</ul>"]


def _quote_counts(tallies: Mapping[str, Tally]) -> list[str]:
    if not tallies:
        return []
    used = [f"{name} quotes used: {counts.share_used}." for name, counts in tallies.items()]
    rows = [
        (name, *row) for name, counts in tallies.items() for row in counts.left_out.most_common()
    ]
    parts = [_heading("Quotes left out"), _text(" ".join(used))]
    if rows:
        parts.append(_table(pd.DataFrame(rows, columns=["underlying", "reason", "quotes"])))
    return parts


def _table(table: pd.DataFrame) -> str:
    def shown(number: float) -> str:
        return (
            f"{number:,.0f}" if 1000 <= abs(number) < 1e6 and number % 1 == 0 else f"{number:.4g}"
        )

    labelled = table.rename(columns=lambda name: name.replace("_", " "))
    return labelled.to_html(index=False, border=0, na_rep="", float_format=shown, justify="unset")


def _text(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _alarm(text: str) -> str:
    return f'<p class="alarm">{escape(text)}</p>'


def _heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def _picture(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _page(title: str, parts: Iterable[str]) -> bytes:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>"
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    page = f'<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>'
    return f"<!doctype html>\n{page}\n".encode()
