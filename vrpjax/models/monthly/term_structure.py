"""The no-arbitrage model of variance swaps of Dew-Becker, Giglio, Le and Rodriguez (A.5, A.6)."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar, Literal, get_args

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression
from ...affine.forms import ONE, Affine, Loadings, variable
from ...core.model import Model
from ...core.parameters import array_field, parameter, setting
from ...core.solution import Solver
from ...core.units import MONTHS, PERCENT_SQUARED
from ...numerics.arrays import Real
from ...numerics.checks import as_floats, known, nan_unless, require_known
from ...numerics.domain import NON_NEGATIVE, REAL, SHARE
from .solution import REALIZED, MonthlySolution

Specification = Literal["CV", "CIR", "FLEX"]

STATES = ("short", "long", "realized")
# Tables A.4 to A.7, for 1996 to 2013. The text gives CIR's 0.9814 in full.
_PUBLISHED = {
    "CV": (
        *(0.83, 0.99, 1.01, [8.99, 2.43, 5.67]),
        [[0.56, 0.08, 0.19], [0, 0.91, 0.06], [0.20, 0, 0.57]],
        [[20.59, 0, 0], [3.26, 7.04, 0], [30.00, -2.14, 25.49]],
    ),
    "CIR": (
        *(0.84, 0.99, 0.99, [0, 0.99, 0]),
        [[0.82, 0.16, 0], [0, 0.9814, 0], [0.75, 0, 0]],
        [[7.17, 0, 9.42], [0, 1.42, 0], [9.42, 0, 23.56]],
    ),
    "FLEX": (
        *(0.83, 0.99, 1.01, [4.54, 1.37, 0.67]),
        [[0.68, 0.08, 0.19], [0, 0.93, 0.07], [0.36, 0, 0.51]],
        [[2.59, 0, 0], [0.44, 1.09, 0], [3.32, -0.34, 3.20]],
    ),
}
FIELDS = ("rho_s", "rho_l", "v_l", "intercept", "feedback", "sigma")
CIR_FEEDBACK = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 0]], bool)


class TermStructure(Model):
    """A monthly no-arbitrage model of the term structure of variance swaps, with three factors.

    The state X is the one-month swap rate `short`, its trend `long`, and `realized` variance, all
    in percent squared a month. With a prime for next month, under the risk-neutral measure::

        E[short']    = rho_s short + (1 - rho_s) long
        E[long']     = v_l + rho_l long
        E[realized'] = short

    Under the physical measure the mean of X' is `intercept + feedback @ X`. Its covariance depends
    on the `specification`:

    - "CV": it is constant, `sigma @ sigma.T`.
    - "FLEX": it is `sigma @ sigma.T` times `short`.
    - "CIR": it is `sigma` itself, times `short` among `short` and `realized`, and times `long` for
      the variance of `long`, which is uncorrelated with them. Only the entries [0, 0], [1, 1] and
      [2, 0] of `feedback` are then free. The others, and `intercept`, are replaced by their
      risk-neutral values.

    Whatever is not given is that specification's published estimate for 1996 to 2013. The model
    prices variance swaps, forward variance, the variance risk premium and its Sharpe ratios out to
    30 years, in annualised decimals, and the spot VIX. It has no options, moments or paths.
    `estimate_term_structure` estimates it from swap rates.

    References:
        Dew-Becker, Giglio, Le and Rodriguez (2017), appendices A.5 and A.6. The estimates are their
        Tables A.4 to A.7.

    Example:
        >>> model = vj.TermStructure()
        >>> state = model.state(short=33.3, long=40.0)
        >>> print(f"{vj.variance_swap(model, state, 1 / 12):.4f}")
        0.0400
    """

    specification: Specification = setting(
        "CIR",
        doc="how the covariance of the shocks depends on the state",
        allowed='"CV", "CIR" or "FLEX"',
    )
    rho_s: Real = parameter(
        None,
        SHARE,
        doc="the risk-neutral persistence of the one-month swap rate, a month; by default the "
        "published estimate",
    )
    rho_l: Real = parameter(
        None,
        "positive",
        doc="the risk-neutral persistence of its trend, a month; by default the published estimate",
    )
    v_l: Real = parameter(
        None,
        "positive",
        doc="the risk-neutral intercept of the trend, in percent squared a month; by default the "
        "published estimate",
    )
    intercept: Array = array_field(
        None,
        allowed="three non-negative numbers",
        doc="the intercepts of next month's physical means, in percent squared a month; by "
        "default the published estimate",
    )
    feedback: Array = array_field(
        None,
        allowed="3 by 3 and non-negative",
        doc="the slopes of next month's physical means (rows) on today's state (columns); by "
        "default the published estimate",
    )
    sigma: Array = array_field(
        None,
        allowed="3 by 3",
        doc="the matrix that sets the covariance of a month's shocks, of which only the lower "
        "triangle is read; by default the published estimate",
    )

    state_variables: ClassVar = dict.fromkeys(STATES, "non-negative")
    _state_notes: ClassVar = {
        "short": parameter(
            doc="the one-month variance swap rate, in percent squared a month: a vol of 20% is 33",
            unit="percent squared a month",
        ),
        "long": parameter(
            doc="the trend to which that rate reverts, in percent squared a month",
            unit="percent squared a month",
        ),
        "realized": parameter(
            doc="the past month's realized variance, in percent squared a month",
            unit="percent squared a month",
        ),
    }

    def __post_init__(self) -> None:
        require_known([self.specification], get_args(Specification), "there is no specification")
        for name, published in zip(FIELDS, _PUBLISHED[self.specification], strict=True):
            given = getattr(self, name)
            setattr(self, name, value := as_floats(published if given is None else given, name))
            if np.ndim(published):
                (REAL if name == "sigma" else NON_NEGATIVE).require(value, name)
                if value.shape != np.shape(published):
                    raise ValueError(f"{name} must have the shape {np.shape(published)}")
        super().__post_init__()
        self.intercept, self.feedback = self._physical()

    def _physical(self) -> tuple[Array, Array]:
        if self.specification != "CIR":
            return self.intercept, self.feedback
        feedback = (self.feedback * CIR_FEEDBACK).at[0, 1].set(1 - self.rho_s)
        return self.v_l * jnp.array([0.0, 1, 0]), feedback

    def _covariance(self, short: Real, long: Real) -> Array:
        if self.specification == "CIR":
            scales = np.array([[1, 0, 1], [0, 0, 0], [1, 0, 1]]) * short + np.diag([0, 1, 0]) * long
            return (jnp.tril(self.sigma) + jnp.tril(self.sigma, -1).T) * scales
        root = jnp.tril(self.sigma)
        return root @ root.T * (short if self.specification == "FLEX" else 1.0)

    def _process(self, *, physical: bool) -> Autoregression:
        if physical:
            rows = jnp.column_stack(self._physical())
            return Autoregression((ONE, *STATES), jnp.vstack([jnp.eye(1, 4), rows]))
        short, long = map(variable, STATES[:2])
        means = (self.rho_s * short + (1 - self.rho_s) * long, self.v_l + self.rho_l * long, short)
        return Autoregression.of(dict(zip(STATES, means, strict=True)))

    def _steady(self) -> dict[str, Array]:
        """With no negative entry, the feedback is stable only if it implies a positive mean."""
        mean = self._process(physical=True).mean()
        decay = jnp.linalg.solve(jnp.eye(3) - self._physical()[1], jnp.ones(3))
        return nan_unless((decay > 0).all(), mean)

    def risk_prices(self) -> dict[str, Array]:
        """The annualised Sharpe ratio of each of the three shocks, at the steady state.

        Returns:
            A dict with the ratios of `short`, `long` and `realized`, each shock made orthogonal to
            those before it. They are NaN if the physical dynamics have no steady state.

        References:
            Dew-Becker, Giglio, Le and Rodriguez (2017), equation (A.21).
        """
        state = jnp.stack([jnp.ones(()), *map(self._steady().__getitem__, STATES)])
        gap = (self._process(physical=True).matrix - self._process(physical=False).matrix) @ state
        prices = jnp.linalg.solve(jnp.linalg.cholesky(self._covariance(*state[1:3])), gap[1:])
        return dict(zip(STATES, np.sqrt(MONTHS) * prices, strict=True))

    def _solution(self, solver: Solver) -> TermStructureSolution:
        is_sound = jnp.isfinite(jnp.linalg.cholesky(self._covariance(1.0, 1.0))).all()
        return TermStructureSolution(
            self,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(is_sound, 1.0),
        )

    def _failure(self) -> str:
        sigma = np.asarray(known(self.sigma)).tolist()
        return f"sigma does not give a positive definite covariance: {sigma}"


class TermStructureSolution(MonthlySolution):
    _model: TermStructure

    def _expected_variances(self, *, physical: bool) -> Affine:
        process = self._model._process(physical=physical)
        month = Affine(dict(zip(process.names, process.matrix[-1], strict=True)))
        return process.ahead(month / PERCENT_SQUARED)

    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        intercept, feedback = self._model._physical()
        means = intercept + feedback @ jnp.stack([state[name] for name in STATES])

        def variance(u: Loadings) -> Array:
            loadings = jnp.stack(
                [u["short"], u["long"], u["realized"] + u[REALIZED] / PERCENT_SQUARED]
            )
            return loadings @ self._model._covariance(state["short"], state["long"]) @ loadings

        return dict(zip(STATES, means, strict=True)) | {
            REALIZED: means[2] / PERCENT_SQUARED
        }, variance
