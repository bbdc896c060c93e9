"""What tickers and option symbols, such as SPXW230818C04400000, say about a contract."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from .distinct import by_distinct

_ROOT, _KIND, _STRIKE = r"(?P<root>[A-Z]+\d?)", r"(?P<kind>[CP])", r"(?P<strike>\d+(?:\.\d+)?)"
_DAY = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)"
_LETTERED = rf"(?P<year>\d\d)(?P<day>[0-3]\d)(?P<letter>[A-X]){_STRIKE}(?P<exchange>-\w+)?"
_FORMS = (
    # OCC's and Polygon's O:SPX230421C04000000, and OptionMetrics' SPX 230421C4000000
    rf"(?:[.^]|O:)?{_ROOT} *{_DAY}{_KIND}(?P<thousandths>\d{{8}})",
    rf"{_ROOT} +{_DAY}{_KIND}(?P<thousandths>\d{{5,}})",
    # Brokers' .SPX230421C4000
    rf"(?:[.^]|O:)?{_ROOT} *{_DAY}{_KIND}{_STRIKE}",
    # Cboe's 17 Jul 2300.00 (SPX1721G2300-E), in which A to L are calls' months and M to X puts'
    rf".*\({_ROOT}{_LETTERED}\)",
    rf"(?P<root>[A-Z]{{2,}}){_LETTERED}",
    # Barchart's $SPX|20230421|4000.00WC
    rf"\$?{_ROOT}\|\d\d{_DAY}\|{_STRIKE}(?P<weekly>W)?{_KIND}",
    # Bloomberg's SPX US 04/21/23 C4000 Index
    rf"{_ROOT}(?: [A-Z]{{2}})? (?P<month>\d\d?)/(?P<day>\d\d?)/(?:\d\d)?(?P<year>\d\d) "
    rf"{_KIND}{_STRIKE}(?: INDEX| EQUITY)?",
)
_ANY_FORM = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", form) for form in _FORMS))
_LONGEST = 80
_CODED = r"^([A-Z]{1,3})[. ][A-X][A-Z]$"  # as SXM.FA was until 2010
_UNDERLYINGS = {
    "SPXW": "SPX", "SPXPM": "SPX", "SPXQ": "SPX", "GSPC": "SPX", "VIXW": "VIX", "NDXP": "NDX",
    "RUTW": "RUT",
}  # fmt: skip
SECIDS = {"108105": "SPX", "117801": "VIX"}
"""OptionMetrics' identifiers."""

pc: Any = pyarrow.compute


def is_contract(text: str) -> bool:
    return len(text) < _LONGEST and bool(_ANY_FORM.fullmatch(text.upper()))


def underlyings(tickers: pd.Series) -> pd.Series:
    """NaN where blank. An identifier loses the decimals that it gained if saved as a float."""
    return by_distinct(tickers.fillna(""), _underlyings)


def _underlyings(tickers: pd.Series) -> pd.Series:
    names = tickers.str.normalize("NFKC").str.upper().str.strip()
    names = names.str.replace(r"^(\d+)[.,]0*$", r"\1", regex=True)
    names = names.str.replace(r"^(?:[$^_.]+|I:)|(?: US)? (?:INDEX|EQUITY)$|\.X$", "", regex=True)
    return names.replace(_UNDERLYINGS | SECIDS).where(names != "")


def roots(symbols: pd.Series) -> pd.Series:
    """The root of each option symbol, and other text whole. A root of before 2010 is left blank,
    since it does not name its underlying.
    """
    return by_distinct(symbols, _roots)


def _roots(symbols: pd.Series) -> pd.Series:
    text = symbols.str.upper()
    return _parse(text)["root"].fillna(text.mask(text.str.match(_CODED), ""))


def contracts(symbols: pd.Series) -> pd.DataFrame:
    """`root, expiry, kind, strike`, blank where the text is no symbol, and `is_composite`."""
    codes, distinct = pd.factorize(symbols)
    return _parse(pd.Series(distinct, dtype=str).str.upper()).take(codes).set_axis(symbols.index)


def _parse(text: pd.Series) -> pd.DataFrame:
    found, rest = [], text
    for form in _FORMS:
        if found and rest.empty:
            break
        parts = pc.extract_regex(pa.array(rest, pa.large_string()), f"^{form}$")
        fits = np.asarray(parts.is_valid())
        if fits.any() or not found:
            fields = pa.Table.from_struct_array(parts.drop_null()).to_pandas()
            found.append(_terms(fields.set_axis(rest.index[fits])))
            rest = rest[~fits]
    terms = pd.concat(found).reindex(text.index)
    return terms.assign(is_composite=terms["is_composite"].ne(False))


def _terms(fields: pd.DataFrame) -> pd.DataFrame:
    if "letter" in fields:
        letter = fields["letter"].map(ord).astype(int) - ord("A")
        month, is_call = letter % 12 + 1, letter < 12
    else:
        month, is_call = fields["month"].astype(int), fields["kind"] == "C"
    year = 1980 + (fields["year"].astype(int) - 80) % 100
    codes, days = pd.factorize(10_000 * year + 100 * month + fields["day"].astype(int))
    expiries = pd.to_datetime(days.astype(str), format="%Y%m%d", errors="coerce").as_unit("us")
    in_thousandths = "thousandths" in fields
    strike = fields["thousandths" if in_thousandths else "strike"].astype(float)
    return pd.DataFrame(
        {
            "root": fields["root"] + fields["weekly"] if "weekly" in fields else fields["root"],
            "expiry": expiries.take(codes),
            "kind": pd.array(["put", "call"], dtype=str).take(is_call.to_numpy(int)),
            "strike": strike / 1000 if in_thousandths else strike,
            "is_composite": fields["exchange"] == "" if "exchange" in fields else True,
        },
        fields.index,
    )
