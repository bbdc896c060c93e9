"""Which of a model's parameters are estimated, and which of its premia the data identify."""

from collections.abc import Collection
from typing import NamedTuple

import jax
import numpy as np

from ...affine.solution import SolvedDynamics
from ...core.model import Model, methods_of
from ...core.parameters import Parameter
from ...core.units import JUMP
from ...numerics.checks import require_known
from ...numerics.scoring import inverse

_NUDGE = 1e-4
_LARGEST_JUMP = 0.5
_LARGEST_ERROR = 10.0  # in usual sizes, of a premium that counts as identified


class Freedom(NamedTuple):
    names: tuple[str, ...]
    """In the order of their coordinates."""
    premia: tuple[str, ...]
    """Those of them that move one measure and not the other."""
    optional: tuple[str, ...]
    """The premia that stay as they are unless the data identify them."""


def solved(model: Model) -> SolvedDynamics:
    if model._has_curves:
        raise ValueError(
            f"a calendar ties {type(model).__name__} to one date; remove it with "
            "model.replace(times=[], shift=[], pace=[])"
        )
    if not isinstance(solution := methods_of(model).solve(), SolvedDynamics):
        raise ValueError(
            f"{type(model).__name__} has no affine dynamics in continuous time. Choose Heston, "
            "Bates, SVJJ, Joint or an Eraker-Yang model, or your own AffineModel or "
            "EquilibriumModel"
        )
    if not solution._state_domains:
        raise ValueError(f"{type(model).__name__} has no state variable to filter")
    return solution


def freedom_of(
    model: Model, hold: Collection[str], free: Collection[str], has_returns: bool
) -> Freedom:
    declared, solution = model._scalars(), solved(model)
    require_known([*hold, *free], declared, f"{type(model).__name__} has no parameter")
    if both := set(hold) & set(free):
        raise ValueError(f"{min(both)} cannot be both held and free")
    premia = [name for name in declared if _is_premium(model, solution, name)]

    def is_informed(name: str, parameter: Parameter) -> bool:
        if parameter.measured_by is not None:
            return has_returns and "index_return" in parameter.measured_by
        return parameter.held in (False, "vix") or (parameter.held == "quotes" and name in premia)

    names = [n for n, x in declared.items() if n in free or (n not in hold and is_informed(n, x))]
    premia = [name for name in premia if name in names]
    names.sort(key=lambda name: callable(declared[name].bounds))  # which depend on the others
    return Freedom(tuple(names), tuple(premia), tuple(n for n in premia if n not in free))


def jump_bounds(model: Model, names: Collection[str]) -> dict[str, tuple[float, float]]:
    """Series show only a jump's first moments, which absurd sizes would match as well as any."""
    declared, values = model._scalars(), model._parameters
    return {
        name: (-_LARGEST_JUMP, _LARGEST_JUMP)
        for name in names
        if declared[name].unit is JUMP
        and not declared[name].bounds
        and abs(float(values[name])) < _LARGEST_JUMP
    }


def with_identified(
    is_free: np.ndarray, information: np.ndarray, candidates: Collection[int], reach: np.ndarray
) -> np.ndarray:
    """Frees each in turn if it does something to the data that nothing free already can.

    `reach` is how far each coordinate can go to stand in for it.
    """
    information = information + np.diag(np.minimum(reach, 100 * _LARGEST_ERROR) ** -2)
    for place in (place for place in candidates if not is_free[place]):
        tried = is_free | (np.arange(len(is_free)) == place)
        covariance = inverse(information[np.ix_(tried, tried)])
        if covariance.diagonal()[tried[:place].sum()] < _LARGEST_ERROR**2:
            is_free = tried
    return is_free


def _is_premium(model: Model, solution: SolvedDynamics, name: str) -> bool:
    """Where preferences imply the premium, it moves only prices; elsewhere, only history."""
    value, declared = np.asarray(model._parameters[name]), model._scalars()[name]
    step = _NUDGE * declared.usual_size(float(value))
    for nudged in (value + step, value - step):
        try:
            other = methods_of(model._with(**{name: jax.device_put(np.array(nudged))})).solve()
        except ValueError:  # it is at an edge
            continue
        physical, priced = (
            not all(
                map(
                    np.array_equal,
                    *(jax.tree.leaves(getattr(x, measure)) for x in (solution, other)),
                )
            )
            for measure in ("physical", "risk_neutral")
        )
        return physical != priced and priced == model._prices_imply_premium
    return False
