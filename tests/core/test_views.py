"""What models, states and simulated results show in a notebook, and what they draw."""

import pickle
import re
import subprocess
import sys
from html import unescape

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vrpjax as vj
from vrpjax.core.showing import significant
from vrpjax.models.catalogue import MODELS

STRIKES = np.array([1.1, 0.9, 1.0])
TIMES = [0.1, 0.2, 0.5]


def rows_of(result):
    """Each row of its table, by its label."""
    rows = re.findall(r"<tr.*?</tr>", result._repr_html_(), re.DOTALL)
    cells = ([*map(unescape, re.findall(r"<t[hd]>(.*?)</t[hd]>", row))] for row in rows)
    return {label: rest for label, *rest in cells}


def made_up(kind, shape):
    draws = np.random.default_rng(0).uniform(0.1, 1, (len(kind._fields), *shape))
    return kind(*map(jnp.asarray, draws))


def paths(*shape):
    variance, vix, index, discount = np.random.default_rng(0).uniform(0.1, 1, (4, *shape))
    state = vj.State({"variance": variance})
    return vj.Simulation(state, vix, index, discount, {"log_index": np.log(index)})


@pytest.mark.parametrize("kind", MODELS.values(), ids=MODELS)
def test_a_model_shows_each_value_with_its_meaning(kind):
    rows = rows_of(model := kind())
    for name, value in model.parameters.items():
        assert float(rows[name][0]) == pytest.approx(float(value), rel=1e-5)
    assert {name: rows[name][1] for name in kind._declared} == {
        name: x.doc for name, x in kind._declared.items()
    }


def test_a_users_text_stays_text():
    class Mine(vj.Heston):
        kappa: float = vj.parameter(1.0, doc="<script>")

    assert "<script>" not in Mine()._repr_html_()
    assert rows_of(Mine())["kappa"] == ["1", "<script>"]


def test_a_states_meanings_are_no_part_of_its_pytree():
    state = vj.Heston().state(variance=0.09)
    assert rows_of(state)["variance"] == ["0.09", vj.Heston._states["variance"].doc]
    rebuilt = jax.tree.map(lambda x: x, state)
    assert rows_of(rebuilt)["variance"] == ["0.09"]
    assert jax.tree.structure(rebuilt) == jax.tree.structure(state)
    assert pickle.loads(pickle.dumps(state)) == rebuilt == state


@pytest.mark.parametrize("kind", [vj.Greeks, vj.Estimate, vj.SimulatedPrice])
def test_a_result_shows_its_own_numbers(kind):
    one, surface = made_up(kind, ()), made_up(kind, (7, 3))
    assert_allclose([float(rows_of(one)[name][0]) for name in kind._fields], one, rtol=1e-5)
    assert rows_of(surface)[""] == [*kind._fields]
    shown = [*map(float, rows_of(surface)["[2,1]"])]
    assert_allclose(shown, [x[2, 1] for x in surface], rtol=1e-3)
    assert "The first 20 of 21 are shown" in surface._repr_html_()
    assert f"{kind._fields[0]}={one[0]:.6g}" in repr(one)
    assert f"<7 x 3 values from {surface[0].min():.4g} to" in repr(surface)
    assert len(jax.tree.leaves(surface)) == len(kind._fields)


def test_a_simulation_shows_its_last_time():
    run = paths(50, 3)
    run.index[0, -1] = np.nan
    ends = run.vix[:, -1]
    expected = [ends.mean(), *np.quantile(ends, [0.05, 0.5, 0.95])]
    assert_allclose([*map(float, rows_of(run)["VIX, in points"])], expected, rtol=1e-3)
    assert "50 paths, at the last of 3 times" in run._repr_html_()
    assert "not finite are left out: up to 1 " in run._repr_html_()


RESULTS = {
    "model": vj.Joint,
    "state": lambda: vj.Heston().state(variance=[0.01, 0.02]),
    "greeks": lambda: made_up(vj.Greeks, (2,)),
    "estimate": lambda: made_up(vj.Estimate, ()),
    "price": lambda: made_up(vj.SimulatedPrice, (2, 3)),
    "paths": lambda: paths(5, 2),
}
ODD_LEAVES = [None, "text", vj.Heston(), np.zeros(0), np.full((2, 2), np.nan), np.ones((2, 2, 2))]


@pytest.mark.parametrize("name", RESULTS)
def test_any_leaves_can_be_shown(name):
    result, pages = RESULTS[name](), []
    jax.eval_shape(lambda traced: pages.append(traced._repr_html_()), result)
    for leaf in ODD_LEAVES:
        changed = jax.tree.map(lambda _, leaf=leaf: leaf, result)
        pages.append(changed._repr_html_())
        assert repr(changed).startswith(type(result).__name__)
    assert len(pages) == 1 + len(ODD_LEAVES)
    assert all("<table" in page for page in pages)


