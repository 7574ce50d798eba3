# survfit() on a formula, and what the mends of its faults share. It needs survfit.R.

adapt("survfit.formula", function(call, scope) {
  layout <- scope$asked$layout
  known <- curve_sources(call, scope)
  newer <- if (!is.null(layout)) layout == "3.6"
           else isTRUE(call$entry) || isTRUE(call$time0) || !is.null(known$rows$state)
  wanted <- list(newer = newer, entry = isTRUE(call$entry) && by_subject(known$rows),
                 time0 = isTRUE(call$time0) && has_states(known$rows))
  unused <- c("entry", "time0")[!(c(wanted$entry, wanted$time0) & has("curves_by_subject"))]
  taken <- known$call[!names(known$call) %in% unused]
  if (is.null(known$rows$state)) known$call <- taken
  in_layout(fit_to_data(taken, scope), c(known, wanted))
})

# The call with its arguments named and its options evaluated, and the rows that it uses.
curve_sources <- function(call, scope) {
  call <- match.call(getS3method("survfit", "formula"), call)
  for (name in setdiff(names(call)[-(1:2)], of_the_rows)) call[name] <- list(eval(call[[name]], scope))
  formula <- eval(call[[2]], scope)
  call[[2]] <- as.call(as.list(formula))
  call <- wrap_quoted_names(call, eval(call$data, scope))
  list(call = call, rows = rows_of(call, scope))
}

of_the_rows <- c("data", "weights", "subset", "na.action", "id", "cluster", "istate")

# What model = TRUE keeps. Older releases of R keep nothing, so the frame is made here.
curve_model <- function(x, scope = parent.frame()) {
  if (!isTRUE(get("asked", scope)$model)) return(NULL)
  arguments <- as.list(x$call)[intersect(of_the_rows, names(x$call))]
  frame <- eval(as.call(c(quote(model.frame), x$call[[2]], arguments)), scope)
  names(frame) <- unwrap_labels(names(frame), get("data", scope))
  model_columns(frame)
}

fit_to_data <- function(call, scope) {
  fit <- tryCatch(run_survfit(call, scope), error = function(e) without_late_clusters(call, scope, e))
  if (!is.null(fit$strata)) names(fit$strata) <- unwrap_labels(names(fit$strata), eval(call$data, scope))
  without_unset_errors(fit)
}

# With more transitions than states, R leaves unset memory as errors of the hazards before the first
# event. It varies from run to run, so it cannot wait for a mend.
without_unset_errors <- function(fit) {
  if (is.null(fit$states) || NCOL(fit$std.chaz) <= length(fit$states)) return(fit)
  early <- which(rowSums(fit$cumhaz) == 0)
  if (length(early)) remark("Before the first event, R's std.chaz can hold unset memory. It was set to 0 there.")
  fit$std.chaz[early, ] <- 0
  fit
}

run_survfit <- function(call, scope) {
  if (!identical(pmatch(call$conf.type, "arcsin"), 1L)) return(eval(call, scope))
  tryCatch(eval(call, scope), error = function(e) {
    call$conf.type <- "plain"
    fit <- eval(call, scope)
    warning("survfit() stops with these arcsine limits, so they come from survfit_confint().")
    fit$conf.type <- "arcsin"
    with_limits(fit)
  })
}

# Registers a mend for some types of response. `apply(fit, call, rows, scope)` gets R's curves in
# R's own layout.
mend_curves <- function(types, fault, apply, ...) {
  mend("survfit.formula", fault, ..., apply = function(x, call, scope) {
    form <- attr(x, "form")
    known <- if (is.null(form)) curve_sources(call, scope) else form
    type <- if (is.null(known$rows$state)) attr(known$rows$y, "type") else "states"
    if (!type %in% types) return(x)
    fit <- if (is.null(form)) x else form$native
    mended <- apply(fit, known$call, known$rows, scope)
    if (identical(mended, fit)) x else if (is.null(form)) mended else in_layout(mended, form)
  })
}

of_one_event <- c("right", "counting")
of_states <- c("mright", "mcounting")
of_intervals <- c("left", "interval")
of_any_type <- c(of_one_event, of_states, "states", of_intervals)

