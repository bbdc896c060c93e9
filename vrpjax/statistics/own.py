"""Moments of the models that price for themselves."""

from collections.abc import Sequence
from functools import cache

import jax.numpy as jnp
from jax import Array

from ..models.monthly.solution import OwnSolution
from .names import Statistic, parse

_STATISTICS = ("mean", "sd", "autocorrelation", "correlation")


def own_statistics(solution: OwnSolution, texts: Sequence[str]) -> tuple[Statistic, ...]:
    def read(text: str) -> Statistic:
        if text in solution._quantities:
            return Statistic("quantity", (), text)
        try:
            statistic = parse(text, solution._series_names, options={})
        except ValueError:
            statistic = None
        if statistic is not None and statistic.name in _STATISTICS:
            return statistic
        choices = [*solution._quantities]
        if series := solution._series_names:
            choices.append(f"the {', '.join(_STATISTICS)} of {', '.join(series)}")
        known = f"it has {'; '.join(choices)}" if choices else "it has none"
        raise ValueError(f"this model has no moment {text!r}; {known}")

    return tuple(map(read, texts))


def own_values(solution: OwnSolution, statistics: Sequence[Statistic]) -> Array:
    series = cache(lambda: solution._series())

    def value(statistic: Statistic) -> Array:
        if statistic.name == "quantity":
            return getattr(solution, solution._quantities[statistic.text])
        law, forms = series()
        first, last = (forms[statistic.series[place].name] for place in (0, -1))
        if statistic.name == "mean":
            return law.mean(first)
        scale = jnp.sqrt(law.covariance(first, first))
        if statistic.name == "sd":
            return scale
        joint = law.covariance(first, last, lag=int(statistic.name == "autocorrelation"))
        return joint / (scale * jnp.sqrt(law.covariance(last, last)))

    return jnp.stack([*map(value, statistics)])
