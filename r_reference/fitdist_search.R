# Our own careful search of a criterion of fitdistrplus, for where the package's cannot be brought
# to the optimum, and the profile-likelihood limits that it lacks. Used by fitdist.R.

LOCATIONS <- c("mean", "meanlog", "location", "min", "max")

# Coordinates that are zero at `start` and free of units: logs, logits, or multiples of the spread.
coordinates <- function(start, fixed) {
  all <- c(start, unlist(fixed))
  spread <- c(all[names(all) %in% c("sd", "sdlog", "scale")], all["max"] - all["min"], 1)
  spread <- spread[is.finite(spread)][[1]]
  free <- names(start) %in% LOCATIONS
  prob <- names(start) == "prob"
  odds <- start / (1 - start)
  list(
    par = function(u) {
      par <- start * exp(u)
      par[free] <- (start + spread * u)[free]
      par[prob] <- (1 / (1 + exp(-u) / odds))[prob]
      par
    },
    slope = function(par) ifelse(free, spread, ifelse(prob, par * (1 - par), par))
  )
}

# Nelder and Mead's search, started again until it gains no more.
descend <- function(cost, u, reltol = 1e-15, rounds = 12) {
  least <- cost(u)
  for (round in seq_len(rounds)) {
    size <- (-1)^round * c(1, 5, 0.05)[(round - 1) %% 3 + 1]
    control <- list(reltol = reltol, maxit = 400 * length(u), warn.1d.NelderMead = FALSE)
    end <- optim(0 * u, function(move) cost(u + size * move), control = control)
    gain <- least - end$value
    u <- u + size * end$par
    least <- end$value
    if (round > 2 && gain <= reltol * abs(least)) break
  }
  u
}

# For each coordinate, the step at which halving changes the second difference least.
difference_steps <- function(cost, u) {
  here <- cost(u)
  sizes <- 0.02 / 2^(0:11)
  vapply(seq_along(u), function(i) {
    along <- function(h) cost(replace(u, i, u[i] + h))
    second <- vapply(sizes, function(h) (along(h) + along(-h) - 2 * here) / h^2, 0)
    change <- abs(diff(second) / second[-1])
    sizes[c(which(change < 1e-4), which.min(change), 1)[1]]
  }, 0)
}

# The gradient and the Hessian by central differences, with Richardson's extrapolation.
differences <- function(cost, u, steps) {
  at <- function(h) {
    moves <- diag(h, length(u))
    entry <- function(i, j) {
      a <- moves[, i] / 2
      b <- moves[, j] / 2
      (cost(u + a + b) - cost(u + a - b) - cost(u - a + b) + cost(u - a - b)) / (h[i] * h[j])
    }
    slope <- vapply(seq_along(u), function(i) cost(u + moves[, i]) - cost(u - moves[, i]), 0)
    cbind(slope / (2 * h), outer(seq_along(u), seq_along(u), Vectorize(entry)))
  }
  both <- (4 * at(steps / 2) - at(steps)) / 3
  list(gradient = both[, 1], hessian = both[, -1, drop = FALSE])
}

# Newton's method from near a smooth minimum. NULL if there is no such minimum.
polish <- function(cost, u) {
  if (length(u) == 1) return(newton_minimum(cost, u))
  # Along the principal axes a strong correlation does not magnify the error of the gradient.
  hessian <- differences(cost, u, rep(1e-3, length(u)))$hessian
  axes <- if (all(is.finite(hessian))) eigen(hessian, TRUE)$vectors else diag(length(u))
  move <- newton_minimum(function(move) cost(u + drop(axes %*% move)), 0 * u)
  if (!is.null(move)) u + drop(axes %*% move)
}

newton_minimum <- function(cost, u) {
  steps <- difference_steps(cost, u)
  for (iteration in 1:12) {
    found <- differences(cost, u, steps)
    move <- tryCatch(-drop(chol2inv(chol(found$hessian)) %*% found$gradient),
                     error = function(e) NA)
    here <- cost(u)
    if (!all(is.finite(move)) || cost(u + move) > here + 1e-12 * abs(here)) return(NULL)
    u <- u + move
    if (max(abs(move)) < 1e-8) return(u)
  }
  NULL
}

# A function as one whose impossible values are merely very bad, which optim() can work with.
defined <- function(f) function(x) {
  value <- tryCatch(suppressWarnings(f(x)), error = function(e) NA)
  if (is.finite(value)) value else 1e300
}

# A start at which `cost` is defined: from a search, or else with one parameter in another unit.
finite_start <- function(cost, start) {
  found <- optim(start, cost)
  if (found$value < 1e300) return(found$par)
  moved <- Map(function(i, power) replace(start, i, start[i] * 10^power),
               rep(seq_along(start), each = 25), -12:12)
  moved[[which.min(vapply(moved, cost, 0))]]
}

