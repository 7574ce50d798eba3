# The marks of plot() and lines() of curves. It needs survfit.R, and for a p-value weighted_tests.R.
#
# R's own plot has no shading, legend or numbers at risk, and its options differ between releases.
# So R's curves are arranged here, and what that takes computing is compared with R's own plot.

drawn.plot.survfit <- function(x, conf.int = NULL, log = FALSE, xscale = 1, yscale = 1, surv.scale = "default",
                               pval = FALSE, pval.method = FALSE, log.rank.weights = "survdiff",
                               test.for.trend = FALSE, ...) {
  found <- curve_marks(x, asked, conf.int, log, ...)
  if (is_unchecked(found)) return(found)
  if (is.character(xscale)) {
    days <- c(d = 1, m = 365.25 / 12, y = 365.25)[strsplit(xscale, "_")[[1]]]
    xscale <- days[[2]] / days[[1]]
  }
  list(found, mark_units(1 / xscale, if (surv.scale == "percent") 100 else yscale),
       p_value_mark(x, scope, pval, pval.method, log.rank.weights, test.for.trend))
}

drawn.lines.survfit <- function(x, conf.int = FALSE, ...) {
  curve_marks(x, asked, conf.int, asked$log, ...)
}

curve_marks <- function(x, asked, conf.int, log, fun = "S", cumhaz = FALSE, cumprob = FALSE,
                        noplot = "(s0)", conf.type = NULL, conf.times = NULL, conf.cap = 0.005,
                        conf.offset = 0.012, mark.time = FALSE, xmax = Inf, model = NULL,
                        surv.median.line = "none", legend.labs = NULL) {
  groups <- with_legend_labs(names(x$strata), legend.labs)
  if (length(groups)) {
    names(x$strata) <- groups
    legend.labs <- NULL
  }
  scale <- curve_scale(x, fun, log, asked$adding)
  cumhaz <- cumhaz || identical(fun, "cumhaz")
  shown <- curves_shown(x, cumhaz, cumprob, noplot)
  spans <- split(seq_along(x$time), curve_numbers(x))
  count <- ncol(shown$heights) * length(spans)
  if (!is.null(conf.times) && isFALSE(conf.int)) conf.int <- TRUE
  if (is.null(conf.int)) conf.int <- (count == 1 || !is.null(conf.times)) && !is.null(x$lower) && isFALSE(cumprob)
  band <- curve_band(x, cumhaz, conf.int, conf.type)
  if (length(band) && isTRUE(attr(x, "form")$unclustered)) return(without_clusters())
  from_t0 <- !is.null(x$states) && isTRUE(attr(x, "form")$newer)
  origin <- c(asked$start_time, if (from_t0) curve_t0(x), min(0, x$time))[1]
  labels <- if (length(asked$words) == count) asked$words else curve_labels(x, colnames(shown$heights))
  if (length(legend.labs)) labels <- with_legend_labs(c(labels, "")[seq_len(count)], legend.labs)
  if (length(conf.offset) == 1) conf.offset <- conf.offset * (seq_len(count) - (count + 1) / 2)
  each <- lapply(seq_len(count), function(k) {
    rows <- spans[[(k - 1) %% length(spans) + 1]]
    rows <- rows[x$time[rows] >= origin]
    column <- (k - 1) %/% length(spans) + 1
    start <- shown$start[(k - 1) %% length(spans) + 1, column]
    height <- function(part, at) scale$fun(c(start, rows_by_time(x, part)[rows, at]))
    line <- data.frame(x = c(origin, x$time[rows]), y = height(shown$heights, column))
    for (name in names(band)) line[[name]] <- height(band[[name]], shown$columns[column])
    line <- visible_steps(line, xmax, scale$log)
    censored <- x$time[rows][rowSums(rows_by_time(x, x$n.censor)[rows, , drop = FALSE]) > 0]
    list(
      if (!identical(conf.int, "only")) list(
        mark_steps(line$x, line$y, labels[k]),
        marks_on_steps(line, if (is.logical(mark.time)) censored[mark.time || asked$symbols] else mark.time,
                       halfway = is.logical(mark.time), if (!asked$coloured_marks) labels[k])
      ),
      if (length(band) && is.null(conf.times)) mark_band(line$x, line$lower, line$upper, labels[k], TRUE),
      if (length(band)) limit_bars(line, conf.times, rep_len(conf.offset, count)[k], conf.cap, asked, labels[k])
    )
  })
  computed <- !identical(scale$fun, identity) || !isFALSE(cumprob) || isTRUE(attr(band, "computed")) ||
    isTRUE(shown$computed) || grepl("y", scale$log) || !isFALSE(mark.time) || asked$symbols
  if (computed) {
    given <- list(x, fun = scale$fun, cumhaz = cumhaz, noplot = noplot, log = scale$log, mark.time = mark.time,
                  conf.int = if (is.numeric(conf.int)) conf.int else length(band) > 0, conf.type = conf.type,
                  cumprob = if (!isFALSE(cumprob)) cumprob, xmax = if (xmax < Inf) xmax)
    # R's plot leaves out the times at which nothing changes, so only the heights are looked up.
    own_unless_drawn(changed_marks(each, x = numeric()), do.call(plot, Filter(length, given)))
  }
  one_each <- ncol(shown$heights) == 1 && is.null(curve_columns(x))
  list(each, median_marks(x, surv.median.line, scale$fun(0.5), xmax, asked),
       risk_marks(x, asked, model, origin, if (one_each) labels else names(x$strata)))
}

