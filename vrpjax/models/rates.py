"""Interest and dividends, for models that take them as given."""

from __future__ import annotations

from collections.abc import Callable

from ..affine.forms import Affine
from ..core.model import Model
from ..core.units import RATE
from ..numerics.arrays import Real

Rate = Real | Affine


class ModelWithRates(Model):
    def short_rate(self) -> Rate:
        """The short rate, continuously compounded, as an annual decimal.

        Override it, or declare a parameter of this name. Otherwise it is 0.

        Returns:
            A number or, in an `AffineModel`, an affine expression in the state variables.
        """
        return 0.0

    def dividend_yield(self) -> Rate:
        """The index's dividend yield, continuously compounded, as an annual decimal.

        Override it, or declare a parameter of this name. Otherwise it is 0.

        Returns:
            A number or, in an `AffineModel`, an affine expression in the state variables.
        """
        return 0.0

    def __check_init__(self) -> None:
        rates = self._rates()
        for name, value in self._parameters.items():
            if any(value is rate for rate in rates) and self._scalars()[name].unit is None:
                RATE.check(value, name)

    def _rates(self) -> tuple[Rate, Rate]:
        return rate_of(self.short_rate), rate_of(self.dividend_yield)


def rate_of(method: Callable[[], Rate] | Real) -> Rate:
    """What it returns, or the parameter that a user has put in its place."""
    return method() if callable(method) else method
