"""Dask clusters that change or break. All are started here, on the loopback address."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
import pytest

import interbank as ib
from interbank.simulators.parallel.runner import Runner
from references.toys import Linear, carried, carrying

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")
WRONG_PACKAGES = {
    "cannot load interbank": "raise ModuleNotFoundError('No module named interbank')",
    "has interbank 0.0.1": "__version__ = '0.0.1'",
}


@pytest.fixture
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(0, 1, processes=False, protocol="tcp://", **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield cluster, client


@pytest.fixture
def start(tmp_path, request):
    """Starts a scheduler or a worker as a process, with `package` in place of interbank."""
    with ExitStack() as stack:

        def started(role, package=None):
            paths = [request.config.rootpath / "tests"]
            if package:
                (tmp_path / "wrong/interbank").mkdir(parents=True)
                (tmp_path / "wrong/interbank/__init__.py").write_text(package)
                paths.append(tmp_path / "wrong")
            own = ["--port", "0"] if role == "scheduler" else ["--nthreads", "1", "--no-nanny"]
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", role, *own, *local, "--scheduler-file", "s.json"],
                cwd=tmp_path,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, paths))},
                stderr=subprocess.DEVNULL,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            while process.poll() is None and not "".join(map(read, tmp_path.glob("s.json"))):
                time.sleep(0.1)
            return process, json.loads(read(tmp_path / "s.json"))["address"]

        yield started


def read(path):
    return path.read_text()


def test_workers_that_join_late_are_all_used(cluster):
    cluster, client = cluster

    def task(_):
        time.sleep(0.1)
        return time.time()

    threading.Timer(0.2, cluster.scale, [8]).start()
    ends = np.sort(Runner(executor=client).map(task, range(120)))
    assert (ends[5:] - ends[:-5]).min() < 0.1  # so six ran at once


def test_the_executor_of_a_client_serves_too(cluster):
    cluster, client = cluster
    cluster.scale(2)
    assert Runner(executor=client.get_executor()).map(abs, [-1] * 20) == [1] * 20


@pytest.mark.slow
@pytest.mark.parametrize("fault", WRONG_PACKAGES)
@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_a_machine_without_this_version_is_named(start, role, fault):
    _, address = start("scheduler", WRONG_PACKAGES[fault] * (role == "scheduler"))
    if role == "worker":
        start("worker", WRONG_PACKAGES[fault])
    net = ib.MemoryModel(trades_per_period=50).simulate(n_banks=9, n_periods=2, seed=1)
    with (
        distributed.Client(address, set_as_default=False) as client,
        pytest.raises(ib.InputError, match=f"^The Dask {role} .* {fault}.* Install interbank"),
    ):
        ib.compare(["memory", "compensation"], net, seed=1, executor=client)


@pytest.mark.slow
def test_a_checkpoint_survives_the_scheduler(start, tmp_path):
    (scheduler, address), _ = start("scheduler"), start("worker")
    pid, parent, calls = scheduler.pid, os.getpid(), []

    def summary(net):
        calls.append(1)
        if os.getpid() != parent and len(calls) == 80:
            os.kill(pid, 9)
        return carried(net)

    fit = partial(
        ib.fit, Linear(), carrying([1.3]), priors={"x": (-9, 9)}, summaries=summary, seed=1
    )
    with (
        distributed.Client(address, set_as_default=False, timeout=2) as client,
        pytest.raises(ib.InputError, match="scheduler has stopped answering"),
    ):
        fit(executor=client, checkpoint=tmp_path / "work.npz")
    with np.load(tmp_path / "work.npz") as stored:
        assert 0 < len(stored["numbers"]) < 80
    assert fit(workers=1, checkpoint=tmp_path / "work.npz").draws.equals(fit(workers=1).draws)
