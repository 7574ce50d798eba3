# The three-parameter Weibull, from base R's Weibull distribution of the ages less the threshold.
# It needs lives.R, fitdist_criteria.R and fitdist_search.R.

weibull3 <- function(lives, data, weights, entry, subset) {
  weibull3_of_rows(rows_of_lives(match.call(), parent.frame()))
}

# `par` is the shape, the scale and the threshold.
weibull3_loglik <- function(rows, par) {
  upper <- function(ages) pweibull(ages - par[[3]], par[[1]], par[[2]], lower.tail = FALSE, log.p = TRUE)
  terms <- upper(rows$left)
  exact <- rows$left == rows$right
  inspected <- !exact & is.finite(rows$right)
  terms[exact] <- dweibull(rows$left[exact] - par[[3]], par[[1]], par[[2]], log = TRUE)
  terms[inspected] <- terms[inspected] + log(-expm1(upper(rows$right[inspected]) - terms[inspected]))
  sum(rows$weights * (terms - if (length(rows$entry)) upper(rows$entry) else 0))
}

# Its derivatives at `point`, which has the logs of the shape, of the scale, and of the gap from the
# threshold to the first failure over that age. An imaginary step gives them without a subtraction.
weibull3_score <- function(rows, point, first) {
  exact <- rows$left == rows$right
  inspected <- !exact & is.finite(rows$right)
  apply(point + diag(1e-20i, 3), 2, function(moved) {
    log_ages <- function(ages) log(ages - first + first * exp(moved[3])) - moved[2]
    reached <- function(ages) ifelse(ages - first + first * exp(point[3]) > 0, exp(exp(moved[1]) * log_ages(ages)), 0)
    terms <- -reached(rows$left)
    terms[exact] <- terms[exact] + moved[1] - moved[2] + (exp(moved[1]) - 1) * log_ages(rows$left[exact])
    terms[inspected] <- terms[inspected] + log(1 - exp(-reached(rows$right[inspected]) - terms[inspected]))
    Im(sum(rows$weights * (terms + if (length(rows$entry)) reached(rows$entry) else 0))) * 1e20
  })
}

weibull3_parameters <- function(point, first) {
  c(shape = exp(point[[1]]), scale = exp(point[[2]]), threshold = first * plogis(point[[3]]))
}

# The best shape and scale, with the threshold at (1 - exp(place)) times the first failure. They
# are searched in units of the spread of the log ages.
weibull3_best_at <- function(rows, place) {
  first <- min(rows$right)
  logs <- log(rows$right[is.finite(rows$right)] - first + first * exp(place))
  centre <- mean(logs)
  spread <- sd(logs)
  point <- function(u) c(u[1] - log(spread), centre + u[2] * spread, -qlogis(place, log.p = TRUE))
  cost <- defined(\(u) -weibull3_loglik(rows, weibull3_parameters(point(u), first)))
  found <- nlminb(c(-1, 1), cost, control = list(rel.tol = 1e-14))
  list(height = -found$objective, point = point(found$par))
}

