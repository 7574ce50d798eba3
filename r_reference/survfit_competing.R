# Mends the known faults in survfit()'s curves of competing risks. It needs survfit_formula.R.

# The standard error of each group's mean time in each state up to `end`, from R's std.auc.
area_errors <- function(fit, call, rows, end) {
  if (end <= fit$t0 || !any(rows$weights * rows$y[, "status"] > 0)) {
    return(matrix(0, length(fit$n), length(fit$states)))
  }
  rows <- weighty(rows)
  if (!is.null(rows$id)) rows$id <- match(rows$id, rows$id)
  added <- nrow(rows) + seq_len(nlevels(rows$group))
  rows <- rows[c(seq_len(nrow(rows)), match(levels(rows$group), rows$group)), ]
  rows$weights[added] <- 0
  if (!is.null(rows$id)) rows$id[added] <- added
  ends <- tail(c(fit$t0, end, 0), ncol(rows$y))
  for (k in seq_along(ends)) rows$y[added, k] <- ends[k]
  again <- refit(fit, call, rows)
  again$std.auc[again$time == end, ]
}

# R's influences on the probabilities, summed over the clusters: for each group an array of clusters
# by times by states. survival 3.5 treats each row as a subject here. NULL if they are too many.
summed_influences <- function(fit, call, rows) {
  if (as.numeric(nrow(rows)) * length(fit$pstate) > 5e7) return(NULL)
  cluster <- clusters_of(rows)
  rows$weights <- summable(rows$weights)
  rows$id <- seq_len(nrow(rows))
  influences <- refit(fit, call, rows, influence = TRUE)$influence.pstate
  Map(function(influence, own) {
    summed <- rowsum(rows$weights[own] * matrix(influence[, -1, ], length(own)), cluster[own])
    array(summed, c(nrow(summed), dim(influence)[2] - 1, dim(influence)[3]))
  }, if (is.list(influences)) influences else list(influences), split(rows$id, rows$group))
}

clusters_of <- function(rows) {
  if (!is.null(rows$cluster)) rows$cluster else if (!is.null(rows$id)) rows$id else seq_len(nrow(rows))
}

with_summed_influences <- function(fit, call, rows, ...) {
  if (!anyDuplicated(clusters_of(rows))) return(fit)
  apart <- rows
  apart$weights <- summable(rows$weights)
  apart$id <- seq_len(nrow(rows))
  again <- refit(fit, call, apart)
  again$transitions <- fit$transitions
  if (is.null(fit$std.err)) return(again)
  influences <- summed_influences(fit, call, rows)
  if (is.null(influences)) return(structure(again, unclustered = TRUE))
  again$std.err[] <- do.call(rbind, lapply(influences, function(each) sqrt(colSums(each^2))))
  with_limits(again)
}

mend_curves(of_states, "If no weight is at risk at the first time, R starts every state at probability 0.",
            trait = "faults_of_curves_by_row", function(fit, call, rows, ...) {
  if (isTRUE(all(rowSums(fit$pstate) > 0.5))) fit else refit(fit, call, rows)
})

mend_curves(of_states, "For competing risks, R leaves out what happens before time 0.",
            trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (any(stop_times(rows) < fit$t0)) refit(fit, call, rows) else fit
})

mend_curves(of_states, "With start.time, R counts the transitions before it, and can mix up the clusters.",
            trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (is.null(call$start.time)) return(fit)
  if (any(rows$y[, "status"] > 0)) return(refit(fit, call, rows))
  # R cannot fit rows that have no event.
  subjects <- if (is.null(rows$id)) nrow(rows) else length(unique(rows$id))
  fit$transitions <- matrix(subjects, dimnames = list("(s0)", tail(colnames(fit$transitions), 1)))
  if (!is.null(fit$counts)) fit$counts <- fit$counts[, !startsWith(colnames(fit$counts), "nevent"), drop = FALSE]
  # The earlier transitions keep columns, in which nothing happens.
  if (all(fit$cumhaz == 0)) fit[c("cumhaz", "std.chaz", "n.transition")] <- NULL
  fit
})

mend_rounded_sums(of_states)

mend_curves(of_states, "For competing risks, R ignores clusters and misjoins the rows of one subject.",
            trait = "faults_of_curves_by_row", with_summed_influences)

mend_curves(of_states, "R's errors divide 0 by 0 at an event where no weight is at risk.",
            trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (!anyNA(fit$std.err)) return(fit)
  if (any(fit$n.event > 0)) return(with_errors_of(fit, refit(fit, call, weighty(rows))))
  # No event has any weight, so the curves cannot move.
  fit$std.err[] <- fit$std.chaz[] <- fit$std.auc[] <- 0
  with_limits(fit)
})

mend_curves(of_states, "In the row for time 0, R has nobody at risk.",
            trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (!isTRUE(call$time0) || ncol(rows$y) > 2) return(fit)
  first <- !duplicated(curve_numbers(fit))
  fit$n.risk[first, 1] <- tapply(rows$weights, rows$group, sum)
  if (!is.null(fit$counts)) fit$counts[first, 1] <- table(rows$group)
  fit
})

interpolated_errors <- paste(
  "R interpolates the error of a restricted mean between a curve's times, and holds it level",
  "after the last. A row of weight 0 made the end of the mean one of those times."
)
mend_curves(of_states, interpolated_errors, trait = "faults_of_curves_by_subject", function(fit, call, rows, ...) {
  if (is.null(fit$std.auc)) return(fit)
  structure(fit, right_errors = function(end) area_errors(fit, call, rows, end))
})
mend_table(interpolated_errors, trait = "faults_of_curves_by_subject", function(x, fit, scale) {
  if (is.null(fit$states)) x else with_right_errors(x, fit, scale)
})
