from pathlib import Path

import pytest

import survbridge as sb
from survbridge.validation.bundled import analyses


def test_with_r_the_demo_compares_live_in_two_screens(run, r):
    output = run("demo -o out").stdout
    verdict = " ".join(output.split("\n\n")[0].split())
    assert verdict.startswith("R agrees")
    assert "live R" in verdict
    assert "recorded" not in verdict
    lines = output.splitlines()
    assert len(lines) <= 48
    assert max(len(line) for line in lines if "report.html" not in line) <= 80
    assert all(any(line.startswith(f"  {name} ") for line in lines) for name in analyses())
    # R: exp(cbind(coef(fit), confint(fit))) for the Cox model
    assert "0.21 (95% limits 0.09 to 0.47)" in output
    assert len(list(Path("out").glob("*.png"))) >= 20
    assert sb.Report.load("out/report.json").ok


def test_the_verbose_demo_prints_each_fit_and_advises_once(run, without_r, monkeypatch):
    monkeypatch.setattr("survbridge.cli.demo._save_plots", lambda *_: None)
    output = run("demo -o out --verbose").stdout
    assert output.count("R is not installed") == 1
    assert output.count("Compared with results recorded from R") == len(analyses())


def test_without_r_the_bundled_analyses_agree_with_the_recordings(without_r):
    report = sb.validate(list(analyses().values()), baselines=False)
    assert report.ok, f"{report.verdict} After a change to a check, run make record."
    assert not report.counts["not checked"]
    assert "results recorded from R" in report.verdict


def test_recordings_serve_only_the_same_call_and_data(without_r, remission):
    assert sb.validate(sb.survfit("Surv(time, censor) ~ group", remission)).ok
    changed = remission.assign(time=remission.time + (remission.index == 0))
    with pytest.raises(sb.RUnavailableError, match="No R result is recorded"):
        sb.validate(sb.survfit("Surv(time, censor) ~ group", changed), source="recorded")


def test_doctor_reports_the_versions(run, r):
    output = run("doctor").stdout
    assert f"survival      {r('packageDescription(p)$Version', p='survival')[0]}" in output


def test_doctor_gives_the_command_that_mends_a_fault(run, without_r):
    assert "R is not installed, or not on the PATH. Install it with" in run("doctor", code=3).stdout
