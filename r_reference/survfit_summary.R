# summary() and print() of survival curves, in the user's form on every release. It needs survfit.R.

# For each curve, the times that a summary lists.
summary_times <- function(fit, given) {
  lapply(split(seq_along(fit$time), curve_numbers(fit)), function(rows) {
    time <- fit$time[rows]
    if (!is.null(given$times)) return(given$times[isTRUE(given$extend) | given$times <= max(time, -Inf)])
    time[isTRUE(given$censored) | rowSums(as.matrix(some_rows(fit$n.event, rows))) > 0]
  })
}

# A count at those times: its sum since the time before, or else that of the curve's last row.
counts_at <- function(fit, name, times, summed) {
  found <- Map(function(rows, times) {
    counts <- rbind(0, as.matrix(fit[[name]])[rows, , drop = FALSE])
    passed <- findInterval(times, fit$time[rows]) + 1
    if (!summed) return(counts[passed, , drop = FALSE])
    1 * outer(seq_along(times), findInterval(seq_len(nrow(counts)) - 1, passed) + 1, "==") %*% counts
  }, split(seq_along(fit$time), curve_numbers(fit)), times)
  found <- do.call(rbind, found)
  if (is.matrix(fit[[name]])) found else c(found)
}

# R's summary at times in any order, with any repeats, and with curves that reach none of them.
summary_in_order <- function(fit, given, summed) {
  times <- summary_times(fit, given)
  sorted <- sort(unique(given$times))
  found <- summary_of(fit, modifyList(given, list(times = sorted, extend = TRUE)))
  curve <- rep(seq_along(times), lengths(times))
  rows <- (curve - 1) * length(sorted) + match(unlist(times), sorted)
  stopifnot(length(found$time) == length(times) * length(sorted))
  for (name in intersect(c(curve_parts, "strata"), names(found))) {
    found[[name]] <- some_rows(found[[name]], rows)
  }
  for (name in intersect(curve_counts[-1], names(found))) {
    found[[name]] <- if (summed) found[[name]] * !duplicated(rows) else counts_at(fit, name, times, FALSE)
  }
  found
}

summary_of <- function(fit, given) do.call(summary, c(list(quote(fit)), given))

# Tells R where the user's mean time in a state begins, and whether to count subjects or rows.
as_summarised <- function(fit, from_t0) {
  newer <- isTRUE(attr(fit, "form")$newer)
  if (is.null(fit$states)) {
    # R stops on curves that list a time of entry before start.time.
    for (name in c("t0", "start.time")) if (length(fit[[name]])) fit[[name]] <- min(fit[[name]], fit$time)
    return(if (newer) fit else replace(fit, "n.id", NULL))
  }
  if (has("curves_by_subject")) {
    if (!newer && !from_t0) fit$t0 <- c(curve_start(fit), min(0, fit$time))[1]
  } else if (newer || from_t0) {
    fit$start.time <- curve_t0(fit)
  }
  fit
}

# What to add to R's restricted mean, which is the area from t0 in some releases and not in others.
mean_shift <- function(fit, from_t0) {
  if (!is.null(fit$states)) return(0)
  has("restricted_mean_from_t0") * min(curve_t0(fit), fit$time) - from_t0 * curve_t0(fit)
}

# Applies `change` to a summary's table as a matrix, which for one curve it is not.
with_table <- function(found, change) {
  table <- change(rbind(found$table))
  found$table <- if (is.matrix(found$table)) table else table[1, ]
  found
}

# `errors` is a function of the end of the mean, which gives the error of every curve.
with_mean_errors <- function(found, errors, scale) {
  if (is.null(errors) || is.null(found$rmean.endtime)) return(found)
  ends <- rep_len(found$rmean.endtime * scale, length(found$n))
  each <- vapply(unique(ends), function(end) c(errors(end)), numeric(nrow(rbind(found$table))))
  each <- matrix(each, ncol = length(unique(ends)))
  values <- each[cbind(seq_len(nrow(each)), match(ends, unique(ends)))] / scale
  with_table(found, function(table) {
    if (!"se(rmean)" %in% colnames(table)) return(cbind(table, "se(rmean)" = values))
    table[, "se(rmean)"] <- values
    table
  })
}

