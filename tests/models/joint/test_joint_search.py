import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import quoted_by
from vrpjax.calibration.search.space import SearchSpace
from vrpjax.core.parameters import QuotedVariance
from vrpjax.models.joint.steps import step_times

BEFORE_PRIORS = Path(__file__).with_name("before_priors")
"""A panel's checkpoints after one date of two, from before Joint had priors of its own."""


def quoted(index_days=(), vix_days=()):
    index = [QuotedVariance(0.0, day / 365, 0.04) for day in index_days]
    return index + [QuotedVariance(day / 365, (day + 30) / 365, 0.04) for day in vix_days]


@pytest.mark.parametrize(
    ("index_days", "vix_days", "count"),
    [
        ([], [], 16), ([], [0.5], 16), ([], range(7, 400, 7), 16), ([30], [], 30),
        ([2000], [], 30), ([0.3, 0.30001], [0.3], 30), (range(1, 900), range(5, 300, 7), 30),
    ],
)  # fmt: skip
def test_any_expiries_give_one_of_two_counts_of_rising_steps(index_days, vix_days, count):
    times = step_times(quoted(index_days, vix_days))
    assert (len(times), times[0]) == (count, 0)
    assert (np.diff(times) > 0).all()


def test_a_near_weekend_has_a_step_of_its_own():
    from_a_friday = [day for day in range(7, 36) if day % 7 not in (1, 2)]
    days = (365 * step_times(quoted([*from_a_friday, *range(63, 730, 56)]))).round().tolist()
    for friday in (7, 14, 21):
        assert days[days.index(friday) + 1] == friday + 3


def test_a_users_own_times_are_kept():
    swaps = vj.VarianceSwaps([0.25, 0.5, 1.0], [0.03, 0.04, 0.045])
    objective = vj.objective(model := vj.Joint(times=[0, 0.3]), swaps, hold=[*model.parameters])
    assert_allclose(objective.point(objective.start)[0].times, [0, 0.3])


def penalty(model, *names, **bounds):
    space = SearchSpace(model, vj.Joint().steady_state(), names, (*bounds.items(),))
    return float(np.sum(np.square(space.roughness(model))))


@pytest.mark.parametrize(
    ("name", "usual", "absurd"),
    [("sigma_1", 5.0, 20.0), ("kappa_2", 0.2, 0.01), ("jump_mean", -0.5, -0.9), ("jump_sd", 0, 2)],
)
def test_only_an_absurd_number_that_is_free_and_unbounded_is_penalised(name, usual, absurd):
    model = vj.Joint(**{name: absurd})
    assert penalty(vj.Joint(**{name: usual}), name) == pytest.approx(0, abs=1e-20)
    assert penalty(model, name) > 1000
    assert penalty(model, "theta_1") == penalty(model, name, **{name: (-0.99, 30)}) == 0


def test_a_zigzag_costs_far_more_over_distant_months_than_over_near_days():
    near, far = (
        penalty(vj.Joint(times=np.arange(6) * days / 365, pace=[1, 1, 1, 2, 0.5, 1]), "pace")
        for days in (2, 30)
    )
    assert near < 1 < 100 < far


@pytest.mark.slow
def test_a_fit_from_before_the_priors_keeps_its_own_loss():
    """The values are those that the code which stored it gave."""
    fit = vj.load_fit(BEFORE_PRIORS / "start.json")

    def swap(model, state):
        return vj.variance_swap(model, state, 0.25)

    with warnings.catch_warnings(action="ignore"):
        assert_allclose(fit.quote_sensitivities(swap).sum(), 0.00687458, rtol=1e-2)
        assert_allclose(fit.profile("sigma_3", [1.5], progress=False)["loss"], 7.1994e-4, rtol=1e-3)
    assert_allclose(fit.standard_error(swap), 0.00187649092, rtol=1e-6)


@pytest.mark.slow
def test_checkpoints_from_before_the_priors_resume(tmp_path):
    truth, noises = vj.SVJJ(), np.random.default_rng(0).normal(0, 0.002, (2, 4, 12))
    chains = [
        vj.read_chain(quoted_by(truth, truth.steady_state(), date, "VIX", noise=noise))
        for date, noise in zip(("2024-03-01", "2024-03-04"), noises, strict=True)
    ]
    model = vj.Joint(times=[0, 0.1, 0.2], shift=0.004)
    held = [name for name in model.parameters if name not in ("sigma_3", "theta_3")]
    panel = vj.Panel(chains, checkpoints=shutil.copytree(BEFORE_PRIORS, tmp_path / "panel"))
    kept, new = vj.calibrate(model, panel, hold=held, starts=1, progress=False).fits.values()
    assert kept.rms_error == pytest.approx(0.0264290029)
    assert new.converged
    assert new.rms_error < 0.03
