"""Every class of R is converted or refused by name, in ``read_table`` and ``rcompat`` alike."""

import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import survbridge as sb
from survbridge import rcompat as rc
from survbridge.cli import main
from tests.io.trial import TRIAL, size_and_median

READERS = pytest.mark.parametrize("read", [sb.read_table, rc.read_rds])


@pytest.fixture
def saved(r, tmp_path):
    """Run R code that changes the trial ``d``, and save that."""

    def save(code, writer="saveRDS(d, path)"):
        r.require("haven", "bit64", "lubridate")
        r(f"{code}; {writer}; TRUE", d=TRIAL, path=str(tmp_path / "trial"))
        return str(tmp_path / "trial")

    return save


@READERS
def test_integer64_is_a_number(saved, read):
    table = read(saved("d$days <- bit64::as.integer64(d$time)"))
    assert size_and_median(table, "Surv(days, status)") == (12, 18)


@READERS
def test_a_missing_code_from_spss_is_missing(saved, read):
    ages = "c(999, 50, 61, 72, 45, 58, 66, 70, 49, 53, 77, 60)"
    path = saved(f"d$age <- haven::labelled_spss({ages}, c(Unknown = 999), na_values = 999)")
    fit = sb.coxph("Surv(time, status) ~ age", read(path))
    assert (fit.n, fit.coefficients["age"]) == (11, pytest.approx(-0.021645, abs=1e-6))


@READERS
@pytest.mark.parametrize("kind", ["ct", "lt"])
def test_a_time_keeps_its_zone(saved, read, kind):
    code = f"""d$dx <- as.POSIX{kind}("2020-06-01", "Europe/Berlin")
        d$end <- as.POSIXct("2020-06-01", "UTC")"""
    table = read(saved(code))
    assert str(table.dx[0]) == "2020-06-01 00:00:00+02:00"
    assert (table.end - table.dx)[0] == pd.Timedelta(hours=2)


def test_a_time_without_a_zone_is_in_that_of_the_session(saved, monkeypatch):
    path = saved("d$dx <- .POSIXct(0)")
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    assert str(sb.read_table(path).dx[0]) == "1970-01-01 09:00:00+09:00"


@READERS
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("Surv(d$time, d$status)", "'odd' is of R's class 'Surv'"),
        ("lubridate::days(1:12)", "class 'Period'.*time_length"),
        ("cbind(1:12, 2)", "a matrix, with 24 values for 12 rows"),
        (".POSIXct(253402300799, 'Asia/Tokyo')", "a year outside 1 to 9999"),
        ("as.list(1:12)", "type 'list'"),
        (".Date(c(1, Inf))", "an infinite date in row 2"),
        ("rawToChar(as.raw(c(65, 233)))", "not utf-8.*--encoding"),
    ],
)
def test_an_odd_column_is_an_error_only_where_it_is_used(saved, read, column, cause):
    table = read(saved(f"d$odd <- {column}"))
    assert size_and_median(table) == (12, 18)
    for formula in ("Surv(time, status) ~ odd", "Surv(time, status) ~ ."):
        with pytest.raises(sb.InputError, match=cause):
            sb.coxph(formula, table)


def test_a_command_is_stopped_only_by_a_column_that_it_uses(saved):
    path = saved("d$y <- Surv(d$time, d$status)")
    assert CliRunner().invoke(main, ["survfit", "Surv(time, status) ~ 1", path]).exit_code == 0
    result = CliRunner().invoke(main, ["survfit", "y ~ 1", path])
    assert (result.exit_code, "class 'Surv'" in result.output) == (2, True)


def test_other_objects_do_not_spoil_a_workspace(saved):
    code = "f <- as.function(alist(x = , x + 1), globalenv()); long <- 1:1e9; n <- 3"
    path = saved(code, "save(f, long, d, n, file = path)")
    assert size_and_median(sb.read_table(path)) == (12, 18)
    with pytest.raises(sb.InputError, match="'f' is of R's type 'function', and not a data frame"):
        sb.read_table(path, sheet="f")
    with pytest.raises(sb.InputError, match=r"a workspace, which read_table\(\) reads"):
        rc.read_rds(path)


