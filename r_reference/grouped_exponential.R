# The exponential rate from inspection counts. See common.R for how to run this.
# survreg gives the maximum-likelihood estimate, binom.test the exact limits, and the weighted
# estimators use the full covariance matrix of the rates of the single inspections.
library(survival)

reference_grouped_exponential <- function(call, data) run(call, data)

grouped_exponential <- function(times, failures, n, method = "weighted3", correction = TRUE) {
  cells <- data.frame(
    left = c(0, times), right = c(times, Inf), count = c(failures, n - sum(failures))
  )
  cells <- cells[cells$count > 0, ]
  none <- sum(failures) == 0
  fit <- if (none) c(0, NA) else switch(method,
    mle = rate_by_survreg(cells),
    midpoint = , lower = , upper = rate_by_substitution(cells, method),
    rate_by_weighting(times, cumsum(failures), n, method, correction)
  )
  exact <- qexp(c(binom.test(sum(failures), n)$conf.int)) / max(times)
  wald <- pmax(qnorm(c(0.025, 0.975), fit[1], fit[2]), 0)
  list(
    .packages = if (method == "mle") list(estimate = "survival", se = "survival"),
    estimate = fit[1],
    se = fit[2],
    "wald limits" = if (none || max(failures) == n) exact else wald,
    "likelihood limits" = if (none || failures[1] == n) exact else rate_by_likelihood_ratio(cells),
    "exact limits" = exact
  )
}

rate_by_survreg <- function(cells) {
  if (nrow(cells) == 1) { # survreg cannot start from one row, but then there is a closed form
    return(with(cells, c(log(right / left) / (right - left), 1 / sqrt(count * left * right))))
  }
  cells$left[cells$left == 0] <- NA
  cells$right[is.infinite(cells$right)] <- NA
  middle <- rowMeans(cells[c("left", "right")], na.rm = TRUE)
  fit <- survreg(
    Surv(left, right, type = "interval2") ~ 1, data = cells, weights = count, dist = "exponential",
    init = log(sum(cells$count * middle) / sum(cells$count[!is.na(cells$right)])),
    control = survreg.control(rel.tolerance = 1e-13, maxiter = 200)
  )
  exp(-coef(fit)[[1]]) * c(1, sqrt(fit$var[1, 1]))
}

# The standard error is the delta method on the multinomial counts, with derivatives by a complex
# step, which has no rounding error to speak of.
rate_by_substitution <- function(cells, method) {
  failed <- is.finite(cells$right)
  guess <- with(cells, switch(method, lower = left, upper = right, midpoint = (left + right) / 2))
  time <- ifelse(failed, guess, cells$left)
  rate <- function(count) sum(count[failed]) / sum(count * time)
  slope <- sapply(seq_along(time), function(j) {
    Im(rate(cells$count + 1e-20i * (seq_along(time) == j))) / 1e-20
  })
  centred <- slope - weighted.mean(slope, cells$count)
  c(rate(cells$count), sqrt(sum(cells$count * centred^2)))
}

rate_by_weighting <- function(times, failed, n, method, correction) {
  covariance <- function(odds, times) outer(odds, odds, pmin) / outer(times, times) / n
  odds <- failed / (n - failed)
  open <- failed < n
  weights <- switch(method,
    last = as.numeric(times == max(times)),
    mean = rep(1, length(times)),
    weighted1 = {
      inverse <- chol2inv(chol(covariance(odds[open], times[open])))
      replace(0 * times, open, rowSums(inverse))
    },
    weighted2 = 1 / diag(covariance(odds, times)),
    weighted3 = failed
  )
  used <- weights != 0
  weights <- weights[used] / sum(weights)
  share <- failed[used] / (n + correction)
  variance <- weights %*% covariance(failed[used] / n / (1 - share), times[used]) %*% weights
  c(sum(weights * qexp(share) / times[used]), sqrt(variance))
}

rate_by_likelihood_ratio <- function(cells) {
  log_likelihood <- function(log_rate) {
    rate <- exp(log_rate)
    reached <- pexp(cells$left, rate, lower.tail = FALSE, log.p = TRUE)
    sum(cells$count * (reached + pexp(cells$right - cells$left, rate, log.p = TRUE)))
  }
  best <- log(rate_by_survreg(cells)[1])
  excess <- function(x) 2 * (log_likelihood(best) - log_likelihood(x)) - qchisq(0.95, 1)
  exp(c(
    uniroot(excess, best - 1:0, extendInt = "downX", tol = 1e-13)$root,
    uniroot(excess, best + 0:1, extendInt = "upX", tol = 1e-13)$root
  ))
}
