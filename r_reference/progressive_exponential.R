# The exponential mean under progressive Type-II censoring. See common.R for how to run this.
# survreg fits the failures as exact times, the removed units as right-censored, and the unobserved
# failures as left-censored. polyroot gives the bounds, from the inequalities that define them.
library(survival)

reference_progressive_exponential <- function(call, data) run(call, data)

progressive_exponential <- function(times, removals, unobserved = 0, location = 0) {
  if (!is.list(times)) {
    times <- list(times)
    removals <- list(removals)
  }
  ages <- lapply(times, function(x) x - location)
  unobserved <- rep_len(unobserved, length(ages))
  first <- sapply(ages, min)
  rows <- rbind(
    data.frame(age = unlist(ages), kind = "exact", count = 1),
    data.frame(age = unlist(ages), kind = "right", count = unlist(removals)),
    data.frame(age = first, kind = "left", count = unobserved)
  )
  rows <- rows[rows$count > 0, ]
  log_likelihood <- function(mean) {
    of <- function(kind, f, ...) {
      own <- rows$kind == kind
      sum(rows$count[own] * f(rows$age[own], 1 / mean, ...))
    }
    of("exact", dexp, log = TRUE) + of("left", pexp, log.p = TRUE) +
      of("right", pexp, lower.tail = FALSE, log.p = TRUE)
  }
  estimate <- mean_by_survreg(rows)
  deviance <- function(x) 2 * (log_likelihood(estimate) - log_likelihood(estimate * exp(x)))
  excess <- function(x) deviance(x) - qchisq(0.95, 1)
  # survreg's variance loses digits when a left-censored time is tiny, so take differences instead.
  bend <- function(h) (deviance(h) + deviance(-h)) / (2 * h^2)
  ratios <- c(
    uniroot(excess, -1:0, extendInt = "downX", tol = 1e-13)$root,
    uniroot(excess, 0:1, extendInt = "upX", tol = 1e-13)$root
  )
  # Each gap between failures, times the units on test, is exponential with the same mean.
  spacings <- unlist(Map(function(age, removed, missed) {
    gaps <- rev(cumsum(rev(removed + 1))) * diff(c(0, age))
    if (missed > 0) gaps[-1] else gaps
  }, ages, removals, unobserved))
  list(
    .packages = list(estimate = "survival"),
    estimate = estimate,
    se = estimate / sqrt((4 * bend(0.005) - bend(0.01)) / 3),
    loglik = log_likelihood(estimate),
    n = sum(rows$count),
    bounds = bounds_by_polyroot(rows),
    "likelihood limits" = estimate * exp(ratios),
    "exact limits" = 2 * sum(spacings) / qchisq(c(0.975, 0.025), 2 * length(spacings))
  )
}

mean_by_survreg <- function(rows) {
  start <- sum(rows$count * rows$age) / sum(rows$count[rows$kind != "right"])
  # survreg refuses a time of 0. One far below the mean has the same likelihood.
  rows$age <- pmax(rows$age, 1e-20 * start)
  rows$code <- match(rows$kind, c("right", "exact", "left")) - 1
  fit <- survreg(
    Surv(age, age, code, type = "interval") ~ 1, data = rows, weights = count,
    dist = "exponential", init = log(start),
    control = survreg.control(rel.tolerance = 1e-13, maxiter = 200)
  )
  exp(coef(fit)[[1]])
}

# The likelihood equation is w = d theta + r theta g(x / theta), with g(u) = u / (exp(u) - 1), and
# max(0, (6 - 2u) / (6 + u)) < g(u) < 1 / (1 + u/2 + u^2/6). Time is in units of w.
bounds_by_polyroot <- function(rows) {
  left <- rows$kind == "left"
  w <- sum((rows$count * rows$age)[!left])
  d <- sum(rows$kind == "exact")
  r <- rows$count[left]
  x <- rows$age[left] / w
  m <- d + sum(r)
  if (length(r) != 1) return(w * c(1 / m, min(1 / d, (1 + sum(r * x) / 2) / m))) # 1 - u/2 < g < 1
  times_rest <- function(p) c(p, 0) - d * c(0, p) # multiplies a polynomial by 1 - d theta
  largest_root <- function(p) max(Re(polyroot(p)))
  lower <- largest_root(times_rest(c(x^2, 3 * x, 6)) - c(0, 0, 0, 6 * r))
  upper <- largest_root(times_rest(c(x, 6)) - r * c(0, -2 * x, 6))
  w * c(lower, min(1 / d, upper))
}