# The labels after the user's changes, or NULL if those are not meant for these. A list is keyed by
# a label or by its level.
with_legend_labs <- function(labels, given) {
  if (!is.list(given)) return(if (length(given) == length(labels)) given)
  plain <- function(texts) gsub(" ,", ",", gsub("\\s+", " ", trimws(texts)))
  keys <- plain(names(given))
  places <- ifelse(keys %in% plain(labels), match(keys, plain(labels)), match(keys, sub("^[^=]*=", "", plain(labels))))
  if (!anyNA(places)) replace(labels, places, unlist(given))
}

# Dashes from the edges of the view to the medians that R prints.
median_marks <- function(x, directions, height, xmax, asked) {
  if (!directions %in% c("hv", "h", "v")) return(NULL)
  medians <- rbind(summary(x, rmean = "none")$table)[, "median"]
  medians <- medians[!is.na(medians) & medians <= xmax]
  if (length(medians)) list(
    if (grepl("h", directions)) mark_segments(min(asked$view), height, max(medians), height),
    if (grepl("v", directions)) mark_segments(medians, asked$bottom, medians, height)
  )
}

p_value_mark <- function(x, scope, test, named, weights, trend) {
  if (isFALSE(test) || is.null(test)) return(NULL)
  if (!is.list(test) && !isTRUE(test)) return(mark_unchecked("p-value", "The p-value was given as a number or a text, and not computed."))
  own_rows <- isTRUE(test)
  if (own_rows) {
    made <- attr(x, "form")$call
    test <- own_weighted_test(rows_to_test(eval(made[[2]], scope), eval(made$data, scope), made$subset), weights, trend)
  }
  if (inherits(test, "survdiff")) {
    rho <- c(eval(test$call$rho, scope), 0)[1]
    test <- list(pval = test$pvalue, method = if (rho == 0) "Log-rank" else sprintf("G-rho (rho=%g)", rho),
                 variable = if (is.null(test$strata)) "" else "strata(")
  } else if (is.null(attr(test, "sources")$pval)) {
    remark(package = "")
  }
  stratified <- grepl("strata(", test$variable, fixed = TRUE)
  name <- paste0(sub(", tft", " for trend", test$method), if (stratified) ", stratified")
  p <- if (test$pval < 1e-4) "p < 0.0001" else sprintf("p = %.12f", test$pval)
  new_mark("p-value", texts = paste(if (named || (own_rows && stratified)) name, p))
}

# The function of the heights, and the logarithmic axes. lines() keeps those that it finds.
curve_scale <- function(x, fun, log, adding) {
  if (is.logical(log)) log <- if (log) "y" else ""
  if (is.language(fun)) return(list(fun = function(y) eval(fun, list(y = y)), log = log))
  logged <- if (!adding) switch(fun, log = , logpct = "y", cloglog = "x")
  list(
    fun = switch(fun,
      event = , F = if (is.null(x$states)) function(y) 1 - y else identity,
      pct = , logpct = function(y) 100 * y,
      cloglog = function(y) base::log(-base::log(y)),
      identity
    ),
    log = paste(sort(union(strsplit(log, "")[[1]], logged)), collapse = "")
  )
}

# R drops the dimensions of a component if there is one column, or one time.
rows_by_time <- function(x, part) matrix(part, length(x$time))

has_hazard <- function(x) !is.null(x$cumhaz) && !isTRUE(x$type %in% c("interval", "left"))

