# Survival curves from a Cox model. It needs coxph.R and survfit.R; see common.R for how to run this.
library(survival)

# `labels` has the row names of `newdata`. The other arguments are those of reference_survfit.
reference_cox_survfit <- function(call, data, times, newdata = NULL, labels = NULL, strata = NULL,
                                  columns = NULL, tight = FALSE) {
  if (!is.null(labels)) row.names(newdata) <- labels$name
  result <- run_cox(call, data, tight, newdata)
  curves <- result$value
  # R loses the shape of arcsine limits.
  if (!is.null(curves$lower)) dim(curves$lower) <- dim(curves$upper) <- dim(curves$surv)
  read <- function(curves) {
    curve_values(pick_curves(curves, strata, columns), times, c(0.1, 0.25, 0.5, 0.75, 0.9))
  }
  values <- read(curves)
  # What follows mends the faults of R's that the report names, using only R.
  if (!is.null(call$id) && !is.null(curves$std.err)) {
    curves <- with_delta_errors(curves, result$model, call, newdata)
  }
  if (identical(call$stype, 1) || isTRUE(startsWith(c(call$type, "")[1], "k"))) {
    sizes <- if (is.null(curves$strata)) length(curves$time) else curves$strata
    spared <- curves$n.risk - curves$n.event > 1e-10 * curves$n.risk
    curves$surv <- curves$surv * ave(spared, rep(seq_along(sizes), sizes), FUN = cumprod)
  }
  if (!is.null(curves$lower)) {
    limits <- with(curves, survival:::survfit_confint(c(surv), c(std.err), TRUE, conf.type, conf.int))
    curves$lower[] <- limits$lower
    curves$upper[] <- limits$upper
  }
  mended <- read(curves)
  picked <- pick_curves(curves, strata, columns)
  if (is.matrix(picked$surv) && !is.null(picked$strata)) {
    each <- lapply(seq_len(ncol(picked$surv)), function(k) summary(picked[, k], times, extend = TRUE))
    for (name in c("surv", "std.err", "lower", "upper", "cumhaz", "std.chaz")) {
      mended[[paste("at times:", name)]] <- do.call(cbind, lapply(each, `[[`, name))
    }
  }
  c(list(.package = "survival", .objective = result$objective), values, as_mended(mended))
}

# Along a path, R's errors treat the covariates of each row as if they had held from the first time.
with_delta_errors <- function(curves, fit, call, newdata) {
  call[[2]] <- quote(model)
  of <- function(model) eval(call)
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
  curves$std.err <- delta_errors(fit, hazard, of(fixed)$std.err)
  if (!is.null(curves$std.chaz)) curves$std.chaz <- curves$std.err
  curves
}
