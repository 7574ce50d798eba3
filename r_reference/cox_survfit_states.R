# The curves of a multi-state Cox model. It needs coxph_states.R, survfit_states.R and cox_survfit.R.
#
# They have the attribute "form" of survfit_layout.R, with the `labels` of the rows of newdata.

# The rows of a fit that its curves rest on, as rows_of() gives them.
rows_of_model <- function(fit, start.time) {
  frame <- rows_in_use(fit)
  by <- frame[untangle.specials(terms(fit), "strata")$vars]
  rows <- data.frame(weights = c(model.weights(frame), rep(1, nrow(frame)))[seq_len(nrow(frame))], id = frame[["(id)"]],
                     state = as.character(frame[["(istate)"]]), group = if (length(by)) strata(by, shortlabel = TRUE) else 1)
  rows$y <- if (nrow(fit$y) > nrow(rows)) fit$y[-fit$na.action] else fit$y
  rows <- rows[stop_times(rows) > c(start.time, -Inf)[1], ]
  rows$group <- factor(rows$group)
  rows
}

# The counts and the start of the curves from our own code.
counted_for_model <- function(fit, call, rows) {
  groups <- moves_by_group(rows, fit$states)
  pairs <- do.call(rbind, lapply(strsplit(colnames(fit$cmap), ":"), as.integer))
  rownames(pairs) <- colnames(fit$cmap)
  t0 <- c(call$start.time, min(0, fit$y[, 1]))[1]
  p0 <- if (is.null(call$p0) && is.null(fit$call$istate)) as.numeric(fit$states == "(s0)") else call$p0
  starts <- start_of_states(groups, length(fit$states), t0, p0)
  found <- counted_curves(groups, fit$states, pairs, t0, list(time0 = isTRUE(call$time0)), !is.null(fit$call$weights))
  c(found, list(pairs = pairs, p0 = do.call(rbind, lapply(starts, `[[`, "p0"))))
}

# The call with its options evaluated, and a scope with the `.fit` and the complete `.rows`.
asking_for_states <- function(call, scope) {
  asking <- method_call(call, scope)
  for (name in setdiff(names(asking$call)[-(1:2)], c("newdata", "na.action"))) {
    asking$call[[name]] <- eval(asking$call[[name]], scope)
  }
  asking$scope$.rows <- complete_new_rows(asking$scope$.fit, eval(asking$call$newdata, scope))
  asking$call$newdata <- quote(.rows)
  asking
}

# Makes the call on the same model with istate, which R's curves cannot lose track of.
from_known_states <- function(make, call, scope) {
  fit <- scope$.fit
  if (is.null(call$p0) && is.null(fit$call$istate)) call$p0 <- as.numeric(fit$states == "(s0)")
  kept <- c("coefficients", "method")
  known <- with_known_states(fit)
  curves <- make(call, list2env(list(.fit = modifyList(known, unclass(fit)[kept])), parent = scope))
  if (identical(known$call$id, fit$call$id)) return(curves)
  # R took the stretches between gaps for subjects.
  found <- counted_for_model(fit, call, rows_of_model(fit, call$start.time))
  with_parts(curves, found, intersect(c("n.id", "transitions"), names(curves)))
}

adapt("survfit.coxphms", function(call, scope) {
  asking <- asking_for_states(call, scope)
  fit <- asking$scope$.fit
  new <- asking$scope$.rows
  rows <- rows_of_model(fit, asking$call$start.time)
  form <- list(newer = TRUE, states = length(fit$states), names = fit$states, labels = row.names(new), rows = rows)
  newer <- has("curves_by_subject")
  taken <- if (newer) asking$call else call_without(asking$call, "time0")
  curves <- tryCatch(eval(taken, asking$scope), error = function(e) {
    if (is.null(taken$start.time) && is.null(fit$na.action)) stop(e)
    remark("R stops on these curves, so it was given the same model with the state of each row as istate.")
    from_known_states(eval, taken, asking$scope)
  })
  if (!newer) {
    remark(paste("This release of survival lists other times and counts than the curves do.",
                 "R's estimates were put in their layout, and the counts were taken from the rows."))
    found <- counted_for_model(fit, asking$call, rows)
    native <- curves
    form[c("own", "added", "relaid")] <- list(counts_of_states, c("n.censor", "n.transition", "n.id"), TRUE)
    curves <- with_parts(curves, found, counts_of_states)
    curves$type <- attr(rows$y, "type")
    passed <- rows_passed(curves, native)
    curves$cumhaz <- native$cumhaz[pmax(passed, 1), , , drop = FALSE] * (passed > 0)
    curves$pstate <- native$pstate[pmax(passed, 1), , , drop = FALSE]
    dimnames(curves$cumhaz) <- list(NULL, NULL, colnames(fit$cmap))
    if (!isTRUE(all.equal(c(found$p0), c(native$p0), check.attributes = FALSE)) || any(passed == 0)) {
      remark("This release of survival starts the curves otherwise, so they were made from its hazards.", package = "")
      curves$p0 <- drop(`colnames<-`(found$p0, fit$states))
      curves <- from_hazards(curves, asking$call$stype)
    }
  }
  # R was given only the columns of the model, and a summary shows the others too.
  shown <- get0("covariates", scope, ifnotfound = new)
  shown[intersect(names(shown), names(new))] <- new[intersect(names(shown), names(new))]
  curves$newdata <- shown
  structure(curves, class = union("survfitcoxms", class(curves)), form = form)
})

