import subprocess
import sys
from pathlib import Path

import pytest

import interbank as ib

COMMAND = [sys.executable, "-c", "from interbank.app.cli.main import main; main()"]
pytestmark = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")


@pytest.mark.parametrize("arguments", ["--version", "describe m.csv --statistic links"])
def test_an_answer_that_cannot_be_written_ends_in_one_error(tmp_path, arguments):
    ib.write(ib.MemoryModel().simulate(n_banks=9, n_periods=2, seed=1), tmp_path / "m.csv")
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run(
            COMMAND + arguments.split(),
            cwd=tmp_path,
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
        )
    *notes, last = ended.stderr.splitlines()
    assert ended.returncode == 2
    assert last.startswith("Error: Cannot write the output: No space left on device.")
    assert len(notes) <= 1


def test_a_fit_that_cannot_be_saved_leaves_no_copy_of_the_data(tmp_path):
    script = (
        "import interbank as ib, resource, sys; fit = ib.load(sys.argv[1]);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)); fit.save('fit.nc')"
    )
    sample = Path(__file__).parents[1] / "inference/samples/format-2-exact.nc"
    ended = subprocess.run(
        [sys.executable, "-B", "-c", script, sample], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 1
    assert ended.stderr.endswith("Free some space, or write elsewhere.\n")
    assert not list(tmp_path.iterdir())
