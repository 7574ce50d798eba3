"""broom's tables are R's, and translated plots draw the data that R's do."""

import sys

import numpy as np
import pytest
from matplotlib import pyplot

import survbridge as sb
from survbridge import rcompat
from survbridge.declarations.tolerances import ITERATIVE
from survbridge.errors import InputError
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

FITS = """
library(survival)
d <- lung; d$h <- ifelse(d$age > 66, "b", ifelse(d$age > 55, "Z", "a"))
cox <- coxph(Surv(time, status) ~ sex + ph.ecog + h, d)
km <- survfit(Surv(time, status) ~ sex, d)
"""
TIDIED = """
tidy(cox, exp = TRUE, conf.int = TRUE, conf.level = 0.9)
tidy(coxph(Surv(time, status) ~ sex + age, d, robust = TRUE), conf.int = TRUE)
glance(cox)[, 1:17]
tidy(survreg(Surv(time, status) ~ sex, d), conf.int = TRUE)
glance(survreg(Surv(time, status) ~ sex + ph.ecog, d))
tidy(km)
tidy(survfit(cox))
glance(survfit(Surv(time, status) ~ 1, d))
tidy(survdiff(Surv(time, status) ~ h + sex + strata(ph.ecog), d))
glance(survdiff(Surv(time, status) ~ h, d))
"""


