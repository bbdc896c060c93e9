"""One maturity's calls and puts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..numerics.checks import Numbers, nan_unless
from .showing import brief_repr, numbers_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Under these time values, a vol would be read from the pricing error.
LEAST_INDEX_TIME_VALUE = 1e-11  # per unit of spot
LEAST_VIX_TIME_VALUE = 1e-7  # in points

_PRICE_MEANINGS = {
    "value": "the option's price, per unit of spot",
    "standard_error": "its sampling error, per unit of spot",
    "ruined": "the share of paths on which a market maker is ruined, if the model has one",
}


class Smile(NamedTuple):
    """Prices paid at maturity; times `bond`, paid today. Each has the shape of the strikes."""

    bond: Array
    forward: Array
    call: Array
    put: Array

    def time_value(self, strike: Array, level: Array) -> Array:
        """The call's price less what it would pay if the underlying ended at `level`."""
        return jnp.where(strike < level, self.put + (self.forward - level), self.call)


class SimulatedSmile(NamedTuple):
    smile: Smile
    standard_error: Array
    """Of today's price."""
    ruined: Array


class SimulatedPrice(NamedTuple):
    """An index option's simulated price, as `simulated_index_option` returns it.

    It is a named tuple of arrays of one shape.

    Attributes:
        value: today's price, per unit of spot.
        standard_error: its sampling error, per unit of spot. It leaves out the bias of the time
            step.
        ruined: for `Inventory`, the share of risk-neutral paths on which the market maker's wealth
            has by then fallen under `ruin_share` of its start. For other models it is 0.

    Example:
        >>> model = vj.Inventory(paths=1024)
        >>> price = vj.simulated_index_option(model, model.steady_state(), 1.0, 0.25)
        >>> print(f"{price.value:.4f} {price.ruined:.1f}")
        0.0435 0.5
    """

    value: Array
    standard_error: Array
    ruined: Array

    def plot(
        self,
        x: Numbers | None = None,
        *,
        label: str | None = None,
        rows: Sequence[object] | None = None,
    ) -> Figure:
        """Draw the prices with bars of two standard errors, the errors, and any share ruined.

        The last axis of the arrays runs along the horizontal axis, and a surface has a line for
        each row. A single column is drawn as one line.

        Args:
            x: the values along that axis, such as the strikes. By default it counts from 0.
            label: the name of that axis, such as "strike".
            rows: a name for each line of a surface, such as its maturity, for the legend.

        Returns:
            A Matplotlib figure.
        """
        from .pictures import lines_figure  # Matplotlib is slow to load

        units = {"value": "price per unit of spot", "standard_error": "per unit of spot"}
        if (ruined := numbers_in(self.ruined)) is not None and ruined.any():
            units["ruined"] = "share of paths"
        return lines_figure(
            "Simulated option price, with bars of two standard errors each way",
            self._asdict(),
            units,
            x,
            label,
            rows,
        )

    def __repr__(self) -> str:
        return brief_repr("SimulatedPrice", self._asdict())

    def _repr_html_(self) -> str:
        from .views import elements_card  # pandas is slow to load

        return elements_card("Simulated option price", self._asdict(), _PRICE_MEANINGS)


def from_calls(
    bond: Array, forward: Array, strike: Array, call: Array, live: Array, tolerance: float
) -> Smile:
    """Puts by parity. A strike that is not `live` has no time value, whatever `call` says."""
    in_the_money = forward > strike
    time_value = jnp.where(in_the_money, call - (forward - strike), call)
    # A price within rounding of its bound is put on it; one further out is a failure.
    sound = jnp.isfinite(forward + call) & ((time_value > -tolerance) | ~live)
    # It keeps its derivatives, which are not small at an edge such as a jump intensity of zero.
    time_value -= jax.lax.stop_gradient(jnp.minimum(time_value, 0.0))
    time_value = jnp.where(live, time_value, 0.0)
    call = time_value + jnp.where(in_the_money, forward - strike, 0.0)
    put = time_value + jnp.where(in_the_money, 0.0, strike - forward)
    return nan_unless(sound, Smile(bond, forward, call, put))
