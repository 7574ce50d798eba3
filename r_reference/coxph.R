# The Cox model and what is derived from it. See common.R for how to run this.
library(survival)

# Evaluates a call that is, or that holds, calls of coxph. `tight` makes each of those converge.
# Returns the value, the last Cox model and its log-likelihood.
run_cox <- function(call, data, tight, newdata = NULL, cluster = NULL) {
  coxph <- function(...) {
    inner <- sys.call()
    inner[[1]] <- quote(survival::coxph)
    # cox.zph stops on weights that are stored as integers.
    if (!is.null(inner$weights)) inner$weights <- bquote(as.double(.(inner$weights)))
    if (tight && !identical(inner$iter.max, 0)) {
      inner[c("eps", "toler.chol", "iter.max")] <- list(1e-14, 1e-15, 100)
    }
    fit <- eval(inner, parent.frame())
    # With exact ties and (start, stop] data, R forgets the class and the method.
    if (identical(inner$ties, "exact")) fit$method <- "exact"
    if (is.null(oldClass(fit))) oldClass(fit) <- "coxph"
    model <<- fit
    fit
  }
  model <- NULL
  value <- run(call, data)
  list(value = value, model = model, objective = tail(model$loglik, 1))
}

frame_of <- function(call, data) {
  call <- call[c(1, 2, which(names(call) %in% c("data", "subset", "weights", "cluster", "id")))]
  call[[1]] <- quote(model.frame)
  run(call, data)
}

# For some results R takes time in proportion to the rows times the events.
if_quick <- function(fit, value) {
  if (as.numeric(fit$n) * fit$nevent <= 2e8) return(attempt(value))
  unchecked("R's time for this is quadratic in the rows. To check it, validate a fit to 10,000 rows.")
}

reference_coxph <- function(call, data, tight = FALSE) {
  result <- run_cox(call, data, tight)
  fit <- result$value
  # With no event, R returns before it records the rows that it dropped.
  dropped <- if (fit$nevent) fit$na.action else attr(frame_of(call, data), "na.action")
  values <- list(
    .package = "survival", .objective = result$objective,
    n = fit$n, nevent = fit$nevent, n.id = fit$n.id, "rows dropped" = length(dropped),
    loglik = if (length(coef(fit))) fit$loglik else fit$loglik[1], linear.predictors = fit$linear.predictors,
    "residuals: martingale" = attempt(unname(residuals(fit))),
    "residuals: deviance" = attempt(unname(residuals(fit, "deviance"))),
    concordance = fit$concordance[1:7], AIC = attempt(AIC(fit)), BIC = attempt(BIC(fit)),
    "basehaz: time" = attempt(suppressWarnings(basehaz(fit))$time),
    "basehaz: hazard" = attempt(suppressWarnings(basehaz(fit))$hazard)
  )
  if (!length(coef(fit))) {
    if (fit$method != "exact" || !has_offset(fit)) return(values)
    # Without covariates, these do not depend on the method for ties.
    call$ties <- "breslow"
    names <- c("linear.predictors", "residuals: martingale", "residuals: deviance", "concordance")
    return(c(values, as_mended(reference_coxph(call, data)[names])))
  }
  values <- c(values, cox_estimates(fit), cox_residuals(fit), cox_predictions(fit))
  c(values, cox_mended(fit, values))
}

cox_estimates <- function(fit) {
  s <- summary(fit)
  list(
    coefficients = fit$coefficients, var = fit$var, naive.var = fit$naive.var, means = fit$means,
    score = fit$score, wald.test = unname(fit$wald.test), rscore = fit$rscore,
    "summary: coefficients" = s$coefficients, "summary: conf.int" = s$conf.int,
    "summary: p-values" = unname(c(s$logtest[3], s$waldtest[3], s$sctest[3])),
    "robust score p" = unname(s$robscore[3]),
    confint = confint(fit),
    "anova: Df" = unname(vapply(fit$assign, function(columns) sum(!is.na(coef(fit)[columns])), 0)),
    "anova: loglik" = tryCatch(anova(fit)$loglik, error = function(e) attempt(term_by_term(fit)))
  )
}

cox_residuals <- function(fit) {
  slow <- c("score", "dfbeta", "dfbetas", "schoenfeld", "scaledsch")
  values <- lapply(slow, function(type) if_quick(fit, unname(residuals(fit, type))))
  values <- c(values, list(attempt(unname(residuals(fit, "partial")))))
  setNames(values, paste("residuals:", c(slow, "partial")))
}

cox_predictions <- function(fit) {
  values <- list()
  for (type in c("lp", "risk", "terms", "expected")) {
    found <- function() lapply(predict(fit, type = type, se.fit = TRUE), unname)
    parts <- if (type == "expected") if_quick(fit, found()) else attempt(found())
    values[paste0("predict: ", type, c("", ", se"))] <- if (is.list(parts)) parts else list(parts)
  }
  values
}

# poly() can give equal values columns that differ by rounding, which breaks their tie.
concordance_with_ties <- function(fit) {
  fit$linear.predictors <- round(fit$linear.predictors, 10)
  found <- concordance(fit)
  c(colSums(matrix(found$count, ncol = 5)), found$concordance, sqrt(found$var))
}