each_bound <- function(bound, par, absent) rep_len(if (is.null(bound)) absent else bound, length(par))

# Minimises `objective` over the named parameters, inside the bounds or on one of them.
minimise <- function(objective, start, fixed, smooth, lower, upper) {
  if (!length(start)) return(start)
  lower <- each_bound(lower, start, -Inf)
  upper <- each_bound(upper, start, Inf)
  start <- pmin(pmax(start, lower), upper)
  frame <- coordinates(start, fixed)
  allowed <- function(par) if (all(par >= lower & par <= upper)) objective(par) else NA
  cost <- defined(function(u) allowed(frame$par(u)))
  u <- 0 * start
  exact <- if (smooth) polish(cost, u)
  if (is.null(exact)) {
    u <- descend(cost, u, 1e-9, rounds = 1)
    exact <- if (smooth) polish(cost, u)
  }
  if (!is.null(exact)) return(frame$par(exact))
  u <- descend(cost, u)
  exact <- if (smooth) polish(cost, u)
  best <- frame$par(if (is.null(exact)) u else exact)
  value <- defined(objective)
  for (i in seq_along(start)) for (bound in Filter(is.finite, c(lower[i], upper[i]))) {
    held <- replace(best, i, bound)
    whole <- function(rest) replace(held, -i, rest)
    if (abs(bound - best[i]) > 1e-3 * abs(frame$slope(start)[i])) next
    rest <- minimise(function(rest) objective(whole(rest)), best[-i], c(fixed, held[i]), smooth,
                     lower[-i], upper[-i])
    if (value(whole(rest)) <= value(best) + 1e-12 * abs(value(best))) best <- whole(rest)
  }
  best
}

# The least point of a problem's criterion, from `start` or else from R's starting values.
least_point <- function(problem, start = unlist(problem$start), criterion = criterion_of(problem)) {
  if (fitted_by_range(problem)) {
    ends <- range(unlist(c(problem$data, problem$fix.arg)), na.rm = TRUE)
    wide <- setNames(ends + c(-0.1, 0.1) * diff(ends), c("min", "max"))
    if (is.null(start)) start <- wide[setdiff(names(wide), names(problem$fix.arg))]
    if (defined(criterion)(start) >= 1e300) start <- wide[names(start)]
  }
  if (is.null(start)) start <- attr(package_criterion(problem), "start")
  # R's start can be so far off that the criterion is infinite all around it.
  if (defined(criterion)(start) >= 1e300) start <- finite_start(defined(criterion), start)
  minimise(criterion, start, problem$fix.arg, is_smooth(problem), problem$lower, problem$upper)
}

# The fit that fitdistrplus makes of a problem if its optimiser ends at `par`.
searched <- function(problem, par = least_point(problem)) {
  criterion <- criterion_of(problem)
  value <- suppressWarnings(criterion(par))
  end <- function(...) list(par = par, value = value / criterion_divisor(problem), convergence = 0)
  make <- function(...) suppressWarnings(solved(problem, start = as.list(par), custom.optim = end, ...))
  # R may stop on a covariance of moments that it takes to be singular.
  fit <- tryCatch(make(), error = function(e) make(calcvcov = FALSE))
  fit$dots$custom.optim <- NULL
  fit["weights"] <- list(problem$weights)  # with an optimiser of ours, maximum spacing makes up ones
  if (fitted_by_range(problem)) return(with_loglik(replace(fit, "estimate", list(par)), -value))
  if (fit$method != "mle") return(fit)
  if (!is.null(problem$entry)) fit <- with_loglik(fit, -value)
  # A release's wrong factor is kept, so that the report names that as the cause.
  hessian <- curvature(criterion, par, fit$fix.arg) * if (loglik_is_inflated(problem)) fit$n else 1
  # R gives up on a Hessian whose entries differ greatly in size, so it is scaled first.
  size <- outer(sqrt(abs(diag(hessian))), sqrt(abs(diag(hessian))))
  with_vcov(fit, tryCatch(solve(hessian / size) / size, error = function(e) NA))
}

# The Hessian with respect to the parameters themselves.
curvature <- function(objective, par, fixed) {
  frame <- coordinates(par, fixed)
  slope <- frame$slope(par)
  along <- function(axes) {
    cost <- defined(function(u) objective(par + slope * drop(axes %*% u)))
    axes %*% differences(cost, 0 * par, difference_steps(cost, 0 * par))$hessian %*% t(axes)
  }
  hessian <- along(diag(length(par)))
  # Along the principal axes a strong correlation does not magnify the error.
  if (length(par) > 1 && all(is.finite(hessian))) hessian <- along(eigen(hessian, TRUE)$vectors)
  structure(hessian / outer(slope, slope), dimnames = list(names(par), names(par)))
}

