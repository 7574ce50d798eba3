# What a fit of fitdistrplus minimises, as a function of the estimate. See fitdist.R for a problem.

COUNT_DISTRIBUTIONS <- c("pois", "nbinom", "geom", "binom")
POSITIVE_DISTRIBUTIONS <- c("exp", "weibull", "gamma", "lnorm", "llogis", "beta")

# Whether this is one of R's distributions that survbridge has, and not a script's own.
is_built_in <- function(distr) {
  distr %in% c(COUNT_DISTRIBUTIONS, POSITIVE_DISTRIBUTIONS, "norm", "logis", "cauchy", "unif") &&
    !exists(paste0("d", distr), globalenv(), inherits = FALSE)
}

distribution_function <- function(letter, distr, parameters) {
  function(x, ...) do.call(paste0(letter, distr), c(list(x), as.list(parameters), list(...)))
}

# log P(left < X <= right), from the nearer tail, or by Simpson's rule if the interval is narrow.
log_probability <- function(left, right, distr, parameters) {
  p <- distribution_function("p", distr, parameters)
  d <- distribution_function("d", distr, parameters)
  upper <- p(left) > 0.5
  near <- ifelse(upper, p(left, lower.tail = FALSE, log.p = TRUE), p(right, log.p = TRUE))
  far <- ifelse(upper, p(right, lower.tail = FALSE, log.p = TRUE), p(left, log.p = TRUE))
  result <- ifelse(near == -Inf, -Inf, near + log(-expm1(far - near)))
  narrow <- which(near - far < 1e-4 & is.finite(right - left))
  if (length(narrow) && !distr %in% c("unif", COUNT_DISTRIBUTIONS)) {
    middle <- d((left + right)[narrow] / 2, log = TRUE)
    ends <- exp(d(left[narrow], log = TRUE) - middle) + exp(d(right[narrow], log = TRUE) - middle)
    level <- which(abs(ends - 2) < 1e-6)
    result[narrow[level]] <- (middle + log((right - left)[narrow] * (4 + ends) / 6))[level]
  }
  result
}

# The Anderson-Darling statistics of Luceno (2006), from the logarithms of the two tails.
anderson_darling <- function(x, distr, parameters, gof = "AD") {
  p <- distribution_function("p", distr, parameters)
  rank <- (2 * seq_along(x) - 1) / length(x)
  one <- function(tail) {
    if (startsWith(gof, "AD2")) sum(2 * tail + rank / exp(tail))
    else sum(2 * exp(tail) - rank * tail - 1.5)
  }
  left <- if (!endsWith(gof, "R")) one(p(sort(x), log.p = TRUE))
  right <- if (!endsWith(gof, "L")) one(p(rev(sort(x)), lower.tail = FALSE, log.p = TRUE))
  sum(left, right)
}

# The ends of each row, with infinity for an open one.
ends_of <- function(data) {
  if (!is.data.frame(data)) return(list(left = data, right = data))
  list(left = replace(data$left, is.na(data$left), -Inf),
       right = replace(data$right, is.na(data$right), Inf))
}

