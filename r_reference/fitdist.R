# fitdist and fitdistcens. Needs fitdist_search.R and fitdist_faults.R.
# See common.R for how to run this.
library(fitdistrplus)

by_search <- function(call) {
  identical(call$method, "mme") && call[[3]] %in% c("weibull", "llogis", "binom")
}

# Gives the call what R needs and survbridge does not: raw moments, and some starting values.
complete_call <- function(call, data) {
  distr <- call[[3]]
  x <- if (is.null(data$x)) rowMeans(data[c("left", "right")], na.rm = TRUE) else data$x
  fixed <- eval(call$fix.arg)
  if (is.null(data$x)) call[[2]] <- quote(data[c("left", "right")])  # newer releases take no more
  if (!has("calcvcov")) call$calcvcov <- NULL
  if (distr == "llogis" || by_search(call)) supply_distributions()
  if (is.null(call$start)) call$start <- switch(distr,
    binom = list(prob = mean(x) / fixed$size),
    gamma = if (!is.null(fixed$scale)) list(shape = mean(x) / fixed$scale),
    llogis = if (!is.null(fixed$rate)) list(shape = 3),
    nbinom = if (!is.null(fixed$prob)) list(size = mean(x) * fixed$prob / (1 - fixed$prob))
  )
  if (by_search(call)) {
    if (is.null(call$order)) call$order <- seq_len(2 - length(fixed))
    # R's own start may be a log-logistic distribution that lacks the moment.
    if (distr == "llogis" && is.null(call$start)) {
      start <- list(shape = max(eval(call$order)) + 1, scale = median(x))
      call$start <- start[setdiff(names(start), c(names(fixed), if (!is.null(fixed$rate)) "scale"))]
    }
    call$memp <- function(x, order) mean(x^order)
    if (!is.null(call$weights)) {
      call$memp <- function(x, order, weights) weighted.mean(x^order, weights)
    }
  }
  call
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
  if (length(narrow) && !distr %in% c("unif", "pois", "nbinom", "geom", "binom")) {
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

# fitdistrplus takes differences of probabilities, which lose every digit far in a tail, and leaves
# out any spacing that is zero. This is its criterion on the log scale; NULL where it has no need.
on_log_scale <- function(call, data) {
  distr <- call[[3]]
  weights <- if (is.null(data$weights)) rep(1, nrow(data)) else data$weights
  if (is.null(data$x) || (distr == "unif" && is.null(call$method))) {
    if (!is.null(data$x)) data$left <- data$right <- data$x
    left <- replace(data$left, is.na(data$left), -Inf)
    right <- replace(data$right, is.na(data$right), Inf)
    exact <- left == right
    function(parameters) {
      density <- distribution_function("d", distr, parameters)(left[exact], log = TRUE)
      others <- log_probability(left[!exact], right[!exact], distr, parameters)
      -sum(weights[exact] * density, weights[!exact] * others)
    }
  } else if (identical(call$method, "mse")) {
    positive <- distr %in% c("exp", "weibull", "gamma", "lnorm", "llogis", "beta")
    last <- switch(distr, beta = 1, binom = eval(call$fix.arg)$size, Inf)
    ends <- c(if (positive) 0 else -Inf, sort(data$x), last)
    apart <- which(diff(ends) > 0)
    power <- call$power.phidiv
    phi <- switch(c(call$phidiv, "KL")[1],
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
  } else if (!is.null(call$gof) && startsWith(call$gof, "AD")) {
    function(parameters) anderson_darling(data$x, distr, parameters, call$gof)
  }
}

# The number by which fitdistrplus divides the sum that it minimises.
divisor <- function(call, data) {
  if (!has("fitdist_minimises_a_mean") || inflated(call, data)) return(1)
  if (identical(call$gof, "KS")) return(1)
  switch(c(call$method, "mle")[1], mme = length(eval(call$order)), qme = length(eval(call$probs)),
         mse = 1, nrow(data))
}

# Runs the call, with `search(objective, start, fixed)` in place of optim() if that is given.
run_fit <- function(call, data, search = NULL) {
  if (!is.null(search)) call$custom.optim <- function(fn, par, ...) {
    given <- list(...)
    given <- given[names(given) %in% names(formals(fn))]
    search(function(par) do.call(fn, c(list(par), given)), par, given$fix.arg)
  }
  capture.output(fit <- withCallingHandlers(run(call, data), warning = function(w) {
    # R probes each density with impossible values, and warns whenever there are weights.
    if (grepl("NaNs produced|not taken into account", conditionMessage(w))) {
      invokeRestart("muffleWarning")
    }
  }))
  fit
}

# Returns R's fit, with the criterion that it minimises as `$criterion`: a function of the estimate,
# and a sum in every release. With `tight`, or if R's own search fails, the careful search takes
# its place.
fit_in_r <- function(call, data, tight = FALSE) {
  call <- complete_call(call, data)
  if (identical(call$method, "mse") && !is.null(data$weights) && has("mse_weights_unsorted")) {
    data <- data[order(data$x, data$weights), ]
  }
  logged <- on_log_scale(call, data)
  smooth <- call[[3]] != "unif" && !identical(call$gof, "KS")
  bounds <- lapply(as.list(call)[intersect(c("lower", "upper"), names(call))], eval)
  criterion <- own <- NULL
  count <- divisor(call, data)
  remember <- function(objective, fixed) {
    own <<- function(par) count * objective(par)
    criterion <<- if (is.null(logged)) own else function(par) logged(c(par, fixed))
  }
  careful <- function(objective, start, fixed) {
    remember(objective, fixed)
    # R's start can be so far off that the criterion is infinite all around it.
    if (defined(criterion)(start) >= 1e300) start <- finite_start(defined(criterion), start)
    par <- do.call(minimise, c(list(criterion, start, fixed, smooth), bounds))
    list(par = par, value = criterion(par) / count, convergence = 0)
  }
  by_range <- call[[3]] == "unif" && is.null(call$method) && has("unif_by_range")
  if (by_range && (is.null(data$x) || length(bounds))) {
    return(uniform_fit(run_fit(call, data), data, logged, bounds, tight))
  }
  fit <- if (!tight) tryCatch(with_estimate(run_fit(call, data)), error = function(e) {
    warning("fitdistrplus stopped (", gsub("\\s+", " ", trimws(conditionMessage(e))), "). ",
            "Its values here are from a more careful search of the same criterion.", call. = FALSE)
    NULL
  })
  if (is.null(fit)) {
    fit <- tryCatch(suppressWarnings(run_fit(call, data, careful)), error = function(e) {
      if (!by_search(call) || !has("mme_covariance_loses_digits")) stop(e)
      call$calcvcov <- FALSE  # it may have stopped on a matrix that it took to be singular
      suppressWarnings(run_fit(call, data, careful))
    })
    if (fit$method == "mle" && smooth && !isFALSE(call$calcvcov)) {
      # The rerun keeps a release's wrong factor, so that the report names that as the cause.
      factor <- if (inflated(call, data)) fit$n else 1
      fit <- with_covariance(fit, function(par) factor * criterion(par))
    }
  } else suppressWarnings(run_fit(call, data, function(objective, start, fixed) {
    remember(objective, fixed)
    list(par = fit$estimate, value = 0, convergence = 0)
  }))
  if (!is.null(criterion)) {
    values <- c(defined(own)(fit$estimate), defined(criterion)(fit$estimate))
    fit$rounded <- abs(diff(values)) > 1e-9 * max(abs(values))
    fit$criterion <- criterion
  }
  fit
}

with_estimate <- function(fit) if (anyNA(fit$estimate)) stop("it gave no estimate") else fit

# fitdistrplus takes the range of the values as the uniform fit, and calls no optimiser.
uniform_fit <- function(fit, data, logged, bounds, tight) {
  fit$criterion <- function(par) {
    if (any(par < bounds$lower) || any(par > bounds$upper)) Inf else logged(c(par, fit$fix.arg))
  }
  if (!tight) return(fit)
  ends <- range(unlist(c(data[names(data) != "weights"], fit$fix.arg)), na.rm = TRUE)
  start <- setNames(ends + c(-0.1, 0.1) * diff(ends), c("min", "max"))[names(fit$estimate)]
  fit$estimate <- do.call(minimise, c(list(fit$criterion, start, fit$fix.arg, FALSE), bounds))
  fit$loglik <- -fit$criterion(fit$estimate)
  fit$aic <- 2 * length(start) - 2 * fit$loglik
  fit$bic <- log(fit$n) * length(start) - 2 * fit$loglik
  fit
}

# R gives up on a Hessian whose entries differ greatly in size, so it is scaled before inversion.
with_covariance <- function(fit, criterion) {
  hessian <- curvature(criterion, fit$estimate, fit$fix.arg)
  size <- outer(sqrt(abs(diag(hessian))), sqrt(abs(diag(hessian))))
  fit$vcov <- tryCatch(solve(hessian / size) / size, error = function(e) NA * hessian)
  fit$sd <- suppressWarnings(sqrt(diag(fit$vcov)))
  fit$cor <- fit$vcov / outer(fit$sd, fit$sd)
  fit
}

# The value that the fit maximised.
objective_of <- function(fit) {
  if (is.null(fit$criterion)) return(0)
  value <- suppressWarnings(fit$criterion(fit$estimate))
  if (is.na(value)) -Inf else -value
}

reference_fitdist <- function(call, data, probs, profile = FALSE, tight = FALSE) {
  fit <- fit_in_r(call, data, tight)
  if (isTRUE(fit$rounded)) {
    warning("At its estimate, the criterion of fitdistrplus has lost digits or left out a ",
            "spacing. The tight rerun computes it on the log scale.", call. = FALSE)
  }
  quantiles <- function(p) unname(unlist(suppressWarnings(quantile(fit, probs = p))$quantiles))
  values <- list(
    .package = "fitdistrplus",
    .packages = list("profile limits" = "R"),
    .objective = objective_of(fit),
    .curve = quantiles(1:99 / 100),
    .corrections = corrections(fit, call, data),
    estimate = fit$estimate,
    sd = fit$sd,
    cor = fit$cor,
    vcov = fit$vcov,
    loglik = fit$loglik,
    aic = fit$aic,
    bic = fit$bic,
    n = fit$n,
    quantile = quantiles(probs),
    confint = if (is.matrix(fit$vcov)) suppressWarnings(confint(fit))
  )
  if (profile && !tight) values$"profile limits" <- attempt({
    best <- fit_in_r(call, data, tight = TRUE)
    ends <- unlist(data[names(data) != "weights"])
    peaks <- if (fit$distname == "cauchy") unique(quantile(ends, 0:40 / 40, TRUE, FALSE, 1))
    profile_limits(best$criterion, best$estimate, best$fix.arg, peaks)
  })
  values
}
