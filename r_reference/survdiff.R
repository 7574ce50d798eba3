# The log-rank test and its G-rho family. See common.R for how to run this.
library(survival)

# survival 3.5 stops when it is given `timefix`. Ranks keep near ties apart just as well.
ranked <- function(y) Surv(rank(y[, "time"], "keep", "min"), y[, "status"])

reference_survdiff <- function(call, data) {
  if (isFALSE(call$timefix)) {
    call$timefix <- NULL
    call[[2]][[2]] <- bquote(ranked(.(call[[2]][[2]])))
  }
  fit <- run(wrap_quoted_names(call, data), data)
  if (!is.null(names(fit$n))) names(fit$n) <- unwrap_labels(names(fit$n), data)
  list(
    .package = "survival",
    n = c(fit$n),
    obs = fit$obs,
    exp = fit$exp,
    var = fit$var,
    chisq = fit$chisq,
    pvalue = fit$pvalue,
    strata = c(fit$strata),
    "rows dropped" = length(fit$na.action)
  )
}
