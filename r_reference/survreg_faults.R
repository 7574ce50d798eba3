# Where the survival package's result for a survreg fit is wrong, these work out the right one from
# R's estimates and the likelihood of survreg_likelihood.R. They need survreg.R.

is_searching <- function(fit) !identical(c(fit$call$maxiter, fit$call$iter.max), 0)
naive_variance <- function(fit) if (is.null(fit$naive.var)) fit$var else fit$naive.var

# ---- The fit

tighten("survreg", function(fit, call, scope) {
  if (!is_searching(fit) || inherits(fit, "survreg.penal") || is_truncated_fit(fit)) return(fit)
  call$maxiter <- call$iter.max <- call$control <- NULL
  run(call, scope, maxiter = 200, rel.tolerance = 1e-13)
})

mend("survreg",
  paste("Where a row has no cluster, R drops it from the fit but not from the model matrix that it",
        "rebuilds, so its rows are out of step."),
  function(fit, call, scope) with_own_frame(fit), own = FALSE
)

mend("survreg",
  paste("R's search misses the maximum, or that the design is singular; it was repeated on",
        "orthogonal columns with an independent likelihood."),
  function(fit, call, scope) {
    if (inherits(fit, "survreg.penal") || is_truncated_fit(fit)) fit else at_own_maximum(fit)
  }
)

at_own_maximum <- function(fit, always = FALSE, from = NULL) {
  rows <- survreg_rows(fit)
  baseline <- survreg_maximum(rows, matrix(1, rows$n))
  best <- if (is_searching(fit)) survreg_maximum(rows, rows$x, from = from)
  if (length(best) && (always || has_missed(fit, best))) {
    for (name in c("coefficients", "scale", "linear.predictors")) fit[[name]][] <- best[[name]]
    fit[[if (is.null(fit$naive.var)) "var" else "naive.var"]][] <- best$var
    fit$loglik[2] <- best$loglik
    if (!is.null(fit$score)) fit$score[] <- 0
    fit <- with_sandwich(fit)
  }
  if (length(best) && (always || !isTRUE(abs(fit$loglik[1] - baseline$loglik) < 1e-7))) {
    fit$loglik[1] <- baseline$loglik
    fit$icoef[] <- c(baseline$coefficients, log(baseline$scale))[seq_along(fit$icoef)]
  }
  fit
}

mend("survreg",
  paste("flexsurv and eha search and take the variance by finite differences, which are good to about",
        "four digits. Our own R code reaches more."),
  function(fit, call, scope) {
    if (!is_truncated_fit(fit)) return(fit)
    own <- at_own_maximum(fit, always = TRUE)
    # A greater difference is no matter of digits, and must stand.
    errors <- sqrt(diag(naive_variance(own)))
    moved <- c(coef(fit) - coef(own), log(fit$scale / own$scale))[seq_along(errors)]
    gaps <- c(moved / errors, (fit$var - own$var) / outer(errors, errors), fit$loglik - own$loglik)
    if (all(abs(gaps) < 0.01, na.rm = TRUE)) own else fit
  }
)

mend("survreg",
  paste("A truncated t likelihood can have several peaks. The search in R ended at a lower one by its own",
        "likelihood, so it went on from our estimate."),
  function(fit, call, scope) {
    if (is.null(scope$our_peak)) return(fit)
    other <- at_own_maximum(fit, always = TRUE, from = scope$our_peak)
    if (other$loglik[2] > fit$loglik[2] + 1e-7) other else fit
  }
)

has_missed <- function(fit, best) {
  errors <- sqrt(diag(best$var))[seq_along(best$coefficients)]
  near <- abs(coef(fit) - best$coefficients) < 1e-7 * errors
  neither <- is.na(coef(fit)) & is.na(best$coefficients)
  !isTRUE(all(near | neither) && abs(fit$loglik[2] - best$loglik) < 1e-7 &&
            isTRUE(all.equal(unname(naive_variance(fit)), best$var, 1e-7)))
}

mend("survreg", "R counts a coefficient that it could not estimate as a degree of freedom.",
  function(fit, call, scope) {
    if (!anyNA(coef(fit)) || inherits(fit, "survreg.penal") || is_truncated_fit(fit)) return(fit)
    fit$df <- fit$df - sum(is.na(coef(fit)))
    fit$df.residual <- length(fit$linear.predictors) - fit$df
    fit
  }
)

with_sandwich <- function(fit) {
  if (is.null(fit$naive.var)) return(fit)
  rows <- survreg_rows(fit)
  fit$var[] <- crossprod(rowsum(right_residuals(fit, rows, "dfbeta") * rows$weights, rows$cluster))
  fit
}

