"""Figures 2.13 and B.5: the benchmark model at other preferences and leverage.

Much of the range that the paper plots has an infinite price-dividend ratio at the published
dividend growth. There `mu_d` is moved so that far dividends keep the benchmark's yield.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...affine.perpetuity import long_run_yield
from ...models.equilibrium.eraker_yang import ErakerYang
from ...models.equilibrium.solution import Equilibrium
from ...numerics.programs import program
from ...pricing.equity import equity_premium
from ...pricing.variance import variance_risk_premium
from ...pricing.vix import vix
from ...statistics.exact import ConditionalLaw
from ..replication import Chart, Panel, Regions

_LARGEST_GAMMA = 16.1
_RETURNS = {"future": "future_return", "call": "call_return", "put": "put_return"}


def preference_charts() -> list[Chart]:
    return [_comparative_statics(), _covariance_condition()]


def _far_yield(model: ErakerYang) -> Array:
    return long_run_yield(model._economy().dividend_strips())


def _with_finite_price(model: ErakerYang) -> ErakerYang:
    shift = jnp.where(_far_yield(model) > 0, 0.0, _far_yield(model) - _far_yield(ErakerYang()))
    return model.replace(mu_d=model.mu_d + shift)


@program("least")
def _at_steady_state(model: ErakerYang) -> dict[str, Array]:
    solution, state = model.solve(), model.steady_state()
    assert isinstance(solution, Equilibrium)
    names = [f"mean({x})" for x in (*_RETURNS.values(), "vix_vol(against='future')")]
    statistics = solution._parsed(names)
    law = ConditionalLaw(solution, statistics, state.as_dict())
    *returns, vol = (100 * law.raw_moment(statistic.series[0], 1)[0] for statistic in statistics)
    premium = variance_risk_premium(solution, state, 1 / 12, definition="return-variance")
    return {
        "VIX": vix(solution, state),
        "variance premium, bp a month": 1e4 / 12 * premium,
        "equity premium, % a year": 100 * equity_premium(solution, state),
        "at-the-money VIX option vol, %": vol,
        **dict(zip(_RETURNS, returns, strict=True)),
    }


def _comparative_statics() -> Chart:
    gammas = np.append(np.linspace(1, 15, 57), np.linspace(15.1, _LARGEST_GAMMA, 11))
    models = [ErakerYang(gamma=gamma) for gamma in gammas]
    rows = map(_at_steady_state, map(jax.jit(_with_finite_price), models))
    adjusted = jax.tree.map(lambda *values: np.array(values), *rows)
    finite = np.array([*map(jax.jit(_far_yield), models)]) > 0
    published = {name: np.where(finite, values, np.nan) for name, values in adjusted.items()}

    def panel(title: str, names: list[str], unit: str = "") -> Panel:
        solid, dashed = ({name: table[name] for name in names} for table in (published, adjusted))
        return Panel(title, gammas, solid, "risk aversion", unit, dashed)

    loadings = jax.vmap(lambda gamma: ErakerYang(gamma=gamma)._economy().value_loadings())(gammas)
    prices = {
        "consumption": gammas,
        "variance": -loadings["variance"],
        "intensity x 1000": -1000 * loadings["intensity"],
    }
    levels = ["VIX", "variance premium, bp a month", "equity premium, % a year"]
    rows = [
        [panel("The index", levels), panel("VIX options", ["at-the-money VIX option vol, %"])],
        [
            panel("One-month VIX claims", [*_RETURNS], "expected return, %"),
            Panel("Prices of risk", gammas, prices, "risk aversion", ""),
        ],
    ]
    caption = (
        f"Under a risk aversion of about {gammas[finite][0]:.2g} the published dividend has an "
        "infinite price. The dashed lines move its growth, mu_d, to keep the price finite."
    )
    return Chart("2.13", "The steady state against risk aversion", rows, caption)


def _classify(point: Array) -> Array:
    """(B.152): the covariance of M R with R, on variance and on intensity."""
    model = ErakerYang(gamma=point[0], phi=point[1])
    solution = _with_finite_price(model).solve()
    assert isinstance(solution, Equilibrium)
    index, kernel = solution.log_index.loadings, solution.prices_of_risk

    def growth(of_kernel: int, of_index: int) -> Array:
        names = {*index, *kernel}
        u = {n: of_index * index.get(n, 0.0) - of_kernel * kernel.get(n, 0.0) for n in names}
        return jnp.array([solution.physical.generator(u)[n] for n in ("variance", "intensity")])

    covariance = growth(1, 2) - growth(1, 1) - growth(0, 1)
    kind = 2 * (covariance > 0).any() + (_far_yield(model) <= 0)
    return jnp.where(jnp.isfinite(covariance).all(), kind, 4)


@program()
def _classify_all(points: Array) -> Array:
    return jax.lax.map(_classify, points)


def _covariance_condition() -> Chart:
    gammas, phis = np.linspace(1, _LARGEST_GAMMA, 120), np.linspace(1.05, 10, 100)
    points = np.stack(np.meshgrid(gammas, phis), axis=-1)
    kinds = np.reshape(_classify_all(points.reshape(-1, 2)), points.shape[:2])
    labels = ["holds", "holds, mu_d moved", "fails", "fails, mu_d moved", "no solution"]
    return Chart(
        "B.5",
        "Where Schneider and Trojani's negative covariance condition holds",
        [[Regions("", gammas, phis, kinds, labels, "risk aversion", "leverage")]],
        "As in (B.152), the dividend's own noise is left out. Where the published dividend has an "
        "infinite price, its growth, mu_d, is moved to keep the price finite.",
    )
