"""Tables for a manuscript: their numbers, their files, and their proof."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import survbridge as sb
from survbridge.cli import main
from survbridge.reporting.manuscript import formats
from survbridge.reporting.manuscript.sheet import with_enough_digits
from tests.analyses import trial
from tests.analyses.tables import AWKWARD
from tests.support import assert_follows_conventions

BY_GROUP = "Surv(time, censor) ~ group"
FOUR = {"time": [1, 2, 3, 4], "status": [1, 1, 0, 0], "cause": [1, 2, 1, 0]}


@pytest.fixture
def table(remission):
    fit = sb.coxph(BY_GROUP, remission)
    return sb.tbl_regression(fit, exponentiate=True, label={"group": AWKWARD}, title="*T* <i>")


def test_the_ratio_is_that_of_r(table):
    """R's summary of this fit has 0.2076 (0.09251, 0.4659), with p = 0.000138."""
    row = table.to_frame().loc[1, ["estimate", "conf_low", "conf_high", "p_value"]]
    np.testing.assert_allclose(row.tolist(), [0.2076, 0.09251, 0.4659, 0.000138], rtol=2e-3)
    assert_follows_conventions(table)


def test_a_time_ratio_of_exponential_lives_is_the_ratio_of_their_means(remission):
    fit = sb.survreg(BY_GROUP, remission, dist="exponential")
    rows = sb.tbl_regression(fit, exponentiate=True, intercept=True).to_frame()
    np.testing.assert_allclose(rows.estimate, [182 / 21, np.nan, (359 / 9) / (182 / 21)], 1e-7)


def test_only_logarithms_are_exponentiated(remission):
    weibull = sb.survreg(BY_GROUP, remission)
    ratios = weibull.to_frame(exponentiate=True)
    np.testing.assert_allclose(ratios.estimate, [*np.exp(weibull.coef()), np.log(weibull.scale)])
    gaussian = sb.survreg(BY_GROUP, remission, dist="gaussian")
    for call in (gaussian.to_frame, lambda **k: sb.tbl_regression(gaussian, **k)):
        with pytest.raises(sb.InputError, match="no logarithms"):
            call(exponentiate=True)


def test_a_coefficient_that_may_be_infinite_has_no_number():
    data = trial().assign(status=lambda d: d.status * (d.arm != "high"))
    with pytest.warns(sb.ConvergenceWarning):
        fit = sb.coxph("Surv(time, status) ~ arm", data)
    table = sb.tbl_regression(fit, exponentiate=True)
    assert table.to_frame().estimate.isna().tolist() == [True, False, True]
    curves = sb.survfit(fit, {"arm": ["low"]})
    for shown in (table, sb.tbl_survfit(curves, times=100), fit):
        assert "did not converge" in shown._repr_html_()


def test_curves_are_read_in_the_order_given_and_not_beyond_their_end():
    curves = sb.survfit("Surv(time, status) ~ 1", FOUR)
    rows = sb.tbl_survfit(curves, times=[4, 1.5, 5]).to_frame()
    np.testing.assert_allclose(rows.estimate, [0.5, 0.75, np.nan])
    assert rows.note.tolist() == ["", "", "beyond follow-up"]
    risk = sb.tbl_survfit(curves, times=[4, 1.5, 5], type="risk").to_frame()
    np.testing.assert_allclose(risk.conf_low, 1 - rows.conf_high)
    ended = sb.tbl_survfit(sb.survfit(sb.Surv([1, 2])), times=9)
    assert ended.to_frame().estimate.tolist() == [0]
    quantiles = sb.tbl_survfit(curves, probs=[0.4, 0.9])
    np.testing.assert_allclose(quantiles.to_frame().estimate, [2, np.nan])
    assert "2 (1, NR)" in repr(quantiles)


def test_each_cause_has_its_cumulative_incidence():
    table = sb.tbl_survfit(sb.survfit("Surv(time, factor(cause)) ~ 1", FOUR), times=3)
    rows = table.to_frame()[["state", "n_event", "estimate"]]
    assert rows.to_numpy().tolist() == [["1", 2, pytest.approx(0.5)], ["2", 1, pytest.approx(0.25)]]
    assert_follows_conventions(table)


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([1.5, 0.996, 12], ["1.50", "1.00", "12.00"]),
        ([1.0003, 1.0001, 1.0005], ["1.0003", "1.0001", "1.0005"]),
        ([0.02, 0.001, 0.4], ["0.020", "0.001", "0.400"]),
        ([1e-9, 1e-20, 4e7], ["1.00e-09", "1.00e-20", "4.00e+07"]),
    ],
)
def test_an_estimate_has_the_digits_that_tell_it_from_its_limits(values, texts):
    assert with_enough_digits(values, None) == texts


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f, c: sb.tbl_regression(f, show_single_row="group"), "'show_single_row'"),
        (lambda f, c: sb.tbl_regression(f, label={"gruop": "A"}), "Did you mean 'group'"),
        (lambda f, c: sb.tbl_regression(f, include=["age"]), "include names 'age'"),
        (lambda f, c: sb.tbl_regression(f, conf_level=95), "between 0 and 1"),
        (lambda f, c: sb.tbl_regression(f, intercept=True), "has none"),
        (lambda f, c: sb.tbl_regression(c), "not SurvFit"),
        (lambda f, c: sb.tbl_regression(f).save("t.pdf"), "must end in .html"),
        (lambda f, c: sb.tbl_survfit(c), "either times"),
        (lambda f, c: sb.tbl_survfit(c, times=1, probs=0.5), "either times"),
        (lambda f, c: sb.tbl_survfit(c, times=-1), "start at 0"),
        (lambda f, c: sb.tbl_survfit(c, times=1, conf_level=0.9), "conf_int=0.9"),
        (lambda f, c: sb.tbl_survfit([], times=1), "a result of survfit"),
    ],
)
def test_is_refused(remission, call, message):
    with pytest.raises(sb.InputError, match=message):
        call(sb.coxph(BY_GROUP, remission), sb.survfit(BY_GROUP, remission))


