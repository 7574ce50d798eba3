# Left truncation, which survival and fitdistrplus refuse. Our own R code finds the maximum first.
# If flexsurv or eha is installed and has the model, it then searches its own likelihood from there,
# and its result is the reference.

OWN_TRUNCATED <- paste("R's survreg() and fitdistcens() take no left truncation, so our own R code",
                       "maximised the likelihood. flexsurv or eha is used if installed and able to fit the model.")

# `rows` has the `entry` and the `exit` on the scale of the linear predictor, less any offset, with
# `event`, `weights`, `stratum`, the error's `family`, and whether the scale is `free`. The first
# column of `x` is ones. `near` has the `eta` and the `scale` at which to start.
# Gives NULL if no package can, and else the `point` (the coefficients, then any log scales), its
# `var`, and the `loglik` of `exit`.
published_maximum <- function(rows, x, near) {
  can <- c(flexsurv = TRUE, eha = all(rows$weights == 1) && max(rows$stratum) == 1)
  package <- Find(function(name) can[[name]] && nzchar(system.file(package = name)), names(can))
  if (is.null(package) || rows$family == "t" || any(x[, 1] != 1)) return(NULL)
  # Both search by finite differences, which need times and columns of a standard size.
  unit <- exp(mean(log(near$scale)))
  columns <- qr(x)
  own <- seq_len(columns$rank)
  basis <- cbind(1, qr.Q(columns)[, own[-1], drop = FALSE] * sqrt(nrow(x)))
  exit <- (rows$exit - near$eta) / unit
  table <- data.frame(entry = exp((rows$entry - near$eta) / unit), exit = exp(exit), event = rows$event,
                      weight = rows$weights, stratum = factor(rows$stratum), z = basis)
  formula <- reformulate(c("1", names(table)[5 + own[-1]]), quote(survival::Surv(entry, exit, event)))
  fitter <- list(flexsurv = by_flexsurv, eha = by_eha)[[package]]
  found <- attempt(suppressWarnings(fitter(formula, table, rows, log(near$scale / unit), length(own))))
  if (is_unchecked(found) || !all(is.finite(unlist(found)))) {
    remark(paste(package, "could not fit this model."))
    return(NULL)
  }
  scales <- length(found$point) - length(own)
  back <- matrix(0, ncol(x) + scales, length(found$point))
  back[seq_len(ncol(x)), own] <- unit * qr.coef(columns, basis)
  back[ncol(x) + seq_len(scales), -own] <- diag(scales)
  point <- c(qr.coef(columns, near$eta + 0 * exit), rep(log(unit), scales)) + c(back %*% found$point)
  back[is.na(back)] <- 0
  list(package = package, point = unname(point), var = back %*% found$var %*% t(back),
       loglik = found$loglik + sum(rows$weights * rows$event * (exit - log(unit))))
}

# Each of these two gives the coefficients, and then any log scales.
by_flexsurv <- function(formula, table, rows, log_scales, size) {
  dist <- c(extreme = "weibull", gaussian = "lnorm", logistic = "llogis")[[rows$family]]
  sign <- if (dist == "lnorm") 1 else -1  # a shape is 1 / scale
  spread <- if (dist == "lnorm") 2 else 1  # its place among the parameters
  others <- length(log_scales) - 1
  call <- quote(flexsurv::flexsurvreg(formula, data = table, weights = weight, dist = dist,
                                      control = list(reltol = 1e-15, maxit = 500)))
  call$inits <- c(replace(c(dist != "lnorm", 1), spread, exp(sign * log_scales[1])), numeric(size - 1),
                  sign * (log_scales[-1] - log_scales[1]))
  if (others) call$anc <- setNames(list(~stratum), if (dist == "lnorm") "sdlog" else "shape")
  if (!rows$free) call$fixedpars <- spread
  fit <- eval(call)
  turn <- diag(size + 1 + others)[c(3 - spread, 2 + seq_len(size - 1), spread, 1 + size + seq_len(others)), ]
  turn[size + seq_along(log_scales), spread] <- 1
  turn[size + seq_along(log_scales), ] <- sign * turn[size + seq_along(log_scales), ]
  estimated <- setdiff(seq_len(ncol(turn)), call$fixedpars)
  turn <- turn[seq_along(estimated), estimated, drop = FALSE]
  list(point = c(turn %*% fit$res.t[estimated, "est"]), var = turn %*% fit$cov %*% t(turn), loglik = fit$loglik)
}

