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

    def step(carry: tuple[Array, Array], month: tuple[Array, ...]) -> PyTree:
        (state, uncertainty), (slope, gap, count, realized) = carry, month
        mean = intercept + feedback @ state
        variance = model._covariance(*jnp.maximum(state[:2], _LEAST_LEVEL))
        variance += (1 - revealed) * feedback[:, :2] @ uncertainty @ feedback[:, :2].T
        # Realized variance has no error, so it is taken first. Two dimensions are left.
        surprise, link = realized - mean[2], variance[:2, 2] / variance[2, 2]
        prior, spread = (
            mean[:2] + link * surprise,
            variance[:2, :2] - jnp.outer(link, variance[2, :2]),
        )
        precision = _inverse(spread) + slope.T @ slope / noise
        move = (uncertainty := _inverse(precision)) @ slope.T @ (gap - slope @ prior) / noise
        misses = gap - slope @ (prior + move)
        squares = (
            surprise**2 / variance[2, 2] + misses @ misses / noise + move @ _inverse(spread) @ move
        )
        size = jnp.log(variance[2, 2] * _determinant(spread) * _determinant(precision))
        value = -(squares + size + count * jnp.log(noise) + (count + 1) * math.log(2 * math.pi)) / 2
        state = jnp.append(prior + move, realized)
        return (state, uncertainty), (value, state)

    uncertainty = _inverse(slopes[0].T @ slopes[0])
    first = jnp.append(uncertainty @ slopes[0].T @ gaps[0], data.realized[0])
    rest: PyTree = (slopes[1:], gaps[1:], data.present[1:].sum(axis=1), data.realized[1:])
    values, states = jax.lax.scan(step, (first, noise * uncertainty), rest)[1]
    return values, jnp.vstack([first, states])


@partial(jax.jit, static_argnames="specification")
def scores(
    x: AnyArray, data: Observations, revealed: Array | bool, specification: str
) -> tuple[Array, Array]:
    """Each month's gradient, and its log-likelihood."""
    return jax.jacfwd(lambda x: (filtered(x, data, revealed, specification)[0],) * 2, has_aux=True)(
        x
    )


def _determinant(matrix: Array) -> Array:
    return matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]


def _inverse(matrix: Array) -> Array:
    return matrix[::-1, ::-1].T * np.array([[1, -1], [-1, 1]]) / _determinant(matrix)
