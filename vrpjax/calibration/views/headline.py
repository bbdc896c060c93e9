"""How good a fit is, in a few figures and warnings. Nothing here prices anything."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ...core.model import Model
from ...core.units import POINTS
from ..results.inference_text import inference_caveats
from ..results.record import FitRecord
from ..results.summary import remarks_on_numbers, success_of
from ..targets.moment_tables import moment_misses
from ..targets.quote_table import worthless_notes
from ..targets.tables import rms


class Headline(NamedTuple):
    """The two read as one phrase."""

    value: str
    label: str


def verdict(fit: FitRecord) -> str:
    return f"Did not converge: {fit.failure}." if fit.failure else success_of(fit)


def flagged(title: str, converged: bool) -> str:
    """A figure's title, since a figure may be seen without the text around it."""
    return title if converged else f"{title} (did not converge)"


def headlines(fit: FitRecord) -> list[Headline]:
    figures = market_headlines(fit.markets)
    for table, rows in fit._filled_tables():
        if table.title != "quotes" and (error := table.vol_error(rows)) is not None:
            label = f"vol points RMS error on {' and '.join(table.names(rows))}"
            figures.append(Headline(f"{POINTS * error:.2f}", label))
    if len(futures := fit.futures[fit.futures["used"]]):
        error = rms(futures["model_price"] - futures["price"])
        label = f"index points RMS error on {len(futures)} VIX futures"
        figures.append(Headline(f"{error:.2f}", label))
    if len(moments := fit.moments[fit.moments["weight"] > 0]):
        count = "1 fitted moment" if len(moments) == 1 else f"{len(moments)} fitted moments"
        label = f"RMS miss on {count}, each over its scale"
        figures.append(Headline(f"{rms(moment_misses(moments)):.1%}", label))
    if fit.inference and not math.isnan(chance := fit.inference.p_value):
        value = "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"
        figures.append(Headline(value, "in the J-test"))
    return figures


def market_headlines(markets: pd.DataFrame) -> list[Headline]:
    """From a table like `Fit.markets`."""
    figures = []
    for name, market in markets.iterrows():
        label = f"vol points RMS error on {market['quotes']:,.0f} {name} quotes"
        figures.append(Headline(f"{POINTS * market['rms_error']:.2f}", label))
        if not math.isnan(inside := market["inside_spread"]):
            figures.append(Headline(f"{inside:.0%}", f"of {name} vols inside the bid-ask spread"))
    return figures


def in_a_sentence(figures: Sequence[Headline]) -> str:
    return "; ".join(map(" ".join, figures)) + "." if figures else ""


def cautions(fit: FitRecord) -> list[str]:
    lines = [f"{name} is on its {side} bound." for name, side in fit.on_bounds.items()]
    lines += worthless_notes([fit.quotes])
    return [*lines, *unidentified_caution(fit), *inference_caveats(fit)]


def unidentified_caution(fit: FitRecord) -> list[str]:
    if not (count := len(fit.unidentified)):
        return []
    data = "quotes" if fit._has_quotes else "moments"
    combinations = "1 combination" if count == 1 else f"{count} combinations"
    return [
        f"The {data} leave {combinations} of the parameters unidentified: other values would fit "
        "about as well."
    ]


def meanings(model: Model) -> dict[str, str]:
    return {name: x.doc for name, x in {**model._declared, **model._states}.items()}


def numbers_table(fit: FitRecord, *, with_state: bool = True) -> pd.DataFrame:
    """By name: each parameter's and state variable's value, standard error and meaning."""
    values = fit.model._parameters | (fit.state.as_dict() if with_state else {})
    remarks, docs = remarks_on_numbers(fit), meanings(fit.model)
    rows = {name: [float(x), remarks.get(name, ""), docs[name]] for name, x in values.items()}
    columns = ["value", "standard error", "meaning"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("name")


def markets_table(markets: pd.DataFrame) -> pd.DataFrame:
    """A table like `Fit.markets`, with the units in its headings."""
    columns = {
        "RMS error (vol points)": POINTS * markets["rms_error"],
        "inside the spread (%)": 100 * markets["inside_spread"],
        "forwards' RMS error (index points)": markets["forward_error"],
    }
    table = pd.DataFrame(columns | {x: markets[x] for x in ("quotes", "expiries", "weight")})
    return table.dropna(axis=1, how="all")


def pooled(markets: pd.DataFrame) -> pd.DataFrame:
    """By underlying, over all the quotes of a panel's dates."""
    weights = markets["quotes"]

    def mean(values: pd.Series) -> pd.Series:
        total = (weights * values).groupby("underlying").sum(min_count=1)
        return total / weights.where(values.notna()).groupby("underlying").sum()

    return pd.DataFrame(
        {
            "quotes": weights.groupby("underlying").sum(),
            "rms_error": mean(markets["rms_error"] ** 2) ** 0.5,
            "inside_spread": mean(markets["inside_spread"]),
        }
    )
