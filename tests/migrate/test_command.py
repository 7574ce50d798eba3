"""``survbridge migrate`` from the outside: files, exit codes, plots and the proof."""

import html
import json
import runpy
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import survbridge as sb
from survbridge.cli import main
from survbridge.migrate import check, running, translation
from survbridge.migrate.translation import translate

SAMPLE = Path(__file__).with_name("trial.R")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def migrate(source, *options, name="a.R"):
    Path(name).write_text(source, "utf-8")
    return CliRunner().invoke(main, ["migrate", name, *options], catch_exceptions=False)


def rows_by_line(report):
    found = {}
    for row in (row for section in report.sections for row in section.comparisons):
        found.setdefault(int(row.quantity.split(":")[0].split()[1]), []).append(row)
    return found


def test_translation_executes_nothing_and_the_help_says_what_does():
    outcome = migrate('write.csv(data.frame(x = 1), "made.csv")')
    assert (outcome.exit_code, sorted(p.name for p in Path().iterdir())) == (0, ["a.R", "a.py"])
    text = " ".join(CliRunner().invoke(main, ["migrate", "--help"]).output.split())
    assert "--check is the only mode that executes it" in text


def test_nothing_is_overwritten_without_force():
    Path("a.py").write_text("mine")
    outcome = migrate("x <- 1")
    assert (outcome.exit_code, Path("a.py").read_text()) == (2, "mine")
    assert "--force" in outcome.stderr
    assert migrate("x <- 1", "--force").exit_code == 0
    assert Path("a.py").read_text() == "x = 1\n"
    Path("r.json").write_text("mine")
    assert migrate("x <- 1", "-o", "b.py", "--check", "--report", "r.html").exit_code == 2
    assert not Path("b.py").exists()
    assert migrate("x <- 1", "-o", "a.R", "--force").exit_code == 2
    assert Path("a.R").read_text() == "x <- 1"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("x <- 1\ny <- (", [], "line 2"),
        ("# nothing", [], "holds no R code"),
        ("x <- 1", ["--report", "r.html"], "needs --check"),
        ("x <- 1", ["-o", "no/a.py"], "folder does not exist"),
    ],
)
def test_bad_input_writes_nothing(source, options, message):
    outcome = migrate(source, *options)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True), outcome.stderr
    assert not Path("a.py").exists()


def test_a_gap_is_reported_with_its_line_and_the_script_is_still_written():
    outcome = migrate("```{r}\nx <- 1\nfit <- glm(y ~ x)\n```\n", name="a.Rmd")
    assert outcome.exit_code == 2
    assert "a.Rmd:3: not translated: glm() has no translation." in outcome.stderr
    assert "# fit <- glm(y ~ x)" in Path("a.py").read_text()


def test_only_statements_that_run_are_counted():
    source = """library(survival)
        model <- glm(status ~ age, data = lung)
        slope <- coef(model)
        twice <- function() 2 * slope
        twice()
        age <- unknown()
        coxph(Surv(time, status) ~ age, lung)
        sapply(1:2, function(slope) slope + 1)
        slope <- 3
        twice()"""
    outcome = migrate(source, "--json")
    counts = {"statements": 10, "python": 6, "kept_in_r": 0, "blocked": 2, "untranslated": 2}
    assert (outcome.exit_code, json.loads(outcome.stdout)) == (2, counts)
    assert "Translated 6 of 10 statements." in migrate(source, "--force").stdout


def test_a_data_set_is_exported_beside_the_script(r):
    Path("out").mkdir()
    source = "library(survival)\nsexes <- levels(pbcseq$sex)\nn <- sum(is.na(pbcseq$chol))"
    assert migrate(source, "-o", "out/a.py").exit_code == 0
    scope = runpy.run_path("out/a.py")
    assert (list(scope["sexes"]), scope["n"]) == (
        ["m", "f"],
        r("sum(is.na(survival::pbcseq$chol))")[0],
    )
    assert migrate(source, "-o", "out/b.py").exit_code == 0  # the same file will do
    Path("out/pbcseq.rds").write_text("mine")
    assert migrate(source, "-o", "out/c.py").exit_code == 2
    assert Path("out/pbcseq.rds").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_the_translation_draws_the_panels_of_the_original():
    assert migrate(SAMPLE.read_text()).exit_code == 0
    scope = runpy.run_path("a.py")
    (number,) = pyplot.get_fignums()
    curves, points = pyplot.figure(number).axes
    legend = curves.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["control", "drug"]
    assert [line.get_linestyle() for line in legend.legend_handles] == ["-", "--"]
    assert (curves.get_xlabel(), points.get_title()) == ("Days", "By age")
    dots, level = points.lines
    assert (dots.get_color(), dots.get_linestyle(), dots.get_marker()) == ("red", "None", "o")
    assert level.get_ydata()[0] == pytest.approx(scope["months"].mean())


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_ggsurvplot_and_devices():
    source = (
        SAMPLE.read_text().partition("test <-")[0]
        + """
        ggsurvplot(km, data = trial, pval = TRUE, conf.int = TRUE, risk.table = TRUE,
                   legend.labs = c("A", "B"), surv.median.line = "hv", ggtheme = theme_bw())
        pdf("both.pdf"); plot(km); curve(dexp(x, 2), 0, 1); dev.off()"""
    )
    outcome = migrate(source)
    assert outcome.exit_code == 0
    assert "Left out of the plot: ggtheme." in outcome.stderr
    scope = runpy.run_path("a.py")
    p = sb.survdiff("Surv(days, died) ~ arm", scope["trial"]).pvalue
    assert f"p = {p:.2g}" in [text.get_text() for text in scope["ax"].texts]
    assert [text.get_text() for text in scope["ax"].get_legend().get_texts()] == ["A", "B"]
    assert b"/Count 2" in Path("both.pdf").read_bytes()


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
def test_survminer_s_plots_become_calls_of_plot():
    source = """
        ggsurvplot(survfit(Surv(time, status) ~ 1, lung), pval = TRUE, legend = "top",
                   cumevents = TRUE, break.x.by = 500, palette = "Dark2")
        ggforest(coxph(Surv(time, status) ~ age, lung), data = lung, main = "Age")"""
    pyplot.close("all")
    assert migrate("library(survival)" + source).exit_code == 0
    runpy.run_path("a.py")
    curve, forest = (pyplot.figure(number).axes[0] for number in pyplot.get_fignums())
    assert len(curve.collections) == 1  # as in survminer, one curve has its band and no test
    assert [text.get_text() for text in curve.texts] == ["Cumulative events", "", "0", "138", "165"]
    assert forest.get_title() == "Age"