with_table_in_form <- function(found, fit, scale, from_t0) {
  form <- attr(fit, "form")
  found <- with_table(found, function(table) {
    columns <- colnames(table)
    if ("rmean" %in% columns) table[, "rmean"] <- table[, "rmean"] + mean_shift(fit, from_t0) / scale
    if (isTRUE(form$newer) && !is.null(fit$n.id) && "n.max" %in% columns) {
      table[, "n.max"] <- fit$n.id
      colnames(table)[columns == "n.max"] <- "n.id"
    }
    lacking <- !is.null(fit$states) && (!isTRUE(form$newer) || is.null(fit$std.err))
    table[, !(lacking & columns == "se(rmean)"), drop = FALSE]
  })
  with_mean_errors(found, form$area_errors, scale)
}

# `given` has R's arguments, and `sort` and `from_t0` are ours.
summary_in_form <- function(fit, given, sort = NULL, from_t0 = FALSE) {
  several <- !is.null(fit$states)
  dosum <- given$dosum
  if (is.null(sort)) sort <- several || !(isTRUE(given$data.frame) || !is.null(dosum))
  given[c("dosum", "data.frame")] <- NULL
  if (sort) given$times <- base::sort(given$times[given$times >= c(curve_start(fit), -Inf)[1]])
  increasing <- !is.unsorted(given$times, strictly = TRUE)
  summed <- is.null(given$times) || c(dosum, sort || increasing)[1]
  times <- summary_times(fit, given)
  object <- as_summarised(fit, from_t0)
  found <- if (is.null(given$times) || (summed && increasing && all(lengths(times) > 0))) {
    summary_of(object, given)
  } else if (!summed && !several && has("summary_dosum") && all(lengths(times) > 0)) {
    summary_of(object, c(given, dosum = FALSE))
  } else {
    summary_in_order(object, given, summed)
  }
  found$n.id <- fit$n.id
  found$na.action <- unname(found$na.action)  # or the name "NA" of a row would pass for a label
  found$start.time <- NULL  # or R would not print the rows whose scaled time is below it
  if (!length(found$time)) found[intersect(curve_parts, names(which(lengths(unclass(fit)) > 0)))] <- list(numeric(0))
  # R makes up a hazard for Turnbull's curve, and only at chosen times.
  if (is.null(fit$cumhaz)) found[c("cumhaz", "std.chaz")] <- NULL
  for (name in intersect(attr(fit, "form")$added, c("n.censor", "n.enter", "n.transition"))) {
    if (!is.null(fit[[name]])) found[[name]] <- counts_at(fit, name, times, summed)
  }
  if ("std.chaz" %in% attr(fit, "form")$added && !is.null(fit$std.chaz)) {
    found$std.chaz <- counts_at(fit, "std.chaz", times, FALSE)
  }
  found <- with_table_in_form(found, fit, c(given$scale, 1)[1], from_t0)
  structure(found, form = attr(fit, "form"), read = list(fit = fit, times = times, summed = summed))
}

summarise_curves <- function(call, scope) {
  given <- method_arguments(call, scope, "summary")
  summary_in_form(given$curves, given[-1], scope$asked$sort, isTRUE(scope$asked$from_t0))
}
adapt("summary.survfit", summarise_curves)

summary_strata <- function(x) if (!is.null(x$strata)) as.character(x$strata)

summary_table <- function(x) {
  own <- "std.auc" %in% attr(x, "form")$own && !is.null(x$rmean.endtime)
  if (own) taken_from("", x$table) else x$table
}

to_frame.summary.survfit <- to_frame.summary.survfitms <- function(x) {
  long_curves(x, summary_strata(x), curve_columns(attr(x, "read")$fit))
}

# The columns of summary(data.frame = TRUE), which survival 3.5 lacks.
summary_frame <- function(x) {
  long <- to_frame(x)
  if (is_unchecked(long)) stop(long)
  if (!is.null(x$states) && !isTRUE(attr(x, "form")$newer)) long$n.censor <- long$n.censor * (long$state == "(s0)")
  order <- c("time", "n.risk", "n.event", "n.censor", "surv", "pstate", "cumhaz", "std.err",
             "std.chaz", "lower", "upper", "strata", "state", "curve")
  table <- long[intersect(order, names(long))]
  fit <- attr(x, "read")$fit
  if (is.null(table$curve) || is.null(fit$newdata)) return(table)
  rows <- fit$newdata[match(table$curve, c(attr(x, "form")$labels, curve_columns(fit))), , drop = FALSE]
  taken <- if (is.null(x$states)) order[1:12][-6] else order[c(1:4, 6, 12:13)]
  names(rows) <- make.unique(c(taken, names(rows)))[-seq_along(taken)]
  cbind(table[names(table) != "curve"], rows, row.names = NULL)
}

# ---- Printouts

