# The curves of a Cox model. It needs regression.R, coxph.R and survfit.R.
library(survival)

# R names the curves by the row names of newdata.
labelled_rows <- function(rows, labels) `row.names<-`(rows, labels)

complete_new_rows <- function(fit, rows) {
  used <- intersect(all.vars(delete.response(terms(fit))), names(rows))
  if (length(used)) rows[complete.cases(rows[used]), , drop = FALSE] else rows
}

# R's basehaz() numbers its columns, where survfit() has the names of the rows.
adapt("basehaz", function(call, scope) {
  if (is.null(call$newdata)) return(eval(call, scope))
  asking <- with_a_covariate(call, scope)
  rows <- asking$scope$.rows <- complete_new_rows(asking$scope$.fit, eval(asking$call$newdata, scope))
  found <- eval(`$<-`(asking$call, "newdata", quote(.rows)), asking$scope)
  hazards <- startsWith(names(found), "hazard.")
  if (!any(hazards)) return(found)
  names(found)[hazards] <- paste0("hazard.", row.names(rows))
  found
})

# Moves the times of each path, so that it begins at 0 or else at the start of its first row.
with_path_origin <- function(curves, fit, rows, id, from_start) {
  direction <- from_start - has("cox_path_from_start")
  if (!direction) return(curves)
  starts <- model.response(model.frame(terms(fit), rows))[, 1]
  starts <- if (is.null(id)) starts[1] else starts[!duplicated(id)]
  if (any(starts != 0)) remark("This release of survival starts a path at another time, so R's times were moved to match.")
  curves$time <- curves$time + direction * starts[curve_numbers(curves)]
  curves
}

follows_a_path <- function(call) !is.null(call$id) || isTRUE(call$individual)

adapt("survfit.coxph", function(call, scope) {
  if (is.null(call$newdata)) {
    curves <- eval(call, scope)
  } else {
    asking <- with_a_covariate(call, scope)
    fit <- asking$scope$.fit
    rows <- eval(asking$call$newdata, scope)
    # An incomplete row gets no curve.
    if (!follows_a_path(call)) rows <- complete_new_rows(fit, rows)
    asking$scope$.rows <- rows
    asking$call$newdata <- quote(.rows)
    curves <- eval(asking$call, asking$scope)
    if (follows_a_path(call)) {
      from_start <- identical(get0("asked", scope)$path_origin, "start")
      curves <- with_path_origin(curves, fit, rows, eval(call$id, rows), from_start)
    } else if (is.matrix(curves$surv)) {
      colnames(curves$surv) <- row.names(rows)
      # R was given only the columns of the model, and a summary shows the others too.
      shown <- get0("covariates", scope, ifnotfound = rows)
      shown[intersect(names(shown), names(rows))] <- rows[intersect(names(shown), names(rows))]
      curves$newdata <- shown
    }
  }
  # R can list a stratum that subset has emptied. One that only start.time empties is listed in Python too.
  empty <- curves$n == 0 & curves$strata == 0
  if (any(empty) && !is.null(call$start.time)) {
    empty <- empty & !names(curves$strata) %in% names(run(call_without(call, "start.time"), scope)$strata)
  }
  if (any(empty)) {
    remark("R lists a stratum that has no rows. It was left out.")
    curves[c("n", "strata")] <- list(curves$n[!empty], curves$strata[!empty])
  }
  # R loses the shape of arcsine limits.
  if (!is.null(curves$lower)) dim(curves$lower) <- dim(curves$upper) <- dim(curves$surv)
  curves
})

# Older releases do not pick the rows of newdata along with their curves.
adapt("[.survfitcox", function(call, scope) {
  whole <- eval(call[[2]], scope)
  part <- pick_curves(call, scope)
  if (is.matrix(part$surv)) part$newdata <- whole$newdata[match(colnames(part$surv), colnames(whole$surv)), , drop = FALSE]
  part
})

# Quantiles by strata and rows are an array in R, and in Python a table with a row for each curve.
adapt(c("quantile.survfitcox", "median.survfitcox"), function(call, scope) {
  flat <- function(x) {
    if (length(dim(x)) < 3) return(x)
    labels <- outer(dimnames(x)[[1]], dimnames(x)[[2]], paste, sep = ", ")
    matrix(x, ncol = dim(x)[3], dimnames = list(c(labels), trimws(dimnames(x)[[3]])))
  }
  found <- .adapters[["quantile.survfit"]](call, scope)
  if (is.list(found)) replace(found, TRUE, lapply(found, flat)) else flat(found)
})

# R's printout leaves out the label of a single curve.
shown.survfitcox <- function(x, ...) {
  text <- utils::capture.output(invisible(shown.survfit(x, ...)))
  if (length(x$strata) == 1) text <- append(text, names(x$strata), grep("\\bevents\\b", text)[1])
  writeLines(text)
}

# ---- Faults

