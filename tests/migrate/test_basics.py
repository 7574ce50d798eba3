"""Base R's common functions and its language give R's values."""

import pytest

from survbridge.declarations.tolerances import ITERATIVE
from survbridge.migrate.translation import translate
from survbridge.rcompat import values
from tests.migrate.scripts import mismatches, run

DATA = """
d <- data.frame(
  id = c(3, 1, 3, 20, NA, 1, 3, 4), x = c(5, 1, NA, 2, 8, 1, 7, NA), y = c(8:2, 9),
  g = c("b", "c", "b", NA, "a", "c", "a", "z"),
  f = factor(c("lo", "hi", "lo", NA, "hi", "hi", "lo", "lo"), levels = c("lo", "none", "hi")))
e <- data.frame(id = c(1, 3, 9, 3, NA, 0), x = 11:16, g = c("c", "b", "q", "a", NA, "b"),
  f = factor(c("hi", "new", "lo", "lo", NA, "a")))
many <- data.frame(k = (1:130 * 37) %% 11, a = 1:130)
more <- data.frame(k = (1:40 * 5) %% 13 + 2, b = 1:40)
w <- c(u = " Día  a.b ", v = NA, w = "", z = "ba na.na\\\\s")
v <- c(a = 3, b = NA, c = 3, d = -1, e = NA)
p <- c(0.04321, 1e-20, NA, 0.00012, 3.2e-7, 0.5)
days <- as.Date(c("31JAN2019", NA, "29Feb2020"), "%d%b%Y")
counts <- with(d, table(g, level = f))
"""
TABLES = """
merge(d, e)
merge(d, e, by = "id")
merge(d, e, by = "id", all = TRUE)
merge(d, e, by = "f", all = TRUE)
merge(d, e, by = "g", all.x = TRUE, suffixes = c("", ".e"))
merge(d, e, by = c("id", "g"), all = TRUE)
merge(d, e, by.x = "y", by.y = "id", all.y = TRUE)
merge(d, e, by.x = "f", by.y = "g", all = TRUE)
merge(d, e, by.x = "g", by.y = "f", all = TRUE)
merge(d[0, ], e, by = "id")
merge(many, more)
merge(d, data.frame(id = c("3", "20", "1"), z = 1:3))
merge(transform(many, j = a %% 12), transform(more, j = b %% 12), all.y = TRUE)
as.data.frame(addmargins(t(counts)))
as.data.frame(round(prop.table(margin.table(counts, 2)), 1))
merge(more, many, all = TRUE)
merge(many, more[!duplicated(more$k), ], all.x = TRUE)
aggregate(x ~ g, d, mean)
aggregate(cbind(x, y) ~ f + id, data = d, FUN = sum)
aggregate(y ~ g + f, data = d, function(v) sum(v > 3))
aggregate(. ~ k, many, median)
aggregate(d$x, list(d$f, big = d$y > 4), mean, na.rm = TRUE)
aggregate(d[c("x", "y")], by = d["g"], FUN = length)
expand.grid(a = c("z", "b"), 1:3, f = d$f[3:4])
expand.grid(a = c("z", "b"), k = 5, stringsAsFactors = FALSE)
within(d, { z <- x * 2; y <- z + y; k <- mean(y); s <- sum(k); rm(k, g) })
within(d, { a <- NA; a[y > 4] <- "big"; a[y <= 4] <- "small"; b <- 0; b[y > 4] <- 1 })
within(d[d$y > 2, ], { levels(f) <- c("a", "b", "a"); x[is.na(x)] <- 0 })
as.data.frame(counts)
as.data.frame(table(d$id, useNA = "ifany"), responseName = "n")
as.data.frame(prop.table(table(d$f)))
data.frame(table(d$g, d$f))
do.call(rbind, lapply(1:2, function(k) data.frame(k, z = k / 2)))$z
do.call(data.frame, list(a = 1:2, b = "x"))
cbind.data.frame(`a b` = 1:2, e[1:2, ])
duplicated(d[c("id", "f")])
as.data.frame(xtabs(~ f + g, d))
as.data.frame(table(d$f, d$g, dnn = c("a", "b")))
d[sapply(d, is.factor)]
as.data.frame(d$y * 2)
"""
VECTORS = r"""
match(d$id, e$id)
match(d$f, c("hi", NA), nomatch = 0)
match(c(1, 20), c("20", "1"))
duplicated(d$g, fromLast = TRUE)
duplicated(v)
rank(v)
rank(d$g, ties.method = "min", na.last = "keep")
scale(v)
scale(cbind(a = d$x, b = d$y), center = FALSE)
outer(v, 1:2)
outer(1:2, c(x = 1, y = 5), function(a, b) a / b)
outer(c("a", "b"), 1:2, paste, sep = "-")
replace(v, is.na(v), 0)
setdiff(d$g, c("a", NA))
union(d$id, e$id)
intersect(d$g, e$g)
weighted.mean(c(1, NA, 3), c(1, 0, 2))
xor(v > 0, TRUE)
addmargins(counts)
addmargins(table(d$f))
margin.table(counts, 2)
rep_len(v, 7)
crossprod(cbind(a = d$y, b = 1))
cor(d$x, d$id, use = "complete.obs", method = "spearman")
c(cor(d$y, d$y %% 3, method = "kendall"), cor(d$x, d$y, method = "spearman"))
diag(2) + diag(c(3, 4))
mapply(function(a, b) a + b, v, 1:5)
mapply(function(a, b) nchar(a) * 1:2 + b, c("p", "qq"), 3)
Map(rep, c("p", "q"), 2:3)
vapply(1:2, function(k) v[k], numeric(1))
vapply(d[1:3], mean, 0, na.rm = TRUE)
sapply(c("p", "q"), toupper, USE.NAMES = FALSE)
sapply(c("p", "q"), nchar, simplify = FALSE)
replicate(2, v[1:3] * 2)
do.call("paste", list(1:2, "a", sep = ""))
sapply(c("a", "b", "c", "q"), function(k) switch(k, a = , b = "low", c = "high", "none"))
switch(3, "a", "b")
grepl("a.b|^$", w)
grepl("[\\s]", w)
grepl("[\\s]", w, perl = TRUE)
grep("B", w, ignore.case = TRUE, value = TRUE)
grep("h", d$f)
sub("a|a\\.|na", "<>", w)
gsub("([[:alpha:]]+) +", "\\1_", w)
gsub("[[:punct:][:space:]]", "", w)
gsub(".", "-", w, fixed = TRUE)
gsub("^\\s*", ">", w)
gsub("\\b(na|a)\\b", "*\\1", w)
gsub("0", "", d$id * 1e4)
strsplit(w, " ")
strsplit("a.b", "")[[1]]
substr(w, 2, c(4, 1))
substring("abcd", 1:3, 3:5)
toupper(w)
tolower(d$f)
trimws(w)
trimws(w, "left")
nchar(w)
all.equal(d$f, d$f)
all.equal(d$g, toupper(d$g))
nchar(c(NA, TRUE))
nchar(d$id)
startsWith(w, "ba")
endsWith(w, " ")
paste0(strrep("=", 3), LETTERS[2], toString(1:2))
formatC(p, format = "e", digits = 2)
formatC(c(a = 1.25, b = 10), format = "f", digits = 1, width = 6, flag = "0")
formatC(c(1, NA, 20), format = "d", width = 3)
format.pval(p)
format.pval(p, digits = 2, eps = 0.001)
format.pval(p[2], digits = 3)
format.pval(p[1:2], digits = 6, eps = 1e-4)
format(c(1234567.1, 20), big.mark = ",", nsmall = 2)
format(p[5], scientific = FALSE)
format(p[c(1, 6)], scientific = TRUE, digits = 2)
format(days, "%b %y")
as.numeric(difftime(days, as.Date("1/2/69", "%m/%d/%y"), units = "weeks"))
as.Date(c(NA, "1973/03/10")) + 1:2
as.Date(c("1/2/93*", NA, "11/12/1998", "5/6/01"), "%d/%m/%y")
as.Date(c("2020-01-05 10:30:00", "2020-1-6T00"))
as.Date("2020-01-05 10:30", "%Y-%m-%d %H:%M")
as.Date(c(1, NA, 40000), origin = "1899-12-30")
"""
FUNCTIONS = """
library(survival)
total <- function(x, ..., times = 1) sum(x, ...) * times
safely <- function(k) tryCatch({ if (k > 1) stop("too big"); k }, error = function(e) return(NA))
why <- tryCatch(stop("no"), error = function(e) conditionMessage(e))
size <- function(unit) { k <- switch(unit, day = 1, week = { j <- 6; j + 1 }, stop("unit")); k }
used <- c(total(c(1, NA), na.rm = TRUE), total(1, 2, 3, times = 2), total(4))
d <- data.frame(time = c(1 / 3, 2:9), status = c(1, 0, 1, NA, 1, 1, 0, 1, 1),
                x = c(5, 1, 4, 2, 8, 1, 7, 3, 2), z = c(0, 1, 1, 0, 0, 1, 0, 1, 0))
y <- Surv(d$time, d$status)
forms <- sapply(c("x", "z"), function(name) as.formula(paste("y ~", name)))
slopes <- sapply(forms, function(form) coef(coxph(form, data = d)))
"""
COLUMN = """
library(survival)
d <- data.frame(time = c(1 / 3, 2:9), status = c(1, 0, 1, NA, 1, 1, 0, 1, 1),
                x = c(5, 1, 4, 2, 8, 1, 7, 3, 2), z = c(0, 1, 1, 0, 0, 1, 0, 1, 0))
vague <- Surv(d$time, unname(list(d))[[1]]$status)
both <- coef(coxph(reformulate(c("x", "z"), response = "Surv(time, status)"), d))
d$s <- with(d, Surv(time, status == 1))
d$late <- Surv(d$time / 2, d$time, d$status)
d$time <- 0
"""