# Makes the probabilities again from the cumulative hazards.
from_hazards <- function(curves, stype) {
  pairs <- do.call(rbind, lapply(strsplit(dimnames(curves$cumhaz)[[3]], ":"), as.integer))
  size <- length(curves$states)
  spans <- split(seq_along(curves$time), curve_numbers(curves))
  curves$pstate <- array(0, c(dim(curves$cumhaz)[1:2], size))
  for (k in seq_along(spans)) for (new in seq_len(ncol(curves$cumhaz))) {
    p <- rbind(curve_p0(curves))[k, ]
    before <- 0
    for (row in spans[[k]]) {
      rates <- replace(matrix(0, size, size), pairs, curves$cumhaz[row, new, ] - before)
      rates <- rates - diag(rowSums(rates), size)
      before <- curves$cumhaz[row, new, ]
      if (any(rates != 0)) p <- p %*% if (isTRUE(stype == 1)) diag(size) + rates else as.matrix(Matrix::expm(rates))
      curves$pstate[row, new, ] <- p
    }
  }
  curves
}

# The same curves, with a stratum for each stratum and row of newdata.
flat_curves <- function(x) {
  form <- attr(x, "form")
  count <- dim(x$pstate)[2]
  flat <- x
  for (name in c("time", curve_counts)) flat[[name]] <- some_rows(x[[name]], rep(seq_along(x$time), count))
  flat$pstate <- matrix(x$pstate, ncol = length(x$states))
  if (!is.null(x$cumhaz)) flat$cumhaz <- matrix(x$cumhaz, nrow(flat$pstate), dimnames = list(NULL, dimnames(x$cumhaz)[[3]]))
  labels <- if (is.null(form$labels)) seq_len(count) else form$labels
  flat$strata <- setNames(rep(table(curve_numbers(x)), count), curve_labels(x, labels))
  flat$p0 <- rbind(curve_p0(x))[rep(seq_along(x$n), count), , drop = FALSE]
  flat[c("n", "n.id", "newdata")] <- list(rep(x$n, count), rep(x$n.id, count), NULL)
  form$groups <- rep(if (is.null(form$groups)) seq_along(x$n) else form$groups, count)
  structure(flat, class = c("survfitms", "survfit"), form = form)
}

adapt("[.survfitcoxms", function(call, scope) {
  whole <- eval(call[[2]], scope)
  places <- rev(lapply(as.list(call)[-(1:2)], eval, scope))
  strata <- if (length(places) > 2) places[[3]] else 1
  part <- eval(call, scope)
  form <- attr(whole, "form")
  form$labels <- form$labels[places[[2]]]
  form$groups <- (if (is.null(form$groups)) seq_along(whole$n) else form$groups)[strata]
  # R drops or garbles these, though it picks the estimates.
  rows <- unlist(split(seq_along(whole$time), curve_numbers(whole))[strata], use.names = FALSE)
  every_state <- identical(part$states, whole$states)
  for (name in c("n.transition", "counts")) part[[name]] <- if (every_state) some_rows(whole[[name]], rows)
  part$n.censor <- some_rows(whole$n.censor, rows)
  part$n.id <- whole$n.id[strata]
  part$newdata <- whole$newdata[places[[2]], , drop = FALSE]
  part[c("transitions", "strata")[c(TRUE, length(strata) == 1)]] <- NULL
  part[c("t0", "start.time")] <- unclass(whole)[c("t0", "start.time")]
  structure(part, form = form)
})

