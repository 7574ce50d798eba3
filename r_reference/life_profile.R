# The delta method and the profile likelihood, for any function of a point of a life_model().

# Central differences with Richardson's extrapolation, along each column of `moves`.
life_slopes <- function(f, point, moves) {
  apply(moves, 2, function(move) {
    at <- function(h) (f(point + h * move) - f(point - h * move)) / (2 * h)
    (4 * at(2.5e-4) - at(5e-4)) / 3
  })
}

# Columns that are independent moves of one standard error each.
independent_moves <- function(variance) {
  size <- sqrt(diag(variance))
  axes <- eigen(variance / outer(size, size), TRUE)
  size * axes$vectors %*% diag(sqrt(pmax(axes$values, 0)), length(size))
}

life_error <- function(model, f) {
  sqrt(sum(life_slopes(f, model$estimate, independent_moves(model$variance))^2))
}

# The least of a function of moves in standard errors, as list(par, objective).
least_move <- function(cost, start) {
  settings <- list(rel.tol = 1e-12, abs.tol = 0, iter.max = 400, eval.max = 800)
  slope <- function(u) {
    vapply(seq_along(u), function(k) {
      h <- 1e-5 * max(1, abs(u[k]) / 100)
      rise <- cost(replace(u, k, u[k] + h)) - cost(replace(u, k, u[k] - h))
      if (abs(rise) < 1e100) rise / (2 * h) else 0
    }, 0)
  }
  nlminb(start, cost, slope, control = settings)
}

life_cost <- function(f) function(u) {
  value <- f(u)
  if (is.finite(value)) value else 1e200
}

# R's estimate may stop short, so the likelihood ratio is measured from a peak that is found again.
with_peak <- function(model) {
  moves <- independent_moves(model$variance)
  at <- function(u) model$estimate + c(moves %*% u)
  height <- model$loglik(model$estimate)
  best <- suppressWarnings(least_move(life_cost(\(u) 1 + height - model$loglik(at(u))), 0 * model$estimate))
  c(model, list(summit = at(best$par), peak = model$loglik(at(best$par))))
}

# Where an increasing function is 0, going out from 0 in steps that grow. Inf if not by `furthest`.
outward_root <- function(excess, first, furthest, tol) {
  ends <- c(0, first)
  values <- c(NA, excess(first))
  while (values[2] < 0) {
    if (ends[2] > furthest) return(Inf)
    ends <- ends[2] * c(1, 1.6)
    values <- c(values[2], excess(ends[2]))
  }
  if (is.na(values[1])) values[1] <- excess(0)
  uniroot(excess, ends, f.lower = values[1], f.upper = values[2], tol = tol)$root
}

