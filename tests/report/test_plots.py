"""What `plot()` draws, and what a notebook shows, are the result's own numbers."""

import dataclasses
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.calibration.views.curves import premium_sheet
from vrpjax.calibration.views.vol_points import in_vol_points, premium_in_vol_points
from vrpjax.display.sheet import Block


def lines(figure, label):
    return [artist.get_xydata() for artist in figure.artists if artist.get_label() == label]


def chart(figure, title):
    (axes,) = (axes for axes in figure.axes if axes.get_title().startswith(title))
    return axes


def band(axes):
    """Its lower and upper edges."""
    corners = pd.DataFrame(axes.collections[0].get_paths()[0].vertices).groupby(0)[1]
    return corners.min().to_numpy(), corners.max().to_numpy()


def gap(swap, premium):
    return 100 * (swap**0.5 - (swap - premium) ** 0.5)


def test_each_smile_is_drawn_in_vol_points(swaps):
    figure, expiries = swaps.plot(), swaps.quotes.groupby("maturity")
    drawn = zip(lines(figure, "model"), lines(figure, "market mid"), expiries, strict=True)
    for model, mids, (_, quotes) in drawn:
        assert_allclose(model.T, [quotes["strike"], 100 * quotes["model_vol"]])
        assert_allclose(mids[:, 1], 50 * (quotes["bid_vol"] + quotes["ask_vol"]))
        error = np.sqrt(np.mean((model[:, 1] - mids[:, 1]) ** 2))
        assert any(x.get_text().endswith(f"RMS error {error:.2f}") for x in figure.texts)
    assert any(f"{100 * swaps.rms_error:.2f} vol points" in x.get_text() for x in figure.texts)


def test_a_tight_crop_loses_no_ink(swaps):
    """A notebook's own backend saves figures so."""

    def ink(**options):
        swaps.plot().savefig(file := io.BytesIO(), **options)
        file.seek(0)
        return (1 - imread(file)[..., :3]).sum()

    assert_allclose(ink(bbox_inches="tight"), ink(), rtol=0.01)


def test_each_moment_has_a_bar_of_its_miss(moments):
    (axes,), table = moments.plot().axes, moments.moments
    misses = (table["fitted"] - table["target"]) / table["scale"]
    assert_allclose([bar.get_width() for bar in axes.patches], misses)
    assert [x.get_text().replace("\n", "") for x in axes.get_yticklabels()] == [*table["name"]]


def test_the_premium_and_its_band_are_the_delta_methods(swaps):
    figure, table = swaps.plot("premium"), swaps.premium()
    years, axes = table["maturity"].to_numpy(), chart(figure, "Variance risk premium")

    def premium(model, state):
        swap = vj.variance_swap(model, state, years)
        return gap(swap, vj.variance_risk_premium(model, state, years))

    value, error = premium(swaps.model, swaps.state), swaps.standard_error(premium)
    assert_allclose(axes.lines[0].get_xydata().T, [365 * years, value], atol=1e-9)
    assert_allclose(band(axes), [value - 1.96 * error, value + 1.96 * error], atol=1e-6)
    model, _, quoted, _ = chart(figure, "Variance swap rate").lines
    assert_allclose(model.get_ydata(), 100 * table["variance_swap"] ** 0.5)
    assert_allclose(quoted.get_ydata(), 100 * swaps.tables["variance_swaps"]["variance"] ** 0.5)


def test_a_forecast_is_taken_as_exact(swaps, prices):
    vols = premium_in_vol_points(swaps, table := swaps.premium(30 / 365, index=prices))
    assert_allclose(vols["expected"], 100 * table["forecast"] ** 0.5)
    assert_allclose(vols["premium_error"], vols["swap_rate_error"])


def test_vol_points_keep_what_is_unknown_unknown():
    variances = pd.DataFrame(
        {"swap_rate": 0.04, "expected_variance": [0.01, -0.01], "premium": [0.03, 0.05]}
    ).assign(swap_rate_error=0.004, expected_variance_error=1e9, premium_error=np.inf)
    vols = in_vol_points(variances)
    assert_allclose(vols[["premium", "premium_error"]], [[10, np.inf], [np.nan, np.nan]])
    assert_allclose(vols["swap_rate_error"], 1)


def test_residuals_are_in_vol_points(swaps):
    dots, quotes = swaps.plot("residuals").axes[0].collections[0], swaps.quotes.query("used")
    errors = quotes["model_vol"] - (quotes["bid_vol"] + quotes["ask_vol"]) / 2
    assert_allclose(dots.get_array(), 100 * errors, atol=1e-12)
    assert_allclose(dots.get_offsets()[:, 1], 365 * quotes["maturity"])


def test_a_curve_of_variances_is_drawn_as_vols(swaps):
    model = vj.QuinticOU(forward_variance=[0.04, 0.09], times=[0, 0.2])
    vols = premium_in_vol_points(swaps, swaps.premium())
    figure = premium_sheet(dataclasses.replace(swaps, model=model), vols).figure
    axes = chart(figure, "The model's forward variance curve")
    assert_allclose(axes.lines[0].get_xydata(), [[0, 20], [73, 30], [365, 30]])
    assert "vol points" in axes.get_ylabel()


