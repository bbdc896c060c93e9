"""The manual's `python` blocks run, in order. Blocks marked `py` need the reader's own files."""

import re
from pathlib import Path

import pytest

from docs.tables import refreshed

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_manuals_code_runs():
    namespace = {}
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(compile(block, page.name, "exec"), namespace)
    assert namespace["surface"].shape == (2, 15)
    assert namespace["by_state"].variance > 0


@pytest.mark.parametrize("page", ["models.md", "pricing.md"])
def test_the_generated_tables_are_up_to_date(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    assert "<!-- end -->" in text
    assert refreshed(text) == text, "run python -m docs.tables"
