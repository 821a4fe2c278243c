"""A Dask cluster on loopback. Import the fixture where it is needed: `from tests.cluster import cluster`."""

import logging
import os
import signal
import sys
from contextlib import contextmanager
from types import ModuleType

import pytest

from tests.conftest import require


@contextmanager
def local_cluster(workers):
    """`workers` processes of one thread each. One that dies is started again, as on a real cluster."""
    try:
        from distributed import LocalCluster
    except ImportError:
        require(False, "Dask is not installed")
    with pytest.MonkeyPatch.context() as patch:
        # Each worker runs the main script again, and Streamlit's AppTest leaves its page there.
        patch.setitem(sys.modules, "__main__", ModuleType("__main__"))
        with LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # Dask always serves its status routes; this keeps them on loopback.
            scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as started:
            yield started


@pytest.fixture(scope="module")
def cluster():
    """Two workers. Pass `cluster.scheduler_address` as the scheduler."""
    with local_cluster(2) as started:
        yield started


def kill_a_worker(cluster):
    """Kill one worker's process without warning, and return its id."""
    pid = next(iter(cluster.workers.values())).pid
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return pid
