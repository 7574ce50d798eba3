# The regression of Fine and Gray.
library(cmprsk)

# Stands for a Python function, of which R has only the values.
tabulated_tf <- function(times, values, names) {
  function(t) matrix(as.matrix(values)[match(t, times), ], length(t), dimnames = list(NULL, names))
}

# R writes how many rows it dropped.
adapt("crr", function(call, scope) {
  utils::capture.output(x <- eval(call, scope))
  x
})

labelled_like <- function(x, refit) {
  names(refit$coef) <- names(x$coef)
  replace(refit, c("uftime", "call"), x[c("uftime", "call")])
}

mend("crr",
  paste("R's censoring weights are wrong at time 0, and at times that differ only by rounding error.",
        "It was given the ranks of the times."),
  function(x, call, scope) {
    call <- match.call(cmprsk::crr, call)
    time <- as.numeric(eval(call$ftime, scope))
    distinct <- sort(unique(time))
    if (distinct[1] > 0 && all(diff(distinct) > 2e-8 * max(1, mean(distinct)))) return(x)
    tf <- eval(call$tf, scope)
    call$ftime <- match(time, distinct)
    if (!is.null(tf)) call$tf <- function(rank) tf(distinct[rank])
    utils::capture.output(ranked <- eval(call, scope))
    structure(labelled_like(x, ranked), remade_by = call)
  },
  trait = "crr_weights_at_near_ties", own = FALSE
)

mend("crr",
  paste("R's search stalls where a step gains less than the rounding error of the pseudo-likelihood,",
        "and reports no convergence. It was started again after that step."),
  function(x, call, scope) {
    if (x$converged) return(x)
    call <- c(attr(x, "remade_by"), match.call(cmprsk::crr, call))[[1]]
    at <- function(init, ...) run(call, scope, init = unname(init), maxiter = 0, ...)
    step <- c(at(x$coef, variance = TRUE)$invinf %*% x$score)
    if (sum(step * x$score) > 1e-12 * abs(x$loglik)) return(x)
    labelled_like(x, at(x$coef + step))
  },
  trait = "crr_search_stalls"
)

mend("predict.crr",
  paste("With one failure time and one column of cov2, R's predict() takes the fit for one without cov2.",
        "It was given a second time, at which the hazard is 0."),
  function(x, call, scope) {
    fit <- eval(call[[2]], scope)
    if (!identical(dim(fit$tfs), c(1L, 1L)) || is.null(match.call(cmprsk::predict.crr, call)$cov2)) return(x)
    fit[c("uftime", "bfitj", "tfs")] <- list(fit$uftime + 0:1, c(fit$bfitj, 0), rbind(fit$tfs, fit$tfs))
    call[[2]] <- fit
    structure(unclass(eval(call, scope))[1, , drop = FALSE], class = class(x))
  },
  own = FALSE
)

to_frame.crr <- function(x, exponentiate = FALSE, conf.level = NULL) {
  found <- summary(x, conf.int = c(conf.level, 0.95)[1])
  table <- unname(found$coef)
  frame <- data.frame(term = names(x$coef), coef = table[, 1], se = table[, 3], z = table[, 4],
                      p = 2 * pnorm(-abs(table[, 4])))
  if (!exponentiate && is.null(conf.level)) return(frame)
  ratios <- unname(found$conf.int[, -2, drop = FALSE])
  cbind(frame, setNames(data.frame(if (exponentiate) ratios else log(ratios)), c("estimate", "conf_low", "conf_high")))
}

to_frame.summary.crr <- function(x) {
  table <- unname(cbind(x$coef, x$conf.int[, 3:4, drop = FALSE]))
  setNames(data.frame(rownames(x$coef), table), c("term", "coef", "ratio", "se", "z", "p", "lower", "upper"))
}

to_frame.predict.crr <- function(x) {
  data.frame(curve = rep(seq_len(ncol(x) - 1), each = nrow(x)), time = x[, 1], est = c(x[, -1]))
}

drawn.plot_residuals.crr <- function(x) {
  lapply(seq_along(x$coef), function(k) {
    in_panel(k, mark_points(x$uftime, x$res[, k]), mark_rule(h = 0),
             mark_titles(ylab = paste("Score residual of", names(x$coef)[k])))
  })
}

# R draws the steps before xmin too, outside its axes.
drawn.plot.predict.crr <- function(x, xmin = 0, xmax = max(x[, 1])) {
  if (xmin <= x[1, 1]) return(r_plot(plot(x, xmin = xmin, xmax = xmax)))
  at <- c(xmin, x[x[, 1] >= xmin & x[, 1] <= xmax, 1], xmax)
  rows <- c(sum(x[, 1] < xmin), findInterval(at[-1], x[, 1]))
  lapply(2:ncol(x), function(k) mark_steps(at, x[rows, k]))
}