def test_the_check_proves_a_whole_analysis(r):
    r.require("fitdistrplus")
    source = SAMPLE.read_text()
    outcome = migrate(source, "--check", "--report", "r.html")
    assert outcome.exit_code == 0, outcome.output
    report = sb.Report.load("r.json")
    lines = {text.split(" ")[0]: k for k, text in enumerate(source.splitlines(), 1)}
    verdicts = {n: {row.verdict for row in rows} for n, rows in rows_by_line(report).items()}
    assert report.ok
    for start in ("trial$arm", "km", "if", "for", "months"):
        assert verdicts[lines[start]] == {"agrees"}, start
    # R's fitdist stops early, and so everything taken from that fit differs too.
    assert "explained" in verdicts[lines["weibull"]]
    assert verdicts[lines["shape"]] == {"explained"}
    for start in ("noise", "twice"):
        assert [row.note for row in rows_by_line(report)[lines[start]]] == [check.RANDOM]
    page = html.unescape(Path("r.html").read_text())
    assert source in page
    assert Path("a.py").read_text() in page


def test_a_wrong_translation_is_caught(r, monkeypatch):
    r.require("fitdistrplus")
    source = """library(fitdistrplus)
        x <- c(1.2, 3.4, 2.2, 5.1, 0.7, 2.9)
        fit <- fitdist(x, "weibull")
        shape <- fit$estimate[["shape"]]
        other <- fitdist(x * 2, "weibull")
        total <- sum(x[1:2])
        cat("mean", mean(x), "\\n")
        last <- x[6]
        after <- last + 1
        unknown <- besselI(1, 0)
        later <- unknown + 1
        absent <- KMsurv.or.not::thing
    """
    faults = {
        "shape = ": "shape = 1.0001 * ",
        "x * 2": "x * 2.0002",
        "x[:2]": "x[1:3]",
        '"mean': '"Mean',
        "x[5]": "x[6]",
    }

    def spoiled(*arguments):
        made = translate(*arguments)
        for right, wrong in faults.items():
            assert right in made.python
            made = replace(made, python=made.python.replace(right, wrong))
        return made

    monkeypatch.setattr(translation, "translate", spoiled)
    outcome = migrate(source, "--check", "--report", "r.html")
    assert outcome.exit_code == 1
    assert "DISAGREES, line 6: total: 5.6 in Python, 4.6 in R." in outcome.output
    rows = rows_by_line(sb.Report.load("r.json"))
    assert [n for n in rows if any(row.verdict == "disagrees" for row in rows[n])] == [
        4,
        5,
        6,
        7,
        8,
    ]
    assert "IndexError" in rows[8][0].note
    assert [rows[n][0].verdict for n in (9, 10, 11, 12)] == ["not checked"] * 4


def test_statements_that_need_a_missing_package_are_not_checked(r, monkeypatch):
    source = """x <- 1:3
        library(interval)
        x <- icfit(c(1, 2), c(3, 4))$pf
        y <- x * 2
        z <- 5"""
    monkeypatch.setattr(check.WORKER, "versions", lambda _: {"R": "4", "interval": None})
    run = running.in_r

    def without_interval(made, *arguments):
        steps = [replace(s, source=s.source.replace("interval", "absent")) for s in made.statements]
        return run(replace(made, statements=tuple(steps)), *arguments)

    monkeypatch.setattr(running, "in_r", without_interval)
    outcome = migrate(source, "--check", "--report", "r.html")
    assert (outcome.exit_code, "R agrees" in outcome.output) == (3, False)
    rows = rows_by_line(sb.Report.load("r.json"))
    assert [rows[n][0].verdict for n in rows] == ["agrees", *["not checked"] * 3, "agrees"]
    assert all("R lacks the package interval" in rows[n][0].note for n in (2, 3, 4))


def test_each_side_has_a_time_limit(r):
    outcome = migrate("x <- 1\nrepeat x <- x + 1", "--check", "--timeout", "0.5")
    assert outcome.exit_code == 3
    assert "did not finish the script in 0.5 seconds" in outcome.stderr
    with pytest.raises(sb.InputError, match="did not end in"):
        running.in_python(translate("repeat x <- 1"), Path("a.py"), Path(), 0.5)
