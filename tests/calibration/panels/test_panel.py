import itertools
import os
import signal
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import jax
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from numpy.testing import assert_allclose

import vrpjax as vj
from tests.chains import quoted_by
from tests.cluster import LoopbackCluster, wait_for
from vrpjax.calibration.panels.checkpoints import Checkpoints
from vrpjax.calibration.panels.cluster import ClusterError

TRUTH = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6)
DATES = pd.bdate_range("2024-03-04", periods=12)
VARIANCES = np.linspace(0.02, 0.06, len(DATES))


@pytest.fixture(scope="module")
def tables():
    """With more strikes on each date, beyond one size of grid."""
    rng, counts = np.random.default_rng(0), 12 + 6 * np.arange(len(DATES))
    state = TRUTH.state
    whole = [quoted_by(TRUTH, state(variance=v), strikes=counts[-1]) for v in VARIANCES]
    noisy = []
    for table, date, count in zip(whole, DATES, counts, strict=True):
        table = table.groupby("maturity").sample(count, random_state=rng).assign(date=date)
        noise = rng.normal(0, 0.001, len(table))
        noisy.append(
            table.assign(bid_vol=table["bid_vol"] + noise, ask_vol=table["ask_vol"] + noise)
        )
    return noisy


@pytest.fixture(scope="module")
def chains(tables):
    return vj.read_chains(*tables)


def fit(chains, **options):
    return vj.calibrate(vj.Heston(), vj.Panel(chains, **options), progress=False)


def numbers(panel):
    return np.array([jax.tree.leaves((x.model, x.state)) for x in panel.fits.values()])


def test_each_date_is_fitted_with_one_compilation(chains, built):
    history = fit(chains).history()
    assert built.count("batch_errors") <= 1
    assert_allclose(history["variance"], VARIANCES, rtol=0.02)
    true_swaps = vj.variance_swap(TRUTH, TRUTH.state(variance=VARIANCES), 30 / 365)
    assert (abs(history["variance_swap"] - true_swaps) < 4 * history["variance_swap_error"]).all()


def test_shared_parameters_are_found_more_precisely_than_one_dates(chains):
    panel = fit(chains, shared=True)
    first, *_, last = panel.fits.values()
    assert panel.converged
    assert first.model.kappa == last.model.kappa
    assert_allclose(first.standard_errors["kappa"], last.standard_errors["kappa"])
    alone = fit(chains[-2:]).fits[DATES[-1].date()]
    for name in ("kappa", "theta", "sigma", "rho"):
        error = last.standard_errors[name]
        assert abs(last.model.parameters[name] - TRUTH.parameters[name]) < 4 * error
        assert 0.2 < error / alone.standard_errors[name] < 0.6
    assert_allclose(panel.history()["variance"], VARIANCES, rtol=0.01)


@pytest.mark.parametrize(
    ("shared", "step"), [(False, "finish"), (True, "record"), (True, "finish")]
)
def test_a_stopped_run_resumes_with_nothing_lost_or_redone(
    chains, tmp_path, monkeypatch, shared, step
):
    original, calls = getattr(Checkpoints, step), []

    def stop_at_the_fourth(*arguments):
        original(*arguments)
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoints, step, stop_at_the_fourth)
        fit(chains, shared=shared, checkpoints=tmp_path)
    saved = {path: path.stat().st_ino for path in tmp_path.glob("2024*")}
    assert len(saved) == 4 * (step == "finish")
    resumed = fit(chains, shared=shared, checkpoints=tmp_path)
    assert {path: path.stat().st_ino for path in saved} == saved
    assert (numbers(resumed) == numbers(fit(chains, shared=shared))).all()
    assert (numbers(vj.load_fit(tmp_path)) == numbers(resumed)).all()


def test_a_folder_takes_new_dates_but_not_another_run(chains, tables, tmp_path):
    fit(chains[-3:-1], checkpoints=tmp_path)
    assert len(fit(chains[-3:], checkpoints=tmp_path).fits) == 3
    with pytest.raises(ValueError, match="a run with a different shared"):
        fit(chains[-3:], checkpoints=tmp_path, shared=True)
    with pytest.raises(ValueError, match="other quotes for 2024-03-19"):
        fit([*chains[-3:-1], vj.read_chain(tables[-1][1:])], checkpoints=tmp_path)