# Where R's own result is wrong, these reach the right one through other functions of R.
cox_mended <- function(fit, values) {
  df <- sum(!is.na(coef(fit)))
  mended <- list(
    "predict: risk, se" = attempt(values[["predict: risk"]] * values[["predict: lp, se"]]),
    wald.test = attempt(wald_without_units(fit))
  )
  mended[["summary: p-values"]] <- attempt(
    replace(values[["summary: p-values"]], 2, pchisq(mended$wald.test, df, lower.tail = FALSE))
  )
  if (is.null(fit$naive.var)) {
    if (!is.null(fit$weights) || !is.null(fit$call$init) || has_offset(fit)) {
      mended[["anova: loglik"]] <- attempt(term_by_term(fit))
    }
  } else {
    mended$rscore <- if_quick(fit, robust_score(fit))
    mended[["robust score p"]] <- attempt(pchisq(mended$rscore, df, lower.tail = FALSE))
  }
  if (any(grepl("poly(", names(coef(fit)), fixed = TRUE))) {
    mended$concordance <- attempt(concordance_with_ties(fit))
  }
  if (ncol(fit$y) == 3) mended[["predict: expected, se"]] <- if_quick(fit, expected_errors(fit))
  as_mended(mended)
}

as_mended <- function(values) setNames(values, paste("mended:", names(values)))

has_offset <- function(fit) !is.null(attr(terms(fit), "offset"))

# The arrays of a fit as a data frame: some columns of the model matrix, the offset and the strata.
arrays_of <- function(fit, columns) {
  frame <- model.frame(fit)
  ones <- rep(1, fit$n)
  strata <- frame[untangle.specials(terms(fit), "strata")$vars]
  data.frame(
    y = fit$y, x = I(model.matrix(fit)[, columns, drop = FALSE]),
    weight = if (is.null(fit$weights)) ones else fit$weights,
    shift = if (has_offset(fit)) model.offset(frame) - mean(model.offset(frame)) else 0 * ones,
    group = interaction(c(list(ones), strata), drop = TRUE)
  )
}

refit <- function(fit, columns, ...) {
  survival::coxph(y ~ x + offset(shift) + strata(group), arrays_of(fit, columns), weights = weight,
                  ties = fit$method, robust = FALSE, timefix = FALSE, x = TRUE, ...)
}

initial <- function(fit) if (is.null(fit$call$init)) 0 * coef(fit) else eval(fit$call$init)

wald_without_units <- function(fit) {
  used <- which(!is.na(coef(fit)))
  z <- ((coef(fit) - initial(fit)) / sqrt(diag(fit$var)))[used]
  drop(z %*% solve(cov2cor(fit$var[used, used, drop = FALSE]), z))
}

term_by_term <- function(fit) {
  ends <- vapply(fit$assign, max, 0)
  fits <- lapply(ends, function(end) suppressWarnings(refit(fit, seq_len(end)))$loglik)
  unname(c(fits[[1]][1], vapply(fits, `[`, 0, 2)[-length(ends)], fit$loglik[2]))
}

robust_score <- function(fit) {
  used <- which(!is.na(coef(fit)))
  start <- initial(fit)[used]
  frame <- model.frame(fit)
  group <- c(frame[intersect(c("(cluster)", "(id)"), names(frame))], list(seq_len(fit$n)))[[1]]
  scores <- residuals(refit(fit, used, init = start, iter.max = 0), "score", weighted = TRUE)
  scores <- rowsum(as.matrix(scores), group)
  scores <- sweep(scores, 2, sqrt(colSums(scores^2)), "/")
  drop(colSums(scores) %*% solve(crossprod(scores), colSums(scores)))
}

expected_errors <- function(fit) {
  used <- which(!is.na(coef(fit)))
  rows <- arrays_of(fit, used)
  # R mishandles an offset in new data, so it enters as a covariate whose coefficient is 1.
  model <- function(coefficients) {
    survival::coxph(
      y ~ x + shift + strata(group), rows, weights = weight, init = c(coefficients[used], 1),
      ties = if (fit$method == "efron") "efron" else "breslow",
      iter.max = 0, robust = FALSE, timefix = FALSE, model = TRUE
    )
  }
  fixed <- model(coef(fit))
  fixed$var[] <- 0
  errors <- delta_errors(
    fit, function(b) predict(model(b), rows, type = "expected"),
    predict(fixed, type = "expected", se.fit = TRUE)$se.fit
  )
  unname(naresid(fit$na.action, errors))
}

# The delta method for `hazard(coefficients)` by central differences. `fixed` is its error at fixed
# coefficients.
delta_errors <- function(fit, hazard, fixed) {
  used <- which(!is.na(coef(fit)))
  spread <- apply(model.matrix(fit), 2, sd)
  slope <- function(k) {
    by <- replace(0 * spread, k, 1e-5 / spread[k])
    (hazard(coef(fit) + by) - hazard(coef(fit) - by)) / (2 * by[k])
  }
  slopes <- do.call(cbind, lapply(used, slope))
  sqrt(fixed^2 + rowSums((slopes %*% fit$var[used, used]) * slopes))
}
