# The likelihood of a survreg model, written with base R's distributions and differentiated
# numerically, so that it shares no formula with survreg() or with survbridge.

NARROW_INTERVAL <- 2e-3

scale_stratum <- function(frame, layers) {
  if (length(layers)) as.integer(strata(frame[layers])) else rep(1, nrow(frame))
}

# Each row as an interval on the scale of the linear predictor, with its design and its stratum.
survreg_rows <- function(fit) {
  frame <- frame_of_fit(fit)
  entry <- survreg.distributions[[fit$dist]]
  y <- unclass(fit$y)
  status <- y[, ncol(y)]
  if (attr(y, "type") == "left") status <- 2 - status
  transform <- if (is.null(entry$trans)) identity else entry$trans
  start <- if (is_truncated_fit(fit)) transform(y[, 1])
  if (!is.null(start)) y <- y[, -1, drop = FALSE]
  time <- transform(y[, 1])
  upper <- ifelse(status == 0, Inf, time)
  upper[status == 3] <- transform(y[status == 3, 2])
  or_else <- function(value, default) if (is.null(value)) default else value
  list(
    n = nrow(y), status = status, lower = ifelse(status == 2, -Inf, time), upper = upper,
    x = model.matrix(fit), stratum = scale_stratum(frame, untangle.specials(terms(fit), "strata")$vars),
    slope = if (is.null(entry$dtrans)) 0 else ifelse(status == 1, log(entry$dtrans(y[, 1])), 0),
    entry = start, response = if (is.null(start)) fit$y else without_entry(fit$y), dist = fit$dist, scale = fit$scale,
    offset = or_else(model.offset(frame), 0), weights = or_else(model.weights(frame), 1),
    cluster = or_else(model.extract(frame, "cluster"), seq_len(nrow(y))),
    family = or_else(entry$dist, fit$dist), df = fit$parms[["df"]],
    back = or_else(entry$itrans, identity), free = nrow(fit$var) > length(coef(fit))
  )
}

error_log_density <- function(rows, z) {
  switch(rows$family, extreme = z - exp(z), logistic = dlogis(z, log = TRUE),
         gaussian = dnorm(z, log = TRUE), t = dt(z, rows$df, log = TRUE))
}

error_log_tail <- function(rows, z, lower) {
  switch(rows$family,
    extreme = pexp(exp(z), lower.tail = lower, log.p = TRUE),
    logistic = plogis(z, lower.tail = lower, log.p = TRUE),
    gaussian = pnorm(z, lower.tail = lower, log.p = TRUE),
    t = pt(z, rows$df, lower.tail = lower, log.p = TRUE))
}

# Each row's log-likelihood, without the derivative of the transformation of time.
row_likelihood <- function(rows, eta, log_scale) {
  low <- (rows$lower - eta) / exp(log_scale)
  high <- (rows$upper - eta) / exp(log_scale)
  width <- (rows$upper - rows$lower) / exp(log_scale)
  between <- function(near, far, lower) {
    outer <- error_log_tail(rows, near, lower)
    outer + log1p(-exp(error_log_tail(rows, far, lower) - outer))
  }
  g <- error_log_density(rows, low) - log_scale
  i <- which(rows$status == 0 | (width >= NARROW_INTERVAL & low > 0))
  g[i] <- between(low[i], high[i], FALSE)
  i <- which(rows$status != 0 & width >= NARROW_INTERVAL & low <= 0)
  g[i] <- between(high[i], low[i], TRUE)
  # In a narrow interval that difference loses its digits, and Simpson's rule does not.
  i <- which(rows$status == 3 & width < NARROW_INTERVAL)
  start <- error_log_density(rows, low[i])
  rise <- function(share) exp(error_log_density(rows, low[i] + share * width[i]) - start)
  g[i] <- start + log(width[i] * (1 + 4 * rise(0.5) + rise(1)) / 6)
  if (is.null(rows$entry)) return(g)
  entered <- error_log_tail(rows, (rows$entry - eta) / exp(log_scale), FALSE)
  ifelse(entered < -1e8, -Inf, g - entered)  # beyond that the difference is rounding error
}

# The columns of residuals(type = "matrix"), by central differences and Richardson's extrapolation.
numerical_matrix <- function(rows, eta, sigma) {
  middle <- row_likelihood(rows, eta, log(sigma))
  # The further out a row lies, the faster its log-likelihood changes.
  distance <- pmin(abs(rows$lower - eta), abs(rows$upper - eta)) / sigma
  differences <- function(h) {
    k <- h / (1 + distance)
    g <- function(a, b) row_likelihood(rows, eta + a * h * sigma, log(sigma) + b * k)
    cbind(middle,
          (g(1, 0) - g(-1, 0)) / (2 * h * sigma),
          (g(1, 0) + g(-1, 0) - 2 * middle) / (h * sigma)^2,
          (g(0, 1) - g(0, -1)) / (2 * k),
          (g(0, 1) + g(0, -1) - 2 * middle) / k^2,
          (g(1, 1) + g(-1, -1) - g(1, -1) - g(-1, 1)) / (4 * h * k * sigma))
  }
  (64 * differences(0.015) - 20 * differences(0.03) + differences(0.06)) / 45
}