mend("survreg", "R leaves the case weights out of the middle of its robust variance.",
  function(fit, call, scope) if (is.null(fit$weights)) fit else with_sandwich(fit),
  trait = "survreg_robust_unweighted"
)

# ---- Residuals, and the robust variance that rests on them

# Mends the residuals of the `types` and, if "dfbeta" is one, the robust variance. `applies` takes
# the fit and its rows.
mend_survreg_residuals <- function(fault, types, applies) {
  if ("dfbeta" %in% types) mend("survreg", fault, function(fit, call, scope) {
    if (!is.null(fit$naive.var) && applies(fit, survreg_rows(fit))) with_sandwich(fit) else fit
  })
  mend(c("residuals.survreg", "resid.survreg"), fault, function(x, call, scope) {
    given <- residual_arguments(call, scope)
    if (!given$type %in% types || !applies(given$object, survreg_rows(given$object))) return(x)
    replace(x, TRUE, residuals_as_asked(given))
  })
  mend("marks", fault, function(x, call, scope) {
    if (!"plot.survreg" %in% names_of_call(call[[2]], scope)) return(x)
    fit <- eval(call[[2]][[2]], scope)
    type <- match.arg(c(call[[2]]$type, "deviance")[1], SURVREG_RESIDUALS[1:3])
    rows <- survreg_rows(fit)
    if (!type %in% types || !applies(fit, rows)) return(x)
    list(marks = flat_marks(marks_of_residuals(fit, right_residuals(fit, rows, type))))
  })
}

residuals_as_asked <- function(given) {
  fit <- given$object
  rows <- survreg_rows(fit)
  values <- right_residuals(fit, rows, given$type, !isFALSE(given$rsigma))
  if (isTRUE(given$weighted)) values <- values * rows$weights
  if (is.null(given$collapse)) return(naresid(fit$na.action, values))
  rowsum(values, given$collapse)[, , drop = !is.matrix(values)]
}

mend_survreg_residuals(
  paste("For an interval-censored row, R's derivatives in log(scale) do not match numerical",
        "derivatives of its likelihood."),
  SURVREG_RESIDUALS[-(1:3)], function(fit, rows) any(rows$status == 3)
)
mend_survreg_residuals(
  "R does not take these residuals from the location that makes each row most likely.",
  SURVREG_RESIDUALS[1:2],
  function(fit, rows) rows$family == "t" || (rows$family == "extreme" && any(rows$status == 3))
)
mend_survreg_residuals(
  "R loses the digits of a row far out in a tail, or of a narrow interval.",
  SURVREG_RESIDUALS[-1], function(fit, rows) attr(right_derivatives(fit, rows), "tails")
)
mend_survreg_residuals(
  "R takes the square root of a rounding error below 0.",
  "deviance", function(fit, rows) any(is.nan(residuals(fit, type = "deviance")))
)

# R's derivatives stand, except those of an interval in log(scale), and where 1 - F has lost its digits.
right_derivatives <- function(fit, rows) {
  fit$na.action <- NULL
  eta <- fit$linear.predictors
  sigma <- unname(fit$scale)[rows$stratum]
  numerical <- numerical_matrix(rows, eta, sigma)
  if (!is.null(rows$entry)) return(structure(numerical, tails = FALSE, dimnames = list(NULL, c("g", "dg", "ddg", "ds", "dds", "dsg"))))
  m <- residuals(fit, type = "matrix")
  g <- numerical[, 1]
  narrow <- rows$upper - rows$lower < NARROW_INTERVAL * sigma
  far <- !is.finite(rowSums(m)) | (rows$status != 1 & (narrow | g < -15 | g > -1e-6))
  m[far, ] <- numerical[far, ]
  # Far out these log densities are nearly straight, which defeats R's formula and differences too.
  z <- (rows$lower - eta) / sigma
  straight <- rows$status == 1 & abs(z) > 15 & rows$family %in% c("extreme", "logistic")
  m[straight, 3] <- (-(if (rows$family == "extreme") exp(z) else 2 * dlogis(z)) / sigma^2)[straight]
  m[rows$status == 3, 4:6] <- numerical[rows$status == 3, 4:6]
  structure(m, tails = any(far | straight))
}

# The linear predictor that makes each interval most likely: there the density is equal at both ends.
best_location <- function(rows, sigma) {
  time <- ifelse(rows$status == 2, rows$upper, rows$lower)
  width <- (rows$upper - rows$lower) / sigma
  into <- if (rows$family == "extreme") width + log(-expm1(-width) / width) else width / 2
  ifelse(rows$status == 3, time + sigma * into, time)
}