def test_greeks_are_drawn_by_rising_strike_with_a_line_for_each_row():
    risk = made_up(vj.Greeks, (2, 3))
    figure = risk.plot(STRIKES[None, :], label="$strike^$", rows=["$1m^$", "3m"])
    assert [axes.get_title() for axes in figure.axes] == [*risk._fields]
    for axes, values in zip(figure.axes, risk, strict=True):
        assert_array_equal(axes.lines[0].get_xdata(), [0.9, 1.0, 1.1])
        assert_array_equal([line.get_ydata() for line in axes.lines], values[:, [1, 2, 0]])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$1m^$", "3m"]
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("shape", [(), (3,), (3, 1)])
@pytest.mark.parametrize("kind", [vj.Estimate, vj.SimulatedPrice])
def test_bars_reach_two_standard_errors(kind, shape):
    result = made_up(kind, shape)
    axes, value, error = result.plot().axes[0], *map(np.ravel, result[:2])
    assert_array_equal(axes.lines[0].get_ydata(), value)
    ends = np.array(axes.collections[0].get_segments())[..., 1]
    assert_allclose(ends.T, [value - 2 * error, value + 2 * error])


def test_ruin_is_drawn_only_where_there_is_some():
    price = made_up(vj.SimulatedPrice, (3,))
    assert_array_equal(price.plot().axes[2].lines[0].get_ydata(), price.ruined)
    assert len(price._replace(ruined=np.zeros(3)).plot().axes) == 2


def test_paths_are_drawn_as_a_fan():
    run = paths(50, 3)
    vix, _, variance = run.plot(TIMES).axes
    assert_array_equal(vix.lines[0].get_xydata().T, [TIMES, np.median(run.vix, axis=0)])
    assert_array_equal([line.get_ydata() for line in variance.lines[1:]], run.state.variance[:3])
    band = vix.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(band), np.unique(np.quantile(run.vix, [0.05, 0.95], axis=0)))


def test_one_time_is_drawn_as_histograms():
    run = paths(50)
    flat = np.full(50, 0.3) + np.arange(50) % 2 * 1e-16
    run = vj.Simulation(run.state, None, flat, run.discount, {})
    index, variance = run.plot(0.25).axes
    counts = np.histogram(run.state.variance, len(variance.patches))[0]
    assert_array_equal([bar.get_height() for bar in variance.patches], counts)
    assert sum(bar.get_height() for bar in index.patches) == 50


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: made_up(vj.Greeks, (2,)).plot(STRIKES), "x must have 2 values"),
        (lambda: made_up(vj.Estimate, (2, 3)).plot(rows=["1m"]), "rows must have 2 names"),
        (lambda: vj.Estimate(vj.Heston(), vj.Heston()).plot(), "only arrays of numbers"),
        (lambda: paths(5, 2).plot(TIMES), "times must be the 2 that were simulated"),
        (lambda: paths(5, 2, 2).plot(), "only arrays of paths by times"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_results_load_neither_pandas_nor_matplotlib_until_they_are_shown():
    script = (
        "import sys, vrpjax.pricing.greeks, vrpjax.pricing.monte_carlo, vrpjax.models.catalogue;"
        "sys.exit(bool({'pandas', 'matplotlib'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("kind", MODELS.values(), ids=MODELS)
def test_a_solution_prints_numbers_and_nothing_private(kind):
    assert not re.search(r"f64|Array|\b_\w+=", repr(kind().solve()))


def test_a_solution_prints_its_equations():
    model = vj.Bates(kappa=3, theta=0.05, jump_intensity=0.4)
    text = repr(model.solve())
    assert "'variance': Affine(0.15 - 3 * variance)" in text
    assert "intensity=Affine(0.4)" in text
    sale = vj.FireSale().solve()
    shown = re.search(r"swap_price=(\S+),", repr(sale))[1]
    assert float(shown) == pytest.approx(float(sale.swap_price), rel=1e-5)
    dated = vj.Joint(times=[0, 0.1], shift=[0.01, 0], pace=[2, 1]).solve()
    assert repr(dated.vix_squared) in repr(dated)


def test_a_form_prints_as_it_is_written():
    v = vj.variable("v")
    forms = (v, -v + 1, vj.Affine({}), jnp.array([1.0, -2.0]) * v)
    assert [*map(repr, forms)] == [
        "Affine(1 * v)", "Affine(1 - 1 * v)", "Affine(0)", "Affine([1, -2] * v)",
    ]  # fmt: skip


def test_a_setting_keeps_every_digit():
    assert "seed=123456789)" in repr(vj.Inventory(seed=123456789))


def test_a_large_error_is_written_out():
    shown = [significant(x, 2) for x in (321.0, 99.6, 0.01234, 3.21e7, np.inf, np.nan)]
    assert shown == ["320", "100", "0.012", "3.2e+07", "inf", "nan"]
