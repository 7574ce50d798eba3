import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import survbridge as sb
from survbridge.bridge.worker import WORKER

SUPPORT = [Path(__file__).parents[1] / "support.R"]


@pytest.fixture
def fit(remission):
    return sb.survdiff("Surv(time, censor) ~ group", remission, rho=0.25)


def test_killing_the_worker_in_mid_call_is_an_error_and_the_next_validate_works(r, fit, tmp_path):
    started = tmp_path / "started"
    pid = WORKER.process.pid

    def kill():
        while not started.exists():
            time.sleep(0.01)
        os.kill(pid, signal.SIGKILL)

    threading.Thread(target=kill, daemon=True).start()
    with pytest.raises(sb.RError, match="ended in the middle of a call"):
        r("file.create(path); Sys.sleep(100)", path=str(started))
    r.check(fit)


def test_quit_in_r_is_an_error(r):
    with pytest.raises(sb.RError, match="ended in the middle of a call"):
        r("quit('no')")


def test_a_hang_ends_at_the_time_limit(r, fit):
    with pytest.raises(sb.RError, match=r"no answer in 0\.2 seconds"):
        WORKER.call(SUPPORT, "evaluate", {".code": "repeat {}"}, timeout=0.2)
    r.check(fit)


def test_the_worker_outlives_a_great_many_values(r):
    assert r("as.list(1:40000)")[-1] == 40000


def test_threads_share_one_worker(r):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda k: r("print(k); c(k, Sys.getpid())", k=k), range(20)))
    assert [answer[0] for answer in answers] == list(range(20))
    assert {answer[1] for answer in answers} == {WORKER.process.pid}


def test_ctrl_c_ends_the_call_and_its_reply_reaches_no_other(r, request):
    # A job that a shell starts in the background inherits a handler that ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    r("1")
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        r("Sys.sleep(100); 1")
    assert r("2") == 2


def test_a_script_cannot_cut_the_bridge_off(r):
    r("closeAllConnections(); sink(tempfile()); assign('plain', stop, globalenv()); setwd('/')")
    assert r("1 + 1") == 2
    WORKER.stop()


@pytest.mark.parametrize(
    "ending", ["pass", "r('quit()')", "os._exit(0)", "r(KILL, pid=os.getpid())"]
)
def test_nothing_is_left_behind_however_python_ends(r, tmp_path, ending):
    """The second folder for temporary files is named in .Renviron, where R takes it from."""
    ours, rs = tmp_path / "python", tmp_path / "r"
    ours.mkdir()
    rs.mkdir()
    (tmp_path / ".Renviron").write_text(f"TMPDIR={rs}\n")
    code = f"""
import os
from tests.support import LiveR
r, KILL = LiveR(), "tools::pskill(pid, 9); repeat {{}}"
print(int(r("writeLines('x', tempfile()); Sys.getpid()")[0]), flush=True)
{ending}
"""
    settings = {"TMPDIR": str(ours), "PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | settings, capture_output=True
    )
    pid = int(done.stdout)
    for _ in range(600):
        left = [*ours.iterdir(), *rs.iterdir(), *([pid] if is_running(pid) else [])]
        if not left:
            break
        time.sleep(0.05)
    assert not left


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout
    return state.strip()[:1] not in (b"", b"Z")
