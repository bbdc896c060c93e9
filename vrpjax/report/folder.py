"""The folder that a calibration or an estimate leaves behind."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..calibration.fit import Fit
from ..calibration.panels.panel_fit import PanelFit
from ..calibration.results.storage import FIT_FILE, to_json
from ..core.files import write_together
from ..numerics.checks import warn
from ..numerics.cores import side_by_side
from .text import to_csv

if TYPE_CHECKING:
    from ..estimation.dynamics.result import DynamicsEstimate

_OPTIONAL = ("misses.csv", "sensitivities.csv", "profile.csv", "profile.png")


def write_report(
    fit: Fit | PanelFit | DynamicsEstimate,
    folder: str | os.PathLike[str],
    *,
    index: pd.Series | None = None,
    next_day: bool = False,
    profile: pd.DataFrame | None = None,
) -> list[Path]:
    """Write a result's page, `report.html`, and the tables and pictures behind it, to a folder.

    The page is one file that needs no network. It leads with how good the fit is, the smiles and
    the premium, and shows vols in vol points. The files are moved into place together, so a run
    that fails leaves the earlier ones whole.

    Beside the page, a `Fit` has `quotes.csv`, `moments.csv`, `fit.png` and `fit.json`; with moments
    also `sensitivities.csv`, and with their errors `misses.csv`. A `PanelFit` has `quotes.csv` and
    `history.csv`. In those files vols and variances are decimals, and maturities are in years. A
    `DynamicsEstimate` has `premium.csv`, `premium_parts.csv` and `forecasts.csv`, in percent
    squared a year, and `parameters.csv`, `states.csv`, `by_series.csv`, `premium.png` and
    `estimate.json`.

    Args:
        fit: the result of `calibrate` or of `estimate_dynamics`.
        folder: where to write. It is made if need be, and files of the same names are replaced.
        index: for a fit or a panel, the index's prices by date. The premium is then the swap rate
            less a HAR forecast, which serves where option prices do not identify it.
        next_day: for a panel, whether the page and `history.csv` also show how each date's fit does
            on the next date's quotes.
        profile: a table from this fit's `profile`, to draw on the page and to write as
            `profile.csv` and `profile.png`.

    Returns:
        The paths of the files that were written.

    Example:
        >>> fit = vj.calibrate(vj.Heston(), vj.example_chain("SPX"))
        >>> print(*(path.name for path in vj.write_report(fit, "report")))
        quotes.csv moments.csv fit.png report.html fit.json
    """
    if profile is not None:
        _require_profile_of(fit, profile)
    if isinstance(fit, PanelFit):
        files = _panel_files(fit, index, next_day)
    elif isinstance(fit, Fit):
        if next_day:
            raise ValueError(
                "next-day errors are for a panel of dates; for this fit, use fit.score"
            )
        files = _fit_files(fit, index, profile)
    else:
        from .dynamics import DynamicsEstimate, dynamics_files  # a calibration need not load these

        if not isinstance(fit, DynamicsEstimate):
            raise TypeError(
                f"fit must be a Fit, PanelFit or DynamicsEstimate, not a {type(fit).__name__}"
            )
        if index is not None or next_day:
            raise ValueError("index and next_day are for fits to quotes, and this is an estimate")
        files = dynamics_files(fit)
    write_together(paths := {Path(folder, name): data for name, data in files.items()})
    if stale := [x for x in _OPTIONAL if x not in files and Path(folder, x).exists()]:
        warn(f"left in {folder} from before, and not of this fit: {', '.join(stale)}")
    return [*paths]


def _fit_files(fit: Fit, index: pd.Series | None, profile: pd.DataFrame | None) -> dict[str, bytes]:
    from .fit_picture import FitPicture  # these load Matplotlib
    from .pages import fit_page
    from .profile_picture import profile_picture

    picture, _ = side_by_side(lambda task: task(fit), (FitPicture.of, _compile_premium))
    assert picture is not None
    extras, of_profile = _inference_files(fit), []
    if profile is not None:
        extras["profile.csv"] = to_csv(profile.reset_index())
        extras["profile.png"], of_profile = profile_picture(fit, profile)
    return {
        "quotes.csv": to_csv(_quote_rows(fit)),
        "moments.csv": to_csv(fit.moments),
        "fit.png": picture.png,
        "report.html": fit_page(fit, picture, index, of_profile),
        FIT_FILE: to_json(fit),
        **extras,
    }


def _panel_files(panel: PanelFit, index: pd.Series | None, next_day: bool) -> dict[str, bytes]:
    from .panel_page import panel_page  # loads Matplotlib

    history = panel.history(index=index)
    scores = panel.next_day_errors() if next_day else None
    if scores is not None:
        by_date = scores[["state_refitted_error", "frozen_error"]].unstack()
        history = history.join(by_date.set_axis([*map("_".join, by_date.columns)], axis=1))
    return {
        "quotes.csv": to_csv(pd.concat(map(_quote_rows, panel.fits.values()))),
        "history.csv": to_csv(history.reset_index()),
        "report.html": panel_page(panel, history, scores),
    }


def _require_profile_of(fit: object, profile: pd.DataFrame) -> None:
    names = [*fit.model._parameters, *fit.model._states] if isinstance(fit, Fit) else []
    is_table = isinstance(profile, pd.DataFrame) and {"loss", "converged"} <= {*profile.columns}
    if not is_table or profile.index.name not in names:
        raise ValueError("profile must be the table that this fit's own profile() returned")


def _inference_files(fit: Fit) -> dict[str, bytes]:
    if (found := fit.inference) is None:
        return {}
    files = {"sensitivities.csv": to_csv(found.sensitivities.T.reset_index())}
    if not found.covariance.empty:
        files["misses.csv"] = to_csv(found.misses.reset_index())
    return files


def _compile_premium(fit: Fit) -> None:
    with suppress(ValueError):  # the page says why there is none
        fit.premium()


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
