# Proportional mean residual life. See common.R for how to run this.
# optim climbs the likelihood from its own starts, with the integral of 1 / m0 in closed form, and
# Newton steps on finite differences finish the climb. The reported log-likelihood and the
# predictions then use integrate.
library(survival)

# `estimate` says that there is an estimate to compare, so that searches that find none prove nothing.
reference_pmrl <- function(call, data, estimate = FALSE) {
  degree <- if (is.null(call$baseline)) 2 else c(constant = 0, linear = 1)[[call$baseline]]
  call[[1]] <- quote(stats::model.frame)
  call$baseline <- NULL
  frame <- run(call, data)
  terms <- terms(frame)
  attr(terms, "intercept") <- 1
  z <- model.matrix(terms, frame)[, -1, drop = FALSE]
  time <- unname(model.response(frame)[, "time"])
  status <- model.response(frame)[, "status"]
  centre <- colMeans(z)
  spread <- apply(z, 2, sd)
  unit <- max(time)

  # A point has no units: it is the log mean life, standardised beta, and asinh(gamma / gamma0).
  published <- function(point) {
    beta <- point[1 + seq_along(centre)] / spread
    relative <- c(1, sinh(point[1 + length(centre) + seq_len(degree)])) / unit^(0:degree)
    c(beta, unit * exp(point[1] - sum(centre * beta)) * relative)
  }
  model <- function(point, rows = TRUE) {
    values <- published(point)
    gamma <- c(values[length(centre) + 1 + 0:degree], 0, 0)
    predictor <- c(z[rows, , drop = FALSE] %*% values[seq_along(centre)])
    list(mean = gamma[1] * exp(predictor), a = gamma[2:3] / gamma[1])
  }
  objective <- function(point) pmrl_log_likelihood(model(point), time, status, area_in_closed_form)
  margin <- function(point) pmrl_margin(model(point), time)

  shapes <- list(
    constant = list(NULL),
    linear = list(0, -0.3, 2, 5),
    quadratic = list(c(0, 0), c(-0.3, 0), c(2, 0), c(5, -4), c(2, 3), asinh(c(0, -0.9)), asinh(c(3, -3.9)))
  )
  ends <- list()
  for (shape in shapes[[degree + 1]]) {
    start <- c(log(sum(time) / sum(status) / unit), 0 * centre, shape)
    while (!is.finite(objective(start))) start[1] <- start[1] - 0.5
    end <- climb(objective, start)
    ends <- c(ends, list(end))
    if (end$settled && length(time) > 5000) break # further starts would take minutes
  }
  # An end on the edge of the model is no estimate, and nor is one below the exponential fit.
  rates <- glm.fit(cbind(1, z), status, offset = log(time), family = poisson())$fitted.values / time
  least <- sum(status * log(rates) - rates * time) - 1e-4
  ends <- Filter(function(end) (end$settled || margin(end$point) > 1e-3) && end$value > least, ends)
  best <- if (length(ends)) ends[[which.max(sapply(ends, function(end) end$value))]]
  if (estimate && is.null(best)) stop("each of its searches ended on the edge of the model")
  values <- list(n = length(time), nevent = sum(status), converged = isTRUE(best$settled))
  none <- unchecked("Each of R's searches ends on the edge of the model, so it has no limit to compare.")
  if (!values$converged) return(c(values, list(loglik = if (is.null(best)) none else best$value)))

  # Gives a function's value at the estimate, and its variance by the delta method.
  propagate <- function(f) {
    k <- length(best$point)
    slopes <- matrix(central_differences(function(u) f(best$point + u), k, 1e-6), ncol = k)
    list(value = unname(f(best$point)), var = tcrossprod(slopes %*% best$root))
  }
  estimates <- propagate(published)
  rows <- rep(c(which.max(time), which.min(time)), each = 4)
  at <- time[rows] * c(0.01, 0.1, 0.5, 1)
  predicted <- function(name, quantity, back = identity) {
    found <- propagate(function(point) quantity(model(point, rows), at))
    limits <- found$value * exp(outer(sqrt(diag(found$var)) / found$value, qnorm(c(0.025, 0.975))))
    limits <- t(apply(back(limits), 1, sort))
    setNames(list(back(found$value), log(limits)), c(name, paste(name, "log limits")))
  }
  area <- if (length(unique(time)) <= 5000) area_by_integrate else area_in_closed_form
  grid <- seq(0, unit, length.out = 50)
  values <- c(values, list(
    coefficients = setNames(estimates$value[seq_along(centre)], colnames(z)),
    baseline = estimates$value[length(centre) + 1 + 0:degree],
    var = estimates$var,
    loglik = pmrl_log_likelihood(model(best$point), time, status, area),
    .curve = exp(-pmrl_cumulative_hazard(model(best$point, rows[1]), grid))
  ))
  c(
    values,
    predicted("reliability", pmrl_cumulative_hazard, function(x) exp(-x)),
    predicted("hazard", pmrl_hazard),
    predicted("mrl", function(m, t) m$mean * pmrl_shape(m$a, t))
  )
}

