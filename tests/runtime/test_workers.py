import os
import socket
import subprocess
import sys
import time
import warnings
from itertools import count, islice

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from pofrm.errors import FileError, PofrmError
from pofrm.runtime import workers as parallel
from pofrm.runtime.workers import Workers
from tests.cluster import cluster, kill_a_worker, local_cluster  # noqa: F401


@pytest.fixture(params=["here", "cores", "cluster"])
def workers(request):
    if request.param == "cluster":
        return Workers(scheduler=request.getfixturevalue("cluster").scheduler_address)
    return Workers(jobs=1 if request.param == "here" else 2)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(parallel, "WAIT_SECONDS", 1.0)


def test_results_come_in_task_order(workers):
    def early_ones_are_slow(number):
        time.sleep(0.05 * (number < 3))
        return number**2

    assert list(workers.map(early_ones_are_slow, iter(range(30)))) == [number**2 for number in range(30)]
    assert list(workers.map(abs, [])) == []


def test_a_task_has_one_blas_thread(workers):
    def threads(_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    assert list(workers.map(threads, range(3))) == [{1}] * 3


def test_an_error_arrives_as_itself(workers):
    def refuse(number):
        if number == 4:
            raise FileError("a.jpg", "is empty")

    with pytest.raises(FileError, match=r"^a\.jpg: is empty$") as caught:
        list(workers.map(refuse, range(9)))
    assert caught.value.reason == "is empty"


def test_closing_cancels_endless_tasks_quietly(workers):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        results = workers.map(lambda number: time.sleep(0.01) or number, count())
        assert list(islice(results, 5)) == [0, 1, 2, 3, 4]
        results.close()
    assert not [warning for warning in caught if warning.category is UserWarning]
    assert list(workers.map(abs, [-1, -2])) == [1, 2]


def test_one_job_is_lazy_and_needs_no_joblib():
    done = []
    results = Workers().map(done.append, range(5))
    assert done == []
    next(results)
    assert done == [0]
    script = "import sys, pofrm.runtime.workers as p; list(p.Workers().map(abs, [1])); print('joblib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": -2}, {"jobs": 1.5}, {"scheduler": " "}])
def test_bad_options_are_refused(options):
    with pytest.raises(PofrmError, match=r"jobs must be|address is empty"):
        Workers(**options)


def test_a_dead_local_worker_is_one_line():
    with pytest.raises(PofrmError, match=r"^a worker process died.*jobs$"):
        list(Workers(jobs=2).map(os._exit, [1, 1]))
    assert list(Workers(jobs=2).map(abs, [-1, -2])) == [1, 2]


def test_this_process_works_too_while_the_others_are_busy():
    here = os.getpid()
    pids = list(Workers(jobs=2).map(lambda _: time.sleep(0.2 * (os.getpid() != here)) or os.getpid(), range(10)))
    assert pids[0] != here and pids[-1] == here


def test_results_survive_a_killed_worker(cluster):  # noqa: F811
    def total(array):
        time.sleep(0.03)
        return float(array.sum()), os.getpid()

    arrays = list(np.random.default_rng(0).normal(size=(60, 2000)))
    results = Workers(scheduler=cluster.scheduler_address).map(total, arrays)
    first = list(islice(results, 10))
    killed = kill_a_worker(cluster)
    totals, pids = zip(*first, *results, strict=True)
    assert list(totals) == [float(array.sum()) for array in arrays]
    assert killed not in pids[-5:]
    assert os.getpid() not in pids


def test_a_task_that_kills_every_worker_ends_the_run(cluster):  # noqa: F811
    with pytest.raises(PofrmError, match="one task killed each worker"):
        list(Workers(scheduler=cluster.scheduler_address).map(os._exit, [1]))


def test_a_worker_without_pofrm_is_named_and_a_lost_scheduler_ends_the_run():
    brief = pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": 3})  # for the teardown
    with brief, local_cluster(1) as own, own.get_client() as client:
        workers = Workers(scheduler=own.scheduler_address)
        client.run(exec, "import sys; sys.modules['pofrm'] = None")
        with pytest.raises(PofrmError, match=r"pofrm is not installed on worker tcp://127\.0\.0\.1"):
            list(workers.map(abs, [1]))
        client.run(exec, "import sys; del sys.modules['pofrm']")
        results = workers.map(lambda _: time.sleep(0.02) or os.getpid(), range(1000))
        assert next(results) != os.getpid()
        own.sync(own.scheduler.close)
        with pytest.raises(PofrmError, match="connection to the Dask scheduler was lost"):
            list(results)


@pytest.mark.usefixtures("impatient")
def test_a_scheduler_without_workers():
    with local_cluster(0) as empty, pytest.raises(PofrmError, match="has no workers"):
        list(Workers(scheduler=empty.scheduler_address).map(abs, [1]))


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler(listening):
    pytest.importorskip("distributed")
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(PofrmError, match=f"^{address}: no Dask scheduler answers there$"):
            list(Workers(scheduler=address).map(abs, [1]))


def test_a_malformed_address():
    pytest.importorskip("distributed")
    with pytest.raises(PofrmError, match="is not a scheduler's address"):
        list(Workers(scheduler="tcp://127.0.0.1:port").map(abs, [1]))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PofrmError, match=r"dask\[distributed\]"):
        list(Workers(scheduler="tcp://127.0.0.1:port").map(abs, [1]))


def test_work_moves_to_the_cores_only_if_it_is_long(monkeypatch):
    def where(number):
        start = time.thread_time()
        while time.thread_time() - start < 0.1:
            pass
        return number, os.getpid()

    workers = Workers(jobs=2, if_long=True)
    assert set(workers.map(lambda _: os.getpid(), range(50))) == {os.getpid()}
    monkeypatch.setattr(parallel, "WORTH_SECONDS", 0.1)
    numbers, pids = zip(*workers.map(where, range(12)), strict=True)
    assert numbers == tuple(range(12))
    assert pids[0] == os.getpid() and len(set(pids)) == 2


@pytest.mark.skipif(os.name != "posix", reason="elsewhere they end when they have been idle for a while")
def test_the_workers_of_a_killed_process_end():
    script = "import os, pofrm.runtime.workers as p; list(p.Workers(2).map(abs, range(4))); os._exit(9)"
    # Its output closes only when the last process that shares it has gone.
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=90).returncode == 9
