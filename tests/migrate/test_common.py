"""What analysts' scripts do around their fits: tests, small functions, files and plots."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from survbridge import rcompat
from survbridge.declarations.tolerances import ITERATIVE
from survbridge.errors import UnsupportedError
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

DATA = """
library(survival)
x <- c(3.1, NA, 8, -1.5, 0.25, 12, 5.5, 7); y <- c(2, 4.5, NA, 1, 0.5, 6.2, 9, 3.3)
g <- factor(c("b", "a", "b", "a", NA, "b", "a", "a"), levels = c("b", "none", "a"))
d <- lung; d$h <- ifelse(d$age > 66, "b", ifelse(d$age > 55, "Z", "a"))
m <- matrix(c(12, 5, 3, 9), 2, dimnames = list(c("p", "q"), c("r", "s")))
"""
TESTS = """
t.test(x, mu = 2, conf.level = 0.9)
t.test(x, y, alternative = "g", mu = 1)
t.test(x, y, var.equal = TRUE)$conf.int
t.test(x, y, paired = TRUE, alternative = "less")
t.test(y ~ g)
t.test(wt.loss ~ sex, d)$p.value
wilcox.test(x, y)
wilcox.test(x, mu = 1, alternative = "less")
wilcox.test(x, y, paired = TRUE)
wilcox.test(x, y, exact = FALSE, correct = FALSE, alternative = "greater")
wilcox.test(wt.loss ~ sex, data = d)
wilcox.test(d$ph.karno, d$pat.karno, paired = TRUE)
kruskal.test(wt.loss ~ h, data = d)
kruskal.test(y, g)
cor.test(x, y)
cor.test(d$age, d$wt.loss, method = "pearson", alternative = "less", conf.level = 0.8)
chisq.test(m)
chisq.test(m, correct = FALSE)$p.value
chisq.test(matrix(c(10, 10, 10, 11), 2))
chisq.test(d$h, d$ph.ecog)
chisq.test(g, y > 3)
chisq.test(table(d$h), p = c(0.2, 0.3, 0.5))
chisq.test(c(4, 9, 12))
fisher.test(m)
fisher.test(d$sex, d$status, alternative = "less")$p.value
shapiro.test(x)
shapiro.test(y[1:4])
shapiro.test(y[1:6])
shapiro.test(d$age)
integrate(function(t) t * dweibull(t, 2, 30), 0, Inf)$value
integrate(dnorm, -1, 2, sd = 3)
"""
FUNCTIONS = """
mad(x, na.rm = TRUE)
mad(x)
solve(m)
solve(matrix(c(2, 1, 0, 3), 2))
det(m)
cov(d$age, d$time)
cov(x, y)
choose(c(a = 5, b = 2, c = 2.5, d = 40), 3)
beta(2, 1:3)
interaction(g, y > 3)
basename(c("a/b.csv", "c/d/", "e"))
make.names(c("a b", "1x", "a b", "if", "_z", "ok.1"))
unlist(list(a = 1, b = c(u = 2, v = 3)), use.names = FALSE)
Sys.Date() - as.Date("2020-01-01") > 0
with(summary(survfit(Surv(time, status) ~ sex, d), times = 100), data.frame(time, surv * m[1]))
coef(coxph(outcome ~ ., covariates))
coef(coxph(Surv(days, dead) ~ . - sex, covariates))
unname(coef(coxph(Surv(time, status) ~ d[[v]], open)))
unname(coef(coxph(Surv(time, status) ~ get(v) + d[, 5], open)))
coef(MASS::stepAIC(coxph(Surv(time, status) ~ age + sex + I(age > 80), d), trace = FALSE))
"""
TIDY = """
map(c(a = 1, b = 2), ~ .x + k)
map(1:2, ~ coef(coxph(Surv(time, status) ~ ., d[d$sex == ., 2:4])))
map_dbl(c("u", "vw"), nchar)
map_dbl(list(a = x, b = y), quantile, 0.5, na.rm = TRUE)
map_dfr(1:2, function(i) data.frame(i = i, j = "a"))
tidyr::pivot_longer(data.frame(g, x, y), c(x, y), values_to = "x")
select_if(d, is.character)
tibble(a = 1:2, b = case_when(a > 1 ~ "x", TRUE ~ "y",),)
dim(d %>% group_by(sex) %>% sample_n(3))
dim(d %>% group_by(h) %>% slice_sample(n = 2))
dim(sample_frac(d, 0.7))
droplevels(data.frame(g, x))
rownames_to_column(as.data.frame(cox.zph(coxph(Surv(time, status) ~ age, d))$table))
"""


@pytest.fixture(autouse=True)
def _own_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    rcompat.par((1, 1))
    yield
    pyplot.close("all")


def agree(r, prelude, cases, **options):
    cases = cases.strip().split("\n")
    count, found = mismatches(r, DATA + prelude, cases, **options)
    assert not found, "\n".join(found)
    assert count == len(cases)


def test_classical_tests_and_integrals(r):
    agree(r, "", TESTS)


def test_wilcoxon_with_ties_follows_the_release(r):
    source = "u <- c(1, 2, 2, 3, 5, 5, 5, 9); v <- c(2, 5, 6, 6, 7, 9, 11)"
    scope, _ = run(source + '; w <- wilcox.test(u, v); z <- wilcox.test(u - 3, alternative = "g")')
    # Counted over all 6,435 ways to split the ranks, and all 128 ways to sign them.
    assert scope["w"]["p.value"] == pytest.approx(2 * 224 / 6435)
    assert scope["z"]["p.value"] == pytest.approx(23 / 128)
    agree(r, source, "wilcox.test(u, v)\nwilcox.test(u - 3)", folder=Path())


def test_functions_of_base_r_and_formulas(r):
    prelude = """covariates <- d[, c("age", "sex")]; v <- "age"
    days <- d$time; dead <- d$status; outcome <- Surv(days, dead); open <- unname(list(d))[[1]]"""
    agree(r, prelude, FUNCTIONS, tolerance=ITERATIVE)


def test_model_matrix_of_a_formula(r):
    cases = """
    model.matrix(~ h * age + ph.ecog, d)[, -1]
    model.matrix(time ~ 0 + h + I(age > 60), data = d[order(d$age), ])[1:9, ]
    model.matrix(~ g + x)
    model.matrix(~ 0 + d$h + d$h:d$age)[3, ]
    colMeans(model.matrix(~ ., d[, c("h", "wt.loss")]))
    """
    agree(r, "", cases, names=False)


def test_ggpar_leaves_a_plot_as_it_is():
    plot = DATA + "p <- ggsurvplot(survfit(Surv(time, status) ~ sex, d))\n"
    run(plot + 'ggpar(p, font.x = c(13, "bold"))')
    assert len(pyplot.get_fignums()) == 1
    assert "'xlim'" in translate(plot + "ggpar(p, xlim = 0:1)", use_r=False).problems[0].message


def test_purrr_and_samples_of_rows(r):
    packages = ["dplyr", "tibble", "purrr"]
    r.require(*packages)
    prelude = "".join(f"library({name}); " for name in packages) + "k <- 2"
    agree(r, prelude, TIDY, tolerance=ITERATIVE)


def test_melt_stacks_columns_under_a_factor():
    scope, _ = run("""d <- data.frame(id = c("u", "v"), y = c(1, NA), x = 3:4)
        long <- melt(d, id.vars = "id", value.name = "v")""")
    assert list(scope["long"]["variable"].cat.categories) == ["y", "x"]
    assert scope["long"].dropna().to_numpy().tolist() == [
        ["u", "y", 1],
        ["u", "x", 3],
        ["v", "x", 4],
    ]


def test_the_last_attached_table_that_has_a_column_gives_it():
    pd.DataFrame({"u": [1], "v": [2]}).to_csv("a.csv", index=False)
    pd.DataFrame({"v": [30]}).to_csv("b.csv", index=False)
    scope, _ = run("""a <- read.csv("a.csv"); b <- read.csv("b.csv"); attach(a); attach(b)
        summary(total <- sum(u) + sum(v)); f <- ecdf(c(1, NA, 2, 2, 5)); share <- f(2)""")
    assert (scope["total"], scope["share"]) == (31, 0.75)


def test_a_function_can_be_taken_back_from_the_package_that_hides_it():
    hidden = f"{DATA}library(dplyr); library(MASS)\n"
    assert translate(hidden + "select(d, age)", use_r=False).problems
    scope, _ = run(hidden + "select <- dplyr::select; e <- select(d, age)")
    assert list(scope["e"]) == ["age"]


def test_files_are_written(tmp_path):
    run(f"""{DATA}fit <- coxph(Surv(time, status) ~ sex, d)
        saveRDS(d, "d.rds"); save(fit, x, file = "all.RData")
        cat("n", 1:2, "\\n", file = "log.txt"); capture.output(fit, file = "log.txt", append = TRUE)
        plot(x, y); dev.copy(png, "a.png"); dev.off()""")
    assert pd.read_pickle("d.rds.pkl").shape == (228, 11)
    assert list(pd.read_pickle("all.RData.pkl")) == ["fit", "x"]
    text = (tmp_path / "log.txt").read_text()
    assert text.startswith("n 1 2 \n")
    assert "-0.531" in text
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_lines_through_points_are_drawn():
    run("""x <- c(1, 2, 3, 4, 5, 6, NA, 0); y <- 1 + 2 * log(x); shades <- rainbow(length(x))
        plot(log(x), y, col = shades, colour = "red"); abline(lm(y ~ log(x)))
        lines(lowess(x, x^2, f = 1)); text(1:2, 3, c("a", "b"))
        plot(ecdf(c(3, NA, 1, 2))); plot(function(t) t^2, add = TRUE)
        qqplot(c(5, NA, 1, 3), c(1, 2, 3, 4, 9))""")
    first, second, third = (pyplot.figure(n).axes[0] for n in pyplot.get_fignums()[-3:])
    _, line, smooth = first.lines
    assert (*line.get_xy1(), line.get_slope()) == pytest.approx((0, 1, 2))
    assert np.asarray(smooth.get_ydata()) == pytest.approx(smooth.get_xdata() ** 2, abs=1e-9)
    assert [text.get_position() for text in first.texts] == [(1, 3), (2, 3)]
    assert second.lines[0].get_xydata().tolist() == [[1, 1 / 3], [2, 2 / 3], [3, 1]]
    assert third.lines[0].get_xydata().tolist() == [[1, 1], [3, 3], [5, 9]]


@pytest.mark.extra
def test_plots_of_tables_and_of_list_elements_are_put_together():
    run(f"""{DATA}library(patchwork); fits <- list(a = survfit(Surv(time, status) ~ sex, d))
        p <- ggsurvplot(fits[[1]], pval = TRUE, break.time = 100)
        q <- ggsurvplot_df(surv_summary(fits$a, d), surv.geom = geom_line, xlab = "Days")
        q; p$plot / q""")
    curves, both = (pyplot.figure(n) for n in pyplot.get_fignums()[-2:])
    assert (len(curves.axes[0].lines), len(both.axes)) == (2, 2)


def test_with_r_at_hand_it_writes_its_own_files_and_keeps_its_own_tests():
    saved = translate(f'{DATA}saveRDS(d, "d.rds")', use_r=False, keep_r=True)
    assert saved.statements[-1].kept
    tested = translate(f"{DATA}test <- t.test(x)\ntest$method", use_r=False, keep_r=True)
    assert "test <- t.test(x)" in tested.python  # R repeats it, since ours lacks components


def test_a_component_that_is_lacking_is_not_null():
    with pytest.raises(UnsupportedError, match="only"):
        run(f"{DATA}all <- list(t.test(x), 1); all[[1]]$stderr")


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("fisher.test(m)$estimate", "only p.value"),
        ('cor.test(x, y, method = "spearman")', "method"),
        ("t.test(age ~ sex, d, subset = age > 60)", "subset"),
        ("t.test(x ~ g, paired = TRUE)", "formula"),
        ("w <- d$age; coxph(Surv(time, status) ~ ., d[, 2:5], weights = w)", "With ."),
        ("shades <- rainbow(3); length(shades)", "style"),
        ('saveRDS(d, "d.rds"); e <- readRDS("d.rds")', "read again"),
        ('map(list(d), "age")', "formula"),
        ("hist(x, right = FALSE)", "right"),
    ],
)
def test_what_would_give_other_values_is_refused(source, reason):
    (problem,) = translate(DATA + source, use_r=False).problems
    assert reason in problem.message