@pytest.fixture(autouse=True)
def _own_figures(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    rcompat.par((1, 1))
    yield
    pyplot.close("all")


def figures():
    return [pyplot.figure(number) for number in pyplot.get_fignums()]


def test_broom_s_tables(r):
    r.require("broom")
    cases = TIDIED.strip().split("\n")
    # In R, some columns of glance() keep the names that they had in the summary.
    found = mismatches(r, f"{FITS}library(broom)", cases, tolerance=ITERATIVE, names=False)
    assert found == (len(cases), [])


def test_survminer_s_tables():
    scope, _ = run(f"{FITS}a <- surv_median(km); b <- surv_summary(km)")
    # As survminer 0.4.9 prints them.
    assert scope["a"].to_numpy().tolist() == [["sex=1", 270, 212, 310], ["sex=2", 426, 348, 550]]
    first = scope["b"].iloc[0]
    assert list(first[["time", "n.risk", "strata", "sex"]]) == [11, 138, "sex=1", "1"]
    assert first["std.err"] == pytest.approx(0.01268978)


def test_the_table_of_several_curves_needs_no_limits():
    scope, _ = run("""library(survival)
        cox <- coxph(Surv(time, status) ~ sex, lung)
        a <- surv_summary(survfit(cox, data.frame(sex = 1:2), conf.type = "none"))""")
    # As survminer 0.4.9 prints it.
    first = scope["a"].iloc[0]
    assert list(first[["surv", "std.err"]]) == pytest.approx([0.9947759, 0.00524341])
    assert scope["a"][["upper", "lower"]].isna().all(axis=None)


def test_styled_tables_are_printed():
    source = """
    cox |> tbl_regression(exp = TRUE, label = list(sex ~ "Gender")) |> bold_labels()
    kable(data.frame(cell = 41.5), digits = 1) |> kable_styling("striped")"""
    _, printed = run(FITS + source)
    assert all(word in printed for word in ("Gender", "HR", "41.5"))


def test_a_kept_plot_is_drawn_when_printed_or_saved(tmp_path):
    source = """
    p <- ggsurvplot(km, risk.table = TRUE, xlab = "Before", font.x = 10)
    mine <- theme_bw() + theme(legend.position = "none")
    q <- p
    q$plot <- q$plot + labs(x = "After") + mine
    q$table <- q$table + theme_cleantable()
    for (one in list(p, q)) print(one)
    ggsave("last.png", width = 4, height = 3, dpi = 50)"""
    run(FITS + source)
    assert [figure.axes[0].get_xlabel() for figure in figures()] == ["Before", "After"]
    assert pyplot.imread(tmp_path / "last.png").shape[:2] == (150, 200)


def test_a_part_of_a_plot_that_has_no_name_and_a_model_s_curves():
    run(f'{FITS}ggsurvplot(survfit(cox), pval = TRUE)$plot + ggtitle("Model")')
    (ax,) = figures()[0].axes
    assert (ax.get_title(), list(ax.texts)) == ("Model", [])


def test_residuals_are_plotted_by_observation():
    scope, _ = run(f'{FITS}ggcoxdiagnostics(cox, type = "deviance", linear.predictions = FALSE)')
    x, y = figures()[0].axes[0].lines[0].get_data()
    assert list(x) == list(range(1, 228))
    assert list(y) == list(scope["cox"].residuals("deviance"))


def test_the_smoother_is_r_s_loess(r):
    data = sb.datasets.lung().rename(columns={"age": "x", "time": "y"})[["x", "y"]].astype(float)
    expected = r(
        """{
        p <- predict(loess(y ~ x, data.frame(x, y), surface = "direct", statistics = "exact"),
                     data.frame(x = c(40, 61.5, 80)), se = TRUE)
        unname(p$fit + qt(0.975, p$df) * p$se.fit)}""",
        x=data["x"].to_numpy(),
        y=data["y"].to_numpy(),
    )
    curve = rcompat.loess(data, [40, 61.5, 80], {"span": 0.75, "se": True, "level": 0.95})
    assert list(curve["ymax"]) == pytest.approx(list(expected), rel=1e-8)


def test_boxes_have_tukey_s_hinges_and_bars_r_s_places():
    run("boxplot(c(1, 2, 4, 8, 16, 100, NA)); barplot(matrix(1:4, 2), beside = TRUE)")
    box, bars = (figure.axes[0].patches for figure in figures())
    assert set(box[0].get_path().vertices[:, 1]) == {2, 16}
    found = sorted((bar.get_center()[0], bar.get_height()) for bar in bars)
    assert found == [(1.5, 1), (2.5, 2), (4.5, 3), (5.5, 4)]


@pytest.mark.extra
def test_a_ggplot_has_r_s_expressions_groups_and_colours():
    source = """
    d <- data.frame(x = c(1, 2, 3), g = c("b", "Z", "a")); labs <- "mine"
    p <- ggplot(d[c(3, 1, 2), ], aes(x, x^2, colour = g)) + geom_point() + xlab(labs)
    p + scale_colour_manual(values = c("red", "blue", "black")) + geom_line(aes(y = -x, group = 1))
    """
    run(source)
    points = figures()[0].axes[0].collections[0]
    assert points.get_offsets().tolist() == [[3, 9], [1, 1], [2, 4]]
    assert points.get_facecolors()[:, :3].tolist() == [[1, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert np.concatenate(figures()[0].axes[0].collections[1].get_segments())[0].tolist() == [1, -1]


@pytest.mark.extra
def test_bars_on_their_side_are_turned():
    source = """
        d <- data.frame(n = c(3, 8), g = c("b", "a"))
        p <- ggplot(d, aes(n, g)) + geom_col() + geom_vline(xintercept = 5) + xlim(0, 20)
        p + xlab("Count")
    """
    scope, _ = run(source)
    ax = figures()[0].axes[0]
    bars = [path.vertices for path in ax.collections[0].get_paths()]
    assert sorted((bar[:, 0].max(), round(np.median(bar[:4, 1]))) for bar in bars) == [
        (3, 2),
        (8, 1),
    ]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]
    assert set(ax.collections[1].get_segments()[0][:, 0]) == {5}
    assert ax.get_xlim() == (-1, 21)
    assert {text.get_text(): text.get_rotation() for text in ax.figure.texts} == {
        "Count": 0,
        "g": 90,
    }
    assert scope["p"].mapping["x"] == "n"

    from plotnine import geom_line

    with pytest.raises(InputError, match="coord_flip"):
        rcompat.show(scope["p"] + geom_line())


def test_a_missing_plotnine_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotnine", None)
    translation = translate("ggplot(data.frame(age = 1), aes(age)) + geom_bar()", use_r=False)
    assert "pip install plotnine" in translation.notes[0].message


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ('ggplot(d, aes(age, time)) + geom_smooth(method = "glm")', "method = glm"),
        ("ggplot(d, aes(age, time)) + geom_smooth(formula = y ~ log(x))", "formula"),
        ("ggplot(d, aes(age, time)) + coord_polar()", "coord_polar"),
        ("ggplot(d, aes(age, h)) + geom_col() + geom_line()", "on its side"),
        ('ggsurvplot(km, facet.by = "h")', "facet.by"),
        ("ggsurvplot(survfit(Surv(time, status) ~ h, d, weights = age), pval = TRUE)", "weights"),
        ("ggsurvfit(km) + add_pvalue(rho = 1)", "rho"),
        ("ggsurvfit(km) + scale_x_log10()", "scale_x_log10"),
        ("p <- ggsurvplot(km); p$data.survplot", "data.survplot"),
        ("tidy(coxph(Surv(time, status) ~ pspline(age), d))", "penalised"),
    ],
)
def test_what_would_show_other_data_is_refused(source, reason):
    (problem,) = translate(FITS + source, use_r=False).problems
    assert reason in problem.message
