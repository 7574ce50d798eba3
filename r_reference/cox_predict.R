# The residuals and predictions of a Cox model. It needs regression.R and coxph.R.
library(survival)

too_slow <- function() {
  unchecked("R's time for this is quadratic in the rows. To check it, validate a fit to 10,000 rows.")
}

# The value of an argument of a call that method_call() returned, or its default.
argument_in <- function(asking, name, default = NULL) {
  if (name %in% names(asking$call)) eval(asking$call[[name]], asking$scope) else default
}

# The full name of the `type` of such a call. The first of `types` is the default.
type_in <- function(asking, types) match.arg(argument_in(asking, "type"), types)

# ---- residuals

residual_types <- c("martingale", "deviance", "score", "schoenfeld", "dfbeta", "dfbetas", "scaledsch", "partial")

# Older releases ignore na.action, so it goes into the fit.
residuals_call <- function(call, scope) {
  asking <- on_rows_in_use(call_without(call, "na.action"), scope)
  if (!is.null(call$na.action) && is.null(asking$call$collapse) && !is.null(asking$scope$.fit$na.action)) {
    class(asking$scope$.fit$na.action) <- sub("^na.", "", as.character(call$na.action))
  }
  asking
}

adapt("residuals.coxph", function(call, scope) {
  asking <- residuals_call(call, scope)
  slow <- !type_in(asking, residual_types) %in% c("martingale", "deviance", "partial")
  if (slow && is_slow_in_r(asking$scope$.fit)) too_slow() else eval(asking$call, asking$scope)
})

mend("residuals.coxph",
  "R's deviance residuals hold only where a row or group has 0 or 1 event. These are the Poisson deviance.",
  function(x, call, scope) {
    asking <- residuals_call(call, scope)
    fit <- asking$scope$.fit
    weighted <- argument_in(asking, "weighted", FALSE) && !is.null(fit$weights)
    if (type_in(asking, residual_types) != "deviance" || !(weighted || !is.null(asking$call$collapse))) return(x)
    of <- function(fit) eval(`$<-`(asking$call, "type", "martingale"), list(.fit = fit), asking$scope)
    martingale <- of(fit)
    fit$residuals[] <- fit$y[, "status"]
    observed <- of(fit)
    found <- sign(martingale) * sqrt(pmax(0, poisson()$dev.resids(observed, pmax(0, observed - martingale), 1)))
    # In a script with na.exclude, a group that has a missing row is NA, and stays so.
    padded <- is.na(x) & !is.nan(x)
    if (!any(padded) || is.null(asking$call$collapse)) return(`[<-`(x, TRUE, found))
    x[!padded] <- found[names(x)[!padded]]
    x
  }
)

mend("residuals.coxph", "R gives weighted Schoenfeld residuals the weights of other rows.",
  trait = "cox_schoenfeld_weights_misplaced",
  function(x, call, scope) {
    asking <- residuals_call(call, scope)
    fit <- asking$scope$.fit
    type <- type_in(asking, residual_types)
    if (!type %in% c("schoenfeld", "scaledsch") || !argument_in(asking, "weighted", FALSE) ||
        is.null(fit$weights)) return(x)
    strata <- model.frame(fit)[untangle.specials(terms(fit), "strata")$vars]
    rows <- do.call(order, c(unname(strata), list(fit$y[, ncol(fit$y) - 1])))
    weights <- fit$weights[rows[fit$y[rows, "status"] == 1]]
    level <- if (type == "scaledsch") rep(replace(coef(fit), is.na(coef(fit)), 0), each = length(weights)) else 0
    x[] <- level + (residuals(fit, type, weighted = FALSE) - level) * weights
    x
  }
)

mend("residuals.coxph", "With no event, R divides dfbeta by a standard error of 0. No row moves the fit.",
  function(x, call, scope) {
    asking <- residuals_call(call, scope)
    if (asking$scope$.fit$nevent || type_in(asking, residual_types) != "dfbetas") return(x)
    replace(x, TRUE, eval(`$<-`(asking$call, "type", "dfbeta"), asking$scope))
  }
)

# ---- predictions

prediction_types <- c("lp", "risk", "expected", "terms", "survival")

prediction_call <- function(call, scope) {
  asking <- with_a_covariate(call, scope)
  # A redundant column counts as 0 in R's other predictions, but leaves new rows with no expected events.
  asking$scope$.fit$coefficients[is.na(coef(asking$scope$.fit))] <- 0
  on_rows_in_use(asking = asking)
}

adapt("fitted.coxph", function(call, scope) {
  fit <- eval(call[[2]], scope)
  found <- eval(call, scope)
  if (length(found) == fit$n) found <- naresid(fit$na.action, found)  # R does not pad them
  shift <- offset_shift(fit, scope$asked$raw_offset)
  if (shift != 0) remark("This release of survival measures the offset otherwise, so R's values were moved by its mean.", "")
  found + shift
})

# R's predictions for single rows with their errors, after `change(found)`, as the call asks for them.
changed_predictions <- function(asking, change) {
  found <- change(eval(`$<-`(call_without(asking$call, "collapse"), "se.fit", TRUE), asking$scope))
  if (!is.null(groups <- argument_in(asking, "collapse"))) {
    found <- list(fit = rowsum(found$fit, groups)[, 1], se.fit = sqrt(rowsum(found$se.fit^2, groups)[, 1]))
  }
  if (argument_in(asking, "se.fit", FALSE)) found else found$fit
}