def assert_same(r, prelude, cases, **options):
    cases = cases.strip().split("\n")
    count, found = mismatches(r, prelude, cases, **options)
    assert not found, "\n".join(found)
    assert count == len(cases)


def test_tables(r):
    assert_same(r, DATA, TABLES, names=False)


def test_vectors_and_strings(r):
    assert_same(r, DATA, VECTORS)


def test_types_are_asked_of_the_columns():
    code = 'sapply(data.frame(a = 1:2, b = "x", c = NA, f = factor(1)), is.numeric)'
    assert run(f"found <- {code}")[0]["found"].tolist() == [True, False, False, False]


def test_the_package_of_strata_is_dropped_where_r_does_so():
    code = "survival::coxph(Surv(time, status) ~ age + survival::strata(sex), survival::lung)"
    assert '~ age + strata(sex)"' in translate(code, use_r=False).python


def test_dots_errors_and_built_formulas(r):
    cases = 'used\nc(safely(1), safely(2))\nwhy\nsize("week")\nslopes\nnames(forms)'
    assert_same(r, FUNCTIONS, cases, tolerance=ITERATIVE)


def test_a_surv_column_follows_its_rows(r):
    cases = """both\ncoxph(vague ~ x, d)$linear.predictor\nd[order(d$x), ]
    coef(coxph(s ~ x, na.omit(d[-2, ])))\ncoef(coxph(late ~ x, d))
    with(d, survfit(s ~ 1))$time\ndata.frame(summary(survfit(d$s ~ 1))[c("time", "n.risk")])"""
    assert_same(r, COLUMN, cases, tolerance=ITERATIVE, names=False)


