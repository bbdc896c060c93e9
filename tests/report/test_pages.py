"""What a report's page says, and in which units."""

import dataclasses
import datetime
import html
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from vrpjax.display import markup


def page_of(result, folder, **options):
    vj.write_report(result, folder, **options)
    return html.unescape((folder / "report.html").read_text())


def table_with(page, heading):
    """The first that has this heading, with its headings as plain text."""
    for table in re.findall("<table>.*?</table>", page, re.S):
        rows = (re.findall(r"<t[hd]\b.*?>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:])
        head, *body = ([re.sub("</?small>", "", cell) for cell in row] for row in rows)
        if heading in head:
            return pd.DataFrame(body, columns=head)
    raise AssertionError(f"no table has {heading}")


def numbers(page, heading):
    return table_with(page, heading)[heading].astype(float)


def test_a_fit_is_shown_in_vol_points_and_days(swaps, tmp_path):
    quotes = swaps.quotes.copy()
    quotes.loc[0, ["used", "reason"]] = False, "a test"
    fit = dataclasses.replace(swaps, quotes=quotes)
    page, premium, quoted = page_of(fit, tmp_path), fit.premium(), fit.tables["variance_swaps"]
    swap, expected = premium["variance_swap"], premium["variance_swap"] - premium["premium"]
    shown = {
        "days": 365 * premium["maturity"],
        "premium vol points": 100 * (swap**0.5 - expected**0.5),
        "swap rate vol points": 100 * swap**0.5,
        "RMS error vol points": 100 * fit.markets["rms_error"],
        "model rate vol points": 100 * quoted["model_variance"] ** 0.5,
        "bid vol vol points": 100 * quotes["bid_vol"][~quotes["used"]],
    }
    for heading, values in shown.items():
        assert_allclose(numbers(page, heading), values, atol=0.0051, err_msg=heading)
    assert_allclose(numbers(page, "variance swap"), 1e4 * swap, rtol=1e-3)
    assert_allclose(pd.read_csv(tmp_path / "quotes.csv")["bid_vol"], quotes["bid_vol"])

    parameters = table_with(page, "meaning").set_index("name")
    assert parameters.loc["kappa", "meaning"] == vj.Heston._declared["kappa"].doc != ""
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings[:4] == ["Smiles", "Moments", "Variance and its premium", "Parameters"]


def test_a_failure_comes_before_any_figure(moments, tmp_path):
    page = page_of(dataclasses.replace(moments, failure="it stalled"), tmp_path)
    assert re.search('</h1>\n<p class="alarm">Did not converge: it stalled.</p>', page)
    assert f"<b>p = {moments.inference.p_value:.3f}</b> <span>in the J-test" in page
    assert f"J-test: {moments.inference.j_statistic:.4g} on 2 degrees of freedom" in page
    assert "Moment weights: optimal" in page


def test_every_failed_date_of_a_panel_is_listed(panel, prices, tmp_path):
    failures = {datetime.date(2024, 4, day): "no quotes" for day in range(1, 9)}
    page = page_of(dataclasses.replace(panel, failures=failures), tmp_path, index=prices)
    assert '<p class="alarm">Converged on only 2 of 10 dates.' in page
    assert all(f"{date} failed: no quotes" in page for date in failures)
    history = panel.history(index=prices)
    premium = 100 * (history["variance_swap"] ** 0.5 - history["forecast"] ** 0.5)
    assert_allclose(numbers(page, "premium vol points"), premium, atol=0.0051)


def test_a_panel_needs_no_options(panel, tmp_path):
    fits = {day: dataclasses.replace(x, quotes=x.quotes[:0]) for day, x in panel.fits.items()}
    bare = dataclasses.replace(panel, fits=fits)
    swap = 100 * bare.history()["variance_swap"] ** 0.5
    assert_allclose(numbers(page_of(bare, tmp_path), "swap rate vol points"), swap, atol=0.0051)
    assert "RMS" not in bare._repr_html_()


def test_an_estimate_shows_its_premium_in_both_units(estimate, tmp_path):
    page, table = page_of(estimate, tmp_path), estimate.premium().set_index("days")
    vols = 100 * (table["swap_rate"] ** 0.5 - table["expected_variance"] ** 0.5)
    assert_allclose(numbers(page, "premium vol points"), vols.groupby("days").mean(), atol=0.0051)
    assert_allclose(numbers(page, "premium"), 1e4 * table["premium"].groupby("days").mean(), 1e-3)
    assert (table_with(page, "meaning")["meaning"] != "").all()


def test_a_table_escapes_its_text_and_leaves_gaps_empty():
    rows = pd.DataFrame({"<a> (vol points)": [85.234, np.nan], "b": ["<i>", None], "c": True})
    table = markup.table(rows)
    assert "&lt;a&gt; <small>vol points</small>" in table
    assert re.findall("<td.*?>(.*?)</td>", table) == ["85.23", "&lt;i&gt;", "yes", "", "", "yes"]


def test_only_a_result_has_a_report(tmp_path):
    with pytest.raises(TypeError, match="not a Heston"):
        vj.write_report(vj.Heston(), tmp_path)


@pytest.mark.slow
def test_pictures_and_estimators_load_only_when_needed():
    script = """import sys, vrpjax as vj
vj.write_report, vj.Fit, vj.PanelFit
assert "vrpjax.estimation.dynamics" not in sys.modules
vj.DynamicsEstimate
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_panel_shows_its_last_and_worst_smiles_and_each_dates_numbers(panel, tmp_path):
    (first, fit), (last, other) = panel.fits.items()
    missed = fit.quotes.assign(model_vol=fit.quotes["model_vol"] + 0.1)
    fits = {first: dataclasses.replace(fit, quotes=missed), last: other}
    page = page_of(dataclasses.replace(panel, fits=fits), tmp_path)
    shown, folded = page.split(f"<summary>Smiles on the date with the largest error, {first}")
    smiles = shown.partition(f"<h2>Smiles on the last date, {last}</h2>")[2]
    assert smiles.count("<img") == other.quotes["maturity"].nunique()
    assert folded.count("<img") == fit.quotes["maturity"].nunique()
    assert_allclose(numbers(page, "variance"), panel.history()["variance"], rtol=1e-3)
