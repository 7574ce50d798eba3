# Where the survival package's own result for a survreg fit is wrong, this works out the right one
# from R's estimates and the likelihood of survreg_likelihood.R. A difference counts as explained
# only if survbridge matches this.

survreg_evidence <- function(fit, newdata, searching, infinite) {
  rows <- describe_rows(fit)
  best <- if (searching) maximum(rows, rows$x)
  lost <- searching && has_missed(fit, best)
  if (lost) fit <- transplant(fit, best)
  if (length(infinite)) return(c(finite_part(list(), fit, infinite), .lost = lost, .tails = FALSE))
  baseline <- maximum(rows, matrix(1, rows$n))
  if (searching) {
    lost <- lost || !isTRUE(all(abs(fit$loglik - c(baseline$loglik, best$loglik)) < 1e-7))
    fit$loglik <- c(baseline$loglik, best$loglik)
    fit$icoef[] <- c(baseline$coefficients, log(baseline$scale))[seq_along(fit$icoef)]
  }
  # A column that is not estimated adds nothing to a prediction, and no degree of freedom.
  fit$df <- fit$df - sum(is.na(coef(fit)))
  fit$df.residual <- rows$n - fit$df
  found <- residual_evidence(fit, rows)
  if (!is.null(fit$naive.var)) {
    fit$var <- crossprod(rowsum(found[["residuals dfbeta"]] * rows$weights, rows$cluster))
  }
  doubtful <- lost || anyNA(coef(fit)) || length(fit$na.action) > 0
  steps <- if (doubtful && attr(terms(fit), "intercept")) attempt(anova_on_used_rows(fit, rows))
  c(components(fit), found, prediction_evidence(fit, rows, newdata), anova_columns(steps),
    list(.lost = lost))
}

naive_variance <- function(fit) if (is.null(fit$naive.var)) fit$var else fit$naive.var

# survreg() can wander off from its own starting values, or overlook a singular design.
has_missed <- function(fit, best) {
  errors <- sqrt(diag(best$var))[seq_along(best$coefficients)]
  near <- abs(coef(fit) - best$coefficients) < 1e-7 * errors
  neither <- is.na(coef(fit)) & is.na(best$coefficients)
  !isTRUE(all(near | neither) && isTRUE(all.equal(unname(naive_variance(fit)), best$var, 1e-7)))
}

transplant <- function(fit, best) {
  for (name in c("coefficients", "scale", "linear.predictors")) fit[[name]][] <- best[[name]]
  fit[[if (is.null(fit$naive.var)) "var" else "naive.var"]] <- best$var
  fit$loglik[2] <- best$loglik
  fit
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
  # R's derivatives stand, except those of an interval in log(scale), and where 1 - F has lost its digits.
  m <- residuals(fit, type = "matrix")
  numerical <- numerical_matrix(rows, eta, sigma)
  g <- numerical[, 1]
  narrow <- rows$upper - rows$lower < NARROW * sigma
  far <- !is.finite(rowSums(m)) | (rows$status != 1 & (narrow | g < -15 | g > -1e-6))
  m[far, ] <- numerical[far, ]
  # Far out these log densities are nearly straight, which defeats R's formula and differences too.
  z <- (rows$lower - eta) / sigma
  straight <- rows$status == 1 & abs(z) > 15 & rows$family %in% c("extreme", "logistic")
  m[straight, 3] <- (-(if (rows$family == "extreme") exp(z) else 2 * dlogis(z)) / sigma^2)[straight]
  m[rows$status == 3, 4:6] <- numerical[rows$status == 3, 4:6]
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
  c(setNames(lapply(values, unname), paste("residuals", names(values))),
    list(.tails = any(far | straight)))
}

# R's predictions again, with the offset, and with 0 for a missing coefficient.
prediction_evidence <- function(fit, rows, newdata) {
  fit$coefficients[is.na(fit$coefficients)] <- 0
  values <- suppressWarnings(predictions(fit, newdata))
  # A sandwich variance is never negative, so the root of one that is stands for 0.
  for (name in grep(" se$", names(values), value = TRUE)) {
    if (is.numeric(values[[name]])) values[[name]][is.nan(values[[name]])] <- 0
  }
  median <- unname(predict(fit, type = "uquantile", p = 0.5))
  if (isTRUE(all.equal(c(values[["predict newdata"]]), median - unname(rows$offset)))) {
    values[["predict newdata"]] <- median
  }
  centred <- if (attr(terms(fit), "intercept")) sweep(rows$x, 2, fit$means) else rows$x
  term <- attr(rows$x, "assign")
  by_term <- function(f) {
    unname(sapply(setdiff(term, 0), function(k) f(centred[, term == k, drop = FALSE], which(term == k))))
  }
  values[["predict terms"]] <- by_term(function(x, own) x %*% coef(fit)[own])
  values[["predict terms se"]] <- by_term(function(x, own) sqrt(rowSums(x %*% fit$var[own, own] * x)))
  values
}

# Adds the terms one at a time, keeping to the rows of the whole model.
anova_on_used_rows <- function(fit, rows) {
  labels <- attr(terms(fit), "term.labels")
  layers <- untangle.specials(terms(fit), "strata")$vars
  assign <- attr(rows$x, "assign")
  term <- c("(Intercept)", setdiff(labels, layers))[match(assign, union(0, assign))]
  fits <- lapply(seq_along(labels) - 1, function(count) {
    present <- c("(Intercept)", labels[seq_len(count)])
    stratum <- stratum_of(model.frame(fit), intersect(layers, present))
    maximum(rows, rows$x[, term %in% present, drop = FALSE], stratum)
  })
  deviance <- -2 * c(vapply(fits, `[[`, 0, "loglik"), fit$loglik[2])
  added <- c(NA, diff(c(vapply(fits, `[[`, 0, "df"), fit$df)))
  p <- ifelse(added > 0, pchisq(c(NA, -diff(deviance)), added, lower.tail = FALSE), NA)
  data.frame(Df = added, "-2*LL" = deviance, "Pr(>Chi)" = p, check.names = FALSE)
}
