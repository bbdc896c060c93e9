"""Table 1.1, and the switching VAR of (1.7)."""

from pathlib import Path

import numpy as np

from ...calibration.target_files import read_targets
from ...calibration.targets.moment_values import Moment
from ...estimation.regimes.estimate import estimate_switching_var
from ...models.monthly.learning import Learning
from ...pricing.moments import moments
from ..data import DataFolder, MissingDataError
from ..replication import Computed, lacking
from .regressions import FIRST, LAST, monthly_series
from .samples import sample_months

TARGETS = Path(__file__).with_name("targets.toml")

_GROUPS = 25


def table_1_1(seed: int) -> list[Computed]:
    """Exact moments of the published form, with the errors of 500 samples of 360 months."""
    model = Learning(form="published")
    names = [target.name for target in read_targets(TARGETS) if isinstance(target, Moment)]
    exact, months = moments(model, names), sample_months(model, seed)
    groups = [{n: x[start::_GROUPS] for n, x in months.items()} for start in range(_GROUPS)]
    draws = np.array([_sample_moments(model, group) for group in groups])
    values = _in_printed_units(np.array([*exact.values(), draws[:, -1].mean()]))
    errors = np.std([*map(_in_printed_units, draws)], axis=0, ddof=1) / np.sqrt(_GROUPS)
    errors[-1] *= np.sqrt(2)  # ours is simulated too
    notes = dict.fromkeys(names[-2:], "A shock is the residual of a first-order autoregression.")
    notes |= dict.fromkeys(names[4:6], "Its square root, in percent.")
    notes |= dict.fromkeys([names[2], *names[6:9]], "In percent a month.")
    rows = zip([*names, "volatility-managed alpha"], values, errors, strict=True)
    return [Computed(*row, notes.get(row[0], "")) for row in rows]


def _in_printed_units(values: np.ndarray) -> np.ndarray:
    shown = values * np.array(
        [1, 100, 100 / 12, 100, 1e4, 1e4, *[100 / 12] * 3, 1, 1, 1, 1, 1, 100]
    )
    shown[4:6] **= 0.5
    return shown


def _sample_moments(model: Learning, months: dict[str, np.ndarray]) -> list[float]:
    realized, implied = (12e-4 * months[name] for name in ("realized", "implied"))
    excess, ratio = months["excess return"] / 100, months["log_price_dividend"]

    def correlation(first: np.ndarray, second: np.ndarray) -> float:
        return np.corrcoef(first.ravel(), second.ravel())[0, 1]

    lasting = [correlation(x[:, 1:], x[:, :-1]) for x in (realized, implied)]
    shocks = [
        x[:, 1:] - rho * x[:, :-1] for x, rho in zip((realized, implied), lasting, strict=True)
    ]
    # The objective variance of the next return: the dividend's, and that of the surprise in price.
    solution = model.solve()
    expected = model._process().means()["monthly_variance"](months)
    surprise = solution.realized_variance.constant / 12 / (2 - model.memory)
    managed = excess[:, 1:] / np.asarray(expected.clip(0) + surprise)[:, :-1]
    alpha = 12 * (managed.mean() * excess.std() / managed.std() - excess.mean())
    return [
        *(np.exp(ratio).mean(), ratio.std(), months["short_rate"].mean(), 12 * excess.mean()),
        *(
            realized.mean(),
            implied.mean(),
            realized.std(),
            implied.std(),
            (implied - realized).std(),
        ),
        *(*lasting, correlation(realized, implied)),
        *(correlation(excess[:, 1:], shock) for shock in shocks),
        alpha,
    ]


def regime_estimates(data: DataFolder, seed: int) -> list[Computed]:
    names = ["stays in regime 0", "stays in regime 1", "log-likelihood"]
    names += ["log-likelihood of one regime", "likelihood ratio"]
    try:
        vix = data.closes("the VIX", FIRST, LAST)
        daily, monthly = (data.french(period, FIRST, LAST) for period in ("daily", "monthly"))
    except MissingDataError as lack:
        return lacking(names, str(lack))
    series = monthly_series(vix, daily, monthly).drop(columns="premium")
    one, two = (
        estimate_switching_var(series, count, first="estimated", seed=seed) for count in (1, 2)
    )
    values = [*two.transition.diagonal(), two.log_likelihood, one.log_likelihood]
    values.append(2 * (two.log_likelihood - one.log_likelihood))
    return [Computed(name, value, 0) for name, value in zip(names, values, strict=True)]
