import pytest
from lazy.logs import ENGINES, SAMPLE

from skdrift._lazy import _open


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(_open, "SAMPLE_ROWS", SAMPLE)


@pytest.fixture(params=ENGINES)
def engine(request):
    return ENGINES[request.param]
