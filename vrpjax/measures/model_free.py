"""The VIX from index options, or the VVIX from VIX options, at any horizon."""

import datetime
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..market.chain import Chain
from ..market.exchange import MINUTES_A_YEAR, ends_its_week, is_monthly_expiry, vix_expiries
from ..market.readers.stated import require_rate
from ..market.readers.table import flag
from ..market.reasons import count_reasons
from ..numerics.checks import as_floats, require_known
from ..numerics.domain import POSITIVE
from ..numerics.durations import in_units
from .distribution import ImpliedDistribution
from .quoted_law import QuotedTerm
from .strip import Method, NoStripError, Strip, StripPrices, strip

Expiries = Literal["standard", "all"]

_FARTHEST_EXTRAPOLATION = 7  # days
_LONGEST_WEEKLY_HORIZON = 60  # days
_SHORTEST_SKEW_TERM = 7  # days
_LARGEST_EDGE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class ModelFreeVix:
    """Variances are annualised decimals."""

    vix: float
    """In index points."""
    days: float
    terms: pd.DataFrame
    """The working for the expiries that `vix` is interpolated from, and the `weight` of each."""
    term_structure: pd.DataFrame
    """The same for every expiry, with the `forward_variance` since the one before."""
    monthly: pd.DataFrame
    """`days, vix, variance, forward_variance` at every 30 days that the expiries span."""
    _distribution: ImpliedDistribution | None = None

    def __repr__(self) -> str:
        return f"ModelFreeVix(vix={self.vix:.4f}, days={self.days:g})"


def model_free_vix(
    chain: Chain,
    days: float | datetime.timedelta | np.timedelta64 = 30,
    *,
    method: Method = "cboe",
    expiries: Expiries = "standard",
    rate: float | Sequence[float] | None = None,
) -> ModelFreeVix:
    """The index that a chain implies for a horizon of `days`, a number or a duration.

    Args:
        method: Cboe's, or that of Dew-Becker, Giglio, Le and Rodriguez (appendix A.2).
        expiries: those that Cboe's own indices use, where they span the horizon; or all.
        rate: continuously compounded; one for all expiries, or one for each live expiry in turn.
            By default the discounts are the chain's.
    """
    if not isinstance(chain, Chain):
        raise TypeError(f"model_free_vix needs a chain from read_chain, not {type(chain).__name__}")
    require_known([method], ("cboe", "dew-becker"), "there is no method")
    require_known([expiries], ("standard", "all"), "there is no choice of expiries")
    if (horizon := as_floats(in_units(days, "days", "days"), "days")).size != 1:
        raise ValueError(f"days must be one horizon, not {horizon.size}")
    days = float(horizon.item())
    POSITIVE.require(days, "days")
    strips, prices = _strips(chain, method, rate)
    if expiries == "standard":
        standard = _standard(strips, chain.underlying, days)
        strips = standard if _spans(standard[standard["reason"] == ""], days) else strips
    usable = strips[strips["reason"] == ""].drop(columns="reason")
    if usable.empty:
        raise ValueError(f"no expiry gives a variance: in the first, {strips['reason'].iloc[0]}")
    terms = _terms(usable.astype({"puts": int, "calls": int, "stale": int}), days)
    _doubt(terms, strips)
    total = usable["variance"] * usable["minutes"]
    forward = (total.diff() / usable["minutes"].diff()).fillna(usable["variance"])
    structure = usable.assign(vix=100 * np.sqrt(usable["variance"]), forward_variance=forward)
    variance = float(terms["weight"] @ (terms["variance"] * terms["minutes"])) / (1440 * days)
    if not variance > 0:
        raise ValueError(f"the expiries extrapolate to a negative variance at {days:g} days")
    shaping = _skew_terms(usable, chain.underlying, days) if expiries == "standard" else None
    laws = (
        [(weight, QuotedTerm(prices[n])) for n, weight in zip(x.index, x["weight"], strict=True)]
        for x in (terms, terms if shaping is None else shaping)
    )
    distribution = ImpliedDistribution(days, *laws)
    return ModelFreeVix(
        100 * variance**0.5,
        days,
        terms.reset_index(drop=True),
        structure.reset_index(drop=True),
        _monthly(usable),
        distribution,
    )


def distribution_of(index: ModelFreeVix) -> ImpliedDistribution:
    assert index._distribution is not None
    return index._distribution


def _skew_terms(usable: pd.DataFrame, underlying: str, days: float) -> pd.DataFrame | None:
    """Cboe's SKEW has no weekly options, which list fewer far strikes. None if it takes them."""
    monthly = _standard(usable, underlying, days=np.inf)
    monthly = monthly[monthly["minutes"] >= 1440 * _SHORTEST_SKEW_TERM]
    return _terms(monthly, days) if _spans(monthly, days) else None


