"""The VIX from index options, or the VVIX from VIX options, at any horizon."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..display.notebook import card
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Expiries = Literal["standard", "all"]

_FARTHEST_EXTRAPOLATION = 7  # days
_LONGEST_WEEKLY_HORIZON = 60  # days
_SHORTEST_SKEW_TERM = 7  # days
_LARGEST_EDGE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class ModelFreeVix:
    """A volatility index computed from option quotes, with its working and its term structure.

    `model_free_vix` returns it. Every variance in its tables is an annualised decimal.

    Attributes:
        vix: the index, in points. From VIX options it is the VVIX.
        days: its horizon, in calendar days.
        terms: a DataFrame with a row for each expiry that the index is interpolated from, usually
            two. Its columns are:

            - `expiry`, the `minutes` until it, and the continuously compounded `rate`, a decimal.
            - `forward`, and `central_strike`, the highest strike at or under it. The method
              "dew-becker" has no central strike.
            - `puts` and `calls`: how many are in the strip, apart from the central strike; and its
              `lowest_strike` and `highest_strike`.
            - `edge`: the price of the dearer of the two outermost options, as a share of the
              dearest in the strip. A large one means that the tails are missing.
            - `stale`: how many of the strip's quotes are marked as stale.
            - `variance`: the model-free variance from now to the expiry.
            - `weight`: the expiry's weight in the interpolation of total variance.

        term_structure: a DataFrame with a row for each usable expiry of the kind that `expiries`
            chose. It has the columns of `terms` but for `weight`, and also `vix`, in points, and
            `forward_variance` since the expiry before, or since now for the first. Forward
            variances are left as they are quoted, and can be negative.
        monthly: a DataFrame interpolated to each multiple of 30 days that those expiries span. Its
            columns are `days`, `vix` in points, `variance`, and the `forward_variance` of the 30
            days that end there, which is NaN in a first row beyond 30 days.

    Example:
        >>> index = vj.model_free_vix(vj.example_chain("SPX"))
        >>> index.terms.set_index("expiry")[["puts", "calls", "variance", "weight"]].round(3)
                    puts  calls  variance  weight
        expiry
        2024-03-28    45     22     0.028   0.625
        2024-04-05    48     27     0.028   0.375
        >>> index.monthly.head(3).round({"vix": 1, "variance": 3, "forward_variance": 3})
           days   vix  variance  forward_variance
        0  30.0  16.7     0.028             0.028
        1  60.0  17.4     0.030             0.033
        2  90.0  17.7     0.031             0.033
    """

    vix: float
    days: float
    terms: pd.DataFrame
    term_structure: pd.DataFrame
    monthly: pd.DataFrame
    _distribution: ImpliedDistribution | None = None

    def plot(self) -> Figure:
        """Draw the index at each expiry, in points, and the forward variances between expiries.

        Returns:
            A Matplotlib figure. It shows itself in a notebook; elsewhere, call its `show()` or
            `savefig(path)`.
        """
        from .pictures import term_structure_picture  # loads Matplotlib

        return term_structure_picture(self.term_structure, self.vix, self.days)

    def __repr__(self) -> str:
        return f"ModelFreeVix(vix={self.vix:.4f}, days={self.days:g})"

    def _repr_html_(self) -> str:
        terms = self.terms
        working = {
            "days": (terms["minutes"] / 1440).map("{:.1f}".format),
            "vol points": (100 * terms["variance"] ** 0.5).map("{:.2f}".format),
            "weight": terms["weight"].map("{:.3f}".format),
            "forward": terms["forward"].map("{:.2f}".format),
            "puts": terms["puts"],
            "calls": terms["calls"],
            "lowest strike": terms["lowest_strike"].map("{:g}".format),
            "highest strike": terms["highest_strike"].map("{:g}".format),
        }
        expiries = pd.to_datetime(terms["expiry"]).dt.strftime("%Y-%m-%d").fillna("")
        return card(
            f"Model-free volatility index: {self.vix:.2f} points at {self.days:g} days",
            "Its total variance is a weighted sum of those of these expiries.",
            pd.DataFrame(working).set_axis([*expiries]).rename_axis(columns="expiry"),
        )


def model_free_vix(
    chain: Chain,
    days: float | datetime.timedelta | np.timedelta64 = 30,
    *,
    method: Method = "cboe",
    expiries: Expiries = "standard",
    rate: float | Sequence[float] | None = None,
) -> ModelFreeVix:
    """The VIX that a chain of index options implies, at any horizon; or the VVIX, from VIX options.

    Each expiry's variance is the value of a strip of out-of-the-money options at their mid prices,
    weighted by one over the squared strike. Total variance is then interpolated linearly between
    the expiries on either side of the horizon.

    There is a warning if the horizon lies outside the expiries, which it may by up to 7 days; if
    stale quotes are in the strip; or if the strikes stop short of the tails, which makes the index
    too low.

    Args:
        chain: the quotes, from `read_chain`.
        days: the horizon, in calendar days or as a duration.
        method: "cboe" follows Cboe's white paper, and ends a strip at two zero bids in a row.
            "dew-becker" skips zero bids and goes on, and has no central strike.
        expiries: "standard" takes those of Cboe's own indices: the monthly ones and, for index
            options at horizons up to 60 days, those that end a week. If these do not span the
            horizon, or with "all", every expiry is taken.
        rate: the continuously compounded interest rate, as a decimal: one for all expiries, or one
            for each unexpired one in turn. By default it comes from the chain's discounts.

    Returns:
        A `ModelFreeVix`, with the index in points as `vix`, and tables of the working and the term
        structure.

    Raises:
        ValueError: if no expiry has enough options with bids, or the expiries are too far from the
            horizon.

    References:
        Cboe's white paper on the VIX. Dew-Becker, Giglio, Le and Rodriguez (2017), appendix A.2.

    Example:
        >>> chain = vj.example_chain("SPX")
        >>> print(f"{vj.model_free_vix(chain).vix:.2f} {vj.model_free_vix(chain, days=90).vix:.2f}")
        16.71 17.68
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
