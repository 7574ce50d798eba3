# The log-rank test and its G-rho family. See common.R for how to run this.
library(survival)

reference_survdiff <- function(call, data) {
  fit <- run(call, data)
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
