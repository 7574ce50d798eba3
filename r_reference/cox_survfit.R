# Survival curves from a Cox model. It needs coxph.R and survfit.R; see common.R for how to run this.
library(survival)

# `labels` has the row names of `newdata`, and `gaps` how far each of `times` is meant to lie from the
# nearest step of a path. The other arguments are those of reference_survfit.
reference_cox_survfit <- function(call, data, times, newdata = NULL, labels = NULL, strata = NULL,
                                  columns = NULL, gaps = NULL, tight = FALSE) {
  if (!is.null(labels)) row.names(newdata) <- labels$name
  result <- run_cox(call, data, tight, newdata)
  curves <- result$value
  # R loses the shape of arcsine limits.
  if (!is.null(curves$lower)) dim(curves$lower) <- dim(curves$upper) <- dim(curves$surv)
  followed <- !is.null(call$id) || isTRUE(call$individual)
  if (followed) times <- on_steps(times, gaps, pick_curves(curves, strata, columns)$time)
  read <- function(curves) {
    curve_values(pick_curves(curves, strata, columns), times, c(0.1, 0.25, 0.5, 0.75, 0.9))
  }
  values <- read(curves)
  if (any(pick_curves(curves, strata, columns)$n == 0)) {
    derived <- grepl("^(table|quantile|at times|in reverse)", names(values))
    values[derived] <- list(unchecked("R's summaries go wrong where start.time leaves a curve with no subject."))
  }

  # What follows mends the faults of R's that the report names, using only R.
  faults <- character()
  mend <- function(fault, name, value) {
    old <- curves[[name]]
    if (identical(is.na(c(value)), is.na(c(old))) && !any(abs(value - old) > 1e-9 * abs(old), na.rm = TRUE)) return()
    curves[[name]][] <<- value
    faults <<- union(faults, fault)
  }
  call[[2]] <- quote(model)
  of <- function(model) eval(call)
  if (followed && !is.null(curves$std.err) && has("cox_path_errors_wrong")) {
    errors <- path_errors(result$model, of)
    for (name in intersect(c("std.err", "std.chaz"), names(curves))) mend("path", name, errors)
  }
  if (identical(call$stype, 1) || isTRUE(startsWith(c(call$type, "")[1], "k"))) {
    sizes <- if (is.null(curves$strata)) length(curves$time) else curves$strata
    spared <- curves$n.risk - curves$n.event > 1e-10 * curves$n.risk
    spared <- ave(spared, rep(seq_along(sizes), sizes), FUN = cumprod)
    if (!followed && !is.null(newdata) && any(curves$surv < 1e-100 & spared)) {
      mend("underflow", "surv", each_as_reference(curves, result$model, of, newdata))
    }
    mend("all fail", "surv", curves$surv * spared)
  } else {
    mend("underflow", "surv", exp(-curves$cumhaz))
  }
  if (!is.null(curves$lower)) {
    limits <- with(curves, curve_limits(surv, std.err, TRUE, conf.type, conf.int))
    lacking <- has("no_limits_at_zero_error") && any(curves$std.err == 0 & is.na(curves$lower), na.rm = TRUE)
    for (name in names(limits)) mend(if (lacking) "no limits", name, limits[[name]])
  }
  mended <- if (length(faults)) read(curves) else list()
  picked <- pick_curves(curves, strata, columns)
  if (is.matrix(picked$surv) && !is.null(picked$strata) && has("cox_summary_first_row_only")) {
    faults <- c(faults, "first row")
    each <- lapply(seq_len(ncol(picked$surv)), function(k) summary(picked[, k], times, extend = TRUE))
    for (name in c("surv", "std.err", "lower", "upper", "cumhaz", "std.chaz")) {
      mended[[paste("at times:", name)]] <- do.call(cbind, lapply(each, `[[`, name))
    }
  }
  c(list(.package = "survival", .objective = result$objective, .faults = faults), values,
    if (length(mended)) as_mended(mended))
}

# The times of a path are sums, which can round differently here. A time at a step keeps its side of it.
on_steps <- function(times, gaps, steps) {
  if (!length(steps)) return(times)
  nearest <- vapply(times, function(time) steps[which.min(abs(steps - time))], 0)
  ifelse(abs(nearest - times) <= 1e-13 * max(abs(steps)), nearest + gaps, times)
}

# R raises the curve at the fit's means to a power, so it loses every curve once that one underflows.
# Here each row of `newdata` takes the place of the means in turn.
each_as_reference <- function(curves, fit, of, newdata) {
  sizes <- if (is.null(curves$strata)) length(curves$time) else curves$strata
  lp <- function(fit) predict(fit, newdata, "lp", reference = "zero")
  x <- na.omit(lp(fit) - lp(modifyList(fit, list(coefficients = 0 * coef(fit)))))
  owner <- if (is.matrix(curves$surv)) col(curves$surv) else rep(seq_along(sizes), sizes)
  if (length(x) == 1) owner[] <- 1
  k <- which.max(abs(coef(fit)))
  surv <- curves$surv
  for (row in seq_along(x)) {
    fit$means[] <- replace(0 * fit$means, k, x[row] / coef(fit)[k])
    surv[owner == row] <- of(fit)$surv[owner == row]
  }
  surv
}

# Along a path, R's errors treat the covariates of each row as if they had held from the first time.
path_errors <- function(fit, of) {
  x <- sweep(model.matrix(fit), 2, fit$means)
  hazard <- function(coefficients) {
    moved <- fit
    moved$coefficients <- coefficients
    change <- replace(coefficients - coef(fit), is.na(coefficients), 0)
    moved$linear.predictors <- fit$linear.predictors + drop(x %*% change)
    of(moved)$cumhaz
  }
  fixed <- fit
  fixed$var[] <- 0
  delta_errors(fit, hazard, of(fixed)$std.err)
}
