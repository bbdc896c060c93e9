"""Each example, run as a user would, prints an answer that is known from elsewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ANSWERS = {
    # Yang's Table B.1 has a mean premium of 7.00 basis points a month, which is 84 a year. In
    # Gabaix's economy there is no news about variance, so later months earn nothing.
    "compare_premia": r"(?s)Eraker-Yang +(83\.9[4-9]|84\.0[0-6]) .*recovery .* -?0\.00 +-?0\.00\n",
    # These recover the sigma of 0.8, or a day's variance, that the quotes were made from.
    "fit_chain": r"sigma +0\.(80|79)",
    "own_loop": r"(?s)optax .* sigma=0\.(80|79).*optimistix .* sigma=0\.(80|79)",
    "panel": r"2024-03-05 +0\.000\d+ +0\.05(79|80)",
    "posterior": r"sigma +0\.(80|79)\d* +0\.00",
    # Three parameters can meet three moments exactly.
    "fit_moments": r"mean\(vix\) +19\.3 +19\.3 .*\nsd\(vix\) +7\.4 +7\.4 .*\n.* 0\.165 +0\.165 ",
    # QuantLib prices this put at 228.914. The quotes are a point away, rounded out to a tick.
    "made_up": r"2024-09-30,5000,put,227\.9,229\.95,",
    # A call 7.25 points in the money, and Heston's swap rates: tests/market/test_made_up.py.
    "made_up_vix": r"2024-03-20,10\.0,call,7\.\d+,7\.\d+,VIX",
    "made_up_history": r"(?s)^date,index,realized_variance,vix.*\n2024-03-01,",
    # From Wachter's (2013) formulas, with SciPy for the strips: 0.0192, 66.578 and 0.029243.
    "own_economy": r"short rate +1\.92%\nprice-dividend ratio +66\.6\nequity premium +2\.92%",
    # 0.02 + (0.15^2 + 0.05^2) (0.3 + 0.7 (1 - exp(-0.25)) / 0.25)
    "own_model": r"swap rate +0\.04298394",
    # The three-month calls and their differences in gamma, from benchmarks/scipy_vix.py.
    "surface": r"(?s)calls\n.*\n3 +6\.585 +3\.781 +2\.281 +1\.356 +0\.450\n"
    r".*of gamma\n.*\n3 +3\.224 +1\.945 +1\.308 +0\.905 +0\.396\n.*of mu_xi",
    # Fang and Oosterlee (2008).
    "variance_gamma": r"10\.99370318[67]\n.* 19\.09935472[45]",
    # A swap's vol moves about one for one with all the quotes, and refitting finds the same slope.
    "vega_buckets": r"in all +(1\.[01]\d\d)\d*\nby refitting +\1",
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