# Walks the profile likelihood from a threshold of 0 towards the first failure, and refines the
# highest peak. Beside an exact first failure, a shape below 1 is no peak but the foot of a spike.
weibull3_of_rows <- function(rows) {
  none <- function() stop(errorCondition("the three-parameter Weibull likelihood has no maximum", class = "no_maximum"))
  failures <- rows$right[is.finite(rows$right)]
  if (length(unique(failures)) < 3) none()
  first <- min(failures)
  spike <- any(rows$left == first & rows$right == first)
  cost <- defined(\(point) -weibull3_loglik(rows, weibull3_parameters(point, first)))
  best_at <- function(place) weibull3_best_at(rows, place)
  places <- seq(0, log(1e-8 * min(1, max(failures) / first - 1)), by = -0.25)
  scan <- list()
  for (place in places) {
    scan <- c(scan, list(best_at(place)))
    if (spike && length(scan) > 8 && all(vapply(tail(scan, 8), \(at) at$point[1] < 0, NA))) break
  }
  heights <- vapply(scan, `[[`, 0, "height")
  peaks <- which(diff(sign(diff(c(-Inf, heights)))) < 0 & (!spike | vapply(head(scan, -1), \(at) at$point[1] > 0, NA)))
  top <- peaks[which.max(heights[peaks])]
  if (!length(top) || heights[top] - (if (spike) min(heights[-seq_len(top)]) else tail(heights, 1)) < 1e-7) none()
  turn <- function(k, maximum) {
    optimize(\(place) best_at(place)$height, places[c(min(k + 1, length(places)), max(k - 1, 1))], maximum = maximum, tol = 1e-7)
  }
  best <- turn(top, TRUE)
  inside <- top > 1 || best$objective > heights[1] + 1e-7
  point <- c(best_at(inside * best$maximum)$point[1:2], inside * best$maximum)
  free <- seq_len(2 + inside)
  units <- c(1, exp(-point[1]), 1)[free]
  moved <- function(u) replace(point, free, point[free] + units * u)
  # A kink of the likelihood, at an inspection or an entry, may lie beside the peak. Only the exact
  # score allows steps that are short enough.
  score <- function(u) units * weibull3_score(rows, moved(u), first)[free]
  for (round in 1:12) {
    information <- optimHess(0 * free, \(u) NA, \(u) -score(u), control = list(ndeps = 1e-6 + 0 * free))
    variance <- tryCatch(chol2inv(chol(information)), error = function(e) none())
    move <- drop(variance %*% score(0 * free))
    point <- moved(move)
    if (max(abs(move)) < 1e-10) break
  }
  if (max(abs(move)) > 1e-8 || point[3] > 0) none()
  point[3] <- -qlogis(point[3], log.p = TRUE)
  search <- list(peak = inside * best$maximum, valley = turn(top + which.min(heights[-seq_len(top)]), FALSE)$minimum)
  estimate <- weibull3_parameters(point, first)
  vcov <- matrix(NA_real_, 3, 3, dimnames = list(names(estimate), names(estimate)))
  if (inside) {
    slopes <- c(estimate[1:2], estimate[[3]] - first) * units
    vcov[] <- variance * outer(slopes, slopes)
  }
  structure(c(counts_of_lives(rows), list(estimate = estimate, sd = sqrt(diag(vcov)), vcov = vcov, point = point, search = search,
                                          loglik = -cost(point), aic = 6 + 2 * cost(point))), class = "weibull3")
}

weibull3_slopes <- function(estimate, first) estimate * c(1, 1, 1 - estimate[[3]] / first)

coef.weibull3 <- function(object, ...) object$estimate
vcov.weibull3 <- function(object, ...) object$vcov
logLik.weibull3 <- function(object, ...) structure(object$loglik, df = 3, class = "logLik")
weibull3_aic <- function(fit, k = 2) AIC(logLik(fit), k = k)

to_frame.weibull3 <- function(x) data.frame(parameter = names(x$estimate), estimate = x$estimate, sd = x$sd)

shown.weibull3 <- function(x) {
  cat("Three-parameter Weibull distribution, by maximum likelihood\n")
  show_counts_of_lives(x)
  print(cbind(estimate = x$estimate, "Std. Error" = x$sd), digits = 10)
  cat("Loglikelihood:", format(x$loglik, digits = 10), "AIC:", format(x$aic, digits = 10), "\n")
}

# ---- The methods of life data analysis. They need life.R and what that needs.

life_model.weibull3 <- function(fit) {
  first <- min(fit$rows$right)
  slopes <- weibull3_slopes(fit$estimate, first)
  life <- function(point) {
    p <- as.list(weibull3_parameters(point, first))
    log_upper <- function(time) pweibull(time - p$threshold, p$shape, p$scale, lower.tail = FALSE, log.p = TRUE)
    c(p, list(
      quantile = \(share) log(p$threshold + qweibull(share, p$shape, p$scale)),
      mean = \() log(p$threshold + p$scale * gamma(1 + 1 / p$shape)),
      deviate = \(time) log(-log_upper(time)), reliability_at = \(z) exp(-exp(z)),
      log_hazard = \(time) dweibull(time - p$threshold, p$shape, p$scale, log = TRUE) - log_upper(time)
    ))
  }
  list(
    name = "weibull3", support = c(0, Inf), estimate = fit$point, by_likelihood = TRUE,
    region_limit = weibull3_region(fit),
    variance = unname(fit$vcov / outer(slopes, slopes)), units = fit$rows[names(fit$rows) != "entry" | any(fit$rows$entry > 0)],
    conditions = \(newdata) list(table = data.frame(row.names = 1), each = list(list(life = life, rows = TRUE)))
  )
}

