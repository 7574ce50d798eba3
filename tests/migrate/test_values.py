"""Expressions and their translations give the same values, names and shapes."""

import numpy as np
import pytest

from tests.migrate.expressions import PRELUDE, expression
from tests.migrate.scripts import mismatches


@pytest.mark.parametrize("seed", range(4))
def test_random_vector_expressions(r, seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(list("NNNLS"), 200)
    drawn = [expression(rng, str(kind), int(rng.integers(1, 4))) for kind in kinds]
    count, found = mismatches(r, PRELUDE, drawn)
    assert count > 180
    assert not found, "\n".join(found)


def assert_same(r, cases, prelude=""):
    listed = [line.strip() for line in cases.strip().splitlines()]
    count, found = mismatches(r, PRELUDE + prelude, listed)
    assert not found, "\n".join(found)
    assert count == len(listed)


def test_precedence_and_arithmetic(r):
    assert_same(
        r,
        """
        -2^2
        2^3^2
        -1:3
        1:3^2
        1:k + 1
        !flags == TRUE
        a - (b - 1)
        a / (k * a)
        -7 %% 3
        7 %/% -2
        1 / zero
        (-8)^(1 / 3)
        2^-k
        10^20 + 1
        TRUE + TRUE
        (a > 0) + (a > 1)
        exp(a > 0)
        1:6 * 1:4
        d$x + e$x
        named + rev(named)
        m + c(10, 20)
        m %*% t(m)
        a %*% a
        if (k > 1) "big" else "small"
        k > 1 && zero > 1 || k == 2
        log(8, 2) + log(a, base = 3)
        factorial(4) + gamma(2.5)
        round(c(0.15, 0.25, 0.35, 2.5, 1234.5), 1)
        round(1250, -2)
        signif(c(123456, 0.00012345), 3)
        isTRUE(all.equal(a, a + 1e-10))
        all.equal(a, a * 1.5)
        isTRUE(NA)
        IQR(a)
        cor(a, d$y)
        prod(short)
        max(words, na.rm = TRUE)
        """,
    )


def test_building_vectors(r):
    assert_same(
        r,
        """
        c(a = 1, 2, b = c(3, 4), named)
        c(x = 1, x = 2)
        c(1, "a", TRUE)
        c(NULL, 1)
        c(f, factor("new"))
        seq(5)
        seq(2, 11, length = 4)
        seq(10, 1, by = -3)
        seq(0, 1, 0.1)
        seq(2, by = 2, length.out = 3)
        seq_len(zero)
        1:zero
        rep(1:2, c(3, 1))
        rep(c("a", "b"), each = 2, times = 2)
        numeric(3)
        character(2)
        factor(c(10, 2, 10))
        factor(words, levels = c("a", "b"), labels = c("one", "two"))
        relevel(f, ref = "hi")
        as.numeric(factor(c(10, 2, 10)))
        as.numeric(as.character(factor(c(10, 2, 10))))
        as.factor(f[1:2])
        droplevels(f[1:2])
        nlevels(f)
        cut(a, 3)
        cut(a, c(-2, 0, 7), labels = c("n", "p"), right = FALSE, include.lowest = TRUE)
        ifelse(b > 1, f, 0)
        table(f, useNA = "ifany")
        table(d$g, d$y > 3)
        prop.table(table(d$g))
        prop.table(table(d$g, d$y > 3), 1)
        summary(b)
        summary(f)
        quantile(a, c(0.025, 1 / 3))
        unlist(list(p = 1, q = 2:3))
        setNames(1:2, c("p", NA))
        names(named[c(1, 5)])
        as.numeric(as.Date("2020-03-01") - as.Date("01/02/2020", "%d/%m/%Y"))
        """,
    )


def test_text(r):
    assert_same(
        r,
        r"""
        paste(1e5, 1e-4, 0.1 + 0.2, 1 / 3, 123456789012, TRUE, NA)
        paste0("x", 1:3, collapse = ", ")
        paste("a", NULL, "b")
        paste("a", character(0))
        paste(f)
        sprintf("%5.1f%% of %d: %s", 12.345, 3, c("u", "v"))
        sprintf("%-8s|%+.2e|%05d|%g", "left", 12345.678, 42, 1e-5)
        sprintf("%d %5.1f %s", NA, NA, NA)
        sprintf("%s %1.f", 1 / 3, 101.2)
        format(c(1, 10.5, 100))
        format(pi, digits = 3, nsmall = 4)
        format(0.00001234)
        "it's \"quoted\" \\ {x} %s \n\t\u00e9"
        """,
    )


def test_subscripts(r):
    assert_same(
        r,
        """
        a[2:4]
        a[c(6, 1)]
        a[7]
        a[-c(1, 9)]
        a[a > 2]
        b[b > 2]
        a[c(TRUE, FALSE)]
        a[f]
        named["v"]
        named[["v"]]
        d$x[2]
        e$x[1]
        e[1, "y"]
        e[[2]]
        e[2:3, ]
        d[d$x > 1, ]
        d[which(d$x > 1), c("g", "y")]
        d[d$y > 2, -1]
        d[, "x", drop = FALSE]
        d["y"]
        d[-1, 2]
        d[order(d$g, -d$y), ]
        d[is.na(d)]
        m[2, 3]
        m[, -1]
        m[3]
        m[m > 0]
        labelled[, "q"]
        labelled["s", ]
        labelled[1, 2]
        labelled[, 1, drop = FALSE]
        labelled[3]
        parts$alpha
        parts$be
        parts[["beta"]][2]
        parts[2]
        is.null(parts$gamma)
        head(d, 2)
        tail(a, 2)
        names(d)[2]
        colnames(labelled)
        dim(d)
        ncol(m)
        length(d)
        """,
        """
        labelled <- matrix(1:4, 2, dimnames = list(c("r", "s"), c("p", "q")))
        parts <- list(alpha = "a", beta = c(4, 5))
        """,
    )


def test_tables(r):
    assert_same(
        r,
        """
        data.frame(a, 1, `my name` = "z", a)
        data.frame(d, z = 1:2)
        data.frame(m)
        data.frame(d$g, stringsAsFactors = TRUE)
        data.frame(p = e$y, q = d$y)
        as.data.frame(m)
        matrix(1:6, ncol = 2, byrow = TRUE)
        matrix(0, 2, 2)
        cbind(a, b, 1)
        rbind(m, 7)
        rbind(matrix(nrow = 0, ncol = 3), 1:3)
        dim(cbind(0, matrix(1, nrow = 2, ncol = 0)))
        rbind(p = named, q = 2)
        cbind(d, a, z = 0)
        rbind(d, e)
        do.call(rbind, lapply(split(d$y, d$g), range))
        do.call("rbind", list(d, e))
        t(named)
        diag(m)
        as.matrix(d[1:2])
        subset(d, x != 1)
        subset(d, x > k & g == "p", select = -g)
        subset(d, select = x:y)
        subset(b, b > 0)
        subset(e[-1, ], y < 6 & !(x > 2))$g
        transform(d, x = x * 2, z = x + y)
        transform(e, z = d$y)
        with(d, mean(y[g == "p"]))
        with(e[1:2, ], x + y)
        na.omit(d)
        d[complete.cases(d), ]
        unique(d[c("x", "g")])
        d[1:2] * 2
        log(d[1:2])
        round(d[1:2] / 3, 1)
        colMeans(d[1:2], na.rm = TRUE)
        rowSums(m)
        apply(m, 2, function(v) v * 2)
        tapply(d$y, d$g, sum)
        sapply(split(d$y, d$g), mean)
        sapply(d[1:2], max, na.rm = TRUE)
        lapply(1:2, function(i) a[i] + 1)
        sapply(c("p", "q"), function(s) sum(d$g == s))
        read.table(text = "t s\\n1 'a b' # one\\nNA c", header = TRUE)
        read.csv(text = "1st,a b,a b,ok,word\\n1,,x,T,true\\n2.5,3,,FALSE,false")
        read.csv2(text = "x;y\\n1,5;-", na.strings = "-")
        scan(text = "1 2\\n NA 4e1", quiet = TRUE)
        """,
    )


def test_distributions(r):
    assert_same(
        r,
        """
        pnorm(named, lower.tail = FALSE)
        qnorm(0.975, 10, sd = 2)
        dweibull(1:3, 2, scale = 3)
        pexp(1:4, c(1, 2), log.p = TRUE)
        qgamma(0.3, 2, 4)
        dgamma(1, 2, scale = 4, log = TRUE)
        plnorm(2, 1, 0.5)
        punif(3, 1, 5)
        qchisq(0.05, 2, lower = FALSE)
        pt(-2, 5) + pf(3, 2, 7) + pbeta(0.2, 2, 3) + plogis(1) + pcauchy(1, 2, 3)
        dpois(0:2, 1.5) + pbinom(0:2, 5, 0.3)
        """,
    )


def test_pipes_and_dplyr(r):
    r.require("dplyr")
    assert_same(
        r,
        """
        a |> sort() |> head(2)
        a %>% sum
        2 %>% rep(a, times = .)
        d %>% filter(x > 1, g != "q")
        d %>% filter(!(x > 1) | is.na(x))
        d %>% filter(g %in% c("p", "r")) %>% filter(y > mean(y))
        e %>% mutate(z = x + y, z = z * 2, y = NULL, one = 1)
        e %>% filter(y > 1) %>% mutate(z = if_else(x > 1, "high", NA_character_))
        d %>% mutate(z = case_when(x > 4 ~ "a", y > 3 ~ "b", TRUE ~ "c"))
        d %>% mutate(z = case_when(x > 4 ~ 1, between(y, 2, 4) ~ 2))
        d %>% select(g, size = x)
        d %>% select(-y)
        d %>% rename(group = g) %>% pull(group)
        d %>% arrange(desc(x), y)
        e %>% arrange(g, desc(y - x))
        """,
        "library(dplyr)",
    )


STATEMENTS = {
    "copies": "u <- a; u[1] <- 0; w <- d; w$y <- 0; w$y[2] <- 1; v <- list(d); d$x <- 1"
    "; out <- list(a, u, d, w, v)",
    "arguments are copies": "g <- function(t) { t$y <- 0; t }; w <- g(d); out <- list(w, d)",
    "growth": 'u <- c(); u[3] <- 1; v <- named; v["z"] <- 2; v[["u"]] <- 0; out <- list(u, v)',
    "coercion": 'u <- a; u[2] <- "x"; v <- flags; v[1] <- 5; w <- f; w[1] <- "no"'
    "; out <- list(u, v, w)",
    "masks": "u <- b; u[u > 1] <- 0; u[is.na(u)] <- c(7, 8); u[-1] <- u[-1] * 2; out <- u",
    "frames": 'w <- e; w[2, "x"] <- 9; w[w$y > 4, "g"] <- "z"; w$x[w$x == 1] <- NA; w[["n"]] <- 1:2'
    '; w$y <- NULL; names(w)[1] <- "first"; w[, "k"] <- d$y; out <- w',
    "frame masks": "w <- d[1:2]; w[w == 1] <- NA; v <- d; v[is.na(v)] <- 0; out <- list(w, v)",
    "levels": 'w <- f; levels(w) <- c("x", "x", "y"); levels(w)[2] <- "z"; out <- w',
    "matrices": 'w <- matrix(NA, 2, 2); colnames(w) <- c("p", "q"); w[1, ] <- 1:2'
    '; w[, "q"] <- 5; out <- w',
    "lists": 'w <- list(); for (s in c("p", "q")) w[[s]] <- u <- 1; w$r$deep <- 2; w$p <- NULL'
    '; v <- vector("list", 2); v[[1]] <- a; v[[2]] <- 3; out <- list(w, v)',
    "loops": "s <- 0; for (i in 1:zero) s <- s + 10^i; for (i in seq_len(zero)) s <- -1"
    "; for (v in b) { if (is.na(v)) next; if (v < 0) break; s <- s + v }"
    "; while (s < 100) s <- s * 2; repeat { s <- s - 1; if (s < 100) break }; out <- s",
    "a type that changes in a loop": "u <- 1; for (i in 1:3) { w <- u * c(1, 10); u <- c(u, i, i) }"
    "; out <- w",
    "a type that changes in a branch": "u <- 1:6; if (k > 1) u <- 1:2; out <- u + a",
    "rows bound in a loop": "w <- NULL; v <- data.frame(); for (i in 1:2) { w <- rbind(w, c(i, 0))"
    '; v <- rbind(v, data.frame(i = i, s = "x")) }; out <- list(w, v)',
    "functions": "g <- function(value, by = 2, scale = by * 3) { if (by > 2) return(0)"
    "; value * scale }; out <- list(g(a), g(sc = 1:2, a), g(1, 3), g(b = 1, v = TRUE))",
    "a changed global": "g <- function(v) v + u; u <- 1; p <- g(a); u <- 1:2; out <- c(p, g(a))",
    "a value in several steps": "u <- if (k > 1) { w <- 2; w * a } else 0; v <- if (k > 5) { 1; 2 }"
    "; out <- list(u, v)",
    "recursion": "g <- function(n) if (n <= 1) 1 else n * g(n - 1); out <- g(5)",
    "closures": "g <- function(n) { h <- function(v) v + n; h(1:4) }; out <- g(1:2)",
    "keywords": "lambda <- 1; a.b <- 2; a_b <- 3; np <- 4; `my var` <- 5; None <- 6; len <- 7"
    "; c <- 8; 9 -> def; out <- c(lambda, a.b, a_b, np, `my var`, None, len, c, def, length(a))",
    "attach": "w <- d; attach(w); w$y <- 0; x <- 3; out <- list(x, y); detach(w)",
    "try": 'g <- function() stop("no"); w <- try(g(), silent = TRUE)'
    '; out <- c(inherits(w, "try-error"), inherits(try(1), "try-error"))',
}


@pytest.mark.parametrize("name", STATEMENTS)
def test_statements(r, name):
    assert_same(r, "out", STATEMENTS[name])


def test_a_computed_matrix_forgets_the_columns_of_its_source(r):
    assert_same(
        r,
        """
        ok[, 1] + ok[, 2]
        sum(log(full - 1.5)[, 1] < 0)
        mean(sqrt(full - 2)[, 1], na.rm = TRUE)
        """,
        "full <- matrix(c(1, 2, 3, 4), 2); ok <- is.finite(full)",
    )


def test_a_parameter_of_zero_gives_a_point_mass(r):
    assert_same(
        r,
        """
        qchisq(0.025, 2 * 0)
        qchisq(0.025, 2 * c(0, 3, NA))
        qbeta(at, 0, 11)
        qbeta(at, 11, zero)
        qgamma(at, 0, lower.tail = FALSE)
        qnorm(at, 1, 0)
        qlnorm(at, 1, 0)
        pchisq(at, 0)
        pgamma(at, 0, lower.tail = FALSE, log.p = TRUE)
        pbeta(0.5, 2, 0)
        pbeta(0.5, 0, 2)
        pnorm(at, sd = 0)
        plnorm(at, 0, 0)
        dnorm(at, 1, sd = 0)
        dlnorm(at, 0, 0, log = TRUE)
        dchisq(at, 0)
        dbeta(at, 2, 0)
        """,
        "at <- c(-1, 0, 0.025, 1, 2, NA)",
    )
