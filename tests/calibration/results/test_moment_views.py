"""What moments and their inference show in a notebook, and draw, is their own numbers."""

import dataclasses
import io
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vrpjax as vj
from tests.calibration import cir
from tests.calibration.cir import COVARIANCE, ERRORS, NAMES, VALUES, fitted


@pytest.fixture(scope="module")
def inference():
    return fitted().inference


def bars(axes):
    found = axes.containers[0]
    return {round(bar.get_y() + bar.get_height() / 2): bar.get_width() for bar in found}


def cells(axes):
    return [float(text.get_text()) for text in axes.texts]


@pytest.mark.parametrize(("freedom", "law"), [(np.inf, stats.norm), (8.0, stats.t(8))])
def test_a_set_draws_its_intervals_and_correlations(freedom, law):
    *rows, matrix, _ = cir.targets(degrees_of_freedom=freedom).plot().axes
    ends = [axes.collections[0].get_segments()[0][:, 0] for axes in rows]
    assert_allclose(ends, VALUES[:, None] + np.outer(ERRORS, law.interval(0.95)))
    assert_allclose(matrix.images[0].get_array(), COVARIANCE / np.outer(ERRORS, ERRORS))


def test_calibration_does_not_load_matplotlib():
    code = "import sys, vrpjax as vj; vj.calibrate; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_set_shows_its_values_and_errors():
    shown = vj.MomentSet({"a<b>": 19.3, "c": 7.4}, [[4, 1.5], [1.5, 2.25]], 12)._repr_html_()
    assert all(f"<td>{cell}</td>" in shown for cell in (19.3, 7.4, 2, 1.5, 0.5))
    assert "12 degrees of freedom" in shown
    assert "<b>" not in shown


@pytest.mark.parametrize("count", [1, 100])
def test_a_set_of_any_size_and_names_can_be_drawn(count):
    figure = vj.MomentSet({rf"$\no{n}$": 1.0 for n in range(count)}, np.eye(count)).plot()
    figure.savefig(io.BytesIO(), dpi=30)
    assert ("the first 16 of 100" in figure.axes[0].get_title()) == (count == 100)


def test_inference_draws_each_t_and_sensitivity(inference):
    left, right, _ = inference.plot().axes
    expected = inference.misses["t"].reset_index(drop=True).dropna()
    assert bars(left) == pytest.approx(expected.to_dict())
    assert [label.get_text() for label in left.get_yticklabels()] == [*NAMES]
    assert_allclose(cells(right), (inference.sensitivities * ERRORS).T.to_numpy().flat, rtol=0.05)


def test_inference_with_no_errors_draws_relative_misses():
    weights = [1, 1, 1, 1, 0]
    found = fitted([*map(vj.Moment, NAMES, VALUES, weights)]).inference
    left, right, _ = found.plot().axes
    assert_allclose([*bars(left).values()], 100 * (found.misses["fitted"] / VALUES - 1), atol=1e-9)
    per_cent = found.sensitivities * 0.01 * VALUES[:4]
    assert_allclose(cells(right), per_cent.T.to_numpy().flat, rtol=0.05)
    assert "There is no J-test" in found._repr_html_()


@pytest.mark.parametrize(
    ("p_value", "verdict"),
    [(0.2, "does not reject the model"), (0.01, "rejects the model"), (np.nan, "no p-value")],
)
def test_inference_leads_with_its_test(inference, p_value, verdict):
    shown = dataclasses.replace(inference, p_value=p_value)._repr_html_()
    before_the_tables = shown.partition("<table")[0]
    assert verdict in before_the_tables
    assert f"J = {inference.j_statistic:.4g} on 2 degrees" in before_the_tables
    assert f"<td>{inference.sensitivities.loc['theta', NAMES[0]]:.4g}</td>" in shown
