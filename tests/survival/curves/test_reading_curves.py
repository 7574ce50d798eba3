import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import survbridge as sb


@pytest.fixture
def fit(remission):
    return sb.survfit("Surv(time, censor) ~ group", remission)


def test_a_flat_stretch_gives_its_midpoint():
    fit = sb.survfit(sb.Surv(np.arange(1, 21)))
    assert fit.quantile([0, 0.25, 0.5, 0.52, 1], conf_int=False).tolist() == [0, 5.5, 10.5, 11, 20]
    assert fit.median(scale=2).to_dict() == {"50": 5.25}


def test_a_curve_that_ends_flat_at_one_half_has_r_s_two_medians():
    fit = sb.survfit(sb.Surv([1, 2, 5, 10], [1, 1, 0, 0]))
    assert fit.median().tolist() == [6]
    assert fit.summary().table["median"] == 2


@pytest.mark.parametrize("conf_type", ["log", "log-log", "plain", "logit", "arcsin"])
def test_the_limits_of_the_median_are_r_s(r, conf_type):
    aml = r.dataset("aml")
    ours = sb.survfit("Surv(time, status) ~ x", aml, conf_type=conf_type).quantile(0.5)
    theirs = r("quantile(survfit(Surv(time, status) ~ x, aml, conf.type = k), 0.5)", k=conf_type)
    for name in ("quantile", "lower", "upper"):
        pd.testing.assert_frame_equal(getattr(ours, name), theirs[name])


def test_the_limits_of_the_median_are_by_default_on_the_log_scale(fit, remission):
    limits = fit.quantile(0.5)
    assert_array_equal(np.hstack([limits.lower, limits.upper]), [[4, 12], [16, np.nan]])
    other = sb.survfit("Surv(time, censor) ~ group", remission, conf_type="log-log").quantile(0.5)
    assert_array_equal(np.hstack([other.lower, other.upper]), [[4, 11], [13, np.nan]])


def test_a_limit_from_a_band_that_is_not_monotone_is_r_s_and_warns(r):
    time, status = np.arange(1, 15), np.array([1] * 11 + [0, 1, 0])
    fit = sb.survfit(sb.Surv(time, status))
    with pytest.warns(sb.SurvbridgeWarning, match="time 13, but the band first passes .* at 11"):
        upper = fit.quantile(0.4).upper
    assert (
        upper.item() == r("quantile(survfit(Surv(t, d) ~ 1), 0.4)$upper", t=time, d=status).item()
    )


def test_summary_at_times(fit):
    summary = fit.summary([30, 0, 10], scale=10)
    assert summary.time.tolist() == [0, 1, 0, 1, 3]
    assert summary.strata.tolist() == ["group=Control"] * 2 + ["group=Treatment"] * 3
    assert summary.n_risk.tolist() == [21, 8, 21, 15, 4]
    assert summary.n_event.tolist() == [0, 13, 0, 5, 4]
    assert_allclose(summary.surv[:2], [1, 8 / 21])
    assert_allclose(summary.std_err[:2], [0, np.sqrt(8 * 13 / 21**3)])
    assert fit.summary([30], extend=True).n_risk.tolist() == [0, 4]
    assert fit.summary([30]).strata.tolist() == ["group=Treatment"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"censored": True},
        {"times": [700, 100, 100, 365.25], "scale": 365.25, "rmean": 500},
        {"times": [-1, 2000], "extend": True, "rmean": "individual"},
    ],
)
def test_summary_options_agree_with_r(r, options):
    fit = sb.survfit("Surv(time, status) ~ sex", r.dataset("lung"))
    ours = fit.summary(**options, sort=not r.has("summary_in_given_order"))
    names = ["time", "n.risk", "n.event", "n.censor", "surv", "std.err", "lower", "table"]
    code = "do.call(summary, c(list(survfit(Surv(time, status) ~ sex, lung)), options))[names]"
    for name, theirs in r(code, options=options, names=names).items():
        assert_allclose(getattr(ours, name.replace(".", "_")), theirs, rtol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("lung", "Surv(time, status) ~ ph.ecog", {}),
        ("aml", "Surv(time, status) ~ 1", {"conf_int": 0.9}),
        ("aml", "Surv(time, status) ~ x", {"se_fit": False, "weights": "time"}),
        ("heart", "Surv(start, stop, event) ~ surgery", {}),
        ("heart", "Surv(start, stop, event) ~ 1", {"id": "id"}),
        ("mgus2", "Surv(pmin(ptime, 100), factor(ifelse(pstat, 1, 2 * death))) ~ sex", {}),
    ],
)
def test_printouts_are_r_s(r, capsys, name, formula, options):
    data = r.dataset(name)
    fit = sb.survfit(formula, data, **options, layout="3.6" if r.has("curves_by_subject") else None)

    call = fit.call.changed(layout=None).in_r()

    def same(ours, code):
        theirs = r(f"fit <- eval(call); capture.output({code})", call=call, data=data)
        # R wraps its call, and prints a table of one row as a vector.
        words = [
            re.sub(r"(?s)^Call:.*?\n\n", "", text).split() for text in (ours, "\n".join(theirs))
        ]
        assert words[0] == words[1]

    same(repr(fit), "fit")
    same(repr(fit.summary([10, 40, 100])), "summary(fit, times = c(10, 40, 100))")
    fit.print(scale=10, rmean=100)
    same(capsys.readouterr().out, "print(fit, scale = 10, rmean = 100)")


