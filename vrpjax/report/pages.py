"""A fit as one self-contained page, which leads with how good it is."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from ..calibration.fit import Fit
from ..calibration.results.summary import (
    describe_unidentified,
    describe_weighting,
    premium_note,
    swap_caveats,
)
from ..calibration.targets.quote_table import Tally, tally
from ..calibration.views import headline
from ..calibration.views.curves import premium_sheet, residuals_sheet
from ..calibration.views.headline import Headline
from ..calibration.views.vol_points import DEFINITION, premium_in_vol_points
from ..display import markup
from ..display.sheet import Sheet
from .fit_picture import FitPicture
from .inference import inference_parts
from .tables import curve_meanings, in_traders_units, premium_table, variance_table

_LEFT_OUT = ["underlying", "expiry", "strike", "kind", "bid_vol", "ask_vol", "model_vol", "reason"]
ERRORS_NOTE = "Each ± is one standard error."
_SOURCES: dict[str | None, str] = {
    "forecast": "against a HAR forecast",
    "assumption": "as the model assumes",
    "moments": "resting on the moments",
    "preferences": "resting on the model's preferences",
}


def fit_page(
    fit: Fit, picture: FitPicture, index: pd.Series | None = None, profile: Sequence[str] = ()
) -> bytes:
    # Prices that give no forecast are the caller's slip, and no remark for the page.
    against_forecast = None if index is None else fit.premium(index=index)
    try:
        figures, premium = _term_structure(fit, against_forecast)
    except ValueError as error:  # a saved fit's numbers may have been edited
        figures, premium = [], []
        alarms = [markup.alarm(f"Variance and its premium cannot be computed. {error}")]
    else:
        alarms = []
    parts = [
        (markup.verdict if fit.converged else markup.alarm)(headline.verdict(fit)),
        *alarms,
        markup.headline([*headline.headlines(fit), *figures]),
        *map(markup.caution, headline.cautions(fit)),
        *map(markup.text, describe_weighting(fit)),
        *([markup.heading("Smiles"), *picture.smiles] if picture.smiles else []),
    ]
    targets = {
        table.title: [
            markup.heading(table.heading),
            *(picture.moments if table.title == "moments" else []),
            markup.table_folded_if_long("As a table", in_traders_units(rows)),
        ]
        for table, rows in fit._shown_tables()
        if table.heading
    }
    parts += [*targets.pop("moments", []), *premium]
    parts += [markup.heading("Parameters"), *numbers_section(fit, with_state=True)]
    if fit.quotes["used"].any():
        parts += [
            markup.heading("Residuals"),
            markup.table(headline.markets_table(fit.markets).reset_index()),
            markup.tiles(residuals_sheet(fit).render().tiles(), 2),
        ]
    parts += [part for section in targets.values() for part in section]
    parts += [*inference_parts(fit), *profile]
    parts += quote_counts(tally([(fit.quotes, fit._twins)]))
    if len(left_out := fit.quotes.loc[~fit.quotes["used"], _LEFT_OUT]):
        title = f"Each strike left out ({len(left_out):,} rows)"
        parts.append(markup.folded(title, markup.table(in_traders_units(left_out))))
    return markup.page(fit._title, parts)


def _term_structure(
    fit: Fit, against_forecast: pd.DataFrame | None
) -> tuple[list[Headline], list[str]]:
    """The premium's headline, if it has one, and its section."""
    if not fit._has_term_structure:
        return [], []
    premium = fit.premium() if against_forecast is None else against_forecast
    vols = premium_in_vol_points(fit, premium)
    notes = [DEFINITION] if vols["premium"].notna().any() else []
    notes += [ERRORS_NOTE] if vols["swap_rate_error"].notna().any() else []
    notes += [] if fit._has_quotes else ["All of it is at the steady state."]
    curves = curve_meanings(fit)
    parts = [
        markup.heading("Variance and its premium"),
        markup.text(premium_note(fit, against_forecast="forecast" in premium)),
        tiles_of(premium_sheet(fit, vols, "forecast" in premium)),
        *([markup.bullets(curves)] if curves else []),
        markup.text(" ".join(notes)),
        markup.table(premium_table(vols, premium["premium"])),
        markup.folded(
            "The same as variances",
            markup.text(
                "In percent squared a year: a vol of 20 is 400. Errors are standard errors."
            )
            + markup.table(variance_table(premium)),
        ),
    ]
    return _premium_headline(vols.iloc[0], premium_source(fit, premium)), parts


def _premium_headline(month: pd.Series, source: str) -> list[Headline]:
    value, error = month["premium"], month["premium_error"]
    if not math.isfinite(value) or math.isinf(error):
        return []
    if math.isnan(error):
        return [Headline(f"{value:.2f}", f"vol points of 30-day premium, {source}")]
    label = f"vol points of 30-day premium, with its standard error, {source}"
    return [Headline(f"{value:.2f} ± {error:.2f}", label)]


def premium_source(fit: Fit, premium: pd.DataFrame) -> str:
    source = _SOURCES.get("forecast" if "forecast" in premium else fit._premium_source, "")
    return f"{source}; see the caveats below" if swap_caveats(fit) else source


def tiles_of(sheet: Sheet) -> str:
    return markup.tiles(sheet.render().tiles(), sheet.blocks[0].columns)


def numbers_section(fit: Fit, with_state: bool) -> list[str]:
    rows = headline.numbers_table(fit, with_state=with_state).reset_index()
    table = markup.table_folded_if_long("Values and meanings", rows, most_rows=25)
    if not (lines := describe_unidentified(fit)):
        return [table]
    return [table, markup.text(lines[0]), markup.bullets(map(str.strip, lines[1:]))]


def quote_counts(tallies: Mapping[str, Tally]) -> list[str]:
    if not tallies:
        return []
    used = [f"{name} quotes used: {counts.share_used}." for name, counts in tallies.items()]
    rows = [
        (name, *row) for name, counts in tallies.items() for row in counts.left_out.most_common()
    ]
    parts = [markup.heading("Quotes left out"), markup.text(" ".join(used))]
    if rows:
        table = pd.DataFrame(rows, columns=["underlying", "reason", "quotes"])
        parts.append(
            markup.table_folded_if_long("By reason", table[["underlying", "quotes", "reason"]])
        )
    return parts
