"""Compiled programs: shared between shapes, kept on disk, and never stale."""

import json
import os
import shutil
import subprocess
import sys
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal

import vrpjax as vj
from vrpjax.numerics import compiler_options, programs, stored_programs
from vrpjax.numerics.cores import side_by_side
from vrpjax.numerics.duals import Dual, pushed
from vrpjax.numerics.programs import program
from vrpjax.numerics.tiles import tiled


def affine_row(scale, keys, columns):
    return scale * keys[0] + keys[1] * columns[0], jnp.stack([columns[0], keys[0] + 0 * columns[0]])


@given(mutually_broadcastable_shapes(num_shapes=3, max_dims=3, max_side=40))
def test_tiles_broadcast_as_numpy_does(shapes):
    a, b, c = (np.random.default_rng(0).normal(size=shape) for shape in shapes.input_shapes)
    line, pair = tiled(affine_row, np.float64(3), (a, b), (c,), "least")
    assert_allclose(line, 3 * a + b * c, rtol=1e-12, atol=1e-14, strict=True)
    assert_array_equal(pair, [np.broadcast_to(x, shapes.result_shape) for x in (c, a)])


def test_new_numbers_of_strikes_and_maturities_compile_nothing(built):
    model = vj.Heston()
    state = model.steady_state()
    strikes, years = np.linspace(0.8, 1.2, 16), np.linspace(0.1, 2, 70)[:, None]
    whole = vj.index_implied_vol(model, state, strikes, years)
    built.clear()
    for rows, columns in [(1, 1), (3, 5), (40, 15), (70, 2)]:
        part = vj.index_implied_vol(model, state, strikes[:columns], years[:rows])
        assert_allclose(part, whole[:rows, :columns], rtol=1e-7)
    assert vj.index_option(model, state, 0.9, 0.5).shape == ()
    assert built == []


def test_a_chain_of_duals_has_the_jacobian_of_the_whole():
    def first(x):
        return {"moves": jnp.outer(x, x), "stays": jnp.zeros(2)}

    def second(tree):
        return jnp.sin(tree["moves"]).sum(axis=0) + jnp.sqrt(tree["stays"]).sum()

    x = np.array([0.3, -1.0, 2.0])
    (middle,) = jax.jit(lambda d: pushed(lambda x: [first(x)], d))(Dual.of_coordinates(x))
    (last,) = jax.jit(lambda d: pushed(lambda tree: [second(tree)], d))(middle)
    assert_allclose(last.value, second(first(x)))
    # A tangent of zero through the root of zero would be NaN.
    assert_allclose(last.jacobian, jax.jacfwd(lambda x: second(first(x)))(x))
    assert_array_equal(middle.jacobian[-2:], 0)


def test_threads_that_want_one_program_build_it_once(built):
    doubled = program("least")(lambda x: 2 * x)
    with ThreadPoolExecutor(4) as pool:
        assert [*pool.map(doubled, np.arange(8.0))] == [*range(0, 16, 2)]
    assert len(built) == 1


def test_a_failure_is_forgotten_and_clearing_jaxs_caches_clears_these():
    factors = [None]
    scaled = program("least")(lambda x: factors[-1] * x)
    with pytest.raises(TypeError):
        scaled(1.0)
    factors.append(2)
    assert scaled(1.0) == 2
    factors.append(3)
    jax.clear_caches()
    assert scaled(1.0) == 3


def test_an_option_that_xla_has_dropped_is_done_without(monkeypatch):
    monkeypatch.setattr(compiler_options, "_OPTIONS", {"xla_no_such_option": True})
    monkeypatch.setattr(compiler_options, "_refused", set())
    asked, compile_as_usual = [], jax.stages.Lowered.compile

    def compile(lowered, options=None):
        asked.append({*(options or ())})
        return compile_as_usual(lowered, options)

    monkeypatch.setattr(jax.stages.Lowered, "compile", compile)
    assert program()(lambda x: x + 1)(1.0) == 2
    assert program()(lambda x: x + 2)(1.0) == 3
    others = asked[0] - {"xla_no_such_option"}
    assert "xla_backend_optimization_level" in others
    assert asked[1:] == [others, others]  # it is tried once, and the others are kept


def test_side_by_side_keeps_the_order_nests_and_raises():
    rows = side_by_side(lambda n: side_by_side(lambda m: n * m, range(5)), range(6))
    assert_array_equal(rows, np.outer(range(6), range(5)))
    with pytest.raises(ZeroDivisionError):
        side_by_side(lambda n: 1 / n, [3, 2, 1, 0])


def test_a_users_code_is_never_looked_up_by_name(monkeypatch):
    def name_of(model):
        return stored_programs.name_of(jax.tree.structure(model))

    class Mine(vj.Heston):
        pass

    definitions = [vj.ErakerYang(vix_definition=x) for x in ("log-contract", "return-variance")]
    names = [*map(name_of, [vj.Heston(), vj.Bates(), *definitions])]
    assert len({*names} - {None}) == 4
    assert name_of(vj.Heston(kappa=7.0)) == names[0]
    assert name_of(Mine()) is None
    assert stored_programs.name_of(lambda: 0) is None
    monkeypatch.setattr(vj.Heston, "short_rate", lambda self: 0.05)
    assert name_of(vj.Bates()) is None


