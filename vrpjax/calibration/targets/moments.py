"""Moments and average vols. They are one target, since one program averages them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import equinox as eqx
import numpy as np
from jax import Array

from ...core.parameters import Parameter
from ...core.solution import Capability, Solution, require
from ...core.state import StateValues
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.checks import warn
from ...numerics.duals import Dual
from ...statistics.capabilities import Evaluation, NamedMoments, StationaryVix
from ...statistics.moments import accuracy_warning, evaluate_all, undefined, vol_statistics
from ...statistics.names import Series, Statistic
from .base import Context, Kept, Stages, Target
from .batches import Residuals
from .moment_tables import AVERAGE_VOLS, MOMENTS
from .moment_values import AverageVols, Moment, moment_from_toml, vols_from_toml
from .tables import Columns
from .toml_values import as_table


@dataclass(frozen=True, eq=False)
class StationaryMoments(Target[Moment | AverageVols]):
    moments: Sequence[Moment]
    surfaces: Sequence[AverageVols]
    statistics: tuple[Statistic, ...]
    """In order: the moments, the average vols, and the mean future at each of those."""

    given_as: ClassVar = "Moments, AverageVols"
    tables: ClassVar = (AVERAGE_VOLS, MOMENTS)
    rank: ClassVar = 90
    is_dated: ClassVar = False
    toml_keys: ClassVar = ("moments", "average_vols")

    @classmethod
    def accepts(cls, item: object) -> bool:
        return isinstance(item, Moment | AverageVols)

    @classmethod
    def from_toml(cls, tables: Mapping[str, object]) -> list[Moment | AverageVols]:
        entries = as_table(tables.get("moments", {}), "moments", optional=None).items()
        vols = [vols_from_toml(tables["average_vols"])] if "average_vols" in tables else []
        return [*(moment_from_toml(name, entry) for name, entry in entries), *vols]

    @classmethod
    def gather(cls, items: Sequence[Moment | AverageVols], context: Context) -> Sequence[Self]:
        moments = [item for item in items if isinstance(item, Moment)]
        surfaces = [item for item in items if isinstance(item, AverageVols)]
        shapes, name = context.model._solution_shapes(), type(context.model).__name__
        named = require(shapes, NamedMoments, name)._statistics([x.name for x in moments])
        vols = [s for x in surfaces for s in vol_statistics(x.strike, x.maturity, x.against)[0]]
        futures = [Statistic("mean", (Series("vix_future", s.series[0].months),), "") for s in vols]
        return [cls(moments, surfaces, (*named, *vols, *futures))]

    @classmethod
    def restore(cls, kept: Kept) -> Sequence[Self]:
        moments = kept.tables[MOMENTS.title][["name", "target", "weight", "scale"]].to_numpy()
        vols = kept.tables[AVERAGE_VOLS.title][["strike", "maturity", "vol", "against"]].to_numpy()
        weighted = zip(vols, kept.row_weights.get(AVERAGE_VOLS.title, ()), strict=True)
        items: list[Moment | AverageVols] = [Moment(*row) for row in moments]
        items += (AverageVols(*terms, weight=weight) for terms, weight in weighted)
        return cls.gather(items, Context(kept.model, kept.options, items, ()))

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
        of_moments = [x.weight / (x.scale or abs(x.value)) for x in self.moments]
        of_vols = (np.full(np.size(x.vol), x.weight / np.size(x.vol) ** 0.5) for x in self.surfaces)
        return np.concatenate([of_moments, *of_vols])

    @property
    def row_weights(self) -> dict[str, np.ndarray]:
        return {AVERAGE_VOLS.title: self.factors[len(self.moments) :]} if self.surfaces else {}

    def stages(self) -> Stages:
        values = np.concatenate([[x.value for x in self.moments], *(x.vol for x in self.surfaces)])
        batch, places = _Batch(self.statistics, values), np.arange(len(values))
        residuals = Residuals([batch], places, self.factors, groundwork=("least", "usual"))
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
            "scale": [moment.scale or abs(moment.value) for moment in self.moments],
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