# Older releases stop on the summary of strata at given times, so each row of newdata gets its own.
summary_of_flat <- function(call, scope, curves) {
  call[[2]] <- flat_curves(curves)
  found <- summarise_curves(call, scope)
  count <- dim(curves$pstate)[2]
  first <- seq_len(length(found$time) / count)
  for (name in intersect(c("pstate", "cumhaz"), names(found))) {
    found[[name]] <- array(found[[name]], c(length(first), count, ncol(found[[name]])))
  }
  for (name in intersect(c("time", curve_counts), names(found))) found[[name]] <- some_rows(found[[name]], first)
  found$strata <- names(curves$strata)[as.integer(factor(found$strata, names(call[[2]]$strata)))[first]]
  found[c("n", "n.id")] <- unclass(curves)[c("n", "n.id")]
  read <- attr(found, "read")
  structure(found, read = list(fit = curves, times = read$times[seq_along(curves$n)], summed = read$summed))
}

# R labels the rows of its table by their numbers in newdata.
adapt("summary.survfitcoxms", function(call, scope) {
  curves <- method_arguments(call, scope, "summary")$curves
  found <- tryCatch(summarise_curves(call, scope), error = function(e) summary_of_flat(call, scope, curves))
  found$table <- rbind(found$table)
  rownames(found$table) <- curve_labels(flat_curves(curves), curves$states)
  found
})

# R leaves the row of newdata out of the labels if there is only one.
shown.survfitcoxms <- function(x, ...) {
  given <- list(...)
  given$changes <- c(given$changes, function(found, ...) {
    replace(found, "table", list(`rownames<-`(rbind(found$table), curve_labels(flat_curves(x), x$states))))
  })
  do.call(shown.survfit, c(list(quote(x)), given))
}

drawn.plot.survfitcoxms <- function(x, ...) drawn_flat(drawn.plot.survfit, x, asked, ...)
drawn.lines.survfitcoxms <- function(x, ...) drawn_flat(drawn.lines.survfit, x, asked, ...)

drawn_flat <- function(method, x, asked, ...) {
  flat <- flat_curves(x)
  asked$strata <- attr(flat, "form")$groups
  environment(method) <- list2env(list(asked = asked), parent = environment(method))
  method(flat, ...)
}

# ---- Faults

# `apply(curves, fit, call, scope)` gets the call as asking_for_states() gives it.
mend_model_states <- function(fault, apply, ...) {
  mend("survfit.coxphms", fault, ..., apply = function(curves, call, scope) {
    asking <- asking_for_states(call, scope)
    apply(curves, asking$scope$.fit, asking$call, asking$scope)
  })
}

mend_model_states("With start.time and no istate, R takes every subject's next row to be in the first state.",
                  own = FALSE, function(curves, fit, call, scope) {
  if (is.null(call$start.time) || !is.null(fit$call$istate)) return(curves)
  again <- from_known_states(run, call, scope)
  with_parts(curves, again, c(setdiff(counts_of_states, "time"), "pstate", "cumhaz"))
})

mend_model_states("R's curves count rows that the fit dropped. It was given only the rows in use.",
                  own = FALSE, function(curves, fit, call, scope) {
  if (is.null(fit$na.action)) return(curves)
  again <- from_known_states(run, call, scope)
  with_parts(curves, `$<-`(again, "sizes", again$strata), c(counts_of_states, "pstate", "cumhaz"))
})

mend_model_states("After Efron's ties, R alters these hazards, although its manual has only ctype = 1 for them.",
                  own = FALSE, function(curves, fit, call, scope) {
  if (fit$method != "efron" || !is.null(call$ctype)) return(curves)
  call$ctype <- 1
  as_fitted <- is.null(call$start.time) && is.null(fit$na.action)
  with_parts(curves, if (as_fitted) run(call, scope) else from_known_states(run, call, scope), c("pstate", "cumhaz"))
})

mend_model_states("In the row for time 0, R has nobody at risk.",
                  trait = "faults_of_curves_by_subject", function(curves, fit, call, scope) {
  if (!isTRUE(call$time0)) return(curves)
  found <- counted_for_model(fit, call, rows_of_model(fit, call$start.time))
  if (!identical(found$time, curves$time)) return(curves)
  with_parts(curves, found, c("n.risk", "counts"))
})

