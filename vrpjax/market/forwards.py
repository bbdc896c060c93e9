"""Each expiry's forward and discount, from what its file states and what its quotes imply."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.checks import warn
from .parity import Parity, fit_parity, near_the_money, pairs_of, reach
from .readers.table import flag

_LEAST_YEARS_FOR_A_RATE = 14 / 365
_EUROPEAN = ("SPX", "XSP", "NDX", "RUT", "VIX")
_MOST_BROKEN_PAIRS = 0.3  # as a share
_FEWEST_BROKEN_PAIRS = 10


class Forwards(NamedTuple):
    forward: pd.Series
    discount: pd.Series
    stale: np.ndarray
    """The index of each quote that breaks parity."""


def find_forwards(quotes: pd.DataFrame, sound: pd.DataFrame) -> Forwards:
    """`sound` is those of the quotes that are a market, with 0 for no bid."""
    smile, stated = quotes["smile"].to_numpy(), stated_terms(quotes)
    is_american = sound["is_american"]
    european = pairs_of(sound[~is_american] if is_american.any() else sound)
    parity = _parity(quotes.assign(discount=stated["discount"]), european)
    _doubt_parity(len(parity.stale), len(european), quotes)
    discount = stated["discount"].fillna(pd.Series(parity.discount[smile], quotes.index))
    implied = pd.Series(parity.forward[smile], quotes.index)
    if is_american.any():
        discounts = discount.groupby(smile).first().fillna(1.0)
        implied = implied.fillna(
            quotes["smile"].map(near_the_money(pairs_of(sound[is_american]), discounts))
        )
    forward = _checked(stated["forward"], implied, quotes, european, discount)
    forward = forward.fillna(implied).fillna(stated["carried_spot"])

    if (discount.isna() & (forward > 0) & (quotes["maturity"] > _LEAST_YEARS_FOR_A_RATE)).any():
        warn(
            "the quotes do not show the interest rate, so it is taken as 0; "
            f"give it with {flag('rate')}"
        )
    # A VIX expiry with no forward keeps its discount, since a future may yet give it one.
    awaits_a_future = (quotes["underlying"] == "VIX") & (quotes["maturity"] > 0)
    discount = discount.fillna(1.0).where(forward > 0, discount.where(awaits_a_future))
    return Forwards(forward, discount, parity.stale)


def stated_terms(quotes: pd.DataFrame) -> pd.DataFrame:
    """What the file itself says of each expiry. The VIX cannot be held, so has no carried spot."""
    given = quotes.reindex(columns=["forward", "discount", "spot", "rate", "dividend"])
    given = given.groupby(quotes["smile"]).transform("median")
    discount = given["discount"].where(given["discount"] > 0)
    discount = discount.fillna(np.exp(-given["rate"] * quotes["maturity"]))  # pyright: ignore
    carried = given["spot"] * np.exp(-given["dividend"].fillna(0) * quotes["maturity"]) / discount
    return pd.DataFrame(
        {
            "forward": given["forward"].where(given["forward"] > 0),
            "discount": discount,
            "carried_spot": carried.where(quotes["underlying"] != "VIX"),
        }
    )


def _checked(
    stated: pd.Series,
    implied: pd.Series,
    quotes: pd.DataFrame,
    european: pd.DataFrame,
    discount: pd.Series,
) -> pd.Series:
    """The file's forwards, less those that quotes which are bound by parity contradict."""
    if stated.isna().all():
        return stated
    smile = quotes["smile"]
    is_off = abs(stated - implied) > smile.map(reach(european)) / discount.fillna(1.0)
    is_european = quotes["underlying"].isin(_EUROPEAN)
    for rows, outcome in (
        (is_off & is_european, "parity's is used"),
        (is_off & ~is_european, "the file's is used, since the options may be American"),
    ):
        if rows.any():
            warn(
                "the file's forward and put-call parity disagree by more than the spreads at "
                f"{smile[rows].nunique()} expiry(s), first {stated[rows].iloc[0]:g} against "
                f"{implied[rows].iloc[0]:g}; {outcome}"
            )
    return stated.mask(is_off & is_european)


def _doubt_parity(broken: int, pairs: int, quotes: pd.DataFrame) -> None:
    if broken > max(_FEWEST_BROKEN_PAIRS, _MOST_BROKEN_PAIRS * pairs):
        causes = "The prices may be of different times"
        if not quotes["underlying"].isin(_EUROPEAN).all():
            causes += ", or the options American"
        warn(
            f"at {broken} of {pairs} strikes the call and put break parity, so the forwards "
            f"and rates are doubtful. {causes}"
        )


def _parity(quotes: pd.DataFrame, pairs: pd.DataFrame) -> Parity:
    """An expiry that does not show its discount takes the median rate of its chain's others."""
    smiles = quotes[["smile", "chain", "maturity", "discount"]].groupby("smile").first()
    smiles = smiles.reindex(range(smiles.index.max() + 1))
    maturity = smiles["maturity"].to_numpy()
    parity = fit_parity(pairs, maturity, smiles["discount"].to_numpy())
    rates = rates_shown(pd.Series(parity.discount), smiles["maturity"])
    usual = rates.groupby(smiles["chain"]).transform("median")
    known = pd.Series(parity.discount).fillna(pd.Series(np.exp(-usual * maturity))).to_numpy()
    is_borrowed = np.isnan(parity.discount) & (known > 0) & (parity.forward > 0)
    return fit_parity(pairs, maturity, known) if is_borrowed.any() else parity


def rates_shown(discount: pd.Series, maturity: pd.Series) -> pd.Series:
    """NaN for an expiry that is too near to show one."""
    return -discount.transform(np.log) / maturity.where(maturity > _LEAST_YEARS_FOR_A_RATE)
