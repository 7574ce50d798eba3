# survfit() on a formula. Source common.R, releases.R and the other survfit files first.
#
# Beside R's own values, this returns those that change once a known fault of R's is mended, as
# "mended: <name>", with the fault as "fault: <name>". The mending uses only R and the raw data. A
# mend with a `trait` is tried only in the releases that have it. `variance` is ours, for Turnbull.
library(survival)

reference_survfit_formula <- function(call, data, times = NULL,
                                      probs = c(0.1, 0.25, 0.5, 0.75, 0.9),
                                      strata = NULL, columns = NULL, variance = NULL) {
  read <- function(fit) {
    fit <- pick_curves(fit, strata, columns)
    c(curve_values(fit, times, probs), parts_of(fit, c("n.id", "std.auc", "counts", "t0")),
      list(states = fit$states, transitions = fit$transitions))
  }
  call <- wrap_quoted_names(call, data)
  fit_to_data <- function(call) {
    fit <- run_survfit(call, data)
    if (!is.null(fit$strata)) names(fit$strata) <- unwrap_labels(names(fit$strata), data)
    fit
  }
  fit <- fit_to_data(call)
  values <- latest <- read(fit)
  rows <- rows_of(call, data)
  mends <- switch(attr(rows$y, "type"),
    left = , interval = turnbull_mends(variance), mright = , mcounting = competing_mends(),
    survival_mends
  )
  large <- list()
  note <- function(changed, fault) {
    for (name in names(changed)) {
      same <- function(size) isTRUE(all.equal(changed[[name]], latest[[name]], tolerance = size))
      if (same(0)) next
      # A mend that moves only the last digits is named only if no other moves more.
      if (!same(1e-12)) large[[name]] <<- c(large[[name]], fault)
      values[[paste("fault:", name)]] <<- if (is.null(large[[name]])) fault else large[[name]]
      values[paste("mended:", name)] <<- latest[name] <<- changed[name]
    }
  }
  for (mend in c(list(mend_cluster_term(fit_to_data)), mends, common_mends)) {
    if (!is.null(mend$trait) && !has(mend$trait)) next
    mended <- attempt(suppressWarnings(mend$apply(fit, call, rows)))
    if (inherits(mended, "unchecked") || identical(mended, fit)) next
    fit <- mended
    note(suppressWarnings(read(fit)), mend$fault)
  }
  note(limits_at_origin(latest), "Before the first time, R gives limits of 0 for a state at 1.")
  if (isTRUE(attr(fit, "unclustered"))) {
    reason <- "R's errors ignore the clusters, and its table of influences is too large to sum."
    values[grepl("^(at times: |summary: )?(std.err|lower|upper)$", names(values))] <-
      list(unchecked(reason))
  }
  if (identical(variance, "bootstrap")) {
    from_errors <- "^(at times: |summary: |quantile: )?(std.err|lower|upper|table.*)$"
    values[grepl(from_errors, names(values))] <- list(unchecked("R has no bootstrap of this curve."))
  }
  c(list(.package = "survival"), values)
}

run_survfit <- function(call, data, ...) {
  if (!identical(pmatch(call$conf.type, "arcsin"), 1L)) return(run(call, data, ...))
  tryCatch(run(call, data, ...), error = function(e) {
    fit <- run(call, data, conf.type = "plain", ...)
    warning("survfit() stops with these arcsine limits, so they come from survfit_confint().")
    fit$conf.type <- "arcsin"
    with_limits(fit)
  })
}

limits_at_origin <- function(values) {
  limits <- values[c("at times: lower", "at times: upper")]
  if (!is.matrix(limits[[2]]) || !is.matrix(values[["at times: pstate"]])) return(list())
  lapply(limits, replace, which(values[["at times: pstate"]] == 1 & limits[[2]] == 0), 1)
}

