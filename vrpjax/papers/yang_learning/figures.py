"""Figures 1.6 to 1.12, from the published form of the model."""

import warnings
from collections.abc import Mapping

import jax
import numpy as np

from ...estimation.regimes import em
from ...estimation.regimes.conditional import Vars
from ...estimation.regimes.estimate import one_regime, standardise
from ...models.monthly.learning import Learning
from ..replication import Chart, Panel
from .samples import SAMPLES, SERIES, sample_months, var_inputs

HORIZON = 12
PREMIUM, _EQUITY = "implied - expected realized", "expected excess return"
REGRESSIONS = {
    "variance premium on realized": (PREMIUM, "realized"),
    "equity premium on realized": (_EQUITY, "realized"),
    "equity premium on variance premium": (_EQUITY, PREMIUM),
    "equity premium on implied": (_EQUITY, "implied"),
}
_BANDS = f"Medians and 90% bands over {SAMPLES} samples, with 5% noise on implied variance."


def model_charts(seed: int) -> list[Chart]:
    model = Learning(form="published")
    months = sample_months(model, seed)
    inputs = var_inputs(months, seed)
    found = em.best_of_starts(standardise(inputs)[0], 2, 2, em.Rules(500), jax.random.key(seed))[0]
    is_sound = ~np.asarray(found.collapsed)
    inputs, weights = inputs[is_sound], np.asarray(found.smoothed)[is_sound]
    months, fits = {name: x[is_sound] for name, x in months.items()}, _fits(inputs, weights, SERIES)
    charts = [_responses(model), _path(months, weights)]
    for number, (title, found) in zip(("1.8", "1.9", "1.10"), fits.items(), strict=True):
        panels = [
            _banded(name, {"": found.predictive_slopes(*pair, HORIZON)}, "months ahead")
            for name, pair in REGRESSIONS.items()
        ]
        charts.append(
            Chart(number, f"predictive slopes, {title}", [panels[:2], panels[2:]], _BANDS)
        )
    return [*charts, _moments(fits), _term_structure(model, months, weights)]


def _fits(inputs: np.ndarray, weights: np.ndarray, names: tuple[str, ...]) -> dict[str, Vars]:
    data, centre, scale = standardise(inputs)
    alone, both = one_regime(data).factors, em.from_weights(data, weights, em.Rules()).factors
    factors = {"unconditional": alone[:, 0], "regime 1": both[:, 1], "regime 0": both[:, 0]}
    return {title: Vars.of(names, np.asarray(x), centre, scale) for title, x in factors.items()}


def _banded(title: str, draws: Mapping[str, np.ndarray], x_label: str) -> Panel:
    with warnings.catch_warnings(action="ignore"):
        found = {name: np.nanquantile(x, [0.05, 0.5, 0.95], axis=0) for name, x in draws.items()}
    lines, bands = ({name: x[rows] for name, x in found.items()} for rows in (1, [0, 2]))
    steps = np.arange(next(iter(draws.values())).shape[1])
    return Panel(title, steps, lines, x_label, "", bands=bands if len(draws) == 1 else {})


def _responses(model: Learning) -> Chart:
    groups = {
        "long-run variance, bp": (["theta", "belief"], 1e4),
        "next month's variance, bp": (["expected_variance", "implied_variance"], 1e4),
        "equity premium, %": (["equity_premium"], 100),
        "variance premium, bp": (["variance_premium"], 1e4),
    }
    paths = {shock: model.impulse_responses(shock) for shock in ("transitory", "structural")}
    rows = [
        [
            Panel(
                f"{shock}: {title}", range(25), {n: unit / 12 * x[n] for n in names}, "months", ""
            )
            for shock, x in paths.items()
        ]
        for title, (names, unit) in groups.items()
    ]
    return Chart("1.6", "impulse responses, a month", rows)


def _path(months: Mapping[str, np.ndarray], weights: np.ndarray) -> Chart:
    first = {name: x[0, 1:] for name, x in months.items()}
    panels = {
        "regime": {"theta is high": first["high"], "probability of regime 1": weights[0, :, 1]},
        "variance, percent squared a month": {
            **{name: first[name] for name in SERIES[:2]},
            "belief": 1e4 * first["belief"],
        },
        "price-dividend ratio": {"": np.exp(first["log_price_dividend"])},
    }
    steps = np.arange(weights.shape[1])
    return Chart(
        "1.7",
        "regimes in one sample",
        [[Panel(t, steps, x, "month", "")] for t, x in panels.items()],
    )


def _moments(fits: Mapping[str, Vars]) -> Chart:
    rows = []
    for name in (*SERIES[:2], PREMIUM, SERIES[2]):
        both = np.stack([fits[f"regime {n}"].moments(name) for n in (0, 1)], axis=1)
        titles = (f"{name}: {statistic}" for statistic in ("mean", "sd", "autocorrelation"))
        rows.append(
            [_banded(title, {"": both[..., n]}, "regime") for n, title in enumerate(titles)]
        )
    return Chart("1.11", "moments within each regime", rows, _BANDS)


def _term_structure(
    model: Learning, months: Mapping[str, np.ndarray], weights: np.ndarray
) -> Chart:
    solution, rng = model.solve(), np.random.default_rng(0)
    series = {
        f"{n}-month implied": 1e4 / 12 * solution._variance_swap(months, n / 12)
        for n in (1, 3, 6, 12)
    }
    series["price-dividend ratio"] = 100 * months["log_price_dividend"]
    paths: dict[str, dict[str, np.ndarray]] = {}
    for name, values in series.items():
        noisy = values + 0.01 * np.std(values) * rng.standard_normal(values.shape)
        for title, found in _fits(
            np.stack([months["realized"], noisy], -1), weights, ("realized", name)
        ).items():
            response = found.impulse_responses(name, "realized", HORIZON) / found.roots[:, :1, 0]
            paths.setdefault(title, {})[name] = response
    ratios = [
        _banded(f"{t}: log price-dividend, %", {"": x.pop("price-dividend ratio")}, "months")
        for t, x in paths.items()
    ]
    rows = [[_banded(title, x, "months") for title, x in paths.items()], ratios]
    return Chart(
        "1.12",
        "responses to a unit shock in realized variance",
        rows,
        "Medians; regime probabilities are held fixed.",
    )
