import errno
import os
import threading

import pytest

import interbank as ib
from interbank.datasets._utils.files import replacing, user_path, write_text

NET = ib.TemporalNetwork.from_codes([0, 0], [0, 1], [1, 2], banks=3, periods=1, amount=[1, 2])
SUFFIXES = ["csv", "csv.gz", "parquet", "graphml"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_tilde_is_the_home_folder(home, suffix):
    ib.write(NET, f"~/net.{suffix}")
    assert sorted(home.parent.rglob("*")) == [home, home / f"net.{suffix}"]


def test_a_name_that_merely_starts_with_a_tilde_is_left_alone():
    assert str(user_path("~$loans.xlsx")) == "~$loans.xlsx"
    with pytest.raises(ib.InputError, match="A path must be text"):
        ib.write(NET, 3)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_over_a_file_keeps_its_permissions(tmp_path, suffix, mode):
    (path := tmp_path / f"net.{suffix}").touch()
    path.chmod(mode)
    ib.write(NET, path)
    assert (path.stat().st_mode & 0o777, ib.read(path).n_trades) == (mode, 2)


def test_the_scratch_copy_of_a_private_file_is_private_and_goes_on_failure(tmp_path):
    (path := tmp_path / "net.csv").write_text("old")
    path.chmod(0o600)
    with pytest.raises(ib.InputError, match="Free some space"), replacing(path) as scratch:
        assert scratch.stat().st_mode & 0o777 == 0o600
        raise OSError(errno.ENOSPC, "")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_saving_writes_through_a_link(tmp_path, link):
    (real := tmp_path / "real.txt").write_text("old and long")
    link(real, tmp_path / "link.txt")
    write_text(tmp_path / "link.txt", "new")
    assert real.read_text() == "new" and real.samefile(tmp_path / "link.txt")


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    write_text(pipe, "new")
    reader.join(10)
    assert received == ["new"] and pipe.is_fifo()


def test_a_folder_or_a_circle_of_links_is_refused(tmp_path):
    (tmp_path / "circle").symlink_to("circle")
    for path in (tmp_path, tmp_path / "circle"):
        with pytest.raises(ib.InputError, match="Cannot write"):
            write_text(path, "new")
