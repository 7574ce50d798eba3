# A fit as a model of lives. A point holds its free parameters, on scales with no bounds. It has:
#
#   estimate, variance   R's own, as a point
#   loglik(point), by_likelihood   the log-likelihood, and whether its ratio gives valid limits
#   pivots               the places of the parameters that move a distribution along the time axis
#   units                each row's left, right, weights and any entry
#   conditions(newdata)  a `table` of settings and, for `each`, life(point) and any tested `rows`
life_model <- function(fit) UseMethod("life_model")

# Takes times to the whole line and back.
life_link <- function(support) {
  if (support[1] < 0) list(to = identity, back = identity)
  else if (support[2] == 1) list(to = qlogis, back = plogis)
  else list(to = function(time) log(pmax(time, 0)), back = exp)
}

# The quantile function and the upper tail of a standard distribution.
standard_error_law <- function(family, df = NULL) {
  switch(family,
    extreme = list(q = \(p) log(qexp(p)), upper = \(z) exp(-exp(z))),
    gaussian = list(q = qnorm, upper = \(z) pnorm(-z)),
    logistic = list(q = qlogis, upper = \(z) plogis(-z)),
    t = list(q = \(p) qt(p, df), upper = \(z) pt(-z, df)))
}

# Gives the function that makes a life from a location and a scale.
location_scale_lives <- function(family, df, support) {
  law <- standard_error_law(family, df)
  rows <- list(family = family, df = df)
  logged <- support[1] == 0
  function(location, scale) {
    deviate <- function(time) ((if (logged) log(max(time, 0)) else time) - location) / scale
    list(
      location = location, scale = scale, deviate = deviate, reliability_at = law$upper,
      quantile = function(p) location + scale * law$q(p),
      log_hazard = function(time) {
        if (logged && time == 0) {
          return(if (family == "gaussian") -Inf else log(dweibull(0, 1 / scale, exp(location))))
        }
        z <- deviate(time)
        standard <- if (family == "extreme") z else error_log_density(rows, z) - error_log_tail(rows, z, FALSE)
        standard - log(scale) - if (logged) log(time) else 0
      },
      mean = function() location + switch(family,
        extreme = if (logged) lgamma(1 + scale) else scale * digamma(1),
        gaussian = logged * scale^2 / 2,
        logistic = if (!logged) 0 else if (scale < 1) lbeta(1 + scale, 1 - scale) else Inf,
        t = 0)
    )
  }
}

# ---- survreg. It needs survreg.R, survreg_likelihood.R and survreg_faults.R.

life_model.survreg <- function(fit) {
  fit <- with_own_frame(fit)
  rows <- survreg_rows(fit)
  columns <- !is.na(coef(fit))
  own <- seq_len(sum(columns))
  kept <- c(columns, rep(TRUE, nrow(fit$var) - length(columns)))
  support <- c(if (is.null(survreg.distributions[[fit$dist]]$trans)) -Inf else 0, Inf)
  x <- rows$x[, columns, drop = FALSE]
  log_scale <- function(point, stratum) if (rows$free) point[-own][stratum] else log(fit$scale)
  life <- location_scale_lives(rows$family, rows$df, support)
  condition <- function(x, offset, stratum, rows = NULL) {
    if (anyNA(c(x, offset, stratum))) return(NULL)
    list(life = \(point) life(sum(x * point[own]) + offset, exp(log_scale(point, stratum))), rows = rows)
  }
  y <- unclass(rows$response)
  units <- data.frame(
    left = ifelse(rows$lower == -Inf, -Inf, y[, 1]), weights = rows$weights,
    right = ifelse(rows$upper == Inf, Inf, ifelse(rows$status == 3, y[, 2], y[, 1]))
  )
  if (any(rows$entry > -Inf)) units$entry <- fit$y[, 1]
  list(
    name = fit$dist, support = support, pivots = own,
    estimate = unname(c(coef(fit), log(fit$scale))[seq_along(kept)][kept]),
    variance = unname(fit$var[kept, kept, drop = FALSE]),
    by_likelihood = is.null(fit$naive.var) && !inherits(fit, "survreg.penal"),
    loglik = function(point) {
      sum(rows$weights * row_likelihood(rows, rows$offset + c(x %*% point[own]), log_scale(point, rows$stratum)))
    },
    units = units,
    conditions = function(newdata) {
      if (is.null(newdata)) {
        tested <- tested_conditions(fit)
        offset <- rows$offset + numeric(rows$n)
        return(list(table = tested$table, each = lapply(tested$groups, function(group) {
          condition(x[group[1], ], offset[group[1]], rows$stratum[group[1]], group)
        })))
      }
      new <- new_conditions(fit, newdata, rows)
      list(table = new$table, each = lapply(seq_len(nrow(newdata)), function(k) {
        condition(new$x[k, columns], new$offset[k], new$stratum[k])
      }))
    }
  )
}

# The variables on the right, named by their places in the model frame. survreg() reorders them
# when it takes out a cluster(), so they are put back in the order of the formula as it was given.
covariate_calls <- function(fit) {
  listed <- function(terms) as.list(attr(terms, "variables"))[-(1:2)]
  calls <- listed(terms(fit))
  given <- listed(terms(eval(attr(fit, "formula_given")), allowDotAsName = TRUE))
  setNames(calls, seq_along(calls) + 1)[order(match(lapply(calls, deparse1), lapply(given, deparse1)))]
}

