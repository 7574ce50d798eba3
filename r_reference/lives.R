# The ranking of distributions, and the bound for a known Weibull shape. No R package has them.
# weibull3.R reads its rows here too.
library(survival)

# The left, right, weights and entry of each row, from the matched `call` of one of these functions.
rows_of_lives <- function(call, scope) {
  lives <- eval(call$lives, scope)
  if (inherits(lives, "formula")) {
    call <- call[c(1, which(names(call) %in% c("lives", "data", "weights", "entry", "subset")))]
    call[[1]] <- quote(model.frame)
    names(call)[names(call) == "lives"] <- "formula"
    frame <- suppressWarnings(eval(call, scope))
    y <- unclass(model.response(frame))
    status <- if (attr(y, "type") == "left") 2 - y[, "status"] else y[, "status"]
    counting <- attr(y, "type") == "counting"
    time <- y[, 1 + counting]
    ends <- list(left = ifelse(status == 2, -Inf, time), right = ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time)))
    others <- list(weights = model.weights(frame), entry = if (counting) y[, 1] else frame[["(entry)"]])
  } else {
    ends <- list(left = replace(lives$left, is.na(lives$left), -Inf), right = replace(lives$right, is.na(lives$right), Inf))
    others <- list(weights = eval(call$weights, scope), entry = eval(call$entry, scope))
  }
  rows <- data.frame(c(ends, modifyList(list(weights = 1), Filter(length, others))), row.names = NULL)
  if (length(rows$entry)) rows$left <- pmax(rows$left, rows$entry)
  structure(rows, dropped = if (inherits(lives, "formula")) length(attr(frame, "na.action")) else 0)
}

counts_of_lives <- function(rows) {
  list(n = sum(rows$weights), failures = sum(rows$weights[is.finite(rows$right)]), rows = rows)
}

show_counts_of_lives <- function(x) {
  dropped <- attr(x$rows, "dropped")
  cat(sprintf("n= %.0f, failures= %.0f", x$n, x$failures), if (dropped) dropped, "\n")
}

components_of.weibayes <- components_of.weibull3 <- components_of.ranking <- function(x) {
  setdiff(names(x), c("rows", "table", "vcov", "point", "search"))
}

# ---- weibayes

weibayes <- function(lives, data, shape, weights, entry, subset, level = 0.95) {
  x <- c(counts_of_lives(rows_of_lives(match.call(), parent.frame())), list(shape = shape, level = level))
  structure(c(x, as.list(weibayes_scales(x, level))), class = "weibayes")
}

# The scales at which the failures that are expected are those seen, and the upper limit of that
# Poisson count.
weibayes_scales <- function(x, level) {
  hazard <- function(ages, scale) -pweibull(ages, x$shape, scale, lower.tail = FALSE, log.p = TRUE)
  unit <- max(x$rows$left)
  entry <- if (length(x$rows$entry)) x$rows$entry else 0
  expected <- sum(x$rows$weights * (hazard(x$rows$left, unit) - hazard(entry, unit)))
  most <- poisson.test(x$failures, alternative = "less", conf.level = level)$conf.int[2]
  unit * (expected / c(estimate = if (x$failures) x$failures else NA, lower = most))^(1 / x$shape)
}

weibayes_table <- function(x, title, keys, of_scale, upper, level = x$level, side = "lower") {
  scales <- weibayes_scales(x, level)
  structure(list(estimate = of_scale(scales[[1]]), lower = of_scale(scales[[2]]), upper = rep(upper, nrow(keys)),
                 level = level, side = "lower", method = "chi-squared", keys = keys, title = title),
            class = "life_estimates")
}

weibayes_b_life <- function(x, percent = 10, ...) {
  weibayes_table(x, "B-life", data.frame(percent), \(scale) qweibull(percent / 100, x$shape, scale), Inf, ...)
}

weibayes_reliability <- function(x, times, ...) {
  weibayes_table(x, "Reliability", data.frame(time = times), \(scale) pweibull(times, x$shape, scale, FALSE), 1, ...)
}

weibayes_mean_life <- function(x, ...) {
  weibayes_table(x, "Mean life", data.frame(row.names = 1), \(scale) scale * gamma(1 + 1 / x$shape), Inf, ...)
}

to_frame.weibayes <- function(x) {
  data.frame(parameter = "characteristic life", estimate = x$estimate, lower = x$lower, upper = Inf)
}

shown.weibayes <- function(x) {
  cat("Weibull life with a known shape of", x$shape, "and its", paste0(100 * x$level, "%"), "lower bound\n")
  show_counts_of_lives(x)
  print(to_frame(x), digits = 10, row.names = FALSE)
}

# ---- rank_distributions. It needs the files of its `fits`, which R has made as steps of their own.

rank_distributions <- function(lives, data, distributions, weights, entry, subset, fits, unfitted = NULL, searched = FALSE) {
  rows <- rows_of_lives(match.call(), parent.frame())
  # That the three-parameter Weibull has no maximum is a finding too.
  if (searched) fits$weibull3 <- tryCatch(weibull3_of_rows(rows), no_maximum = function(e) NULL)
  # Each likelihood is of the rows as they were read here, so a fit to other rows would show.
  loglik <- vapply(fits, function(fit) {
    if (inherits(fit, "survreg")) return(fit$loglik[2])
    if (inherits(fit, "weibull3")) return(weibull3_loglik(rows, fit$estimate))
    -on_log_scale(list(data = rows[c("left", "right")], distr = fit$distname, weights = rows$weights, entry = rows$entry))(as.list(fit$estimate))
  }, 0)
  parameters <- vapply(fits, \(fit) if (inherits(fit, "survreg")) sum(fit$df) else length(fit$estimate), 0)
  aic <- 2 * parameters - 2 * loglik
  table <- data.frame(distribution = names(fits), parameters, loglik, aic, delta_aic = aic - min(aic),
                      bic = log(sum(rows$weights)) * parameters - 2 * loglik)[order(aic), ]
  table[nrow(table) + seq_along(setdiff(unfitted, names(fits))), "distribution"] <- setdiff(unfitted, names(fits))
  structure(c(counts_of_lives(rows), list(aic = sort(aic), fits = fits[order(aic)], table = table)), class = "ranking")
}

to_frame.ranking <- function(x) `row.names<-`(x$table, NULL)

shown.ranking <- function(x) {
  cat("Distributions ranked by AIC\n")
  show_counts_of_lives(x)
  print(head(x$table, length(x$fits)), digits = 10, row.names = FALSE)
}

# `panels` has what each probability plot finds in `asked`.
drawn.plot.ranking <- function(x, panels, newdata = NULL) {
  lapply(seq_along(x$fits), function(k) {
    draw <- drawn.probability_plot
    environment(draw) <- list2env(list(asked = panels[[names(x$fits)[k]]]), parent = environment(draw))
    in_panel(k, draw(x$fits[[k]], newdata = newdata), mark_titles(sprintf("%s: AIC %.8f", names(x$fits)[k], x$aic[[k]])))
  })
}
