"""VIX prices at many states at once. Each maturity's transform and contour serve them all."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.forms import Loadings
from ..affine.solution import SolvedDynamics
from ..affine.transform import Transform
from ..core.smile import Smile, from_calls
from ..core.units import POINTS
from ..numerics.arrays import PyTree, TreeStructure
from ..numerics.autodiff import pointwise_derivatives
from ..numerics.contour import PROBES, Contour, call_on_root, fit_contour, support
from ..numerics.laplace import NODE_COUNT, importance_at, laplace_nodes, mean_root
from .affine_laws import AffineVixLaw
from .vix import PRICE_ERROR, VixLaw

Result = TypeVar("Result")

FUTURES, OPTIONS, PHYSICAL = "futures", "options", "physical"
"""The measures: risk-neutral, risk-neutral with discounting, and physical."""

_CARE = 0.9  # at the usual step, the highest states would often need a second pass


class Survey(NamedTuple):
    """What the real axis says at each state, in index points."""

    bond: Array
    mean: Array
    lowest: Array
    highest: Array
    contour: Contour


def law_at(solution: SolvedDynamics, states: Loadings, measure: str, maturity: float) -> VixLaw:
    """For vectors of states, which must carry no derivative, or for one state, which may."""
    # A rate of zero, not none, so that every measure can share one compiled solver.
    dynamics = solution.physical if measure == PHYSICAL else solution.risk_neutral
    rate = solution.short_rate * float(measure == OPTIONS)
    transform = Transform(dynamics, rate, solution._solver).marginal(solution.vix_squared.loadings)
    columns = {n: values[:, None] if jnp.ndim(values) else values for n, values in states.items()}
    return AffineVixLaw(transform, solution.vix_squared, columns, jnp.asarray(maturity))


def surveys(laws: Sequence[VixLaw]) -> list[Survey]:
    return _map_alike(_survey, [(law,) for law in laws])


def smiles(rows: Sequence[tuple[VixLaw, Survey, Array]], shared: int) -> list[Smile]:
    """For each law, prices at strikes[state, j]. The first `shared` do not vary with the state."""

    def smile(law: VixLaw, survey: Survey, strikes: Array) -> Smile:
        bond, forward = survey.bond[:, None], survey.mean[:, None]
        calls = _calls(shared)(law, jax.lax.stop_gradient(survey.contour), strikes) / bond
        live = strikes > survey.lowest[:, None]
        return from_calls(bond, forward, strikes, calls, live, PRICE_ERROR)

    return _map_alike(smile, rows)


@pointwise_derivatives
def _survey(law: VixLaw) -> Survey:
    ceiling = jax.lax.stop_gradient(jnp.maximum(3 * jnp.max(law.usual_size()), 1.0))
    s, probes = laplace_nodes(ceiling), jnp.divide(PROBES, ceiling)
    z = jnp.concatenate([jnp.zeros(1), -s, probes])
    logs = jnp.atleast_2d(law.log_transform(z, jnp.where(z > 0, 0.0, importance_at(z))))
    left, right = jnp.split(logs[:, 1:] - logs[:, :1], [NODE_COUNT], axis=1)
    mean = POINTS * jax.vmap(mean_root, in_axes=(0, None))(left, ceiling)
    lowest, highest = jax.lax.stop_gradient(
        POINTS * jnp.sqrt(jnp.stack(support(s, left, probes, right)))
    )
    contour = fit_contour(s, left, probes, right)
    return Survey(
        jnp.exp(logs[:, 0]), mean, lowest, highest, contour._replace(step=_CARE * contour.step)
    )


def _discounted_calls(law: VixLaw, contour: Contour, strikes: Array, shared: int) -> Array:
    groups = [jax.lax.stop_gradient(strikes[0, :shared]) / POINTS, strikes[:, shared:] / POINTS]
    calls = call_on_root(
        lambda z, importance: jnp.atleast_2d(law.log_transform(z, importance)), contour, groups
    )
    return POINTS * jnp.concatenate(calls, axis=1)


def _calls(shared: int) -> Callable[[VixLaw, Contour, Array], Array]:
    return pointwise_derivatives(partial(_discounted_calls, shared=shared))


def _map_alike(function: Callable[..., Result], rows: Sequence[tuple[PyTree, ...]]) -> list[Result]:
    """`function(*row)` for each row, compiled once for all the rows of one structure."""
    groups: dict[tuple[TreeStructure, ...], list[int]] = {}
    for place, row in enumerate(rows):
        leaves, structure = jax.tree.flatten(row)
        groups.setdefault((structure, *map(np.shape, leaves)), []).append(place)
    results: dict[int, Result] = {}
    for (structure, *_), places in groups.items():
        table = _map_together(function, structure, [jax.tree.leaves(rows[i]) for i in places])
        results |= dict(zip(places, table, strict=True))
    return [results[place] for place in range(len(rows))]


def _map_together(
    function: Callable[..., Result], structure: TreeStructure, rows: Sequence[Sequence[Array]]
) -> list[Result]:
    """Of rows given by their leaves. A leaf that they all share stays out of the loop."""
    columns = enumerate(zip(*rows, strict=True))
    own = {place: jnp.array(column) for place, column in columns if len({*map(id, column)}) > 1}

    def of_row(own: dict[int, Array]) -> Result:
        return function(*structure.unflatten(own.get(i, leaf) for i, leaf in enumerate(rows[0])))

    table = jax.lax.scan(lambda _, own: (None, of_row(own)), None, own, length=len(rows))[1]
    leaves, results = jax.tree.flatten(table)
    return [results.unflatten(row) for row in zip(*map(jnp.unstack, leaves), strict=True)]
