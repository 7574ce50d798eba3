# Intervals for the lifetime of a component, from progressively censored failures of systems. It
# needs life_tests.R and coherent_systems.R. Coverages come from Fallah's equation 5 in multiple
# precision, or from integrate over mixtures of beta laws, and are simulated as well.

mixture_matrix <- function(removals) {
  w <- guilbaud(units_on_test(removals))
  cbind(w, matrix(0, nrow(w), removals[length(removals)]))
}

# The two methods name two ways to one number, so `method` changes nothing here.
quantile_coverage <- function(system, removals, q, r = NA, s = NA, method = "cdf") {
  gamma <- units_on_test(removals)
  u <- system_cdf(system$signature, q)
  if (requireNamespace("Rmpfr", quietly = TRUE)) {
    remark("Our own R code evaluates equation 5 in the multiple precision of Rmpfr.")
    beyond <- function(rank) beyond_by_rmpfr(gamma, rank, u)
  } else {
    beyond <- function(rank) beyond_by_mixture(guilbaud(gamma), gamma[1], u)[rank]
  }
  as.numeric((if (is.na(s)) 1 else beyond(s)) - (if (is.na(r)) 0 else beyond(r)))
}

tolerance_coverage <- function(system, removals, content, r = NA, s = NA, method = "cdf") {
  if (is.na(r)) return(quantile_coverage(system, removals, content, s = s))
  if (is.na(s)) return(quantile_coverage(system, removals, 1 - content, r = r))
  gamma <- units_on_test(removals)
  if (match.arg(method, c("cdf", "mixture")) == "cdf") {
    return(tolerance_by_integration(system$signature, gamma, content, r, s))
  }
  remark("This is the paper's shortcut, which in general is not the coverage for components.")
  tolerance_by_integration(1, gamma, system_cdf(system$signature, content), r, s)
}

quantile_interval <- function(times, removals, system, q, level = 0.95, side = "two-sided",
                              method = "cdf") {
  side <- match.arg(side, c("two-sided", "lower", "upper"))
  gamma <- units_on_test(removals)
  beyond <- c(beyond_by_mixture(guilbaud(gamma), gamma[1], system_cdf(system$signature, q)))
  reaches <- function(coverage) which(coverage >= level - 1e-10)
  ranks <- switch(side,
    lower = c(max(reaches(1 - beyond)), NA),
    upper = c(NA, min(reaches(beyond))),
    closest_ranks(function(r, s) beyond[s] - beyond[r], length(times), level)
  )
  component_interval(ranks, quantile_coverage(system, removals, q, ranks[1], ranks[2]), times,
                     removals, system, level = level, side = side, q = q)
}

tolerance_interval <- function(times, removals, system, content, level = 0.95, side = "two-sided") {
  side <- match.arg(side, c("two-sided", "lower", "upper"))
  ranks <- if (side == "two-sided") {
    gamma <- units_on_test(removals)
    w <- guilbaud(gamma)
    coverage <- function(r, s) tolerance_by_integration(system$signature, gamma, content, r, s, w)
    closest_ranks(coverage, length(times), level)
  } else {
    q <- if (side == "upper") content else 1 - content
    quantile_interval(times, removals, system, q, level, side)$ranks
  }
  component_interval(ranks, tolerance_coverage(system, removals, content, ranks[1], ranks[2]), times,
                     removals, system, level = level, side = side, content = content)
}

component_interval <- function(ranks, confidence, times, removals, system, ...) {
  structure(class = "component_interval", list(
    ranks = as.numeric(ranks), limits = ifelse(is.na(ranks), c(0, Inf), times[as.integer(ranks)]),
    confidence = confidence, ..., system = system, times = times, removals = removals
  ))
}

to_frame.component_interval <- function(x) {
  data.frame(x[intersect(c("q", "content"), names(x))], level = x$level, r = x$ranks[1],
             s = x$ranks[2], lower = x$limits[1], upper = x$limits[2], confidence = x$confidence)
}

print.component_interval <- function(x) {
  if (is.null(x$q)) say("Tolerance interval for a share", x$content, "of component lifetimes")
  else say("Confidence interval for the", x$q, "quantile of a component's lifetime")
  say(length(x$times), "failures among", sum(x$removals + 1), "systems of",
      length(x$system$signature), "components")
  ends <- paste0(signif(x$limits, 7), ifelse(is.na(x$ranks), "", paste0(" (failure ", x$ranks, ")")))
  say("From", ends[1], "to", ends[2])
  say("Confidence", x$confidence, "for a level of", x$level)
}

