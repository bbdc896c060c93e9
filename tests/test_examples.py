"""Each example, run as a user would, prints an answer that is known from elsewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ANSWERS = {
    "compare_premia": r"time-varying recovery( +-?\d+\.\d+){6}",
    "fit_chain": r"sigma +0\.(80|79)",
    "fit_moments": r"mean\(vix\) +19\.3 +19\.3",
    "made_up": r"2024-09-30,5800,put",
    "own_loop": r"(?s)optax .* sigma=0\.(80|79).*optimistix .* sigma=0\.(80|79)",
    "own_economy": r"equity premium +\d+\.\d+%",
    "own_model": r"swap rate +0\.0",
    "panel": r"2024-03-05 +0\.000\d+ +0\.05[78]",
    "posterior": r"sigma +0\.(80|79)\d* +0\.00",
    "vega_buckets": r"in all +(\d\.\d{3})\d*\nby refitting +\1",
    "variance_gamma": r"10\.99370318[67]\n.* 19\.09935472[45]",
    "surface": r"per unit of gamma",
}


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(script, tmp_path):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(ANSWERS[script.stem], done.stdout), done.stdout
    assert not re.search(r"\bnan\b", done.stdout, re.IGNORECASE)
