# Where the survival package's own result for a survreg fit is wrong, this works out the right one
# from R's estimates and the definitions: the likelihood is written with base R's distributions and
# differentiated numerically. A difference counts as explained only if survbridge matches this.

survreg_evidence <- function(fit, data, used) {
  rows <- describe_rows(fit)
  # A column that is not estimated adds nothing to a prediction, and no degree of freedom.
  df <- fit$df - sum(is.na(coef(fit)))
  deviance <- -2 * fit$loglik[2]
  smaller <- attempt(anova_on_used_rows(fit, data, used))
  c(
    list(df = df, df_residual = rows$n - df,
         AIC = deviance + 2 * df, BIC = deviance + log(rows$n) * df),
    tryCatch(residual_evidence(fit, rows), error = function(e) NULL),
    tryCatch(prediction_evidence(fit, rows, data[used, , drop = FALSE]), error = function(e) NULL),
    anova_columns(smaller)
  )
}

naive_variance <- function(fit) if (is.null(fit$naive.var)) fit$var else fit$naive.var

# Each row as an interval on the scale of the linear predictor, with its design and its stratum.
describe_rows <- function(fit) {
  frame <- model.frame(fit)
  entry <- survreg.distributions[[fit$dist]]
  y <- unclass(fit$y)
  status <- y[, ncol(y)]
  if (attr(y, "type") == "left") status <- 2 - status
  transform <- if (is.null(entry$trans)) identity else entry$trans
  time <- transform(y[, 1])
  upper <- ifelse(status == 0, Inf, time)
  upper[status == 3] <- transform(y[status == 3, 2])
  layers <- untangle.specials(terms(fit), "strata")$vars
  stratum <- if (length(layers)) strata(frame[layers], shortlabel = TRUE) else 1
  or_else <- function(value, default) if (is.null(value)) default else value
  list(
    n = nrow(y), status = status, lower = ifelse(status == 2, -Inf, time), upper = upper,
    x = model.matrix(fit), stratum = rep_len(as.integer(stratum), nrow(y)),
    offset = or_else(model.offset(frame), 0), weights = or_else(model.weights(frame), 1),
    cluster = or_else(model.extract(frame, "cluster"), seq_len(nrow(y))),
    family = or_else(entry$dist, fit$dist), df = fit$parms[["df"]],
    back = or_else(entry$itrans, identity), free = nrow(fit$var) > length(coef(fit))
  )
}

# Each row's log-likelihood, without the derivative of the transformation of time.
row_likelihood <- function(rows, eta, log_scale) {
  log_tail <- function(z, lower) switch(rows$family,
    extreme = pexp(exp(z), lower.tail = lower, log.p = TRUE),
    logistic = plogis(z, lower.tail = lower, log.p = TRUE),
    gaussian = pnorm(z, lower.tail = lower, log.p = TRUE),
    t = pt(z, rows$df, lower.tail = lower, log.p = TRUE))
  low <- (rows$lower - eta) / exp(log_scale)
  high <- (rows$upper - eta) / exp(log_scale)
  exact <- switch(rows$family, extreme = low - exp(low), logistic = dlogis(low, log = TRUE),
                  gaussian = dnorm(low, log = TRUE), t = dt(low, rows$df, log = TRUE))
  above <- rows$status == 0 | low > 0
  near <- ifelse(above, log_tail(low, FALSE), log_tail(high, TRUE))
  far <- ifelse(above, log_tail(high, FALSE), log_tail(low, TRUE))
  ifelse(rows$status == 1, exact - log_scale, near + log1p(-exp(far - near)))
}

log_likelihood <- function(fit, rows = describe_rows(fit)) {
  sum(rows$weights * row_likelihood(rows, fit$linear.predictors, log(fit$scale)[rows$stratum]))
}

# A general-purpose search from least squares, on orthogonal columns.
optim_estimates <- function(fit) {
  rows <- describe_rows(fit)
  y <- ifelse(rows$status == 0, rows$lower, rows$upper) - rows$offset
  columns <- qr(rows$x)
  basis <- qr.Q(columns)[, seq_len(columns$rank), drop = FALSE] * sd(y) * sqrt(rows$n)
  own <- seq_len(ncol(basis))
  loss <- function(point) {
    log_scale <- if (rows$free) point[-own][rows$stratum] else log(fit$scale)
    -sum(rows$weights * row_likelihood(rows, rows$offset + c(basis %*% point[own]), log_scale))
  }
  start <- c(qr.solve(basis, y), rep(log(sd(y)), rows$free * length(fit$scale)))
  best <- optim(start, loss, method = "BFGS", control = list(maxit = 500, reltol = 1e-12))$par
  beta <- qr.coef(columns, c(basis %*% best[own]))
  unname(c(replace(beta, is.na(beta), 0), best[-own]))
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
  (64 * differences(0.005) - 20 * differences(0.01) + differences(0.02)) / 45
}