# fitdistrplus takes differences of probabilities, which lose every digit far in a tail, and leaves
# out any spacing that is zero. This is its criterion on the log scale; NULL where it has no need.
on_log_scale <- function(problem) {
  distr <- problem$distr
  weights <- if (is.null(problem$weights)) rep(1, NROW(problem$data)) else problem$weights
  if (!is_built_in(distr)) return(NULL)
  if (is_censored(problem) || fitted_by_range(problem)) {
    left <- ends_of(problem$data)$left
    right <- ends_of(problem$data)$right
    exact <- left == right
    entry <- problem$entry
    if (!is.null(entry)) left <- pmax(left, entry)
    function(parameters) {
      density <- distribution_function("d", distr, parameters)(left[exact], log = TRUE)
      others <- log_probability(left[!exact], right[!exact], distr, parameters)
      entered <- if (is.null(entry)) 0 else distribution_function("p", distr, parameters)(entry, lower.tail = FALSE, log.p = TRUE)
      if (any(entered < -1e8, na.rm = TRUE)) return(Inf)  # the difference would be rounding error
      -sum(weights[exact] * density, weights[!exact] * others, -weights * entered)
    }
  } else if (problem$method == "mse") {
    weights <- weights[order(problem$data, weights)]
    last <- switch(distr, beta = 1, binom = problem$fix.arg$size, Inf)
    ends <- c(if (distr %in% POSITIVE_DISTRIBUTIONS) 0 else -Inf, sort(problem$data), last)
    apart <- which(diff(ends) > 0)
    power <- problem$power.phidiv
    phi <- switch(c(problem$phidiv, "KL")[1],
      KL = identity,
      J = function(log) (1 - exp(log)) * log,
      R = function(log) exp(power * log) * sign(1 - power),
      H = function(log) -abs(1 - exp(log / power))^power,
      V = function(log) -abs(1 - exp(log))^power
    )
    function(parameters) {
      logs <- log_probability(ends[apart], ends[apart + 1], distr, parameters)
      -mean(c(weights[1], weights)[apart] * phi(logs))
    }
  } else if (!is.null(problem$gof) && startsWith(problem$gof, "AD")) {
    function(parameters) anderson_darling(problem$data, distr, parameters, problem$gof)
  }
}

# fitdistrplus calls no optimiser for these.
fitted_by_range <- function(problem) {
  problem$distr == "unif" && problem$method == "mle" && has("unif_by_range")
}

fitted_by_formula <- function(problem) {
  problem$method == "mme" && is_built_in(problem$distr) && !moments_by_search(problem)
}

is_smooth <- function(problem) {
  steps <- problem$method == "qme" && problem$distr %in% COUNT_DISTRIBUTIONS
  problem$distr != "unif" && !identical(problem$gof, "KS") && !steps
}

loglik_is_inflated <- function(problem) {
  is_censored(problem) && !is.null(problem$weights) && problem$distr != "unif" &&
    is.null(problem$entry) && has("weighted_fitdistcens_times_n")
}

# The number by which fitdistrplus divides the sum that it minimises.
criterion_divisor <- function(problem) {
  if (!has("fitdist_minimises_a_mean") || loglik_is_inflated(problem)) return(1)
  if (identical(problem$gof, "KS")) return(1)
  switch(problem$method, mme = length(problem$order), qme = length(problem$probs), mse = 1,
         NROW(problem$data))
}

# The package's own criterion, as a sum in every release, with its starting values as "start".
# fitdistrplus hands both to a custom optimiser, which here returns at once.
package_criterion <- function(problem) {
  callCC(function(leave) suppressWarnings(solved(problem, custom.optim = function(fn, par, ...) {
    given <- list(...)
    given <- given[names(given) %in% names(formals(fn))]
    count <- criterion_divisor(problem)
    leave(structure(function(par) count * do.call(fn, c(list(par), given)), start = par))
  })))
}

# The criterion that is searched: on the log scale where that is needed, and infinite for parameters
# that no such distribution has.
criterion_of <- function(problem) {
  logged <- on_log_scale(problem)
  criterion <- if (is.null(logged)) package_criterion(problem)
               else function(par) logged(c(par, problem$fix.arg))
  built_in <- is_built_in(problem$distr)
  function(par) if (built_in && !is_possible(par)) Inf else criterion(par)
}

is_possible <- function(par) all(par[!names(par) %in% LOCATIONS] >= 0)

# Whether the estimate lies inside the bounds of a problem, or on them.
is_allowed <- function(par, problem) !any(par < problem$lower, par > problem$upper)

# The value that a fit maximised.
fit_objective <- function(fit) {
  problem <- problem_of(fit)
  if (fitted_by_formula(problem)) return(0)
  if (!is_allowed(fit$estimate, problem)) return(-Inf)
  value <- defined(criterion_of(problem))(fit$estimate)
  if (value < 1e300) -value else -Inf
}