# The minimum of two parameters that lie on a long, curved ridge, and the inverse of the Hessian there.
# Straight steps must be so short that rounding swamps them, so this follows the ridge: the shape or
# the spread moves, and the other parameter is kept at its best.
along_ridge <- function(objective, start) {
  frame <- coordinates(start, NULL)
  places <- order(!names(start) %in% c("shape", "sd", "sdlog"), names(start) != "scale")
  cost <- function(u, v) defined(objective)(frame$par(c(u, v)[places]))
  across <- function(u) {
    v <- optimize(function(v) cost(u, v), c(-20, 20), tol = 1e-6)$minimum
    found <- differences(function(v) cost(u, v), v, 4e-3)
    c(v = v - found$gradient / found$hessian[1], curvature = found$hessian[1])
  }
  profile <- function(u) cost(u, across(u)[["v"]])
  u <- 0
  for (round in 1:3) {
    found <- differences(profile, u, 0.01)
    u <- u - found$gradient / found$hessian[1]
  }
  best <- across(u)
  way <- c(1, differences(function(u) across(u)[["v"]], u, 0.01)$gradient)
  par <- frame$par(c(u, best[["v"]])[places])
  variance <- outer(way, way) / found$hessian[1] + diag(c(0, 1 / best[["curvature"]]))
  list(par = par, vcov = variance[places, places] * outer(frame$slope(par), frame$slope(par)))
}

# The least value of a function of one number, found by walking downhill from a guess.
least_along <- function(f, guess, width) {
  x <- (if (f(guess) < f(0)) guess else 0) + c(-1, 0, 1) * min(width, 1)
  for (move in 1:40) {
    lowest <- which.min(c(f(x[2]), f(x[1]), f(x[3])))
    if (lowest == 1) break
    x <- if (lowest == 2) c(3 * x[1] - 2 * x[2], x[1:2]) else c(x[2:3], 3 * x[3] - 2 * x[2])
  }
  min(f(x[2]), optimize(f, range(x), tol = 1e-6 * min(width, 1))$objective)
}

# Where the likelihood, maximised over the other parameters, has fallen by qchisq(level, 1) / 2.
# With a small scale it may have several peaks over the location, near the values.
profile_limits <- function(fit, names, level) {
  problem <- problem_of(fit)
  objective <- criterion_of(problem)
  best <- least_point(problem, criterion = objective)
  fixed <- fit$fix.arg
  peaks <- if (fit$distname == "cauchy") unique(quantile(unlist(problem$data), 0:40 / 40, TRUE, FALSE, 1))
  frame <- coordinates(best, fixed)
  lower <- each_bound(problem$lower, best, -Inf)
  upper <- each_bound(problem$upper, best, Inf)
  bounded <- function(u) pmin(pmax(frame$par(u), lower), upper)
  cost <- defined(function(u) objective(bounded(u)))
  slope <- frame$slope(best)
  covariance <- solve(curvature(objective, best, fixed) * outer(slope, slope))
  peak <- objective(best)
  limit <- function(i, side) {
    excess <- function(distance) {
      u <- side * distance * covariance[, i] / covariance[i, i]
      inner <- function(rest) cost(replace(u, -i, rest))
      least <- if (length(u) == 1) cost(u) else least_along(inner, u[-i], sqrt(covariance[-i, -i]))
      if (length(peaks) && identical(names(best)[-i], "location")) {
        starts <- (peaks - best[-i]) / slope[-i]
        for (start in head(starts[order(vapply(starts, inner, 0))], 3)) {
          least <- min(least, least_along(function(move) inner(start + move), 0, exp(u[i]) / 2))
        }
      }
      sqrt(min(max(2 * (least - peak), 0), 1e3)) - qnorm((1 + level) / 2)
    }
    far <- min(2.2 * sqrt(covariance[i, i]), 1)
    # Under left truncation the profile may level off, and its digits run out further on.
    last <- if (is.null(problem$entry)) Inf else if (names(best)[i] %in% c("sd", "sdlog")) 8
            else if (fit$distname == "weibull" && names(best)[i] == "shape" && side < 0) max(log(best[[i]] / 0.02), 0.1) else Inf
    far <- min(far, last)
    while (far < 200 && excess(far) < 0) far <- if (far < last) min(2 * far, last) else Inf
    distance <- if (far < 200) uniroot(excess, c(0, far), tol = 1e-8 * far)$root else Inf
    bounded(replace(0 * best, i, side * distance))[[i]]
  }
  outer(match(names, names(best)), c(-1, 1), Vectorize(limit))
}
