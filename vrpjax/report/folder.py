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
from ..numerics.checks import warn
from ..numerics.cores import side_by_side
from .text import to_csv

_OPTIONAL = ("misses.csv", "sensitivities.csv", "profile.csv", "profile.png")


def write_report(
    fit: Fit | PanelFit | DynamicsEstimate,
    folder: str | os.PathLike[str],
    *,
    index: pd.Series | None = None,
    next_day: bool = False,
    profile: pd.DataFrame | None = None,
) -> list[Path]:
    """Write `report.html` and the tables behind it: all of them or none, so that none is stale.

    Args:
        index: the index's prices, to measure the premium against a forecast, as in `Fit.premium`
            and `PanelFit.history`.
        next_day: for a panel, whether the page and the history show `next_day_errors` too.
        profile: a table from `Fit.profile`, to write and draw beside that fit.
    """
    from .dynamics import dynamics_files  # these load matplotlib
    from .fit_picture import fit_png
    from .inference import profile_parts
    from .pages import fit_page, panel_page
    from .profile_picture import profile_png

    if profile is not None:
        _require_profile_of(fit, profile)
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
        extras, of_profile = _inference_files(fit), []
        if profile is not None:
            extras["profile.csv"] = to_csv(profile.reset_index())
            extras["profile.png"] = profile_png(fit, profile)
            of_profile = profile_parts(profile, extras["profile.png"])
        files = {
            "quotes.csv": to_csv(_quote_rows(fit)),
            "moments.csv": to_csv(fit.moments),
            "fit.png": picture,
            "report.html": fit_page(fit, picture, index, of_profile),
            "fit.json": to_json(fit),
            **extras,
        }
    write_together(paths := {Path(folder, name): data for name, data in files.items()})
    if stale := [x for x in _OPTIONAL if x not in files and Path(folder, x).exists()]:
        warn(f"left in {folder} from before, and not of this fit: {', '.join(stale)}")
    return [*paths]


def _require_profile_of(fit: Fit | PanelFit | DynamicsEstimate, profile: pd.DataFrame) -> None:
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