# The `heights` to draw, with the `start` of each column and its place among the fit's `columns`.
curves_shown <- function(x, cumhaz, cumprob, noplot) {
  heights <- rows_by_time(x, if (is.null(x$states)) x$surv else x$pstate)
  labels <- curve_columns(x)
  start <- if (is.null(x$states)) matrix(1, length(x$n), ncol(heights)) else rbind(curve_p0(x))
  if (cumhaz) {
    heights <- if (has_hazard(x)) as.matrix(x$cumhaz) else -log(heights)
    start <- matrix(0, length(x$n), ncol(heights))
    state <- function(other) x$states[as.integer(sub(other, "", colnames(heights)))]
    if (!is.null(x$states)) labels <- state(".*[.:]")
    if (!is.null(attr(x, "form")$rows$state)) labels <- paste(state("[.:].*"), "to", labels)
  }
  columns <- seq_len(ncol(heights))
  if (!isFALSE(cumprob)) {
    if (!isTRUE(cumprob)) columns <- cumprob
    sums <- outer(seq_len(ncol(start)), seq_along(columns), Vectorize(function(state, k) state %in% columns[1:k]))
    heights <- heights %*% sums
    start <- start %*% sums
    labels <- paste0(ifelse(seq_along(columns) > 1, "+ ", ""), labels[columns])
  } else if (!is.null(x$states) && !all(labels %in% noplot)) {
    columns <- which(!labels %in% noplot)
    heights <- heights[, columns, drop = FALSE]
    start <- start[, columns, drop = FALSE]
    labels <- labels[columns]
  }
  list(heights = `colnames<-`(heights, labels), start = start, columns = columns,
       computed = cumhaz && !has_hazard(x))
}

curve_labels <- function(x, columns) {
  strata <- names(x$strata)
  if (length(strata) && length(columns)) c(outer(strata, columns, paste, sep = ", ")) else c(strata, columns)
}

# The `lower` and `upper` limits that were asked for, or nothing.
curve_band <- function(x, cumhaz, conf.int, conf.type) {
  type <- c(conf.type, setdiff(x$conf.type, "none"), "log")[1]
  level <- c(if (is.numeric(conf.int)) conf.int, x$conf.int, 0.95)[1]
  if (isFALSE(conf.int) || identical(conf.int, "none") || type == "none" || is.null(x$std.err)) return(NULL)
  if (cumhaz && has_hazard(x)) {
    margin <- qnorm((1 + level) / 2) * x$std.chaz
    spread <- exp(ifelse(x$cumhaz > 0, margin / x$cumhaz, 0))
    band <- if (type == "plain") list(lower = pmax(x$cumhaz - margin, 0), upper = x$cumhaz + margin)
            else list(lower = x$cumhaz / spread, upper = x$cumhaz * spread)
    return(structure(band, computed = TRUE))
  }
  band <- unclass(x)[c("lower", "upper")]
  other <- !identical(type, x$conf.type) || !identical(level, x$conf.int)
  if (other) {
    p <- rows_by_time(x, if (is.null(x$states)) x$surv else x$pstate)
    band <- lapply(curve_limits(p, x$std.err, !isFALSE(x$logse), type, level), matrix, nrow(p))
  }
  structure(if (cumhaz) lapply(band, function(limit) -log(limit)) else band, computed = other || cumhaz)
}

# Cuts a line off at `xmax`. On a logarithmic axis, a fall to 0 ends at 0.8 of the last height.
visible_steps <- function(line, xmax, log) {
  cut <- max(line$x) > xmax && !xmax %in% line$x
  line <- line[c(which(line$x <= xmax), if (cut) sum(line$x <= xmax)), ]
  if (cut) line$x[nrow(line)] <- xmax
  if (grepl("x", log)) line <- line[line$x > 0, ]
  if (grepl("y", log)) {
    positive <- !is.na(line$y) & line$y > 0
    fallen <- cumsum(positive) > 0 & line$y %in% 0
    line$y[!positive] <- ifelse(fallen, 0.8 * min(line$y[positive], Inf), NA)[!positive]
  }
  line$y[is.infinite(line$y)] <- NA
  line
}

on_line <- function(line, times) times[times >= min(line$x, Inf) & times <= max(line$x, -Inf)]

# A censoring that is tied with an event is `halfway` down its step.
marks_on_steps <- function(line, times, halfway, label) {
  times <- on_line(line, times)
  step <- findInterval(times, line$x)
  before <- ifelse(halfway & line$x[step] == times, pmax(step - 1, 1), step)
  mark_points(times, (line$y[step] + line$y[before]) / 2, label)
}

# The bars of conf.times. `offset` and `cap` are shares of the width of the view.
limit_bars <- function(line, times, offset, cap, asked, label) {
  if (is.null(times)) return(NULL)
  shifted <- function(x, share) {
    if (grepl("x", asked$log)) x * (max(asked$view) / min(asked$view))^share
    else x + share * abs(diff(asked$view))
  }
  at <- on_line(line, shifted(times, offset))
  ends <- lapply(line[findInterval(at, line$x), c("lower", "upper")], function(y) replace(y, !is.finite(y), NA))
  list(mark_segments(at, ends$lower, at, ends$upper, label),
       lapply(ends, function(y) mark_segments(shifted(at, -cap), y, shifted(at, cap), y, label)))
}

