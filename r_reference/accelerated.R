# Accelerated life tests. No R package has these methods. They need the files of survreg() and those
# of life data analysis. The laws themselves are in common.R.
library(survival)

activation_energy <- function(fit, ...) {
  estimated <- names(coef(fit))[!is.na(coef(fit))]
  thermal <- Filter(\(v) is.call(v) && deparse1(v[[1]]) %in% c("arrhenius", "eyring"), covariate_calls(fit))
  terms <- intersect(estimated, vapply(thermal, deparse1, ""))
  quantities <- lapply(match(terms, estimated), \(k) list(f = \(point) point[k], back = identity))
  found <- life_estimates(life_model(fit), "Activation energy in eV", data.frame(term = terms), quantities, ...)
  structure(found, predicted = "estimate")  # it is survreg()'s own coefficient
}

acceleration_factor <- function(fit, use, test = NULL, ...) {
  model <- life_model(fit)
  sides <- lapply(list(use = use, test = test), \(given) model$conditions(stress_rows(fit, given)))
  count <- max(vapply(sides, \(side) length(side$each), 0))
  paired <- Map(function(side, name) {
    rows <- rep_len(seq_along(side$each), count)
    list(each = side$each[rows],
         table = setNames(side$table[rows, , drop = FALSE], paste0(name, "_", names(side$table))))
  }, sides, names(sides))
  quantities <- Map(function(a, b) {
    if (is.null(a) || is.null(b)) return(NULL)
    f <- function(point) a$life(point)$quantile(0.5) - b$life(point)$quantile(0.5)
    moved <- model$estimate + sqrt(diag(model$variance)) * sqrt(1 + seq_along(model$estimate))
    list(f = f, back = exp, certain = abs(f(moved) - f(model$estimate)) < 1e-12)
  }, paired$use$each, paired$test$each)
  life_estimates(model, "Acceleration factor", cbind(paired$use$table, paired$test$table), quantities, ...)
}

# The columns that a prediction needs, on the rows in use.
stress_columns <- function(fit) {
  data <- eval(fit$call$data, environment(terms(fit)))[used_places(fit), , drop = FALSE]
  data[intersect(unlist(lapply(covariate_calls(fit), all.vars)), names(data))]
}

# Plain numbers stand for a table of the only stress.
stress_rows <- function(fit, given) {
  if (is.null(given) || is.data.frame(given)) given else setNames(data.frame(given), names(stress_columns(fit)))
}

# ---- Equal shapes: ~ level against ~ level + strata(level), on the levels that have a shape.

equal_shapes_test <- function(fit) {
  units <- life_model(fit)$units
  tested <- tested_conditions(fit)
  of_each <- function(f) sapply(tested$groups, \(group) f(units[group, ]))
  failures <- of_each(\(u) sum(u$weights[is.finite(u$right)]))
  used <- failures >= 2 & of_each(\(u) max(u$left) > min(u$right))
  places <- unlist(tested$groups[used])
  level <- rep(seq_len(sum(used)), lengths(tested$groups[used]))
  rows <- survreg_rows(with_own_frame(fit))
  by_row <- setdiff(names(rows)[vapply(rows, \(part) NROW(part) == rows$n, NA)], c("x", "scale"))
  rows[by_row] <- lapply(rows[by_row], `[`, places)
  rows$n <- length(places)
  x <- model.matrix(~ factor(level))
  common <- survreg_maximum(rows, x, rep(1, rows$n))
  separate <- survreg_maximum(rows, x, level)
  power <- if (fit$dist %in% c("weibull", "loglogistic")) -1 else 1
  margin <- qnorm(0.975) * sqrt(diag(separate$var)[-seq_len(ncol(x))])
  shape <- function(side) replace(NA * failures, used, separate$scale^power * exp(side * margin))
  own <- data.frame(units = of_each(\(u) sum(u$weights)), failures, shape = shape(0), lower = shape(-1), upper = shape(1))
  stresses <- `row.names<-`(tested$table, NULL)
  names(stresses) <- paste0(names(stresses), ifelse(names(stresses) %in% names(own), ".1", ""))
  chisq <- max(2 * (separate$loglik - common$loglik), 0)
  structure(list(common.shape = unname(common$scale)^power, chisq = chisq, df = sum(used) - 1,
                 p.value = pchisq(chisq, sum(used) - 1, lower.tail = FALSE), levels = cbind(stresses, own)),
            class = "equal_shapes")
}

to_frame.equal_shapes <- function(x) setNames(data.frame(unclass(x)[1:4]), c("common_shape", "chisq", "df", "p_value"))

shown.equal_shapes <- function(x) {
  print(x$levels, digits = 10, row.names = FALSE)
  cat("Common shape =", format(x$common.shape, digits = 10), "\nChisq =", format(x$chisq, digits = 10), "on", x$df,
      "degrees of freedom, p =", format(x$p.value, digits = 10), "\n")
}

# ---- The life-stress plot. It needs life_plot.R.

drawn.life_stress_plot <- function(fit, newdata = NULL, stress, percent = NULL, band, level = 0.95, method = NULL) {
  model <- life_model(fit)
  tested <- stress_columns(fit)
  newdata <- stress_rows(fit, newdata)
  others <- setdiff(names(tested), stress)
  settings <- unique(tested[others])
  settings <- if (!length(others)) tested[1, others] else unique(rbind(if (nrow(settings) <= 8) settings, newdata[others]))
  if (is.null(percent)) percent <- if (nrow(settings) == 1) c(10, 50, 90) else 50
  use <- sort(unique(newdata[[stress]]))
  grid <- seq(min(tested[[stress]], use), max(tested[[stress]], use), length.out = 15)
  lines <- lapply(seq_len(nrow(settings)), function(k) {
    rows <- settings[rep(k, length(grid)), , drop = FALSE]
    rows[[stress]] <- grid
    name <- if (length(others)) paste0(", ", setting_labels(settings[k, , drop = FALSE]))
    lapply(seq_along(percent), function(place) {
      banded <- band && place == 1
      lives <- b_life(fit, percent[place], rows, level = level, method = if (banded) method else "none")
      list(mark_line(grid, lives$estimate, paste0(sprintf("B%g", percent[place]), name)),
           if (banded) mark_band(grid, replace(lives$lower, lives$lower == model$support[1], NA), lives$upper))
    })
  })
  list(lines, lapply(use, \(at) mark_rule(v = at, label = sprintf("Use at %g", at))),
       stress_points(tested[[stress]], model$units, model$support))
}

stress_points <- function(stress, units, support) {
  from_start <- units$left <= support[1]
  failed <- is.finite(units$right)
  inside <- failed & !from_start & units$left < units$right
  points <- function(rows, time, label) {
    if (any(rows)) new_mark("points", stress[rows], time[rows], label, private = TRUE)
  }
  list(points(units$left == units$right, units$right, "Failed"), points(!failed, units$left, "Suspended"),
       points(failed & from_start, units$right, "Failed before"),
       mark_segments(stress[inside], units$left[inside], stress[inside], units$right[inside], "Failed within"))
}
