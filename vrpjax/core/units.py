"""The sizes that markets know, so that a slip of unit gets a warning."""

from typing import NamedTuple

import numpy as np
from jax import Array

from ..numerics.checks import as_floats, known, warn
from ..numerics.durations import in_units

POINTS = 100.0
"""Index points in a volatility of one."""
MONTHS = 12.0
"""In a year."""
LONGEST_MONTHS = 360
"""That a monthly model prices."""
PERCENT_SQUARED = 1e4
CBOE_WINDOW = 30 / 365


class Unit(NamedTuple):
    advice: str
    largest: float
    smallest: float = 0.0
    """For the largest of many values: a strip of strikes may well begin near zero."""

    def check(self, value: object, name: str) -> None:
        """Warn if `value` is known to be far outside any market. Traced values pass."""
        numbers = known(value)
        if numbers is None or not numbers.size:
            return
        extreme = numbers.flat[np.argmax(abs(numbers))]
        if self.largest < abs(extreme) < np.inf or 0 < abs(extreme) < self.smallest:
            warn(f"{name} is {extreme:g}, far outside any market: {self.advice}")

    def floats(self, value: object, name: str) -> Array:
        array = as_floats(value, name)
        self.check(_concrete(value, array), name)
        return array

    def years(self, value: object, name: str) -> Array:
        return self.floats(in_units(value, name), name)


VARIANCE = Unit("variances are decimals, so a vol of 20% is 0.04", 3.0)
VOL_OF_VARIANCE = Unit("it is a decimal, so 50% is 0.5", 25.0)
RATE = Unit("rates are decimals, so 4% is 0.04", 0.5)
JUMP = Unit("jumps are decimals, so 10% is 0.1", 2.0)
PERCENT_SQUARED_A_MONTH = Unit("it is in percent squared a month, so a vol of 20% is 33", 1e4, 0.2)

UNITS = {
    "variance": VARIANCE,
    "vol of variance": VOL_OF_VARIANCE,
    "rate": RATE,
    "jump": JUMP,
    "percent squared a month": PERCENT_SQUARED_A_MONTH,
}
_IN_YEARS = "times are in years, so 30 days is 30 / 365"
VIX_MATURITY, MATURITY, BOND_MATURITY = (Unit(_IN_YEARS, years) for years in (5.0, 20.0, 100.0))
VIX_STRIKE = Unit("VIX strikes are in index points, such as 20", 500.0, 2.0)
INDEX_STRIKE = Unit("index strikes are per unit of spot, so divide them by it", 20.0, 0.02)
DISCOUNT = Unit("it is a discount factor, such as 0.99, not a rate", 1.5, 0.1)


def check_ratio(strike: object, level: object, level_name: str, advice: str) -> None:
    """Warn if every strike is far from every spot or forward, as when their units differ."""
    strikes = _concrete(strike, as_floats(strike, "strike"))
    levels = _concrete(level, as_floats(level, level_name))
    if strikes is None or levels is None:
        return
    strikes, levels = strikes[strikes > 0], levels[levels > 0]
    if strikes.size and levels.size:
        nearest = np.clip(1.0, strikes.min() / levels.max(), strikes.max() / levels.min())
        INDEX_STRIKE._replace(advice=advice).check(nearest, f"strike over {level_name}")


def _concrete(given: object, array: Array) -> np.ndarray | None:
    """Under `jit` the array is traced, but a plain number that it came from is not."""
    return np.asarray(given, float) if isinstance(given, int | float | np.ndarray) else known(array)