def _strips(
    chain: Chain, method: Method, rate: float | Sequence[float] | None
) -> tuple[pd.DataFrame, dict[int, StripPrices]]:
    smiles = [rows for _, rows in chain.quotes[chain.quotes["maturity"] > 0].groupby("maturity")]
    if not smiles:
        raise ValueError(f"no quote is live: {count_reasons(chain.quotes)}")
    rates = [] if rate is None else [*np.atleast_1d(rate)]
    if len(rates) not in (0, 1, len(smiles)):
        raise ValueError(
            f"give one rate, or one for each of {len(smiles)} expiries, not {len(rates)}"
        )
    for given in rates:
        require_rate(given)
    rows, prices = [], {}
    for place, quotes in enumerate(smiles):
        maturity, discount = quotes["maturity"].iloc[0], quotes["discount"].fillna(1.0).iloc[0]
        interest = rates[place % len(rates)] if rates else np.log(1 / discount) / maturity
        minutes = round(maturity * MINUTES_A_YEAR, 6)
        row: dict[str, object] = {"expiry": quotes["expiry"].iloc[0], "minutes": minutes}
        try:
            working, prices[place] = strip(quotes, np.exp(-interest * maturity), method)
            found = working._asdict() | {"reason": ""}
        except NoStripError as lack:
            found = dict.fromkeys(Strip._fields, np.nan) | {"reason": str(lack)}
        rows.append(row | {"rate": interest} | found)
    return pd.DataFrame(rows), prices


def _standard(strips: pd.DataFrame, underlying: str, days: float) -> pd.DataFrame:
    """Monthly expiries, and for the short indices on the SPX, those that end a week too.

    Where morning and afternoon options share a date, the morning's are taken.
    """
    expiry = pd.to_datetime(strips["expiry"])
    if underlying == "VIX":
        is_standard = expiry == vix_expiries(expiry)
    else:
        is_standard = is_monthly_expiry(expiry)
        is_standard |= ends_its_week(expiry) & (days <= _LONGEST_WEEKLY_HORIZON)
    return strips[is_standard & ~expiry.duplicated()]


def _spans(strips: pd.DataFrame, days: float) -> bool:
    return strips["minutes"].min() <= 1440 * days <= strips["minutes"].max()


def _terms(strips: pd.DataFrame, days: float) -> pd.DataFrame:
    """The expiries on either side of the horizon, weighted for linear total variance."""
    minutes, horizon = strips["minutes"].to_numpy(), 1440 * days
    beyond = max(minutes[0] - horizon, horizon - minutes[-1]) / 1440
    if len(strips) == 1 and abs(beyond) < 1:
        return strips.assign(weight=horizon / minutes[0])
    if len(strips) == 1 or beyond > _FARTHEST_EXTRAPOLATION:
        span = " to ".join(dict.fromkeys(f"{m / 1440:.1f}" for m in minutes[[0, -1]]))
        raise ValueError(
            f"a horizon of {days:g} days needs an expiry on each side, and the usable ones are at "
            f"{span} days; choose a horizon with {flag('days')}"
        )
    if beyond > 0:
        warnings.warn(
            f"the index is extrapolated {beyond:.1f} days past its expiries", stacklevel=3
        )
    later = int(np.clip(np.searchsorted(minutes, horizon, "right"), 1, len(minutes) - 1))
    share = (horizon - minutes[later - 1]) / (minutes[later] - minutes[later - 1])
    return strips.iloc[[later - 1, later]].assign(weight=[1 - share, share])


def _monthly(strips: pd.DataFrame) -> pd.DataFrame:
    spanned = strips["minutes"].to_numpy() / 1440
    days = 30 * np.arange(np.ceil(spanned[0] / 30), spanned[-1] // 30 + 1)
    total = pd.Series(np.interp(days, spanned, strips["variance"] * spanned))
    forward = total.diff().fillna(total.where(days == 30)) / 30
    variance = total / days
    return pd.DataFrame(
        {
            "days": days,
            "vix": 100 * variance**0.5,
            "variance": variance,
            "forward_variance": forward,
        }
    )


def _doubt(terms: pd.DataFrame, strips: pd.DataFrame) -> None:
    nearer = strips[strips["minutes"].between(terms["minutes"].min(), terms["minutes"].max())]
    for minutes, reason in nearer.loc[nearer["reason"] != "", ["minutes", "reason"]].to_numpy():
        warnings.warn(
            f"the expiry at {minutes / 1440:.1f} days is passed over: {reason}", stacklevel=3
        )
    if stale := terms["stale"].sum():
        warnings.warn(
            f"{stale} stale quote(s) count in the index, as Cboe's rules have it", stacklevel=3
        )
    if (edge := terms["edge"].max()) > _LARGEST_EDGE:
        warnings.warn(
            f"the strikes stop where options are still worth {edge:.0%} of those at the money, so "
            "the index misses the tails and is too low",
            stacklevel=3,
        )
