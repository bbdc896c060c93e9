"""Panels of 25 to 250 dates, and a cluster against one process."""

import threading
import time

import jax
import numpy as np
import pandas as pd
import psutil
from distributed import LocalCluster

import vrpjax as vj
from tests.chains import quoted_by

from .timing import print_table


def made_up(count: int) -> list[vj.Chain]:
    truth, rng = vj.Heston(kappa=3, theta=0.06, sigma=0.8, rho=-0.6), np.random.default_rng(0)
    tables = []
    for date in pd.bdate_range("2023-01-03", periods=count):
        state, noise = truth.state(variance=rng.uniform(0.02, 0.06)), rng.normal(0, 0.002, (4, 50))
        tables.append(
            quoted_by(truth, state, date, strikes=50, noise=noise).sample(rng.integers(120, 200))
        )
    return vj.read_chains(pd.concat(tables))


def fit(chains: list[vj.Chain], **options: object) -> vj.PanelFit:
    return vj.calibrate(vj.Heston(), vj.Panel(chains, **options), progress=False)


def measured(chains: list[vj.Chain], shared: bool) -> tuple[vj.PanelFit, float, float]:
    """With the seconds taken, and the highest resident memory in megabytes."""
    done, sizes, start = threading.Event(), [], time.perf_counter()

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(psutil.Process().memory_info().rss / 1e6)

    threading.Thread(target=watch, daemon=True).start()
    panel = fit(chains, shared=shared)
    done.set()
    return panel, time.perf_counter() - start, max(sizes)


def main() -> None:
    chains, rows, local = made_up(250), [], {}
    start = time.perf_counter()
    fit(chains[:10], shared=True)
    print(f"first call, compiling: {time.perf_counter() - start:.0f} s\n")
    for count in (25, 100, 250):
        rows.append([str(count)])
        for shared in (False, True):
            panel, seconds, megabytes = measured(chains[:count], shared)
            local.setdefault(shared, panel)
            rows[-1] += [
                f"{seconds:.1f} s",
                f"{1e3 * seconds / count:.0f} ms",
                f"{megabytes:.0f} MB",
            ]
    print_table(["Dates", "One by one", "A date", "Peak", "Shared", "A date", "Peak"], rows)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        for shared, panel in local.items():
            remote = fit(chains[:25], shared=shared, scheduler=cluster.scheduler_address)
            both = [
                jax.tree.leaves([(x.model, x.state) for x in p.fits.values()])
                for p in (panel, remote)
            ]
            print(
                f"shared={shared}: the cluster differs by at most {abs(np.subtract(*both)).max():g}"
            )


if __name__ == "__main__":
    main()