by_eha <- function(formula, table, rows, log_scales, size) {
  dist <- c(extreme = "weibull", gaussian = "lognormal", logistic = "loglogistic")[[rows$family]]
  fit <- eha::aftreg(formula, table, dist = dist, shape = if (rows$free) 0 else 1, param = "lifeExp",
                     control = list(eps = 1e-15, maxiter = 500))
  places <- c(size, seq_len(size - 1), if (rows$free) size + 1)
  signs <- c(rep(1, size), if (rows$free) -1)
  list(point = unname(fit$coefficients[places] * signs), loglik = fit$loglik[2],
       var = as.matrix(fit$var)[places, places] * outer(signs, signs))
}

credit_truncated <- function(package) {
  if (is.null(package)) return(remark(OWN_TRUNCATED, package = ""))
  remark(paste("R's survreg() and fitdistcens() take no left truncation, so", package, "fitted the model,",
               "on standardised times and columns, starting from the maximum that our own R code found."), package)
}

# ---- survreg. These need survreg.R and survreg_likelihood.R.

has_entry <- function(call, scope) {
  response <- suppressWarnings(eval(call[[2]][[2]], eval(call$data, scope), scope))
  identical(attr(response, "type"), "counting")
}

without_entry <- function(y) survival::Surv(y[, 2] + 0 * y[, 1], y[, 3])

# survreg() builds the fit as if there were no entry. It then gets the response and the estimates of
# the truncated model, so that R's own methods print it and predict from it.
truncated_survreg <- function(call, scope) {
  response <- call[[2]][[2]]
  call[[2]][[2]] <- bquote(without_entry(.(response)))
  call$model <- TRUE
  fit <- suppressWarnings(eval(call_without(call, "init"), scope))
  fit$call$formula[[2]] <- fit$terms[[2]] <- response
  for (name in c("variables", "predvars")) attr(fit$terms, name)[[2]] <- response
  if (length(attr(fit$terms, "factors"))) rownames(attr(fit$terms, "factors"))[1] <- deparse1(response)
  fit$y <- suppressWarnings(eval(response, eval(call$data, scope), scope))[used_places(fit)]
  fit$model[[1]] <- fit$y
  names(fit$model)[1] <- deparse1(response)
  attr(fit$model, "terms") <- fit$terms
  rows <- survreg_rows(fit)
  published <- is.null(fit$naive.var)  # neither package has a robust variance
  best <- truncated_maximum(rows, rows$x, published)
  baseline <- if (identical(colnames(rows$x), "(Intercept)")) best
              else tryCatch(truncated_maximum(rows, matrix(1, rows$n), !is.null(best$package)),
                            error = function(e) list(coefficients = NA, scale = NA, loglik = NA))  # it has no maximum
  credit_truncated(if (!is.null(baseline$package)) best$package)
  for (name in c("coefficients", "scale")) fit[[name]][] <- best[[name]]
  fit$linear.predictors[] <- rows$offset + rows$x %*% replace(coef(fit), is.na(coef(fit)), 0)
  fit[[if (published) "var" else "naive.var"]][] <- best$var
  fit$loglik <- c(baseline$loglik, best$loglik)
  fit$icoef[] <- c(baseline$coefficients, log(baseline$scale))[seq_along(fit$icoef)]
  fit$score[] <- 0
  fit$df <- best$df
  fit$df.residual <- rows$n - best$df
  with_sandwich(fit)
}