def test_the_command_carries_on_past_bad_dates_and_names_them(run, tables, tmp_path):
    for name, table in zip("abcd", [tables[0][:2], *tables[-3:]], strict=True):
        table.to_csv(tmp_path / f"{name}.csv")
    (tmp_path / "e.csv").write_text("<script>")
    files, out = sorted(tmp_path.glob("?.csv")), tmp_path / "out"
    code, text, _ = run("calibrate", *files, "--model", "heston", "--out", out)
    assert code == 1
    assert "FAILED on 2024-03-04: 2 usable quotes cannot fit 5 numbers" in text
    assert f"PASSED OVER: {files[-1]} is not in a known layout" in text
    assert len(pd.read_csv(out / "history.csv")) == 3
    assert "2024-03-04 failed" in (out / "report.html").read_text()
    panel = vj.load_fit(out / "dates")
    panel.save(tmp_path / "copy")
    assert vj.load_fit(tmp_path / "copy").failures == panel.failures


@pytest.mark.parametrize(
    ("shared", "tasks", "saved"),
    [
        (False, 0, "No date had finished, so there is nothing to resume"),
        (False, 4, "4 of 12 dates are saved in"),
        (True, 2, "The first date's fit is saved in"),
        (True, 13, "Step 2 of the search for shared parameters is saved in"),
    ],
)
def test_a_lost_cluster_says_what_is_saved(chains, tmp_path, monkeypatch, shared, tasks, saved):
    @contextmanager
    def dying_workers(*_):
        count = itertools.count()

        def submit(function, *arguments):
            future = Future()
            if next(count) < tasks:
                future.set_result(function(*arguments))
            else:
                future.set_exception(ClusterError("the scheduler died"))
            return future

        yield submit

    with monkeypatch.context() as patch:
        patch.setattr("vrpjax.calibration.panels.panel.workers", dying_workers)
        with pytest.raises(ConnectionError, match=f"the scheduler died. {saved}"):
            fit(chains, shared=shared, scheduler="made up", checkpoints=tmp_path)
        with pytest.raises(ConnectionError, match="Nothing is saved"):
            fit(chains, shared=shared, scheduler="made up")
    resumed = fit(chains, shared=shared, checkpoints=tmp_path)
    assert (numbers(resumed) == numbers(fit(chains, shared=shared))).all()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_or_its_scheduler_gives_the_same_results(chains, tmp_path):
    with ThreadPoolExecutor() as pool, LoopbackCluster(tmp_path) as cluster:
        scheduler, address = cluster.start_scheduler()
        cluster.start("vrpjax", "workers", address, "--count", 2)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            pids = client.run(os.getpid)
            job = pool.submit(fit, chains, scheduler=address, checkpoints=tmp_path / "dates")
            wait_for(lambda: job.done() or any((tmp_path / "dates").glob("2024*")))
            busy = wait_for(lambda: [name for name, tasks in client.processing().items() if tasks])
        os.kill(pids[busy[0]], signal.SIGKILL)
        assert not job.done()
        assert_allclose(numbers(job.result(300)), numbers(fit(chains)), rtol=1e-9)
        local = numbers(fit(chains, shared=True))
        assert_allclose(numbers(fit(chains, shared=True, scheduler=address)), local, rtol=1e-9)

        here, there = (
            vj.calibrate(vj.Heston(), vj.Panel(chains, scheduler=x), on_device=True, progress=False)
            for x in (None, address)
        )
        assert_allclose(numbers(there), numbers(here), rtol=1e-9)

        folder = tmp_path / "shared"
        job = pool.submit(fit, chains, shared=True, scheduler=address, checkpoints=folder)
        wait_for(lambda: job.done() or (folder / "start.json").exists())
        scheduler.kill()
        with pytest.raises(ConnectionError, match=f"{address} died.* saved in .* will resume"):
            job.result(300)
        assert_allclose(numbers(fit(chains, shared=True, checkpoints=folder)), local, rtol=1e-9)
        assert cluster.refused == []
