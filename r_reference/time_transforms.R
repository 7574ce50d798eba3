# Cox models with tt() terms. It needs coxph.R.
library(survival)

# The row of the data behind each row of the risk sets, which R names "4", "4.1" and so on.
rows_of_risk_sets <- function(fit) as.numeric(sub("[.].*", "", rownames(fit$x)))

# Orders values by risk set and then by row. R's order within a set changes with the release.
by_risk_set <- function(fit, values) {
  if (is.null(values)) return(NULL)
  places <- order(fit$strata, rows_of_risk_sets(fit))
  unname(if (is.matrix(values)) values[places, , drop = FALSE] else values[places])
}

risk_set_offset <- function(fit, raw = FALSE) {
  if (!has_offset(fit)) return(NULL)
  home <- environment(terms(fit))
  terms <- as.list(attr(terms(fit), "variables"))[1 + attr(terms(fit), "offset")]
  offset <- Reduce(`+`, lapply(terms, eval, eval(fit$call$data, home), home))[rows_of_risk_sets(fit)]
  if (raw) offset else offset - mean(offset)
}

risk_set_shift <- function(fit, raw) {
  if (has_offset(fit)) (raw - has("cox_raw_offset")) * mean(risk_set_offset(fit, raw = TRUE)) else 0
}

# Fits some columns again, with the risk sets as strata.
risk_set_refit <- function(fit, columns, ...) {
  rows <- data.frame(y = fit$y, x = I(fit$x[, columns, drop = FALSE]), set = fit$strata,
                     weight = if (is.null(fit$weights)) 1 else fit$weights,
                     shift = if (has_offset(fit)) risk_set_offset(fit) else 0)
  survival::coxph(y ~ x + offset(shift) + strata(set), rows, weights = weight, ties = fit$method,
                  robust = FALSE, timefix = FALSE, x = TRUE, ...)
}

has_tt <- function(fit) length(attr(terms(fit), "specials")$tt) > 0

# Fits a model with tt(), strata and (start, stop] data without its strata, which instead follow
# each other on one time scale. That is the same model. Gives NULL for any other kind of model.
with_strata_in_turn <- function(call, scope) {
  call <- match.call(survival::coxph, call)
  rows <- eval(call$data, scope)
  terms <- terms(eval(call$formula, scope), specials = c("strata", "tt"), data = rows)
  variables <- as.list(attr(terms, "variables"))[-1]
  specials <- attr(terms, "specials")
  if (!length(specials$strata) || !length(specials$tt)) return(NULL)
  y <- eval(variables[[1]], rows, scope)
  if (ncol(y) < 3) return(NULL)
  timefix <- !isFALSE(eval(call$timefix, scope)) && !isFALSE(eval(call$control, scope)$timefix)
  if (timefix) y <- aeqSurv(y)
  stratum <- interaction(lapply(variables[specials$strata], eval, rows, scope), lex.order = TRUE)
  times <- sort(unique(c(y[, 1:2])))
  moved <- function(k) match(y[, k], times) + (nlevels(stratum) - as.integer(stratum)) * length(times)
  back <- function(t) times[(t - 1) %% length(times) + 1]
  inner <- new.env(parent = scope)
  inner$.y <- Surv(moved(1), moved(2), y[, 3])
  inner$.tt <- lapply(c(eval(call$tt, scope)), function(f) function(x, t, ...) f(x, back(t), ...))
  written <- vapply(variables, deparse1, "")
  kept <- c(setdiff(labels(terms), written[specials$strata]), written[attr(terms, "offset")])
  again <- call
  again[[1]] <- quote(coxph)
  again$formula <- str2lang(paste(".y ~", paste(kept, collapse = " + ")))
  if (length(inner$.tt)) again$tt <- quote(.tt)
  fit <- run(again, inner)
  fit$y[, 1] <- back(fit$y[, 1])
  fit$terms[[2]] <- variables[[1]]
  fit$formula <- eval(call$formula, scope)
  fit
}

.strata_in_turn <- "the strata follow each other on one time scale, which is the same model."