weibull3_in_full <- function(fit, ...) {
  asked <- list(parameter = c("shape", "scale", "threshold", "characteristic life"))
  life_table(fit, NULL, "Weibull parameters", asked, function(model, life, name) {
    place <- match(name, asked$parameter)
    if (place == 4) return(life_quantile(model, life, 100 * pexp(1)))
    list(f = \(point) point[place], to_spike = place - 2, back = if (place == 3) \(logit) min(fit$rows$right) * plogis(logit) else exp)
  }, ...)
}

# Gives the function that finds a likelihood-ratio limit. It is the extreme over the thresholds
# around the peak, as far as the valley before the spike, of the extreme over the other two.
weibull3_region <- function(fit) {
  rows <- fit$rows
  first <- min(rows$right)
  height <- function(point) -defined(\(p) -weibull3_loglik(rows, weibull3_parameters(p, first)))(point)
  best_at <- function(place) weibull3_best_at(rows, place)
  slice_of <- function(place, floor) {
    top <- best_at(place)
    if (top$height <= floor) return(function(f) f(top$point))
    root <- t(chol(solve(optimHess(top$point[1:2], \(p) -height(c(p, top$point[3])),
                                   control = list(ndeps = 1e-4 * c(1, exp(-top$point[1])))))))
    edge <- function(angle) {
      way <- c(root %*% c(cos(angle), sin(angle))) * sqrt(2 * (top$height - floor))
      at <- function(r) top$point + c(log(max(1 + r * way[1], 0)), r * way[2] / (1 + r * way[1]), 0)
      at(uniroot(\(r) max(height(at(r)) - floor, -100), c(0, 1.2), extendInt = "downX", tol = 1e-10)$root)
    }
    angles <- 0:11 * pi / 6
    outline <- lapply(angles, edge)
    function(f) {
      values <- vapply(outline, f, 0)
      if (!is.finite(max(values))) return(max(values))
      optimize(\(a) max(f(edge(a)), -1e6), angles[which.max(values)] + c(-1, 1) * pi / 6, maximum = TRUE, tol = 1e-4)$objective
    }
  }
  outlines <- list()
  outline_at <- function(floor) {
    end <- function(last) {
      inside <- fit$search$peak
      for (place in c(seq(inside, last, by = 0.25 * sign(last - inside))[-1], last)) {
        if (best_at(place)$height < floor) return(uniroot(\(at) best_at(at)$height - floor, c(inside, place), tol = 1e-11)$root)
        inside <- place
      }
      last
    }
    ends <- c(end(fit$search$valley), end(0))
    places <- ends[1] + diff(ends) * (1 - cos(0:10 * pi / 10)) / 2
    list(places = places, slices = lapply(places, slice_of, floor), joined = ends[1] == fit$search$valley)
  }
  function(quantity, z) {
    floor <- fit$loglik - z^2 / 2
    if (is.null(outlines[[format(floor, digits = 13)]])) outlines[[format(floor, digits = 13)]] <<- outline_at(floor)
    outline <- outlines[[format(floor, digits = 13)]]
    if (outline$joined && isTRUE(quantity$to_spike == sign(z))) return(sign(z) * Inf)
    f <- function(point) sign(z) * quantity$f(point)
    values <- vapply(outline$slices, \(slice) slice(f), 0)
    if (!is.finite(max(values))) return(sign(z) * max(values))
    near <- outline$places[pmin(pmax(which.max(values) + c(-1, 1), 1), length(values))]
    between <- optimize(\(place) max(slice_of(place, floor)(f), -1e6), near, maximum = TRUE, tol = 1e-6 * diff(near))
    sign(z) * max(values, between$objective)
  }
}
