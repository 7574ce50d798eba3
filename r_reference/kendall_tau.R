# Dabrowska's estimator and Kendall's tau for censored pairs. It needs life_tests.R.
# survfit gives the margins, and the dependence is built from Dabrowska's three hazards. For every
# copula, Clayton's too, the conditional means and tau are integrals of the generator.
library(survival)

dabrowska <- function(x, y) {
  fit <- fit_of_pairs(x, y, "dabrowska")
  fit$estimate <- predict(fit, x[, "time"], y[, "time"])
  fit$estimate[fit$na.action] <- NA
  fit
}

predict.dabrowska <- function(object, x, y) {
  at <- cbind(x, y)
  at[is.na(at)] <- 0 # of an incomplete pair
  joint_survival(attr(object, "x"), attr(object, "y"), at[, 1], at[, 2])
}

to_frame.dabrowska <- function(x) {
  rows <- setdiff(seq_along(x$estimate), x$na.action)
  data.frame(position = rows - 1, pairs_frame(x), survival = x$estimate[rows])
}

print.dabrowska <- function(x) {
  say_pairs(x)
  at <- lapply(pairs_frame(x)[c("x", "y")], quantile, 1:3 / 4)
  table <- outer(at$x, at$y, function(s, t) predict(x, s, t))
  dimnames(table) <- list(paste("x >", signif(at$x, 7)), paste("y >", signif(at$y, 7)))
  print(table)
}

drawn.plot.dabrowska <- function(x) {
  at <- lapply(pairs_frame(x)[c("x", "y")], function(t) {
    seq(min(0, t), if (max(t) == 0) 1 else max(t), length.out = 150)
  })
  mark_surface(at$x, at$y, pmin(outer(at$x, at$y, function(s, t) predict(x, s, t)), 1))
}

kendall_tau <- function(x, y, family = "clayton") {
  fit <- fit_of_pairs(x, y, "kendall_tau")
  fit$family <- match.arg(family, names(copulas))
  modifyList(fit, solve_for_tau(attr(fit, "x"), attr(fit, "y"), fit$family))
}

# Each row of `resamples` lists the pairs of one bootstrap sample.
confint.kendall_tau <- function(object, level = 0.95, method = "normal", replicates = 1000,
                                resamples = t(replicate(replicates, sample(object$n, replace = TRUE)))) {
  stopifnot(dim(resamples) == c(replicates, object$n), resamples %in% seq_len(object$n))
  draws <- na.omit(apply(resamples, 1, function(rows) {
    solve_for_tau(attr(object, "x")[rows], attr(object, "y")[rows], object$family)$estimate
  }))
  percentiles <- quantile(draws, tails_of(level), type = 6)
  limits <- switch(match.arg(method, c("normal", "basic", "percentile")),
    normal = qnorm(tails_of(level), object$estimate - (mean(draws) - object$estimate), sd(draws)),
    basic = 2 * object$estimate - rev(percentiles),
    percentile = percentiles
  )
  if (length(draws) < 2) limits[] <- NA
  named_limits(pmin(pmax(limits, if (object$family == "gumbel") 0 else -1), 1), level)
}

to_frame.kendall_tau <- function(x) data.frame(x[c("family", "n", "estimate", "parameter", "converged")])

print.kendall_tau <- function(x) {
  say("Kendall's tau for censored pairs, by the", tools::toTitleCase(x$family), "copula")
  say_pairs(x)
  say("tau =", x$estimate, "and alpha =", x$parameter)
  if (!x$converged) say("The equation has no root, and", x$estimate, "is only the nearest end.")
}

drawn.plot.kendall_tau <- function(x, ...) {
  pairs <- pairs_frame(x)
  kinds <- c("Both censored", "y censored", "x censored", "Both observed")
  groups <- split(pairs, kinds[1 + pairs$x_status + 2 * pairs$y_status])
  list(Map(function(own, kind) new_mark("points", own$x, own$y, kind, private = TRUE), groups, names(groups)),
       mark_titles(sprintf("Kendall's tau = %.8f (%s)", x$estimate, tools::toTitleCase(x$family))))
}

sample_tau <- function(fit) taken_from("stats", with(pairs_frame(fit), cor(x, y, method = "kendall")))

fit_of_pairs <- function(x, y, class) {
  kept <- !is.na(x) & !is.na(y)
  structure(list(n = sum(kept), na.action = unname(which(!kept))), x = x[kept], y = y[kept],
            class = class)
}

pairs_frame <- function(fit) {
  setNames(data.frame(unclass(attr(fit, "x")), unclass(attr(fit, "y"))), c("x", "x_status", "y", "y_status"))
}

say_pairs <- function(fit) {
  seen <- with(pairs_frame(fit), x_status + y_status)
  say(fit$n, "pairs:", sum(seen == 2), "with both times observed,", sum(seen == 1), "with one,",
      sum(seen == 0), "with neither")
  if (length(fit$na.action)) say(length(fit$na.action), "deleted due to missingness")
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

# The mean of f(v, s) over v from 0 to each s. Under strong dependence f changes only near an end,
# where the tanh-sinh rule crowds its nodes. A bootstrap could not afford integrate for each pair.
mean_below <- function(f, s) {
  steps <- seq(-3, 3, by = 1 / 20)
  weights <- cosh(steps) * dlogis(pi * sinh(steps))
  v <- outer(s, plogis(pi * sinh(steps)))
  c(matrix(f(v, s), length(s), length(steps)) %*% weights) / sum(weights)
}

solve_for_tau <- function(x, y, family) {
  seen <- x[, "status"] + y[, "status"]
  if (!any(seen == 2)) return(list(estimate = NA))
  copula <- copulas[[family]]
  survival <- joint_survival(x, y, x[, "time"], y[, "time"])
  tau_of <- function(alpha) 1 + 4 * mean_below(function(v, s) copula$gap(v, s, alpha), 1)
  # Sums the means of the laws on (0, s) that have this distribution function.
  total <- function(observed, cdf) {
    s <- survival[seen == observed & survival > 0]
    # An estimate above 1 is scaled as if it were 1, where Gumbel's generator is defined.
    sum(s * (1 - mean_below(cdf, if (family == "gumbel") pmin(s, 1) else s)))
  }
  excess <- function(alpha) {
    sums <- sum(survival[seen == 2]) + total(1, function(v, s) copula$slope(v, s, alpha)) +
      total(0, function(v, s) (v - copula$gap(v, s, alpha)) / s)
    4 * sums / length(seen) - 1 - tau_of(alpha)
  }

  # The ends are unequal, so that no trial falls on alpha = 0.
  ends <- asinh(pmin(pmax(copula$range + c(1e-9, 0), -1e5), 2e5))
  signs <- sapply(sinh(ends), excess)
  if (signs[1] > 0 && signs[2] < 0) {
    root <- uniroot(function(x) excess(sinh(x)), ends, f.lower = signs[1], f.upper = signs[2], tol = 1e-11)
    return(list(estimate = tau_of(sinh(root$root)), parameter = sinh(root$root), converged = TRUE))
  }
  list(estimate = if (signs[2] >= 0) 1 else if (family == "gumbel") 0 else -1,
       parameter = copula$range[1 + (signs[2] >= 0)], converged = FALSE)
}
