"""A differentiable pricing engine for variance risk. Importing it turns on float64 in JAX.

Maturities are in years, vols and variances are annualised decimals, the VIX is in index points,
and a premium is risk-neutral minus physical. Where to start, each with its own `help`:

    models      Heston, Bates, SVJJ, ErakerYang, Joint, QuinticOU; AffineModel for your own
    prices      vix_future, vix_option, index_option, variance_swap, greeks
    data        read_chain, read_series; example_chain and example_history are made up
    fits        calibrate, write_report, load_fit
    premium     variance_risk_premium, estimate_dynamics, premium_history

Example:
    >>> import vrpjax as vj
    >>> model = vj.Heston()
    >>> print(f"{vj.vix(model, model.state(variance=0.04)):.2f}")
    20.00
"""

import ast as _ast
import functools as _functools
import importlib as _importlib
import os as _os
import pkgutil as _pkgutil
import sys as _sys
import time as _time
import typing as _typing

from .numerics.garbage import no_garbage_collection as _no_garbage_collection

_imported_at = _time.time()  # code on disk is for the source as it stood then

# JAX and the engine load at first use, so that `vrpjax --help` need not wait for them.
if "jax" in _sys.modules:
    _sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    _os.environ["JAX_ENABLE_X64"] = "true"

if _typing.TYPE_CHECKING:
    from ._public import *  # noqa: F403

    __version__: str
else:

    @_functools.cache
    def _homes() -> dict[str, str]:
        """The module of each public name, so that a script loads only those that it uses."""
        source = _ast.parse(_pkgutil.get_data(__name__, "_public.py"))
        imports = (line for line in source.body if isinstance(line, _ast.ImportFrom))
        return {alias.name: f".{line.module}" for line in imports for alias in line.names}

    def __getattr__(name: str) -> _typing.Any:
        if name == "__all__":
            return sorted(_homes())
        if name == "__version__":
            return _importlib.import_module("importlib.metadata").version(__name__)
        if name not in _homes():
            raise AttributeError(f"module 'vrpjax' has no attribute {name!r}")
        with _no_garbage_collection():
            globals()[name] = getattr(_importlib.import_module(_homes()[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted(_homes())
