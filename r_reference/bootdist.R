# bootdist and bootdistcens. Needs fitdist.R and what that needs.
# See common.R for how to run this.

reference_bootdist <- function(call, data, probs, seed = 1) {
  fit <- fit_in_r(call[[2]], data)
  call[[2]] <- quote(fit)
  set.seed(seed)
  capture.output(boot <- suppressWarnings(run(call, data)))
  quantiles <- suppressWarnings(quantile(boot, probs = probs))
  list(
    .package = "fitdistrplus",
    nbboot = boot$nbboot,
    CI = boot$CI,
    quantmedian = quantiles$quantmedian,
    quantCI = as.matrix(quantiles$quantCI),
    .estimates = sum(complete.cases(boot$estim)),
    .curves = unname(apply(boot$estim, 2, quantile, 1:99 / 100, na.rm = TRUE))
  )
}
