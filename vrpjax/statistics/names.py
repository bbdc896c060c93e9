"""The names of moments, such as "mean(call_return(months=6))", and their parsing."""

import ast
import sys
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..numerics.checks import require_known
from ..numerics.domain import POSITIVE

PREMIUM_DEFINITIONS = ("quadratic-variation", "return-variance")
_OPTION = {"months": 1, "moneyness": 1.0}
SERIES: dict[str, dict[str, Any]] = {
    "vix": {},
    "vix_future": {"months": 1},
    "vix_vol": {**_OPTION, "strike": None, "against": "forward"},
    "variance_premium": {"months": 1, "definition": "quadratic-variation"},
    "call_return": _OPTION,
    "put_return": _OPTION,
    "future_return": {"months": 1},
    "daily_future_return": {"months": 1},
    "daily_future_log_return": {"months": 1},
    "bond_yield": {"months": 12},
    "index_return": {"months": 12},
    "excess_return": {"months": 12},
    "consumption_growth": {"years": 1},
    "dividend_growth": {"years": 1},
    "log_price_dividend": {"months": 12},
    "price_dividend": {"months": 12},
}
"""Each series with its options and their defaults. A model's state variables are series too."""

VIX_LEVELS = ("vix", "vix_future", "vix_vol")
HELD_RETURNS = ("call_return", "put_return", "future_return")
DAILY_RETURNS = ("daily_future_return", "daily_future_log_return")
EQUILIBRIUM_SERIES = (
    "consumption_growth",
    "dividend_growth",
    "log_price_dividend",
    "price_dividend",
)
MARGINAL = ("mean", "sd", "skewness", "kurtosis")
REGRESSIONS = ("slope", "r_squared")

_ARITY = {
    "mean": 1, "sd": 1, "skewness": 1, "kurtosis": 1, "autocorrelation": 1,
    "correlation": 2, "slope": 2, "r_squared": 2,
}  # fmt: skip
_CHOICES = {"against": ("forward", "future"), "definition": PREMIUM_DEFINITIONS}
_FRACTIONAL = (*VIX_LEVELS, "variance_premium", "bond_yield", *DAILY_RETURNS)
_LONGEST_MONTHS = 600

MONTH, TRADING_DAY = 1 / 12, 1 / 252


class Series(NamedTuple):
    name: str
    months: Any = None
    moneyness: Any = None
    strike: Any = None
    against: Any = None
    definition: Any = None

    @property
    def period(self) -> int:
        """The months between one observation and the next."""
        spans = (*HELD_RETURNS, *EQUILIBRIUM_SERIES, "index_return", "excess_return")
        return self.months if self.name in spans else 1

    @property
    def is_yearly(self) -> bool:
        """Whether simulated histories observe it once a year, and not every month."""
        return self.name in EQUILIBRIUM_SERIES and self.period >= 12


class Statistic(NamedTuple):
    name: str
    series: tuple[Series, ...]
    text: str
    skip: int = 0
    """In a regression, the months from the predictor's date to the start of the horizon."""

    @property
    def lag(self) -> int:
        """The months by which its second series is dated before its first."""
        is_lagged = self.name in ("autocorrelation", *REGRESSIONS)
        return self.series[0].period + self.skip if is_lagged else 0

    @property
    def order(self) -> int:
        """The highest power that it needs."""
        return {"mean": 1, "skewness": 3, "kurtosis": 4}.get(self.name, 2)


def parse(text: Any, states: Collection[str], options: Mapping[str, Any] = SERIES) -> Statistic:
    """Nothing in the text is evaluated: only names and literals are read from it."""
    try:
        call = ast.parse(text.strip(), mode="eval").body
    except (AttributeError, SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(
            f"{text!r} is not a moment. Write a statistic of a series, such as 'mean(vix)' "
            "or 'sd(call_return(months=6))'"
        )
    try:
        require_known([name := call.func.id], _ARITY, "there is no statistic")
        if len(call.args) != _ARITY[name]:
            raise ValueError(f"{name} takes {_ARITY[name]} series")
        given = {option.arg: _literal(option.value) for option in call.keywords}
        skip = given.pop("skip", 0) if name in REGRESSIONS else 0
        if given:
            raise ValueError(f"{name} has no option {next(iter(given))!r}")
        if type(skip) is not int or skip > _LONGEST_MONTHS:
            raise ValueError(f"skip must be a whole number of months, not {skip!r}")
        series = tuple(_series(node, states, options) for node in call.args)
        if name not in MARGINAL and any(x.name in DAILY_RETURNS for x in series):
            raise ValueError(f"series are monthly, so a daily return has no {name}")
        return Statistic(name, series, text, skip)
    except ValueError as error:
        raise ValueError(f"in {text!r}: {error}") from None


def _series(node: ast.expr, states: Collection[str], known: Mapping[str, Any]) -> Series:
    given = {}
    if isinstance(node, ast.Call) and not node.args:
        given = {str(option.arg): _literal(option.value) for option in node.keywords}
        node = node.func
    if not isinstance(node, ast.Name):
        raise ValueError("a series is a name, with any options as keywords: vix_vol(months=3)")
    require_known([name := node.id], [*known, *states], "there is no series")
    if given and not known.get(name):
        raise ValueError(f"{name} takes no options")
    require_known(given, known.get(name, {}), f"{name} has no option")
    if {"strike", "moneyness"} <= given.keys():
        raise ValueError("give a strike or a moneyness, not both")
    for option, value in given.items():
        _require_valid(name, option, value)
    options = known.get(name, {}) | given
    if "years" in options:
        options["months"] = 12 * options.pop("years")
    if (options.get("months") or 0) > _LONGEST_MONTHS:
        raise ValueError(f"the longest horizon is {_LONGEST_MONTHS // 12} years")
    if name in DAILY_RETURNS and options["months"] * MONTH < TRADING_DAY:
        raise ValueError("the future must last at least a trading day")
    return Series(name, **options)


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        raise ValueError("no option can be negative")
    if not isinstance(node, ast.Constant):
        raise ValueError(f"{ast.unparse(node)} must be a plain number, or text in quotes")
    return node.value


def _require_valid(series: str, option: str, value: Any) -> None:
    if option in _CHOICES:
        return require_known([value], _CHOICES[option], f"{option} cannot be")
    whole = option in ("months", "years") and series not in _FRACTIONAL
    if type(value) not in ((int,) if whole else (int, float)):
        wanted = "a whole number" if whole else "a number"
        raise ValueError(f"{option} must be {wanted}, not {value!r}")
    return POSITIVE.require(float(min(value, sys.float_info.max)), option)
