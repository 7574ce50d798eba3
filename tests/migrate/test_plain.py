"""Plain NumPy and pandas is written where it means what the R does, and only there."""

import numpy as np
import pytest
from click.testing import CliRunner

from survbridge.cli.migrate import migrate
from survbridge.declarations.tolerances import ITERATIVE
from survbridge.errors import InputError, UnsupportedError
from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

FITS = """
library(survival)
fit <- coxph(Surv(time, status) ~ age + sex + ph.ecog, lung)
one <- coxph(Surv(time, status) ~ sex, lung)
weibull <- survreg(Surv(time, status) ~ age + sex, lung)
km <- survfit(Surv(time, status) ~ 1, lung)
s <- summary(fit)
b <- coef(fit)[2]
all <- fit$coefficients
x <- c(3, NA, 0, 7, 2.5)
n <- 4
word <- "a"
share <- function(b) 1/(exp(b*2) + 2*exp(1.5*b) + 1)
"""
PLAIN = """
1/(exp(b*2) + 2*exp(1.5*b) + 1)
1/(exp(all*2) + 2*exp(1.5*all) + 1)
coef(fit)[1] + coef(fit)["sex"] * 2
all[2:3] - all[1]
coef(weibull)[1] + coef(weibull)[2] * c(50, 60)
lung$age * b
share(b)
share(x)
share(data.frame(u = 1:2, v = 3))
1/(exp(-coef(weibull)[3] / weibull$scale * 2) + 2*exp(1.5*b) + 1)
2 * (fit$loglik[2] - one$loglik[2]) + weibull$loglik[1]
Surv(lung$time, lung$status)[2:4]
sum(lung$wt.loss != 0, na.rm = TRUE) + sum(is.na(lung))
ifelse(n > 3, 1, 0.5)
paste("n =", nrow(lung))
coef(fit)[["sex"]] + all[[1]] + unname(b) + as.numeric(all[3])
as.numeric(all)
s$coefficients[2, 5] + s$coefficients["sex", 1] + s$conf.int[1, "lower .95"]
s$coefficients[, "z"]
summary(one)$coefficients[, 2]
summary(one)$conf.int[, "lower .95"]
s$conf.int[2, ]
s$conf.int[2, 3:4]
s$conf.int[c("sex", "age"), 3]
s$conf.int[1:2, "exp(coef)"]
s$coef[1]
s$logtest["pvalue"]
s$concordance[1] - 1.96 * s$concordance[2]
exp(confint(fit))[2, 1]
confint(one)[1, ]
vcov(one)[1, ]
sqrt(vcov(weibull)[2, 2])
summary(weibull)$table[, 1]
km$time[km$n.event > 1]
head(km$surv) + 1
tail(lung$age, 3)
head(x, -2)
tail(x, -2)
tail(x, 9)
x[-1]
x[-(1:7)]
x[n]
x[which(x > 1)]
lung$inst[150:160]
lung[c(5, 2), ]$age
lung[2:4, c("age", "sex")]$age
lung[n, "age"]
lung[-1, ]$time
names(lung)
c(0, x, lung$age)
c(rep("a", 2), rep("bb", n))
rep(c(1, 2), each = n) + rep(c(1, 2), n)
rep(NA_real_, length(x))
seq(10, 95, by = 10)
seq(10, -3, by = -4)
c(4:1, 1:n, -2:n, seq_len(n), seq_along(x))
ifelse(lung$ph.ecog >= 1, "ill", "well")
ifelse(lung$wt.loss > 0, lung$age, 0)
max(lung$wt.loss)
mean(lung$sex == 1)
paste0(word, "/", "b", word)
data.frame(sex = 1:2, age = 60, arm = "a")
data.frame(`a b` = 2, hr = unname(exp(b)))
with(lung[lung$age > 78, ], data.frame(age, loss = wt.loss))
data.frame()
lung$ph.ecog > 1 & !(lung$wt.loss <= lung$inst) | lung$sex == 2
c(mean(lung$wt.loss > 0), sum(lung$wt.loss > 0 | !is.na(lung$age)))
subset(lung, !(ph.ecog == 1 | wt.loss > 5))$age
ifelse(lung$wt.loss > median(lung$age) - 60 & lung$ph.ecog != 0, "a", NA)
ifelse(lung$ph.ecog == 0, "a", ifelse(lung$wt.loss < 0, "b", "c"))
factor(lung$ph.ecog)
factor(lung$ph.ecog, levels = c(2, 0, 7), labels = c("x", "b", "none"))
factor(lung$sex, labels = c("m", "f"))
levels(as.factor(lung$inst))
as.numeric(factor(lung$sex))
lung$inst %in% c(NA, 1, 3)
which(lung$wt.loss > 40)
c(unique(lung$ph.ecog), sort(lung$wt.loss), rev(lung$inst), na.omit(lung$inst) + 0)
c(max(x[which(x > 9)]), min(x), min(x, na.rm = TRUE), max(n, 2))
lung[order(lung$ph.ecog, -lung$wt.loss), ]$time
lung[-c(2, 5, 900), ]$time
c(seq(0.99, 0.01, by = -0.1), seq(0, 2, by = 0.25), seq(n, 9, length.out = 3))
round(exp(confint(fit)), 2)[2]
round(s$coefficients[, 5], 3)
round(x)
colSums(is.na(lung))
factor(ifelse(lung$wt.loss > 0, "up", ifelse(lung$sex == 1, "down", NA)))
factor(c("b", "a", "z"), levels = c("b", "c", "a"))
as.data.frame(s$coefficients)
dim(lung)[1]
round(1 - pchisq(AIC(fit) - 1450, 4), 3)
sprintf("%5.1f%% of %d {%-3s}", 100 / n, nrow(lung), word)
transform(lung, r = log(time) - predict(weibull, type = "lp"))$r
"""


