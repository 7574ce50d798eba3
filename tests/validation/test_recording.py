import gc
import pickle
import threading
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survbridge as sb
from survbridge import observing
from survbridge.frame import table
from survbridge.survival import survdiff
from survbridge.survival.cox import anova, predict, summary
from tests.analyses import trial

MODEL, ARMS = "Surv(time, status) ~ arm + age", "Surv(time, status) ~ arm"
PATIENTS = pd.DataFrame({"arm": ["low", "high"], "age": [50, 70]}, index=["first", "second"])


def calls(log):
    return [step.name for step in log._steps]


def disagreeing(report):
    return report.to_frame().query("verdict == 'disagrees'")


def test_a_log_holds_the_outermost_calls_that_gave_a_value():
    data = trial()
    with sb.record() as log:
        fit = sb.coxph(MODEL, data)
        fit.BIC()  # which calls AIC and nobs
        with pytest.raises(sb.InputError):
            fit.summary(conf_int=2)
        print(fit)
    fit.summary()
    assert calls(log) == ["coxph", "BIC", "__repr__"]
    assert not observing.WATCHERS


def test_logs_nest_go_on_and_see_other_threads():
    fit = sb.coxph(MODEL, trial())
    with sb.record() as outer:
        fit.AIC()
        with sb.record() as inner:
            thread = threading.Thread(target=fit.logLik)
            thread.start()
            thread.join()
    with inner:
        fit.nobs()
    assert (calls(outer), calls(inner)) == (["AIC", "logLik"], ["logLik", "nobs"])


def test_outside_a_recording_no_table_of_the_users_is_kept():
    data, patients = trial(), PATIENTS.copy()
    kept = sb.coxph(MODEL, data).predict(patients, se_fit=True)
    references = [weakref.ref(data), weakref.ref(patients)]
    del data, patients
    gc.collect()
    assert [reference() for reference in references] == [None, None]
    assert "inside `with sb.record()`" in " ".join(repr(sb.validate(kept)).split())


def test_an_empty_log_is_refused():
    with pytest.raises(sb.InputError, match="log is empty"):
        sb.validate(sb.record())


def test_r_gets_the_users_own_arguments_and_values_as_they_were(r):
    patients, fit = PATIENTS.copy(), sb.coxph(MODEL, trial())
    with sb.record() as log:
        fit.summary(conf_int=0.9)
        risks = fit.predict(patients, type="risk")
        sb.validate(fit)
    patients["age"], risks[:] = 0, 0
    report = sb.validate(log)
    assert report.ok, report
    assert [section.r_call for section in report.sections] == [
        "summary(fit1, conf.int = 0.9)",
        'predict(fit1, newdata = newdata, type = "risk")',
    ]
    assert "first" not in report.to_json().partition('"r_files"')[0]


def test_a_summary_or_an_anova_is_validated_without_a_recording(r):
    data = trial().dropna()
    fit, smaller = sb.coxph(MODEL, data), sb.coxph(ARMS, data)
    for result in (
        fit.summary(conf_int=0.8),
        smaller.anova(fit),
        sb.survfit(ARMS, data).quantile(),
    ):
        assert sb.validate(pickle.loads(pickle.dumps(result))).ok


def test_a_python_function_is_not_checked_and_fails_the_report(r):
    with sb.record() as log:
        sb.coxph(MODEL, trial())
        sb.fitdist(
            trial().time, "weibull", method="mme", memp=lambda x, k: np.mean(x**k), order=[1, 2]
        )
    report = sb.validate(log)
    assert not report.ok
    assert not report.counts["disagrees"]
    assert "fitdist" in report.verdict


def test_a_component_that_only_r_has_is_reported(r, monkeypatch):
    from survbridge import declarations

    test = sb.survdiff(ARMS, trial())
    kind, known = declarations.kind_of(type(test)), declarations.kind_of
    lacking = replace(kind, parts={k: part for k, part in kind.parts.items() if k != "var"})
    monkeypatch.setattr(declarations, "kind_of", lambda c: lacking if c is type(test) else known(c))
    monkeypatch.setattr(
        "survbridge.validation.quantities.components", lambda cls: list(lacking.parts)
    )
    rows = sb.validate(test).to_frame().set_index("quantity")
    assert list(rows.loc["var", ["verdict", "note"]]) == [
        "not checked",
        "Only R has this component.",
    ]


def after(function, change):
    return lambda *args, **kwargs: change(function(*args, **kwargs))


def with_level(function):
    return lambda table, level: function(table, 0.9).set_axis(
        function(table, level).columns, axis=1
    )


def ignoring_rho(function):
    return lambda frame, strata, rho, timefix: function(frame, strata, 0, timefix)


# The module, its function, what takes that function's place, and the call that must disagree.
FAULTS = {
    "a tripled p-value": (
        anova, "likelihood_ratios", lambda f: after(f, lambda v: (*v[:2], 3 * v[2])), "anova(",
    ),
    "wrong predictions": (predict, "_centred", lambda f: after(f, lambda x: x + 1), "predict("),
    "90% limits called 95%": (summary, "ratio_table", with_level, "summary("),
    "a wrong number in a printout": (
        summary, "counts_text", lambda f: after(f, lambda text: text.replace("88", "89")), "print(",
    ),
    "swapped labels in a printout": (
        survdiff,
        "format_table",
        lambda f: lambda table, digits: f(table.set_axis(table.index[::-1]), digits),
        "print(",
    ),
    "an ignored argument": (survdiff, "_several_samples", ignoring_rho, "survdiff("),
    "rows labelled wrongly": (
        table.Source,
        "table",
        lambda f: after(f, lambda copy: replace(copy, index=copy.index[::-1])),
        "coxph(",
    ),
    "a column copied wrongly": (
        table, "_from_numbers", lambda f: lambda v, what: f(v.clip(None, 600), what), "coxph(",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_disagrees(name, r, monkeypatch):
    module, function, spoil, call = FAULTS[name]
    monkeypatch.setattr(module, function, spoil(getattr(module, function)))
    with sb.record() as log:
        fit = sb.coxph(MODEL, trial())
        fit.anova(), fit.predict(PATIENTS), repr(fit.summary())
        repr(sb.survdiff(ARMS, trial(), rho=1))
    report = sb.validate(log)
    assert not report.ok
    assert any(call in text for text in disagreeing(report).call)
