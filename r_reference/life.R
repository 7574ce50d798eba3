# B-lives, reliability, hazard and mean life, with limits. No R package has these methods. They need
# the model of a fit from life_models.R, and the limits of life_profile.R.

b_life <- function(fit, percent = 10, newdata = NULL, ...) {
  found <- life_table(fit, newdata, "B-life", list(percent = percent), life_quantile, ...)
  if (inherits(fit, "survreg")) with_predicted_lives(found, fit, percent, newdata) else found
}

life_reliability <- function(fit, times, newdata = NULL, ...) {
  life_table(fit, newdata, "Reliability", list(time = times), function(model, life, time) {
    list(f = function(point) life(point)$deviate(time), back = life(model$estimate)$reliability_at,
         certain = time <= model$support[1] || time >= model$support[2])
  }, ...)
}

hazard <- function(fit, times, newdata = NULL, ...) {
  life_table(fit, newdata, "Hazard", list(time = times), function(model, life, time) {
    list(f = function(point) life(point)$log_hazard(time), back = exp,
         plane = if (model$name %in% c("t", "cauchy")) list(\(p) life(p)$location, \(p) life(p)$scale))
  }, ...)
}

mean_life <- function(fit, newdata = NULL, ...) {
  life_table(fit, newdata, "Mean life", list(), function(model, life, ...) {
    # A log-logistic distribution has no mean once its scale reaches 1.
    list(f = function(point) life(point)$mean(), back = life_link(model$support)$back,
         pole = if (model$name == "loglogistic") function(point) log(life(point)$scale))
  }, ...)
}

weibull_parameters <- function(fit, newdata = NULL, ...) {
  asked <- list(parameter = c("shape", "characteristic life"))
  found <- life_table(fit, newdata, "Weibull parameters", asked, function(model, life, name) {
    list(f = function(point) if (name == "shape") -log(life(point)$scale) else life(point)$location,
         back = exp)
  }, ...)
  known <- !is.na(found$estimate)
  shape <- found$keys$parameter == "shape"
  names <- if (inherits(fit, "survreg")) c("scale", "linear predictor")
           else if (fit$distname == "exp") c("", "rate") else c("shape", "scale")
  found$keys$r_parameter <- ifelse(known, names[2 - shape], "")
  found$keys$r_estimate <- with(found, switch(names[2],
    scale = estimate, rate = ifelse(shape, NA, 1 / estimate), ifelse(shape, 1 / estimate, log(estimate))))
  found
}

life_quantile <- function(model, life, percent) {
  list(f = function(point) life(point)$quantile(percent / 100), back = life_link(model$support)$back)
}

# A row for each setting and each value asked. `make(model, life, value)` gives its quantity.
life_table <- function(fit, newdata, title, asked, make, ...) {
  model <- life_model(fit)
  conditions <- model$conditions(newdata)
  values <- if (length(asked)) unname(unlist(asked)) else NA
  place <- rep(seq_along(conditions$each), each = length(values))
  quantities <- Map(function(condition, value) {
    force(value)
    if (!is.null(condition)) make(model, condition$life, value)
  }, conditions$each[place], rep(values, length(conditions$each)))
  keys <- conditions$table[place, , drop = FALSE]
  taken <- names(keys) %in% c(names(asked), "estimate", "lower", "upper")
  names(keys)[taken] <- paste0(names(keys)[taken], ".1")
  for (name in names(asked)) keys[[name]] <- rep(values, length(conditions$each))
  life_estimates(model, title, keys, quantities, ...)
}

# A quantity is list(f, back): back(f(point)), with Wald limits that are symmetric in f.
life_estimates <- function(model, title, keys, quantities, level = 0.95, side = "two-sided",
                           method = NULL) {
  if (is.null(method)) method <- if (model$by_likelihood) "likelihood" else "wald"
  known <- all(is.finite(model$variance))  # if not, a mend of the fit may supply it
  if (method == "likelihood" && known && is.null(model$region_limit)) model <- with_peak(model)
  z <- qnorm(if (side == "two-sided") (1 + level) / 2 else level)
  rows <- vapply(unname(quantities), function(quantity) {
    if (is.null(quantity)) return(rep(NA_real_, 3))
    estimate <- quantity$f(model$estimate)
    rising <- if (quantity$back(Inf) > quantity$back(-Inf)) 1 else -1
    limit <- function(name, sign) {
      if (method == "none") NA
      else if (!side %in% c(name, "two-sided")) sign * Inf
      else if (isTRUE(quantity$certain)) estimate
      else if (method == "likelihood" && !is.null(model$region_limit)) model$region_limit(quantity, sign * z)
      else if (!is.finite(estimate) || !known) NA
      else if (method == "wald") estimate + sign * z * life_error(model, quantity$f)
      else life_profile_limit(model, quantity, sign * z)
    }
    quantity$back(c(estimate, limit("lower", -rising), limit("upper", rising)))
  }, numeric(3))
  row.names(keys) <- NULL
  structure(list(estimate = rows[1, ], lower = rows[2, ], upper = rows[3, ], level = level,
                 side = side, method = method, keys = keys, title = title), class = "life_estimates")
}

# The B-lives and their Wald limits are those of predict(), where that has no known fault.
with_predicted_lives <- function(found, fit, percent, newdata) {
  rows <- survreg_rows(fit)
  plain <- !anyNA(c(coef(fit), found$estimate)) && all(rows$offset == 0) && is.null(rows$entry)
  if (!plain || (length(fit$scale) > 1 && !is.null(newdata))) return(found)
  places <- if (is.null(newdata)) vapply(tested_conditions(fit)$groups, min, 0) else TRUE
  fit <- with_own_frame(fit)
  if (!is.null(fit$na.action)) class(fit$na.action) <- "omit"
  arguments <- c(list(fit, type = "uquantile", p = percent / 100, se.fit = TRUE),
                 if (!is.null(newdata)) list(newdata = newdata))
  predicted <- attempt(do.call(predict, arguments))
  if (is_unchecked(predicted)) return(found)
  predicted <- lapply(predicted, function(part) c(t(matrix(part, ncol = length(percent))[places, , drop = FALSE])))
  z <- qnorm(if (found$side == "two-sided") (1 + found$level) / 2 else found$level)
  sides <- if (found$side == "two-sided") c("lower", "upper") else found$side
  signs <- c(estimate = 0, lower = -1, upper = 1)[c("estimate", if (found$method == "wald") sides)]
  for (name in names(signs)) found[[name]] <- rows$back(predicted$fit + signs[[name]] * z * predicted$se.fit)
  structure(found, predicted = names(signs))
}

life_values <- function(x, name) {
  if (name %in% attr(x, "predicted")) taken_from("survival", x[[name]]) else x[[name]]
}

components_of.life_estimates <- function(x) setdiff(names(x), c("keys", "title"))

to_frame.life_estimates <- function(x) cbind(x$keys, as.data.frame(unclass(x)[c("estimate", "lower", "upper")]))

shown.life_estimates <- function(x) {
  cat(x$title, if (x$method != "none") paste0(100 * x$level, "% ", x$side), "\n")
  print(to_frame(x), digits = 10, row.names = FALSE)
}