# R's own printout, unless it would have other columns or another mean than the user's.
# `changes` are mends of its table.
shown.survfit <- function(x, scale = 1, print.rmean = FALSE, rmean = NULL, from.t0 = FALSE,
                          changes = NULL, ...) {
  form <- attr(x, "form")
  if (is.null(rmean)) rmean <- if (print.rmean || !is.null(x$states)) "common" else "none"
  # Turnbull's counts are equal only up to rounding, on which it depends which of them are printed.
  exact <- !identical(x$type, "interval")
  native <- exact && is.null(changes) && is.null(form$area_errors) && !isTRUE(form$relaid)
  if (native && mean_shift(x, from.t0) * !identical(rmean, "none") == 0) {
    return(shown.default(as_summarised(x, from.t0), scale = scale, rmean = rmean, ...))
  }
  found <- summary_in_form(x, list(scale = scale, rmean = rmean), from_t0 = from.t0)
  for (change in changes) found <- change(found, x, scale)
  table <- rbind(found$table)
  same <- function(a, b) exact && all(c(a, b) %in% colnames(table)) && all(table[, a] == table[, b])
  repeated <- c(if ("n.id" %in% colnames(table)) "n.start", if (same("n.max", "n.start")) "n.max",
                if (same("n.max", "n.start") && same("records", "n.max")) "records")
  if (!is.null(x$na.action)) writeLines(naprint(x$na.action))
  print(table[, !colnames(table) %in% repeated, drop = FALSE])
  if (length(unique(found$rmean.endtime)) == 1) cat("restricted mean up to", found$rmean.endtime[1], "\n")
}

# For competing risks, R prints no censorings beside the entries, and no curve that has no row.
shown.summary.survfitms <- function(x) {
  read <- attr(x, "read")
  if (length(dim(x$pstate)) == 3) {
    labels <- attr(x, "form")$labels
    for (k in seq_along(labels)) {
      one <- replace(x, "pstate", list(matrix(x$pstate[, k, ], ncol = length(x$states))))
      attr(one, "title") <- paste("data", labels[k])
      shown(one)
    }
    return()
  }
  if (is.null(attr(x, "title")) && is.null(x$n.enter) && all(lengths(read$times) > 0)) return(shown.default(x))
  total <- function(name) rowSums(as.matrix(x[[name]]))
  counts <- c("n.risk", "n.event", if (!is.null(x$n.enter)) "n.censor")
  columns <- paste0("Pr(", x$states, ")")
  table <- c(x$time, unlist(lapply(counts, total)), x$pstate)
  if (length(x$states) == 1) {
    columns <- c("P", if (!is.null(x$std.err)) "std.err",
                 if (!is.null(x$lower)) paste0(c("lower ", "upper "), 100 * x$conf.int, "% CI"))
    table <- c(table, x$std.err, x$lower, x$upper)
  }
  table <- as.data.frame(matrix(table, length(x$time), 1 + length(counts) + length(columns)))
  curve <- rep(seq_along(read$times), lengths(read$times))
  if (!is.null(x$na.action)) writeLines(naprint(x$na.action))
  for (k in seq_along(read$times)) {
    cat(names(read$fit$strata)[k], attr(x, "title"), "\n time", counts, columns, "\n")
    writeLines(do.call(paste, format(table[curve == k, ], digits = 7)))
  }
}

# ---- Faults of summary()

# Registers a mend of a summary. `apply(x, fit, times, summed, scale)` gets each curve's times.
mend_summary <- function(fault, apply, ...) {
  mend("summary.survfit", fault, ..., apply = function(x, call, scope) {
    if (is.data.frame(x)) return(x)
    given <- method_arguments(call, scope, "summary")
    read <- attr(x, "read")
    if (is.null(read)) {
      if (!is.null(given$curves$states) || !has("summary_in_given_order")) given$times <- sort(given$times)
      read <- list(times = summary_times(given$curves, given),
                   summed = c(given$dosum, !is.unsorted(given$times, strictly = TRUE))[1])
    }
    if (length(x$time) != sum(lengths(read$times))) return(x)
    apply(x, given$curves, read$times, read$summed, c(given$scale, 1)[1])
  })
}

mend_summary("R's summary does not sum the entries or transitions between its times.",
             function(x, fit, times, summed, ...) {
  for (name in intersect(c("n.enter", "n.transition"), names(fit))) {
    counts <- counts_at(fit, name, times, summed)
    if (!isTRUE(all.equal(c(counts), c(x[[name]]), check.attributes = FALSE))) x[[name]] <- counts
  }
  x
})

# The starting probabilities, or their errors, of the curve that each row of a summary belongs to.
at_the_start <- function(fit, name, times) rbind(curve_p0(fit, name))[rep(seq_along(times), lengths(times)), , drop = FALSE]

