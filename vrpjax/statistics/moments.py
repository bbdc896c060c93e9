"""Moments under the stationary law, as differentiable functions of a model."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.equilibrium import Equilibrium
from ..affine.forms import Loadings
from ..affine.solution import Solution
from ..core.arguments import any_solved, require_broadcast, solved, state_values
from ..core.model import Model
from ..core.state import State
from ..core.units import VIX_MATURITY, VIX_STRIKE
from ..models.monthly.solution import OwnSolution
from ..numerics.checks import Numbers, Years, known, nan_unless, require_known
from ..numerics.domain import POSITIVE
from ..numerics.programs import program
from ..numerics.surface import map_keys
from .exact import ConditionalLaw, Groundwork, StationaryLaw, has_stationary_law, require_exact
from .formulas import evaluate
from .names import EQUILIBRIUM_SERIES, HELD_RETURNS, Series, Statistic, parse
from .own import own_statistics, own_values

LARGEST_UNREADABLE_SHARE = 0.05
_MOST_VOLS = 10_000  # each is traced and compiled by itself
_COARSEST = 5e-4
_REFINEMENT = 8  # more nodes for each variable, where the usual grid fails its checks
_FOR_LAGGED_VOLS = 4  # likewise, since an autocorrelation interpolates where a mean only sums


class Evaluation(NamedTuple):
    values: Array
    unreadable_shares: Array
    coarseness: Array
    """About the relative error that the grid leaves in functions of the VIX."""


def moments(
    model: Model | Solution, names: str | Sequence[str], *, state: State | None = None
) -> dict[str, Array]:
    """The population value of each named moment, such as "sd(vix)" or "mean(call_return)".

    Nothing is simulated, so values and gradients are free of noise and of bias. With a `state`,
    they are the moments of returns on VIX claims that are bought there and held to expiry.
    """
    solution = any_solved(model) if state is None else solved(model)
    statistics = exact_statistics(solution, names)
    if state is None:
        values = _checked(solution, statistics)
    else:
        values = _from_state(solution, statistics, state_values(solution, state))
    return {statistic.text: value for statistic, value in zip(statistics, values, strict=True)}


def average_vix_vol(
    model: Model | Solution,
    strike: Numbers,
    maturity: Years,
    *,
    against: Literal["forward", "future"] = "forward",
) -> Array:
    """`vix_implied_vol` averaged over the stationary law. Strikes and maturities broadcast."""
    statistics, shape = vol_statistics(strike, maturity, against)
    return _checked(solved(model), statistics).reshape(shape)


def vol_statistics(
    strike: Numbers, maturity: Years, against: str
) -> tuple[tuple[Statistic, ...], tuple[int, ...]]:
    require_known([against], ("forward", "future"), "vols cannot be read against")
    terms = {}
    readers = (("strike", strike, VIX_STRIKE.floats), ("maturity", maturity, VIX_MATURITY.years))
    for name, value, read in readers:
        with jax.ensure_compile_time_eval():
            terms[name] = known(read(value, name))
        if terms[name] is None or not terms[name].size:
            raise ValueError(f"{name} must be plain numbers, neither traced by JAX nor empty")
        POSITIVE.require(terms[name], name)
    if (count := math.prod(require_broadcast(terms))) > _MOST_VOLS:
        raise ValueError(f"at most {_MOST_VOLS:,} vols can be averaged at once, not {count:,}")
    strikes, years = np.broadcast_arrays(*terms.values())
    statistics = []
    for k, months in zip(strikes.ravel().tolist(), (12 * years).ravel().tolist(), strict=True):
        text = f"mean(vix_vol(strike={k:g}, months={months:g}, against={against!r}))"
        series = Series("vix_vol", round(months, 12), strike=k, against=against)
        statistics.append(Statistic("mean", (series,), text))
    return tuple(statistics), strikes.shape


def parse_all(solution: Solution, names: str | Sequence[str]) -> tuple[Statistic, ...]:
    texts = [names] if isinstance(names, str) else [*names]
    if not texts:
        raise ValueError("name at least one moment, such as 'mean(vix)'")
    if isinstance(solution, OwnSolution):
        return own_statistics(solution, texts)
    _require_timeless(solution)
    statistics = tuple(parse(text, dict(solution._state_domains)) for text in texts)
    for series in (series for statistic in statistics for series in statistic.series):
        if series.name in EQUILIBRIUM_SERIES and not isinstance(solution, Equilibrium):
            raise ValueError(f"{series.name} needs an equilibrium model, such as ErakerYang")
    return statistics


def exact_statistics(solution: Solution, names: str | Sequence[str]) -> tuple[Statistic, ...]:
    statistics = parse_all(solution, names)
    for statistic in statistics if isinstance(solution, Solution) else ():
        require_exact(statistic, solution._positive)
    return statistics


def _require_timeless(solution: Solution) -> None:
    if solution._calendar is not None:
        raise ValueError(
            "a shift or a pace ties the model to one date, so it has no moments; remove them with "
            "model.replace(times=[], shift=[], pace=[])"
        )


def require_stationary(solution: Solution) -> None:
    if isinstance(solution, OwnSolution | Equilibrium):
        return  # it has no solution without one
    _require_timeless(solution)
    if (reverts := known(has_stationary_law(solution))) is not None and not reverts:
        raise ValueError(
            "there is no stationary law: the state does not revert to a mean under the physical "
            "measure, jumps included"
        )


@program()
def evaluate_all(
    solution: Solution,
    groundwork: Groundwork | None = None,
    *,
    statistics: tuple[Statistic, ...],
    refinement: int = 0,
) -> Evaluation:
    """Unchecked: NaN where a moment does not exist. The `groundwork` may be at hand."""
    if isinstance(solution, OwnSolution):
        values = own_values(solution, statistics)
        return Evaluation(values, jnp.zeros_like(values), jnp.zeros(()))
    law = StationaryLaw(solution, statistics, refinement)
    groundwork = groundwork or law.groundwork()
    values, shares = law.values_and_unreadable_shares(groundwork)
    coarseness = jnp.zeros(()) if groundwork.grid is None else groundwork.grid.probe_error
    return Evaluation(
        nan_unless(groundwork.validity == 1, values), *jax.lax.stop_gradient((shares, coarseness))
    )


def _checked(solution: Solution, statistics: tuple[Statistic, ...]) -> Array:
    require_stationary(solution)
    lagged = [
        statistic.series[0] for statistic in statistics if statistic.name == "autocorrelation"
    ]
    refinement = _FOR_LAGGED_VOLS * any(series.name == "vix_vol" for series in lagged)
    found = evaluate_all(solution, statistics=statistics, refinement=refinement)
    if (coarseness := known(found.coarseness)) is not None and not coarseness <= _COARSEST:
        found = evaluate_all(solution, statistics=statistics, refinement=refinement + _REFINEMENT)
    if known(found.values) is not None and (complaint := doubt(statistics, found)):
        raise ValueError(complaint)
    sound = (found.unreadable_shares <= LARGEST_UNREADABLE_SHARE) & (found.coarseness <= _COARSEST)
    return _require_finite(statistics, nan_unless(sound, found.values))


def doubt(statistics: Sequence[Statistic], found: Evaluation) -> str:
    """Why finite values should not be trusted; empty if they can be."""
    if found.coarseness > _COARSEST:
        return (
            "the moments of the VIX are not reliable: the state spends too long too near the VIX's "
            "floor for the grid to resolve. Check them with simulated_moments"
        )
    shares = np.asarray(found.unreadable_shares)
    return unreadable(statistics, shares) if (shares > LARGEST_UNREADABLE_SHARE).any() else ""


def unreadable(statistics: Sequence[Statistic], shares: np.ndarray) -> str:
    worst = int(np.nanargmax(shares))
    return (
        f"{statistics[worst].text} is not reliable: in about {shares[worst]:.0%} of states the "
        "option has too little time value, or too much, for a vol to be read"
    )


def _from_state(solution: Solution, statistics: tuple[Statistic, ...], state: Loadings) -> Array:
    if other := [s.text for s in statistics if s.series[0].name not in HELD_RETURNS]:
        raise ValueError(f"a state applies only to {', '.join(HELD_RETURNS)}, not to {other[0]!r}")
    require_broadcast(state)
    return _require_finite(statistics, _conditional(solution, state, statistics=statistics))


@program()
def _conditional(
    solution: Solution, state: Loadings, *, statistics: tuple[Statistic, ...]
) -> Array:
    def at_one_state(values: Loadings) -> Array:
        law = ConditionalLaw(solution, statistics, values)
        sound = [domain.contains(values[name]) for name, domain in solution._state_domains]
        results = jnp.stack([evaluate(statistic, law)[0] for statistic in statistics])
        return nan_unless(jnp.array([solution._validity == 1, *sound]).all(), results)

    return jnp.stack(map_keys(lambda values: [*at_one_state(values)], state))


def _require_finite(statistics: Sequence[Statistic], values: Array) -> Array:
    numbers = known(values)
    for statistic, value in () if numbers is None else zip(statistics, numbers, strict=True):
        if not np.isfinite(value).all():
            raise ValueError(undefined(statistic))
    return values


def undefined(statistic: Statistic) -> str:
    return (
        f"there is no reliable value of {statistic.text}: it is infinite or cannot be resolved, a "
        "series in it never moves, or an option in it is worthless in some states"
    )
