import os
import sys
from pathlib import Path

import matplotlib
import pytest

import survbridge as sb
from survbridge.bridge import locate
from survbridge.bridge.worker import WORKER
from tests.support import LiveR

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def r():
    """Live R. Without it a test is skipped, except in CI, where that is a failure."""
    live = LiveR()
    live.require("survival")
    yield live
    WORKER.stop()


@pytest.fixture
def without_r(monkeypatch):
    """A machine on which R cannot be found."""
    WORKER.stop()
    monkeypatch.setattr(locate, "FRAMEWORK", Path("no such folder"))
    monkeypatch.setitem(sys.modules, "winreg", None)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)


@pytest.fixture
def remission():
    return sb.datasets.remission()


@pytest.fixture
def bcos():
    return sb.datasets.bcos()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := getattr(matplotlib, "pyplot", None):
        pyplot.close("all")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "r" in item.fixturenames:
            item.add_marker("extra")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"In CI no test may be skipped: {report.longrepr}"
    return report
