# Survival curves, from data or from a Cox model: their components, subscripts and quantiles.
#
# Curves from data have the attribute "form", which survfit_layout.R describes.
library(survival)

curve_counts <- c("n.risk", "n.event", "n.censor", "n.enter", "n.transition")
curve_estimates <- c("surv", "pstate", "std.err", "lower", "upper", "cumhaz", "std.chaz")
curve_parts <- c("time", curve_counts, curve_estimates)

# The number of the curve that each row of a fit belongs to.
curve_numbers <- function(fit) {
  sizes <- if (is.null(fit$strata)) length(fit$time) else fit$strata
  factor(rep(seq_along(sizes), sizes), seq_along(sizes))
}

some_rows <- function(part, rows) {
  if (length(dim(part)) == 3) part[rows, , , drop = FALSE] else if (is.matrix(part)) part[rows, , drop = FALSE] else part[rows]
}

# The first argument of a call of a method, and the values of the others by name.
method_arguments <- function(call, scope, generic) {
  call <- match.call(getS3method(generic, "survfit"), call)
  setNames(lapply(as.list(call)[-1], eval, scope), c("curves", names(call)[-(1:2)]))
}

# The limits of `p`, by R's own routine. Where the error is 0 and R gives none, they are `p`, as
# they are from survival 3.8-4 on. `below` replaces the error in the lower limit.
curve_limits <- function(p, se, logse, conf.type, conf.int, below = se) {
  limits <- function(se) {
    getFromNamespace("survfit_confint", "survival")(c(p), c(se), logse, conf.type, conf.int)
  }
  found <- list(lower = limits(below)$lower, upper = limits(se)$upper)
  if (conf.type == "arcsin") return(found)
  lapply(found, function(limit) ifelse(c(se) == 0 & is.na(limit), c(p), limit))
}

# ---- Components

without_clusters <- function() {
  unchecked("R's errors ignore the clusters, and its table of influences is too large to sum.")
}

# A component of curves or of their summary. For competing risks, the newer layout counts
# censorings and entries by state, though all are in the first.
curve_values <- function(x, name) {
  value <- unname(unclass(x)[[name]])
  if (is.null(value) || !name %in% c("n.censor", "n.enter")) return(value)
  if (is.null(x$states)) return(c(value))
  form <- attr(x, "form")
  if (!isTRUE(form$newer)) return(rowSums(as.matrix(value)))
  if (is.matrix(value)) value else outer(value, seq_len(form$states) == 1)
}

# The same, marked with its source.
curve_part <- function(x, name) {
  form <- attr(x, "form")
  if (isTRUE(form$unclustered) && name %in% c("std.err", "lower", "upper")) return(without_clusters())
  if (name %in% form$own) taken_from("", curve_values(x, name)) else curve_values(x, name)
}

# The time at which the curves start. survival 3.5 does not keep it.
curve_t0 <- function(x) c(x$t0, attr(x, "form")$t0, min(0, x$time))[1]

curve_start <- function(x) eval(x$call$start.time)

# The last column is named for the censoring level from survival 3.8-12 on.
curve_transitions <- function(x) {
  table <- x$transitions
  if (!is.null(table)) colnames(table)[!colnames(table) %in% x$states] <- "(censored)"
  table
}

# The probabilities at the start, or their errors "se0" if any is above 0.
curve_p0 <- function(x, name = "p0") {
  if (name == "se0" && !any(x$se0 > 1e-14)) return(NULL)
  if (is.null(x$strata)) return(setNames(c(x[[name]]), x$states))
  p0 <- matrix(t(x[[name]]), length(x$n), length(x$states), byrow = TRUE)
  structure(p0, dimnames = list(names(x$strata)[seq_along(x$n)], x$states))
}

# Those errors as curves by states, also where a subscript has lost them.
starting_errors <- function(x) if (is.null(attr(x, "se0"))) rbind(curve_p0(x, "se0")) else attr(x, "se0")

