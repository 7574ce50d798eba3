"""A newcomer's slip gets an error that says what to write."""

import pytest

import survbridge as sb

BY_AGE = "Surv(time, status) ~ age"


@pytest.fixture(scope="module")
def lung():
    return sb.datasets.lung()


def test_survival_of_new_subjects_asks_for_times(lung):
    with pytest.raises(sb.InputError, match=r"no column 'time'.* times=\["):
        sb.coxph(BY_AGE, lung).predict({"age": [60]}, type="survival")


def test_a_row_as_a_series(lung):
    with pytest.raises(sb.InputError, match=r"iloc\[\[0\]\]"):
        sb.coxph(BY_AGE, lung).predict(lung.iloc[0])


def test_a_formula_for_crr(lung):
    with pytest.raises(sb.InputError, match=r"takes no formula.* finegray"):
        sb.crr(BY_AGE, lung)


def test_competing_events_in_a_test_of_one(lung):
    with pytest.raises(sb.UnsupportedError, match="write status == '2'"):
        sb.pairwise_survdiff("Surv(time, factor(status)) ~ sex", lung)


def test_a_column_that_was_dropped_after_reading_is_not_offered(tmp_path):
    file = tmp_path / "trial.csv"
    file.write_text("time,status,age,site\n3,1,60,1\n5,1,50,2\n")
    with pytest.raises(sb.InputError, match=r"The columns are 'time', 'status'\.$"):
        sb.coxph(BY_AGE, sb.read_table(file)[["time", "status"]])


def test_a_report_keeps_the_digit_in_the_name_of_a_function(r, lung):
    with sb.record() as log:
        sb.rmst2("Surv(time, status) ~ sex", lung, tau=365)
        for _ in range(12):  # enough calls for the brief form of the report
            sb.survdiff("Surv(time, status) ~ sex", lung)
    assert "rmst2()" in str(sb.validate(log))