# The rows that the fit uses: the response y, the group, and any weights, id and cluster.
rows_of <- function(call, data) {
  wanted <- c("data", "weights", "subset", "na.action", "id", "cluster")
  arguments <- as.list(call)[intersect(wanted, names(call))]
  frame <- run(as.call(c(quote(model.frame), call[[2]], arguments)), data)
  labels <- attr(terms(frame), "term.labels")
  clustered <- startsWith(labels, "cluster(")
  rows <- data.frame(weights = rep(1, nrow(frame)), group = 1)
  rows$y <- if (isFALSE(call$timefix)) frame[[1]] else aeqSurv(frame[[1]])
  if (any(!clustered)) {
    groups <- strata(frame[labels[!clustered]])
    rows$group <- as.integer(groups)
    rows$label <- unwrap_labels(levels(groups), data)[groups]
  }
  if (!is.null(call$weights)) rows$weights <- model.weights(frame)
  rows$id <- frame[["(id)"]]
  rows$cluster <- if (any(clustered)) frame[[labels[clustered]]] else frame[["(cluster)"]]
  rows$fractional <- any(rows$weights %% 1 != 0)
  if (!is.null(call$start.time)) rows <- rows[stop_times(rows) >= eval(call$start.time), ]
  rows$group <- factor(rows$group)
  rows
}

stop_times <- function(rows) rows$y[, ncol(rows$y) - 1]

# Repeats the call on other rows, whose groups are those of `fit`.
refit <- function(fit, call, rows, ...) {
  call[[2]] <- if (nlevels(rows$group) > 1) quote(y ~ group) else quote(y ~ 1)
  call <- call[!names(call) %in% c("subset", "id", "cluster")]
  for (name in intersect(c("weights", "id", "cluster"), names(rows))) call[[name]] <- as.name(name)
  if (!is.null(fit$states)) call$p0 <- as.numeric(seq_along(fit$states) == 1)
  # A weight that start.time removed can be what made the variance robust.
  lost <- any(rows$fractional) && all(rows$weights %% 1 == 0) && is.null(call$robust)
  if (lost && is.null(fit$states) && (ncol(rows$y) == 2 || !is.null(rows$id))) call$robust <- TRUE
  negative <- ncol(rows$y) == 2 && any(stop_times(rows) < 0) && is.null(call$start.time)
  if (negative && !is.null(fit$t0) && !is.null(fit$states)) call$start.time <- min(stop_times(rows))
  again <- run_survfit(call, rows, timefix = FALSE, ...)
  if (!is.null(again$strata)) {
    labels <- rows$label[match(levels(rows$group), rows$group)]
    names(again$strata) <- if (length(fit$strata) < length(labels)) labels else names(fit$strata)
  }
  if (nlevels(rows$group) == 1 && length(fit$strata) == 1) {
    again$strata <- replace(fit$strata, 1, length(again$time))
  }
  again$na.action <- fit$na.action
  again
}

curve_numbers <- function(fit) {
  if (is.null(fit$strata)) rep(1, length(fit$time)) else rep(seq_along(fit$strata), fit$strata)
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
  at <- unlist(lapply(seq_along(fit$n), function(k) {
    own <- which(curve_numbers(again) == k)
    c(0, own)[findInterval(fit$time[curve_numbers(fit) == k], again$time[own]) + 1]
  }))
  for (name in intersect(c("std.err", "std.chaz", "std.auc"), names(again))) {
    errors <- rbind(0, as.matrix(again[[name]]))[at + 1, , drop = FALSE]
    if (name == "std.chaz" && !is.null(fit$states)) {
      errors <- cbind(0, errors)[, match(colnames(fit$cumhaz), colnames(again$cumhaz), 0) + 1]
    }
    fit[[name]][] <- errors
  }
  with_limits(fit)
}

mend_cluster_term <- function(fit_to_data) list(
  fault = "This release of R makes a curve for each cluster, unless cluster is an argument.",
  trait = "survfit_groups_by_cluster",
  apply = function(fit, call, rows) {
    labels <- attr(terms(eval(call[[2]])), "term.labels")
    clustered <- startsWith(labels, "cluster(")
    if (!any(clustered)) return(fit)
    call$cluster <- str2lang(labels[clustered])[[2]]
    call[[2]][[3]] <- str2lang(paste(c("1", labels[!clustered]), collapse = " + "))
    fit_to_data(call)
  }
)