# The model: m(t | z) = mean * (1 + a[1] t + a[2] t^2) ------------------------------------------

pmrl_shape <- function(a, t) 1 + a[1] * t + a[2] * t^2

pmrl_hazard <- function(m, t) (m$a[1] + 2 * m$a[2] * t + 1 / m$mean) / pmrl_shape(m$a, t)

pmrl_cumulative_hazard <- function(m, t, area = area_by_integrate) {
  log(pmrl_shape(m$a, t)) + area(m$a, t) / m$mean
}

# Positive only if the baseline and the hazard are, from 0 to each unit's time.
pmrl_margin <- function(m, t) {
  turn <- if (isTRUE(m$a[2] > 0)) min(max(-m$a[1] / (2 * m$a[2]), 0), max(t)) else 0
  min(pmrl_shape(m$a, c(turn, max(t))), 1 + m$mean * (m$a[1] + pmin(2 * m$a[2] * t, 0)))
}

pmrl_log_likelihood <- function(m, t, status, area) {
  if (!isTRUE(pmrl_margin(m, t) > 0)) return(-Inf)
  value <- sum(log(pmrl_hazard(m, t)[status == 1])) - sum(pmrl_cumulative_hazard(m, t, area))
  if (is.finite(value)) value else -Inf
}

area_in_closed_form <- function(a, t) {
  discriminant <- a[1]^2 - 4 * a[2]
  root <- sqrt(abs(discriminant))
  if (discriminant < 0) return(2 * atan2(root * t, 2 + a[1] * t) / root)
  if (discriminant == 0) return(2 * t / (2 + a[1] * t))
  log1p(root * t * (2 + (a[1] + root) * t) / (2 * pmrl_shape(a, t))) / root
}

area_by_integrate <- function(a, t) {
  ends <- sort(unique(c(0, t)))
  inverse <- function(u) 1 / pmrl_shape(a, u)
  piece <- function(from, to) {
    integrate(inverse, from, to, rel.tol = 1e-12, abs.tol = 0, stop.on.error = FALSE)$value
  }
  cumsum(c(0, mapply(piece, ends[-length(ends)], ends[-1])))[match(t, ends)]
}

# The search ------------------------------------------------------------------------------------

# The derivatives of f at 0, to fourth order: a column for each of its k arguments.
central_differences <- function(f, k, h) {
  sapply(1:k, function(j) {
    u <- h * (1:k == j)
    (8 * (f(u) - f(-u)) - f(2 * u) + f(-2 * u)) / (12 * h)
  })
}

second_differences <- function(f, k, h) {
  at_step <- function(h) {
    middle <- f(numeric(k))
    bend <- function(u) (f(h * u) - 2 * middle + f(-h * u)) / h^2
    own <- sapply(1:k, function(j) bend(1:k == j))
    hessian <- diag(own, k)
    for (i in seq_len(k)) for (j in seq_len(i - 1)) {
      hessian[i, j] <- hessian[j, i] <- (bend(1:k %in% c(i, j)) - own[i] - own[j]) / 2
    }
    hessian
  }
  (4 * at_step(h) - at_step(2 * h)) / 3
}

# Returns the end point, its value, whether it is an interior maximum, and a square root of the
# variance there. Differences are taken along `axes`, which are kept about a standard error long.
climb <- function(objective, point) {
  k <- length(point)
  control <- list(fnscale = -1, maxit = 100 * k, reltol = 1e-7)
  if (k > 1) point <- optim(point, objective, control = control)$par
  axes <- diag(0.01, k)
  small <- c(FALSE, FALSE)
  for (round in 1:60) {
    along <- function(u) objective(c(point + axes %*% u))
    gradient <- central_differences(along, k, 0.001)
    hessian <- second_differences(along, k, 0.005)
    if (!all(is.finite(c(gradient, hessian)))) {
      if (max(abs(axes)) < 1e-4) break
      axes <- axes / 5
      next
    }
    bends <- eigen(-hessian, symmetric = TRUE)
    scaled <- bends$vectors %*% diag(1 / sqrt(pmax(abs(bends$values), 1e-7)), k)
    root <- axes %*% scaled
    step <- c(root %*% crossprod(scaled, gradient))
    # Near the edge the curvature changes fast, so it is taken only after a step that was small too.
    small <- c(small[2], max(abs(step)) < 1e-6)
    if (all(small) && min(bends$values) > 1e-4) {
      return(list(point = point + step, value = along(numeric(k)), settled = TRUE, root = root))
    }
    value <- objective(point)
    while (objective(point + step) < value - 1e-12 * (1 + abs(value))) step <- step / 2
    point <- point + step
    lengths <- svd(root)
    axes <- lengths$u %*% diag(pmin(lengths$d, 3), k)
  }
  list(point = point, value = objective(point), settled = FALSE)
}