mend_summary("Before the curves start, R's summary reads the rows of later times.",
             function(x, fit, times, summed, ...) {
  start <- c(fit$start.time, fit$t0, min(0, fit$time))[1]
  early <- unlist(times) < min(start, fit$time)
  if (!any(early)) return(x)
  fit$listed <- rep(1, length(fit$time))
  before <- counts_at(fit, "listed", times, FALSE) == 0
  initial <- if (is.null(fit$states)) before else c(before) * at_the_start(fit, "p0", times)
  for (name in intersect(curve_parts[-(1:2)], intersect(names(x), names(fit)))) {
    x[[name]] <- counts_at(fit, name, times, summed && name %in% curve_counts)
    if (name %in% c("surv", "pstate", "lower", "upper")) x[[name]] <- x[[name]] + initial
  }
  if (isTRUE(fit$logse) && !is.null(x$std.err)) x$std.err <- x$std.err * x$surv
  following <- Map(function(rows, times) c(rows, 0)[findInterval(times, fit$time[rows], left.open = TRUE) + 1],
                   split(seq_along(fit$time), curve_numbers(fit)), times)
  x$n.risk[] <- rbind(0, as.matrix(fit$n.risk))[unlist(following) + 1, ]
  x
})

mend_summary("With groups, R's summary counts only the censorings in the first state.", function(x, fit, times, summed, ...) {
  if (is.matrix(fit$n.censor) && !is.matrix(x$n.censor) && any(fit$n.censor[, -1] > 0)) {
    x$n.censor <- counts_at(fit, "n.censor", times, summed)
  }
  x
})

mend_summary("Before the first time, R gives limits of 0 for a state at 1.", function(x, ...) {
  wrong <- which(x$pstate == 1 & x$upper == 0)
  if (length(wrong)) x$lower[wrong] <- x$upper[wrong] <- 1
  x
})

mend_summary("Before the first time, R gives errors and limits of 0 for probabilities that are not certain.",
             function(x, fit, times, ...) {
  if (is.null(fit$states) || is.null(x$std.err) || all(fit$p0 %in% 0:1)) return(x)
  fit$listed <- rep(1, length(fit$time))
  before <- counts_at(fit, "listed", times, FALSE) == 0
  p0 <- at_the_start(fit, "p0", times)
  se0 <- starting_errors(fit)
  start <- list(lower = p0, upper = p0)
  if (!is.null(se0)) {
    start$std.err <- se0[rep(seq_along(times), lengths(times)), , drop = FALSE]
    if (!is.null(x$lower)) start[1:2] <- curve_limits(p0, start$std.err, FALSE, fit$conf.type, fit$conf.int)
  }
  for (name in intersect(names(start), names(x))) x[[name]][before] <- start[[name]][before]
  x
})

mend_summary("R's summary of competing risks sorts the levels of strata, unlike the fit.",
             trait = "states_summary_sorts_groups", own = FALSE, function(x, fit, ...) {
  groups <- intersect(names(fit$strata), levels(x$strata))
  if (length(groups) > 1) x$strata <- factor(x$strata, groups)
  x
})

# Registers `apply(x, fit, scale)` as a mend of a summary's table, and of the printout that shows it.
mend_table <- function(fault, apply, ...) {
  mend_summary(fault, function(x, fit, times, summed, scale) apply(x, fit, scale), ...)
  mend("printout.survfit", fault, ..., apply = function(x, call, scope) {
    given <- lapply(as.list(call)[-1], eval, scope)
    changes <- attr(x, "changes")
    again <- function(changes) do.call(printout, c(given, list(changes = c(changes, function(x, ...) x))))
    mended <- again(c(changes, apply))
    if (identical(mended, again(changes))) x else structure(mended, changes = c(changes, apply))
  })
}

# Puts in the errors that a mend of the fit has left as its "right_errors".
with_right_errors <- function(x, fit, scale) {
  if ("se(rmean)" %in% colnames(rbind(x$table))) with_mean_errors(x, attr(fit, "right_errors"), scale) else x
}

mend_table("With scale, R measures the restricted mean from a starting time that it has not scaled.",
           trait = "restricted_mean_from_t0", function(x, fit, scale) {
  start <- min(curve_t0(fit), fit$time)
  if (!is.null(fit$states) || is.null(x$rmean.endtime) || scale == 1 || start == 0) return(x)
  with_table(x, function(table) {
    table[, "rmean"] <- table[, "rmean"] + start - start / scale
    table
  })
})
