# fitdist and fitdistcens, and the methods of their fits. They need fitdist_criteria.R and
# fitdist_search.R. The mends are in fitdist_mends.R and fitdist_faults.R.
library(fitdistrplus)

FIT_CALLS <- c("fitdist", "fitdistcens")
of_fits <- function(generic) paste(generic, FIT_CALLS, sep = ".")

# A problem is the list of the arguments of a fit, with the data first. This one starts at the
# fit's estimate. It is read from the fit, so it serves however a script wrote its call.
problem_of <- function(fit) {
  data <- if (inherits(fit, "fitdistcens")) fit$censdata else fit$data
  if (NROW(data) != fit$n) stop("The fit did not keep its data.")
  given <- list(data = data, distr = fit$distname, start = as.list(fit$estimate),
                fix.arg = fit$fix.arg, method = fit$method, discrete = fit$discrete,
                weights = weights_of(fit), entry = fit$entry)
  c(Filter(Negate(is.null), given), fit$dots[setdiff(names(fit$dots), names(given))])
}

# For maximum spacing R keeps them only among the options.
weights_of <- function(fit) if (is.null(fit$weights)) fit$dots$weights else fit$weights

is_censored <- function(problem) is.data.frame(problem$data)

# Gives a problem to fitdistrplus, after setting the arguments in `...`.
solved <- function(problem, ...) {
  changes <- list(...)
  problem[names(changes)] <- changes
  problem <- Filter(Negate(is.null), problem)
  censored <- is_censored(problem)
  if (censored) problem[c("method", "discrete")] <- NULL
  if (!has("calcvcov")) problem$calcvcov <- NULL
  entry <- problem$entry
  if (!is.null(entry) && is.null(problem$custom.optim)) stop("fitdistrplus takes no left truncation.")
  problem$entry <- NULL
  names(problem)[1] <- ""
  capture.output(fit <- withCallingHandlers(do.call(FIT_CALLS[1 + censored], problem),
    warning = function(w) {
      # R probes each density with impossible values, and warns whenever there are weights.
      if (grepl("NaNs produced|not taken into account", conditionMessage(w))) {
        invokeRestart("muffleWarning")
      }
    }
  ))
  fit$entry <- entry
  fit
}

moments_by_search <- function(problem) {
  problem$method == "mme" && problem$distr %in% c("weibull", "llogis", "binom")
}

# Gives a problem what R needs and survbridge does not: raw moments, and some starting values.
completed <- function(problem) {
  distr <- problem$distr
  x <- if (is_censored(problem)) rowMeans(problem$data, na.rm = TRUE) else problem$data
  fixed <- problem$fix.arg
  if (distr == "llogis" || moments_by_search(problem)) supply_distributions()
  if (is.null(problem$start)) problem$start <- switch(distr,
    binom = list(prob = mean(x) / fixed$size),
    gamma = if (!is.null(fixed$scale)) list(shape = mean(x) / fixed$scale),
    llogis = if (!is.null(fixed$rate)) list(shape = 3),
    nbinom = if (!is.null(fixed$prob)) list(size = mean(x) * fixed$prob / (1 - fixed$prob))
  )
  if (!moments_by_search(problem)) return(problem)
  remark("R needs order and memp for this distribution, and was given raw moments.")
  if (is.null(problem$order)) {
    problem$order <- seq_len(if (is.null(problem$start)) 2 - length(fixed) else length(problem$start))
  }
  # R's own start may be a log-logistic distribution that lacks the moment.
  if (distr == "llogis" && is.null(problem$start)) {
    start <- list(shape = max(problem$order) + 1, scale = median(x))
    problem$start <- start[setdiff(names(start), names(fixed))]
  }
  problem$memp <- if (is.null(problem$weights)) function(x, order) mean(x^order)
                  else function(x, order, weights) weighted.mean(x^order, weights)
  problem
}

# fitdistrplus looks distributions up by name on the search path. Attaching all of actuar would
# mask sd() and var() for the rest of the session.
supply_distributions <- function() {
  if ("more distributions" %in% search()) return()
  functions <- list(
    mweibull = function(order, shape, scale = 1) scale^order * gamma(1 + order / shape),
    mbinom = function(order, size, prob) size * prob * (1 + (size - 1) * prob)^(order - 1)
  )
  if (requireNamespace("actuar", quietly = TRUE)) {
    for (name in paste0(c("d", "p", "q", "r", "m"), "llogis")) {
      functions[[name]] <- getExportedValue("actuar", name)
    }
  }
  attach(functions, name = "more distributions", warn.conflicts = FALSE)
}

