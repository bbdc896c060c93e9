"""What options on the index and on the VIX share."""

from typing import NamedTuple

from jax import Array

from ..core.black import vol_of_time_value
from ..core.smile import Smile
from ..numerics.arrays import Real
from ..numerics.checks import nan_unless
from ..numerics.tiles import Elementwise


class Options(NamedTuple):
    """Today's prices, with all that their vols need, so that one program serves both."""

    call: Array
    put: Array
    bond: Array
    forward: Array
    least_time_value: Real
    """From which a vol can be read."""

    @classmethod
    def of(cls, smile: Smile, least_time_value: Real) -> "Options":
        bond = smile.bond
        return cls(bond * smile.call, bond * smile.put, bond, smile.forward, least_time_value)


@Elementwise
def readable_vols(options: Options, level: Array, strike: Array, maturity: Array) -> Array:
    """Black vols with `level` for the forward; NaN where there is too little time value."""
    call, put, bond, forward, least = options
    time_value = Smile(bond, forward, call / bond, put / bond).time_value(strike, level)
    return nan_unless(time_value > least, vol_of_time_value(time_value, level, strike, maturity))
