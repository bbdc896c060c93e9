"""The layouts that market files come in, each known by the names of its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

Contents = Literal["option quotes", "futures prices", "a time series"]


class Layout(NamedTuple):
    name: str
    holds: Contents
    needs: Mapping[str, str]
    """Our name for each column, and its other spellings in order of preference."""
    may_have: Mapping[str, str] = {}

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """Where each of our columns stands in the header. A series keeps its other columns too."""
        places = {}
        for name, others in {**self.needs, **self.may_have}.items():
            for spelling in (name, *others.split()):
                if spelling in (header[:1] if spelling == "unnamed" else header):
                    places.setdefault(name, header.index(spelling))
        if self.holds == "a time series":
            taken = {*places.values()}
            rest = {n: i for i, n in enumerate(header) if i not in taken and "unnamed" not in n}
            return rest | places
        return places

    def lacks(self, header: Sequence[str]) -> list[str]:
        found = self.find(header)
        return [name for name in self.needs if name not in found]


def column_names(cells: Iterable[object]) -> list[str]:
    """In lower case with underscores. The second `bid` is `bid_1`, as pandas would number it."""
    names, seen = [], Counter[str]()
    for cell in cells:
        name = re.sub(r"[\W_]+", "_", str(cell).lower()).strip("_")
        name = "unnamed" if name in ("", "unnamed_0") else name
        names.append(f"{name}_{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return names


_DATE = "quote_date quotedate trade_date tradedate data_date datadate as_of as_of_date asof"
_STRIKE = "strike_price strikeprice strikes exercise_price k"
_TERMS = {
    "date": f"{_DATE} quote_datetime quote_time datetime timestamp",
    "time": "",
    "expiry": "expiration expiration_date expirationdate expiry_date expire_date exp_date "
    "expdate exdate exp maturity_date",
    "maturity": "time_to_expiry time_to_maturity years_to_expiry years texp ttm tau t",
    "days": "days_to_expiry days_to_expiration days_to_maturity dte",
    "underlying": "underlying_symbol ticker",
    "symbol": "contract_symbol contractsymbol option_symbol contract",
    "root": "option_root optionroot",
    "settlement": "settlement_type",
    "forward": "fwd forward_price future",
    "discount": "discount_factor",
    "spot": "underlying_price underlying_last spot_price underlying_close s",
    "rate": "risk_free_rate interest_rate r",
    "dividend": "dividend_yield q",
}
_PRICES = {
    "bid": "bid_price best_bid",
    "ask": "offer ask_price offer_price best_ask best_offer",
    "price": "mid mid_price mark option_price premium settle close last last_price",
    "bid_vol": "bid_iv iv_bid",
    "ask_vol": "ask_iv iv_ask",
    "vol": "implied_vol implied_volatility mid_vol mid_iv iv",
}
_SIDES = {
    "call_bid": "calls_bid c_bid bid_call",
    "call_ask": "calls_ask c_ask ask_call",
    "put_bid": "puts_bid p_bid bid_put",
    "put_ask": "puts_ask p_ask ask_put",
}


def _named(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), "")


VOLS = Layout("the vol layout", "option quotes", _named("expiry texp strike bid ask fwd"))
DATASHOP = Layout(
    "Cboe DataShop",
    "option quotes",
    _named("underlying_symbol quote_date root expiration strike option_type"),
    _named("bid_eod ask_eod bid_1545 ask_1545"),
)
CBOE = Layout(
    "a Cboe download",
    "option quotes",
    _named("calls puts strike")
    | {
        name: f"{_SIDES[name]} {repeated}"
        for name, repeated in zip(_SIDES, ("bid", "ask", "bid_1", "ask_1"), strict=True)
    },
    {"expiry": "expiration_date"},
)
OPTIONMETRICS = Layout(
    "OptionMetrics",
    "option quotes",
    _named("exdate cp_flag strike_price best_bid best_offer"),
    _named("date ticker symbol secid am_settlement am_set_flag"),
)
YFINANCE = Layout(
    "yfinance",
    "option quotes",
    {"symbol": _TERMS["symbol"]} | _named("strike bid ask"),
    {"date": _TERMS["date"], "last_trade": "lasttradedate last_trade_date"},
)
WIDE = Layout("calls beside puts", "option quotes", {"strike": _STRIKE} | _SIDES, _TERMS)
LONG = Layout(
    "a long table",
    "option quotes",
    {
        "strike": _STRIKE,
        "kind": "option_type optiontype cp_flag call_put put_call callput putcall cp right type",
    },
    _TERMS | _PRICES,
)
FUTURES = Layout(
    "VIX futures",
    "futures prices",
    {"date": _DATE, "expiry": f"futures {_TERMS['expiry']}", "price": "settle settlement"},
)
FRENCH = Layout("French's factors", "a time series", {"date": "unnamed", "mkt_rf": "", "rf": ""})
LONE_FACTORS = ("mom", "st_rev", "lt_rev")
"""French gives each of these a file of its own."""
ZHOU = Layout("Zhou's premium", "a time series", _named("year month vrp iv rv"))
SERIES = Layout(
    "a dated series",
    "a time series",
    {"date": f"observation_date {_DATE} caldt datetime timestamp timestamp_utc month time unnamed"},
    {"time": ""},
)
LAYOUTS = (VOLS, DATASHOP, CBOE, OPTIONMETRICS, WIDE, LONG, YFINANCE, FUTURES, FRENCH, ZHOU, SERIES)
