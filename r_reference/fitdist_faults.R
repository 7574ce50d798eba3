# What a fit of fitdistrplus would hold without the faults of the installed release. These values
# are the evidence that explains a difference. Used by fitdist.R.

# Returns a list of corrections, each with its `reason` and its `values`.
corrections <- function(fit, call, data) {
  weighted <- !is.null(data$weights)
  found <- list()
  add <- function(reason, values) found <<- c(found, list(list(reason = reason, values = values)))
  loglik <- function() {
    at <- function(letter, ...) suppressWarnings(
      distribution_function(letter, fit$distname, c(fit$estimate, fit$fix.arg))(data$x, ...))
    logs <- at("d", log = TRUE)
    # Beyond all its mass, a Weibull density of vast shape is infinity times 0.
    logs[is.nan(logs) & at("p", lower.tail = FALSE, log.p = TRUE) %in% -Inf] <- -Inf
    sum((if (weighted) data$weights else 1) * logs)
  }
  if (!is.null(data$x) && !is.finite(fit$loglik) && fit$distname != "unif" &&
      has("fitdist_loglik_underflows")) {
    add(paste("R takes the logarithm of a density that has underflowed to 0. On the log scale,",
              "R's density at its estimate gives our value."), from_loglik(fit, loglik()))
  }
  unweighted <- fit$method == "mse" || (fit$method == "mle" && fit$distname == "unif")
  if (weighted && !is.null(data$x) && unweighted && has("fitdist_loglik_ignores_weights")) {
    add(paste("For this fit R leaves the weights out of the log-likelihood. With them, R's",
              "density at its estimate gives our value."), from_loglik(fit, loglik()))
  }
  if (inflated(call, data)) {
    add(paste("This release of fitdistrplus multiplies a weighted, censored log-likelihood by the",
              "number of rows. Without that factor R gives our value."),
        c(from_loglik(fit, fit$loglik / fit$n),
          if (is.matrix(fit$vcov)) from_vcov(fit, fit$vcov * fit$n)))
  }
  if (fit$method == "mme" && length(causes <- moment_faults(fit, call, weighted))) {
    total <- if (weighted) sum(data$weights) else fit$n
    vcov <- tryCatch(delta_method(fit, eval(call$order)) / total, error = function(e) NULL)
    if (!is.null(vcov)) {
      add(paste(c(causes, "The delta method, worked in R from R's distribution at its estimate,",
                  "gives our value."), collapse = " "), from_vcov(fit, vcov))
    }
  }
  found
}

inflated <- function(call, data) {
  is.null(data$x) && !is.null(data$weights) && call[[3]] != "unif" &&
    has("weighted_fitdistcens_times_n")
}

from_loglik <- function(fit, loglik) {
  size <- length(fit$estimate)
  list(loglik = loglik, aic = 2 * size - 2 * loglik, bic = log(fit$n) * size - 2 * loglik)
}

from_vcov <- function(fit, vcov) {
  sd <- suppressWarnings(sqrt(diag(vcov)))
  list(vcov = vcov, sd = sd, cor = vcov / outer(sd, sd),
       confint = fit$estimate + outer(sd, qnorm(c(0.025, 0.975))))
}

moment_faults <- function(fit, call, weighted) {
  if (!has("calcvcov")) return("This release of fitdistrplus has no errors for matched moments.")
  order <- eval(call$order)
  causes <- c(
    if (has("mme_covariance_lacks_n")) "This release does not divide the covariance by n.",
    if (has("mme_covariance_of_four_families") &&
        fit$distname %in% c("logis", "unif", "beta", "nbinom")) {
      paste0("R's covariance of matched moments is wrong for ", fit$distname, ".")
    },
    if (has("mme_covariance_ignores_order") && by_search(call) && any(order != seq_along(order))) {
      "R's covariance holds only for the orders 1, 2, ... in turn."
    },
    if (has("mme_covariance_counts_rows") && weighted) "R's covariance counts rows, not weights."
  )
  if (length(causes) || !has("mme_covariance_loses_digits")) return(causes)
  "R's covariance loses digits unless the values are widely spread and of ordinary size."
}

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
  if (distr %in% c("pois", "nbinom", "geom", "binom")) {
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