def test_limits_from_few_events_say_so(fit):
    assert "fewer than 5 events" in repr(fit.summary([6, 20]))
    assert fit.summary([0, 10, 20]).caution is fit.summary().caution is None


def test_robust_limits_from_few_clusters_say_so(remission):
    few, many = (
        sb.survfit("Surv(time, censor) ~ 1", remission, cluster=np.arange(42) % k) for k in (19, 20)
    )
    assert "fewer than 20 clusters" in repr(few)
    assert many.caution is None


DAYS = pd.DataFrame({"time": pd.to_timedelta([2, 4, 6, 8, 30], unit="D"), "status": 1})


@pytest.mark.parametrize(
    "days", [lambda n: pd.Timedelta(days=n), lambda n: np.timedelta64(24 * n, "h"), timedelta]
)
def test_every_time_may_be_a_duration(days, capsys):
    fit = sb.survfit("Surv(time, status) ~ 1", DAYS)
    assert_allclose(fit.summary([days(5)], extend=True).surv, [0.6])
    in_pairs = fit.summary(days(6), scale=days(2), rmean=days(5))
    assert (in_pairs.time.item(), in_pairs.table["rmean"]) == pytest.approx((3, 4.2 / 2))
    assert fit.median(scale=days(2)).item() == fit.quantile(0.5, scale=days(2)).quantile.item() == 3
    fit.print(scale=days(2), rmean=days(5))
    assert "upper limit =  2.5" in capsys.readouterr().out
    later = sb.survfit("Surv(time, status) ~ 1", DAYS, start_time=days(3))
    assert later.to_dict() == sb.survfit("Surv(time, status) ~ 1", DAYS, start_time=3.0).to_dict()
    assert_allclose(later.surv, [0.75, 0.5, 0.25, 0])


def test_a_duration_for_times_of_unknown_unit_warns(fit):
    with pytest.warns(sb.SurvbridgeWarning, match="days"):
        fit.summary(pd.to_timedelta([5], unit="D"))


def test_a_summary_at_the_very_instants_of_events_counts_them():
    start = pd.Timestamp("2024-01-10 08:00")
    hours = pd.to_timedelta([11, 14, 17, 25, 35], unit="h")
    fit = sb.survfit("Surv(end - start) ~ 1", pd.DataFrame({"start": start, "end": start + hours}))
    for times in (hours[:4], np.array([11, 14, 17, 25]) / 24):
        assert_allclose(fit.summary(times).surv, [0.8, 0.6, 0.4, 0.2])


def test_picking_curves(fit):
    assert fit[1].time.tolist() == fit["group=Treatment"].time.tolist() == fit.time[12:].tolist()
    assert fit[-1].strata is None
    assert fit[-1].median().tolist() == [23]
    assert fit[[1, 0]].strata.to_dict() == {"group=Treatment": 16, "group=Control": 12}
    assert fit[::-1][0].surv.tolist() == fit[1].surv.tolist()


def test_labels_can_be_typed_without_r_s_padding(remission):
    fit = sb.survfit("Surv(time, censor) ~ censor + group", remission)
    assert fit["censor=1, group=Control"].n.tolist() == [21]


def test_tidy_table(fit):
    table = fit.to_frame()
    assert list(table.columns[:5]) == ["strata", "time", "n_risk", "n_event", "n_censor"]
    assert table.groupby("strata").n_event.sum().tolist() == [21, 9]
    assert fit.quantile().to_frame().iloc[1].tolist() == ["group=Control", 0.5, 8, 4, 12]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda fit: fit[2], "count from 0 to 1"),
        (lambda fit: fit["group=control"], "Did you mean 'group=Control'"),
        (lambda fit: fit[0.5], "whole number or a label"),
        (lambda fit: fit[[0, 0]], "twice"),
        (lambda fit: fit[5:], "no curve"),
        (lambda fit: fit.summary([99]), "extend=True"),
        (lambda fit: fit.summary([1, np.nan]), "value 2 is nan"),
        (lambda fit: fit.summary(rmean=-1), "start at 0"),
        (lambda fit: fit.summary(scale=0), "positive"),
        (lambda fit: fit.summary([9, 2], dosum=True), "increasing times"),
        (lambda fit: fit.quantile(50), "from 0 to 1"),
    ],
)
def test_bad_requests_name_their_cause(fit, use, message):
    with pytest.raises(sb.InputError, match=message):
        use(fit)
