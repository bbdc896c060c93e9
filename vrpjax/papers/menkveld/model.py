"""Table 2, appendix F, and Figures 5 and 6."""

from pathlib import Path
from typing import get_args

import jax
import numpy as np

from ...calibration.calibrate import calibrate
from ...calibration.target_files import read_targets
from ...models.corrigible import Form
from ...models.fire_sale.crisis import FireSaleCrisis
from ...models.fire_sale.model import FireSale
from ..replication import Chart, Computed, Panel

TARGETS = Path(__file__).with_name("targets.toml")

_AT_PRINTED = "At the printed parameters."
# Half of the last digit printed: kappa, sigma_z (from its square), realized variance, its share.
_ROUNDING = {"kappa": 5e-3, "sigma_z": 1.5e-3, "realized": 5e-5, "correlated": 5e-3}


def table_2() -> list[Computed]:
    printed = FireSaleCrisis(form="published")

    def matched(model: FireSaleCrisis) -> list:
        found = model.solve()
        premia = [1e4 * found.premium_before, 1e4 * found.premium_after]
        return [*premia, 100 * found.illiquidity_change, 100 * found.volume_change]

    names = ["premium before", "premium after", "change in spread, %", "change in volume, %"]
    errors = _rounding_errors(matched, printed)
    results = [
        Computed(*row, _AT_PRINTED) for row in zip(names, matched(printed), errors, strict=True)
    ]
    fitted = calibrate(printed, read_targets(TARGETS), progress=False).model.parameters
    for name in ("kappa", "sigma_z"):
        before, after = fitted[f"{name}_before"], fitted[f"{name}_after"]
        values = {"before": before, "after": after, "change, %": 100 * (after / before - 1)}
        results += [Computed(f"{name} {when}", float(x), 0) for when, x in values.items()]
    return results


def appendix_f() -> list[Computed]:
    def pressures(model: FireSaleCrisis) -> list:
        values = []
        for month in map(model._month, ("before", "after")):
            found = month.solve()
            impact = month.gamma * month.sigma_v3**2 * month.sigma_z * month.kappa
            values += [1e4 * x for x in (impact, month.sigma_v2, found.price_pressure)]
            values.append(100 * found.price_pressure / found.expected_variance)
        return values

    parts = ("price impact, bp", "sigma_v2, bp", "price pressure", "its share of variance, %")
    names = [f"{part}, {when}" for when in ("before", "after") for part in parts]
    printed = FireSaleCrisis(form="published")
    rows = zip(names, pressures(printed), _rounding_errors(pressures, printed), strict=True)
    return [Computed(*row) for row in rows]


def _rounding_errors(function: object, model: FireSaleCrisis) -> list[float]:
    """The sd of each result, were each printed input uniform within its rounding."""
    errors = []
    for slopes in jax.jit(jax.jacfwd(function))(model):  # pyright: ignore[reportArgumentType]
        parts = [x * _ROUNDING.get(n.rpartition("_")[0], 0) for n, x in slopes.parameters.items()]
        errors.append(float(np.linalg.norm(parts) / np.sqrt(3)))
    return errors


def model_charts() -> list[Chart]:
    shares, inflators, values = np.linspace(0, 0.999, 101), [], []
    for form in get_args(Form):
        found = jax.vmap(lambda kappa, form=form: FireSale(kappa=kappa, form=form).solve())(shares)
        lines = {
            "flow-correlated": found.correlated_inflator,
            "uncorrelated": found.uncorrelated_inflator,
        }
        inflators.append(Panel(form, shares, lines, "kappa", "inflator"))
        named = {
            "the swap's price": found.swap_price,
            "to a demander": found.demander_value,
            "to a supplier": found.supplier_value,
            "expected variance": found.expected_variance,
        }
        lines = {name: 12e4 * x for name, x in named.items()}
        values.append(Panel(form, shares, lines, "kappa", "percent squared a year"))
    caption = (
        "Corrected, the swap is priced by indifference, and expected variance counts the reversal "
        "of price pressure."
    )
    return [
        Chart("5", "variance inflators", [inflators], caption),
        Chart("6", "pricing of the variance swap", [values], caption),
    ]