def test_a_panel_is_drawn_by_date(panel, prices):
    figure, history = panel.plot(0.25, index=prices), panel.history(0.25, index=prices)
    errors, premium, swap = (axes.lines[0].get_ydata() for axes in figure.axes)
    assert_allclose(errors, 100 * history["rms_error_SPX"])
    assert_allclose(premium, gap(history["variance_swap"], history["premium"]))
    assert_allclose(swap, 100 * history["variance_swap"] ** 0.5)
    assert "Not identified" in panel.plot().axes[1].texts[0].get_text()


def test_an_estimate_draws_its_premium_by_date(estimate):
    table = estimate.premium(91)
    (axes,) = estimate.plot(days=pd.Timedelta(days=91)).axes
    assert_allclose(axes.lines[0].get_ydata(), gap(table["swap_rate"], table["premium"]))
    # The swap rate is all but observed, so the error is nearly that of the expected variance.
    low, high = band(axes)
    error = 100 * table["premium_error"] / (2 * table["expected_variance"] ** 0.5)
    assert_allclose((high - low) / (2 * 1.96), error, rtol=0.05)

    (axes,) = estimate.plot("variance", days=91).axes
    assert_allclose(band(axes)[1], 1e4 * (table["premium"] + 1.96 * table["premium_error"]))
    state = estimate.plot("state").axes[0].lines[0].get_ydata()
    assert_allclose(state, 100 * estimate.smoothed["variance"] ** 0.5)
    assert len(estimate.plot("details").axes) == 5


def test_a_figure_says_if_its_search_failed(swaps, panel, estimate):
    fit = dataclasses.replace(swaps, failure="it stalled")
    figures = [
        *map(fit.plot, ("fit", "premium", "residuals")),
        dataclasses.replace(panel, failures={min(panel.fits): "no quotes"}).plot(),
        dataclasses.replace(estimate, converged=False).plot(),
    ]
    assert all("(did not converge)" in " ".join(x.get_suptitle().split()) for x in figures)
    assert "converge" not in swaps.plot().get_suptitle()


def test_a_plot_that_cannot_be_drawn_says_why(swaps, moments, estimate, prices):
    with pytest.raises(ValueError, match="choose from fit, premium, residuals"):
        swaps.plot("smile")
    with pytest.raises(ValueError, match="index is for"):
        swaps.plot(index=prices)
    with pytest.raises(ValueError, match="this fit used none"):
        moments.plot("residuals")
    with pytest.raises(ValueError, match="a maturity is for"):
        estimate.plot("state", days=91)
    with pytest.raises(ValueError, match="days must be"):
        estimate.plot(days=0)


@pytest.mark.parametrize(("charts", "columns"), [(1, 1), (4, 4), (6, 3), (7, 4), (9, 3), (45, 4)])
def test_charts_fill_their_rows(charts, columns):
    block = Block.even(charts, 3.0, 2.0)
    cells = [*block.cells(centre=0.0, top=0.0)]
    assert (block.columns, len(cells)) == (columns, charts)
    assert_allclose(sum(cell.x0 + cell.x1 for cell in cells), 0, atol=1e-9)


def test_a_notebook_leads_with_the_quality_and_compiles_nothing(swaps, panel, estimate, built):
    fresh = dataclasses.replace(swaps, failure="<stalled>")._repr_html_()
    quality = f"Did not converge: &lt;stalled&gt;. {100 * swaps.rms_error:.2f} vol points RMS"
    assert fresh.index(quality) < fresh.index("<table")
    assert f"<td>{float(swaps.model.kappa):.4g}</td>" in fresh

    quotes = pd.concat(fit.quotes for fit in panel.fits.values()).query("used")
    errors = 100 * quotes["model_vol"] - 50 * (quotes["bid_vol"] + quotes["ask_vol"])
    assert f"every date. {np.sqrt(np.mean(errors**2)):.2f} vol points" in panel._repr_html_()

    month = estimate.premium(30)
    mean = gap(month["swap_rate"], month["premium"]).mean()
    assert f"Converged. {mean:.2f} vol points of 30-day premium" in estimate._repr_html_()
    assert not built


def test_an_estimate_takes_its_maturity_in_years_as_a_fit_does(estimate):
    in_years = estimate.premium(maturity=[30 / 365, 1.0])
    pd.testing.assert_frame_equal(in_years, estimate.premium([30, 365]))
    assert chart(estimate.plot(maturity=0.2), "Variance risk premium over 73 days")
    with pytest.warns(UserWarning, match="days is 0.25, under one day; for years, write maturity="):
        estimate.premium(0.25)
    with pytest.raises(TypeError, match="not both"):
        estimate.premium(30, maturity=0.25)
    with pytest.raises(ValueError, match="one maturity"):
        estimate.plot(days=[30, 91])


def test_no_legend_covers_a_chart_or_leaves_its_cell(swaps, panel, estimate, prices):
    figures = [swaps.plot("premium"), panel.plot(index=prices), estimate.plot("details")]
    for figure in figures:
        FigureCanvasAgg(figure).draw()
        legends = {axes: axes.get_legend() for axes in figure.axes if axes.get_legend()}
        assert legends
        for axes, legend in legends.items():
            box, frame = legend.get_window_extent(), axes.get_window_extent()
            assert frame.y1 <= box.y0 < box.y1 <= axes.title.get_window_extent().y0
            assert box.x1 <= frame.x1 + 0.2 * figure.dpi
