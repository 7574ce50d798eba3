# The marks of llplot, llsurface and llcurve, read from R's own plots. They need fitdist.R and
# what that needs. R's image holds only colours, so its surface is read from its contours.

# The log-likelihood on the log scale throughout, at the places of one of R's marks.
with_logged_heights <- function(mark, problem, names, loglik) {
  if (!is_censored(problem)) problem$data <- data.frame(left = problem$data, right = problem$data)
  minus <- on_log_scale(c(problem, method = "mle"))
  height <- function(...) {
    par <- c(setNames(c(...), names), unlist(problem$fix.arg))
    ends <- c(par, min = 0, max = 1)
    backward <- problem$distr == "unif" && ends[["min"]] >= ends[["max"]]
    if (!is_possible(par) || isTRUE(par["prob"] > 1) || backward) return(NA)
    value <- suppressWarnings(-minus(as.list(par)))
    if (is.na(value)) value <- -Inf
    if (!loglik) value <- exp(value)
    if (is.finite(value)) value else NA
  }
  # A place that should be the 0 of a scale misses it by the error of R's numerical Hessian.
  places <- function(grid, name) replace(grid, !name %in% LOCATIONS & abs(grid) < 1e-6 * diff(range(grid)), 0)
  if (mark$kind == "curve") mark$y <- vapply(places(mark$x, names[1]), height, 0)
  if (mark$kind == "surface") {
    mark$z <- outer(places(mark$x, names[1]), places(mark$y, names[2]), Vectorize(function(x, y) height(x, y)))
  }
  mark
}

likelihood_marks <- function(plot, problem, names, loglik, scope) {
  if (problem$distr == "llogis") supply_distributions()
  found <- suppressWarnings(r_plot(plot))
  if (!is.null(problem$entry)) remark("R's llplot() gave the grid, and our own R code the truncated likelihood on it.", "")
  if (isTRUE(scope$on_the_log_scale) || !is.null(problem$entry)) found <- lapply(found, with_logged_heights, problem, names, loglik)
  list(found, mark_titles(xlab = names[1], ylab = if (length(names) > 1) names[2]))
}

drawn.llplot <- function(mlefit, loglik = TRUE, back.col, nlev, ...) {
  likelihood_marks(llplot(mlefit, loglik, back.col = FALSE, ...), problem_of(mlefit),
                   names(mlefit$estimate), loglik, scope)
}

drawn.llsurface <- function(data, distr, plot.arg, fix.arg = NULL, loglik = TRUE, weights = NULL, back.col,
                            nlev, ...) {
  likelihood_marks(
    llsurface(data, distr, plot.arg, fix.arg = fix.arg, loglik = loglik, weights = weights, back.col = FALSE, ...),
    list(data = data, distr = distr, fix.arg = fix.arg, weights = weights), plot.arg, loglik, scope
  )
}

drawn.llcurve <- function(data, distr, plot.arg, fix.arg = NULL, loglik = TRUE, weights = NULL, ...) {
  likelihood_marks(
    llcurve(data, distr, plot.arg, fix.arg = fix.arg, loglik = loglik, weights = weights, ...),
    list(data = data, distr = distr, fix.arg = fix.arg, weights = weights), plot.arg, loglik, scope
  )
}

mend("marks",
  paste("R's likelihood underflows, loses digits far in a tail, or is undefined at the end of a",
        "parameter's range, which its grid can miss by a rounding error. Our R code takes it on the log scale."),
  function(found, call, scope) {
    if (!deparse1(call[[2]][[1]]) %in% c("llplot", "llsurface", "llcurve")) return(found)
    logged <- eval(call, list2env(list(on_the_log_scale = TRUE), parent = scope))
    heights <- function(x) unlist(lapply(x$marks, `[`, c("y", "z")))
    same <- identical(is.na(heights(found)), is.na(heights(logged))) &&
      all(abs(heights(found) - heights(logged)) <= 1e-10 * abs(heights(logged)), na.rm = TRUE)
    if (same) found else logged
  }
)