def code_of(source, folder=None):
    translation = translate(source, use_r=False, folder=folder)
    assert not translation.problems
    return translation.python


def test_results_and_vectors(r):
    cases = PLAIN.strip().splitlines()
    assert "rc." not in code_of(FITS + PLAIN)
    beyond = ["x[4:7]", "lung$age[227:230]", "sapply(1:2, function(k) coef(one)[2])", "b[2]"]
    beyond += ["coxph(Surv(time, status) ~ 1, lung)$loglik[2]", "factor(lung$sex) == 2"]
    beyond += ['factor(ifelse(lung$sex == 1, "a", "B"))', "round(0.15 + 0 * lung$age, 1)"]
    beyond += ["survreg(Surv(time, status) ~ strata(sex), lung)$scale * b"]
    count, found = mismatches(r, FITS, cases + beyond, tolerance=ITERATIVE)
    assert not found, "\n".join(found)
    assert count == len(cases + beyond)


CELLS = """
library(survival)
d <- lung
before <- d$age
same <- d
i <- 3
d$age[i] <- 1
d$wt.loss[d$ph.ecog != 1] <- NA
d$inst[which(d$meal.cal > 1000)] <- 0.5
d[2, "time"] <- 9
d["time"] <- d$time + 1
d[, "inst"] <- d$inst * 2
kept <- d$sex
for (k in 1:nrow(d)) if (d$status[k] == 2) d$sex[k] <- d$time[k] / 2
part <- d[d$status == 1, ]
for (k in seq_len(nrow(part))) part$time[k] <- k
for (k in c(2, 5)) part$age[k] <- -k
v <- numeric(4)
w <- v
for (k in seq_along(v)) v[k] <- k / 3
seen <- 0
for (value in v) { v[4] <- 100; seen <- seen + value }
"""


def test_elements_are_set_in_place_and_no_other_variable_changes(r):
    assert "rc." not in code_of(CELLS)
    more = "rows <- which(d$age > 75)\nd$age[rows] <- 75\nzero <- 0\nd$age[zero] <- 5\n"
    names = [f"{table}${column}" for table in ("d", "same", "part", "lung") for column in
             ("age", "time", "sex", "inst", "wt.loss")]  # fmt: skip
    count, found = mismatches(r, CELLS + more, [*names, "before", "kept", "v", "w", "seen"])
    assert (count, found) == (25, [])


