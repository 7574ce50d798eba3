# The probability plot. It needs the other files of life data analysis, and npmle.R. `asked` has
# the `paper` and the ranges in `view`, which decide only where the lines are sampled and cut.
library(survival)

drawn.probability_plot <- function(fit, paper = NULL, newdata = NULL, band = NULL, level = 0.95,
                                   method = NULL) {
  model <- life_model(fit)
  logged <- asked$paper %in% c("weibull", "lognormal", "loglogistic")
  law <- if (asked$paper == "exponential") list(q = qexp, upper = \(z) exp(-z))
         else standard_error_law(switch(asked$paper, weibull = , extreme = "extreme",
                                        lognormal = , normal = "gaussian", "logistic"))
  ends <- asked$view[3:4]
  grid <- 100 * (1 - law$upper(seq(law$q(ends[1] / 100), law$q(ends[2] / 100), length.out = 21)))
  grid[1] <- if (ends[1]) ends[1] else 1e-6 * ends[2]
  edges <- if (logged) log(asked$view[1:2]) else asked$view[1:2]
  edges <- edges + c(-10, 10) * diff(edges)
  if (logged) edges <- exp(pmin(pmax(edges, -600), 600))
  if (!asked$banded) method <- "none"

  sources <- list(if (asked$grouped) model$conditions(NULL), if (!is.null(newdata)) model$conditions(newdata))
  each <- do.call(c, lapply(sources, `[[`, "each"))
  labels <- unlist(lapply(Filter(length, sources), \(source) setting_labels(source$table)))
  drawn <- !duplicated(labels) & lengths(each) > 0
  Map(function(condition, label) {
    lives <- life_estimates(model, "", data.frame(grid), lapply(grid, \(p) life_quantile(model, condition$life, p)),
                            level, method = method)
    label <- if (nzchar(label)) label
    points <- if (length(condition$rows)) plotting_points(model$units[condition$rows, ], condition$life(model$estimate))
    outline <- pmin(pmax(c(lives$lower, rev(lives$upper)), edges[1]), edges[2])
    list(mark_line(lives$estimate, grid, label),
         if (asked$banded) mark_polygon(outline, c(grid, rev(grid)), label),
         if (length(points$age)) mark_points(points$age, 100 * points$share, label))
  }, each[drawn], labels[drawn])
}

setting_labels <- function(table) {
  if (!length(table)) return(character(nrow(table)))
  text <- function(column) {
    if (is.numeric(column)) sprintf("%.7g", column)
    else if (is.logical(column)) ifelse(column, "True", "False") else as.character(column)
  }
  do.call(paste, c(unname(Map(\(name, column) paste0(name, "=", text(column)), names(table), table)), sep = ", "))
}

plotting_points <- function(units, life) {
  failed <- is.finite(units$right)
  inspected <- any(failed & units$left < units$right)
  if (!any(failed)) return(NULL)
  if (inspected && is.null(units$entry)) return(turnbull_points(units))
  if (inspected) {
    marks <- unique(c(units$entry, units$right))
    straddles <- mapply(\(from, to) any(marks > from & marks < to), pmax(units$left, units$entry), units$right)
    if (any(straddles[failed])) return(NULL)
    units$left[failed] <- units$right[failed]
  }
  if (is.null(units$entry) && all(units$weights %% 1 == 0)) return(median_rank_points(units))
  response <- if (length(units$entry)) Surv(pmax(units$entry, -1e300), units$left, failed) else Surv(units$left, failed)
  curve <- survfit(response ~ 1, weights = units$weights, se.fit = FALSE, timefix = FALSE)
  steps <- with(curve, data.frame(time, lost = n.event / n.risk)[n.event > 0, ])
  # The curve ends where all who are at risk fail. The longest run between such ages is drawn.
  ends <- steps$lost > 1 - 1e-12
  run <- cumsum(c(1, head(ends, -1)))
  longest <- which.max(tabulate(run))
  since <- max(-Inf, steps$time[run < longest])
  after <- cumprod(ifelse(ends, 0, 1 - steps$lost)[run == longest])
  surviving <- if (inspected) after else (c(1, head(after, -1)) + after) / 2
  start <- if (length(units$entry)) life$reliability_at(life$deviate(min(units$entry[units$entry >= since]))) else 1
  list(age = steps$time[run == longest][surviving > 0], share = 1 - start * surviving[surviving > 0])
}

# Johnson's recursion, unit by unit, and Benard's approximation to the median rank.
median_rank_points <- function(units) {
  units <- units[order(units$left, units$right), ]
  n <- sum(units$weights)
  remaining <- n - cumsum(units$weights) + units$weights
  single <- sum(units$weights[is.finite(units$right)]) <= 2000
  rank <- 0
  ranks <- list()
  for (k in which(is.finite(units$right))) {
    step <- (n + 1 - rank) / (remaining[k] + 1)  # it is the same for failures in a row
    ranks[[length(ranks) + 1]] <- rank + step * if (single) seq_len(units$weights[k]) else units$weights[k]
    rank <- rank + step * units$weights[k]
  }
  age <- rep(units$left[is.finite(units$right)], lengths(ranks))
  shown <- single | !duplicated(age, fromLast = TRUE)
  list(age = age[shown], share = (unlist(ranks)[shown] - 0.3) / (n + 0.4))
}

turnbull_points <- function(units) {
  keys <- as_keys(list(L = units$left, R = units$right, Lin = units$left == units$right, Rin = TRUE))
  ends <- innermost(keys)$high
  if (length(ends) == 1) return(NULL)
  mass <- maximise_masses(findInterval(keys$low, ends), findInterval(keys$high, ends),
                          units$weights / sum(units$weights), length(ends))
  steps <- head(which(mass > 1e-10), -1)
  list(age = keys$times[ceiling(ends[steps] / 2)], share = cumsum(mass)[steps])
}