# Fits the columns `x` as safely as R can. qr() finds the redundant ones and makes the rest
# orthogonal. If survreg() does not then reach the maximum, optim() and Newton's method do.
# `from` may hold the `eta` and the `scale` at which to start, in place of survreg()'s.
survreg_maximum <- function(rows, x, stratum = rows$stratum, from = NULL) {
  columns <- qr(x)
  own <- seq_len(columns$rank)
  y <- ifelse(rows$status == 0, rows$lower, rows$upper) - rows$offset
  size <- sd(y) * sqrt(rows$n)
  basis <- qr.Q(columns)[, own, drop = FALSE] * size
  layers <- outer(stratum, seq_len(rows$free * max(stratum)), "==") + 0
  eta <- function(point) rows$offset + c(basis %*% point[own])
  log_scale <- function(point) if (rows$free) point[-own][stratum] else log(rows$scale)
  loglik <- function(point) {
    sum(rows$weights * (row_likelihood(rows, eta(point), log_scale(point)) + rows$slope))
  }
  newton <- function(point) {
    m <- numerical_matrix(rows, eta(point), exp(log_scale(point))) * rows$weights
    mixed <- crossprod(basis, layers * m[, 6])
    var <- solve(-rbind(cbind(crossprod(basis, basis * m[, 3]), mixed),
                        cbind(t(mixed), crossprod(layers, layers * m[, 5]))), tol = 0)
    step <- c(var %*% c(crossprod(basis, m[, 2]), crossprod(layers, m[, 4])))
    list(point = point + step, var = var, arrived = isTRUE(all(step^2 < 1e-16 * diag(var))))
  }

  # Where a ridge curves, the whole of Newton's step can leave it.
  uphill <- function(point) {
    found <- newton(point)
    floor <- loglik(point) - 1e-9
    for (round in 1:30) if (!isTRUE(loglik(found$point) >= floor)) found$point <- (point + found$point) / 2
    found
  }

  given <- if (length(from)) c(crossprod(basis, from$eta - rows$offset) / size^2, if (rows$free) log(from$scale))
  found <- tryCatch(newton(if (length(from)) given else survreg_estimates(rows, basis, stratum)), error = function(e) NULL)
  # Under left truncation survreg() gives only a start.
  for (round in seq_len(12 * !is.null(rows$entry))) if (isFALSE(found$arrived)) {
    found <- tryCatch(if (all(eigen(found$var, TRUE)$values > 0)) newton(found$point), error = function(e) NULL)
  }
  if (!isTRUE(found$arrived)) {
    start <- c(crossprod(basis, y) / size^2, rep(log(sd(y)), ncol(layers)))
    settings <- list(fnscale = -rows$n, maxit = 500)
    if (!is.null(rows$entry)) settings[c("maxit", "reltol")] <- list(5000, 1e-14)  # it may lie far along a ridge
    found <- list(point = optim(start, loglik, method = "BFGS", control = settings)$par)
    for (round in 1:20) if (!isTRUE(found$arrived)) found <- uphill(found$point)
  }
  # Back to the parameters of the columns as they were given.
  point <- found$point
  back <- matrix(0, ncol(x) + ncol(layers), length(point))
  back[columns$pivot[own], own] <- backsolve(qr.R(columns), diag(size, columns$rank), columns$rank)
  back[ncol(x) + seq_len(ncol(layers)), -own] <- diag(ncol(layers))
  list(coefficients = c(qr.coef(columns, basis %*% point[own])),
       scale = if (rows$free) exp(point[-own]) else rows$scale, linear.predictors = eta(point),
       var = back %*% found$var %*% t(back), loglik = loglik(point), df = length(point))
}

survreg_estimates <- function(rows, basis, stratum) {
  shift <- rows$offset + numeric(rows$n)
  formula <- rows$response ~ basis - 1 + offset(shift)
  if (max(stratum) > 1) formula <- update(formula, . ~ . + strata(stratum))
  call <- quote(survreg(formula, weights = rows$weights + numeric(rows$n), dist = rows$dist))
  if (!rows$free) call$scale <- rows$scale
  call$parms <- rows$df
  fit <- suppressWarnings(eval(call))
  unname(c(coef(fit), if (rows$free) log(fit$scale)))
}
