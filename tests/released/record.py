"""What users' programs rely on: signatures, flags, a price from every model, and three fits.

`python -m tests.released.record` writes `record.json` again. Do that only to add to it, or to
correct a wrong number.
"""

import inspect
import json
import re
import warnings
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import vrpjax as vj
from tests.chains import DATE, quoted_by
from vrpjax.cli.main import _COMMANDS, _app

FILE = Path(__file__).with_name("record.json")


def arguments(function):
    """The name, kind and default of each."""
    return [
        [
            x.name,
            x.kind.name,
            None if x.default is x.empty else re.sub(r" at 0x\w+", "", repr(x.default)),
        ]
        for x in inspect.signature(function).parameters.values()
        if not x.name.startswith("_") and x.name not in ("self", "cls")
    ]


def signatures():
    found = {}
    for name in vj.__all__:
        found[name] = arguments(thing := getattr(vj, name))
        for member in dir(thing) if inspect.isclass(thing) else ():
            is_ours = not member.startswith("_") and member not in dir(tuple)
            if is_ours and inspect.isroutine(value := getattr(thing, member)):
                is_method = not isinstance(value, cached_property)
                found[f"{name}.{member}"] = arguments(value) if is_method else []
            elif is_ours and isinstance(value, property):
                found[f"{name}.{member}"] = []
    return found


def flags():
    def of(name, command):
        yield name, {"/".join(x.opts): repr(x.default) for x in command.params}
        for word, subcommand in getattr(command, "commands", {}).items():
            yield from of(f"{name} {word}", subcommand)

    commands = {name: typer.main.get_command(_app(name)).commands[name] for name in _COMMANDS}
    return dict(pair for name, command in commands.items() for pair in of(name, command))


def _price(function, *terms):
    return lambda model: function(model, model.steady_state(), *terms)


_PUT, _CALL = _price(vj.index_option, 0.9, 0.25), _price(vj.vix_option, 22.0, 0.25)
_PREMIUM = _price(vj.variance_risk_premium, 0.25)
PRICES = {
    "ErakerYang": _CALL,
    "ErakerYangLongRunRisk": _price(vj.vix_future, 0.25),
    "ErakerYangThreeFactor": _price(vj.equity_premium),
    "Heston": _PUT,
    "Bates": _PUT,
    "SVJJ": _CALL,
    "Joint": lambda model: _PUT(model.replace(times=[0, 0.1], shift=[0.01, 0], pace=[2, 0.5])),
    "FireSale": lambda model: model.solve().swap_price,
    "FireSaleCrisis": lambda model: model.solve().premium_after,
    "Learning": _PREMIUM,
    "DrechslerYaron": _PREMIUM,
    "Wachter": _price(vj.price_dividend_ratio),
    "Gabaix": _price(vj.variance_sharpe_ratio, 1 / 12),
    "TermStructure": _price(vj.variance_swap, 1.0),
    "Inventory": _PUT,
}


def _noisy_chain(truth, underlying):
    noise = np.random.default_rng(0).normal(0, 0.002, (4, 12))
    return vj.read_chain(quoted_by(truth, truth.steady_state(), DATE, underlying, noise=noise))


def _index_options():
    chain = _noisy_chain(vj.Heston(kappa=3.0, theta=0.05, sigma=0.7), "SPX")
    return vj.calibrate(vj.Heston(), chain, progress=False)


def _calendar():
    """A few steps only: over many, rounding would lead so large a search apart."""
    expiries = pd.to_datetime(["2024-03-20", "2024-04-17"])
    futures = vj.read_futures(pd.DataFrame({"date": DATE, "expiry": expiries, "price": [21, 22]}))
    chain = _noisy_chain(vj.SVJJ(), "VIX")
    with warnings.catch_warnings(action="ignore"):
        return vj.calibrate(vj.Joint(), chain, futures, starts=1, max_steps=3, progress=False)


def _moments():
    moments = [vj.Moment("mean(vix)", 19.3), vj.Moment("sd(vix)", 7.4, weight=0.5)]
    vols = vj.AverageVols([20, 25], 0.25, [0.8, 0.85], weight=0.3)
    return vj.calibrate(vj.Heston(), moments, vols, hold=["kappa"], progress=False)


FITS = {"index options": _index_options, "a calendar": _calendar, "moments": _moments}


def outline(fit):
    numbers = fit.model.parameters | fit.state.as_dict() | {"rms_error": fit.rms_error}
    return {
        "numbers": {name: float(value) for name, value in numbers.items()},
        "standard_errors": fit.standard_errors,
        "held": [*fit.held],
        "failure": fit.failure,
        "weights": dict(fit.weights),
    }


if __name__ == "__main__":
    record = {
        "signatures": signatures(),
        "flags": flags(),
        "prices": {name: float(price(getattr(vj, name)())) for name, price in PRICES.items()},
        "fits": {name: outline(fit()) for name, fit in FITS.items()},
    }
    sections = (
        f'"{title}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for title, rows in record.items()
    )
    FILE.write_text("{\n" + ",\n".join(sections) + "\n}\n")
