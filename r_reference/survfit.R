# Survival curves and what is read from them. See common.R for how to run this.
library(survival)

# `times` are those of the summary, and `probs` those of the quantiles. `strata` and `columns` pick
# curves. `newdata` is there for a call that names it, on a Cox model.
reference_survfit <- function(call, data, times = NULL, probs = c(0.1, 0.25, 0.5, 0.75, 0.9),
                              strata = NULL, columns = NULL, newdata = NULL) {
  fit <- pick_curves(run(call, data), strata, columns)
  c(list(.package = "survival"), curve_values(fit, times, probs))
}

pick_curves <- function(fit, strata, columns) {
  if (is.null(strata) && is.null(columns)) return(fit)
  picked <- if (length(dim(fit)) == 2) fit[strata, columns] else fit[c(strata, columns)]
  # Subscripts lose these.
  picked$start.time <- fit$start.time
  picked$na.action <- fit$na.action
  picked$t0 <- fit$t0
  if (!is.null(fit$rmean.errors)) {
    picked$rmean.errors <- function(end) {
      errors <- matrix(fit$rmean.errors(end), length(fit$n))
      errors[if (is.null(strata)) TRUE else strata, if (is.null(columns)) TRUE else columns]
    }
  }
  if (!is.null(strata)) picked$n.id <- fit$n.id[strata]
  # One state of one stratum keeps its label, though every other single stratum loses it.
  if (length(strata) == 1) picked$strata <- NULL
  picked
}

# The limits of `p`, by R's own routine. Where the error is 0 and R gives none, they are `p`, as
# they are from survival 3.8-4 on. `below` replaces the error in the lower limit.
curve_limits <- function(p, se, logse, conf.type, conf.int, below = se) {
  limits <- function(se) {
    getFromNamespace("survfit_confint", "survival")(c(p), c(se), logse, conf.type, conf.int)
  }
  found <- list(lower = limits(below)$lower, upper = limits(se)$upper)
  if (conf.type == "arcsin") return(found)
  lapply(found, function(limit) ifelse(c(se) == 0 & is.na(limit), c(p), limit))
}

curve_parts <- c("time", "n.risk", "n.event", "n.censor", "n.enter", "surv", "pstate", "std.err",
                 "lower", "upper", "cumhaz", "std.chaz", "n.transition")

# The components of a fit or summary, without labels. If R stopped, each of them says so.
parts_of <- function(x, names, prefix = "") {
  one <- function(name) if (inherits(x, "unchecked")) x else unname(x[[name]])
  setNames(lapply(names, one), paste0(prefix, names))
}

curve_values <- function(fit, times, probs) {
  values <- c(
    parts_of(fit, c("n", curve_parts, "logse")),
    list(strata = fit$strata, "rows dropped" = length(fit$na.action)),
    parts_of(attempt(summary(fit)), c("time", "n.event", "std.err"), "summary: "),
    parts_of(attempt(summary(fit, times = times, extend = TRUE)), curve_parts, "at times: "),
    list(
      table = attempt(curve_table(fit, "common")),
      "table, restricted" = attempt(curve_table(fit, times[length(times) - 1]))
    )
  )
  if (has("summary_in_given_order") && is.null(fit$pstate)) {
    backwards <- attempt(summary(fit, times = rev(times), extend = TRUE))
    parts <- c("time", "n.risk", "n.event", "surv")
    values <- c(values, parts_of(backwards, parts, "in reverse: "))
  }
  if (is.null(fit$pstate)) c(values, quantile_values(fit, probs)) else values
}

# A mend may leave `rmean.errors` in the fit: a function of the end, for each curve's se(rmean).
curve_table <- function(fit, rmean) {
  found <- summary(fit, rmean = rmean)
  table <- found$table
  if (is.null(fit$rmean.errors)) return(table)
  errors <- fit$rmean.errors(found$rmean.endtime[1])
  if (is.matrix(table)) table[, "se(rmean)"] <- errors else table["se(rmean)"] <- errors
  table
}

quantile_values <- function(fit, probs) {
  # R gives up on a curve that stays above the smallest level, with no allowance for rounding.
  # Asking for the level 0 too turns that shortcut off.
  found <- attempt(quantile(fit, c(0, probs)))
  if (!inherits(found, "unchecked")) {
    if (!is.list(found)) found <- list(quantile = found)
    found <- lapply(found, function(x) matrix(x, ncol = length(probs) + 1)[, -1])
  }
  parts_of(found, c("quantile", "lower", "upper"), "quantile: ")
}