# ---- Numbers at risk, of events and censored

risk_marks <- function(x, asked, model, origin, labels) {
  times <- asked$risk_times[asked$risk_times >= origin - 1e-12 * abs(origin)]
  if (!length(times)) return(NULL)
  spans <- split(seq_along(x$time), curve_numbers(x))
  slack <- 1e-12 * abs(times)  # a tick may miss a time by rounding
  events <- rows_by_time(x, x$n.event)
  lapply(seq_along(spans), function(k) {
    so_far <- function(counts) {
      steps <- rowSums(rows_by_time(x, counts))[spans[[k]]]
      c(0, cumsum(steps))[findInterval(times + slack, x$time[spans[[k]]]) + 1]
    }
    of_state <- function(state) {
      label <- paste(c(names(x$strata)[k], x$states[state]), collapse = ", ")
      mark_counts("number of events", times, so_far(events[, state]), label = label)
    }
    list(
      if (length(asked$risk_form)) at_risk_mark(x, k, spans[[k]], times, asked, model, origin, labels[k], so_far),
      if (isTRUE(asked$cumevents) && is.null(x$states)) mark_counts("number of events", times, so_far(events), label = labels[k]),
      if (isTRUE(asked$cumevents) && length(x$states)) lapply(which(colSums(events) > 0 | !any(events > 0)), of_state),
      if (isTRUE(asked$cumcensor)) mark_counts("number censored", times, so_far(x$n.censor), label = labels[k])
    )
  })
}

at_risk_mark <- function(x, k, span, times, asked, model, origin, label, so_far) {
  n.risk <- rowSums(rows_by_time(x, x$n.risk))[span]
  rows <- rows_at_risk(x, k, n.risk, x$time[span], asked, model)
  if (is_unchecked(rows)) return(mark_unchecked("number at risk", rows))
  early <- c(origin, times) - 1e-12 * abs(c(origin, times))
  counts <- if (is.null(rows)) c(n.risk, 0)[findInterval(early, x$time[span], left.open = TRUE) + 1]
            else counted_at_risk(rows, early, origin)
  percent <- 100 * counts[-1] / max(counts[1], 1e-300)
  second <- switch(asked$risk_form, abs_pct = percent, nrisk_cumevents = so_far(x$n.event), nrisk_cumcensor = so_far(x$n.censor))
  mark <- mark_counts("number at risk", times, if (asked$risk_form == "percentage") percent else counts[-1], second, label)
  if (is.null(rows)) mark else changed_marks(mark, own = TRUE)
}

# Those who enter at the origin are at risk there, unless others leave then, as R's n.risk has it.
counted_at_risk <- function(rows, times, origin = -Inf) {
  start <- if (ncol(rows$y) == 3) rows$y[, 1] else -Inf
  stop <- rows$y[, ncol(rows$y) - 1]
  if (origin %in% stop) origin <- -Inf
  vapply(times, function(time) sum(rows$weights[stop >= time & (start < time | start <= origin)]), 0)
}

# The rows of curve k, if R's n.risk will not do: it is the count at the next listed time, and so
# takes in those who have not yet entered, and with censor = FALSE lacks those censored before then.
# Picked states may lack the one that is at risk. `model` is the Cox model that the curves are of.
rows_at_risk <- function(x, k, n.risk, times, asked, model) {
  form <- attr(x, "form")
  if (!is.null(form$rows)) {
    group <- if (is.null(asked$strata)) k else asked$strata[k]
    rows <- form$rows[as.integer(form$rows$group) %in% group, ]
    if (!is.null(x$states) && !form$newer) rows$weights <- rep(1, nrow(rows))
    return(if (endsWith(attr(rows$y, "type"), "counting") || !is.null(rows$state) ||
               (!is.null(x$states) && !"(s0)" %in% x$states)) rows)
  }
  if (is.null(model) || (ncol(model$y) == 2 && !isFALSE(x$call$censor))) return(NULL)
  frame <- model.frame(model)
  rows <- data.frame(weights = if (is.null(model$weights)) rep(1, model$n) else model$weights)
  rows$y <- model$y
  by <- frame[untangle.specials(terms(model), "strata")$vars]
  groups <- if (length(by)) split(rows, by, drop = TRUE) else list(rows)
  # A curve does not name its stratum, which is the one that gives R's own counts.
  own <- Filter(function(rows) isTRUE(all.equal(counted_at_risk(rows, times), unname(n.risk))), groups)
  if (length(unique(lapply(own, `[[`, "y"))) == 1) own[[1]] else unchecked("R's curve does not tell which rows are at risk.")
}
