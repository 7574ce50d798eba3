# The faults of fitdistrplus in what follows from an estimate. They are mended after the estimate
# itself, so this file comes after fitdist_mends.R.

# The log-likelihood from R's density on the log scale.
with_own_loglik <- function(fit) {
  at <- function(letter, ...) {
    distribution_function(letter, fit$distname, c(fit$estimate, fit$fix.arg))(fit$data, ...)
  }
  logs <- at("d", log = TRUE)
  # Beyond all its mass, a Weibull density of vast shape is infinity times 0.
  logs[is.nan(logs) & at("p", lower.tail = FALSE, log.p = TRUE) %in% -Inf] <- -Inf
  with_loglik(fit, sum(logs * if (is.null(weights_of(fit))) 1 else weights_of(fit)))
}

mend("fitdist", "R takes the logarithm of a density that has underflowed to 0.",
  function(fit, ...) if (is.finite(fit$loglik) || length(fit$data) < fit$n) fit else with_own_loglik(fit),
  trait = "fitdist_loglik_underflows"
)

mend("fitdist", "For this fit R leaves the weights out of the log-likelihood.",
  function(fit, ...) {
    unweighted <- fit$method == "mse" || fitted_by_range(problem_of(fit))
    if (unweighted && !is.null(weights_of(fit))) with_own_loglik(fit) else fit
  },
  trait = "fitdist_loglik_ignores_weights"
)

mend("fitdistcens",
  "This release of fitdistrplus multiplies a weighted, censored log-likelihood by the number of rows.",
  function(fit, ...) {
    if (!loglik_is_inflated(problem_of(fit))) return(fit)
    if (is.matrix(fit$vcov)) fit <- with_vcov(fit, fit$vcov * fit$n)
    with_loglik(fit, fit$loglik / fit$n)
  },
  trait = "weighted_fitdistcens_times_n"
)

# Works out the covariance of matched moments if `applies(fit, order)`. After the first such mend,
# the others change nothing.
mend_moments <- function(fault, trait, applies = function(...) TRUE) {
  mend("fitdist", paste(fault, "Our R code takes the delta method at R's estimate."), trait = trait,
    function(fit, call, scope) {
      order <- if (moments_by_search(problem_of(fit))) fit$dots$order
      if (fit$method != "mme" || !is_built_in(fit$distname) || !applies(fit, order)) return(fit)
      if (isFALSE(eval(call$calcvcov, scope))) return(fit)
      total <- if (is.null(weights_of(fit))) fit$n else sum(weights_of(fit))
      with_vcov(fit, tryCatch(delta_method(fit, order) / total, error = function(e) NA))
    }
  )
}

mend_moments("This release of fitdistrplus has no errors for matched moments.", NULL,
             function(...) !has("calcvcov"))
mend_moments("R's covariance of matched moments is wrong for logis, unif, beta and nbinom.",
             "mme_covariance_of_four_families",
             function(fit, ...) fit$distname %in% c("logis", "unif", "beta", "nbinom"))
mend_moments("R's covariance holds only for the orders 1, 2, ... in turn.",
             "mme_covariance_ignores_order", function(fit, order) any(order != seq_along(order)))
mend_moments("R's covariance counts rows, not weights.", "mme_covariance_counts_rows",
             function(fit, ...) !is.null(weights_of(fit)))
mend_moments("This release does not divide the covariance by n.", "mme_covariance_lacks_n")
mend_moments("R's covariance loses digits unless the values are widely spread and of ordinary size.",
             "mme_covariance_loses_digits")

mend(FIT_CALLS,
  "Errors do not hold for an estimate on a bound, at no peak, or that matches no moments. R gives some.",
  function(fit, ...) {
    # optim() divides a bound by parscale and multiplies it back, which can move its last digit.
    is_on <- function(bound) abs(fit$estimate - bound) <= 1e-15 * abs(fit$estimate)
    on_bound <- any(is_on(fit$dots$lower), is_on(fit$dots$upper))
    unmatched <- moments_by_search(problem_of(fit)) &&
      sqrt(-fit_objective(fit)) > 1e-5 * max(colMeans(outer(fit$data, fit$dots$order, "^")))
    irregular <- on_bound || unmatched || isTRUE(attr(fit, "no_peak"))
    if (irregular && !is.null(fit$sd)) with_vcov(fit, NA) else fit
  }
)

