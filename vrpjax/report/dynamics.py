"""An estimate from time series as tables, a picture and a page."""

from ..calibration.views.headline import flagged
from ..calibration.views.vol_points import DEFINITION
from ..core.units import PERCENT_SQUARED
from ..display import markup
from ..display.markup import Tile
from ..estimation.dynamics import headline, pictures, summary
from ..estimation.dynamics.result import DynamicsEstimate
from ..estimation.dynamics.storage import ESTIMATE_FILE, to_json
from .text import to_csv

_DIGITS = "%.10g"
_VARIANCE = "Variances are in percent squared a year, so that a vol of 20 is 400."
_BY_SERIES = {
    "observed": "observed (vol points)",
    "fitted": "fitted (vol points)",
    "rms_error": "RMS error (vol points)",
    "autocorrelation": "errors' autocorrelation",
}
_FORECASTS = {
    "bias": "bias (percent squared)",
    "rms_error": "RMS error (percent squared)",
    "qlike": "QLIKE",
}


def dynamics_files(found: DynamicsEstimate) -> dict[str, bytes]:
    premium = PERCENT_SQUARED * found.premium().set_index(["date", "days"])
    split = premium.columns.get_loc("diffusion")
    tables = {
        "premium": premium.iloc[:, :split],
        "premium_parts": premium.iloc[:, split:],
        "parameters": found.parameters,
        "states": found.filtered.join(found.smoothed.add_prefix("smoothed_")),
        "by_series": found.by_series(),
        "forecasts": PERCENT_SQUARED * found.forecasts(),
    }
    picture = pictures.details_sheet(found, flagged(summary.title(found), found.converged)).render()
    files = {f"{name}.csv": to_csv(table.reset_index(), _DIGITS) for name, table in tables.items()}
    return files | {
        "premium.png": picture.png(),
        "report.html": _page(found, picture.tiles()),
        ESTIMATE_FILE: to_json(found),
    }


def _page(found: DynamicsEstimate, tiles: list[Tile]) -> bytes:
    outcome = markup.verdict if found.converged else markup.alarm
    (narrow,) = pictures.premium_sheet(found, 30, pictures.NARROW).render().tiles()
    by_series = found.by_series().rename(columns=_BY_SERIES)
    parts = [
        outcome(headline.verdict(found)),
        *map(markup.alarm, summary.caveats(found)),
        markup.headline(headline.headlines(found)),
        markup.heading("The variance risk premium"),
        markup.picture(tiles[0], narrow),
        markup.text(f"{DEFINITION} The table has its mean over the dates, by maturity."),
        markup.table(headline.mean_premium_in_vol_points(found).reset_index()),
        markup.heading("What it rests on"),
        *map(markup.text, filter(None, [*summary.statements(found), _VARIANCE])),
        markup.tiles(tiles[1:], 2),
        markup.folded(
            "The mean premium and its parts by maturity, in percent squared a year",
            markup.table(summary.mean_premium_table(found).reset_index()),
        ),
        markup.heading("Fit by series"),
        markup.text("Observed and fitted are the square roots of each series' mean variance."),
        markup.table_folded_if_long("Each series", by_series.reset_index()),
        markup.heading("Parameters"),
        markup.text(f"Standard errors are robust, by Newey and West over {found.lags} lags."),
        markup.table(headline.parameters_table(found).reset_index()),
    ]
    if len(forecasts := summary.forecast_table(found)):
        parts += [
            markup.heading("Forecasts of 30 days' variance"),
            markup.text("The bias is forecast less realized variance. A lower QLIKE is better."),
            markup.table(forecasts.rename(columns=_FORECASTS).reset_index()),
        ]
    states = pictures.state_sheet(found).render().tiles()
    parts += [markup.heading("The state"), markup.tiles(states, 2)]
    return markup.page(summary.title(found), parts)
