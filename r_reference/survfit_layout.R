# Lays R's curves out as the user's are, where survival 3.5 and 3.6 list other times and counts.
# The estimates stay R's. It needs survfit_formula.R and survfit_competing.R.
#
# The attribute "form" of the result says which layout it is (`newer`, `entry`, `time0`), whether
# that is not R's own (`relaid`), which components R lacked (`added`) and which of them all our own
# code computed (`own`). For the mends it keeps R's fit as it was (`native`), its `call` and `rows`.

in_layout <- function(fit, form) {
  rows <- form$rows
  form[c("native", "states", "unclustered")] <- list(fit, length(fit$states), isTRUE(attr(fit, "unclustered")))
  form$names <- fit$states
  if (!is.null(rows$state)) return(states_in_layout(fit, form))
  form$t0 <- c(form$call$start.time, first_time(rows, fit))[1]
  form$relaid <- form$newer != has("curves_by_subject") && (has_states(rows) || !is.null(rows$id))
  form$area_errors <- NULL
  # Arcsine limits lose their shape.
  if (length(fit$lower) && length(fit$lower) == length(fit$pstate)) dim(fit$lower) <- dim(fit$upper) <- dim(fit$pstate)
  # With a fault that changes the groups, there is nothing to lay out until it is mended.
  if (nlevels(rows$group) != length(fit$n)) return(structure(fit, form = form))
  if (form$relaid && (has_states(rows) || by_subject(rows))) {
    remark(paste("This release of survival lists other times and counts than the fit's layout does.",
                 "R's estimates were put in that layout, and what R lacks was counted from the rows."))
    fit <- at_listed_times(fit, form)
  }
  if (!has("curves_by_subject")) fit <- with_newer_parts(fit, form)
  if (!form$newer) fit[c("counts", "std.auc")] <- NULL
  if (!by_subject(rows)) fit$n.enter <- NULL
  if (form$newer && !is.null(form$call$weights) && is.null(fit$counts)) fit$counts <- row_counts(fit, form)
  if (form$relaid && form$newer && !is.null(fit$states) && !is.null(fit$std.err)) {
    areas <- errors_of_areas(form)
    fit$std.auc <- do.call(rbind, Map(areas, seq_along(fit$n), split(fit$time, curve_numbers(fit))))
    form$area_errors <- function(end) do.call(rbind, lapply(seq_along(fit$n), areas, end))
  }
  form$added <- setdiff(names(fit), names(form$native))
  changed <- function(name) !identical(c(unname(fit[[name]])), c(unname(form$native[[name]])))
  form$own <- Filter(changed, c("time", curve_counts, "n.id", "counts", "std.auc"))
  structure(fit, form = form)
}

first_time <- function(rows, fit) {
  if (attr(rows$y, "type") == "mcounting") return(min(rows$y[, 1]))
  min(0, if (attr(rows$y, "type") %in% of_intervals) fit$time else rows$y[, 1])
}

# Marks the rows at which a subject enters, and those at whose end one is censored.
comings_and_goings <- function(rows, form) {
  ends <- if (by_subject(rows)) subject_ends(rows) else list(first = TRUE, last = TRUE)
  every_row <- has_states(rows) && !form$newer
  list(enters = ends$first, leaves = rows$y[, "status"] == 0 & (ends$last | every_row))
}

listed_times <- function(rows, form) {
  if (!form$newer) return(sort(unique(stop_times(rows))))
  moves <- comings_and_goings(rows, form)
  times <- c(stop_times(rows)[moves$leaves | rows$y[, "status"] > 0],
             if (form$entry) rows$y[moves$enters, 1], if (form$time0) form$t0)
  sort(unique(times[!has_states(rows) | times >= form$t0]))
}

# The counts of all the curves, with a column of n.event for each cause.
counted <- function(fit, form, weighted) {
  each <- Map(function(rows, times) {
    weights <- if (weighted) summable(rows$weights) else rep(1, nrow(rows))
    total <- function(place, chosen) {
      as.vector(tapply(weights * chosen, factor(place, seq_along(times)), sum, default = 0))
    }
    from <- function(place) rev(cumsum(rev(total(place, TRUE))))
    moves <- comings_and_goings(rows, form)
    ends <- match(stop_times(rows), times)
    entered <- if (ncol(rows$y) == 3) findInterval(rows$y[, 1], times) else rep(0, nrow(rows))
    events <- lapply(seq_len(max(form$states - 1, 1)), function(k) total(ends, rows$y[, "status"] == k))
    list(n.risk = cbind(from(findInterval(stop_times(rows), times)) - from(entered)),
         n.event = do.call(cbind, events), n.censor = cbind(total(ends, moves$leaves)),
         n.enter = cbind(total(if (form$newer) match(rows$y[, 1], times) else entered + 1, moves$enters)))
  }, split(form$rows, form$rows$group), split(fit$time, curve_numbers(fit)))
  lapply(setNames(nm = names(each[[1]])), function(name) do.call(rbind, lapply(each, `[[`, name)))
}

