"""Faults planted beneath the public plots, each of which a log must catch in the right row."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import survbridge as sb
from survbridge.fitdistrplus import censored_plots, compared, plots
from survbridge.plotting import fitted, qq, ticks
from survbridge.survival.curves import drawing, tabling
from tests.analyses import recorded, trial


def rows_of(analysis):
    report = sb.validate(recorded(analysis), source="live", baselines=False)
    return [row for section in report.sections for row in section.comparisons]


def wrong_rows(analysis):
    return {row.quantity for row in rows_of(analysis) if row.verdict == "disagrees"}


def spoil(monkeypatch, owner, name, change):
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args, **kwargs: change(original(*args, **kwargs)))


def in_first(**changes):
    def change(lines):
        return [replace(lines[0], **{k: f(lines[0]) for k, f in changes.items()}), *lines[1:]]

    return change


def swapped(lines):
    return [replace(a, label=b.label) for a, b in zip(lines, lines[::-1], strict=True)]


@pytest.mark.parametrize(
    ("name", "change", "kinds"),
    [
        ("lines_of", in_first(y=lambda line: line.y**1.001), {"curve", "points"}),
        ("lines_of", in_first(band=lambda line: (line.band[0], line.y)), {"shading"}),
        ("lines_of", in_first(censored=lambda line: line.censored[1:]), {"points"}),
        ("lines_of", swapped, {"curve", "points", "shading", "number at risk"}),
        ("_at_risk", lambda found: replace(found, counts=found.counts + 1), {"number at risk"}),
    ],
)
def test_a_fault_in_a_plot_of_curves(r, monkeypatch, name, change, kinds):
    fit = sb.survfit("Surv(time, status) ~ sex", trial())
    spoil(monkeypatch, drawing if hasattr(drawing, name) else tabling, name, change)
    wrong = wrong_rows(lambda: fit.plot(conf_int=True, mark_time=True, risk_table=True))
    assert {quantity.partition(":")[0] for quantity in wrong} == kinds


def test_an_axis_in_the_wrong_unit(r, monkeypatch):
    fit = sb.survfit("Surv(time, status) ~ 1", trial())
    monkeypatch.setattr(ticks.ScaledFormatter, "__call__", lambda _, x, pos=None: f"{x / 365:g}")
    assert wrong_rows(lambda: fit.plot(xscale=365.25)) == {"x axis"}


@pytest.mark.parametrize(
    ("plot", "owner", "name", "change", "wrong"),
    [
        (sb.qqcomp, plots, "plotting_positions", lambda p: 0.999 * p, "points: exp"),
        (sb.cdfcomp, plots, "plotting_positions", lambda p: 0.999 * p, "drawn: obs"),
        (sb.denscomp, fitted, "histogram", lambda h: h | {"density": h["counts"]}, "shading"),
        (sb.ppcomp, compared, "labels_of", lambda labels: labels[::-1], "points: exp"),
    ],
)
def test_a_fault_in_a_comparison_of_fits(r, monkeypatch, plot, owner, name, change, wrong):
    r.require("fitdistrplus")
    fits = [sb.fitdist(trial().time, distr, "mme") for distr in ("exp", "gamma")]
    spoil(monkeypatch, owner, name, change)
    assert wrong in wrong_rows(lambda: plot(fits))


def test_a_fault_in_the_npmle(r, monkeypatch):
    r.require("fitdistrplus")
    spoil(monkeypatch, censored_plots._Data, "boxes", lambda found: (found[0], found[1] ** 1.001))
    assert wrong_rows(lambda: sb.plotdistcens(sb.datasets.bcos())) == {"curve", "shading"}


def test_a_fault_in_the_normal_scores(r, monkeypatch):
    spoil(monkeypatch, qq, "_normal_scores", lambda scores: 1.001 * scores)
    assert wrong_rows(lambda: sb.qqnorm(trial().age)) == {"points"}


def test_a_function_of_the_heights_is_checked_if_it_is_plain_arithmetic(r):
    fit = sb.survfit("Surv(time, status) ~ 1", trial())
    traced = rows_of(lambda: fit.plot(fun=lambda s: -np.log10(s) / 2))
    opaque = rows_of(lambda: fit.plot(fun=lambda s: np.where(s > 0.5, s, 0)))
    assert {row.verdict for row in traced} == {"agrees"}
    assert {row.verdict for row in opaque} == {"not checked"}


def test_heights_are_the_package_s_only_if_its_own_plot_has_them(r):
    fit = sb.survfit("Surv(time / 3, time, status) ~ sex", trial())
    (of_r,) = {row.reference for row in rows_of(lambda: fit.plot(fun="event", conf_int=0.8))}
    rows = rows_of(lambda: fit.plot(risk_table=[10]))
    (counted,) = {row.reference for row in rows if row.quantity.startswith("number at risk")}
    assert (of_r, counted) == ("R survival", "own R code")


def test_no_name_or_short_sample_reaches_a_report(r):
    r.require("fitdistrplus")
    values = [1.2345, 2.5, 3.5, 7.6543]

    def analysis():
        sb.qqline(values, ax=sb.qqnorm(values))
        sb.cdfcomp(sb.fitdist(values, "exp", "mme"), name_points=[f"PT-{k}" for k in range(4)])

    report = sb.validate(recorded(analysis), source="live", baselines=False)
    assert report.ok
    assert "PT-" not in str(report.to_dict())
    assert not any("1.2345" in s.python_call + s.r_code for s in report.sections)


def test_the_broad_check_opens_no_figure(r):
    figure = pyplot.figure()
    report = sb.validate(sb.survfit("Surv(time, status) ~ sex", trial()), baselines=False)
    assert len(report.sections[0].plots[0].curves) == 2
    assert (pyplot.get_fignums(), figure.axes) == ([figure.number], [])
