"""The learning model's prices, paths and exact moments."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression, Stationary
from ...affine.forms import Affine, Loadings, variable
from ...core.units import MONTHS
from ...numerics.arrays import PyTree, Real
from .solution import REALIZED, MonthlyEconomy

VARIANCE, BELIEF, HIGH = map(variable, ("monthly_variance", "belief", "high"))

Level = TypeVar("Level", Array, Affine)

_NODES = np.arange(128) + 0.5


class Process(NamedTuple):
    """The objective dynamics."""

    mu: Array
    theta_low: Array
    theta_high: Array
    rho: Array
    sigma_eta: Array
    stay_low: Array
    stay_high: Array
    memory: Array

    @property
    def gain(self) -> Array:
        """The change in belief for a surprise in variance."""
        return (1 - self.memory) / (1 - self.rho)

    @property
    def high_share(self) -> Array:
        return (1 - self.stay_low) / (2 - self.stay_low - self.stay_high)

    def means(self) -> dict[str, Affine]:
        theta = self.theta_low + (self.theta_high - self.theta_low) * HIGH
        return {
            "monthly_variance": (1 - self.rho) * theta + self.rho * VARIANCE,
            "belief": (1 - self.memory) * theta + self.memory * BELIEF,
            "high": 1 - self.stay_low + (self.stay_low + self.stay_high - 1) * HIGH,
        }

    def centred_transform(self, on_variance: Real, on_belief: Real) -> Array:
        """The stationary E[exp(u . (x - mean))], by summing over every history of regimes."""
        gap, share = self.theta_high - self.theta_low, self.high_share

        def earlier(carry: PyTree, _: None) -> tuple[PyTree, None]:
            (low, high), (variance, belief), spread = carry
            weight = (1 - self.rho) * variance + (1 - self.memory) * belief
            low, high = (
                low * jnp.exp(-weight * gap * share),
                high * jnp.exp(weight * gap * (1 - share)),
            )
            # A chain of two states is the same run backwards.
            moved = (1 - self.stay_low) * low - (1 - self.stay_high) * high
            spread += (weight * self.sigma_eta / (1 - self.rho)) ** 2
            return (
                (low - moved, high + moved),
                (self.rho * variance, self.memory * belief),
                spread,
            ), None

        zero = 0 * (on_variance + on_belief)
        start = ((zero + 1 - share, zero + share), (zero + on_variance, zero + on_belief), zero)
        (low, high), _, spread = jax.lax.scan(earlier, start, length=600)[0]
        return (low + high) * jnp.exp(spread / 2)

    def mean_positive_variance(self) -> Array:
        """E[max(sigma^2, 0)], from the Fourier series of |x| over a range that holds it."""
        mean = self.theta_low + (self.theta_high - self.theta_low) * self.high_share
        reach = jnp.maximum(self.theta_low, self.theta_high)
        reach += 8 * self.sigma_eta / jnp.sqrt(1 - self.rho**2)
        frequency = 2 * math.pi / jax.lax.stop_gradient(reach) * _NODES
        cosines = (
            self.centred_transform(1j * frequency, 0.0) * jnp.exp(1j * frequency * mean)
        ).real
        size = jax.lax.stop_gradient(reach) * (0.5 - jnp.sum(cosines / (math.pi * _NODES) ** 2))
        return (mean + size) / 2


class LearningSolution(MonthlyEconomy):
    subjective_equity_premium: Affine
    realized_variance: Affine
    variance_premium: Affine
    subjective_variance_premium: Array
    kappa_0: Array
    kappa_1: Array
    _process: Process

    _responses: ClassVar = (
        "realized_variance", "implied_variance", "variance_premium", "equity_premium",
        "subjective_equity_premium", "log_price_dividend", "short_rate",
    )  # fmt: skip
    _quantities: ClassVar = {"mean(price_dividend)": "_mean_price_dividend"}
    _series_names: ClassVar = (
        *_responses, "implied_less_realized", "monthly_excess_return", "realized_shock",
        "implied_shock",
    )  # fmt: skip

    def _expected_variances(self, *, physical: bool) -> Affine:
        if physical:
            process = Autoregression.of(self._process.means())
            return process.ahead((self.implied_variance - self.variance_premium) / MONTHS)
        # (A.29), with the constant that the dissertation leaves out.
        means = {
            "monthly_variance": (self.implied_variance - self.realized_variance.constant) / MONTHS,
            "belief": BELIEF + self._process.gain * self.subjective_variance_premium / MONTHS,
        }
        return Autoregression.of(means).ahead(self.implied_variance / MONTHS)

    def _next_moments(self, state: Loadings) -> tuple[Loadings, Callable[[Loadings], Array]]:
        process = self._process
        means = {name: form(state) for name, form in process.means().items()}
        regime_gap = (1 - process.rho) * (process.theta_high - process.theta_low)
        surprise = process.sigma_eta**2 + regime_gap**2 * state["high"] * (1 - state["high"])

        def variance(u: Loadings) -> Array:
            return (
                u["monthly_variance"] + u[REALIZED] + process.gain * u["belief"]
            ) ** 2 * surprise

        return means | {REALIZED: self.realized_variance(means) / MONTHS}, variance

    def _step(self, state: Loadings, key: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        process, (first, second) = self._process, jax.random.split(key)
        (eta, epsilon), (now, then) = (
            jax.random.normal(first, (2,)),
            jax.random.uniform(second, (2,)),
        )
        drawn = {**state, "high": 1.0 * (now < state["high"])}
        mean = {name: form(drawn) for name, form in process.means().items()}
        later = {
            "monthly_variance": mean["monthly_variance"] + process.sigma_eta * eta,
            "belief": mean["belief"] + process.gain * process.sigma_eta * eta,
            "high": 1.0 * (then < mean["high"]),
        }
        # Variance is often negative. The state is left so, and floored only under this root.
        growth = process.mu + jnp.sqrt(later["monthly_variance"].clip(0)) * epsilon
        gain = self._capital_gain(self.log_price_dividend(later), self.log_price_dividend(state))
        variance = self.realized_variance(later) / MONTHS
        return later, {
            "log_dividend": growth,
            "log_return": gain + growth,
            "realized_variance": variance,
        }

    def _capital_gain(self, later: Level, earlier: Level) -> Level:
        """The log return less dividend growth, from two log ratios."""
        return self.kappa_0 + self.kappa_1 * (later + np.log(MONTHS)) - (earlier + np.log(MONTHS))

    @property
    def _mean_price_dividend(self) -> Array:
        form, process = self.log_price_dividend, self._process
        middle = jnp.exp(form(Autoregression.of(process.means()).mean()))
        return middle * process.centred_transform(form["monthly_variance"], form["belief"])

    def _series(self) -> tuple[Stationary, Mapping[str, Affine]]:
        process, means = self._process, self._process.means()
        lags = {f"last {name}": variable(name) for name in means}
        stays, share = jnp.stack([process.stay_low, process.stay_high]), process.high_share
        law = Autoregression.of(means | lags | {"noise": Affine({})}).stationary(
            [
                (process.sigma_eta**2, {"monthly_variance": 1.0, "belief": process.gain}),
                (jnp.stack([1 - share, share]) @ (stays * (1 - stays)), {"high": 1.0}),
                (process.mean_positive_variance(), {"noise": 1.0}),
            ]
        )

        def last(form: Affine) -> Affine:
            return form({name: variable(f"last {name}") for name in means})

        def shock(form: Affine) -> Affine:
            """The residual of a first-order autoregression."""
            centred = form - law.mean(form)
            return centred - law.covariance(form, form, 1) / law.covariance(form, form) * last(
                centred
            )

        gain = self._capital_gain(self.log_price_dividend, last(self.log_price_dividend))
        excess = gain + process.mu + variable("noise") - last(self.short_rate) / MONTHS
        return law, {name: getattr(self, name) for name in self._responses} | {
            "implied_less_realized": self.implied_variance - self.realized_variance,
            "monthly_excess_return": excess,
            "realized_shock": shock(self.realized_variance),
            "implied_shock": shock(self.implied_variance),
        }
