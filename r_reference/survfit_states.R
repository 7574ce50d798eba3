# survfit() with istate, p0 or rows after an event. It needs survfit_formula.R and survfit_layout.R.
#
# Such curves always have the layout of survival 3.6. Their `rows` have a column `state`.

# The state in which each row is spent, or NULL if the rows are only competing risks.
states_of_rows <- function(rows, istate, call) {
  if (!has_states(rows)) return(NULL)
  if (!is.null(istate)) return(as.character(istate))
  state <- rep("(s0)", nrow(rows))
  if (by_subject(rows)) state <- as.character(survcheck(y ~ 1, rows, id = id)$istate)
  if (!is.null(call$p0) || any(state != "(s0)")) state
}

# Each group's rows as plain columns, with the states by number. A censored row enters NA.
moves_by_group <- function(rows, states) {
  counting <- ncol(rows$y) == 3
  moves <- data.frame(
    start = if (counting) rows$y[, 1] else -Inf, stop = stop_times(rows), weight = rows$weights,
    from = match(rows$state, states), to = match(c(NA, attr(rows$y, "states"))[rows$y[, "status"] + 1], states),
    cluster = match(clusters_of(rows), unique(clusters_of(rows))), id = if (counting) rows$id else seq_len(nrow(rows))
  )
  lapply(split(moves, rows$group), function(own) {
    own <- own[order(own$id, own$start), ]
    joined <- c(FALSE, own$id[-1] == own$id[-nrow(own)] & own$start[-1] == own$stop[-nrow(own)])
    cbind(own, first = !duplicated(own$id), enters = !joined, leaves = is.na(own$to) & !c(joined[-1], FALSE))
  })
}

# The transitions that occur, in R's order.
pairs_seen <- function(groups) {
  pairs <- unique(na.omit(do.call(rbind, groups)[c("from", "to")]))
  pairs <- pairs[order(pairs$to, pairs$from), ]
  `rownames<-`(as.matrix(pairs), paste(pairs$from, pairs$to, sep = ":"))
}

transitions_seen <- function(groups, states) {
  all <- do.call(rbind, groups)
  all <- all[order(all$id, all$start), ]
  to <- ifelse(is.na(all$to) & !duplicated(all$id, fromLast = TRUE), length(states) + 1, all$to)
  counts <- table(from = factor(all$from, seq_along(states), states),
                  to = factor(to, seq_len(length(states) + 1), c(states, "(censored)")))
  counts[rowSums(counts) + colSums(counts)[seq_along(states)] > 0, colSums(counts) > 0, drop = FALSE]
}

# The start of the curves by the rule of survival 3.6: `t0`, and for each group `p0` and, if that is
# estimated, the rows `present` then.
start_of_states <- function(groups, size, t0, p0) {
  all <- do.call(rbind, groups)
  alike <- length(unique(all$from[all$first])) == 1
  if (is.null(t0)) t0 <- if (min(all$start) == -Inf) min(0, all$stop)
                         else if (alike || all(is.na(all$to))) min(all$start) else min(all$stop[!is.na(all$to)])
  if (is.null(p0) && alike) p0 <- as.numeric(seq_len(size) == all$from[all$first][1])
  lapply(groups, function(own) {
    if (!is.null(p0)) return(list(t0 = t0, p0 = p0))
    present <- own$stop >= t0 & (own$start < t0 | (own$start == t0 & t0 == min(all$start)))
    list(t0 = t0, p0 = prop.table(totals_by(own$weight * present, own$from, size)), present = present)
  })
}

totals_by <- function(values, place, size) c(tapply(values, factor(place, seq_len(size)), sum, default = 0), use.names = FALSE)

