"""Moments that are a solution's own attributes, or those of one linear process."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from ..affine.autoregression import Stationary
from ..affine.forms import Affine
from .capabilities import Evaluation, NamedMoments
from .names import Statistic, parse

_STATISTICS = ("mean", "sd", "autocorrelation", "correlation")


class ClosedFormMoments(NamedMoments):
    _quantities: ClassVar[Mapping[str, str]] = {}
    """Names that `moments` takes whole, each with the attribute that holds its value."""
    _series_names: ClassVar[tuple[str, ...]] = ()

    def _series(self) -> tuple[Stationary, Mapping[str, Affine]]:
        """Each of `_series_names` as a form in the variables of one stationary process."""
        raise NotImplementedError

    def _statistics(self, texts: Sequence[str]) -> tuple[Statistic, ...]:
        return tuple(map(self._statistic, texts))

    def _statistic(self, text: str) -> Statistic:
        if text in self._quantities:
            return Statistic("quantity", (), text)
        try:
            statistic = parse(text, self._series_names, options={})
        except ValueError:
            statistic = None
        if statistic is not None and statistic.name in _STATISTICS:
            return statistic
        choices = [*self._quantities]
        if series := self._series_names:
            choices.append(f"the {', '.join(_STATISTICS)} of {', '.join(series)}")
        raise ValueError(f"this model has no moment {text!r}; it has {'; '.join(choices)}")

    def _evaluate(
        self, statistics: Sequence[Statistic], groundwork: None, refinement: int
    ) -> Evaluation:
        series = cache(lambda: self._series())

        def value(statistic: Statistic) -> Array:
            if statistic.name == "quantity":
                return getattr(self, self._quantities[statistic.text])
            law, forms = series()
            first, last = (forms[statistic.series[place].name] for place in (0, -1))
            if statistic.name == "mean":
                return law.mean(first)
            scale = jnp.sqrt(law.covariance(first, first))
            if statistic.name == "sd":
                return scale
            joint = law.covariance(first, last, lag=int(statistic.name == "autocorrelation"))
            return joint / (scale * jnp.sqrt(law.covariance(last, last)))

        values = jnp.stack([*map(value, statistics)])
        return Evaluation(values, jnp.zeros_like(values), jnp.zeros(()))
