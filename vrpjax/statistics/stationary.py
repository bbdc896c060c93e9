"""The moments of a continuous-time affine model."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..affine.solution import SolvedDynamics
from ..core.simulation import Estimate
from ..core.state import StateValues
from ..numerics.checks import known, nan_unless
from ..numerics.surface import map_keys
from .capabilities import Evaluation, StationaryVix
from .exact import ConditionalLaw, Groundwork, StationaryLaw, has_stationary_law, require_exact
from .formulas import evaluate
from .names import EQUILIBRIUM_SERIES, Statistic, parse
from .short_histories import short_histories
from .simulated import sampled_moments


class AffineMoments(SolvedDynamics, StationaryVix):
    def _parsed(self, texts: Sequence[str]) -> tuple[Statistic, ...]:
        statistics = tuple(parse(text, dict(self._state_domains)) for text in texts)
        for series in (series for statistic in statistics for series in statistic.series):
            if series.name in EQUILIBRIUM_SERIES and self._endowment is None:
                raise ValueError(f"{series.name} needs an equilibrium model, such as ErakerYang")
        return statistics

    def _statistics(self, texts: Sequence[str]) -> tuple[Statistic, ...]:
        for statistic in (statistics := self._parsed(texts)):
            require_exact(statistic, self._positive)
        return statistics

    def _require_stationary(self) -> None:
        if self._endowment is not None:
            return  # an equilibrium has no solution without one
        if (reverts := known(has_stationary_law(self))) is not None and not reverts:
            raise ValueError(
                "there is no stationary law: the state does not revert to a mean under the "
                "physical measure, jumps included"
            )

    def _groundwork(self, statistics: Sequence[Statistic], so_far: Groundwork | None) -> Groundwork:
        law = StationaryLaw(self, statistics)
        return law.groundwork() if so_far is None else law.with_surveys(so_far)

    def _evaluate(
        self, statistics: Sequence[Statistic], groundwork: Groundwork | None, refinement: int
    ) -> Evaluation:
        law = StationaryLaw(self, statistics, refinement)
        groundwork = groundwork or law.groundwork()
        values, shares = law.values_and_unreadable_shares(groundwork)
        coarseness = jnp.zeros(()) if groundwork.grid is None else groundwork.grid.probe_error
        values = nan_unless(groundwork.validity == 1, values)
        return Evaluation(values, *jax.lax.stop_gradient((shares, coarseness)))

    def _conditional_moments(self, statistics: Sequence[Statistic], state: StateValues) -> Array:
        def at_one_state(values: StateValues) -> Array:
            law = ConditionalLaw(self, statistics, values)
            sound = [domain.contains(values[name]) for name, domain in self._state_domains]
            results = jnp.stack([evaluate(statistic, law)[0] for statistic in statistics])
            return nan_unless(jnp.array([self._validity == 1, *sound]).all(), results)

        return jnp.stack(map_keys(lambda values: [*at_one_state(values)], state))

    def _sampled_moments(
        self, texts: Sequence[str], key: Array, months: int
    ) -> dict[str, Estimate]:
        statistics = self._parsed(texts)
        self._require_stationary()
        return sampled_moments(self, statistics, key, months)

    def _short_histories(
        self, statistics: Sequence[Statistic], months: Sequence[int], key: Array
    ) -> np.ndarray:
        self._require_stationary()
        return short_histories(self, statistics, months, key)