def test_a_multi_state_fit_is_refused_by_name():
    fit = sb.coxph("Surv(time, cause) ~ sex", trial(), id=np.arange(90))
    with pytest.raises(sb.UnsupportedError, match="multi-state"):
        sb.tbl_regression(fit)


@pytest.mark.parametrize(
    ("name", "module", "package"),
    [("t.tex", "great_tables", "great-tables"), ("t.docx", "docx", "python-docx")],
)
def test_a_missing_extra_gives_its_command(table, tmp_path, monkeypatch, name, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_text("kept")
    with pytest.raises(sb.SurvbridgeError, match=f"python -m pip install {package}"):
        table.save(tmp_path / name)
    assert (tmp_path / name).read_text() == "kept"
    assert "<table" in table._repr_html_()


@pytest.mark.extra
def test_text_stays_text_in_each_format(table, tmp_path):
    import docx

    page = table.save(tmp_path / "t.html").read_text("utf-8")
    assert r"&lt;b&gt;50% &amp; _x_ $ \ {} *a* ≥65" in page
    assert "<i>" not in page
    code = table.save(tmp_path / "t.tex").read_text("utf-8")
    assert r"50\% \& \_x\_ \$ \textbackslash{} \{\} *a* \ensuremath{\geq}65 &" in code
    assert r"\caption{{}*T* \textless{}i\textgreater{}}" in code
    document = docx.Document(table.save(tmp_path / "t.docx"))
    cells = [[cell.text for cell in row.cells] for row in document.tables[0].rows]
    assert cells[1][0] == AWKWARD
    assert cells[3] == ["Treatment", "21", "9", "0.21", "0.09, 0.47", "<0.001"]


@pytest.mark.parametrize("ending", ["html", "tex", "docx"])
def test_r_finds_a_wrong_number_in_a_file(table, tmp_path, monkeypatch, ending, r):
    def save():
        with sb.record() as log:
            table.save(tmp_path / f"t.{ending}")
        return sb.validate(log)

    assert save().ok
    name = {"html": "_html", "tex": "_latex", "docx": "_word"}[ending]
    write, rows = getattr(formats, name), table._sheet.rows
    wrong = tuple(tuple(cell.replace("0.47", "0.48") for cell in row) for row in rows)
    monkeypatch.setattr(formats, name, lambda sheet: write(replace(sheet, rows=wrong)))
    assert save().counts["disagrees"] == 1


@pytest.mark.filterwarnings("ignore:1 row is left out")
def test_r_proves_the_tables_of_rarer_fits(r):
    data = trial().assign(id=np.arange(90))
    long = sb.finegray("Surv(time, cause) ~ arm + id", data, etype="relapse")
    bcos = sb.datasets.bcos()
    fits = [
        sb.coxph("Surv(fgstart, fgstop, fgstatus) ~ arm", long, weights="fgwt", id="id"),
        sb.crr(data.time, data.cause.cat.codes, data[["age", "weight"]], subset=data.id > 4),
        sb.coxph("Surv(time, status) ~ arm + tt(age)", data, tt="function(x, t, ...) x * log(t)"),
        sb.survreg("Surv(left, right, type='interval2') ~ treatment", bcos),
    ]
    with sb.record() as log:
        tables = [sb.tbl_regression(fit, exponentiate=True) for fit in fits]
        texts = list(map(repr, tables))
        fits[1].to_frame(exponentiate=True)
    assert "N = 90, " in texts[0]
    assert "subdistribution" in texts[0]
    assert sb.validate(log).ok


def test_the_commands_save_and_prove_their_tables(remission, tmp_path, monkeypatch, r):
    monkeypatch.chdir(tmp_path)
    remission.to_csv("d.csv", index=False)

    def run(command, *flags):
        return CliRunner().invoke(main, [command, BY_GROUP, "d.csv", *flags])

    options = ["--table-options", "label=c(group='Arm'), conf_level=0.9"]
    done = run("coxph", "--table", "t.tex", *options, "--validate")
    assert done.exit_code == 0, done.output
    assert r"HR & 90\% CI" in (tmp_path / "t.tex").read_text("utf-8")
    assert run("survfit", "--times", "10", "--table", "t.tex").exit_code == 0
    assert r"Treatment & 21 & 9 & 75.3\%" in (tmp_path / "t.tex").read_text("utf-8")
    assert run("coxph", "--table", "t.pdf").exit_code == 2
    assert run("coxph", "--table", "t.html", "--report", "t.html").exit_code == 2


def test_a_wrong_label_lists_only_the_variables():
    fit = sb.coxph("Surv(time, status) ~ age + factor(sex)", sb.datasets.lung())
    with pytest.raises(sb.InputError, match=r"It has 'age', 'sex', 'factor\(sex\)'\.$"):
        sb.tbl_regression(fit, label={"ph.ecog": "ECOG"})
