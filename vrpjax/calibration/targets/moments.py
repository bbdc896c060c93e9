"""Moments and average vols. They are one target, since one program averages them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, get_args

import equinox as eqx
import numpy as np
from jax import Array

from ...core.model import methods_of
from ...core.parameters import Parameter
from ...core.solution import Capability, Solution, require
from ...core.state import StateValues
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.checks import require_known, warn
from ...numerics.duals import Dual
from ...statistics.capabilities import Evaluation, NamedMoments, StationaryVix
from ...statistics.moments import accuracy_warning, evaluate_all, undefined, vol_statistics
from ...statistics.names import Series, Statistic
from .base import Context, Kept, Stages, Target
from .batches import Residuals
from .moment_errors import SamplingErrors, StatedErrors
from .moment_sets import MomentSet, set_from_toml
from .moment_tables import AVERAGE_VOLS, MOMENTS
from .moment_values import AverageVols, Moment, moment_from_toml, vols_from_toml
from .moment_weights import BY_SAMPLING_ERROR, MomentWeights, Weighting
from .tables import Columns
from .toml_values import as_table

Given = Moment | MomentSet | AverageVols

_FINEST_ERROR = 1e-3  # of a moment's scale, for first weights from a start where it hardly moves


@dataclass(frozen=True, eq=False)
class StationaryMoments(Target[Given]):
    """Each vector has an entry for every moment, and then for every average vol."""

    moments: Sequence[Moment]
    surfaces: Sequence[AverageVols]
    statistics: tuple[Statistic, ...]
    """In order: the moments, the average vols, and the mean future at each of those."""
    stated: StatedErrors
    weighting: Weighting
    sampling_errors: SamplingErrors | None = None
    """If any were stated. Those from the model are zero until it has been simulated."""

    given_as: ClassVar = "Moments, MomentSets, AverageVols"
    tables: ClassVar = (AVERAGE_VOLS, MOMENTS)
    rank: ClassVar = 90
    is_dated: ClassVar = False
    toml_keys: ClassVar = ("moments", "moment_set", "average_vols")

    @classmethod
    def accepts(cls, item: object) -> bool:
        return isinstance(item, Given)

    @classmethod
    def from_toml(cls, tables: Mapping[str, object]) -> list[Given]:
        entries = as_table(tables.get("moments", {}), "moments", optional=None).items()
        sets = tables.get("moment_set", [])
        vols = [vols_from_toml(tables["average_vols"])] if "average_vols" in tables else []
        return [
            *(moment_from_toml(name, entry) for name, entry in entries),
            *map(set_from_toml, sets if isinstance(sets, list) else [sets]),
            *vols,
        ]

    @classmethod
    def gather(cls, items: Sequence[Given], context: Context) -> Sequence[Self]:
        groups = [item for item in items if not isinstance(item, AverageVols)]
        moments = [x for item in groups for x in (item if isinstance(item, MomentSet) else [item])]
        surfaces = [item for item in items if isinstance(item, AverageVols)]
        shapes, name = context.model._solution_shapes(), type(context.model).__name__
        named = require(shapes, NamedMoments, name)._statistics([x.name for x in moments])
        vols = [s for x in surfaces for s in vol_statistics(x.strike, x.maturity, x.against)[0]]
        futures = [Statistic("mean", (Series("vix_future", s.series[0].months),), "") for s in vols]
        stated = StatedErrors.of(groups, surfaces)
        stated.require_suited([*named, *vols], shapes, name)
        of_moments = [x.weight / x._scale for x in moments]
        of_vols = (np.full(np.size(x.vol), x.weight / np.size(x.vol) ** 0.5) for x in surfaces)
        relative = Weighting("relative", np.concatenate([of_moments, *of_vols]))
        errors = stated.under(None, ()) if stated.is_stated.any() else None
        target = cls(moments, surfaces, (*named, *vols, *futures), stated, relative, errors)
        return [target._weighted(context)]

    @classmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        moments = kept.tables[MOMENTS.title][["name", "target", "weight", "scale"]].to_numpy()
        vols = kept.tables[AVERAGE_VOLS.title][["strike", "maturity", "vol", "against"]].to_numpy()
        weighted = zip(vols, kept.row_weights.get(AVERAGE_VOLS.title, ()), strict=True)
        items: list[Given] = [Moment(*row) for row in moments]
        items += (AverageVols(*terms, weight=weight) for terms, weight in weighted)
        (target,) = cls.gather(items, Context(kept.model, kept.options, items, ()))
        return [replace(target, weighting=kept.moment_weighting or target.weighting)]

    @property
    def names(self) -> list[str]:
        return [statistic.text for statistic in self.statistics[: len(self.factors)]]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([[x.value for x in self.moments], *(x.vol for x in self.surfaces)])

    @property
    def own_weights(self) -> np.ndarray:
        """The `weight` of each."""
        of_vols = (np.full(np.size(x.vol), x.weight) for x in self.surfaces)
        return np.concatenate([[x.weight for x in self.moments], *of_vols])

    @property
    def scales(self) -> np.ndarray:
        return np.concatenate([[x._scale for x in self.moments], *(x.vol for x in self.surfaces)])

    @property
    def is_weighted_by_the_model(self) -> bool:
        is_simulated = self.stated.sample_months[self.own_weights > 0].any()
        return self.weighting.scheme in BY_SAMPLING_ERROR and bool(is_simulated)

    def with_errors_under(self, solution: Solution) -> Self:
        return replace(self, sampling_errors=self.stated.under(solution, self.statistics))

    def without_simulated_errors(self) -> Self:
        scheme, factors, mixing = self.weighting
        scheme = "diagonal" if scheme == "optimal" and mixing is None else scheme
        weighting, errors = Weighting(scheme, factors, mixing), self.stated.under(None, ())
        return replace(self, weighting=weighting, sampling_errors=errors)

    def reweighted(self) -> Self:
        """By the errors that it has now."""
        errors = self.sampling_errors
        assert errors is not None
        if name := self._first_fitted(errors.standard_errors == 0):
            raise ValueError(
                f"{name} has no sampling error in the fitted model, where it never moves or is "
                "undefined in short samples. Give it a standard_error, or a weight of 0"
            )
        weighting = Weighting.by_errors(self.weighting.scheme, self.own_weights, errors)
        return replace(self, weighting=weighting)

    def _weighted(self, context: Context) -> Self:
        """From relative weights to those asked for, or else to the usual ones."""
        lacking = self._first_fitted(~self.stated.is_stated)
        is_scaled = any(moment.scale and moment.weight for moment in self.moments)
        is_by_hand = is_scaled or not {*self.own_weights} <= {0, 1}
        usual = "relative" if lacking or is_by_hand else "diagonal"
        scheme = usual if context.moment_weights is None else context.moment_weights
        require_known([scheme], get_args(MomentWeights), "there are no moment_weights")
        if scheme == "relative" or not self.has_weight:
            return self
        target = replace(self, weighting=Weighting(scheme, self.own_weights))
        if scheme == "identity":
            return target
        if lacking:
            raise ValueError(
                f"{scheme} weights need a sampling error for each target, and {lacking} has none. "
                "Give it a standard_error or sample_months"
            )
        if not target.is_weighted_by_the_model:
            return target.reweighted()
        # The start may be far from the fit, so its correlations are not worth inverting.
        start = self.stated.under(methods_of(context.model).solve(), self.statistics)
        floors = np.where(self.stated.sample_months, _FINEST_ERROR * self.scales, 0.0)
        first = start._replace(covariance=np.diag(np.maximum(start.standard_errors, floors) ** 2))
        factors = Weighting.by_errors(scheme, self.own_weights, first).factors
        return replace(self, weighting=Weighting(scheme, factors))

    def _first_fitted(self, chosen: np.ndarray) -> str:
        places = np.flatnonzero(chosen & (self.own_weights > 0))
        return self.names[places[0]] if len(places) else ""

    @property
    def capability(self) -> type[Capability]:
        return StationaryVix if self.surfaces else NamedMoments

    @property
    def counts(self) -> dict[str, int]:
        vols = sum(np.size(surface.vol) for surface in self.surfaces)
        return {"average vols": vols, "moments": len(self.moments)}

    @property
    def has_weight(self) -> bool:
        return any(item.weight for item in (*self.moments, *self.surfaces))

    def informs(self, parameter: Parameter) -> bool:
        return self.has_weight and parameter.held in (False, "quotes", "vix")

    def lets_drift(self, parameter: Parameter) -> bool:
        """A level, such as mean growth, that no target measures."""
        if parameter.measured_by is None or not self.has_weight:
            return False
        weighted = (self.statistics[place] for place in np.flatnonzero(self.factors))
        means = {x.series[0].name for x in weighted if x.name == "mean"}
        return means.isdisjoint(parameter.measured_by)

    def require_enough(self, usable: int, unknowns: int) -> None:
        """Too few moments leave a fit that is one of many, near the start."""

    def require_sound(self, start: Solution) -> None:
        require(start, NamedMoments)._require_stationary()

    @property
    def factors(self) -> np.ndarray:
        """By which each miss is multiplied."""
        return self.weighting.factors

    @property
    def row_weights(self) -> dict[str, np.ndarray]:
        return {AVERAGE_VOLS.title: self.factors[len(self.moments) :]} if self.surfaces else {}

    def stages(self) -> Stages:
        batch, places = _Batch(self.statistics, self.values), np.arange(len(self.factors))
        mixing = self.weighting.mixing
        residuals = Residuals(
            [batch], places, self.factors, groundwork=("least", "usual"), mixing=mixing
        )
        return Stages(residuals, residuals)

    def why_unpriced(self, details: Sequence[Evaluation]) -> str:
        missing = np.flatnonzero(~np.isfinite(details[0].values))
        return f"at the start, {undefined(self.statistics[missing[0]])}" if len(missing) else ""

    def tabulate(self, solved: Dual, details: Sequence[Evaluation]) -> dict[str, Columns]:
        if complaint := accuracy_warning(self.statistics, details[0]):
            warn(complaint, RuntimeWarning)
        fitted, of_surfaces = np.split(np.asarray(details[0].values), [len(self.moments)])
        model_vol, model_future = np.split(of_surfaces, 2)
        moments = {
            "name": [moment.name for moment in self.moments],
            "target": [moment.value for moment in self.moments],
            "fitted": fitted,
            "weight": [moment.weight for moment in self.moments],
            "scale": [moment._scale for moment in self.moments],
        }
        vols = {
            name: [v for x in self.surfaces for v in np.full(np.size(x.vol), vars(x)[name])]
            for name in ("maturity", "strike", "against", "weight", "vol")
        }
        return {
            MOMENTS.title: moments,
            AVERAGE_VOLS.title: {**vols, "model_vol": model_vol, "model_future": model_future},
        }


class _Batch(eqx.Module):
    statistics: tuple[Statistic, ...] = eqx.field(static=True)
    targets: AnyArray

    def groundwork(self, solution: Solution, so_far: PyTree = None) -> PyTree:
        return require(solution, NamedMoments)._groundwork(self.statistics, so_far)

    def errors(
        self, solution: Solution, state: StateValues, groundwork: PyTree = None
    ) -> tuple[Array, Evaluation]:
        evaluation = evaluate_all(solution, groundwork, statistics=self.statistics)
        return evaluation.values[: len(self.targets)] - self.targets, evaluation
