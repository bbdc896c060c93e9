"""The folder that a calibration leaves behind."""

from pathlib import Path

from ..estimation.files import write_together
from ..estimation.fit import Fit, to_json
from .smiles import smiles_png


def write_folder(fit: Fit, folder: Path) -> list[Path]:
    """Write all the results or none of them."""
    contents = {
        folder / "quotes.csv": _quotes_csv(fit),
        folder / "smiles.png": smiles_png(fit),
        folder / "fit.json": to_json(fit),
    }
    write_together(contents)
    return list(contents)


def _quotes_csv(fit: Fit) -> bytes:
    quotes = fit.quotes.drop(columns="model_forward")
    quotes["used"] = quotes["used"].map({True: "true", False: "false"})
    # The underlying is the user's text, which a spreadsheet must not take for a formula.
    quotes["underlying"] = quotes["underlying"].str.replace(r"^(?=[=+\-@\t\r])", "'", regex=True)
    return quotes.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%d").encode()