# Breslow's hazards from R's coefficients, as times by new rows by transitions.
hazards_by_definition <- function(curves, fit, new, start.time) {
  rows <- rows_of_model(fit, NULL)
  terms <- delete.response(terms(fit))
  strata <- untangle.specials(terms, "strata")$terms
  if (length(strata)) terms <- terms[-strata]
  predictors <- function(frame) {
    beta <- matrix(c(0, replace(coef(fit), is.na(coef(fit)), 0))[fit$cmap + 1], nrow(fit$cmap))
    x <- model.matrix(terms, frame, contrasts.arg = fit$contrasts)[, -1, drop = FALSE]
    x <- cbind(x, matrix(1, nrow(x), nrow(beta) - ncol(x)))
    each <- function(k) x[, fit$cmap[, k] > 0, drop = FALSE] %*% beta[fit$cmap[, k] > 0, k]
    matrix(vapply(seq_len(ncol(beta)), each, numeric(nrow(x))), nrow(x))
  }
  risk <- exp(predictors(rows_in_use(fit))) * rows$weights
  wanted <- exp(predictors(model.frame(terms, new, xlev = fit$xlevels[intersect(names(fit$xlevels), rownames(attr(terms, "factors")))])))
  pairs <- do.call(rbind, lapply(strsplit(colnames(fit$cmap), ":"), as.integer))
  exposed <- outer(rows$state, fit$states[pairs[, 1]], "==") & !is.na(risk)
  made <- exposed & outer(c("", attr(fit$y, "states"))[rows$y[, "status"] + 1], fit$states[pairs[, 2]], "==")
  risk[!exposed] <- 0
  start <- if (ncol(rows$y) == 3) rows$y[, 1] else -Inf
  stop <- stop_times(rows)
  group <- levels(rows_of_model(fit, start.time)$group)[curve_numbers(curves)]
  steps <- matrix(0, length(curves$time), nrow(pairs))
  for (k in which(curves$time > c(start.time, -Inf)[1])) {
    own <- rows$group == group[k] & start < curves$time[k] & stop >= curves$time[k]
    pooled <- function(values) ave(colSums(values[own, , drop = FALSE]), fit$smap[1, ], FUN = sum)
    events <- pooled(made * rows$weights * (stop == curves$time[k]))
    steps[k, ] <- ifelse(events > 0, events / pooled(risk), 0)
  }
  steps[] <- apply(steps, 2, function(step) ave(step, curve_numbers(curves), FUN = cumsum))
  replace(curves$cumhaz, TRUE, steps[, rep(seq_len(ncol(steps)), each = nrow(new))] * rep(c(wanted), each = nrow(steps)))
}

mend_model_states("Where transitions share a baseline, R's hazards leave out the differences between their coefficients.",
                  function(curves, fit, call, scope) {
  if (!anyDuplicated(fit$smap[1, ])) return(curves)
  curves$cumhaz <- hazards_by_definition(curves, fit, scope$.rows, call$start.time)
  from_hazards(curves, call$stype)
})

mend_model_states("R mixes up the states of rows that are not in the order of subject and time.",
                  trait = "faults_of_curves_by_row", function(curves, fit, call, scope) {
  if (!is_out_of_order(rows_of_model(fit, NULL))) return(curves)
  curves$cumhaz <- hazards_by_definition(curves, fit, scope$.rows, call$start.time)
  from_hazards(curves, call$stype)
})

mend_summary("Before the first time, R's summary gives the p0 of a stratum to other curves.", function(x, fit, times, ...) {
  if (!inherits(fit, "survfitcoxms")) return(x)
  fit$listed <- rep(1, length(fit$time))
  before <- counts_at(fit, "listed", times, FALSE) == 0
  for (k in seq_len(ncol(x$pstate))) x$pstate[before, k, ] <- at_the_start(fit, "p0", times)[before, ]
  x
})

mend_table("With strata and several rows of newdata, R's table gives the events and p0 of a stratum to other curves.",
           own = FALSE, function(x, fit, scale) {
  if (!inherits(fit, "survfitcoxms") || is.null(fit$strata) || dim(fit$pstate)[2] == 1) return(x)
  ends <- unique(x$rmean.endtime * scale)
  rmean <- if (length(ends) == 1) ends else if (length(ends)) "individual" else "none"
  x$table[] <- summary_in_form(flat_curves(fit), list(scale = scale, rmean = rmean))$table
  x
})
