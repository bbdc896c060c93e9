"""A differentiable pricing engine for variance risk. Importing it turns on float64 in JAX."""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

# JAX and the engine load at first use, so that `vrpjax --help` need not wait for them.
if "jax" in _sys.modules:
    _sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    _os.environ["JAX_ENABLE_X64"] = "true"

if _typing.TYPE_CHECKING:
    from ._public import *  # noqa: F403
else:

    def __getattr__(name: str) -> _typing.Any:
        if name == "__all__" or not name.startswith("_"):
            public = _importlib.import_module("._public", __name__)
            globals().update({n: getattr(public, n) for n in (*public.__all__, "__all__")})
        if name not in globals():
            raise AttributeError(f"module 'vrpjax' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return __getattr__("__all__")
