"""Random R expressions over vectors with awkward lengths, names and missing values."""

import re

PRELUDE = """
a <- c(3, -1.5, 0, 7, 2.25, 4)
b <- c(2, NA, 5, 0.5, -3, NA)
short <- c(10, 0.1)
k <- 2
zero <- 0
named <- c(u = 1, v = 4, w = NA)
flags <- c(TRUE, NA, FALSE, TRUE, FALSE, TRUE)
words <- c("b", "A", NA, "a", "10", "b")
f <- factor(c("lo", "hi", "lo", NA, "mid", "hi"), levels = c("lo", "mid", "hi"))
d <- data.frame(x = c(5, 1, NA, 2, 8, 1), y = 6:1, g = c("p", "q", "p", "r", "q", "p"))
e <- d[c(3, 1, 2, 6, 5, 4), ]
m <- matrix(c(1, 5, NA, 2, 0, -4), nrow = 2)
put <- function(x, i, value) { x[i] <- value; x }
"""
LEAVES = {
    "N": """
        a; a; b; short; k; zero; named; d$x; d$y; e$x; e$y; 1; 2; -1; 0; 0.5; 3; NA_real_;
        1:4; 3:1; m[, 2]; m[1, ]; c(1, 2, 3)
    """,
    "L": "flags;TRUE;FALSE;NA;c(TRUE, FALSE);(a > 2);(d$y <= 3)",
    "S": 'words;d$g;e$g;"a";c("q", "b")',
    "I": "1;2;-1;0;8;c(2, 2, 9);-(1:2);2:3;c(1, NA);k;-k;-10;2.9",
}
RULES = {
    "N": """
        N + N; N - N; N * N; N / N; N + N; N * N; (N) ^ 2; -N ^ k; 2 ^ -(N); (N) %% 3;
        (N) %/% 2; N %% k; -N; (N); (L) + (L); (L) * N; -(L); (N)[I]; (N)[L]; a[I];
        named[c("w", "z")]; named[I]; named["v"];
        c(N, N); c(N, L); c(z = N); ifelse(L, N, N); rep(N, 2);
        rep(N, each = 2, length.out = 5); rev(N); sort(N); sort(N, decreasing = TRUE);
        order(N); unique(N); cumsum(N); cummax(N); diff(N); abs(N); sqrt(N); exp(-abs(N));
        log(N); floor(N); round(N, 1); round(N); signif(N, 2); sum(N); sum(N, na.rm = TRUE);
        sum(L); sum(L, na.rm = TRUE); mean(N); mean(L); mean(N, na.rm = TRUE); median(N);
        median(N, na.rm = TRUE); sd(N); var(N, na.rm = TRUE); max(N);
        min(N, N, na.rm = TRUE); range(N); length(N); which(L); which.max(N); pmin(N, N);
        pmax(N, 1); head(N, 2); tail(N, -1); as.numeric(L); as.integer(N); as.numeric(f[I]);
        seq_along(N); quantile(N, c(0.1, 0.5), na.rm = TRUE); put(N, I, 9); put(N, L, 0);
        put(a, 1:2, N); d[L, "x"]; nrow(subset(d, L)); subset(e, x > 1 | y != 2)$y;
        with(d, x * N); as.numeric(cut(N, c(-9, 0, 2, 9))); as.vector(table(S)); pnorm(N);
        c(m * N); seq(1, 3, by = 0.7) * N; sapply(a, function(v) v * k)
    """,
    "L": """
        N > N; N <= N; N == N; N != N; (L) & (L); (L) | (L); !L; !(L) & L; is.na(N);
        is.na(S); S == S; S < S; (N) %in% (N); (S) %in% (S); f == "hi"; f != S; any(L);
        all(L); any(L, na.rm = TRUE); (L)[I]; c(L, L); ifelse(L, L, L); as.logical(N);
        is.finite(N); rev(L)
    """,
    "S": """
        paste(S, N); paste0(S, L); paste(S, collapse = "+"); ifelse(L, S, S); (S)[I];
        c(S, k); sort(S); unique(S); as.character(f[I]); as.character(round(N, 2));
        levels(factor(S)); sprintf("%6.2f|%s", N, S);
        as.character(cut(N, c(-Inf, 0, 2.5, Inf))); put(S, I, "new"); rev(S)
    """,
}


def expression(rng, kind, depth):
    """Draw an expression of numbers (N), logical values (L) or strings (S), or a subscript (I)."""
    table = RULES if depth and kind in RULES and rng.random() < 0.85 else LEAVES
    template = str(rng.choice(table[kind].split(";"))).strip()
    if table is LEAVES:
        return template
    pieces = re.split(r"\b([NLSI])\b", template)
    pieces[1::2] = [expression(rng, part, depth - 1) for part in pieces[1::2]]
    return "".join(pieces)