mend("fitdist",
  "Errors of matched moments need the moments of twice the order. One is infinite, and R carries that along.",
  function(fit, ...) {
    if (is.null(fit$sd) || !moments_by_search(problem_of(fit))) return(fit)
    moment <- distribution_function("m", fit$distname, c(fit$estimate, fit$fix.arg))
    if (moment(2 * max(fit$dots$order)) < Inf) fit else with_vcov(fit, NA)
  }
)

# AIC() or BIC() by base R's method, from the log-likelihood and the count of the parameters.
from_loglik <- function(call, scope) {
  counted <- function(fit) {
    if (!inherits(fit, FIT_CALLS)) return(fit)
    structure(fit$loglik, df = length(fit$estimate), nobs = fit$n, class = "logLik")
  }
  do.call(eval(call[[1]], scope), lapply(lapply(call[-1], eval, scope), counted))
}

mend(c("AIC", "BIC"), "This release of fitdistrplus gives AIC() and BIC() no count of the parameters.",
  function(x, call, scope) if (length(x)) x else from_loglik(call, scope),
  trait = "fitdist_has_no_aic"
)

mend(of_fits("AIC"), "With another k than 2, R's AIC() is NaN where the log-likelihood is infinite.",
  function(x, call, scope) if (anyNA(x)) from_loglik(call, scope) else x,
  trait = "aic_of_infinite_loglik"
)

# The covariance of matched moments for one value: J^-1 S J^-T, with S that of the value's powers.
delta_method <- function(fit, order) {
  par <- fit$estimate
  if (is.null(order)) order <- seq_along(par)
  if (fit$distname == "unif") names(par) <- c("min", "max")
  if (fit$distname %in% c("weibull", "llogis")) {
    moments <- function(par, orders) {
      vapply(orders, distribution_function("m", fit$distname, c(par, fit$fix.arg)), 0)
    }
  } else {
    # Powers about the mean give the same estimate, and lose no digits.
    order <- seq_along(par)
    here <- quadrature(fit$distname, c(par, fit$fix.arg))
    centre <- sum(here$p * here$x)
    spread <- sqrt(sum(here$p * (here$x - centre)^2))
    moments <- function(par, orders) {
      nodes <- quadrature(fit$distname, c(par, fit$fix.arg))
      drop(nodes$p %*% outer((nodes$x - centre) / spread, orders, "^"))
    }
  }
  frame <- coordinates(par, fit$fix.arg)
  means <- moments(par, order)
  powers <- matrix(moments(par, c(outer(order, order, "+"))), length(par)) - outer(means, means)
  slopes <- matrix(apply(diag(1e-5, length(par)), 2, function(h) {
    (moments(frame$par(h), order) - moments(frame$par(-h), order)) / 2e-5
  }), length(par))
  inverse <- frame$slope(par) * solve(slopes, tol = 0)
  inverse %*% powers %*% t(inverse)
}

# Places and probabilities over which to take an expectation: counts, or quantiles at normal scores.
quadrature <- function(distr, parameters) {
  q <- distribution_function("q", distr, parameters)
  if (distr %in% COUNT_DISTRIBUTIONS) {
    ends <- c(q(1e-20), q(1e-20, lower.tail = FALSE))
    x <- seq(ends[1], ends[2], by = max(1, ceiling(diff(ends) / 1e6)))
    p <- distribution_function("d", distr, parameters)(x)
  } else {
    z <- seq(0.01, if (distr == "lnorm") 30 else 10, by = 0.02)
    x <- suppressWarnings(c(q(pnorm(-z)), q(pnorm(-z), lower.tail = FALSE)))
    p <- dnorm(c(z, z))
  }
  list(x = x, p = p / sum(p))
}
