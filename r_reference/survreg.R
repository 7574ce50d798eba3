# Parametric regression. See common.R for how to run this; it also needs survreg_likelihood.R and
# survreg_evidence.R.
library(survival)

RESIDUALS <- c("response", "deviance", "dfbeta", "dfbetas", "working",
               "ldcase", "ldresp", "ldshape", "matrix")
CURVE_SHARES <- seq(0.02, 0.98, by = 0.02)

# `open_at_zero` gives R an interval (0, t] as a time left-censored at t, which is the same thing.
# `empty_strata` drops the strata that have no rows in use, for which R would estimate a scale.
# `infinite` numbers the parameters that have no finite estimate; then little else can be compared.
reference_survreg <- function(call, data, open_at_zero = FALSE, empty_strata = FALSE,
                              infinite = NULL, tight = FALSE) {
  if (open_at_zero) call[[2]][[2]] <- bquote(left_censor_zeros(.(call[[2]][[2]])))
  if (empty_strata) call[[2]] <- without_empty_strata(call, data)
  searching <- !identical(c(call$maxiter, call$iter.max), 0)
  fit <- if (tight && searching) fit_tightly(call, data) else run(call, data)
  # anova() refits with the call, where the starting values would not suit the smaller models.
  fit$call$data <- data
  fit$call$init <- NULL
  if (!searching) fit$call$maxiter <- fit$call$iter.max <- NULL
  # Rows are compared on those in use, so do not pad the results for na.exclude.
  if (!is.null(fit$na.action)) class(fit$na.action) <- "omit"
  framed <- with_frame(fit, data)
  newdata <- data[rownames(model.frame(framed)), , drop = FALSE]

  values <- c(components(fit), predictions(fit, newdata))
  for (type in RESIDUALS) {
    values[[paste("residuals", type)]] <- attempt(unname(residuals(fit, type = type)))
  }
  steps <- unchecked("R's anova() cannot take a survreg fit that has no intercept.")
  if (attr(terms(fit), "intercept")) steps <- attempt(suppressWarnings(anova(fit)))
  values <- c(values, anova_columns(steps))
  if (length(infinite)) values <- finite_part(values, fit, infinite)
  c(values, list(
    .package = "survival",
    .objective = fit$loglik[2],
    .curves = survival_curves(fit),
    .evidence = if (tight) attempt(survreg_evidence(framed, newdata, searching, infinite))
  ))
}

# model.frame() rebuilds a fit's frame without its cluster, and so with the rows that lack one.
with_frame <- function(fit, data) {
  if (!is.null(fit$call$cluster)) {
    fit$model <- suppressWarnings(run(fit$call, data, model = TRUE, robust = FALSE))$model
  }
  fit
}

left_censor_zeros <- function(y) {
  columns <- unclass(y)
  zero <- which(columns[, 3] == 3 & columns[, 1] == 0)
  columns[zero, 1] <- columns[zero, 2]
  columns[zero, 3] <- 2
  structure(columns, class = class(y))
}

# Wraps each strata() of the formula in one that moves the rows not in use to a stratum that is.
without_empty_strata <- function(call, data) {
  call <- call[c(1, 2, which(names(call) %in% c("data", "subset", "weights", "cluster")))]
  call[[1]] <- quote(model.frame)
  used <- rownames(data) %in% rownames(run(call, data))
  in_use <- function(groups) {
    if (length(groups) == length(used)) groups[!used & !is.na(groups)] <- groups[used][1]
    droplevels(groups)
  }
  wrap <- function(part) {
    if (!is.call(part)) return(part)
    if (identical(part[[1]], quote(strata))) bquote(strata(in_use(.(part)))) else as.call(lapply(part, wrap))
  }
  eval(wrap(call[[2]]), list2env(list(in_use = in_use, data = data, ns = splines::ns)))
}

fit_tightly <- function(call, data) {
  call$maxiter <- call$iter.max <- NULL
  suppressWarnings(run(call, data, maxiter = 200, rel.tolerance = 1e-13))
}

components <- function(fit) {
  table <- summary(fit)$table
  list(
    coefficients = coef(fit),
    scale = fit$scale,
    var = unname(fit$var),
    naive_var = unname(fit$naive.var),
    loglik = fit$loglik,
    icoef = unname(fit$icoef),
    means = fit$means,
    linear_predictors = unname(fit$linear.predictors),
    df = fit$df,
    idf = fit$idf,
    df_residual = fit$df.residual,
    n = length(fit$linear.predictors),
    "rows dropped" = length(fit$na.action),
    "standard errors" = setNames(table[, 2], rownames(table)),
    z = unname(table[, "z"]),
    p = unname(table[, "p"]),
    confint = attempt(confint(fit)),
    AIC = AIC(fit),
    BIC = BIC(fit)
  )
}

predictions <- function(fit, newdata) {
  values <- list()
  add <- function(name, ..., method = predict) {
    found <- attempt(method(fit, ..., se.fit = TRUE))
    pair <- if (is.list(found)) lapply(found[c("fit", "se.fit")], unname) else list(found, found)
    values[paste0("predict ", name, c("", " se"))] <<- pair
  }
  for (type in c("response", "lp")) add(type, type = type, method = predict_in_parts)
  for (type in c("quantile", "uquantile", "terms")) add(type, type = type)
  add("newdata", newdata, type = "uquantile", p = 0.5)
  values
}

# For these standard errors predict() forms a matrix of rows by rows, so it gets a few at a time.
predict_in_parts <- function(fit, ..., size = 150) {
  eta <- fit$linear.predictors
  if (length(eta) <= size) return(predict(fit, ...))
  x <- model.matrix(fit)
  parts <- lapply(split(seq_along(eta), (seq_along(eta) - 1) %/% size), function(rows) {
    predict(modifyList(fit, list(x = x[rows, , drop = FALSE], linear.predictors = eta[rows])), ...)
  })
  sapply(c("fit", "se.fit"), function(name) unlist(lapply(parts, `[[`, name)), simplify = FALSE)
}

anova_columns <- function(table) {
  columns <- c("Df", "-2*LL", "Pr(>Chi)")
  found <- lapply(columns, function(name) if (is.data.frame(table)) table[[name]] else table)
  setNames(found, paste("anova", columns))
}

finite_part <- function(values, fit, infinite) {
  finite <- setdiff(seq_len(nrow(fit$var)), infinite)
  counts <- c("means", "n", "rows dropped")
  values[setdiff(names(values), counts)] <- list(unchecked(
    "An estimate is infinite, so this depends on where each search happens to stop."
  ))
  c(values, list(
    "highest loglik" = fit$loglik[2],
    "finite estimates" = unname(c(coef(fit), log(fit$scale))[finite])
  ))
}

# The times by which each share has failed, at the mean linear predictor: a column for each scale.
survival_curves <- function(fit) {
  at <- mean(fit$linear.predictors)
  sapply(unname(fit$scale), function(scale) qsurvreg(CURVE_SHARES, at, scale, fit$dist, fit$parms))
}
