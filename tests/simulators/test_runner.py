import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import interbank as ib
from interbank.simulators.parallel.runner import Runner
from interbank.simulators.parallel.seeds import child_seeds, root_seed
from references.toys import Linear, carried, carrying

pytestmark = pytest.mark.filterwarnings("ignore::interbank.InterbankWarning")


def small_fit(**running):
    market = ib.MemoryModel().simulate(n_banks=20, n_periods=2, seed=1)
    return ib.fit("memory", market, simulations=120, seed=1, **running)


@pytest.fixture(scope="module")
def serial():
    return small_fit(workers=1)


def dying_once(marker):
    """A summary whose first large value kills the worker that computes it."""
    parent = os.getpid()

    def summary(net):
        value = float(net.amount[0])
        if os.getpid() != parent and value > 105 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return value

    return summary


def toy_fit(summary, **running):
    return ib.fit(
        Linear(), carrying([1.3]), priors={"x": (-10, 10)}, summaries=summary, seed=1, **running
    )


def test_replicates_draw_from_the_children_of_a_seed_sequence():
    assert child_seeds(7, 3) == [root_seed(child) for child in np.random.SeedSequence(7).spawn(3)]


def test_processes_and_threads_give_the_serial_draws(serial):
    assert small_fit(workers=2).draws.equals(serial.draws)
    with ThreadPoolExecutor(3) as threads:
        assert small_fit(executor=threads).draws.equals(serial.draws)
    check = partial(serial.check, simulations=40, seed=1)
    assert check(workers=2).equals(check(workers=1))


def test_a_killed_local_worker_changes_nothing(tmp_path):
    summary = dying_once(tmp_path / "killed")
    assert toy_fit(summary, workers=2).draws.equals(toy_fit(summary, workers=1).draws)
    assert (tmp_path / "killed").exists()


def test_workers_keep_to_one_thread_and_start_no_workers():
    def look(_):
        from threadpoolctl import threadpool_info

        inner = Runner(workers=2).map(lambda _: os.getpid(), range(3))
        return {pool["num_threads"] for pool in threadpool_info()}, set(inner) == {os.getpid()}

    assert Runner(workers=2).map(look, range(2)) == [({1}, True)] * 2


def test_by_default_this_process_works_beside_the_others(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    monkeypatch.setattr("interbank.simulators.parallel.runner.WORTH_A_POOL_SECONDS", 1e-9)
    runner, seen = Runner(), set()

    def task(k):
        time.sleep(0.002)
        return k, os.getpid()

    for _ in range(600):  # until the other process has started
        positions, places = zip(*runner.map(task, range(50)), strict=True)
        assert positions == tuple(range(50))
        if len(seen := set(places)) > 1:
            break
    assert len(seen) == 2
    assert os.getpid() in seen


def test_threads_leave_the_settings_of_the_process_as_they_were():
    from threadpoolctl import threadpool_info, threadpool_limits

    def task(k):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            time.sleep(0.001 * (1 + k))

    with threadpool_limits(2), ThreadPoolExecutor(4) as threads:
        before = threadpool_info(), warnings.filters.copy()
        Runner(executor=threads).map(task, range(12))
        assert (threadpool_info(), warnings.filters) == before


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        Runner(workers=2).map(lambda k: 1 / k, range(4))


def test_data_is_sent_about_once_and_small_jobs_are_batched():
    payloads = []

    class Recording(ThreadPoolExecutor):
        def submit(self, function, key, payload, items):
            payloads.append(payload is not None)
            return super().submit(function, key, payload, items)

    with Recording(2) as executor:
        assert Runner(executor=executor).map(abs, range(-5000, 0)) == list(range(5000, 0, -1))
    assert 1 <= sum(payloads) <= 4
    assert len(payloads) < 200


def test_progress_goes_to_standard_error(capsys):
    Runner(workers=1, progress=True).map(abs, range(3), label="[red]Counting")
    printed = capsys.readouterr()
    assert "[red]Counting" in printed.err
    assert not printed.out


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


class TestDask:
    def test_it_gives_the_serial_results(self, client, serial):
        assert small_fit(executor=client).draws.equals(serial.draws)
        for call in (
            partial(serial.check, simulations=40),
            partial(ib.null_test, serial.data, "reciprocity", draws=100),
            partial(
                ib.sweep, ib.MemoryModel(), {"w": [1, 9]}, statistics="links", like=serial.data
            ),
        ):
            assert call(seed=1, executor=client).equals(call(seed=1, workers=1))
        study = partial(
            ib.calibration_study,
            Linear(),
            carrying([0]),
            priors={"x": (0, 9)},
            summaries=carried,
            simulations=50,
            cases=4,
            seed=1,
        )
        assert study(executor=client).cases.equals(study(workers=1).cases)

    def test_the_command_line_takes_its_address(self, client, serial, tmp_path):
        from typer.testing import CliRunner

        from interbank.app.cli.main import app

        ib.write(serial.data, path := tmp_path / "market.csv")
        command = ["fit", str(path), "--simulations", "60", "--seed", "1", "--format", "csv"]
        before = len(client.cluster.scheduler.transition_log)
        remote = CliRunner().invoke(app, [*command, "--scheduler", client.scheduler.address])
        assert remote.exit_code == 0, remote.output
        assert len(client.cluster.scheduler.transition_log) > before
        assert remote.stdout == CliRunner().invoke(app, [*command, "--workers", "1"]).stdout

    def test_a_killed_worker_changes_nothing(self, client, tmp_path):
        summary = dying_once(tmp_path / "killed")
        assert toy_fit(summary, executor=client).draws.equals(toy_fit(summary, workers=1).draws)
        assert (tmp_path / "killed").exists()


SCRIPT = """
import dataclasses, pathlib, sys, time
import interbank as ib
from references.toys import Linear, carried, carrying

@dataclasses.dataclass(frozen=True)
class Slow(Linear):
    def simulate(self, like=None, *, seed=None, pause=float(sys.argv[1])):
        time.sleep(pause)
        return Linear(self.x).simulate(seed=seed)

fit = ib.fit(Slow(), carrying([1.3]), priors={"x": (-10, 10)}, summaries=carried, seed=1,
             workers=2, checkpoint="work.npz")
print(fit.draws["x"].tolist())
"""


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_script_with_no_main_guard_is_stopped_and_resumed(tmp_path, request, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    place = {
        "cwd": tmp_path,
        "env": {**os.environ, "PYTHONPATH": str(request.config.rootpath / "tests")},
    }

    def n_done():
        if not (tmp_path / "work.npz").exists():
            return 0
        with np.load(tmp_path / "work.npz") as stored:
            return len(stored["numbers"])

    first = subprocess.Popen(
        [sys.executable, "script.py", "0.5"],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **place,
    )
    while not n_done() and first.poll() is None:
        time.sleep(0.1)
    os.killpg(first.pid, stop)
    assert first.wait() != 0
    assert 0 < n_done() < 100
    resumed = subprocess.check_output([sys.executable, "script.py", "0"], text=True, **place)
    assert resumed.strip() == str(toy_fit(carried, workers=1).draws["x"].tolist())