truncated_maximum <- function(rows, x, published) {
  best <- survreg_maximum(rows, x)
  given <- modifyList(rows, list(entry = rows$entry - rows$offset, exit = rows$lower - rows$offset, event = rows$status))
  near <- list(eta = best$linear.predictors - rows$offset, scale = best$scale)
  found <- if (published) published_maximum(given, x, near)
  if (is.null(found)) return(best)
  own <- seq_len(ncol(x))
  best$coefficients <- found$point[own]
  if (rows$free) best$scale <- exp(found$point[-own])
  best$loglik <- found$loglik + sum(rows$weights * rows$slope)
  modifyList(best, found[c("var", "package")])
}

# ---- fitdistcens. These need fitdist.R and what that needs.

truncated_fitdistcens <- function(problem) {
  fit <- searched(problem)
  found <- published_distribution(problem, fit$estimate)
  credit_truncated(found$package)
  if (is.null(found)) return(fit)
  fit$estimate <- found$estimate
  with_loglik(with_vcov(fit, found$var), found$loglik)
}

published_distribution <- function(problem, estimate) {
  family <- c(weibull = "extreme", exp = "extreme", lnorm = "gaussian", norm = "gaussian",
              llogis = "logistic", logis = "logistic")[problem$distr]
  ends <- ends_of(problem$data)
  event <- ends$left == ends$right
  free <- problem$distr != "exp"
  plain <- is.null(c(problem$fix.arg, problem$lower, problem$upper)) && length(estimate) == 1 + free &&
    all(ends$left > problem$entry & (event | ends$right == Inf))
  if (is.na(family) || !plain || (problem$distr == "llogis" && "rate" %in% names(estimate))) return(NULL)
  logged <- problem$distr %in% POSITIVE_DISTRIBUTIONS
  transform <- if (logged) log else identity
  # Each parameter is the location or the log scale (its `part`), or exp() of that times its `sign`.
  part <- ifelse(names(estimate) %in% c(LOCATIONS, "rate") | (logged & names(estimate) == "scale"), 1, 2)
  sign <- ifelse(names(estimate) %in% c("shape", "rate"), -1, 1)
  as_is <- names(estimate) %in% LOCATIONS
  near <- c(ifelse(as_is, estimate, sign * log(abs(estimate)))[order(part)], 0)
  rows <- list(entry = transform(problem$entry), exit = transform(ends$left), event = event, stratum = 1,
               weights = if (is.null(problem$weights)) 1 else problem$weights, family = family, free = free)
  found <- published_maximum(rows, matrix(1, length(event)), list(eta = near[1], scale = exp(near[2])))
  if (is.null(found)) return(NULL)
  estimate[] <- ifelse(as_is, found$point[part], exp(sign * found$point[part]))
  slope <- ifelse(as_is, 1, sign * estimate)
  list(package = found$package, estimate = estimate, var = found$var[part, part] * outer(slope, slope),
       loglik = found$loglik - logged * sum(rows$weights * event * rows$exit))
}

# bootdistcens() would part the rows from their entries.
truncated_bootstrap <- function(fit, drawn_rows) {
  remark("R's bootdistcens() takes no left truncation, so our own R code fitted each sample.", package = "")
  refit <- function(drawn) {
    problem <- rerun_of(fit)
    problem[c("data", "entry")] <- list(problem$data[drawn, ], problem$entry[drawn])
    if (has_no_estimate(problem)) NA * fit$estimate else least_point(problem)
  }
  estim <- as.data.frame(do.call(rbind, apply(matrix(drawn_rows, fit$n), 2, refit, simplify = FALSE)))
  limits <- t(sapply(estim, quantile, c(0.5, 0.025, 0.975), na.rm = TRUE))
  colnames(limits)[1] <- "Median"
  structure(list(estim = estim, converg = 100 * is.na(estim[[1]]), method = "nonparam", nbboot = nrow(estim),
                 CI = limits[, , drop = nrow(limits) == 1], fitpart = fit), class = "bootdistcens")
}