curve_columns <- function(x) {
  if (!is.null(x$states)) return(x$states)
  if (NCOL(x$surv) < 2) return(NULL)
  if (is.null(colnames(x$surv))) as.character(seq_len(ncol(x$surv))) else colnames(x$surv)
}

# The components of a fit or its summary in long form. `strata` labels the rows.
long_curves <- function(x, strata, columns) {
  if (isTRUE(attr(x, "form")$unclustered)) return(without_clusters())
  states <- !is.null(x$states)
  table <- list(strata = strata)
  new_rows <- attr(x, "form")$labels
  depth <- max(length(new_rows), 1)
  table$curve <- rep(new_rows, each = length(x$time))
  table[[if (states) "state" else "curve"]] <- rep(columns, each = length(x$time) * depth)
  for (name in setdiff(curve_parts, c("n.transition", if (states) c("cumhaz", "std.chaz")))) {
    value <- curve_values(x, name)
    if (name %in% c("n.censor", "n.enter") && is.matrix(value)) {
      value <- value[, match(columns, attr(x, "form")$names), drop = FALSE]
    }
    if (states && is.matrix(value)) value <- value[, rep(seq_len(ncol(value)), each = depth)]
    table[[name]] <- c(value)
  }
  size <- length(x$time) * max(length(columns), 1) * depth
  list2DF(lapply(Filter(Negate(is.null), table), rep_len, size))
}

to_frame.survfit <- function(x) {
  long_curves(x, if (!is.null(x$strata)) rep(names(x$strata), x$strata), curve_columns(x))
}

# ---- Subscripts

# Finds what a call of `[` picks, by letting it pick from the numbers of the strata.
curves_picked <- function(call, scope) {
  whole <- numbered <- eval(call[[2]], scope)
  numbered$n <- seq_along(whole$n)
  call[[2]] <- numbered
  part <- eval(call, scope)
  rows <- split(seq_along(whole$time), curve_numbers(whole))[part$n]
  list(whole = whole, strata = part$n, rows = unlist(rows, use.names = FALSE),
       states = if (is.null(whole$states)) TRUE else match(part$states, whole$states))
}

picked_errors <- function(errors, picked) {
  if (is.null(errors)) return(NULL)
  function(ends) matrix(errors(ends), length(picked$whole$n))[picked$strata, picked$states]
}

# Carries over what R's subscripts leave behind, and what this release does not know of.
pick_curves <- function(call, scope) {
  part <- eval(call, scope)
  picked <- curves_picked(call, scope)
  whole <- picked$whole
  form <- attr(part, "form") <- attr(whole, "form")
  part$na.action <- whole$na.action
  part$conf.lower <- whole$conf.lower
  if (is.null(part$n.id) || "n.id" %in% form$added) part$n.id <- whole$n.id[picked$strata]
  for (name in c("counts", intersect(form$added, c(curve_parts, "std.auc")))) {
    part[[name]] <- some_rows(whole[[name]], picked$rows)
  }
  if (is.null(whole$strata) && !is.null(whole$states) && identical(part$states, whole$states)) return(whole)
  if (!identical(part$states, whole$states)) {
    part[c("counts", "n.transition", "std.chaz")] <- NULL
    if ("std.auc" %in% form$added) part$std.auc <- part$std.auc[, picked$states, drop = FALSE]
  }
  attr(part, "form")$area_errors <- picked_errors(form$area_errors, picked)
  attr(part, "se0") <- starting_errors(whole)[picked$strata, picked$states, drop = FALSE]
  # One stratum of competing risks keeps its label, though every other single stratum loses it.
  if (length(picked$strata) == 1) part$strata <- NULL
  part
}
adapt("[.survfit", pick_curves)