STORED = """
library(survival)
d <- lung
y <- Surv(d$time, d$status == 2)
d$old <- d$age > 60
first <- coxph(y ~ old, data = d)
inner <- with(d, Surv(time / 7, status))
second <- survreg(inner ~ sex, data = d)
d$time <- 1100 - d$time
third <- coxph(y ~ old, data = d)
z <- Surv(d$time, d$status)
d$status[d$age > 70] <- 1
fourth <- coxph(z ~ d$sex, data = d)
z <- Surv(d$time, d$status)
for (k in 1:2) { fifth <- coxph(z ~ sex, data = d); d$time[k] <- 900 }
short <- Surv(d$time[1:50], d$status[1:50])
sixth <- survfit(short ~ 1, data = d)
"""


def test_a_stored_surv_is_spelled_out_only_while_its_columns_stand(r):
    python = code_of(STORED)
    assert "rc." not in python
    assert 'sb.coxph("Surv(time, status == 2) ~ old", data=d)' in python
    assert "data=d.assign(y_time=y.time, y_status=y.status)" in python
    fits = [f"unname(coef({fit}))" for fit in ("first", "second", "third", "fourth", "fifth")]
    assert mismatches(r, STORED, [*fits, "sixth$surv"], tolerance=ITERATIVE) == (6, [])


def test_a_refit_finds_a_stored_surv_as_it_is_then(r):
    source = """
        library(survival)
        y <- Surv(lung$time, lung$status)
        fit <- coxph(y ~ sex, data = lung)
        y <- Surv(1100 - lung$time, lung$status)
    """
    cases = ["coef(update(fit, . ~ . + age))"]
    assert mismatches(r, source, cases, tolerance=ITERATIVE) == (1, [])


READING = """
d <- read.csv("d.csv")
d$id <- 1:nrow(d)
d$gap <- d$stop - d$start
treated <- d[d$arm == "b", ]
for (i in 1:nrow(d)) d$start[i] <- d$stop[i] + 1
second <- d[, 2]
early <- subset(d, d$stop < 7)[, c("id", "stop")]
top <- d$stop[1:2]
"""


def run_on(tmp_path, monkeypatch, later):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("start,stop,arm,note\n1,5,a,x\n2,9,b,y\n")
    python, scope = code_of(READING, tmp_path), {}
    assert python.count("rc.") == 1
    (tmp_path / "d.csv").write_text(later)
    exec(python, scope)
    return scope


def test_a_file_may_gain_rows_columns_and_gaps(tmp_path, monkeypatch):
    scope = run_on(tmp_path, monkeypatch, "note,arm,stop,start\n1,b,4,NA\n2,a,6,1\n3,b,8,2\n")
    np.testing.assert_array_equal(scope["treated"][["id", "gap"]], [[1, np.nan], [3, 6]])
    assert list(scope["d"]["start"]) == [5, 7, 9]
    assert list(scope["second"]) == ["b", "a", "b"]


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("start,stop,arm\n1,5,a\n2,9,NA\n", "'arm' to have no missing"),
        ("start,stop,arm\n1,5,1\n2,9,2\n", "'arm' to hold text"),
        ("start,stop,arm\n?,5,a\n", "'start' to hold numbers"),
        ("start,stop,arm\n", "'start' to hold numbers"),
        ("start,arm\n1,a\n", "'stop' to be there"),
    ],
)
def test_a_file_that_lacks_what_was_relied_on_is_an_error(tmp_path, monkeypatch, later, message):
    with pytest.raises(InputError, match=message):
        run_on(tmp_path, monkeypatch, later)


def test_a_row_that_is_no_longer_there_is_an_error(tmp_path, monkeypatch):
    with pytest.raises(IndexError):
        run_on(tmp_path, monkeypatch, "start,stop,arm\n1,5,a\n")


def test_nothing_is_learnt_from_a_file_that_the_script_writes(tmp_path):
    (tmp_path / "d.csv").write_text("start,stop,arm\n1,5,a\n")
    source = 'write.csv(data.frame(arm = 1:2), "d.csv")' + READING
    assert "expect" not in code_of(source, tmp_path)


