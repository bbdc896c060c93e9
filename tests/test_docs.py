"""The manual's code runs, its generated parts are up to date, and it builds into a sound site."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import vrpjax as vj
from docs import notebooks
from docs.tables import refreshed
from tests.browser import NARROW, WIDE, chromium, visit

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
LEAVES = {
    "README.md": lambda fit, **_: fit.converged and fit.rms_error < 0.01,
    "pricing.md": lambda surface, by_state, **_: surface.shape == (2, 15) and by_state.variance > 0,
}


def pages_with(text):
    pages = [page for page in PAGES if text in page.read_text("utf-8")]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


each_tutorial = pytest.mark.parametrize("page", notebooks.TUTORIALS, ids=lambda page: page.stem)


@pytest.mark.slow
@pages_with("```python")
def test_a_pages_code_runs_by_itself(page, tmp_path, monkeypatch):
    """Blocks marked `py` need the reader's own files."""
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["vj"] is vj
    assert page.name not in LEAVES or LEAVES[page.name](**namespace)


@pages_with("<!-- end -->")
def test_the_generated_tables_are_up_to_date(page):
    text = page.read_text("utf-8")
    assert refreshed(text) == text, "run python -m docs.tables"


@each_tutorial
def test_a_notebook_is_its_page(page):
    written = nbformat.read(page.with_suffix(".ipynb"), as_version=4)
    expected = notebooks.notebook_of(page.read_text("utf-8"))
    assert written.cells == expected.cells, "run python -m docs.notebooks"


@pytest.mark.slow
@each_tutorial
def test_a_notebook_prints_and_draws_what_its_page_shows(page):
    outputs = notebooks.run(nbformat.read(page.with_suffix(".ipynb"), as_version=4))
    shown = notebooks.shown_on(page.read_text("utf-8"))
    assert any(output.picture for output in outputs)
    for (printed, picture), (text, file) in zip(outputs, shown, strict=True):
        assert bool(picture) == bool(file)
        assert re.sub(NUMBER, "", printed).split() == re.sub(NUMBER, "", text).split()
        found, stated = ([*map(float, re.findall(NUMBER, x))] for x in (printed, text))
        assert found == pytest.approx(stated, rel=0.02)


@pytest.mark.slow
def test_the_site_builds_and_needs_no_network(tmp_path):
    built = subprocess.run(
        [sys.executable, "-m", "docs.site", tmp_path], cwd=ROOT, capture_output=True, text=True
    )
    assert built.returncode == 0, built.stderr  # a broken link or docstring fails it
    assert len([*tmp_path.glob("docs/reference/*.html")]) == len(vj.__all__)
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]+="(https?:)?//', page.read_text("utf-8"))
    has = {
        "index.html": "article img",
        "docs/models.html": ".equation math",
        "docs/tutorials/model.html": ".equation math",
        "docs/reference/Wachter-class.html": ".doctest",
    }
    with chromium() as browser:
        for width in (WIDE, NARROW):
            for name, part in has.items():
                with visit(browser, tmp_path / name, width) as seen:
                    assert (seen.errors, seen.broken_images(), seen.overflow()) == ([], [], 0), name
                    assert all(address.startswith("file:") for address in seen.requests)
                    assert seen.page.locator(part).first.bounding_box()["height"] > 15
