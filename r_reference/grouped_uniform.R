# The end of a Uniform(0, theta) lifetime from inspection counts. See common.R for how to run this.
# The estimate is found by climbing the multinomial likelihood, the exact limits by binom.test or by
# inverting tail probabilities, and the residual lives by integration.

reference_grouped_uniform <- function(call, data) run(call, data)

grouped_uniform <- function(times, failures, n) {
  last <- max(times)
  failed <- sum(failures)
  theta <- if (failed == 0) n * last else end_by_likelihood(times, failures, n)
  exact <- wald <- end_by_inversion(times, failures, n)
  se <- NA
  if (failed > 0 && failed < n) {
    se <- sqrt(theta^2 * (theta - last) / (n * last))
    share <- qnorm(c(0.975, 0.025), failed / n, sqrt(failed * (n - failed) / n^3))
    wald <- last / pmin(pmax(share, 0), 1)
  }
  values <- list(estimate = theta, se = se, "wald limits" = wald, "exact limits" = exact)
  if (failed == n) return(values)
  # The share of the remaining span that passes, on average, before `more` further units fail.
  waiting <- function(more) {
    cuts <- c(0, qbeta(c(1e-14, 0.5, 1 - 1e-14), more, n - failed - more + 1))
    unfinished <- function(x) pbinom(more - 1, n - failed, x)
    piece <- function(from, to) integrate(unfinished, from, to, rel.tol = 1e-11)$value
    sum(mapply(piece, cuts[-4], cuts[-1]))
  }
  c(values, list(
    "residual life, parallel" = (theta - last) * waiting(n - failed),
    "residual life limits, parallel" = (wald - last) * waiting(n - failed),
    "residual life, half needed" = (theta - last) * waiting((n - failed) %/% 2 + 1),
    "next failure time" = last + (theta - last) * waiting(1)
  ))
}

# theta lies in the last interval that holds a unit, and the likelihood is smooth there.
end_by_likelihood <- function(times, failures, n) {
  count <- c(failures, n - sum(failures))
  final <- max(which(count > 0))
  starts <- c(0, times)[1:final]
  end <- c(times, Inf)[final]
  if (count[final] == n) return(end)
  log_likelihood <- function(theta) sum(count[1:final] * log(diff(c(starts, theta)) / theta))
  step <- 1e-30 * starts[final]
  slope <- function(theta) Im(log_likelihood(theta + step * 1i)) / step
  range <- c(starts[final] * (1 + 1e-15), min(end, 2 * n * starts[final]))
  if (slope(range[2]) >= 0) end else uniroot(slope, range, tol = 1e-15 * range[1])$root
}

# Outcomes are ordered by the inspection that finds the last failure, and then by the number of
# units that were still working at the inspection before it.
end_by_inversion <- function(times, failures, n) {
  if (sum(failures) < n) return(max(times) / rev(binom.test(sum(failures), n)$conf.int))
  final <- max(which(failures > 0))
  before <- c(0, times)[final]
  at_most <- function(working, theta) {
    top <- min(theta, times[final])
    punif(top, 0, theta)^n * pbinom(working, n, 1 - before / top)
  }
  solve_for <- function(working, chance) {
    range <- c(max(before, times[final] / 2 * (final == 1)), 100 * times[final])
    uniroot(function(x) at_most(working, x) - chance, range, tol = 1e-15 * times[final])$root
  }
  c(if (final == 1) 0 else solve_for(failures[final] - 1, 0.975), solve_for(failures[final], 0.025))
}
