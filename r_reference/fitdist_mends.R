# Brings the estimate of a fit to the optimum: by the package's own settings if they suffice, then
# by our own search, and last from survbridge's estimate. Each step leaves alone a fit that it cannot
# better, so the report names only those that were needed.

# Puts into a fit what a rerun found. The data and the options stay as they were given.
with_rerun <- function(fit, rerun) {
  found <- c("estimate", "sd", "cor", "vcov", "loglik", "aic", "bic", "convergence")
  fit[found] <- unclass(rerun)[found]
  with_errors_as_asked(fit)
}

# The problem of a fit as it is to be run again.
rerun_of <- function(fit) {
  problem <- problem_of(fit)
  problem[c("custom.optim", "optim.method", "control")] <- NULL
  if (fit$method == "mse" && !is.null(problem$weights)) {
    sorted <- order(fit$data, problem$weights)
    problem[c("data", "weights")] <- list(fit$data[sorted], problem$weights[sorted])
  }
  problem
}

mend("fitdist", "For maximum spacing R sorts the values but not their weights. It was given sorted rows.",
  function(fit, ...) {
    sorted <- rerun_of(fit)
    if (identical(sorted$weights, weights_of(fit))) return(fit)
    with_rerun(fit, tryCatch(with_estimate(solved(sorted)), error = function(e) {
      with_estimate(do.call(solved, c(list(sorted), tight_settings(fit))))
    }))
  },
  trait = "mse_weights_unsorted", own = FALSE
)

# The size of a change that matters in each parameter.
parameter_units <- function(fit) {
  units <- abs(coordinates(fit$estimate, fit$fix.arg)$slope(fit$estimate))
  if (fit$method == "mle" && length(fit$sd) && all(is.finite(fit$sd))) {
    units <- if (is_built_in(fit$distname)) pmin(units, 10 * fit$sd) else 10 * fit$sd
  }
  unname(replace(units, units == 0, 1))
}

# The arguments with which fitdistrplus searches as tightly as optim() can.
tight_settings <- function(fit, bounded = FALSE) {
  problem <- problem_of(fit)
  control <- list(parscale = parameter_units(fit), ndeps = rep(1e-5, length(fit$estimate)), maxit = 2000)
  if (fit$method == "mle" && length(fit$sd) && all(is.finite(fit$sd))) {
    # In these units the curvature is near 1, which is what BFGS first takes it to be.
    control[c("parscale", "ndeps", "fnscale")] <- list(pmin(unname(fit$sd), control$parscale),
                                                       10 * control$ndeps, 1 / criterion_divisor(problem))
  }
  if (bounded) return(list(optim.method = "L-BFGS-B", control = c(control, factr = 10)))
  # A mismatch is near 0 and in any unit, which only the simplex does not mind.
  by_gradient <- is_smooth(problem) && !fit$method %in% c("mme", "qme")
  list(optim.method = if (by_gradient) "BFGS" else "Nelder-Mead", control = c(control, reltol = 1e-16),
       lower = -Inf, upper = Inf)
}

# Whether a search can bring R nearer to survbridge. It cannot if there is no peak to find.
has_optimum <- function(fit, scope) {
  !fitted_by_formula(problem_of(fit)) && !isFALSE(scope$we_found_a_peak)
}

tighten(FIT_CALLS, function(fit, call, scope) {
  problem <- rerun_of(fit)
  if (!has_optimum(fit, scope) || fitted_by_range(problem)) return(fit)
  again <- function(from, settings) {
    with_estimate(do.call(solved, c(list(problem, start = as.list(from$estimate)), settings)))
  }
  best <- fit
  for (round in 1:2) {
    free <- again(best, tight_settings(best))
    best <- if (is_allowed(free$estimate, problem)) free else again(best, tight_settings(best, TRUE))
  }
  if (fit$method == "mle" && is_smooth(problem)) {
    # optim() takes the steps of its Hessian in the parameters' own units, whatever parscale is.
    steps <- list(maxit = 0, ndeps = 2e-4 * parameter_units(best))
    best <- again(best, list(optim.method = "BFGS", control = steps, lower = -Inf, upper = Inf))
  }
  best <- with_rerun(fit, best)
  if (is_no_worse(-fit_objective(best), -fit_objective(fit))) best else fit
})