def test_options_change_the_text_of_numbers(monkeypatch):
    for name, value in values.OPTIONS.items():
        monkeypatch.setitem(values.OPTIONS, name, value)
    code = (
        'options(scipen = 999, digits = 3); cat(pi, paste(1e-5, 1e5), ""); writeLines(c("a", "b"))'
    )
    assert run(code)[1] == "3.14 0.00001 100000 a\nb\n"


def test_a_handler_does_not_hide_what_python_lacks():
    with pytest.raises(NotImplementedError):
        exec(translate("tryCatch(lm(1), error = function(e) 0)", use_r=False).python, {})


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ('gsub("b*", "x", w)', "may mean something else"),
        ('gsub("(a)", "\\\\U\\\\1", w, perl = TRUE)', "replacement"),
        ("f <- function(a, b) a; f(1)", "without its argument 'b'"),
        ("survfit(Surv(y, x > 2) ~ 1, d, influence = TRUE)", "influence"),
        ("survfit(coxph(Surv(y, x > 2) ~ frailty(id), d))", "sparse = FALSE"),
        ("difftime(days, days)", "needs units"),
        ('merge(d, e, by = "id", sort = FALSE)', "sort = TRUE"),
        ("aggregate(x ~ g, d, range)", "one value in each group"),
        ("within(d, { a <- rnorm(8); b <- a })", "random"),
        ("tryCatch(log(-1), warning = function(w) 0)", "warnings"),
        ("tryCatch(1, error = function(e) { v <- 0 })", "cannot set variables"),
        ("d$s <- Surv(d$y, d$x > 2); coxph(Surv(y, x > 2) ~ ., d)", "only as the response"),
        ('options(contrasts = c("contr.sum", "contr.poly"))', "default"),
    ],
)
def test_refusals(code, reason):
    assert reason in translate(DATA + code, use_r=False).problems[0].message