in_first_state <- function(counts, form) if (form$states) outer(c(counts), seq_len(form$states) == 1) else c(counts)

# For each time of `fit`, the last row of `other` up to then, or 0.
rows_passed <- function(fit, other) {
  unlist(Map(function(times, own) c(0, own)[findInterval(times, other$time[own]) + 1],
             split(fit$time, curve_numbers(fit)), split(seq_along(other$time), curve_numbers(other))),
         use.names = FALSE)
}

at_listed_times <- function(fit, form) {
  native <- fit
  times <- lapply(split(form$rows, form$rows$group), listed_times, form)
  fit$time <- unlist(times, use.names = FALSE)
  if (!is.null(fit$strata)) fit$strata[] <- lengths(times)
  passed <- rows_passed(fit, native)
  shared <- passed > 0 & native$time[pmax(passed, 1)] == fit$time
  for (name in intersect(c(curve_estimates, "n.transition"), names(fit))) {
    start <- switch(name, surv = 1, pstate = seq_len(form$states) == 1, 0)
    part <- if (is.matrix(fit[[name]])) rbind(start, fit[[name]], deparse.level = 0) else c(start, fit[[name]])
    fit[[name]] <- some_rows(part, passed + 1)
  }
  if (!is.null(fit$n.transition)) fit$n.transition <- fit$n.transition * shared
  counts <- counted(fit, form, weighted = form$newer || !form$states)
  fit$n.risk <- in_first_state(counts$n.risk, form)
  fit$n.event <- if (form$states) cbind(0, counts$n.event) else c(counts$n.event)
  if (!form$states || all(form$rows$weights == 1)) {
    for (name in c("n.risk", "n.event")) fit[[name]][shared] <- some_rows(native[[name]], passed[shared])
  }
  fit$n.censor <- if (is.matrix(native$n.censor)) in_first_state(counts$n.censor, form) else c(counts$n.censor)
  entries <- if (form$newer) form$entry else !form$states && !is.null(fit$std.err) && is_robust(form$call, form$rows)
  fit$n.enter <- if (entries) c(counts$n.enter)
  limits <- with_limits(fit)
  for (name in intersect(c("lower", "upper"), names(fit))) fit[[name]][!shared] <- limits[[name]][!shared]
  fit
}

# R's choice of variance for curves of one event.
is_robust <- function(call, rows) c(call$robust, !is.null(rows$cluster) || any(rows$robust))[1]

# The counts without weights: by state, but the events of competing risks by transition.
row_counts <- function(fit, form) {
  counts <- counted(fit, form, weighted = FALSE)
  events <- if (form$states) counts$n.event[, causes_seen(form$rows), drop = FALSE] else counts$n.event
  cbind(in_first_state(counts$n.risk, form), events, in_first_state(counts$n.censor, form),
        if (form$entry) in_first_state(counts$n.enter, form))
}

causes_seen <- function(rows) sort(setdiff(rows$y[, "status"], 0))

# The components that survival 3.5 lacks in any layout.
with_newer_parts <- function(fit, form) {
  rows <- form$rows
  if (!is.null(rows$id)) fit$n.id <- as.vector(tapply(rows$id, rows$group, function(id) length(unique(id))))
  if (!form$states) return(fit)
  if (is.null(rows$id)) fit$n.id <- fit$n
  if (!length(causes_seen(rows))) return(fit)
  fit$n.transition <- counted(fit, form, weighted = TRUE)$n.event[, causes_seen(rows), drop = FALSE]
  if (is.null(fit$std.err)) return(fit)
  # The hazard of one cause is that of a curve in which the others are censored.
  rows$cluster <- clusters_of(rows)
  rows$id <- NULL
  fit$std.chaz <- do.call(cbind, lapply(causes_seen(rows), function(cause) {
    event <- rows$y[, "status"] == cause
    rows$y <- if (ncol(rows$y) == 3) Surv(rows$y[, 1], rows$y[, 2], event) else Surv(rows$y[, 1], event)
    one <- refit(list(), form$call, weighty(rows), robust = TRUE, conf.type = "none")
    c(0, one$std.chaz)[rows_passed(fit, one) + 1]
  }))
  fit
}

# Returns a function of a group and some ends: the errors of its mean times in the states.
errors_of_areas <- function(form) {
  fit <- form$native
  influences <- summed_influences(fit, form$call, form$rows)
  times <- lapply(split(stop_times(form$rows), form$rows$group), function(time) sort(unique(time)))
  function(k, ends) {
    if (is.null(influences)) return(matrix(NA_real_, length(ends), form$states))
    time <- times[[k]]
    errors <- matrix(0, length(ends), form$states)
    passed <- findInterval(ends, time)
    area <- 0
    for (step in seq_len(max(passed))) {
      height <- matrix(influences[[k]][, step, ], ncol = form$states)
      for (row in which(passed == step)) {
        errors[row, ] <- sqrt(colSums((area + height * (ends[row] - time[step]))^2))
      }
      area <- area + height * (time[step + 1] - time[step])
    }
    errors
  }
}