is_no_worse <- function(cost, other, rounding = 1e-12) {
  is.finite(cost) && cost <= other + rounding * abs(other)
}

# How far optim()'s Hessian may be from ours, and stand. The check of a script allows it none.
HESSIAN_SLACK <- 2e-5

# The fit after our own search, unless that confirms it.
carefully <- function(fit, start = fit$estimate) {
  problem <- rerun_of(fit)
  better <- with_rerun(fit, searched(problem, least_point(problem, start)))
  near <- function(name, size) {
    length(fit[[name]]) == length(better[[name]]) &&
      identical(is.na(c(fit[[name]])), is.na(c(better[[name]]))) &&
      all(abs(fit[[name]] - better[[name]]) <= size, na.rm = TRUE)
  }
  errors <- fit$method != "mle" || is.null(better$sd) || near("vcov", HESSIAN_SLACK * outer(better$sd, better$sd))
  # An estimate near zero is still printed to seven digits of its own.
  units <- pmin(parameter_units(better), 10 * abs(better$estimate))
  same <- near("estimate", 2e-8 * units) && near("loglik", 1e-7 * abs(better$loglik))
  if (same && errors) fit else better
}

mend(FIT_CALLS,
  paste("R fits a uniform distribution by the range of the values, whatever the censoring or the",
        "bounds. Our own search in R maximises the likelihood instead."),
  function(fit, call, scope) {
    problem <- problem_of(fit)
    restricted <- is_censored(problem) || !is.null(c(problem$lower, problem$upper))
    if (fitted_by_range(problem) && restricted) carefully(fit) else fit
  },
  trait = "unif_by_range"
)

mend(FIT_CALLS,
  "R's search ends at parameters that no such distribution has. Our own search in R keeps to their ranges.",
  function(fit, call, scope) {
    if (!is_built_in(fit$distname) || is_possible(fit$estimate) || !has_optimum(fit, scope)) return(fit)
    carefully(fit, c(unlist(attr(fit, "problem")$start), abs(fit$estimate))[names(fit$estimate)])
  }
)

mend(FIT_CALLS,
  paste("R's criterion loses digits far in a tail or on a narrow interval, or leaves out a spacing.",
        "Our own search in R takes it on the log scale."),
  function(fit, call, scope) {
    problem <- rerun_of(fit)
    if (!is.null(problem$entry)) return(fit)
    if (is.null(on_log_scale(problem)) || fitted_by_range(problem) || !has_optimum(fit, scope)) return(fit)
    values <- c(defined(package_criterion(problem))(fit$estimate), defined(criterion_of(problem))(fit$estimate))
    if (abs(diff(values)) > 1e-9 * max(abs(values))) carefully(fit) else fit
  }
)

tighten(FIT_CALLS, own = TRUE, function(fit, call, scope) {
  if (has_optimum(fit, scope) && !fitted_by_range(problem_of(fit))) carefully(fit) else fit
})

# Left truncation can leave the data to determine little more than one combination of two parameters.
tighten(FIT_CALLS, own = TRUE, function(fit, call, scope) {
  problem <- rerun_of(fit)
  if (is.null(problem$entry) || length(fit$estimate) != 2 || !isTRUE(abs(fit$cor[2]) > 0.99)) return(fit)
  found <- along_ridge(criterion_of(problem), fit$estimate)
  better <- with_vcov(with_rerun(fit, searched(problem, found$par)), found$vcov)
  if (is_no_worse(-fit_objective(better), -fit_objective(fit), 1e-10)) better else fit
})

# Some divergences stay finite where a spacing is zero, and so can peak at a fit to a few values.
neglects_values <- function(problem, theirs, ours) {
  loglik <- function(par) {
    sum(distribution_function("d", problem$distr, c(par, problem$fix.arg))(problem$data, log = TRUE))
  }
  any(problem$phidiv %in% c("R", "H", "V")) && isTRUE(loglik(theirs) < loglik(ours) - length(problem$data))
}

