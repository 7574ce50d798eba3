# bootdist and bootdistcens, on the samples that survbridge drew. They need fitdist.R and what that
# needs. A step has the draws as `drawn_rows`, `drawn_uniforms` or `drawn_values`.

BOOT_CALLS <- c("bootdist", "bootdistcens")

# The values of all the samples of a parametric bootstrap, one sample after another.
parametric_draws <- function(scope, distr, parameters) {
  if (is.null(scope$drawn_uniforms)) scope$drawn_values
  else distribution_function("q", distr, parameters)(scope$drawn_uniforms)
}

# Makes the call with the package's own function. Only where that asks for random numbers does it
# get the draws instead, and it must ask for just as many.
with_same_samples <- function(call, scope, fit = eval(call[[2]], scope)) {
  if (!is.null(fit$entry)) return(truncated_bootstrap(fit, scope$drawn_rows))
  served <- function(draws, size) {
    if (length(draws) != size) stop("it wants ", size, " draws, and survbridge made ", length(draws))
    draws
  }
  sources <- list(
    function(x, size, ...) x[served(scope$drawn_rows, size)],
    function(n, ...) served(parametric_draws(scope, fit$distname, list(...)), n)
  )
  bootstrap <- eval(call[[1]], scope)
  environment(bootstrap) <- list2env(setNames(sources, c("sample", paste0("r", fit$distname))),
                                     parent = environment(bootstrap))
  call[1:2] <- list(bootstrap, fit)
  capture.output(boot <- suppressWarnings(eval(call, scope)))
  boot
}

adapt(BOOT_CALLS, with_same_samples)

# The probability at or below some quantiles of a fit, which for counts exceeds their levels.
shares_below <- function(fit, levels) {
  at <- function(letter, x) distribution_function(letter, fit$distname, c(fit$estimate, fit$fix.arg))(x)
  at("p", at("q", levels))
}

# A script's bootstrap has drawn its own samples, and cannot be made again.
has_same_samples <- function(scope) !is.null(scope$our_replicates)

mend(BOOT_CALLS, "R's default tolerance is too coarse for the fits to the samples.", own = FALSE,
  function(boot, call, scope) {
    fit <- boot$fitpart
    problem <- problem_of(fit)
    if (!has_same_samples(scope) || fitted_by_formula(problem) || fitted_by_range(problem)) return(boot)
    if (!is.null(c(problem$lower, problem$upper, problem$entry))) return(boot)
    settings <- tight_settings(fit)
    fit$dots[names(settings)] <- settings
    replace(with_same_samples(call, scope, fit), "fitpart", boot["fitpart"])
  }
)

# Whether a sample is too much alike, or too one-sided, to determine the parameters.
has_no_estimate <- function(problem) {
  ends <- ends_of(problem$data)
  least <- min(ends$right)
  greatest <- max(ends$left)
  if (is.infinite(least) || is.infinite(greatest)) return(TRUE)
  if (problem$method == "qme") {
    matched <- quantile(problem$data, problem$probs, type = c(problem$qtype, 7)[1])
    if (anyDuplicated(matched) || any(matched == 0)) return(TRUE)
  }
  if (fitted_by_formula(problem)) {
    par <- tryCatch(solved(problem, start = NULL, calcvcov = FALSE)$estimate, error = function(e) NA)
    if (!all(is.finite(par)) || !is_possible(par)) return(TRUE)
  }
  greatest <= least && (length(problem$start) > 1 || all(ends$left == ends$right))
}

