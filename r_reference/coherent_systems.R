# Signatures of coherent systems, and intervals for the lifetime of a component from progressively
# censored system failures. See common.R for how to run this.
# A small structure is run through every order in which its components can fail. Coverages come from
# Fallah's equation 5 in multiple precision (Rmpfr), or from integrate over mixtures of beta laws,
# and are simulated as well.

reference_coherent_systems <- function(call, data, ranks = NULL) {
  found <- run(call, data)
  if (is.function(found)) found(ranks) else found
}

# The system ------------------------------------------------------------------------------------

coherent_system <- function(signature, maximal.signature, path.sets, expression) {
  if (!missing(signature)) {
    survives <- rev(cumsum(rev(signature))) / sum(signature)
    working <- survives * choose(length(signature), seq_along(signature) - 1)
  } else if (!missing(maximal.signature)) {
    # Multiply each power of F by (F + R)^(k - i), so that every term has degree k.
    k <- length(maximal.signature)
    failed <- outer(0:(k - 1), 1:k, function(j, i) choose(k - i, j - i)) %*% maximal.signature
    working <- choose(k, 0:(k - 1)) - c(failed) / sum(maximal.signature)
  } else if (!missing(path.sets)) {
    working <- working_states(unique(unlist(path.sets)), function(x) {
      paths <- lapply(path.sets, function(path) do.call(pmin, unname(x[as.character(path)])))
      do.call(pmax, paths)
    })
  } else {
    lifetime <- substitute(expression)
    operators <- list(min = pmin, max = pmax, at_least = at_least, "(" = identity)
    scope <- list2env(operators, parent = emptyenv())
    working <- working_states(all.vars(lifetime), function(x) eval(lifetime, x, scope))
  }
  k <- length(working)
  # Row i holds the coefficient of x^i in each x^j (1 - x)^(k - j).
  expansion <- outer(1:k, 0:k, function(i, j) (-1)^(i - j) * choose(k - j, i - j))
  p <- -diff(c(working / choose(k, 0:(k - 1)), 0))
  list(
    signature = p,
    maximal_signature = c(expansion %*% (choose(k, 0:k) - c(working, 0))),
    minimal_signature = c(expansion %*% c(0, rev(working))),
    reliability = 1 - system_cdf(p, 1 - 0:20 / 20)
  )
}

# The r-th longest of some lifetimes is the greatest one that at least r of them reach.
at_least <- function(r, ...) {
  parts <- list(...)
  reached <- function(own) Reduce(function(count, other) count + (other >= own), parts, 0)
  do.call(pmax, lapply(parts, function(own) own * (reached(own) >= r)))
}

# Counts the states in which the system works with 0, 1, ..., k - 1 components failed.
working_states <- function(labels, lifetime) {
  k <- length(labels)
  if (k > 6) {
    states <- setNames(expand.grid(rep(list(0:1), k)), labels)
    return(tabulate((k - rowSums(states) + 1)[lifetime(states) == 1], k))
  }
  orders <- setNames(expand.grid(rep(list(1:k), k)), labels)
  orders <- orders[rowSums(2^orders) == sum(2^(1:k)), , drop = FALSE]
  ends <- lifetime(orders)
  sapply(0:(k - 1), function(lost) round(mean(ends > lost) * choose(k, lost)))
}

system_cdf <- function(p, x) {
  c(outer(x, seq_along(p), function(x, failed) dbinom(failed, length(p), x)) %*% cumsum(p))
}

system_density <- function(p, x) {
  c(outer(x, seq_along(p), function(x, i) dbeta(x, i, length(p) - i + 1)) %*% p)
}

# Coverage --------------------------------------------------------------------------------------

# Guilbaud's W: the chance that observed failure i is the j-th shortest of all n lifetimes.
mixture_matrix <- function(gamma) {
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
  w %*% outer(seq_len(ncol(w)), u, function(j, u) pbeta(u, j, n - j + 1, lower.tail = FALSE))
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
tolerance_by_integration <- function(p, gamma, content, r, s, w = mixture_matrix(gamma)) {
  n <- gamma[1]
  j <- which(w[r, ] > 1e-25)
  later <- mixture_matrix(gamma[-(1:r)])[s - r, , drop = FALSE]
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

# The component's distribution function at two observed failures, in 10,000 simulated tests.
simulate_limits <- function(p, gamma, ranks) {
  set.seed(1)
  hazard <- numeric(10000)
  limits <- list(hazard, hazard + 1)
  grid <- c(0, plogis(seq(-25, 25, by = 0.005)), 1)
  systems <- system_cdf(p, grid)
  for (i in seq_len(max(ranks, na.rm = TRUE))) {
    hazard <- hazard + rexp(length(hazard), gamma[i])
    if (i %in% ranks) {
      limits[[match(i, ranks)]] <- approx(systems, grid, pexp(hazard), ties = min, rule = 2)$y
    }
  }
  limits
}

# The intervals ---------------------------------------------------------------------------------

quantile_interval <- function(times, removals, system, q, level = 0.95, side = "two-sided", ...) {
  gamma <- rev(cumsum(rev(removals + 1)))
  u <- system_cdf(system$signature, q)
  beyond <- c(beyond_by_mixture(mixture_matrix(gamma), gamma[1], u))
  reaches <- function(coverage) which(coverage >= level - 1e-10)
  chosen <- switch(side,
    lower = c(max(reaches(1 - beyond)), NA),
    upper = c(NA, min(reaches(beyond))),
    closest_ranks(function(r, s) beyond[s] - beyond[r], length(times), level)
  )
  precise <- requireNamespace("Rmpfr", quietly = TRUE)
  at <- function(rank, open) {
    if (is.na(rank)) open else if (precise) beyond_by_rmpfr(gamma, rank, u) else beyond[rank]
  }
  limits <- simulate_limits(system$signature, gamma, chosen)
  c(describe_interval(times, system, chosen), list(
    .packages = if (precise) list(confidence = "Rmpfr"),
    confidence = as.numeric(at(chosen[2], 1) - at(chosen[1], 0)),
    "simulated confidence" = mean(limits[[1]] <= q & q <= limits[[2]])
  ))
}

# Returns a function of the `ranks` to check, which are NULL if R is to search for them.
tolerance_interval <- function(times, removals, system, content, level = 0.95, side = "two-sided") {
  if (side != "two-sided") {
    q <- if (side == "upper") content else 1 - content
    return(quantile_interval(times, removals, system, q, level, side))
  }
  gamma <- rev(cumsum(rev(removals + 1)))
  w <- mixture_matrix(gamma)
  coverage <- function(r, s) tolerance_by_integration(system$signature, gamma, content, r, s, w)
  function(ranks) {
    chosen <- if (is.null(ranks)) closest_ranks(coverage, length(times), level) else ranks
    limits <- simulate_limits(system$signature, gamma, chosen)
    values <- c(describe_interval(times, system, chosen), list(
      confidence = coverage(chosen[1], chosen[2]),
      "simulated confidence" = mean(limits[[2]] - limits[[1]] >= content)
    ))
    if (!is.null(ranks)) {
      values$ranks <- unchecked("The search takes R too long; it checks our ranks' coverage.")
    }
    values
  }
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

describe_interval <- function(times, system, ranks) {
  limits <- ifelse(is.na(ranks), c(0, Inf), times[as.integer(ranks)])
  list(signature = system$signature, ranks = as.numeric(ranks), limits = limits)
}