mend("[.survfit", "R's fit[i] loses the time at which the curves start, and so measures from 0.",
     trait = "subscript_drops_start", own = FALSE, function(x, call, scope) {
  whole <- eval(call[[2]], scope)
  for (name in c("t0", "start.time")) {
    if (is.null(x[[name]]) && isTRUE(whole[[name]] != 0)) x[[name]] <- whole[[name]]
  }
  x
})

mend("[.survfitms", "R's fit[i, ] loses n.transition.", trait = "subscript_drops_transitions",
     own = FALSE, function(x, call, scope) {
  if (!is.null(x$n.transition) || is.null(x$cumhaz)) return(x)
  picked <- curves_picked(call, scope)
  x$n.transition <- some_rows(picked$whole$n.transition, picked$rows)
  x
})

mend("[.survfitms", "R's fit[i, ] keeps the n.id of every group.", trait = "subscript_keeps_n_id",
     own = FALSE, function(x, call, scope) {
  picked <- curves_picked(call, scope)
  x$n.id <- picked$whole$n.id[picked$strata]
  x
})

# A mend of the fit may leave "right_errors": a function of the end, for each curve's se(rmean).
mend("[.survfit", "R's error of a restricted mean is mended as it is for all the curves.",
     function(x, call, scope) {
  errors <- attr(eval(call[[2]], scope), "right_errors")
  if (!is.null(errors)) attr(x, "right_errors") <- picked_errors(errors, curves_picked(call, scope))
  x
})

# ---- Quantiles

adapt(c("quantile.survfit", "median.survfit"), function(call, scope) {
  given <- method_arguments(call, scope, "quantile")
  if (identical(call[[1]], quote(median)) && !is.null(given$scale)) {
    return(run(call[1:2], scope) / given$scale)
  }
  plain <- function(x) {
    if (is.matrix(x) && nrow(x) == 1) x <- setNames(c(x), colnames(x))
    if (is.matrix(x)) colnames(x) <- trimws(colnames(x)) else names(x) <- trimws(names(x))
    x
  }
  found <- eval(call, scope)
  probs <- if (is.null(given$probs)) 1:3 / 4 else given$probs
  if (!is.list(found)) return(plain(found))
  structure(lapply(found, plain), probs = probs, class = "curve_quantiles")
})

shown.curve_quantiles <- function(x) print(lapply(x, identity))

to_frame.curve_quantiles <- function(x) {
  probs <- attr(x, "probs")
  labels <- list(curve = rep(rownames(x$quantile), each = length(probs)),
                 prob = rep_len(probs, length(x$quantile)))
  list2DF(c(Filter(length, labels), lapply(x, function(part) c(t(part)))))
}

# Puts into `x` the values of quantile() on `curves`, with 0 as one more level.
quantiles_again <- function(x, call, scope, curves = NULL) {
  given <- method_arguments(call, scope, "quantile")
  if (!is.null(curves)) given$curves <- curves
  if (identical(call[[1]], quote(median))) given[c("probs", "conf.int")] <- list(0.5, FALSE)
  given$probs <- c(0, if (is.null(given$probs)) 1:3 / 4 else given$probs)
  names(given)[1] <- "x"
  again <- do.call(quantile, given)
  fill <- function(old, new) replace(old, TRUE, matrix(new, ncol = length(given$probs))[, -1])
  if (is.list(x)) replace(x, TRUE, Map(fill, x, again)) else fill(x, again)
}

mend(c("quantile.survfit", "median.survfit"), own = FALSE, apply = quantiles_again,
     "R gives up on a curve that stays above the smallest level, with no allowance for rounding.")

mend("quantile.survfit", "R gives 0 for the quantile of 0, although the curves start at another time.",
     own = FALSE, function(x, call, scope) {
  curves <- method_arguments(call, scope, "quantile")$curves
  if (!is.null(curves$start.time)) return(x)
  curves$start.time <- if (is.null(curves$call$start.time)) min(0, curves$time) else curves$t0
  quantiles_again(x, call, scope, curves)
})