# The times that one curve lists, and its counts there.
counted_states <- function(own, size, pairs, t0, form, weights = summable(own$weight)) {
  time <- sort(unique(c(own$stop[own$leaves | !is.na(own$to)], if (isTRUE(form$entry)) own$start[own$enters],
                        if (isTRUE(form$time0)) t0)))
  time <- time[time >= t0]
  by <- function(place, column, chosen, width = size) {
    cells <- ifelse(chosen & place > 0, place + length(time) * (column - 1), NA)
    matrix(totals_by(weights, cells, length(time) * width), length(time), width)
  }
  from <- function(times) {
    counts <- by(findInterval(times, time), own$from, TRUE)
    replace(counts, TRUE, apply(counts, 2, function(column) rev(cumsum(rev(column)))))
  }
  ends <- match(own$stop, time)
  list(time = time, n.risk = from(own$stop) - from(own$start), n.event = by(ends, own$to, TRUE),
       n.censor = by(ends, own$from, own$leaves),
       n.enter = if (isTRUE(form$entry)) by(match(own$start, time), own$from, own$enters),
       n.transition = by(ends, match(paste(own$from, own$to, sep = ":"), rownames(pairs)), TRUE, nrow(pairs)))
}

# One curve at `times` by the definition, with each cluster's influence taken along at every event.
jackknifed_states <- function(own, size, pairs, start, times) {
  cluster <- match(own$cluster, unique(own$cluster))
  summed <- function(values, rows) {
    total <- matrix(0, max(cluster), ncol(values))
    total[sort(unique(cluster[rows])), ] <- rowsum(own$weight[rows] * values, cluster[rows])
    total
  }
  unit <- diag(size)
  p <- start$p0
  height <- area <- matrix(0, max(cluster), size)
  if (!is.null(start$present)) {
    height <- summed(sweep(unit[own$from[start$present], , drop = FALSE], 2, p), start$present) / sum(own$weight[start$present])
  }
  hazard <- numeric(nrow(pairs))
  on_hazard <- matrix(0, max(cluster), nrow(pairs))
  errors <- function(influence) sqrt(colSums(influence^2))
  se0 <- errors(height)
  events <- unique(own$stop[!is.na(own$to) & own$weight > 0])
  grid <- sort(unique(c(times, events[events <= max(times, -Inf)])))
  widths <- diff(c(start$t0, pmax(grid, start$t0)))
  found <- lapply(seq_along(grid), function(k) {
    area <<- area + widths[k] * height
    if (grid[k] %in% events) {
      rows <- which(own$start < grid[k] & own$stop >= grid[k] & own$weight > 0)
      from <- own$from[rows]
      moved <- own$stop[rows] == grid[k] & !is.na(own$to[rows])
      after <- unit[ifelse(moved, own$to[rows], from), , drop = FALSE]
      weighted <- unit[from, , drop = FALSE] * own$weight[rows]
      at_risk <- colSums(weighted)
      step <- crossprod(weighted, after) / at_risk
      step[at_risk == 0, ] <- unit[at_risk == 0, ]
      height <<- height %*% step + summed((after - step[from, , drop = FALSE]) * (p / at_risk)[from], rows)
      p <<- drop(p %*% step)
      exposed <- outer(from, pairs[, 1], "==") / at_risk[from]
      made <- exposed * after[, pairs[, 2], drop = FALSE] * moved
      rate <- colSums(made * own$weight[rows])
      hazard <<- hazard + rate
      on_hazard <<- on_hazard + summed(made - sweep(exposed, 2, rate, "*"), rows)
    }
    list(pstate = p, cumhaz = hazard, std.err = errors(height), std.chaz = errors(on_hazard), std.auc = errors(area))
  })[match(times, grid)]
  c(stacked_parts(found), list(se0 = se0, p0 = start$p0))
}

stacked_parts <- function(each) {
  lapply(setNames(nm = names(each[[1]])), function(name) do.call(rbind, unname(lapply(each, `[[`, name))))
}