# Puts the mean of the offset back into relative predictions, if they are to have it as given.
with_offset_as_asked <- function(found, asking) {
  if (!isTRUE(get0("asked", asking$scope)$raw_offset)) return(found)
  shift <- mean_offset(asking$scope$.fit)
  if (type_in(asking, prediction_types) == "lp") return(`$<-`(found, "fit", found$fit + shift))
  list(fit = found$fit * exp(shift), se.fit = found$se.fit * exp(shift / 2))  # as R has the error
}

# R gives an incomplete new row its other terms, and survbridge gives it none.
terms_of_complete_rows <- function(asking) {
  found <- eval(asking$call, asking$scope)
  if (is.null(asking$call$newdata) || !is.null(asking$call$collapse)) return(found)
  incomplete <- is.na(eval(`$<-`(call_without(asking$call, c("terms", "se.fit")), "type", "lp"), asking$scope))
  if (!any(incomplete)) return(found)
  remark("R gives a row with a missing value its other terms. They were left out.")
  blank <- ifelse(unname(incomplete), NA, 0)
  if (is.list(found)) lapply(found, `+`, blank) else found + blank
}

adapt("predict.coxph", function(call, scope) {
  asking <- prediction_call(call, scope)
  fit <- asking$scope$.fit
  type <- type_in(asking, prediction_types)
  absolute <- type %in% c("expected", "survival")
  if (absolute && isTRUE(call$se.fit) && is.null(call$newdata) && is_slow_in_r(fit)) return(too_slow())
  if (type == "terms" && !length(coef(eval(call[[2]], scope)))) return(NULL)
  if (type == "terms") return(terms_of_complete_rows(asking))
  if (!type %in% c("lp", "risk") || !has_offset(fit)) return(eval(asking$call, asking$scope))
  remark("R centres the offset in some calls only, so it was asked with se.fit, where it always does.")
  if (isTRUE(scope$asked$raw_offset)) remark("The mean of the offset was then put back.", package = "")
  changed_predictions(asking, function(found) with_offset_as_asked(found, asking))
})

mend("predict.coxph",
  "R multiplies the error of lp by the square root of the risk, where the delta method has the risk.",
  function(x, call, scope) {
    asking <- prediction_call(call, scope)
    if (type_in(asking, prediction_types) != "risk" || !is.list(x)) return(x)
    x$se.fit <- changed_predictions(asking, function(found) {
      found <- with_offset_as_asked(found, asking)
      `$<-`(found, "se.fit", found$se.fit * sqrt(found$fit))
    })$se.fit
    x
  }
)

# The expected events of the fit's rows or of new ones, with their errors by the delta method.
cox_expected <- function(fit, newdata) {
  used <- which(diag(fit$var) > 0)
  # R mishandles an offset in new data, so it enters as a covariate whose coefficient is 1.
  arrays <- function(newdata) {
    rows <- cox_arrays(fit, used, newdata)
    `$<-`(rows, "x", cbind(unclass(rows$x), shift = rows$shift))
  }
  own <- arrays(NULL)
  rows <- if (is.null(newdata)) own else arrays(newdata)
  model <- function(coefficients, data = own) {
    survival::coxph(y ~ x + strata(group), data, weights = weight, init = c(coefficients[used], 1),
                    ties = if (fit$method == "efron") "efron" else "breslow",
                    iter.max = 0, robust = FALSE, timefix = FALSE, model = TRUE)
  }
  # Older releases leave the baseline's variance out for new rows, so they join the fit, censored and weightless.
  joined <- own
  if (!is.null(newdata)) {
    y <- rbind(unclass(own$y), cbind(unclass(rows$y)[, -ncol(rows$y), drop = FALSE], 0))
    joined <- list(y = do.call(Surv, unname(as.list(data.frame(y, row.names = NULL)))), x = rbind(own$x, rows$x),
                   weight = c(own$weight, rep(1e-30, nrow(rows))), group = c(own$group, rows$group))
  }
  fixed <- model(coef(fit), joined)
  fixed$var[] <- 0
  baseline <- tail(predict(fixed, type = "expected", se.fit = TRUE)$se.fit, nrow(rows))
  expected <- function(coefficients) predict(model(coefficients), rows, type = "expected")
  list(fit = expected(coef(fit)), se.fit = cox_delta_errors(fit, expected, baseline))
}

mend_expected <- function(fault, applies) {
  mend("predict.coxph", fault, function(x, call, scope) {
    asking <- prediction_call(call, scope)
    type <- type_in(asking, prediction_types)
    fit <- asking$scope$.fit
    newdata <- argument_in(asking, "newdata")
    if (!type %in% c("expected", "survival") || !applies(x, fit, newdata)) return(x)
    changed_predictions(asking, function(found) {
      complete <- !is.na(found$fit)
      if (!is.null(newdata)) {
        # A row that lacks only its status has a prediction, unless na.omit has dropped it.
        kept <- if (length(complete) == nrow(newdata)) complete
                else complete.cases(model.frame(terms(fit), newdata, na.action = na.pass, xlev = fit$xlevels))
        newdata <- newdata[kept, , drop = FALSE]
      }
      right <- cox_expected(fit, newdata)
      if (!is.null(newdata)) found$fit[complete] <- if (type == "survival") exp(-right$fit) else right$fit
      found$se.fit[complete] <- right$se.fit * if (type == "survival") found$fit[complete] else 1
      found
    })
  })
}
mend_expected(
  "R's expected events of new rows mishandle the offset. Here it enters as a covariate with a coefficient of 1.",
  function(x, fit, newdata) has_offset(fit) && !is.null(newdata)
)
mend_expected(
  paste("For (start, stop] rows, R does not give the variance of the difference of two cumulative hazards.",
        "These errors are the delta method on R's own predictions."),
  function(x, fit, newdata) is.list(x) && ncol(fit$y) == 3
)