def test_code_that_claims_no_module_of_its_own_is_a_users_too(monkeypatch):
    def bond(rate):
        exec(f"class Mine(vj.Heston):\n  def short_rate(self): return {rate}", names := {"vj": vj})
        model = names["Mine"]()
        assert stored_programs.name_of(jax.tree.structure(model)) is None
        return vj.bond(model, model.steady_state(), 1.0)

    assert_allclose([bond(0.01), bond(0.05)], np.exp([-0.01, -0.05]))
    assert stored_programs.name_of(type(vj.Heston)("Mine", (vj.Heston,), {})) is None
    exec("def short_rate(self): return 0.05", names := {})
    monkeypatch.setattr(vj.Heston, "short_rate", names["short_rate"])
    assert stored_programs.name_of(vj.Heston) is None


SCRIPT = """
import json, sys
import vrpjax as vj
assert str(vj.enable_disk_cache(sys.argv[1])) == sys.argv[1]
import jax.monitoring
compiled = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, _, **more: "backend_compile" in event and compiled.append(more["fun_name"])
)
model = vj.Heston(theta=float(sys.argv[2]))
# A program is counted once, though XLA may refuse an option and be asked again.
print(json.dumps([float(model.steady_state().variance), len({*compiled})]))
"""


@pytest.mark.slow
def test_a_later_process_loads_the_code_unless_it_is_damaged_or_the_source_has_changed(tmp_path):
    """The steady state needs LAPACK, which a process that traces nothing must still link."""
    source = shutil.copytree(Path(vj.__file__).parent, tmp_path / "vrpjax")
    environment = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}

    def run(theta):
        command = [sys.executable, "-W", "error", "-c", SCRIPT, str(tmp_path / "cache"), str(theta)]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert run(0.04) == [0.04, 1]
    assert run(0.0625) == [0.0625, 0]
    for entry in (tmp_path / "cache").glob("vrpjax-*-cache"):
        os.truncate(entry, entry.stat().st_size - 1)
    assert run(0.04) == [0.04, 1]
    assert run(0.04) == [0.04, 0]
    heston = source / "models" / "affine" / "heston.py"
    heston.write_text(heston.read_text().replace("(self.theta - VAR", "(2 * self.theta - VAR"))
    assert run(0.04) == [0.08, 1]


DIFFERENTIATED = """
import json, sys
import jax, vrpjax as vj
vj.enable_disk_cache(sys.argv[1])
swaps = vj.VarianceSwaps([0.25, 0.5, 1, 2], [0.04, 0.045, 0.05, 0.05])
start = vj.objective(vj.Heston(), swaps).start
print(json.dumps(jax.jit(jax.grad(lambda x: 3 * x[0]))(start).tolist()))
"""


@pytest.mark.slow
def test_the_results_of_loaded_code_can_be_differentiated_at(tmp_path):
    command = [sys.executable, "-c", DIFFERENTIATED, str(tmp_path)]
    for _ in ("compiled", "loaded"):
        assert json.loads(subprocess.check_output(command)) == [3, 0, 0, 0]
        assert any(tmp_path.glob("vrpjax-*-cache"))


FULL = """
import jax, numpy as np, vrpjax as vj
from vrpjax.numerics import code_mappings
model = vj.Heston()
state = model.steady_state()
most = 2 * code_mappings.mappings()
code_mappings.limit = lambda: most
kept, counts = [], []
for size in range(2, 14):
    kept.append(jax.jit(vj.vix_future))
    assert np.isfinite(kept[-1](model, state, np.ones(size))).all()
    counts.append(code_mappings.mappings())
assert max(counts) < most < counts[0] + 11 * max(np.diff(counts)), (most, counts)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the limit is Linux's")
def test_compiled_code_is_dropped_before_it_takes_every_memory_mapping():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "XLA_"))}
    subprocess.run([sys.executable, "-c", FULL], env=environment, check=True)


def test_only_the_main_thread_imports_while_it_waits(monkeypatch):
    threads, never = [], Future()
    chores = deque([lambda: threads.append(threading.current_thread())] * 2)
    monkeypatch.setattr(programs, "_chores", chores)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(programs._do_chores_until, never).result()
    assert not threads
    programs._do_chores_until(never)
    assert threads == [threading.main_thread()] * 2


def test_programs_run_here_even_if_first_imported_under_jit():
    script = """import jax, vrpjax
def first_use(x):
    from vrpjax.numerics.programs import runs_here
    assert not runs_here([])
    return x
jax.jit(first_use)(1.0)
from vrpjax.numerics.programs import runs_here
assert runs_here([])
"""
    subprocess.run([sys.executable, "-c", script], check=True)
