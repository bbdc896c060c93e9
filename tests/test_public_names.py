"""Names are imported as they are used, so any module can be the first."""

import inspect
import subprocess
import sys
import typing

import pytest

import vrpjax as vj
from vrpjax import _public


def test_every_name_is_the_one_that_type_checkers_see():
    assert sorted(_public.__all__) == vj.__all__ == dir(vj)
    assert all(getattr(vj, name) is getattr(_public, name) for name in vj.__all__)


EACH_FIRST = """
import sys, vrpjax
for name in {home: name for name, home in vrpjax._homes().items()}.values():
    for module in [x for x in sys.modules if x.startswith("vrpjax") and ".numerics" not in x]:
        del sys.modules[module]
    getattr(__import__("vrpjax"), name)
"""


@pytest.mark.slow
def test_any_name_can_be_the_first_to_be_used():
    subprocess.run([sys.executable, "-c", EACH_FIRST], check=True)


@pytest.mark.slow
def test_pricing_loads_neither_tables_nor_pictures():
    script = "import sys, vrpjax as vj; vj.Heston, vj.index_option; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "jax" in loaded
    assert {"pandas", "matplotlib", "scipy.optimize"}.isdisjoint(loaded)


def test_whatever_a_function_returns_can_be_named():
    def classes(annotation):
        yield annotation
        for part in typing.get_args(annotation):
            yield from classes(part)

    def result(function):
        written = inspect.signature(function).return_annotation
        module = inspect.unwrap(function).__globals__
        return eval(written, module) if isinstance(written, str) else written

    functions = filter(inspect.isfunction, (getattr(vj, name) for name in vj.__all__))
    returned = {x for function in functions for x in classes(result(function))}
    ours = {x.__name__ for x in returned if getattr(x, "__module__", "").startswith("vrpjax")}
    assert {"Fit", "Greeks"} <= ours <= {*vj.__all__}