mend_empty_groups <- list(
  fault = "R keeps a count for a group that start.time leaves empty.",
  apply = function(fit, call, rows) if (any(fit$n == 0)) refit(fit, call, rows) else fit
)

# Marks the rows that no row of the same subject leads into, and those that none follows.
subject_ends <- function(rows) {
  starts <- sprintf("%s %a", rows$id, rows$y[, 1])
  stops <- sprintf("%s %a", rows$id, rows$y[, 2])
  list(first = !starts %in% stops, last = !stops %in% starts)
}

without_middle_times <- function(fit, call, rows) {
  if (is.null(rows$id) || ncol(rows$y) < 3) return(fit)
  kept <- unlist(Map(function(own, time) {
    ends <- subject_ends(own)
    time %in% c(own$y[ends$last | own$y[, 3] > 0, 2], if (isTRUE(call$entry)) own$y[ends$first, 1],
                if (isTRUE(call$time0)) fit$t0)
  }, split(rows, rows$group), split(fit$time, curve_numbers(fit))), use.names = FALSE)
  if (all(kept)) return(fit)
  if (!is.null(fit$strata)) fit$strata[] <- tabulate(curve_numbers(fit)[kept], length(fit$strata))
  for (name in intersect(c(curve_parts, "counts", "std.auc"), names(fit))) {
    part <- fit[[name]]
    fit[[name]] <- if (is.matrix(part)) part[kept, , drop = FALSE] else part[kept]
  }
  fit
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

mend_rounded_sums <- list(
  fault = "R's running sums of weights keep a rounding error where they should be 0.",
  apply = function(fit, call, rows) {
    if (identical(summable(rows$weights), rows$weights)) return(fit)
    rows$weights <- summable(rows$weights)
    refit(fit, call, rows)
  }
)

# Fits each group by itself, with the variance that R chose for them all.
each_group <- function(fit, call, rows) {
  if (is.null(rows$id) || ncol(rows$y) < 3 || nlevels(rows$group) < 2) return(fit)
  if (is.null(call$robust) && anyDuplicated(rows$id[rows$y[, 3] == 1])) call$robust <- TRUE
  fits <- lapply(split(rows, rows$group), function(own) {
    own$group <- factor(own$group)
    refit(modifyList(fit, list(strata = NULL)), call, own)
  })
  joined <- function(name, bind = c) do.call(bind, unname(lapply(fits, `[[`, name)))
  if (identical(joined("time"), fit$time)) return(fit)
  for (name in intersect(curve_parts, names(fit))) fit[[name]] <- joined(name)
  if (!is.null(fit$counts)) fit$counts <- joined("counts", rbind)
  fit$strata[] <- lengths(lapply(fits, `[[`, "time"))
  fit
}

survival_mends <- list(
  mend_empty_groups,
  list(
    fault = "With id and groups, R leaves out times of events. It was given one group at a time.",
    trait = "curves_lose_events_in_groups",
    apply = each_group
  ),
  mend_rounded_sums,
  list(
    fault = "With ctype = 2, R divides 0 by 0 at events that have no weight.",
    apply = function(fit, call, rows) {
      if (!anyNA(fit$cumhaz)) return(fit)
      again <- refit(fit, call, weighty(rows))
      again$counts <- fit$counts
      again
    }
  ),
  list(
    fault = "R miscounts the entries and exits of subjects who have several rows.",
    trait = "faults_of_curves_by_row",
    apply = function(fit, call, rows) {
      if (is.null(rows$id) || ncol(rows$y) < 3) return(fit)
      for (k in seq_len(nlevels(rows$group))) {
        own <- rows[as.integer(rows$group) == k, ]
        here <- curve_numbers(fit) == k
        ends <- subject_ends(own)
        count <- function(time, chosen) {
          place <- factor(time, seq_len(sum(here)))
          c(tapply(own$weights * chosen, place, sum, default = 0))
        }
        leaves <- own$y[, 3] == 0 & ends$last
        fit$n.censor[here] <- count(match(own$y[, 2], fit$time[here]), leaves)
        if (is.null(fit$n.enter)) next
        fit$n.enter[here] <- count(findInterval(own$y[, 1], fit$time[here]) + 1, ends$first)
      }
      fit
    }
  ),
  list(
    fault = "With weights and several rows for one id, R's robust errors can be wrong.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (is.null(fit$std.err) || ncol(rows$y) < 3 || !anyDuplicated(rows$id)) return(fit)
      if (is.null(call$weights)) return(fit)
      repeats <- anyDuplicated(rows$id[rows$y[, 3] == 1]) > 0
      by_default <- repeats || !is.null(rows$cluster) || any(rows$fractional)
      if (!(if (is.null(call$robust)) by_default else call$robust)) return(fit)
      if (is.null(rows$cluster)) rows$cluster <- rows$id
      rows$id <- call$entry <- NULL
      mended <- with_errors_of(fit, refit(fit, call, weighty(rows), robust = TRUE))
      errors <- c("std.err", "std.chaz")
      if (isTRUE(all.equal(unclass(mended)[errors], unclass(fit)[errors], 1e-10))) fit else mended
    }
  ),
  list(
    fault = "With a robust variance, R takes the error of log(S) for that of S, or the reverse.",
    apply = function(fit, call, rows) {
      if (is.null(fit$std.err)) return(fit)
      types <- c("kaplan-meier", "fleming-harrington", "fh2")
      exponential <- identical(call$stype, 2) || isTRUE(pmatch(call$type, types) > 1)
      if (!exponential && fit$logse) {
        # With ctype = 1, R's flag is right for the product-limit curve.
        if (!identical(call$ctype, 2)) return(fit)
        fit$logse <- refit(fit, call, rows, ctype = 1)$logse
      } else if (exponential && !fit$logse) {
        fit$logse <- TRUE
      } else {
        return(fit)
      }
      with_limits(fit)
    }
  )
)

