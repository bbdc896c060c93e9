"""The folder that a calibration or an estimate leaves behind."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ..calibration.fit import Fit
from ..calibration.panels.panel_fit import PanelFit
from ..calibration.results.storage import to_json
from ..core.files import write_together
from ..estimation.dynamics.result import DynamicsEstimate
from ..numerics.cores import side_by_side
from .text import to_csv


def write_report(
    fit: Fit | PanelFit | DynamicsEstimate,
    folder: str | os.PathLike[str],
    *,
    index: pd.Series | None = None,
    next_day: bool = False,
) -> list[Path]:
    """Write `report.html` and the tables behind it: all of them or none, so that none is stale.

    Args:
        index: the index's prices, to measure the premium against a forecast, as in `Fit.premium`
            and `PanelFit.history`.
        next_day: for a panel, whether the page and the history show `next_day_errors` too.
    """
    from .dynamics import dynamics_files  # these load matplotlib
    from .fit_picture import fit_png
    from .pages import fit_page, panel_page

    if isinstance(fit, DynamicsEstimate):
        if index is not None or next_day:
            raise ValueError("index and next_day are for fits to quotes, and this is an estimate")
        files = dynamics_files(fit)
    elif isinstance(fit, PanelFit):
        history = fit.history(index=index)
        scores = fit.next_day_errors() if next_day else None
        if scores is not None:
            by_date = scores[["state_refitted_error", "frozen_error"]].unstack()
            history = history.join(by_date.set_axis([*map("_".join, by_date.columns)], axis=1))
        files = {
            "quotes.csv": to_csv(pd.concat(map(_quote_rows, fit.fits.values()))),
            "history.csv": to_csv(history.reset_index()),
            "report.html": panel_page(fit, history, scores),
        }
    elif next_day:
        raise ValueError("next-day errors are for a panel of dates; for this fit, use fit.score")
    else:
        picture, _ = side_by_side(lambda task: task(fit), (fit_png, _compile_premium))
        files = {
            "quotes.csv": to_csv(_quote_rows(fit)),
            "moments.csv": to_csv(fit.moments),
            "fit.png": picture,
            "report.html": fit_page(fit, picture, index),
            "fit.json": to_json(fit),
        }
    write_together(paths := {Path(folder, name): data for name, data in files.items()})
    return [*paths]


def _compile_premium(fit: Fit) -> bytes:
    with suppress(ValueError):  # the page says why there is none
        fit.premium()
    return b""


def _quote_rows(fit: Fit) -> pd.DataFrame:
    """The chains' quotes; with no chain, the average vols in the same columns."""
    quotes, vols = fit.quotes.drop(columns="model_forward"), fit.average_vols
    if len(quotes):
        return quotes
    rows = vols.assign(
        underlying="VIX",
        kind="call",
        forward=vols["model_future"],
        bid_vol=vols["vol"],
        ask_vol=vols["vol"],
        used=vols["weight"] > 0,
        reason=np.where(vols["weight"] > 0, "", "no weight"),
    )
    return rows.reindex(columns=quotes.columns)
