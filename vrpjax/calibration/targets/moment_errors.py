"""Moment targets as arrays, and a model's errors against them."""

from collections.abc import Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np
from jax import Array

from ...affine.forms import Loadings
from ...affine.solution import Solution
from ...core.arguments import solved
from ...numerics.compiler_options import Effort
from ...statistics.exact import Groundwork, StationaryLaw
from ...statistics.moments import Evaluation, evaluate_all, exact_statistics, vol_statistics
from ...statistics.names import Series, Statistic
from .batches import Residuals
from .moments import AverageVols, Moment


class MomentErrors(eqx.Module):
    """In order: the moments, the average vols, and the mean future at each of those."""

    statistics: tuple[Statistic, ...] = eqx.field(static=True)
    targets: Array
    factors: Array
    groundwork_stages: ClassVar[tuple[Effort, ...]] = ("least", "usual")

    @property
    def weighted(self) -> list[Statistic]:
        return [self.statistics[place] for place in np.flatnonzero(self.factors)]

    def groundwork(self, solution: Any, so_far: Groundwork | None = None) -> Groundwork | None:
        if not isinstance(solution, Solution):
            return None
        law = StationaryLaw(solution, self.statistics)
        return law.groundwork() if so_far is None else law.with_surveys(so_far)

    def errors(
        self, solution: Any, state: Loadings, groundwork: Groundwork | None = None
    ) -> tuple[Array, Evaluation]:
        evaluation = evaluate_all(solution, groundwork, statistics=self.statistics)
        return evaluation.values[: len(self.targets)] - self.targets, evaluation

    def residuals(self) -> Residuals:
        return Residuals([self], np.arange(len(self.targets)), np.asarray(self.factors))


def lay_out_moments(
    solution: Solution, moments: Sequence[Moment], surfaces: Sequence[AverageVols]
) -> MomentErrors:
    if surfaces:
        solved(solution)  # which only an affine model has
    named = exact_statistics(solution, [moment.name for moment in moments]) if moments else ()
    vols = [s for x in surfaces for s in vol_statistics(x.strike, x.maturity, x.against)[0]]
    futures = [Statistic("mean", (Series("vix_future", s.series[0].months),), "") for s in vols]
    first, second = _moment_columns(moments), _vol_columns(surfaces)
    factors = [np.full(np.size(x.vol), x.weight / np.size(x.vol) ** 0.5) for x in surfaces]
    return MomentErrors(
        (*named, *vols, *futures),
        jax.device_put(np.append(first["target"], second["vol"])),
        jax.device_put(np.concatenate([np.divide(first["weight"], first["scale"]), *factors])),
    )


def fitted_columns(
    moments: Sequence[Moment], surfaces: Sequence[AverageVols], values: np.ndarray
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns of a fit's `moments` and `average_vols`."""
    vols, futures = np.split(values[len(moments) :], 2)
    return (
        _moment_columns(moments) | {"fitted": values[: len(moments)]},
        _vol_columns(surfaces) | {"model_vol": vols, "model_future": futures},
    )


def _moment_columns(moments: Sequence[Moment]) -> dict[str, Any]:
    return {
        "name": [moment.name for moment in moments],
        "target": [moment.value for moment in moments],
        "weight": [moment.weight for moment in moments],
        "scale": [moment.scale or abs(moment.value) for moment in moments],
    }


def _vol_columns(surfaces: Sequence[AverageVols]) -> dict[str, Any]:
    return {
        name: [v for x in surfaces for v in np.broadcast_to(getattr(x, name), np.shape(x.vol))]
        for name in ("maturity", "strike", "against", "weight", "vol")
    }
