import logging
import operator
import os
import signal
from contextlib import closing

import pytest

from tests.cluster import LoopbackCluster, wait_for
from vrpjax.calibration.panels import cluster as connection
from vrpjax.calibration.panels.cluster import Cluster, ClusterError, KilledWorkersError


@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM", "SIGSTOP"])
def test_tasks_end_however_the_scheduler_goes(tmp_path, monkeypatch, caplog, name):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    with LoopbackCluster(tmp_path) as processes:
        scheduler, address = processes.start_scheduler()
        with closing(Cluster(address)) as cluster:
            monkeypatch.setattr(connection, "_SILENCE_SECONDS", 1 if name == "SIGSTOP" else 60)
            monkeypatch.setattr(connection, "_CONNECTION_SECONDS", 1)
            before = cluster.submit(abs, -1)
            scheduler.send_signal(getattr(signal, name))
            during = cluster.submit(abs, -2)
            before.exception(120)
            for task in (before, during, cluster.submit(abs, -3)):
                with pytest.raises(ClusterError, match=f"scheduler at {address} died"):
                    task.result(120)
    assert "CancelledError" not in caplog.text


def test_a_tasks_own_failure_is_not_blamed_on_the_scheduler(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with LoopbackCluster(tmp_path) as processes:
        _, address = processes.start_scheduler()
        lender = processes.start("vrpjax", "workers", address, "--count", 1)
        with closing(Cluster(address)) as cluster:
            wait_for(lambda: cluster.count_workers() or lender.poll() is not None)
            assert cluster.submit(operator.add, 1, 2).result(120) == 3
            with pytest.raises(FileNotFoundError):
                cluster.submit(os.stat, tmp_path / "absent").result(120)
            with pytest.raises(KilledWorkersError):
                cluster.submit(os._exit, 1).result(120)