# `changes(curves, fit, of, call)` gives the components to replace, where `of(fit)` makes the same
# call on another model. The limits follow from them.
mend_cox_curves <- function(fault, changes, ...) {
  mend("survfit.coxph", fault, ..., apply = function(curves, call, scope) {
    asking <- method_call(call, scope)
    of <- function(fit) run(asking$call, list2env(list(.fit = fit), parent = scope))
    changed <- changes(curves, asking$scope$.fit, of, asking$call, scope)
    differs <- function(name) {
      old <- c(curves[[name]])
      new <- c(changed[[name]])
      !identical(is.na(old), is.na(new)) || any(abs(new - old) > 1e-9 * abs(old), na.rm = TRUE)
    }
    names <- Filter(differs, intersect(names(changed), names(curves)))
    for (name in names) curves[[name]][] <- changed[[name]]
    if (length(names) && !is.null(curves$lower)) {
      limits <- cox_limits(curves)
      for (name in names(limits)) curves[[name]][] <- limits[[name]]
    }
    curves
  })
}

cox_limits <- function(curves) curve_limits(curves$surv, curves$std.err, TRUE, curves$conf.type, curves$conf.int)

is_product_limit <- function(call) isTRUE(call$stype == 1) || startsWith(c(call$type, "")[1], "k")

# Whether, up to each time, someone at risk has always been spared.
someone_spared <- function(curves) {
  spared <- curves$n.risk - curves$n.event > 1e-10 * curves$n.risk
  ave(as.numeric(spared), curve_numbers(curves), FUN = cumprod)
}

mend_cox_curves(trait = "cox_path_errors_wrong",
  paste("Along a path, R's errors treat the covariates of each row as if they had held from the",
        "first time. These are the delta method on R's own curves."),
  function(curves, fit, of, call, scope) {
    if (!follows_a_path(call) || is.null(curves$std.err)) return(NULL)
    x <- sweep(model.matrix(fit), 2, fit$means)
    hazard <- function(coefficients) {
      change <- replace(coefficients - coef(fit), is.na(coefficients), 0)
      predictors <- fit$linear.predictors + drop(x %*% change)
      of(modifyList(fit, list(coefficients = coefficients, linear.predictors = predictors)))$cumhaz
    }
    errors <- cox_delta_errors(fit, hazard, of(modifyList(fit, list(var = 0 * fit$var)))$std.err)
    list(std.err = errors, std.chaz = errors)
  }
)

mend_cox_curves(
  "R raises the curve at the fit's means to a power, and that curve has underflowed or lost its digits.",
  function(curves, fit, of, call, scope) {
    if (!is_product_limit(call)) return(list(surv = exp(-curves$cumhaz)))
    lost <- any(curves$surv < 1e-100 & someone_spared(curves))
    if (!lost || follows_a_path(call) || is.null(call$newdata)) return(NULL)
    # Each row of newdata takes the place of the means in turn.
    lp <- function(fit) predict(fit, eval(call$newdata, scope), "lp", reference = "zero")
    x <- na.omit(lp(fit) - lp(modifyList(fit, list(coefficients = 0 * coef(fit)))))
    owner <- if (is.matrix(curves$surv)) col(curves$surv) else as.integer(curve_numbers(curves))
    if (length(x) == 1) owner[] <- 1
    k <- which.max(abs(coef(fit)))
    for (row in seq_along(x)) {
      fit$means[] <- replace(0 * fit$means, k, x[row] / coef(fit)[k])
      curves$surv[owner == row] <- of(fit)$surv[owner == row]
    }
    list(surv = curves$surv)
  }
)

mend_cox_curves("Where everyone at risk has an event, R's product-limit curve stops short of 0.",
  function(curves, fit, of, call, scope) if (is_product_limit(call)) list(surv = curves$surv * someone_spared(curves))
)

mend_cox_curves("R gives no limits where the standard error is 0.", trait = "no_limits_at_zero_error",
  function(curves, ...) if (!is.null(curves$lower)) cox_limits(curves)
)

mend("survfit.coxph", "The times of a path are sums, whose last digits differ, so R's were rounded as ours are.",
  function(curves, call, scope) {
    ours <- get0("our_times", scope)
    same <- length(ours) == length(curves$time) && all(abs(ours - curves$time) <= 1e-13 * max(abs(ours)))
    if (same) curves$time[] <- ours
    curves
  }
)

mend("summary.survfitcox", "With strata, R's summary at given times keeps only the first row of newdata.",
  trait = "cox_summary_first_row_only", own = FALSE,
  function(x, call, scope) {
    curves <- eval(call[[2]], scope)
    if (is.null(curves$strata) || NCOL(curves$surv) <= NCOL(x$surv)) return(x)
    call[[2]] <- quote(.one)
    each <- lapply(seq_len(ncol(curves$surv)), function(k) {
      run(call, list2env(list(.one = curves[, k], asked = get0("asked", scope)), parent = scope))
    })
    for (name in intersect(curve_estimates, names(x))) x[[name]] <- do.call(cbind, lapply(each, `[[`, name))
    x
  }
)
