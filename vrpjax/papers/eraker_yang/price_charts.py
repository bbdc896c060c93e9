"""Figures 2.7 to 2.11 and B.1 to B.4: prices and expected returns."""

import numpy as np
from jax import Array

from ...core.state import State
from ...models.equilibrium.eraker_yang import ErakerYang
from ...models.equilibrium.eraker_yang_long_run_risk import ErakerYangLongRunRisk
from ...models.equilibrium.eraker_yang_three_factor import ErakerYangThreeFactor
from ...numerics.arrays import AnyArray
from ...pricing.index import index_implied_vol
from ...pricing.moments import moments
from ...pricing.vix import vix, vix_future, vix_implied_vol
from ..replication import Chart, Panel
from .moment_tables import MONTHS, exact_moments

_YEARS = np.array(MONTHS)[:, None] / 12
_LOW, _HIGH = 0.1, 5.0  # times the steady state; the paper does not give its own


def price_charts() -> list[Chart]:
    model = ErakerYang()
    steady, strikes = model.steady_state(), np.linspace(0.7, 1.15, 46)
    vols = _by_maturity(100 * index_implied_vol(model, steady, strikes, _YEARS))
    index = Panel("", strikes, vols, "strike over the index", "implied vol, %")
    return [
        _futures(model),
        Chart("2.8", "Index options at the steady state", [[index]]),
        *_vix_charts(model, ("2.9", "2.10"), ""),
        _option_returns(model),
        *_vix_charts(ErakerYangLongRunRisk(), ("B.1", "B.2"), ", with long-run risk"),
        *_vix_charts(ErakerYangThreeFactor(), ("B.3", "B.4"), ", with three factors"),
    ]


def _vix_charts(model: ErakerYang, numbers: tuple[str, str], variant: str) -> list[Chart]:
    against, steady = "Calls, read against the future.", _vix_smiles(model, 1, 12, 40)
    return [
        Chart(numbers[0], f"VIX options at the steady state{variant}", [[steady]], against),
        Chart(
            numbers[1],
            f"VIX options in a crisis and in a calm{variant}",
            [[_vix_smiles(model, 10, 15, 100)], [_vix_smiles(model, 0, 12, 40)]],
            f"{against} The convex left wing in a crisis is the gap between the future and the "
            "forward: the dashed vols, read against the forward, do not have it.",
        ),
    ]


def _by_maturity(rows: Array) -> dict[str, Array]:
    return {f"{n} month{'s' * (n > 1)}": row for n, row in zip(MONTHS, rows, strict=True)}


def _scaled_state(
    model: ErakerYang, variance: float | AnyArray, intensity: float | AnyArray
) -> State:
    steady = model.steady_state()
    return model.state(variance=steady.variance * variance, intensity=steady.intensity * intensity)


def _vix_smiles(model: ErakerYang, scale: float, lowest: float, highest: float) -> Panel:
    state = model.state(**{name: scale * x for name, x in model.steady_state().as_dict().items()})
    strikes = np.linspace(lowest, highest, 57)
    future, forward = (
        _by_maturity(100 * vix_implied_vol(model, state, strikes, _YEARS, against=against))
        for against in ("future", "forward")
    )
    title = f"steady state x {scale:g}: VIX {vix(model, state):.1f}"
    return Panel(title, strikes, future, "strike", "Black vol, %", forward if scale > 1 else {})


def _futures(model: ErakerYang) -> Chart:
    scales = np.array([(1, 1), (_LOW, 1), (_HIGH, 1), (1, _LOW), (1, _HIGH)])
    state, months = _scaled_state(model, scales[:, :1], scales[:, 1:]), np.arange(13)
    names = [f"mean(future_return(months={n}))" for n in months[1:]]
    returns = np.hstack([np.zeros((len(scales), 1)), *moments(model, names, state=state).values()])
    rows = []
    for (v, intensity), future, gain in zip(
        scales, vix_future(model, state, months / 12), returns, strict=True
    ):
        title = f"variance x {v:g}, intensity x {intensity:g}"
        curves = {"future (Q)": future, "expected VIX (P)": future * (1 + gain)}
        rows.append(
            [
                Panel(title, months, curves, "months", "points"),
                Panel(title, months, {"": 100 * gain}, "months", "return to expiry, %"),
            ]
        )
    return Chart(
        "2.7", "VIX futures and their expected returns, by multiple of the steady state", rows
    )


def _option_returns(model: ErakerYang) -> Chart:
    ratios = np.round(np.linspace(0.85, 1.4, 12), 2)
    names = [
        f"mean({kind}_return(months={n}, moneyness={k}))"
        for kind in ("call", "put")
        for n in MONTHS
        for k in ratios
    ]
    means = np.reshape([*exact_moments(model, names).values()], (2, len(MONTHS), -1))
    rows = [
        [Panel(title, ratios, _by_maturity(table), "strike over the future", "% a month")]
        for title, table in zip(("Calls", "Puts"), 100 * means / (12 * _YEARS), strict=True)
    ]
    return Chart("2.11", "Average returns on VIX options held to expiry", rows)
