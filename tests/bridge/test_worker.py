import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge.bridge import installation
from survbridge.bridge.worker import WORKER, Worker

SUPPORT = [Path(__file__).parents[1] / "support.R"]


@pytest.fixture
def fit(remission):
    return sb.survdiff("Surv(time, censor) ~ group", remission, rho=0.25)


def test_killing_the_worker_in_mid_call_is_an_error_and_the_next_validate_works(r, fit, tmp_path):
    started = tmp_path / "started"
    r("1")

    def kill():
        while not started.exists():
            time.sleep(0.01)
        os.kill(WORKER.pid, signal.SIGKILL)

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
    assert {answer[1] for answer in answers} == {WORKER.pid}


def test_missing_values_and_levels_survive_both_ways(r):
    data = pd.DataFrame(
        {
            "number": [1.5, np.nan, -np.inf],
            "truth": pd.array([True, None, False], "boolean"),
            "text": ["NA", None, 'گروه "۱"'],
            "factor": pd.Categorical(["b", None, "NA"], ["unused", "b", "NA"]),
            "ranked": pd.Categorical(["lo", "hi", None], ["lo", "hi"], ordered=True),
        }
    )
    pd.testing.assert_frame_equal(r("d", d=data), data)
    assert r("colSums(is.na(d))", d=data).tolist() == [1] * 5
    classes = r("sapply(d, function(column) class(column)[1])", d=data).tolist()
    assert classes == ["numeric", "logical", "character", "factor", "ordered"]


def test_hostile_names_and_levels_reach_r_as_data(r, remission):
    levels = {"Control": 'it\'s "); stop("boom', "Treatment": "درمان\\"}
    data = remission.assign(**{'x); stop("boom': remission.group.astype(str).map(levels)})
    fit = sb.survdiff('Surv(time, censor) ~ `x); stop("boom`', data)
    assert list(fit.n.index) == [f'x); stop("boom={level}' for level in levels.values()]
    r.check(fit)
    for method in (sb.survfit, sb.survreg, sb.coxph):
        assert sb.validate(method('Surv(time, censor) ~ `x); stop("boom`', data), source="live").ok


def test_r_is_given_our_order_of_text_where_its_own_differs(r):
    data = {"t": [1, 2, 3, 4, 5, 6], "g": ["ø", "p", "ł", "m", "ø", "p"]}
    r.check(sb.survdiff("Surv(t) ~ g", data))


def test_without_r_nothing_is_checked_and_the_report_says_what_to_install(fit, without_r):
    report = sb.validate(fit)
    assert not report.ok
    assert set(report.to_frame().verdict) == {"not checked"}
    assert "R is not installed" in repr(report)
    with pytest.raises(sb.RUnavailableError, match="Install it with"):
        sb.validate(fit, source="live")
    with pytest.raises(AssertionError, match="NOT VALIDATED"):
        sb.testing.assert_matches_r(fit)


def test_a_missing_package_is_named_with_its_command(r):
    with pytest.raises(sb.RUnavailableError, match=r"lacks the package absent\. Install it with"):
        WORKER.require(["survival", "absent"])
    assert "install.packages" in installation.missing_packages(["interval"])


def test_an_rpy2_that_cannot_load_is_named_with_its_command(r, tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise ImportError('undefined symbol: R_getVar')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(sb.RUnavailableError, match=r"R_getVar.*pip install --force-reinstall"):
        Worker().require([])