right_residuals <- function(fit, rows, type, rsigma = TRUE) {
  eta <- fit$linear.predictors
  sigma <- unname(fit$scale)[rows$stratum]
  m <- right_derivatives(fit, rows)
  best <- best_location(rows, sigma)
  kept <- seq_len(if (rsigma) nrow(fit$var) else ncol(rows$x))
  variance <- naive_variance(fit)[kept, kept, drop = FALSE]
  scores <- function(by_eta, by_scale) {
    cbind(by_eta * rows$x, by_scale * outer(rows$stratum, seq_along(fit$scale), "=="))[, kept, drop = FALSE]
  }
  displacement <- function(u) rowSums((u %*% variance) * u)
  saturated <- function() ifelse(rows$status %in% c(1, 3), row_likelihood(rows, best, log(sigma)), 0)
  switch(type,
    response = rows$back(best) - rows$back(eta),
    deviance = sign(m[, 2]) * sqrt(2 * pmax(saturated() - row_likelihood(rows, eta, log(sigma)), 0)),
    working = -m[, 2] / m[, 3],
    dfbeta = scores(m[, 2], m[, 4]) %*% variance,
    dfbetas = sweep(scores(m[, 2], m[, 4]) %*% variance, 2, sqrt(diag(variance)), "/"),
    ldcase = displacement(scores(m[, 2], m[, 4])),
    ldresp = displacement(scores(m[, 3], m[, 6]) * sigma),
    ldshape = displacement(scores(m[, 6], m[, 5])),
    matrix = m
  )
}

# ---- Predictions

# The model matrix and the offset of the rows that a call of predict() answers for.
predicted_rows <- function(given) {
  fit <- given$object
  if (is.null(given$newdata)) return(list(x = naresid(fit$na.action, model.matrix(fit))))
  action <- if (is.null(given$na.action)) na.pass else given$na.action
  # R's linear predictor with one coefficient of 1 and the others 0 is a column of that matrix.
  with_coefficients <- function(values) {
    fit$coefficients[] <- values
    predict(fit, given$newdata, type = "lp", na.action = action)
  }
  origin <- with_coefficients(0)
  columns <- lapply(seq_along(coef(fit)), \(k) with_coefficients(seq_along(coef(fit)) == k) - origin)
  frame <- model.frame(delete.response(terms(fit)), given$newdata, na.action = action, xlev = fit$xlevels)
  list(x = do.call(cbind, columns), lost_offset = model.offset(frame) - origin)
}

mend("predict.survreg", "R lets the NA of a redundant coefficient into its predictions.",
  function(x, call, scope) {
    given <- prediction_arguments(call, scope)
    fit <- given$object
    dropped <- is.na(coef(fit))
    if (!any(dropped)) return(x)
    fit$coefficients[dropped] <- 0
    call[[2]] <- quote(estimable)
    x <- run(call, list2env(list(estimable = fit), parent = scope))
    blank <- inestimable_rows(given)
    on_each_part(x, function(part) part + blank)
  }
)

# NaN for a new row in which a redundant column is not the combination that it was, and else 0.
inestimable_rows <- function(given) {
  dropped <- is.na(coef(given$object))
  if (is.null(given$newdata) || !any(dropped)) return(0)
  old <- model.matrix(given$object)
  size <- pmax(apply(abs(old), 2, max), 1e-300)
  size[size == 1e-300] <- 1
  old <- sweep(old, 2, size, "/")
  new <- sweep(predicted_rows(given)$x, 2, size, "/")
  combination <- qr.solve(old[, !dropped, drop = FALSE], old[, dropped, drop = FALSE], tol = 1e-14)
  astray <- abs(new[, dropped, drop = FALSE] - new[, !dropped, drop = FALSE] %*% combination)
  unname(ifelse(rowSums(astray) > 1e-6, NaN, 0))
}

mend("predict.survreg", "R leaves the offset out of predictions for new data.",
  function(x, call, scope) {
    given <- prediction_arguments(call, scope)
    if (is.null(given$newdata) || given$type == "terms") return(x)
    offset <- unname(predicted_rows(given)$lost_offset)
    if (!length(offset)) return(x)
    logged <- !is.null(survreg.distributions[[given$object$dist]]$trans)
    if (logged && given$type %in% c("response", "quantile")) return(on_each_part(x, \(v) v * exp(offset)))
    if (is.list(x)) x$fit <- x$fit + offset else x <- x + offset
    x
  }
)