# The distinct settings in the data's own columns, unless a term pools their values.
tested_conditions <- function(fit) {
  data <- eval(fit$call$data, environment(terms(fit)))[used_places(fit), , drop = FALSE]
  frame <- frame_of_fit(fit)
  table <- data[0]
  for (k in names(covariate_calls(fit))) {
    raw <- data[intersect(all.vars(covariate_calls(fit)[[k]]), names(data))]
    own <- frame[as.integer(k)]
    pools <- !is.numeric(own[[1]]) && nrow(unique(own)) < nrow(unique(raw))
    table[names(if (pools) own else raw)] <- if (pools) own else raw
  }
  ranks <- lapply(unname(table), function(column) match(column, sort(unique(column))))
  key <- do.call(paste, c(list(character(nrow(table))), lapply(ranks, sprintf, fmt = "%09d")))
  groups <- unname(split(seq_along(key), match(key, sort(unique(key), method = "radix"))))
  list(table = table[vapply(groups, min, 0), , drop = FALSE], groups = groups)
}

new_conditions <- function(fit, newdata, rows) {
  given <- list(object = fit, newdata = newdata)
  given$object$coefficients[is.na(coef(fit))] <- 0
  frame <- model.frame(delete.response(terms(fit)), newdata, na.action = na.pass)
  x <- predicted_rows(given)$x + inestimable_rows(list(object = fit, newdata = newdata))
  layers <- untangle.specials(terms(fit), "strata")$vars
  label <- function(frame) gsub(" ", "", do.call(paste, c(list(character(nrow(frame))), frame[layers])))
  list(
    table = newdata[intersect(unlist(lapply(covariate_calls(fit), all.vars)), names(newdata))],
    x = x, offset = c(model.offset(frame), numeric(nrow(frame))),
    stratum = rows$stratum[match(label(frame), label(frame_of_fit(fit)))]
  )
}

# ---- fitdist and fitdistcens. They need fitdist.R, fitdist_criteria.R and survreg_likelihood.R.

life_model.fitdist <- life_model.fitdistcens <- function(fit) {
  distr <- fit$distname
  names <- names(fit$estimate)
  logged <- !names %in% LOCATIONS
  support <- c(if (distr %in% POSITIVE_DISTRIBUTIONS) 0 else -Inf, if (distr == "beta") 1 else Inf)
  free <- function(point) setNames(replace(point, logged, exp(point[logged])), names)
  slope <- ifelse(logged, fit$estimate, 1)
  problem <- problem_of(fit)
  criterion <- if (fit$method == "mle") criterion_of(problem)
  variance <- fit$vcov
  if (fit$method == "mle" && is.null(variance)) variance <- solve(curvature(criterion, fit$estimate, fit$fix.arg))
  if (!is.matrix(variance)) variance <- NA * outer(slope, slope)
  make <- distribution_lives(distr, support)
  life <- function(point) make(c(as.list(free(point)), fit$fix.arg))
  units <- data.frame(ends_of(problem$data), weights = c(problem$weights, rep(1, fit$n))[seq_len(fit$n)])
  if (any(problem$entry > support[1])) units <- transform(units, entry = problem$entry, left = pmax(left, problem$entry))
  units$left[units$left <= support[1] & units$left < units$right] <- -Inf
  units$right[units$right >= support[2] & units$left < units$right] <- Inf
  list(
    name = if (distr == "llogis") "loglogistic" else distr, support = support,
    estimate = unname(replace(fit$estimate, logged, log(fit$estimate[logged]))),
    variance = unname(variance / outer(slope, slope)), by_likelihood = fit$method == "mle",
    pivots = if (any(!logged)) which(!logged) else which(names %in% c("scale", "rate", "shape2")),
    loglik = function(point) -criterion(free(point)),
    units = units[is.finite(units$left) | is.finite(units$right), ],
    conditions = function(newdata) {
      list(table = data.frame(row.names = 1), each = list(list(life = life, rows = TRUE)))
    }
  )
}

# Gives the function that makes a life from a list of R's parameters.
distribution_lives <- function(distr, support) {
  family <- c(weibull = "extreme", exp = "extreme", lnorm = "gaussian", norm = "gaussian",
              llogis = "logistic", logis = "logistic", cauchy = "t")[distr]
  if (!is.na(family)) {
    life <- location_scale_lives(family[[1]], 1, support)
    return(function(p) switch(distr,
      weibull = , llogis = life(log(c(p$scale, 1 / p$rate, 1)[1]), 1 / p$shape),
      exp = life(-log(p$rate), 1),
      lnorm = life(c(p$meanlog, 0)[1], c(p$sdlog, 1)[1]),
      norm = life(c(p$mean, 0)[1], c(p$sd, 1)[1]),
      life(c(p$location, 0)[1], c(p$scale, 1)[1])))
  }
  link <- life_link(support)
  function(p) {
    log_upper <- function(time) distribution_function("p", distr, p)(time, lower.tail = FALSE, log.p = TRUE)
    list(
      quantile = function(share) link$to(distribution_function("q", distr, p)(share)),
      deviate = function(time) log(-log_upper(time)), reliability_at = function(z) exp(-exp(z)),
      log_hazard = function(time) distribution_function("d", distr, p)(time, log = TRUE) - log_upper(time),
      mean = function() link$to(switch(distr,
        gamma = p$shape * c(p$scale, 1 / p$rate, 1)[1], beta = p$shape1 / (p$shape1 + p$shape2),
        unif = (p$min + p$max) / 2))
    )
  }
}
