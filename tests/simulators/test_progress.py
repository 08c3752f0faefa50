"""A long job shows that it is alive. The work waits for the line, so nothing here is timed."""

import io
import sys
import threading

import pytest
from typer.testing import CliRunner

import interbank as ib
from interbank.app.cli.main import app
from interbank.simulators.parallel.progress import alive
from interbank.simulators.parallel.runner import Runner


class Log(io.StringIO):
    def __init__(self):
        super().__init__()
        self._changed = threading.Condition()

    def write(self, text):
        with self._changed:
            self._changed.notify_all()
            return super().write(text)

    def wait_for(self, text):
        with self._changed:
            assert self._changed.wait_for(lambda: text in self.getvalue(), 60)


@pytest.fixture(autouse=True)
def quick_beats(monkeypatch):
    monkeypatch.setenv("INTERBANK_HEARTBEAT", "0.005")


@pytest.mark.parametrize("progress", [None, True])
def test_a_log_gets_plain_lines_while_one_item_runs(monkeypatch, progress):
    monkeypatch.setattr(sys, "stderr", log := Log())
    with alive("Fitting"):
        assert "heartbeat" in [thread.name for thread in threading.enumerate()]
        Runner(workers=1, progress=progress).map(
            lambda k: log.wait_for(f"Fitting. Counting: {k} of 2 done.\n"), [0, 1], label="Counting"
        )
    assert log.getvalue().startswith("Still working after 0:0")
    assert "heartbeat" not in [thread.name for thread in threading.enumerate()]


def test_no_progress_silences_the_stages_within_too():
    before = set(threading.enumerate())
    with alive(show=False):
        (during,) = Runner(workers=1).map(lambda _: set(threading.enumerate()), [0])
    assert during <= before


def test_a_command_with_no_bar_of_its_own_shows_life(monkeypatch, tmp_path):
    ib.write(ib.MemoryModel().simulate(n_banks=9, n_periods=1, seed=1), tmp_path / "m.csv")
    aligned, log = sys.modules["interbank.app.cli.output"].aligned, Log()

    def slow(table):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", log)
            log.wait_for("Still working")
        return aligned(table)

    monkeypatch.setattr("interbank.app.cli.output.aligned", slow)
    result = CliRunner().invoke(app, ["describe", str(tmp_path / "m.csv"), "--statistic", "links"])
    assert result.exit_code == 0
    assert "Still working" in log.getvalue()
    assert "Still working" not in result.stdout
