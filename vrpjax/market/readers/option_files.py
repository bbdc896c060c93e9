"""Each layout of option quotes, read into the same columns.

Those are `strike` and `kind`, with `bid` and `ask` or else `bid_vol` and `ask_vol`, and whichever
of these the file states: `underlying`, `date`, `quoted_at`, `expiry`, `root`, `in_the_morning`,
`is_american`, `maturity`, `forward`, `discount`, `spot`, `rate`, `dividend` and `reason`.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import pandas as pd

from ...numerics.checks import warn
from ..exchange import ONE_ROOT_SINCE, is_monthly_expiry, true_expiries
from .cboe_files import read_cboe, read_datashop
from .dates import dates
from .downloads import read_barchart, read_cboe_json, read_yfinance
from .identity import kinds, names_and_flags
from .layout import Shape
from .numbers import numbers, positive_numbers
from .plain_tables import read_long, read_mirrored, read_wide
from .stated import Stated
from .table import Table
from .vol_files import read_vols

_LEAST_INDEX_STRIKE = 200


def read_quotes(table: Table, stated: Stated) -> pd.DataFrame:
    """The day that the user `stated` decides wherever the file could be of two."""
    readers: dict[Shape, Callable[[Table], pd.DataFrame]] = {
        "long": read_long,
        "wide": read_wide,
        "mirrored": read_mirrored,
        "vols": partial(read_vols, stated=stated.day),
        "datashop": partial(read_datashop, time=stated.time),
        "cboe": partial(read_cboe, stated=stated.day),
        "cboe_json": partial(read_cboe_json, stated=stated.day),
        "barchart": partial(read_barchart, stated=stated.day),
        "optionmetrics": _read_optionmetrics,
        "yfinance": read_yfinance,
    }
    quotes = readers[table.layout.shape](table)
    if "underlying" not in quotes and (named := _underlying_in_name(table)):
        # The white paper's files are named for the VIX, but hold options on the index.
        is_index = named == "VIX" and quotes["strike"].median() > _LEAST_INDEX_STRIKE
        quotes["underlying"] = "SPX" if is_index else named
    return quotes


def _underlying_in_name(table: Table) -> str | None:
    """The name of a sheet or an object decides before that of its file."""
    for part in re.split(", (?:sheet|object) ", PurePath(table.name).name)[::-1]:
        if len(named := {*re.findall("VIX|SPX", part.upper())}) == 1:
            return named.pop()
    return None


def _read_optionmetrics(table: Table) -> pd.DataFrame:
    strike = positive_numbers(table, "strike")
    if (strike % 250 == 0).mean() > 0.9:
        strike = strike / 1000
    else:
        warn(f"{table.name}: strikes are taken as divided by 1000 already")
    expiry, *date = dates(table, "expiry", *(["date"] if "date" in table else []))
    quotes = names_and_flags(table, None).assign(
        date=date[0] if date else expiry.mask(expiry.notna()),
        expiry=expiry,
        strike=strike,
        kind=kinds(table),
        bid=numbers(table, "bid"),
        ask=numbers(table, "ask"),
    )
    if "am_set_flag" in table:
        # It describes the index, not the contract, so says nothing once SPX and SPXW both trade.
        flagged = numbers(table, "am_set_flag").where(quotes["date"] < ONE_ROOT_SINCE)
        flagged = flagged.where(is_monthly_expiry(true_expiries(expiry)))
        quotes["in_the_morning"] = numbers(table, "am_settlement").fillna(flagged)
    return quotes