# The value of quantity$f at which the signed root of the likelihood ratio is `z`. At each trial
# value one parameter is solved for, and the likelihood is maximised over the others.
life_profile_limit <- function(model, quantity, z) suppressWarnings({
  f <- quantity$f
  best <- model$summit
  estimate <- f(best)
  errors <- sqrt(diag(model$variance))
  gradient <- life_slopes(f, best, diag(errors, length(errors))) / errors
  drift <- c(model$variance %*% gradient)
  error <- sqrt(sum(gradient * drift))
  if (!z || error <= 1e-11 * abs(estimate)) return(estimate)
  if (z > 0 && !is.null(quantity$pole) && life_profile_limit(model, list(f = quantity$pole), z) >= 0) return(Inf)
  root_of <- function(loglik) sqrt(min(max(2 * (model$peak - loglik), 0), 1e4, na.rm = TRUE)) - abs(z)
  if (length(best) == 1) {
    ends <- best + errors * vapply(c(-1, 1), function(side) {
      side * outward_root(\(d) root_of(model$loglik(best + side * d * errors)), abs(z), 1e4, 1e-10)
    }, 0)
    inside <- if (all(is.finite(ends))) optimize(f, ends, maximum = z > 0, tol = 1e-8 * errors)$objective
    return(sign(z) * max(sign(z) * c(vapply(ends, f, 0), inside)))
  }

  if (length(quantity$plane)) return(around_the_region(model, quantity, z))

  effect <- abs(gradient) * errors
  pivot <- which.max(effect * if (any(effect[model$pivots] > 1e-9 * error)) seq_along(best) %in% model$pivots else 1)
  moves <- independent_moves((model$variance - outer(drift, drift) / error^2)[-pivot, -pivot, drop = FALSE])
  known <- list(list(distance = 0, move = 0 * best[-1]))
  excess <- function(distance) {
    if (!distance) return(-abs(z))
    target <- estimate + sign(z) * distance * error
    cost <- life_cost(function(move) {
      point <- best
      point[-pivot] <- best[-pivot] + c(moves %*% move)
      gap <- function(value) f(replace(point, pivot, value)) - target
      point[pivot] <- solved_parameter(gap, best[pivot], gradient[pivot], errors[pivot])
      if (anyNA(point)) NA else 1 + model$peak - model$loglik(point)
    })
    nearest <- known[[which.min(vapply(known, \(k) abs(log1p(k$distance) - log1p(distance)), 0))]]
    ahead <- if (nearest$distance) nearest$move * distance / nearest$distance
             else solve(moves, drift[-pivot] * sign(z) * distance / error)
    end <- least_move(cost, if (cost(ahead) < cost(nearest$move)) ahead else nearest$move)
    if (end$objective < 1e3) known[[length(known) + 1]] <<- list(distance = distance, move = end$par)
    root_of(model$peak + 1 - end$objective)
  }
  estimate + sign(z) * error * outward_root(excess, min(abs(z), 2), 1e4, 1e-8 / max(error, 1))
})

# The root of a monotone function, by secants, which need one step for the usual straight line.
solved_parameter <- function(gap, start, slope, unit) {
  here <- start
  value <- gap(here)
  size <- 1e-11 * abs(slope * unit)
  for (step in 1:12) {
    if (!is.finite(value) || !isTRUE(slope != 0)) break
    move <- -value / slope
    if (abs(value) < size + 1e-14 * abs(slope * here)) return(here + move)
    later <- gap(here + move)
    slope <- (later - value) / move
    here <- here + move
    value <- later
  }
  bounded <- function(x) max(min(gap(x), 1e100), -1e100)
  tryCatch(uniroot(bounded, start + c(-1, 1) * unit, extendInt = "yes", tol = 1e-12 * unit, maxiter = 200)$root,
           error = function(e) NA)
}

# A quantity that rises and falls as the distribution moves cannot be solved for. Its extreme is
# sought on the edge of the likely region instead, by direction from the peak. It depends only on a
# location and a scale, so the search starts from all around their circle.
around_the_region <- function(model, quantity, z) {
  moves <- independent_moves(model$variance)
  cost <- life_cost(function(u) {
    way <- c(moves %*% u) / sqrt(sum(u^2))
    fall <- function(d) min(2 * (model$peak - model$loglik(model$summit + d * way)), 1e4, na.rm = TRUE) - z^2
    -sign(z) * quantity$f(model$summit + way * outward_root(fall, abs(z), 1e4, 1e-12))
  })
  plane <- qr.Q(qr(sapply(quantity$plane, life_slopes, model$summit, moves)))
  starts <- lapply(seq(0, 2 * pi, length.out = 37)[-1], \(angle) c(plane %*% c(cos(angle), sin(angle))))
  costs <- vapply(starts, cost, 0)
  dips <- which(costs <= c(costs[-1], costs[1]) & costs <= c(costs[36], costs[-36]))
  on_sphere <- function(u) cost(u) + (sum(u^2) - 1)^2
  -sign(z) * min(vapply(starts[head(dips, 3)], \(start) least_move(on_sphere, start)$objective, 0))
}
