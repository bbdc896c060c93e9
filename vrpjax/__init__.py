"""A differentiable pricing engine for variance risk. Importing it turns on float64 in JAX."""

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
        if name not in _homes():
            raise AttributeError(f"module 'vrpjax' has no attribute {name!r}")
        with _no_garbage_collection():
            globals()[name] = getattr(_importlib.import_module(_homes()[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted(_homes())
