"""Each kind of report, in a real browser, on a desk and on a phone."""

import pytest

import vrpjax as vj
from tests.browser import NARROW, VARIABLE, WIDE, chromium, visit

pytestmark = pytest.mark.slow

FIRST_SECTIONS = {
    "vix": ["Smiles", "Variance and its premium", "Parameters"],
    "joint": ["Smiles", "Variance and its premium", "Parameters"],
    "moments": ["Moments", "Variance and its premium", "Parameters"],
    "panel": ["Through time", "Smiles on the last date"],
    "estimate": ["The variance risk premium"],
}
OPEN_ALL = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
SCALES = "[...document.images].map(image => image.width / image.naturalWidth)"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("kind", FIRST_SECTIONS)
def test_a_report_loads_alone_and_leads_with_the_answer(browser, request, tmp_path, kind):
    vj.write_report(request.getfixturevalue(kind), tmp_path)
    for width in (WIDE, NARROW):
        with visit(browser, tmp_path / "report.html", width) as seen:
            page = seen.page
            assert page.locator("h1 + p").inner_text().startswith("Converged")
            assert page.locator(".headline b").count() >= 2
            answer = page.locator(".headline").bounding_box()
            first = page.locator("h2, img, table").first.bounding_box()
            assert answer["y"] + answer["height"] < min(first["y"], page.viewport_size["height"])
            sections = FIRST_SECTIONS[kind]
            headings = [text.partition(",")[0] for text in page.locator("h2").all_inner_texts()]
            assert headings[: len(sections)] == sections

            assert seen.overflow() == 0
            page.evaluate(OPEN_ALL)
            assert seen.overflow() == 0
            assert seen.broken_images() == []
            assert min(page.evaluate(SCALES)) > 0.6  # or their text would be too small to read
            assert (seen.errors, seen.requests) == ([], [])


def test_smiles_reflow_and_many_are_folded(browser, joint, tmp_path):
    vj.write_report(joint, tmp_path)
    for width, columns in ((WIDE, 4), (NARROW, 1)):
        with visit(browser, tmp_path / "report.html", width) as seen:
            smiles = seen.page.locator("img[alt^=SPX][alt*=days]")
            shown = [smile.bounding_box() for smile in smiles.all() if smile.is_visible()]
            assert (smiles.count(), len(shown)) == (16, 8)
            assert len({box["x"] for box in shown}) == columns


def test_the_browser_notices_a_bad_page(browser, tmp_path):
    page = '<img alt="gone" src="gone.png"><p style="width: 900px">wide<script>missing()</script>'
    (file := tmp_path / "bad.html").write_text(page)
    with visit(browser, file, NARROW) as seen:
        assert seen.broken_images() == ["gone"]
        assert seen.overflow() > 0
        assert seen.requests == [(tmp_path / "gone.png").as_uri()]
        assert any("missing is not defined" in error for error in seen.errors)


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_only_ci_fails_for_want_of_a_browser(monkeypatch, tmp_path, ci, outcome):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "absent"))
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome.Exception, match="put Chromium on PATH"), chromium():
        pass
