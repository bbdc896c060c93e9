"""The folder that a calibration leaves behind."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..estimation.files import write_together
from ..estimation.fit import Fit
from ..estimation.storage import to_json
from .fit_picture import fit_png
from .text import to_csv


def write_folder(fit: Fit, folder: Path) -> list[Path]:
    """Write all the results or none of them. Each is always written, so none can be stale."""
    contents = {
        folder / "quotes.csv": to_csv(_quote_rows(fit)),
        folder / "moments.csv": to_csv(fit.moments),
        folder / "fit.png": fit_png(fit),
        folder / "fit.json": to_json(fit),
    }
    write_together(contents)
    return list(contents)


def _quote_rows(fit: Fit) -> pd.DataFrame:
    """The chain's quotes; with no chain, the average vols in the same columns."""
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
