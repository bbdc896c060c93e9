"""Every layout that market files come in. The first in `LAYOUTS` that fits a header is taken."""

from dataclasses import replace

from .layout import Layout


def _also(**others: str) -> dict[str, str]:
    """Columns that go by our own name, or else by these."""
    return {name: f"{name} {spellings}" for name, spellings in others.items()}


def _named(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


_DAY = "quote_date quotedate trade_date tradedate data_date datadate as_of as_of_date asof"
_STRIKE = _also(strike="strike_price strikeprice strikes exercise_price k")
_KIND = _also(
    kind="option_type optiontype cp_flag call_put put_call callput putcall cp right type "
    "contract_type"
)
_CONTRACT = {"contract": ""}  # known by its cells
_TERMS = _CONTRACT | _also(
    date=f"{_DAY} quote_datetime quote_time datetime timestamp",
    time="",
    last_trade="lasttradedate last_trade_date last_trade_date_edt last_trade_date_est "
    "last_trade_time",
    expiry="expiration expiration_date expirationdate expiry_date expire_date exp_date expdate "
    "exdate exp maturity_date option_expiration",
    maturity="time_to_expiry time_to_maturity years_to_expiry years texp ttm tau t",
    days="days_to_expiry days_to_expiration days_to_maturity dte",
    underlying="underlying_symbol underlyingsymbol underlying_ticker ticker",
    secid="",
    symbol="contract_symbol contractsymbol option_symbol contract",
    root="option_root optionroot",
    settlement="settlement_type",
    am_settlement="",
    style="exercise_style exercise_type",
    forward="fwd forward_price future",
    discount="discount_factor",
    spot="underlying_price underlying_last spot_price underlying_close s",
    rate="risk_free_rate interest_rate r",
    dividend="dividend_yield q",
)
_PRICES = _also(
    bid="bid_price best_bid px_bid",
    ask="offer ask_price offer_price best_ask best_offer px_ask",
    price="mid mid_price mark option_price premium settle close last last_price px_last",
    bid_vol="bid_iv iv_bid",
    ask_vol="ask_iv iv_ask",
    vol="implied_vol implied_volatility mid_vol mid_iv iv",
)
_SIDES = _also(
    call_bid="calls_bid c_bid bid_call",
    call_ask="calls_ask c_ask ask_call",
    put_bid="puts_bid p_bid bid_put",
    put_ask="puts_ask p_ask ask_put",
)
_REPEATED_SIDES = {
    "call_bid": "bid bid_price bidprice",
    "call_ask": "ask ask_price askprice",
    "put_bid": "bid_1 bid_price_1 bidprice_1",
    "put_ask": "ask_1 ask_price_1 askprice_1",
}

# Options, in tables of anyone's making.
LONG = Layout("a long table", "long", _STRIKE | _KIND, _TERMS | _PRICES)
WIDE = Layout("calls beside puts", "wide", _STRIKE | _SIDES, _TERMS)
_MIRRORED = Layout("calls left of puts", "mirrored", _STRIKE | _REPEATED_SIDES, _TERMS)
_SINGLE_PRICES = Layout(
    "call and put prices",
    "wide",
    _STRIKE | _also(call="calls call_price call_mid", put="puts put_price put_mid"),
    _TERMS,
)
_BY_SYMBOL = Layout(
    "option symbols", "long", _CONTRACT, _STRIKE | _KIND | _TERMS | _PRICES, is_also_a_series=True
)

# Options, as vendors give them.
_VOLS = Layout(
    "the vol layout",
    "vols",
    _named("expiry strike")
    | {"maturity": "texp", "bid_vol": "bid", "ask_vol": "ask", "forward": "fwd"},
    marks="texp",
)
_DATASHOP = Layout(
    "Cboe DataShop",
    "datashop",
    _named("root strike")
    | {"underlying": "underlying_symbol", "date": "quote_date"}
    | {"expiry": "expiration", "kind": "option_type"},
    _named("bid_eod ask_eod bid_1545 ask_1545"),
    marks="bid_eod|bid_1545",
)
_CBOE = Layout(
    "a Cboe download",
    "cboe",
    _named("calls puts") | {side: f"{_SIDES[side]} {_REPEATED_SIDES[side]}" for side in _SIDES},
    _named("strike") | _also(expiry="expiration_date"),
    marks="calls puts",
)
_OPTIONMETRICS = Layout(
    "OptionMetrics",
    "optionmetrics",
    {"expiry": "exdate", "kind": "cp_flag", "strike": "strike_price"}
    | {"bid": "best_bid", "ask": "best_offer"},
    _named("date symbol secid am_settlement am_set_flag")
    | {"underlying": "ticker", "style": "exercise_style"},
    marks="exdate cp_flag strike_price",
)
_YFINANCE = Layout(
    "yfinance",
    "yfinance",
    {"symbol": _TERMS["symbol"]} | _named("strike bid ask"),
    _CONTRACT | {"date": _TERMS["date"], "last_trade": _TERMS["last_trade"], "price": ""},
    marks=_TERMS["symbol"].replace(" ", "|"),
)
_BARCHART = replace(
    LONG.variant("Barchart", "iv time|last_trade midpoint|open_int", last_trade="time"),
    shape="barchart",
    unless=_TERMS["date"],
)
_BARCHART_SYMBOLS = replace(
    _BY_SYMBOL.variant("Barchart", "", last_trade="time"),
    shape="barchart",
    unless=_TERMS["date"],
    looks={"contract": r"\|"},
)
_CBOE_JSON = replace(
    _BY_SYMBOL.variant("Cboe's JSON", "option last_trade_time"), shape="cboe_json", in_utc=True
)
_DATASHOP_INTERVALS = LONG.variant("Cboe DataShop intervals", "quote_datetime root")
_DELTANEUTRAL = LONG.variant("DeltaNeutral", "optionroot|optionext")
_IVOLATILITY = LONG.variant("IVolatility", "exchange option_symbol call_put")
_OPTIONSDX = WIDE.variant("OptionsDX", "quote_readtime", date="quote_readtime")
_ORATS = WIDE.variant(
    "ORATS",
    "expirdate",
    expiry="expirdate",
    years_left="yte",
    call_bid="cbidpx callbidprice",
    call_ask="caskpx callaskprice",
    put_bid="pbidpx putbidprice",
    put_ask="paskpx putaskprice",
)
_POLYGON = LONG.variant("Polygon", "contract_type ticker")
_POLYGON_FILES = _BY_SYMBOL.variant(
    "Polygon",
    "window_start|details_ticker",
    date="window_start",
    bid="last_quote_bid",
    ask="last_quote_ask",
    price="day_close",
)
_NSE = _MIRRORED.variant("the NSE's chain", "ltp")
_YAHOO = _BY_SYMBOL.variant("Yahoo's page", "contract_name")

# Futures and histories.
_WHEN = f"observation_date {_DAY} caldt datetime timestamp timestamp_utc month time"
_DATED = _also(date=f"{_WHEN} unnamed")
FUTURES = Layout(
    "VIX futures",
    "futures",
    _also(date=_DAY, expiry=f"futures {_TERMS['expiry']}", price="settle settlement"),
)
RANKED = "ux{} ux{}_index vx{} cboe_vx{} vxc{} f{} m{}"
_RANKS = Layout(
    "VIX futures by rank",
    "ranks",
    {"date": f"{_DATED['date']} dates"},
    marks=" ".join(RANKED.replace("{}", rank).replace(" ", "|") for rank in "12"),
    unless="close adj_close last price value rv",
    is_also_a_series=True,
)
SERIES = Layout("a dated series", "series", _DATED, _named("time"), unless="strike")
FRENCH = Layout("French's factors", "french", _also(date="unnamed", mkt_rf="", rf=""))
_LONE_FACTOR = Layout(
    "a factor of French's",
    "french",
    {"date": "unnamed"},
    marks="mom|st_rev|lt_rev",
    looks={"date": r"^(\d{6}|\d{8})$"},
    width=1,
)
_ZHOU = Layout("Zhou's premium", "zhou", _named("year month vrp iv rv"))
_STOOQ = SERIES.variant(
    "Stooq",
    "data zamkniecie|zamknięcie",
    date="data",
    time="czas",
    open="otwarcie",
    high="najwyzszy najwyższy",
    low="najnizszy najniższy",
    close="zamkniecie zamknięcie",
    volume="wolumen",
)

LAYOUTS = (
    _VOLS, _DATASHOP, _CBOE, _OPTIONMETRICS, _OPTIONSDX, _ORATS, WIDE, _NSE, _MIRRORED, _BARCHART,
    _BARCHART_SYMBOLS, _DATASHOP_INTERVALS, _DELTANEUTRAL, _IVOLATILITY, _POLYGON, LONG, _YFINANCE,
    _SINGLE_PRICES, _CBOE_JSON, _POLYGON_FILES, _YAHOO, _BY_SYMBOL, FUTURES, _RANKS, FRENCH,
    _LONE_FACTOR, _ZHOU, _STOOQ, SERIES,
)  # fmt: skip