common_mends <- list(
  list(
    fault = "R lists a time at which a subject only passes from one row to the next.",
    trait = "curves_keep_some_middle_times",
    apply = without_middle_times
  ),
  list(
    fault = "Where the standard error is 0, this release of R gives no limits. Later ones do.",
    trait = "no_limits_at_zero_error",
    apply = function(fit, call, rows) {
      usual <- !identical(fit$conf.lower, "peto")
      if (usual && anyNA(fit$lower)) with_limits(fit) else fit
    }
  ),
  list(
    fault = "R's limits do not have the shape of its estimate.",
    apply = function(fit, call, rows) {
      same <- NROW(fit$lower) == NROW(fit$std.err) && NCOL(fit$lower) == NCOL(fit$std.err)
      if (same) fit else with_limits(fit)
    }
  ),
  list(
    fault = "R's Peto limit is on the wrong scale for a robust variance, and NaN where that is 0.",
    apply = function(fit, call, rows) {
      if (identical(fit$conf.lower, "peto")) with_limits(fit) else fit
    }
  ),
  list(
    fault = "R's modified lower limit divides 0 by 0 at an entry time where nobody is at risk.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      empty <- identical(fit$conf.lower, "modified") && anyNA(fit$lower[fit$n.risk == 0])
      if (empty) with_limits(fit) else fit
    }
  ),
  list(
    fault = "R's estimate is 0 or 1, or its error 0, only up to rounding.",
    apply = function(fit, call, rows) {
      name <- if (is.null(fit$pstate)) "surv" else "pstate"
      tidied <- fit
      for (part in intersect(c(name, "std.err", "std.chaz"), names(fit))) {
        tidied[[part]][which(abs(fit[[part]]) < 1e-14)] <- 0
      }
      tidied[[name]][which(abs(fit[[name]] - 1) < 1e-14)] <- 1
      if (identical(tidied, fit)) fit else with_limits(tidied)
    }
  )
)
