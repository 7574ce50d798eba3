# Mends the known faults in survfit()'s curves of competing risks. survfit_formula.R uses this.

competing_mends <- function() list(
  mend_empty_groups,
  list(
    fault = "If no weight is at risk at the first time, R starts every state at probability 0.",
    trait = "faults_of_curves_by_row",
    apply = function(fit, call, rows) {
      if (isTRUE(all(rowSums(fit$pstate) > 0.5))) fit else refit(fit, call, rows)
    }
  ),
  list(
    fault = "For competing risks, R leaves out what happens before time 0.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (any(stop_times(rows) < fit$t0)) refit(fit, call, rows) else fit
    }
  ),
  list(
    fault = "With start.time, R counts the transitions before it, and can mix up the clusters.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (is.null(call$start.time)) return(fit)
      if (any(rows$y[, "status"] > 0)) return(refit(fit, call, rows))
      # R cannot fit rows that have no event.
      subjects <- if (is.null(rows$id)) nrow(rows) else length(unique(rows$id))
      fit$transitions <- matrix(subjects, dimnames = list("(s0)", tail(colnames(fit$transitions), 1)))
      if (!is.null(fit$counts)) fit$counts <- fit$counts[, !startsWith(colnames(fit$counts), "nevent"), drop = FALSE]
      fit
    }
  ),
  mend_rounded_sums,
  list(
    fault = "For competing risks, R ignores clusters and misjoins the rows of one subject.",
    trait = "faults_of_curves_by_row",
    apply = with_summed_influences
  ),
  list(
    fault = "R's errors divide 0 by 0 at an event where no weight is at risk.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (!anyNA(fit$std.err)) return(fit)
      if (any(fit$n.event > 0)) return(with_errors_of(fit, refit(fit, call, weighty(rows))))
      # No event has any weight, so the curves cannot move.
      fit$std.err[] <- fit$std.chaz[] <- fit$std.auc[] <- 0
      with_limits(fit)
    }
  ),
  list(
    fault = "In the row for time 0, R has nobody at risk.",
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (!isTRUE(call$time0) || ncol(rows$y) > 2) return(fit)
      first <- !duplicated(curve_numbers(fit))
      fit$n.risk[first, 1] <- tapply(rows$weights, rows$group, sum)
      if (!is.null(fit$counts)) fit$counts[first, 1] <- table(rows$group)
      fit
    }
  ),
  list(
    fault = paste(
      "R interpolates the error of a restricted mean between a curve's times, and holds it level",
      "after the last. A row of weight 0 made the end of the mean one of those times."
    ),
    trait = "faults_of_curves_by_subject",
    apply = function(fit, call, rows) {
      if (is.null(fit$std.auc)) return(fit)
      original <- fit
      fit$rmean.errors <- function(end) area_errors(original, call, rows, end)
      fit
    }
  )
)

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

# Treats each row as a subject, and sums R's influences over the clusters.
with_summed_influences <- function(fit, call, rows) {
  cluster <- if (is.null(rows$cluster)) rows$id else rows$cluster
  if (!anyDuplicated(cluster)) return(fit)
  wanted <- !is.null(fit$std.err)
  too_large <- as.numeric(nrow(rows)) * length(fit$pstate) > 5e7
  rows$weights <- summable(rows$weights)
  rows$id <- seq_len(nrow(rows))
  again <- refit(fit, call, rows, influence = wanted && !too_large)
  again$transitions <- fit$transitions
  if (!wanted || too_large) return(structure(again, unclustered = wanted))
  influences <- again$influence.pstate
  for (k in seq_len(nlevels(rows$group))) {
    own <- which(as.integer(rows$group) == k)
    influence <- if (is.list(influences)) influences[[k]] else influences
    summed <- rowsum(rows$weights[own] * matrix(influence[, -1, ], length(own)), cluster[own])
    again$std.err[curve_numbers(again) == k, ] <- sqrt(colSums(summed^2))
  }
  again$influence.pstate <- NULL
  with_limits(again)
}