# The counts of all the curves, with the components that go with them.
counted_curves <- function(groups, states, pairs, t0, form, weighted) {
  each <- lapply(groups, counted_states, length(states), pairs, t0, form)
  found <- stacked_parts(lapply(each, `[`, -1))
  colnames(found$n.transition) <- rownames(pairs)
  if (weighted) {
    plain <- stacked_parts(lapply(groups, function(own) {
      counted_states(own, length(states), pairs, t0, form, rep(1, nrow(own)))[-1]
    }))
    found$counts <- do.call(cbind, plain[c("n.risk", "n.transition", "n.censor", "n.enter")])
  }
  times <- unname(lapply(each, `[[`, "time"))
  c(found, list(time = unlist(times), sizes = lengths(times), t0 = t0, transitions = transitions_seen(groups, states),
                n = unname(vapply(groups, nrow, 0)), n.id = unname(vapply(groups, function(own) sum(own$first), 0))))
}

# Every component of the curves from our own code, and `area_errors(end)` for the mean times. The
# estimates are at the times that the curves should list, or else at each curve's `times`.
states_by_definition <- function(fit, call, rows, estimates = TRUE, times = NULL) {
  groups <- moves_by_group(rows, fit$states)
  pairs <- pairs_seen(groups)
  starts <- start_of_states(groups, length(fit$states), call$start.time, call$p0)
  form <- list(entry = isTRUE(call$entry) && by_subject(rows), time0 = isTRUE(call$time0))
  found <- counted_curves(groups, fit$states, pairs, starts[[1]]$t0, form, !is.null(call$weights))
  at <- function(times) {
    stacked_parts(Map(jackknifed_states, groups, length(fit$states), list(pairs), starts, times))
  }
  if (estimates) {
    if (is.null(times)) times <- split(found$time, rep(seq_along(groups), found$sizes))
    found <- c(found, at(times))
    colnames(found$cumhaz) <- rownames(pairs)
    for (name in c("p0", "se0")) found[[name]] <- drop(`colnames<-`(found[[name]], fit$states))
  }
  if (!nrow(pairs)) found[c("cumhaz", "std.chaz", "n.transition")] <- NULL
  if (is.null(fit$std.err)) found[c("std.err", "std.chaz", "std.auc", "se0")] <- NULL
  c(found, area_errors = function(end) at(end)$std.auc)
}

with_parts <- function(fit, found, names) {
  for (name in names) fit[[name]] <- found[[name]]
  if ("time" %in% names && !is.null(fit$strata)) fit$strata[] <- found$sizes
  fit
}

counts_of_states <- c("time", curve_counts, "counts", "n", "n.id", "t0", "transitions")
errors_of_states <- c("std.err", "std.chaz", "std.auc", "se0")

# R stops if start.time removes rows that have a cluster.
without_late_clusters <- function(call, scope, error) {
  rows <- rows_of(call, scope)
  if (is.null(rows$state) || is.null(call$start.time) || is.null(call$cluster)) stop(error)
  fit <- run_survfit(call[names(call) != "cluster"], scope)
  remark("R stops with start.time and cluster together, so the errors come from their definition.")
  found <- states_by_definition(fit, call, rows, times = split(fit$time, curve_numbers(fit)))
  structure(with_limits(with_parts(fit, found, errors_of_states)), own_errors = TRUE)
}

# Lays out the curves of a release before 3.6, whose rule for their start can be another too.
states_in_layout <- function(fit, form) {
  form$own <- if (isTRUE(attr(fit, "own_errors"))) c(errors_of_states, "lower", "upper")
  if (has("curves_by_subject")) return(structure(fit, form = form))
  remark(paste("This release of survival lists other times and counts than the fit's layout does.",
               "R's estimates were put in that layout, and what R lacks was computed from the rows."))
  native <- fit
  found <- states_by_definition(fit, form$call, form$rows)
  form$own <- c(counts_of_states, "std.chaz", "std.auc", "se0")
  same_start <- isTRUE(all.equal(c(found$p0), c(native$p0), check.attributes = FALSE))
  if (!same_start) {
    remark("This release of survival takes the starting probabilities from other rows.", package = "")
  }
  fit <- with_parts(fit, found, c(form$own, "p0", "pstate", "cumhaz", "std.err"))
  passed <- rows_passed(fit, native)
  for (name in intersect(c("pstate", "std.err")[same_start], names(fit))) {
    fit[[name]][passed > 0, ] <- native[[name]][passed, ]
  }
  if (identical(ncol(fit$cumhaz), ncol(native$cumhaz))) fit$cumhaz[passed > 0, ] <- native$cumhaz[passed, ]
  fit <- with_parts(fit, found, attr(native, "wrong"))
  fit$type <- attr(form$rows$y, "type")
  form$added <- c(setdiff(names(fit), names(native)), "n.censor")
  form$relaid <- TRUE
  form$area_errors <- if (!is.null(fit$std.err)) found$area_errors
  structure(with_limits(fit), form = form)
}

