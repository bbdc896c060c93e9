"""Made-up data that ship with the package, so that it can be tried with no files."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ..numerics.checks import require_known
from .chain import Chain
from .chain_files import read_chain

_FOLDER = Path(__file__).with_name("made_up")  # written by examples/made_up*.py
_QUOTES = {"VIX": "vix_quotes.csv", "SPX": "spx_quotes.csv"}
_DATE = pd.Timestamp("2024-03-01")


def example_chain(underlying: Literal["VIX", "SPX"] = "VIX") -> Chain:
    """A made-up option chain, dated 2024-03-01, to try things on. It is not market data.

    The VIX chain has six monthly expiries, futures in contango and a steep call skew. None of our
    models made it, so none fits it exactly; but it is smoother than a market, and easier to fit.

    The SPX chain has four expiries and a spot of 5,000. Heston's model made it, with `kappa=3`,
    `theta=0.05`, `sigma=0.8`, `rho=-0.7` and a variance of 0.025, and a fit recovers these. The two
    chains were made separately, so no model need fit both. A fit to either says "made-up" in the
    title of its summary, its picture and its report.

    Args:
        underlying: "VIX" or "SPX".

    Returns:
        The cleaned quotes, as `read_chain` would return them from a file.

    Example:
        >>> chain = vj.example_chain()
        >>> print(chain.underlying, chain.date, chain.quotes["expiry"].nunique())
        VIX 2024-03-01 6
    """
    return read_chain(example_quotes_file(underlying))


def example_history() -> pd.DataFrame:
    """Ten years of made-up daily prices of an index and of its variance. They are not market data.

    They are one path of Heston's model with `kappa=2`, `theta=0.05`, `sigma=0.4`, `rho=-0.7`,
    `return_premium=2` and `variance_premium=2`. Each quoted vol has a random error of 1% of itself.

    Returns:
        A row for each trading day. The columns are `index`, the close; `realized_variance`, from
        half-hourly returns, as an annualised decimal; `vix`, in points; `1m`, `3m`, `6m` and `12m`,
        variance swap rates in vol points; and `true_premium`, the model's variance risk premium
        over 30 days, as an annualised decimal, which an estimate should recover.

    Example:
        >>> history = vj.example_history()
        >>> [*history.columns]
        ['index', 'realized_variance', 'vix', '1m', '3m', '6m', '12m', 'true_premium']
    """
    return pd.read_csv(_FOLDER / "history.csv", index_col="date", parse_dates=True)


def is_made_up(quotes: pd.DataFrame) -> bool:
    """Whether one underlying's quotes are an example's, even after a trip through a file."""
    underlying = quotes["underlying"].iloc[0]
    if underlying not in _QUOTES or (quotes["date"] != _DATE).any():
        return False
    theirs = quotes.set_index(["expiry", "strike", "kind"])["ask_vol"].dropna()
    ours = _ask_vols(underlying).reindex(theirs.index)
    return len(theirs) > 0 and np.allclose(theirs, ours, rtol=1e-6, atol=0)


@cache
def _ask_vols(underlying: Literal["VIX", "SPX"]) -> pd.Series:
    return example_chain(underlying).quotes.set_index(["expiry", "strike", "kind"])["ask_vol"]


def example_quotes_file(underlying: str) -> Path:
    require_known([name := str(underlying).upper()], _QUOTES, "there is no example chain for")
    return _FOLDER / _QUOTES[name]