# Gives `change(problem, estimate, ours, code)` each sample whose row is not survbridge's. That
# returns NULL, or R's new estimate and code of convergence.
mend_replicates <- function(fault, change) mend(BOOT_CALLS, fault, function(boot, call, scope) {
  if (!has_same_samples(scope)) return(boot)
  fit <- boot$fitpart
  problem <- rerun_of(fit)
  estimates <- as.matrix(boot$estim)
  ours <- matrix(scope$our_replicates, nrow(estimates))
  near <- abs(estimates - ours) <= 2e-7 * pmin(abs(ours), rep(parameter_units(fit), each = nrow(ours)))
  near <- ifelse(is.na(near), is.na(estimates) & is.na(ours), near)
  draws <- scope$drawn_rows
  if (boot$method == "param") draws <- parametric_draws(scope, fit$distname, c(fit$estimate, fit$fix.arg))
  changed <- FALSE
  for (k in which(rowSums(!near) > 0 | boot$converg != scope$our_codes)) {
    drawn <- draws[(k - 1) * fit$n + seq_len(fit$n)]
    one <- problem
    one$data <- if (boot$method == "param") drawn else if (is_censored(one)) one$data[drawn, ] else one$data[drawn]
    one$entry <- one$entry[drawn]
    found <- tryCatch(change(one, estimates[k, ], ours[k, ], scope$our_codes[k]), error = function(e) NULL)
    if (is.null(found)) next
    boot$estim[k, ] <- found$par
    boot$converg[k] <- found$code
    changed <- TRUE
  }
  if (changed) boot$CI[] <- t(sapply(boot$estim, quantile, c(0.5, 0.025, 0.975), na.rm = TRUE))
  boot
})

mend_replicates("R gives a value for a sample that is too much alike to have an estimate.",
  function(problem, estimate, ours, code) {
    if (code == 100 && has_no_estimate(problem)) list(par = NA, code = 100)
  }
)

mend_replicates(
  paste("A sample is too much alike to have an estimate within the bounds, so each search stops at an",
        "arbitrary place. Ours says that it did not converge, and R took its place."),
  function(problem, estimate, ours, code) {
    bounded <- !is.null(c(problem$lower, problem$upper))  # or else such a sample is left out
    if (code == 1 && bounded && is_allowed(ours, problem) && has_no_estimate(problem)) list(par = ours, code = 1)
  }
)

mend_replicates("For some samples R's search fails, or stops short of where our own search in R ends.",
  function(problem, estimate, ours, code) {
    if (code != 0 || fitted_by_formula(problem)) return(NULL)
    usable <- !anyNA(estimate) && is_possible(estimate)
    list(par = least_point(problem, if (usable) estimate else unlist(problem$start)), code = 0)
  }
)

mend_replicates(
  paste("For some samples the criterion has several best points, or no peak. R's own criterion is",
        "no worse at our estimate than at R's, so R went on from ours."),
  function(problem, estimate, ours, code) {
    if (code == 100 || fitted_by_formula(problem)) return(NULL)
    found <- weigh_estimate(problem, estimate, ours, code == 0)
    if (!is.null(found)) list(par = found$par, code = code)
  }
)

mend(paste0("quantile.", BOOT_CALLS),
  paste("With one estimated parameter, R gives each replicate to the quantile function without its name,",
        "so a scale is taken for a rate, or a mean for a probability. It was given them by name."),
  function(x, call, scope) {
    boot <- eval(call[[2]], scope)
    if (ncol(boot$estim) > 1) return(x)
    name <- paste0("q", boot$fitpart$distname)
    by_name <- function(p, replicate, ...) {
      if (missing(replicate)) return(match.fun(name)(p, ...))
      distribution_function("q", boot$fitpart$distname, c(setNames(replicate, names(boot$estim)), list(...)))(p)
    }
    renamed <- boot
    renamed$fitpart$distname <- "_by_name"
    attach(list(q_by_name = by_name), name = "by name")
    on.exit(detach("by name"))
    call[[2]] <- renamed
    eval(call, scope)
  },
  trait = "bootstrap_quantiles_by_position", own = FALSE
)

to_frame.bootdist <- to_frame.bootdistcens <- function(x) {
  limits <- matrix(x$CI, ncol = 3, dimnames = list(NULL, c("median", "lower", "upper")))
  data.frame(to_frame(x$fitpart)[c("parameter", "estimate")], limits)
}

to_frame.quantile.bootdist <- to_frame.quantile.bootdistcens <- function(x) {
  limits <- t(x$quantCI)
  colnames(limits) <- switch(x$CI.type, less = "upper", greater = "lower", c("lower", "upper"))
  data.frame(to_frame.quantile.fitdist(x), median = c(unlist(x$quantmedian)), limits)
}
