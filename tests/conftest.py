import os
from pathlib import Path

# Tests run side by side, so each keeps to one thread unless it asks for workers.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("INTERBANK_HEARTBEAT", "0")  # so that no output depends on the clock
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("INTERBANK_TEST_DATA")
    if not folder:
        pytest.skip("needs the outside data: set INTERBANK_TEST_DATA to its folder")
    return Path(folder).resolve()
