"""A fit's table of option quotes, and what it says of each market."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ...market.examples import is_made_up
from ...market.reasons import list_reasons
from ...numerics.domain import POSITIVE
from .tables import DAY, TEXT, ByMaturity, Table, Twins, line, rms
from .weights import mid_vols

_WORTHLESS = 6.0  # deviations from the forward, where time value is about 1e-11 of it
_WHY_WORTHLESS = {
    True: "as for puts under its floor",
    False: "as where its tails are too thin or its paths too few",
}


class QuoteTable(Table):
    title: ClassVar = "quotes"
    columns: ClassVar = {
        "underlying": TEXT, "date": DAY, "expiry": DAY, "maturity": float, "strike": float,
        "kind": TEXT, "forward": float, "bid_vol": float, "ask_vol": float, "model_vol": float,
        "used": bool, "reason": TEXT, "model_forward": float,
    }  # fmt: skip
    domains: ClassVar = dict.fromkeys(("maturity", "strike", "forward"), POSITIVE)
    choices: ClassVar = {"kind": ("call", "put")}

    def names(self, rows: pd.DataFrame) -> list[str]:
        markets = rows.groupby("underlying", sort=False)
        return [f"{'made-up ' if is_made_up(own) else ''}{name} options" for name, own in markets]

    def vol_error(self, rows: pd.DataFrame) -> float | None:
        return rms(vol_errors(used)) if len(used := rows[rows["used"]]) else None

    def by_maturity(self, rows: pd.DataFrame) -> list[ByMaturity]:
        if not len(vix := rows[(rows["underlying"] == "VIX") & (rows["maturity"] > 0)]):
            return []
        forwards = vix.groupby("maturity")[["forward", "model_forward"]].first().dropna()
        columns = forwards.reset_index().to_numpy().T
        return [ByMaturity("VIX futures", "index points", "parity forward", *columns)]

    def describe(
        self, rows: pd.DataFrame, weights: Mapping[str, float], twins: Twins | None
    ) -> list[list[str]]:
        blocks, markets = [], market_errors(rows, weights)
        for name, counts in tally([(rows, twins)]).items():
            if not counts.used:
                blocks.append(counts.lines(name))
                continue
            market = markets.loc[name].to_dict()
            lines = [
                line(f"{name} options", f"weight {market['weight']:g}"),
                line("quotes used", f"{counts.share_used}, at {market['expiries']:.0f} expiries"),
                line("vol error", f"{100 * market['rms_error']:.2f} vol points RMS"),
            ]
            if not math.isnan(error := market["forward_error"]):
                weight = f", weight {weights['futures']:g}" if "futures" in weights else ""
                lines.append(line("forward error", f"{error:.3g} index points RMS{weight}"))
            if not math.isnan(inside := market["inside_spread"]):
                lines.append(line("inside spread", f"{inside:.0%}"))
            blocks.append(lines + counts.left_out_lines + worthless_notes([rows], name))
        return blocks


QUOTES = QuoteTable()


def vol_errors(quotes: pd.DataFrame) -> pd.Series:
    return quotes["model_vol"] - mid_vols(quotes)


def worthless_notes(days: Iterable[pd.DataFrame], underlying: str | None = None) -> list[str]:
    """Of fitted quotes whose price, being nil, cannot pull the fit towards them."""
    counts: Counter[str] = Counter()
    for quotes in days:
        reach = _WORTHLESS * quotes["model_vol"] * quotes["maturity"] ** 0.5
        is_beyond = np.abs(np.log(quotes["strike"] / quotes["forward"])) > reach
        counts.update(quotes["underlying"][quotes["used"] & is_beyond])
    return [
        f"The model gives no time value to {count:,} of the fitted {name} quotes, "
        f"{_WHY_WORTHLESS[name == 'VIX']}. They count in the error, but cannot steer the fit."
        for name, count in counts.items()
        if underlying in (None, name)
    ]


def market_errors(quotes: pd.DataFrame, weights: Mapping[str, float]) -> pd.DataFrame:
    rows = {}
    for name, used in quotes[quotes["used"]].groupby("underlying"):
        expiries = used.groupby("maturity")[["forward", "model_forward"]].first()
        inside = used["model_vol"].between(used["bid_vol"], used["ask_vol"]).mean()
        rows[name] = [
            weights.get(str(name), 1.0),
            len(used),
            len(expiries),
            rms(vol_errors(used)),
            inside if (used["ask_vol"] > used["bid_vol"]).any() else np.nan,
            rms(expiries["model_forward"] - expiries["forward"]) if name == "VIX" else np.nan,
        ]
    columns = ["weight", "quotes", "expiries", "rms_error", "inside_spread", "forward_error"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("underlying")


class Tally(NamedTuple):
    """What became of one underlying's quotes."""

    used: int
    left_out: Counter[str]
    is_whole: bool
    """Older files did not count the quotes in the money."""

    @property
    def share_used(self) -> str:
        read = self.used + self.left_out.total()
        return f"{self.used} of {read}" + ("" if self.is_whole else " on record")

    @property
    def left_out_lines(self) -> list[str]:
        return [line("left out", list_reasons(self.left_out))] if self.left_out else []

    def lines(self, underlying: str) -> list[str]:
        return [line(f"{underlying} quotes used", self.share_used), *self.left_out_lines]


def tally(days: Iterable[tuple[pd.DataFrame, Twins | None]]) -> dict[str, Tally]:
    """By underlying, every quote that was read on any of the days."""
    tallies: dict[str, Tally] = {}
    for quotes, twins in days:
        for name, rows in quotes.groupby("underlying"):
            so_far = tallies.get(name := str(name), Tally(0, Counter(), True))
            reasons = Counter(x or "with no reason given" for x in rows["reason"][~rows["used"]])
            tallies[name] = Tally(
                so_far.used + int(rows["used"].sum()),
                so_far.left_out + reasons + Counter((twins or {}).get(name)),
                so_far.is_whole and twins is not None,
            )
    return tallies
