"""Settings and fixtures that the whole suite shares."""

import os
from pathlib import Path

import pytest

# Set before NumPy and matplotlib load. Each xdist worker has one core to itself.
os.environ["MPLBACKEND"] = "Agg"
if "PYTEST_XDIST_WORKER" in os.environ:
    for library in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[library] = "1"
    os.environ["POLARS_MAX_THREADS"] = "1"

if os.environ.get("SKDRIFT_DATA"):  # some tests change the working directory
    os.environ["SKDRIFT_DATA"] = str(Path(os.environ["SKDRIFT_DATA"]).resolve())


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real tables. A test that asks for it is skipped where there is none."""
    folder = os.environ.get("SKDRIFT_DATA")
    if not folder:
        pytest.skip("needs real data: set SKDRIFT_DATA to its folder (see docs/experiments.md)")
    return Path(folder)