def test_the_summary_gives_the_share_of_lines_with_a_helper(tmp_path):
    script = tmp_path / "a.R"
    script.write_text('x <- 2.5\ncat("x", "is\\n")\ny <- signif(x)\nx + 1\n')
    printed = CliRunner().invoke(migrate, [str(script)]).stdout
    assert "Lines of Python that need an rc. helper: 1 of 4 (25%)." in printed
    assert 'print("x is\\n", end="")' in script.with_suffix(".py").read_text()


UNSEEN = """
d <- read.csv("FILE")
names(d)[names(d) == "grade"] <- "g"
d$late <- NA
d$late[d$time > 4] <- 2
d$one <- ifelse(d$g == 1 | d$flag == 1, "a", "b")
d$f <- factor(d$g, levels = 2:1, labels = c("two", "one"))
d$none <- factor(d$flag, levels = 0:1, labels = c("no", "yes"))
d$n <- as.numeric(d$g)
d$id <- 1:nrow(d)
d$flag[d$time == 3] <- NA
d$g[d$g == "x"] <- NA
d$time[d$time < 3] <- 1.5
kept <- subset(d, g != 1 & !time %in% c(9, 99))
share <- mean(log(d$time) > 1, na.rm = TRUE)
"""


def test_columns_of_a_file_that_was_not_seen_may_have_any_type(r, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("time,grade,flag\n5,1,F\nNA,x,NA\n9,2,T\n2,NA,F\n3,2,F\n")
    source = UNSEEN.replace("FILE", (tmp_path / "d.csv").as_posix())
    assert mismatches(r, source, ["d", "kept", "share"]) == (3, [])


def test_a_file_beside_the_script_stands_for_one_of_another_computer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("arm\nb\na\n")
    python = code_of('d <- read.csv("later/d.csv")\nd$arm <- factor(d$arm)', tmp_path)
    assert 'd["arm"].astype("category")' in python
    (tmp_path / "later").mkdir()
    (tmp_path / "later/d.csv").write_text("arm\nB\na\n")  # R has a first, and pandas B
    with pytest.raises(InputError, match="sorts as R does"):
        exec(python, {})


def test_shown_numbers_are_f_strings():
    source = 'p <- 1/3; cat("p {is}", p, paste0(p, "%"), sprintf("%.2f\\n", p))'
    assert "rc." not in code_of(source)
    assert run(source)[1] == "p {is} 0.3333333 0.333333333333333% 0.33\n"


def test_cat_shows_every_digit_of_a_large_number():
    assert run("cat(12345678, sum(c(123456789, 0.25)))")[1] == "12345678 123456789"


def test_recode_does_not_guess_what_becomes_of_other_whole_numbers():
    with pytest.raises(UnsupportedError, match="stored as doubles"):
        run("library(dplyr); d <- data.frame(k = 1:3); recode(d$k, `1` = 2, `2` = 1)")


@pytest.mark.extra
def test_panels_are_counted_from_par(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    source = """par(mfcol = c(2, 2))
        v <- 1:3
        plot(v, v, main = "a"); plot(1:2, 1:2, main = "b"); plot(1:2, 1:2, main = "c")
        legend("top", c("u", "v"), lty = 1:2)
        png("one.png"); plot(1:2, 1:2); dev.off()"""
    assert "rc." not in code_of(source)
    pyplot.close("all")
    run(source)
    axes = pyplot.gcf().axes
    assert {ax.get_title(): ax.get_subplotspec().num1 for ax in axes} == {"a": 0, "b": 2, "c": 1}
    assert [line.get_linestyle() for line in axes[2].get_legend().get_lines()] == ["-", "--"]
    assert (tmp_path / "one.png").exists()
    pyplot.close("all")


def test_a_refusal_holds_in_every_round_of_a_loop():
    source = "d <- data.frame()\nfor (i in 1:3) d <- rbind(d, c(i, 2))"
    assert "rbind() joins" in translate(source, use_r=False).problems[0].message