coxph_without_crash <- function(...) {
  remark(paste("This release may crash on tt() with strata and (start, stop] data. So here", .strata_in_turn))
  call <- sys.call()
  call[[1]] <- quote(coxph)
  with_strata_in_turn(call, parent.frame())
}

with_right_risk_sets <- function(fit, call, scope) {
  right <- with_strata_in_turn(call, scope)
  if (is.null(right) || all(abs(right$loglik - fit$loglik) < 1e-10)) fit else right
}

mend("coxph", paste("With tt(), strata and (start, stop] data, R's risk sets are wrong. Here", .strata_in_turn),
     with_right_risk_sets)

# For a script's own fit. In a validation, by_risk_set() puts both sides in one order.
mend("coxph", "Within a risk set of (start, stop] data, R's rows are in no fixed order. Here the latest end is first.",
  function(fit, call, scope) {
    if (!has_tt(fit) || !is.null(fit[["x"]])) return(fit)
    rows <- eval(fit$call$data, scope)
    y <- eval(formula(fit)[[2]], rows, scope)
    if (fit$timefix) y <- aeqSurv(y)
    row <- match(sub("[.][0-9]+$", "", names(fit$residuals)), row.names(rows))
    set <- cumsum(c(TRUE, diff(fit$y[, 1]) != 0 | diff(fit$y[, 2]) < 0))
    places <- order(set, -y[row, ncol(y) - 1], y[row, ncol(y)], row)
    if (!is.unsorted(places)) return(fit)
    for (name in intersect(c("residuals", "linear.predictors", "weights", "offset", "y"), names(fit))) {
      fit[[name]] <- fit[[name]][places]
    }
    fit
  }
)

mend(c("coxph", "coxph_without_crash"),
  "R's robust score test leaves out the offset. Its own score residuals at init have it.",
  function(fit, call, scope) {
    if (!has_tt(fit) || is.null(fit$rscore) || !has_offset(fit)) return(fit)
    used <- which(!is.na(coef(fit)))
    scores <- as.matrix(residuals(risk_set_refit(fit, used, init = cox_init(fit)[used], iter.max = 0),
                                  "score", weighted = TRUE))
    group <- eval(c(fit$call$cluster, fit$call$id, quote(NULL))[[1]], eval(fit$call$data, scope), scope)
    if (!is.null(group)) scores <- rowsum(scores, group[rows_of_risk_sets(fit)])
    fit$rscore <- drop(colSums(scores) %*% solve(crossprod(scores), colSums(scores)))
    fit
  }
)

anova_with_tt <- function(..., test = "Chisq") {
  remark("R's anova() cannot take tt() terms, so the tests come from the likelihoods of R's fits.",
         package = "")
  fits <- list(...)
  fit <- fits[[1]]
  final <- function(fit) tail(fit$loglik, 1)
  if (length(fits) > 1) {
    loglik <- vapply(fits, final, 0)
    df <- vapply(fits, function(fit) sum(!is.na(coef(fit))), 0)
  } else {
    ends <- vapply(fit$assign, max, 0)
    smaller <- lapply(head(ends, -1), function(end) risk_set_refit(fit, seq_len(end)))
    loglik <- c(risk_set_refit(fit, 1, iter.max = 0)$loglik[1], vapply(smaller, final, 0), final(fit))
    df <- c(0, cumsum(!is.na(coef(fit)))[ends])
  }
  gain <- c(NA, 2 * diff(loglik) * ifelse(diff(df) < 0, -1, 1))
  table <- data.frame(loglik, Chisq = abs(gain), Df = c(NA, abs(diff(df))),
                      row.names = if (length(fits) > 1) seq_along(fits) else c("NULL", names(fit$assign)))
  if (!is.null(test)) {
    tested <- table$Df > 0 & gain > -1e-9 * (1 + abs(loglik))
    table[["Pr(>|Chi|)"]] <- ifelse(tested, pchisq(table$Chisq, table$Df, lower.tail = FALSE), NA)
  }
  models <- vapply(fits, function(fit) deparse1(formula(fit)[-2]), "")
  heading <- c(paste("Cox model: response is", deparse1(terms(fit)[[2]])),
               if (length(fits) > 1) paste0("Model ", seq_along(fits), ": ", models))
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