# Judges survbridge's estimate by R's criterion, against `theirs`. Returns the point that R is then
# to take, and why; or NULL if ours is worse, or is only R's peak missed by a little.
weigh_estimate <- function(problem, theirs, ours, peak) {
  ours <- setNames(ours, names(theirs))
  criterion <- criterion_of(problem)
  cost <- function(par) if (anyNA(par) || !is_allowed(par, problem)) 1e300 else defined(criterion)(par)
  # The likelihood of censored rows can level off at 1, where its logarithm is no measure of size.
  size <- max(abs(cost(ours)), if (is_censored(problem)) 1e-5)
  # A search that has no peak to find stops when it has all but levelled off.
  rounding <- size * if (peak) 1e-10 else 1e-7
  neglected <- cost(ours) > cost(theirs) + rounding
  if (cost(ours) >= 1e300 || (neglected && !neglects_values(problem, theirs, ours))) return(NULL)
  onward <- least_point(problem, ours, criterion)
  frame <- coordinates(ours, problem$fix.arg)
  if (neglected) {
    stays <- all(abs(onward - ours) <= 1e-6 * abs(frame$slope(ours)))
    return(if (stays) list(par = onward, why = "neglect"))
  }
  around <- function(u) cost(frame$par(u))
  sharp <- is_smooth(problem) && !is.null(polish(around, 0 * ours))
  if (!peak) {
    # With enough tied values a Cauchy likelihood rises without bound as the scale shrinks.
    if (problem$distr == "cauchy" && cost(ours / ifelse(names(ours) == "scale", 10, 1)) < cost(ours) - 1) {
      return(list(par = ours, why = "unbounded"))
    }
    curved <- function() min(eigen(differences(around, 0 * ours, rep(0.05, length(ours)))$hessian)$values)
    if (sharp && curved() > 1e3 * rounding) return(NULL)  # there is a peak after all
    others <- c(cost(onward), if (cost(theirs) < 1e300) cost(least_point(problem, theirs, criterion)))
    return(if (cost(ours) <= min(others) + rounding) list(par = ours, why = "no peak"))
  }
  near <- all(abs(theirs - ours) <= 1e-3 * abs(frame$slope(ours)))
  if (cost(ours) < cost(theirs) - rounding) {
    moves_on <- sharp || cost(onward) < cost(ours) - rounding
    list(par = if (moves_on) onward else ours, why = "worse")
  } else if (!isTRUE(near && is_smooth(problem))) list(par = if (sharp) onward else ours, why = "level")
}

WHY_OUR_ESTIMATE <- c(
  worse = "R's search ends at a worse point by R's own criterion, even at a tight tolerance.",
  neglect = paste("This divergence has several peaks. R's is higher than ours, but neglects some of the",
                  "values, which it makes all but impossible. Ours is a peak by R's criterion too."),
  level = "R's own criterion is as good at our estimate as at R's, so more than one is best.",
  unbounded = "R's own likelihood rises without bound as the scale shrinks, so each search stops at an arbitrary place.",
  "no peak" = paste("Our search found no peak, and stopped at an arbitrary place. No search in R",
                    "betters that place by R's own criterion.")
)

invisible(lapply(names(WHY_OUR_ESTIMATE), function(why) {
  mend(FIT_CALLS, paste(WHY_OUR_ESTIMATE[[why]], "So R went on from our estimate."), function(fit, call, scope) {
    ours <- scope$our_estimate
    if (is.null(ours) || all(abs(ours - fit$estimate) <= 2e-8 * parameter_units(fit))) return(fit)
    problem <- rerun_of(fit)
    # These mends share one judgement.
    if (is.null(scope$weighed)) scope$weighed <- list(weigh_estimate(problem, fit$estimate, ours, scope$we_found_a_peak))
    found <- scope$weighed[[1]]
    if (!identical(found$why, why)) return(fit)
    structure(with_rerun(fit, searched(problem, found$par)), no_peak = why %in% c("no peak", "unbounded"))
  })
}))
