"""The manual's `python` blocks run, in order. Blocks marked `py` need the reader's own files."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_manuals_code_runs():
    namespace = {}
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(compile(block, page.name, "exec"), namespace)
    assert namespace["surface"].shape == (2, 15)
    assert namespace["by_state"].variance > 0