# ---- Faults

mend_curves("states", "R's errors ignore clusters, and go wrong with weights or with several rows for one subject.",
            trait = "faults_of_curves_by_row", function(fit, ...) structure(fit, wrong = "std.err"))

is_out_of_order <- function(rows) by_subject(rows) && is.unsorted(order(match(rows$id, rows$id), rows$y[, 1]))

mend_curves("states", "R mixes up the states and weights of rows that are not in the order of subject and time.",
            trait = "faults_of_curves_by_row", function(fit, call, rows, ...) {
  if (is_out_of_order(rows)) structure(fit, wrong = c("std.err", "pstate", "cumhaz")) else fit
})

mend_curves("states", "Without istate, R puts every subject back in the first state at start.time.",
            trait = "faults_of_curves_by_row", function(fit, call, rows, ...) {
  if (is.null(call$start.time) || !is.null(call$istate) || !by_subject(rows)) return(fit)
  forgotten <- any(rows$state != survcheck(y ~ 1, rows, id = id)$istate)
  if (forgotten) structure(fit, wrong = c("std.err", "pstate", "cumhaz")) else fit
})

mend_curves("states", "R lists a time at which a subject only passes from one row to the next.",
            trait = "curves_keep_some_middle_times", function(...) without_middle_times(...))

# Registers a mend that takes some components from their definition, where `applies(fit, call, rows)`.
mend_states <- function(fault, names, applies) {
  mend_curves("states", fault, trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
    if (!applies(fit, call, rows)) return(fit)
    estimates <- !all(names %in% counts_of_states)
    found <- states_by_definition(fit, call, rows, estimates)
    alike <- function(name) {
      length(fit[[name]]) == length(found[[name]]) && isTRUE(all(abs(c(fit[[name]]) - c(found[[name]])) < 1e-13))
    }
    wrong <- Filter(Negate(alike), setdiff(names, if (isTRUE(call$time0)) "se0"))
    if (length(wrong)) with_limits(with_parts(fit, found, wrong)) else fit
  })
}

mend_states("R leaves out what happens before time 0.",
            c(counts_of_states, errors_of_states, "p0", "pstate", "cumhaz"),
            function(fit, call, rows) any(stop_times(rows) < fit$t0))

mend_states("With start.time, R counts the transitions before it, and can mix up the clusters.",
            c("transitions", "n.transition", "counts", "cumhaz", errors_of_states),
            function(fit, call, rows) !is.null(call$start.time))

mend_states("With groups, R's errors of an estimated p0 are not those that it gives each group by itself.",
            errors_of_states, function(fit, call, rows) !is.null(fit$strata) && is.null(call$p0) && !all(fit$p0 %in% 0:1))

mend_states("In the row for time 0, R has nobody at risk.", c("n.risk", "counts"),
            function(fit, call, rows) isTRUE(call$time0) && ncol(rows$y) == 2)

mend_states("R divides by 0, or by a rounding error, where no weight is at risk.",
            c("n.risk", "pstate", "cumhaz", errors_of_states),
            function(fit, call, rows) anyNA(c(fit$pstate, fit$std.err, fit$std.chaz)) || any(fit$n.risk != 0 & fit$n.risk < 1e-10))

mend_curves("states", interpolated_errors, trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (is.null(fit$std.auc)) return(fit)
  structure(fit, right_errors = states_by_definition(fit, call, rows, FALSE)$area_errors)
})
