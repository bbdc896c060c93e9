"""A panel of dates as one self-contained page."""

import pandas as pd

from ..calibration.panels.next_day import describe_next_day
from ..calibration.panels.panel_fit import PanelFit
from ..calibration.results.summary import describe_weighting, premium_note
from ..calibration.views import headline
from ..calibration.views.curves import history_sheet
from ..calibration.views.headline import Headline
from ..calibration.views.vol_points import DEFINITION, history_in_vol_points
from ..display import markup
from .fit_picture import FitPicture
from .pages import ERRORS_NOTE, numbers_section, premium_source, quote_counts, tiles_of
from .tables import premium_table

_NEXT_DAY = (
    "Each date's own fit, beside that of the date before with its state refitted, and with nothing "
    "refitted. The figures are means over dates."
)
_NEXT_DAY_LABELS = {
    "vol points RMS": "RMS error (vol points)",
    "% inside the spread": "inside the spread (%)",
}
_FEW_ALARMS = 5


def panel_page(
    panel: PanelFit, history: pd.DataFrame, next_day: pd.DataFrame | None = None
) -> bytes:
    first = next(iter(panel.fits.values()))
    vols = history_in_vol_points([*panel.fits.values()], history, 30 / 365)
    figures = panel._headlines
    if vols["premium"].notna().any():
        label = f"vol points of 30-day premium on average, {premium_source(first, history)}"
        figures.append(Headline(f"{vols['premium'].mean():.2f}", label))
    errors = headline.markets_table(panel._markets).reset_index()
    parts = [
        (markup.verdict if panel.converged else markup.alarm)(panel._verdict),
        *_failures(panel),
        markup.headline(figures),
        *map(markup.caution, panel._cautions),
        *map(markup.caution, headline.unidentified_caution(first) if panel.shared else []),
        *map(markup.text, describe_weighting(first)),
        markup.heading("Through time"),
        tiles_of(history_sheet(history, vols, 30)),
        markup.text(premium_note(first, against_forecast="forecast" in history)),
        markup.folded(
            "The 30-day swap rate and premium on each date",
            markup.text(f"{DEFINITION} {ERRORS_NOTE}")
            + markup.table(premium_table(vols, history["premium"])),
        ),
        *_smiles(panel),
        markup.heading("The fit on each date"),
        markup.table_folded_if_long("Errors by date", errors),
        *_fitted_by_date(panel),
    ]
    if next_day is not None:
        seen = " Shared parameters have seen every date." if panel.shared else ""
        parts += [
            markup.heading("On the next date"),
            markup.text(_NEXT_DAY + seen),
            markup.table(describe_next_day(next_day).rename(columns=_NEXT_DAY_LABELS)),
        ]
    if panel.shared:
        parts += [markup.heading("Shared parameters"), *numbers_section(first, with_state=False)]
    return markup.page(panel._title, parts + quote_counts(panel._tallies))


def _failures(panel: PanelFit) -> list[str]:
    lines = [f"{date} failed: {cause}" for date, cause in panel.failures.items()]
    lines += [f"{d} did not converge: {x.failure}" for d, x in panel.fits.items() if x.failure]
    alarms = [*map(markup.alarm, lines)]
    if more := alarms[_FEW_ALARMS:]:
        return [*alarms[:_FEW_ALARMS], markup.folded(f"And {len(more)} more", "".join(more))]
    return alarms


def _smiles(panel: PanelFit) -> list[str]:
    """Those of the last date and, folded away, those of the date that is fitted worst."""
    fits = {date: fit for date, fit in panel.fits.items() if fit.quotes["used"].any()}
    if not fits:
        return []
    last, worst = max(fits), max(fits, key=lambda date: fits[date].rms_error)
    parts = [markup.heading(f"Smiles on the last date, {last}"), *FitPicture.of(fits[last]).smiles]
    if worst != last:
        smiles = "".join(FitPicture.of(fits[worst]).smiles)
        parts.append(markup.folded(f"Smiles on the date with the largest error, {worst}", smiles))
    return parts


def _fitted_by_date(panel: PanelFit) -> list[str]:
    rows = {str(date): panel._fitted_numbers(fit) for date, fit in panel.fits.items()}
    if (table := pd.DataFrame.from_dict(rows, "index")).empty:
        return []
    table.insert(0, "date", table.index, allow_duplicates=True)
    what = "state" if panel.shared else "state and parameters"
    return [markup.folded(f"The fitted {what} on each date", markup.wide_table(table))]
