# Dabrowska's estimator and Kendall's tau for censored pairs. See common.R for how to run this.
# survfit gives the margins, and the dependence is built from Dabrowska's three hazards. For every
# copula, Clayton's too, the conditional means and tau come from integrate on the generator.
# Complete data without ties also go to cor(method = "kendall").
library(survival)

reference_censored_pairs <- function(call, data) run(call, data)

dabrowska <- function(x, y) {
  kept <- !is.na(x) & !is.na(y)
  x <- x[kept]
  y <- y[kept]
  quartiles <- function(response) quantile(response[, "time"], 0:4 / 4, type = 1)
  grid <- expand.grid(y = quartiles(y), x = quartiles(x))
  found <- joint_survival(x, y, c(x[, "time"], grid$x), c(y[, "time"], grid$y))
  own <- seq_len(sum(kept))
  list(n = sum(kept), estimate = found[own], "at the quartiles" = found[-own])
}

joint_survival <- function(x, y, at_x, at_y) {
  margin <- function(response, at) {
    fit <- survfit(response ~ 1, timefix = FALSE, se.fit = FALSE)
    c(1, fit$surv)[findInterval(at, fit$time) + 1]
  }
  survival <- margin(x, at_x) * margin(y, at_y)
  x <- unclass(x)
  y <- unclass(y)
  x_events <- sort(unique(x[x[, 2] == 1, 1]))
  y_events <- sort(unique(y[y[, 2] == 1, 1]))
  place <- findInterval(y[, 1], y_events)
  exactly <- function(who) tabulate(place[who], length(y_events))
  from <- function(who) rev(cumsum(rev(exactly(who))))
  row <- findInterval(at_x, x_events)
  column <- findInterval(at_y, y_events)
  dependence <- rep(1, length(y_events))
  for (i in seq_along(x_events)) {
    alive <- x[, 1] >= x_events[i]
    fails <- x[, 1] == x_events[i] & x[, 2] == 1
    at_risk <- from(alive)
    first <- from(fails) / at_risk
    second <- exactly(alive & y[, 2] == 1) / at_risk
    double <- exactly(fails & y[, 2] == 1) / at_risk
    link <- (first * second - double) / ((1 - first) * (1 - second))
    dependence <- dependence * cumprod(1 - ifelse(is.finite(link), link, 0))
    own <- row == i
    survival[own] <- survival[own] * c(1, dependence)[column[own] + 1]
  }
  # 1 - link is 0 up to rounding where no pair outlives both times.
  ifelse(abs(survival) < 1e-13, 0, unname(survival))
}

# For a generator phi and v < s, slope is phi'(s) / phi'(v) and gap is (phi(v) - phi(s)) / phi'(v).
# Both are written with ratios, since phi itself overflows under strong dependence.
copulas <- list(
  clayton = list(
    range = c(-1, Inf),
    slope = function(v, s, alpha) (v / s)^(alpha + 1),
    gap = function(v, s, alpha) v * expm1(alpha * log(v / s)) / alpha
  ),
  gumbel = list(
    range = c(1, Inf),
    slope = function(v, s, alpha) v / s * (log(s) / log(v))^(alpha - 1),
    gap = function(v, s, alpha) v * log(v) * (1 - (log(s) / log(v))^alpha) / alpha
  ),
  frank = list(
    range = c(-Inf, Inf),
    slope = function(v, s, alpha) {
      exp(max(alpha, 0) * (v - s)) * expm1(-abs(alpha) * v) / expm1(-abs(alpha) * s)
    },
    gap = function(v, s, alpha) {
      size <- abs(alpha)
      rest <- -expm1(-size * (s - v))
      excess <- pmax(rest / expm1(size * v), 1e-300)
      if (alpha > 0) -rest * log1p(excess) / excess / size
      else expm1(-size * v) * (s - v + log1p(excess) / size)
    }
  )
)

# Integrates from 0 to s in pieces, since under strong dependence the integrand changes near an end.
area <- function(f, s, alpha) {
  edge <- if (abs(alpha) > 50) 20 / abs(alpha)
  cuts <- s * c(0, edge, 1 - edge, 1)
  piece <- function(from, to) {
    integrate(f, from, to, rel.tol = 1e-10, abs.tol = 1e-13, stop.on.error = FALSE)$value
  }
  sum(mapply(piece, cuts[-length(cuts)], cuts[-1]))
}

kendall_tau <- function(x, y, family = "clayton") {
  kept <- !is.na(x) & !is.na(y)
  x <- x[kept]
  y <- y[kept]
  n <- sum(kept)
  copula <- copulas[[family]]
  survival <- joint_survival(x, y, x[, "time"], y[, "time"])
  seen <- x[, "status"] + y[, "status"]
  tau_of <- function(alpha) 1 + 4 * area(function(v) copula$gap(v, 1, alpha), 1, alpha)
  mean_of <- function(s, seen, alpha) {
    if (seen == 2 || s == 0) return(s)
    # An estimate above 1 is scaled as if it were 1, where Gumbel's generator is defined.
    top <- if (family == "gumbel") min(s, 1) else s
    cdf <- function(v) {
      if (seen == 1) copula$slope(v, top, alpha) else (v - copula$gap(v, top, alpha)) / top
    }
    s * (1 - area(cdf, top, alpha) / top)
  }
  excess <- function(alpha) 4 * mean(mapply(mean_of, survival, seen, alpha)) - 1 - tau_of(alpha)

  # The ends are unequal, so that no trial falls on alpha = 0.
  ends <- asinh(pmin(pmax(copula$range + c(1e-9, 0), -1e5), 2e5))
  signs <- sapply(sinh(ends), excess)
  converged <- signs[1] > 0 && signs[2] < 0
  if (converged) {
    alpha <- sinh(uniroot(function(x) excess(sinh(x)), ends, tol = 1e-11)$root)
    tau <- tau_of(alpha)
  } else {
    alpha <- copula$range[1 + (signs[2] >= 0)]
    tau <- if (signs[2] >= 0) 1 else if (family == "gumbel") 0 else -1
  }
  values <- list(n = n, estimate = tau, parameter = alpha, converged = converged)
  if (all(seen == 2) && !anyDuplicated(x[, "time"]) && !anyDuplicated(y[, "time"])) {
    values[["sample tau"]] <- cor(x[, "time"], y[, "time"], method = "kendall")
  }
  values
}