# The linear predictor that makes each interval most likely: there the density is equal at both ends.
best_location <- function(rows, sigma) {
  time <- ifelse(rows$status == 2, rows$upper, rows$lower)
  width <- (rows$upper - rows$lower) / sigma
  into <- if (rows$family == "extreme") width + log(-expm1(-width) / width) else width / 2
  ifelse(rows$status == 3, time + sigma * into, time)
}

residual_evidence <- function(fit, rows) {
  eta <- fit$linear.predictors
  sigma <- unname(fit$scale)[rows$stratum]
  # R's derivatives stand, except in an interval or where 1 - F has lost its digits.
  m <- residuals(fit, type = "matrix")
  numerical <- numerical_matrix(rows, eta, sigma)
  g <- numerical[, 1]
  doubtful <- rows$status == 3 | !is.finite(rowSums(m)) | (rows$status != 1 & (g < -15 | g > -1e-6))
  m[doubtful, ] <- numerical[doubtful, ]
  best <- best_location(rows, sigma)
  saturated <- ifelse(rows$status %in% c(1, 3), row_likelihood(rows, best, log(sigma)), 0)

  variance <- naive_variance(fit)
  scores <- function(by_eta, by_scale) {
    cbind(by_eta * rows$x, if (rows$free) by_scale * outer(rows$stratum, seq_along(fit$scale), "=="))
  }
  displacement <- function(u) rowSums((u %*% variance) * u)
  dfbeta <- scores(m[, 2], m[, 4]) %*% variance
  values <- list(
    response = rows$back(best) - rows$back(eta),
    deviance = sign(m[, 2]) * sqrt(2 * pmax(saturated - g, 0)),
    working = -m[, 2] / m[, 3],
    dfbeta = dfbeta,
    dfbetas = sweep(dfbeta, 2, sqrt(diag(variance)), "/"),
    ldcase = displacement(scores(m[, 2], m[, 4])),
    ldresp = displacement(scores(m[, 3], m[, 6]) * sigma),
    ldshape = displacement(scores(m[, 6], m[, 5])),
    matrix = m
  )
  names(values) <- paste("residuals", names(values))
  if (!is.null(fit$naive.var)) {
    fit$var <- crossprod(rowsum(dfbeta * rows$weights, rows$cluster))
    values <- c(values, components(fit)[c("var", "standard errors", "z", "p", "confint")])
  }
  c(lapply(values, function(value) if (is.matrix(value)) unname(value) else value),
    list(.variance = unname(fit$var)))
}

# R's predictions again, with the right variance, the offset, and 0 for a missing coefficient.
prediction_evidence <- function(fit, rows, newdata) {
  if (!is.null(fit$naive.var)) fit$var <- residual_evidence(fit, rows)$.variance
  fit$coefficients[is.na(fit$coefficients)] <- 0
  values <- predictions(fit, newdata)
  median <- predict(fit, type = "uquantile", p = 0.5)
  plain <- median - rows$offset
  if (isTRUE(all.equal(c(values[["predict newdata"]]), unname(plain)))) {
    values[["predict newdata"]] <- unname(median)
  }
  centred <- if (attr(terms(fit), "intercept")) sweep(rows$x, 2, fit$means) else rows$x
  term <- attr(rows$x, "assign")
  values[["predict terms se"]] <- unname(sapply(setdiff(term, 0), function(k) {
    x <- centred[, term == k, drop = FALSE]
    sqrt(rowSums((x %*% fit$var[which(term == k), which(term == k)]) * x))
  }))
  values
}

# Adds the terms one at a time, keeping to the rows of the whole model.
anova_on_used_rows <- function(fit, data, used) {
  labels <- attr(terms(fit), "term.labels")
  variables <- as.list(attr(terms(fit), "variables"))[-1]
  offsets <- vapply(variables[attr(terms(fit), "offset")], deparse1, "")
  call <- fit$call
  call$subset <- used
  call$robust <- FALSE
  fits <- lapply(seq_along(labels) - 1, function(count) {
    call[[2]] <- str2lang(deparse1(reformulate(
      c("1", labels[seq_len(count)], offsets), fit$terms[[2]], attr(terms(fit), "intercept") == 1
    ), control = "digits17"))
    fit_tightly(call, data)
  })
  fits <- c(fits, list(fit))
  deviance <- vapply(fits, function(f) -2 * f$loglik[2], 0)
  added <- c(NA, diff(vapply(fits, function(f) f$df - sum(is.na(coef(f))), 0)))
  p <- ifelse(added > 0, pchisq(c(NA, -diff(deviance)), added, lower.tail = FALSE), NA)
  data.frame(Df = added, "-2*LL" = deviance, "Pr(>Chi)" = p, check.names = FALSE)
}