has_states <- function(rows) attr(rows$y, "type") %in% of_states
by_subject <- function(rows) !is.null(rows$id) && attr(rows$y, "type") %in% c("counting", "mcounting")

# The rows that the fit uses: the response y, the group, and any weights, id and cluster.
rows_of <- function(call, scope) {
  arguments <- as.list(call)[intersect(of_the_rows, names(call))]
  frame <- eval(as.call(c(quote(model.frame), call[[2]], arguments)), scope)
  labels <- attr(terms(frame), "term.labels")
  clustered <- startsWith(labels, "cluster(")
  rows <- data.frame(weights = rep(1, nrow(frame)), group = 1)
  rows$y <- if (isFALSE(call$timefix)) frame[[1]] else aeqSurv(frame[[1]])
  if (any(!clustered)) {
    groups <- strata(frame[labels[!clustered]])
    rows$group <- as.integer(groups)
    rows$label <- unwrap_labels(levels(groups), eval(call$data, scope))[groups]
  }
  if (!is.null(call$weights)) rows$weights <- model.weights(frame)
  rows$id <- frame[["(id)"]]
  rows$cluster <- if (any(clustered)) frame[[labels[clustered]]] else frame[["(cluster)"]]
  rows$state <- states_of_rows(rows, frame[["(istate)"]], call)
  rows$robust <- calls_for_robust(rows)
  if (!is.null(call$start.time)) rows <- rows[stop_times(rows) >= call$start.time, ]
  rows$group <- factor(rows$group)
  rows
}

calls_for_robust <- function(rows) any(rows$weights %% 1 != 0) || anyDuplicated(rows$id[rows$y[, "status"] == 1]) > 0

# Whether start.time removed the rows that made the variance of one event's curves robust.
lost_robustness <- function(call, rows) {
  is.null(call$robust) && !has_states(rows) && is.null(rows$cluster) && any(rows$robust) && !calls_for_robust(rows)
}

stop_times <- function(rows) rows$y[, ncol(rows$y) - 1]

# Repeats the call on other rows, whose groups are those of `fit`.
refit <- function(fit, call, rows, ...) {
  call[[2]] <- if (nlevels(rows$group) > 1) quote(y ~ group) else quote(y ~ 1)
  call <- call[!names(call) %in% c("subset", "id", "cluster")]
  if (lost_robustness(call, rows)) {
    # R takes no robust = TRUE for (start, stop] data unless it is told whose the rows are.
    if (ncol(rows$y) == 3 && is.null(rows$id)) rows$cluster <- seq_len(nrow(rows))
    call$robust <- TRUE
  }
  for (name in intersect(c("weights", "id", "cluster"), names(rows))) call[[name]] <- as.name(name)
  if (!is.null(fit$states)) call$p0 <- as.numeric(seq_along(fit$states) == 1)
  negative <- ncol(rows$y) == 2 && any(stop_times(rows) < 0) && is.null(call$start.time)
  # R leaves out negative times of competing risks, and refuses a curve that ends as it starts.
  early <- negative && !is.null(fit$t0) && !is.null(fit$states)
  if (early) call$start.time <- 2 * min(stop_times(rows))
  call[c("data", "timefix", names(list(...)))] <- list(quote(rows), FALSE, ...)
  again <- run_survfit(call, environment())
  if (early) again <- starting_at(again, min(stop_times(rows)))
  if (!is.null(again$strata)) {
    labels <- rows$label[match(levels(rows$group), rows$group)]
    names(again$strata) <- if (length(fit$strata) < length(labels)) labels else names(fit$strata)
  }
  if (nlevels(rows$group) == 1 && length(fit$strata) == 1) {
    again$strata <- replace(fit$strata, 1, length(again$time))
  }
  again$na.action <- fit$na.action
  again$call <- fit$call
  again
}

only_times <- function(fit, kept) {
  if (!is.null(fit$strata)) fit$strata[] <- table(curve_numbers(fit)[kept])
  for (name in intersect(c(curve_parts, "counts", "std.auc"), names(fit))) {
    fit[[name]] <- some_rows(fit[[name]], kept)
  }
  fit
}

