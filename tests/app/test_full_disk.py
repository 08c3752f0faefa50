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