adapt(FIT_CALLS, function(call, scope) {
  given <- lapply(as.list(call)[-1], eval, scope)
  names(given)[1:2] <- c("data", "distr")
  if (is.null(given$method)) given$method <- "mle"
  if (is_censored(given)) given$data <- given$data[c("left", "right")]  # newer releases take no more
  problem <- completed(given)
  fit <- if (!is.null(problem$entry)) truncated_fitdistcens(problem)
         else tryCatch(with_estimate(solved(problem)), error = function(e) own_search_after(e, problem))
  if (is.null(names(fit$estimate))) names(fit$estimate) <- c("min", "max")  # the moments of unif
  with_errors_as_asked(structure(fit, problem = problem, given = names(given)))
})

own_search_after <- function(error, problem) {
  remark(paste0("fitdistrplus stopped (", gsub("\\s+", " ", trimws(conditionMessage(error))), "). ",
                "The values here are from our own search of its criterion, in R."), package = "")
  searched(problem)
}

with_estimate <- function(fit) if (anyNA(fit$estimate)) stop("it gave no estimate") else fit

# Older releases lack calcvcov. Where there can be no errors, survbridge has NA for each.
with_errors_as_asked <- function(fit) {
  if (isFALSE(attr(fit, "problem")$calcvcov)) fit[c("sd", "cor", "vcov")] <- list(NULL)
  else if (fit$method == "mle" && !is.matrix(fit$vcov)) fit <- with_vcov(fit, NA)
  fit
}

with_vcov <- function(fit, vcov) {
  names <- names(fit$estimate)
  fit$vcov <- matrix(as.double(vcov), length(fit$estimate), length(fit$estimate),
                     dimnames = list(names, names))
  fit$sd <- suppressWarnings(sqrt(diag(fit$vcov)))
  fit$cor <- fit$vcov / outer(fit$sd, fit$sd)
  fit
}

with_loglik <- function(fit, loglik) {
  size <- length(fit$estimate)
  fit[c("loglik", "aic", "bic")] <- as.list(c(1, -2, -2) * loglik + c(0, 2, log(fit$n)) * size)
  fit
}

# The options of the method and the bounds, without what completed() added.
options_given <- function(fit) {
  names <- setdiff(intersect(names(fit$dots), attr(fit, "given")), c("weights", "calcvcov"))
  if (length(names)) fit$dots[sort(names, method = "radix")]
}

adapt(of_fits("confint"), function(call, scope) {
  fit <- eval(call[[2]], scope)
  level <- c(eval(call$level), 0.95)[1]
  if (!is.matrix(fit$vcov)) fit <- with_vcov(fit, NA)  # so that a mend can supply them
  call[[2]] <- fit
  limits <- eval(call, scope)
  colnames(limits) <- paste(signif(50 + c(-50, 50) * level, 6), "%")  # R has three digits
  if (identical(scope$asked$method, "profile")) {
    remark(package = "")
    limits[] <- profile_limits(fit, rownames(limits), level)
  }
  limits
})

to_frame.fitdist <- to_frame.fitdistcens <- function(x) {
  data.frame(parameter = names(x$estimate), estimate = x$estimate, sd = c(x$sd, NA)[seq_along(x$estimate)])
}

to_frame.quantile.fitdist <- to_frame.quantile.fitdistcens <- function(x) {
  data.frame(prob = x$probs, estimate = unlist(x$quantiles))
}

shown.fitdist <- shown.fitdistcens <- function(x, ...) {
  # survbridge lists as fixed a parameter that stays at the default of the density.
  if (length(x$estimate) == 1 && is.null(x$fix.arg)) {
    defaults <- Filter(is.numeric, as.list(formals(paste0("d", x$distname))))
    defaults[names(x$estimate)] <- NULL
    if (length(defaults)) x$fix.arg <- defaults
  }
  # R may stop on a likelihood without errors, and older releases print them for nothing else.
  if (x$method == "mle" && is.null(x$sd)) x <- with_vcov(x, NA)
  if (!has("calcvcov") && !is.null(x$sd)) x$method <- "mle"
  # A correlation is known to four decimals, so the further digits of one near 0 are noise.
  if (any(abs(c(x$cor, 1)) < 0.01, na.rm = TRUE)) x$cor <- noquote(formatC(x$cor, 4, format = "f"))
  print(x, ...)
}
