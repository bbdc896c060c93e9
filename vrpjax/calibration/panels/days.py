"""A panel as users give it, and sorted into each date's targets."""

import datetime
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd

from ...market.chain import Chain
from ...numerics.checks import warn
from ..fitting import Day, Job
from ..kinds import gather, kind_of
from ..targets.base import only_date

Days = Mapping[datetime.date, Day]


@dataclass(frozen=True, eq=False)
class Panel:
    """Many days' option chains, and any other dated quotes, as one target for `calibrate`.

    The first date gets the full search, and the other dates start from its fit or from that of the
    date before. A date that cannot be fitted is named in the result's `failures`, and the run goes
    on. Dates share their compiled code.

    Args:
        quotes: the chains, as from `read_chains`, each with its date. VIX futures from
            `read_futures` and `VarianceSwaps` with a `date` may be among them. Moments may not.
        shared: whether all dates have the same parameters, each date with a state of its own. By
            default each date has its own parameters too.
        states: state variables that are known and are not to be fitted, in the model's units. It is
            indexed by date, with a column for each such variable. A date that it lacks fails.
        checkpoints: a folder in which each finished date is saved. Repeating the call resumes from
            there, and is refused if the quotes or the options have changed.
        scheduler: the address of a Dask scheduler, to fit the dates on its cluster. This needs
            `pip install "vrpjax[cluster]"`.

    Example:
        The made-up quotes, and the same quotes three days later with vols one point higher:

        >>> import pandas as pd
        >>> columns = ["date", "expiry", "strike", "kind", "forward", "bid_vol", "ask_vol"]
        >>> first = vj.example_chain("SPX").quotes[columns].assign(underlying="SPX")
        >>> later = first.assign(date=first["date"] + pd.Timedelta(days=3))
        >>> later[["bid_vol", "ask_vol"]] += 0.01
        >>> fits = vj.calibrate(vj.Heston(), vj.Panel(vj.read_chains(first, later)))
        >>> for date, fit in fits.fits.items():
        ...     print(date, f"{fit.state.variance:.3f}")
        2024-03-01 0.025
        2024-03-04 0.028
    """

    quotes: Iterable[object]
    _: KW_ONLY
    shared: bool = False
    states: pd.DataFrame | None = None
    checkpoints: str | os.PathLike[str] | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.quotes, Chain):
            raise TypeError("a Panel takes a list of chains, as from read_chains, not one Chain")
        object.__setattr__(self, "quotes", tuple(self.quotes))


def days_of(job: Job, panel: Panel) -> tuple[Days, dict[datetime.date, str]]:
    """With the dates that are refused, and why."""
    if isinstance(job.quote_options.weights, np.ndarray):
        raise ValueError("a panel's own weights must be a function of each chain's table of quotes")
    by_date: dict[datetime.date, list[object]] = defaultdict(list)
    on_every_date = []
    for item in panel.quotes:
        if not (kind := kind_of(item)).is_dated:
            raise TypeError(f"a panel holds each date's quotes, not a {type(item).__name__}")
        if kind.spans_dates:
            on_every_date.append(item)
        elif date := only_date(kind.dates_of(item)):
            by_date[date].append(item)
        else:
            raise ValueError("a panel needs chains, and any other quotes, each with its date")
    if not (chains := [item for item in panel.quotes if isinstance(item, Chain)]):
        raise ValueError("a panel needs chains, each with its date")
    _require_one_whole_date(chains)

    days, refused = {}, {}
    for date, items in sorted(by_date.items()):
        own = [item for item in items if isinstance(item, Chain)]
        try:
            if not own:
                raise ValueError("it has no chain")
            targets = gather([*items, *on_every_date], job.model, job.quote_options)
            days[date] = Day(targets, _known(panel.states, date))
        except ValueError as error:
            read = sum(len(chain.quotes) for chain in own)
            refused[date] = f"{error}. None of its {read} quotes is used"
    if days:
        job._replace(day=next(iter(days.values()))).space()  # a bad name is no fault of a date
    return days, refused


def _require_one_whole_date(chains: Sequence[Chain]) -> None:
    by_date = defaultdict(set)
    for chain in chains:
        by_date[chain.date].add(chain.underlying)
    underlyings = {chain.underlying for chain in chains}
    whole = [date for date, day in by_date.items() if day == underlyings]
    if not whole:
        first = {chain.underlying: chain.date for chain in chains[::-1]}
        listed = ", ".join(f"{name} starts on {date}" for name, date in sorted(first.items()))
        raise ValueError(f"no date has quotes on every underlying: {listed}")
    if partial := sorted(by_date.keys() - whole):
        message = f"{len(partial)} date(s) have only one of the markets, from {partial[0]}"
        warn(message)


def _known(states: pd.DataFrame | None, date: datetime.date) -> dict[str, float]:
    if states is None:
        return {}
    row = states.set_axis(pd.DatetimeIndex(states.index)).reindex([pd.Timestamp(date)]).iloc[0]
    if row.isna().any():
        raise ValueError(f"its {row.index[row.isna()][0]} is not given")
    return {str(name): float(value) for name, value in row.items()}