drawn.plot.component_interval <- function(x) {
  failed <- sapply(survival_after(x$removals), function(works) {
    if (works == 0) return(1)
    1 - uniroot(function(p) reliability(x$system, p) - works, 0:1, tol = 1e-14)$root
  })
  end <- 1.05 * max(x$times)
  label <- sprintf("Interval, with %.6f%% confidence", 100 * x$confidence)
  list(mark_steps(c(0, x$times, end), c(0, failed, max(failed)), "Estimate for one component"),
       mark_boxes(x$limits[1], -Inf, min(x$limits[2], end), Inf, label), mark_rule(h = x$q))
}

# The share of 10,000 simulated tests in which the interval does what it claims.
simulated_confidence <- function(x) {
  set.seed(1)
  gamma <- units_on_test(x$removals)
  hazard <- numeric(10000)
  ends <- list(hazard, hazard + 1) # the component's distribution function at the two limits
  grid <- c(0, plogis(seq(-25, 25, by = 0.005)), 1)
  systems <- system_cdf(x$system$signature, grid)
  for (i in seq_len(max(x$ranks, na.rm = TRUE))) {
    hazard <- hazard + rexp(length(hazard), gamma[i])
    if (i %in% x$ranks) {
      ends[[match(i, x$ranks)]] <- approx(systems, grid, pexp(hazard), ties = min, rule = 2)$y
    }
  }
  mean(if (is.null(x$q)) ends[[2]] - ends[[1]] >= x$content else ends[[1]] <= x$q & x$q <= ends[[2]])
}

# The smallest s - r that reaches the level, then the highest coverage, then the lowest ranks.
closest_ranks <- function(coverage, m, level) {
  best <- c(0, Inf, 0)
  s <- 2
  for (r in 1:(m - 1)) {
    s <- max(s, r + 1)
    while (s <= m && (found <- coverage(r, s)) < level - 1e-10) s <- s + 1
    if (s > m) break
    width <- best[2] - best[1]
    if (s - r < width || (s - r == width && found > best[3] + 1e-10)) best <- c(r, s, found)
  }
  best[1:2]
}

# Guilbaud's W: the chance that observed failure i is the j-th shortest of all n lifetimes.
guilbaud <- function(gamma) {
  n <- gamma[1]
  w <- matrix(0, length(gamma), n - gamma[length(gamma)] + 1)
  waiting <- replace(0 * gamma, 1, 1)
  for (j in seq_len(ncol(w))) {
    w[, j] <- waiting * pmin(gamma / (n - j + 1), 1)
    waiting <- waiting - w[, j] + c(0, w[-length(gamma), j])
  }
  w
}

# P(U_s > u) for each row s of W, as a mixture of the order statistics of n uniforms.
beyond_by_mixture <- function(w, n, u) {
  j <- which(colSums(w) > 1e-25)
  w[, j, drop = FALSE] %*% outer(j, u, function(j, u) pbeta(u, j, n - j + 1, lower.tail = FALSE))
}

# Equation 5. Its terms alternate and can exceed their sum by 2^n, so it needs about n more bits.
beyond_by_rmpfr <- function(gamma, s, u) {
  gamma <- gamma[1:s]
  bits <- 200 + ceiling(s * log2(exp(1) * gamma[1] / s) + s)
  divisors <- lapply(1:s, function(j) prod(gmp::as.bigz(c(gamma[j], gamma[-j] - gamma[j]))))
  terms <- (1 - Rmpfr::mpfr(u, bits))^gamma / Rmpfr::mpfr(do.call(c, divisors), bits)
  sum(terms) * Rmpfr::mpfr(prod(gmp::as.bigz(gamma)), bits)
}

# Equation 17, with the integral over the upper failure done in closed form.
tolerance_by_integration <- function(p, gamma, content, r, s, w = guilbaud(gamma)) {
  n <- gamma[1]
  j <- which(w[r, ] > 1e-25)
  later <- guilbaud(gamma[-(1:r)])[s - r, , drop = FALSE]
  integrand <- function(x) {
    u <- pmin(system_cdf(p, x), 1)
    density <- w[r, j] %*% outer(j, u, function(j, u) dbeta(u, j, n - j + 1))
    span <- ifelse(u < 1, (system_cdf(p, x + content) - u) / (1 - u), 1)
    c(density * beyond_by_mixture(later, gamma[r + 1], span)) * system_density(p, x)
  }
  cuts <- (1 - content) * seq(0, 1, length.out = 2 + floor(sqrt(n * length(p)) / 8))^2
  piece <- function(from, to) integrate(integrand, from, to, rel.tol = 1e-10, abs.tol = 1e-14)$value
  sum(mapply(piece, cuts[-length(cuts)], cuts[-1]))
}