# The term of each column of the model matrix.
terms_of_columns <- function(fit) {
  labels <- setdiff(attr(terms(fit), "term.labels"), untangle.specials(terms(fit), "strata")$vars)
  assign <- attr(model.matrix(fit), "assign")
  c("(Intercept)", labels)[match(assign, union(0, assign))]
}

mend("predict.survreg", "R counts a strata() term among the columns, and so mislabels the terms after it.",
  function(x, call, scope) {
    given <- prediction_arguments(call, scope)
    if (given$type != "terms" || is.character(given$terms)) return(x)
    labels <- setdiff(terms_of_columns(given$object), "(Intercept)")
    on_each_part(x, function(part) `colnames<-`(part, if (is.null(given$terms)) labels else labels[given$terms]))
  }
)

mend("predict.survreg", "R multiplies the standard error of each term by its coefficient.",
  function(x, call, scope) {
    given <- prediction_arguments(call, scope)
    if (given$type != "terms" || !is.list(x)) return(x)
    fit <- given$object
    columns <- predicted_rows(given)$x + inestimable_rows(given)
    if (attr(terms(fit), "intercept")) columns <- sweep(columns, 2, fit$means)
    term <- terms_of_columns(fit)
    for (label in colnames(x$se.fit)) {
      own <- columns[, term == label, drop = FALSE]
      variance <- fit$var[which(term == label), which(term == label)]
      x$se.fit[, label] <- sqrt(pmax(rowSums(own %*% variance * own), 0)) + 0 * x$fit[, label]
    }
    x
  }
)

# A sandwich variance is never negative, so the root of one that is stands for 0.
mend("predict.survreg", "R takes the square root of a rounding error below 0.",
  function(x, call, scope) {
    if (!is.list(x) || is.null(prediction_arguments(call, scope)$object$naive.var)) return(x)
    x$se.fit[is.nan(x$se.fit) & is.finite(x$fit) & x$fit != 0] <- 0
    x
  }
)

# ---- summary()

mend("summary.survreg", "For a single estimate, R can give its variance as its correlation with itself.",
  function(x, call, scope) {
    if (length(x$correlation) == 1 && length(x$var) == 1) x$correlation[] <- cov2cor(as.matrix(x$var))
    x
  }
)

# ---- anova() of one fit

mend_survreg_anova <- function(fault, applies) {
  mend("anova.survreg", fault, function(x, call, scope) {
    fits <- Filter(is.list, lapply(as.list(call)[-1], eval, scope))
    if (length(fits) > 1 || nrow(x) == 1 || inherits(fits[[1]], "survreg.penal") || !applies(fits[[1]])) return(x)
    right <- anova_on_used_rows(fits[[1]])[names(x)]
    if (!isTRUE(all.equal(c(right), c(x), 1e-9))) x[] <- right
    x
  })
}

mend_survreg_anova(
  "R fits the smaller models to rows that the whole model drops, so its likelihoods are not comparable.",
  function(fit) length(fit$na.action) > 0
)
mend_survreg_anova(
  "R counts a coefficient that it could not estimate as a degree of freedom.",
  function(fit) !length(fit$na.action) && anyNA(coef(fit))
)
mend_survreg_anova(
  "R's search misses the maximum of a smaller model; it was repeated with an independent likelihood.",
  function(fit) !length(fit$na.action) && !anyNA(coef(fit))
)

# Adds the terms one at a time, keeping to the rows of the whole model.
anova_on_used_rows <- function(fit) {
  rows <- survreg_rows(fit)
  labels <- attr(terms(fit), "term.labels")
  layers <- untangle.specials(terms(fit), "strata")$vars
  term <- terms_of_columns(fit)
  fits <- lapply(seq_along(labels) - 1, function(count) {
    present <- c("(Intercept)", labels[seq_len(count)])
    stratum <- scale_stratum(model.frame(fit), intersect(layers, present))
    survreg_maximum(rows, rows$x[, term %in% present, drop = FALSE], stratum)
  })
  deviance <- -2 * c(vapply(fits, `[[`, 0, "loglik"), fit$loglik[2])
  df <- c(vapply(fits, `[[`, 0, "df"), fit$df)
  added <- c(NA, diff(df))
  gain <- c(NA, -diff(deviance))
  data.frame(Df = added, Deviance = gain, "Resid. Df" = rows$n - df, "-2*LL" = deviance,
             "Pr(>Chi)" = ifelse(added > 0 & gain > -1e-7, pchisq(gain, added, lower.tail = FALSE), NA),
             check.names = FALSE)
}
