"""Yang's (2022, chapter 1) model of recency-biased learning about long-run variance."""

from __future__ import annotations

from typing import ClassVar, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.autoregression import Autoregression
from ...affine.forms import Affine
from ...core.parameters import parameter
from ...core.solution import Solver
from ...core.units import MONTHS
from ...numerics.arrays import PyTree, Real
from ...numerics.checks import Numbers, as_count, as_floats, nan_unless, require_known
from ...numerics.domain import SHARE
from ...numerics.roots import first_root
from ..corrigible import Corrigible
from .learning_solution import BELIEF, HIGH, VARIANCE, LearningSolution, Process

_LOG_RATIOS = np.linspace(0, 14, 57)  # of the price to a month's dividend, where a root is sought


class _Linearisation(NamedTuple):
    kappa_0: Array
    kappa_1: Array
    loadings: Affine
    """A sigma^2 + B theta-hat, (1.19) and (1.20)."""
    exposure: Array
    """Of the log return to a surprise in variance."""
    risk_price: Array
    """Of the log discount factor, likewise."""
    growth: Array
    """(1 - kappa_1) C, from (A.18)."""
    premium: Array
    """The constant in the subjective equity premium (A.22)."""


class Learning(Corrigible):
    """Yang's monthly model of an investor who learns about long-run variance with a recency bias.

    With a prime for next month, log dividend growth, its variance v and the investor's belief b
    about long-run variance follow::

        growth' = mu + sqrt(v') epsilon'
        v'      = (1 - rho) theta + rho v + sigma_eta eta'
        b'      = memory b + (1 - memory) (v' - rho v) / (1 - rho)

    The shocks are standard normal. Long-run variance theta switches between `theta_low` and
    `theta_high`, but the investor, who has Epstein-Zin preferences, takes it for a constant.
    Variance can turn negative, and is floored only under the square root. Parameters and the state
    are monthly, but prices are annualised.

    The "published" form leaves the term `-ln(kappa_1)` out of the constant `kappa_0` of the
    log-linearised return, as the dissertation does. The "corrected" form has it, which raises the
    equity premium.

    It gives the price-dividend ratio, the equity premium and the spot VIX, and prices variance
    swaps and forward variance out to 30 years, with their premia and Sharpe ratios. It has moments,
    and simulated paths under the physical measure, but no options.

    References:
        Yang (2022), Essays on Equilibrium Asset Pricing, chapter 1: equations (1.8), (1.9) and
        (1.12). The defaults are its Table 1.1.

    Example:
        >>> model = vj.Learning()
        >>> print(f"{vj.equity_premium(model, model.steady_state()):.3f}")
        0.152
    """

    delta: Real = parameter(0.999, SHARE, doc="the investor's time discount factor, a month")
    gamma: Real = parameter(2.4, "positive", doc="the investor's relative risk aversion")
    psi: Real = parameter(2.2, "positive", doc="the elasticity of intertemporal substitution")
    mu: Real = parameter(0.005, doc="mean log dividend growth a month", held=True)
    theta_low: Real = parameter(
        0.0006, "non-negative", doc="long-run variance in the low regime, as a decimal a month"
    )
    theta_high: Real = parameter(
        0.012, "non-negative", doc="long-run variance in the high regime, as a decimal a month"
    )
    rho: Real = parameter(0.4, SHARE, doc="the persistence of variance from one month to the next")
    sigma_eta: Real = parameter(
        0.0012, "positive", doc="the standard deviation of a month's shock to monthly variance"
    )
    # Left free, the regimes become rarer than any sample could show.
    stay_low: Real = parameter(
        0.95, SHARE, doc="the probability that the low regime lasts another month", held=True
    )
    stay_high: Real = parameter(
        0.8, SHARE, doc="the probability that the high regime lasts another month", held=True
    )
    memory: Real = parameter(
        0.87, SHARE, doc="the weight that the investor's belief puts on last month's belief"
    )

    state_variables: ClassVar = {"monthly_variance": "real", "belief": "real", "high": (0, 1)}
    _state_notes: ClassVar = {
        "monthly_variance": parameter(
            doc="the variance v of this month's dividend growth, as a decimal a month",
            unit="variance",
        ),
        "belief": parameter(
            doc="the investor's estimate b of long-run variance, as a decimal a month",
            unit="variance",
        ),
        "high": parameter(doc="the probability that theta is high in the month ahead"),
    }

    def impulse_responses(
        self, shock: Literal["transitory", "structural"], months: int = 24
    ) -> dict[str, Array]:
        """The expected change in each series after a shock, month by month.

        Args:
            shock: "transitory" is a shock to variance of one standard deviation. "structural" is a
                lasting rise of theta from low to high, in the month before.
            months: the last month to report, counting the shock's own as 0. At most 360 values are
                given.

        Returns:
            A dict with an array of `months + 1` changes for each of `theta`, `belief`,
            `expected_variance`, `realized_variance`, `implied_variance`, `variance_premium`,
            `equity_premium`, `subjective_equity_premium`, `short_rate` and `log_price_dividend`.
            All but the last are annualised decimals.

        References:
            Yang (2022), Essays on Equilibrium Asset Pricing, Figure 1.6.
        """
        require_known([shock], ("transitory", "structural"), "there is no shock")
        months = as_count(months, "months", least=0, unit="months")
        solution, high = self.solve(), float(shock == "structural")
        gap = self.theta_high - self.theta_low
        surprise = (1 - self.rho) * gap if high else self.sigma_eta
        means = self._process().means() | {"high": HIGH}
        process = Autoregression.of(
            {name: form.only(form.loadings) for name, form in means.items()}
        )
        start = {
            "monthly_variance": surprise,
            "belief": self._process().gain * surprise,
            "high": high,
        }
        forms = {
            "theta": MONTHS * gap * HIGH,
            "belief": MONTHS * BELIEF,
            "expected_variance": solution.implied_variance - solution.variance_premium,
            **{name: getattr(solution, name) for name in solution._responses},
        }
        return {n: process.ahead(x.only(x.loadings))(start)[: months + 1] for n, x in forms.items()}

    def kalman_filter(self, variances: Numbers, belief: Real | None = None) -> tuple[Array, Array]:
        """The beliefs of a Bayesian who takes long-run variance for a random walk.

        The filter starts at its steady gain. In the corrected form that is `1 - memory`, so the
        beliefs are the investor's. The published form uses the random walk printed in equation
        (A.15), which gives a lower gain.

        Args:
            variances: a history of variance, oldest first, in decimals a month.
            belief: the belief in the first month, as a decimal a month. By default it is the steady
                state's.

        Returns:
            Two arrays as long as `variances`: the beliefs, and the variance of each one's error.

        References:
            Yang (2022), Essays on Equilibrium Asset Pricing, appendix A.1.
        """
        variances = as_floats(variances, "variances")
        walk = ((1 - self.memory) * self.sigma_eta / (1 - self.rho)) ** 2
        walk = walk / self.memory if self.form == "corrected" else walk
        noise = (self.sigma_eta / (1 - self.rho)) ** 2
        uncertainty = (walk + jnp.sqrt(walk**2 + 4 * walk * noise)) / 2

        def update(now: tuple[Array, Array], signal: Array) -> PyTree:
            gain = now[1] / (now[1] + noise)
            return ((now[0] + gain * (signal - now[0]), (1 - gain) * now[1] + walk),) * 2

        start = self._steady()["belief"] if belief is None else as_floats(belief, "belief")
        signals = (variances[1:] - self.rho * variances[:-1]) / (1 - self.rho)
        means, uncertainties = jax.lax.scan(update, (start, uncertainty), signals)[1]
        return jnp.append(start, means), jnp.append(uncertainty, uncertainties)

    def _process(self) -> Process:
        return Process(*(getattr(self, name) for name in Process._fields))

    def _steady(self) -> dict[str, Array]:
        return Autoregression.of(self._process().means()).mean()

    def _linearise(self, log_ratio: Array) -> _Linearisation:
        gamma, rho, kappa_1 = self.gamma, self.rho, jax.nn.sigmoid(log_ratio)
        rest = jax.nn.sigmoid(-log_ratio)
        # The dissertation's kappa_0 lacks the second term.
        kappa_0 = rest * log_ratio - jnp.log(kappa_1) * (self.form == "corrected")
        scale = (1 - gamma) * (1 - 1 / self.psi) / 2
        loadings = scale / (1 - rho * kappa_1) * (rho * VARIANCE + (1 - rho) / rest * BELIEF)
        reach = kappa_1 * (rho + (1 - self.memory) / rest) / (1 - rho * kappa_1)
        # Written without (1 - gamma) / (1 - 1 / psi), which is infinite at a psi of 1.
        of_wealth = (1 - gamma) ** 2 * (1 + reach) / 2
        risk_price = gamma**2 / 2 + ((1 - gamma) ** 2 / 2 - scale) * reach
        surprise_variance = (2 - self.memory) * self.sigma_eta**2
        growth = jnp.log(self.delta) + (1 - 1 / self.psi) * self.mu + kappa_0
        growth += scale * (1 + reach) * of_wealth * surprise_variance / 2
        premium = surprise_variance * (risk_price**2 - of_wealth**2) / 2
        return _Linearisation(
            kappa_0, kappa_1, loadings, scale * reach, risk_price, growth, premium
        )

    def _solution(self, solver: Solver) -> LearningSolution:
        process, steady = self._process(), self._steady()

        def excess(log_ratio: Array) -> Array:
            line = self._linearise(log_ratio)
            return line.growth + (1 - line.kappa_1) * (line.loadings(steady) - log_ratio)

        # The published form's kappa_0 is wrong at low ratios, and would give false roots there.
        grid = np.append([-24, -8, -2], _LOG_RATIOS) if self.form == "corrected" else _LOG_RATIOS
        line = self._linearise(log_ratio := first_root(excess, grid))
        believed = (1 - self.rho) * BELIEF + self.rho * VARIANCE  # (1.14)
        error = believed - process.means()["monthly_variance"]
        surprise_variance = (2 - self.memory) * self.sigma_eta**2
        floor, wedge = (
            line.exposure**2 * surprise_variance,
            line.risk_price * surprise_variance,
        )  # Theta, and (A.25)
        subjective = line.premium + (self.gamma - 0.5) * believed  # (1.21)
        expected_return = line.kappa_0 - line.growth + self.mu
        expected_return += (self.gamma - 1) * (1 - 1 / self.psi) / 2 * believed
        return LearningSolution(
            log_price_dividend=line.loadings + (log_ratio - line.loadings(steady) - np.log(MONTHS)),
            short_rate=MONTHS * (expected_return - subjective),
            equity_premium=MONTHS * (subjective - line.exposure * error),  # (1.22)
            subjective_equity_premium=MONTHS * subjective,
            realized_variance=MONTHS * (floor + VARIANCE),  # (1.27)
            implied_variance=MONTHS * (floor + wedge + believed),  # (1.29)
            variance_premium=MONTHS * (wedge + error),  # (1.31)
            subjective_variance_premium=MONTHS * wedge,
            kappa_0=line.kappa_0,
            kappa_1=line.kappa_1,
            _process=process,
            _state_domains=tuple(self._state_domains.items()),
            _validity=nan_unless(jnp.isfinite(log_ratio), 1.0),
        )

    def _failure(self) -> str:
        return (
            "the log-linearisation has no fixed point, so the price-dividend ratio is not finite; "
            "lower delta, or bring psi nearer 1"
        )