@READERS
def test_an_object_that_is_no_table_is_named(saved, read):
    path = saved("d <- structure(list(1), class = 'coxph')")
    with pytest.raises(sb.InputError, match="object is of R's class 'coxph'"):
        read(path)


@READERS
@pytest.mark.parametrize("compress", ["TRUE", "FALSE", "'xz'"])
def test_a_file_that_is_cut_off_is_damaged(saved, read, tmp_path, compress):
    path = saved("TRUE", f"saveRDS(d, path, compress = {compress})")
    (tmp_path / "trial").write_bytes((tmp_path / "trial").read_bytes()[:-30])
    with pytest.raises(sb.InputError, match="damaged"):
        read(path)


def test_a_difftime_keeps_its_unit_and_two_units_get_a_warning(saved):
    code = """d$time <- as.difftime(d$time, units = "weeks")
        d$lag <- as.difftime(1, units = "days")"""
    table = sb.read_table(saved(code))
    assert size_and_median(table) == (12, 18)
    with pytest.warns(sb.SurvbridgeWarning, match="time in weeks, lag in days"):
        size_and_median(table, "Surv(time - lag, status)")


def test_read_rds_converts_vectors_as_it_does_columns(saved):
    code = """d <- list(n = bit64::as.integer64(c(a = 7, b = NA)), day = as.Date("9999-12-31"),
        counts = table(d$arm), at = as.POSIXlt("2020-06-01", "Asia/Tokyo"))"""
    found = rc.read_rds(saved(code))
    np.testing.assert_array_equal(found["n"], [7, np.nan])
    assert found["day"] == np.datetime64("9999-12-31")
    assert found["counts"].to_dict() == {"A": 6, "B": 6}
    assert str(found["at"]) == "2020-06-01 00:00:00+09:00"


@READERS
@pytest.mark.parametrize(
    "code",
    [
        "contrasts(d$x) <- contr.treatment(3, base = 3)",
        "d$x <- C(d$x, sum)",
        'd$x <- as.ordered(d$x); contrasts(d$x) <- "contr.treatment"',
    ],
)
def test_own_contrasts_are_refused_only_where_they_count(r, saved, read, code):
    path = saved(f"d$x <- factor(1:12 %% 3); {code}")
    table = read(path)
    moved = table.merge(pd.DataFrame({"status": [0, 1]})).rename(columns={"x": "z"})
    for data, term in ((table, "x"), (moved, "I(z)"), (pickle.loads(pickle.dumps(table)), "x")):
        for fit in (sb.coxph, sb.survreg):
            with pytest.raises(sb.UnsupportedError, match="'contrasts' attribute"):
                fit(f"Surv(time, status) ~ {term}", data)
    assert len(sb.survfit("Surv(time, status) ~ x", table).strata) == 3
    assert sb.survdiff("Surv(time, status) ~ x", table).chisq > 0
    for term in ("factor(x)", "as.numeric(x)"):
        formula = f"Surv(time, status) ~ {term}"
        theirs = r("unname(coef(coxph(as.formula(f), readRDS(path))))", f=formula, path=path)
        np.testing.assert_allclose(sb.coxph(formula, table).coefficients, theirs, rtol=1e-6)


@READERS
def test_the_usual_contrasts_by_name_are_no_obstacle(saved, read):
    table = read(saved('d$x <- factor(1:12 %% 3); contrasts(d$x) <- "contr.treatment"'))
    assert list(sb.coxph("Surv(time, status) ~ x", table).coefficients.index) == ["x1", "x2"]


@READERS
def test_a_status_whose_labels_say_the_opposite_gets_a_warning(saved, read):
    table = read(saved("d$r <- haven::labelled(2 - d$status, c(Died = 1, Survived = 2))"))
    with pytest.warns(sb.SurvbridgeWarning, match="label in the file is 'Survived'"):
        sb.survfit("Surv(time, r) ~ 1", table)
    assert size_and_median(table, "Surv(time, r == 1)") == (12, 18)
    assert size_and_median(table.assign(r=3 - table.r), "Surv(time, r)") == (12, 18)
