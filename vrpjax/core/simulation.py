"""What a simulation returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
from jax import Array

from ..numerics.arrays import Real
from ..numerics.checks import Numbers, Years
from ..numerics.memory import require_memory
from .showing import brief_repr, outline, public_fields
from .state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATE_MEANINGS = {
    "value": "the simulated estimate",
    "standard_error": "its sampling error, in the same unit",
}


class Simulation(eqx.Module):
    """Simulated paths, as `simulate` returns them and as a payoff of `monte_carlo` receives them.

    Each array has a row for each path and, if a list of times was given, a column for each time.

    Attributes:
        state: the state variables, as a `State` that can go straight into a pricing function.
        vix: the VIX, in index points. It is None for `Inventory`, whose VIX is itself simulated.
        index: the stock index, without dividends, over its value at the start.
        discount: the discount factor since the start, `exp(-integral of r dt)`.
        levels: the change since the start in each variable that is not a state, by name. The names
            depend on the model, such as "log_index", "log_consumption" or "realized_variance".

    Example:
        >>> model, times = vj.Heston(), [0.25, 0.5]
        >>> run = vj.simulate(model, model.steady_state(), times, seed=0, paths=2000)
        >>> run.state.variance.shape, list(run.levels)
        ((2000, 2), ['log_index'])
        >>> figure = run.plot(times)
    """

    state: State
    vix: Any
    index: Array
    discount: Array
    levels: dict[str, Array]

    def plot(self, times: Years | None = None) -> Figure:
        """Draw the VIX, the index and each state variable across the paths.

        Over several times each is a fan of quantiles with the first three paths. At one time each
        is a histogram.

        Args:
            times: the times that were simulated, in years or as durations. A simulation does not
                keep them, so by default the axis counts them from 0.

        Returns:
            A Matplotlib figure.
        """
        from .pictures import paths_figure  # Matplotlib is slow to load

        return paths_figure(self._main_series(), times)

    def __repr__(self) -> str:
        return outline("Simulation", public_fields(self))

    def _repr_html_(self) -> str:
        from .views import paths_card  # pandas is slow to load

        levels = self.levels if isinstance(self.levels, dict) else {}
        changes = {f"{name}, since the start": values for name, values in levels.items()}
        return paths_card(self._main_series() | {"discount factor": self.discount} | changes)

    def _main_series(self) -> dict[str, object]:
        vix = {} if self.vix is None else {"VIX, in points": self.vix}
        state = self.state.as_dict() if isinstance(self.state, State) else {"state": self.state}
        return {**vix, "index over its start": self.index, **state}


class Sampling(NamedTuple):
    """What paths are asked for."""

    times: Array
    """A rising vector, in years."""
    key: Array
    paths: int
    step: Real | None = None
    physical: bool = True


class Estimate(NamedTuple):
    """A simulated number with its sampling error, from `monte_carlo` or `simulated_moments`.

    It is a named tuple, so it unpacks into its two fields.

    Attributes:
        value: the estimate: a number, or an array if the payoff has axes beyond the paths.
        standard_error: its standard error, in the same unit and shape.

    Example:
        >>> import numpy as np
        >>> def calls(run):  # on the VIX at the last time, at two strikes
        ...     return (run.vix[:, -1:] - np.array([20, 25])).clip(0)
        >>> model = vj.Heston()
        >>> state = model.steady_state()
        >>> prices = vj.monte_carlo(model, state, calls, [0.25, 0.5], seed=0, paths=2000)
        >>> print(prices.value.round(1), prices.standard_error.round(1))
        [2.8 1.5] [0.1 0.1]
        >>> figure = prices.plot([20, 25], label="strike")
    """

    value: Any
    standard_error: Any

    def plot(
        self,
        x: Numbers | None = None,
        *,
        label: str | None = None,
        rows: Sequence[object] | None = None,
    ) -> Figure:
        """Draw the values, with bars of two standard errors each way.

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

        units = {"value": "in the unit of what was simulated"}
        return lines_figure(
            "Simulated estimate, with bars of two standard errors each way",
            self._asdict(),
            units,
            x,
            label,
            rows,
        )

    def __repr__(self) -> str:
        return brief_repr("Estimate", self._asdict())

    def _repr_html_(self) -> str:
        from .views import elements_card  # pandas is slow to load

        return elements_card("Simulated estimate", self._asdict(), _ESTIMATE_MEANINGS)


def require_room_for(paths: int, times: int, state_variables: int) -> None:
    # Each path stores its state, and at least the index and the discount.
    require_memory(8 * paths * times * (state_variables + 2), f"{paths:,} paths")
