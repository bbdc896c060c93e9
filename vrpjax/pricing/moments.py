"""Moments under the stationary law: exact and differentiable, or from a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from jax import Array

from ..core.arguments import require_broadcast, solved, state_values
from ..core.model import Model
from ..core.simulation import Estimate
from ..core.solution import Solution
from ..core.state import State, StateValues
from ..numerics.checks import Numbers, Years, as_count
from ..numerics.memory import require_memory
from ..numerics.programs import program
from ..numerics.seeds import as_key
from ..statistics.capabilities import NamedMoments, StationaryVix
from ..statistics.moments import exact_values, require_finite, vol_statistics
from ..statistics.names import HELD_RETURNS, Statistic
from ..statistics.simulated import PATHS


def moments(
    model: Model | Solution, names: str | Sequence[str], *, state: State | None = None
) -> dict[str, Array]:
    """Exact population moments of the model's series, under the stationary physical law.

    Nothing is simulated, so values and gradients are free of sampling noise. Each new list of names
    compiles, so ask for all that you need at once.

    A name is a statistic of one or two series, such as "sd(vix)" or "mean(call_return(months=6,
    moneyness=1.15))". The statistics are `mean`, `sd`, `skewness`, `kurtosis` (3 for a normal law),
    `autocorrelation`, `correlation(x, y)`, and `slope(y, x)` and `r_squared(y, x)` of a regression
    of y over its horizon on x at the start. A continuous-time affine model has these series:

    - Each of its state variables.
    - `vix` and `vix_future(months=1)`, in index points, and `vix_vol(months=1, moneyness=1)`, a VIX
      option's implied vol, where moneyness is the strike over the future.
    - `variance_premium(months=1)`, an annualised decimal variance.
    - `call_return(months=1, moneyness=1)`, `put_return` and `future_return`, on VIX claims held to
      expiry, and `daily_future_return` and `daily_future_log_return`.
    - `bond_yield(months=12)`, and the log returns `index_return(months=12)` and
      `excess_return(months=12)`, which are not annualised.
    - In an equilibrium, `consumption_growth(years=1)`, `dividend_growth(years=1)`, `price_dividend`
      and `log_price_dividend`.

    The monthly economies and the fire-sale models have names of their own, which the error for an
    unknown name lists.

    Args:
        model: a model, or the result of its `solve()`.
        names: one name, or a list of them.
        state: if given, the moments are conditional on it. They must then be of returns on VIX
            claims, which are bought at this state and held to expiry.

    Returns:
        A dict from each name to its value. Everything but a level of the VIX is a decimal.

    Raises:
        ValueError: if a name is unknown, or there is no exact method for it. `simulated_moments`
            can estimate most of the latter.

    Example:
        >>> found = vj.moments(vj.Heston(), ["mean(variance)", "sd(variance)"])
        >>> print(f"{found['mean(variance)']:.4f} {found['sd(variance)']:.4f}")
        0.0400 0.0500
    """
    texts = _texts(names)
    if state is None:
        solution = solved(model, NamedMoments)
        values = exact_values(solution, solution._statistics(texts))
    else:
        values = _from_state(solved(model, StationaryVix), texts, state)
    return dict(zip(texts, values, strict=True))


def average_vix_vol(
    model: Model | Solution,
    strike: Numbers,
    maturity: Years,
    *,
    against: Literal["forward", "future"] = "forward",
) -> Array:
    """The implied volatility of a VIX option, averaged over the model's stationary physical law.

    It is the model's counterpart of a long sample's mean implied vol at a fixed strike and
    maturity. It needs a continuous-time affine model.

    Args:
        model: a model, or the result of its `solve()`.
        strike: the strike, in index points.
        maturity: the time to expiry, in years or as a duration.
        against: the underlying in Black's formula. Against the "forward", calls and puts have one
            vol. Against the "future" it is the call's vol, as in Yang (2022).

    Returns:
        An annualised decimal, in the broadcast shape of the strike and the maturity.

    Example:
        >>> print(f"{vj.average_vix_vol(vj.Heston(), 20, 0.25):.2f}")
        0.92
    """
    statistics, shape = vol_statistics(strike, maturity, against)
    return exact_values(solved(model, StationaryVix), statistics).reshape(shape)


def simulated_moments(
    model: Model | Solution,
    names: str | Sequence[str],
    *,
    seed: Array | int | None = None,
    months: int = 100_000,
    key: Array | int | None = None,
) -> dict[str, Estimate]:
    """Moments of the model's series in a long simulated sample, with their standard errors.

    The sample pools 100 independent stationary paths under the physical measure, and the errors are
    the jackknife's over them. It needs a continuous-time affine model. The results cannot be
    differentiated; those of `moments` can.

    Args:
        model: a model, or the result of its `solve()`.
        names: one name or a list of them, each a statistic of one or two series, such as "sd(vix)"
            or "correlation(vix, index_return(months=1))". `help(vj.moments)` lists the statistics
            and the series.
        seed: a whole number or a JAX key. It is required, and the same seed and arguments give the
            same draws.
        months: the length of the pooled sample, in months; at least 1,200.
        key: another name for `seed`. Give only one of them.

    Returns:
        A dict from each name to an `Estimate` of its `value` and `standard_error`.

    Example:
        >>> found = vj.simulated_moments(vj.Heston(), "mean(vix)", seed=0, months=1200)
        >>> value, error = found["mean(vix)"]
        >>> print(f"{value:.1f} +/- {error:.1f}")
        18.2 +/- 0.7
    """
    key = as_key(seed, key)
    months = as_count(months, "months", least=12 * PATHS, unit="months")
    require_memory(8 * months, f"{months:,} months")
    return solved(model, StationaryVix)._sampled_moments(_texts(names), key, months)


def _texts(names: str | Sequence[str]) -> list[str]:
    if not (texts := [names] if isinstance(names, str) else [*names]):
        raise ValueError("name at least one moment, such as 'mean(vix)'")
    return texts


def _from_state(solution: StationaryVix, texts: Sequence[str], state: State) -> Array:
    statistics, values = solution._statistics(texts), state_values(solution, state)
    if other := [s.text for s in statistics if s.series[0].name not in HELD_RETURNS]:
        raise ValueError(f"a state applies only to {', '.join(HELD_RETURNS)}, not to {other[0]!r}")
    require_broadcast(values)
    return require_finite(statistics, _conditional(solution, values, statistics=statistics))


@program()
def _conditional(
    solution: StationaryVix, state: StateValues, *, statistics: tuple[Statistic, ...]
) -> Array:
    return solution._conditional_moments(statistics, state)
