import pytest

from survbridge.bridge.worker import WORKER
from tests.support import LiveR


@pytest.fixture(scope="module", params=["rpy2", "Rscript"])
def r(request):
    """Live R by each route in turn."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SURVBRIDGE_R_ROUTE", request.param)
        WORKER.stop()
        live = LiveR()
        live.require("survival")
        assert list(WORKER.route()) == [request.param]
        yield live
        WORKER.stop()


@pytest.fixture
def new_r(monkeypatch, tmp_path):
    """An R that has yet to start, in an empty folder that is also the user's home."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    WORKER.stop()
    yield WORKER
    WORKER.stop()
