"""The quasi-likelihood (A.18) of a ragged panel, in a vector of the free parameters."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...core.units import PERCENT_SQUARED
from ...models.monthly.term_structure import CIR_FEEDBACK, STATES, TermStructure
from ...numerics.arrays import AnyArray, PyTree
from ...numerics.kalman import Belief, Measurement, apply, predict, update

_LEAST_LEVEL = 0.1  # in percent squared a month, where a state scales a variance
_TINY = 1e-6


class Observations(NamedTuple):
    """[month, quote], padded. Rates and variances are in percent squared a month."""

    months: np.ndarray
    rates: np.ndarray
    present: np.ndarray
    realized: np.ndarray


class Free(NamedTuple):
    field: str
    place: tuple[int, ...]
    lower: float = 0.0
    upper: float = math.inf

    @property
    def name(self) -> str:
        entry = ", ".join(STATES[n] for n in self.place)
        return f"{self.field}[{entry}]" if entry else self.field


def free_parameters(specification: str) -> list[Free]:
    """With the limits of admissibility. The last is the sd of errors in swap rates."""
    is_cir, pairs = specification == "CIR", [*np.ndindex(3, 3)]
    roots = [(0, 0), (1, 1), (2, 0), (2, 2)] if is_cir else [(i, j) for i, j in pairs if i >= j]
    return [
        *(Free("rho_s", (), _TINY, 1 - _TINY), Free("rho_l", (), _TINY), Free("v_l", (), _TINY)),
        *(Free("intercept", (n,)) for n in range(0 if is_cir else 3)),
        *(Free("feedback", pair) for pair in pairs if CIR_FEEDBACK[pair] or not is_cir),
        *(Free("sigma", (i, j), _TINY if i == j else -math.inf) for i, j in roots),
        Free("error_sd", (), _TINY),
    ]


def model_at(x: AnyArray, specification: str) -> TermStructure:
    """In x, sigma is a Cholesky factor even for CIR, so that every x has a covariance."""
    blank = TermStructure(specification=specification)  # pyright: ignore[reportArgumentType]
    fields = {
        free.field: 0 * getattr(blank, free.field) for free in free_parameters(specification)[:-1]
    }
    for free, value in zip(free_parameters(specification)[:-1], x, strict=False):
        fields[free.field] = fields[free.field].at[free.place].set(value)
    if specification == "CIR":
        fields["sigma"] = fields["sigma"] @ fields["sigma"].T
    return blank._with(**fields)


def unpriced_shocks(x: np.ndarray, specification: str) -> list[str]:
    """Those with no variance, whose Sharpe ratio divides by zero, and any that load on them."""
    unpriced: set[int] = set()
    for free, value in zip(free_parameters(specification), x, strict=True):
        if free.field == "sigma":
            shock, source = free.place  # row by row, so a source is judged before its effects
            if value < 2 * _TINY if shock == source else source in unpriced:
                unpriced.add(shock)
    return [STATES[shock] for shock in sorted(unpriced)]


def loadings(model: TermStructure, months: AnyArray) -> Array:
    """Of each swap's average monthly rate, on 1, `short` and `long`; on a new last axis."""
    terms = model._solution("tuned")._expected_variances(physical=False).terms
    steps = jnp.arange(len(terms["short"]) + 1)
    totals = (jnp.append(0, jnp.cumsum(terms[name])) for name in ("1", *STATES[:2]))
    return PERCENT_SQUARED * jnp.stack([jnp.interp(months, steps, x) / months for x in totals], -1)


@partial(jax.jit, static_argnames="specification")
def filtered(
    x: AnyArray, data: Observations, revealed: Array | bool, specification: str
) -> tuple[Array, Array]:
    """Each month's log-likelihood after the first, and every month's state.

    If the state is `revealed`, as in (A.17), none of its uncertainty reaches the next month.
    """
    model, noise = model_at(x, specification), x[-1] ** 2
    (intercept, feedback), weights = model._physical(), loadings(model, data.months)
    slopes, gaps = (
        weights[..., 1:] * data.present[..., None],
        (data.rates - weights[..., 0]) * data.present,
    )
    # Each month's measurements: its realized variance, which has no error, and then its rates.
    values = jnp.column_stack([data.realized, gaps])
    rows = jnp.pad(slopes, ((0, 0), (1, 0), (0, 1))).at[:, 0, 2].set(1.0)
    is_present = jnp.pad(data.present, ((0, 0), (1, 0)), constant_values=True)
    noises = jnp.broadcast_to(noise * (np.arange(values.shape[1]) > 0), values.shape)

    def measure(mean: AnyArray, quote: PyTree) -> Measurement:
        value, row, noise, is_present = quote
        return Measurement(value - apply(row, mean), row, noise, is_present)

    def step(belief: Belief, quotes: PyTree) -> tuple[Belief, PyTree]:
        shocks = model._covariance(*jnp.maximum(belief.mean[:2], _LEAST_LEVEL))
        belief = Belief(belief.mean, (1 - revealed) * belief.covariance)
        belief, innovations = update(predict(belief, intercept, feedback, shocks), measure, quotes)
        return belief, (innovations, belief.mean)

    uncertainty = jnp.linalg.inv(slopes[0].T @ slopes[0])
    state = jnp.append(uncertainty @ slopes[0].T @ gaps[0], data.realized[0])
    first = Belief(state, jnp.pad(noise * uncertainty, (0, 1)))
    later = (values[1:], rows[1:], noises[1:], is_present[1:])
    innovations, states = jax.lax.scan(step, first, later)[1]
    return jnp.sum(innovations.log_densities(is_present[1:]), axis=1), jnp.vstack([state, states])


@partial(jax.jit, static_argnames="specification")
def scores(
    x: AnyArray, data: Observations, revealed: Array | bool, specification: str
) -> tuple[Array, Array]:
    """Each month's gradient, and its log-likelihood."""
    return jax.jacfwd(lambda x: (filtered(x, data, revealed, specification)[0],) * 2, has_aux=True)(
        x
    )