# Moves the start of curves on to their first time, and with it any row for the start.
starting_at <- function(fit, t0) {
  fit$t0 <- t0
  fit$time <- pmax(fit$time, t0)
  only_times(fit, !duplicated(cbind(curve_numbers(fit), fit$time), fromLast = TRUE))
}

# Recomputes the limits from the estimate and its error, with R's own routine.
with_limits <- function(fit) {
  if (is.null(fit$lower)) return(fit)
  p <- if (is.null(fit$pstate)) fit$surv else fit$pstate
  below <- fit$std.err
  if (identical(fit$conf.lower, "peto")) {
    below <- sqrt((1 - p) / fit$n.risk) * (if (fit$logse) 1 else p)
    below[p == 0] <- NA
  } else if (identical(fit$conf.lower, "modified")) {
    last_event <- cummax(seq_along(p) * (fit$n.event > 0 | !duplicated(curve_numbers(fit))))
    below <- below * sqrt(fit$n.risk[last_event] / fit$n.risk)
  }
  limits <- curve_limits(p, fit$std.err, fit$logse, fit$conf.type, fit$conf.int, below)
  fit$lower <- fit$upper <- p
  fit$lower[] <- limits$lower
  fit$upper[] <- limits$upper
  fit
}

# Takes the errors from another fit that lists the same events, and perhaps more times.
with_errors_of <- function(fit, again) {
  at <- rows_passed(fit, again)
  for (name in intersect(c("std.err", "std.chaz", "std.auc"), names(again))) {
    errors <- rbind(0, as.matrix(again[[name]]))[at + 1, , drop = FALSE]
    if (name == "std.chaz" && !is.null(fit$states)) {
      errors <- cbind(0, errors)[, match(colnames(fit$cumhaz), colnames(again$cumhaz), 0) + 1]
    }
    fit[[name]][] <- errors
  }
  with_limits(fit)
}

# Marks the rows that no row of the same subject leads into, and those that none follows.
subject_ends <- function(rows) {
  starts <- sprintf("%s %a", rows$id, rows$y[, 1])
  stops <- sprintf("%s %a", rows$id, rows$y[, 2])
  list(first = !starts %in% stops, last = !stops %in% starts)
}

# Rounds the weights in their last digits, so that every sum of them is exact.
summable <- function(weights) {
  unit <- 2^(ceiling(log2(sum(weights) + 1e-300)) - 51)
  round(weights / unit) * unit
}

# Also censors the events at times where none has any weight. R needs some event to remain.
weighty <- function(rows) {
  rows$weights <- summable(rows$weights)
  at <- match(stop_times(rows), stop_times(rows))
  events <- ave(rows$weights * rows$y[, "status"], rows$group, at, FUN = sum)
  if (any(events > 0) || is.null(attr(rows$y, "states"))) rows$y[events == 0, ncol(rows$y)] <- 0
  rows
}

mend_curves(of_any_type, "This release of R makes a curve for each cluster, unless cluster is an argument.",
            trait = "survfit_groups_by_cluster", own = FALSE, function(fit, call, rows, scope) {
  labels <- attr(terms(eval(call[[2]])), "term.labels")
  clustered <- startsWith(labels, "cluster(")
  if (!any(clustered)) return(fit)
  call$cluster <- str2lang(labels[clustered])[[2]]
  call[[2]][[3]] <- str2lang(paste(c("1", labels[!clustered]), collapse = " + "))
  fit_to_data(call, scope)
})

mend_curves(c(of_one_event, of_states), "R keeps a count for a group that start.time leaves empty.",
            function(fit, call, rows, ...) if (any(fit$n == 0)) refit(fit, call, rows) else fit)

mend_curves(of_one_event, paste("This release of R chooses the variance by only the rows that start.time keeps.",
                                "It was asked for the robust one, which all the rows call for."),
            trait = "variance_chosen_after_start", own = FALSE,
            function(fit, call, rows, ...) if (lost_robustness(call, rows)) refit(fit, call, rows) else fit)

mend_rounded_sums <- function(types) {
  fault <- "R's running sums of weights keep a rounding error where they should be 0."
  mend_curves(types, fault, function(fit, call, rows, ...) {
    if (identical(summable(rows$weights), rows$weights)) return(fit)
    rows$weights <- summable(rows$weights)
    refit(fit, call, rows)
  })
}
