# The NPMLE from interval-censored data. Source common.R and npmle.R first; see both.
# `times` are those for getsurv, and `stratum` picks one as fit[i] does.

reference_icfit <- function(call, data, times = 0, stratum = NULL, tight = FALSE) {
  read <- read_call(call, data)
  groups <- if (length(read$variables)) {
    split(read$rows, do.call(strata, c(read$variables, shortlabel = FALSE)))
  } else {
    setNames(list(read$rows), if (read$formula) "1" else "NPMLE")
  }
  package <- choose_package(groups)
  fits <- if (package == "interval") {
    by_interval(call, data, groups, tight)
  } else {
    lapply(groups, without_interval, call, if (tight) "R" else package)
  }
  if (!is.null(stratum)) {
    groups <- groups[stratum]
    fits <- fits[stratum]
  }
  joined <- function(part, ...) unname(unlist(lapply(fits, part, ...)))
  survival <- function(fit, method) {
    if (package != "interval") return(survival_at(times, fit, method))
    # `interval` stops if asked to interpolate in an unbounded interval.
    one <- function(t) tryCatch(interval::getsurv(t, fit, method)[[1]]$S, error = function(e) NA)
    sapply(times, one)
  }
  list(
    .package = package,
    .objective = sum(mapply(log_likelihood, groups, fits)),
    strata = sapply(fits, function(fit) length(fit$pf)),
    pf = joined(`[[`, "pf"),
    intmap = matrix(joined(`[[`, "intmap"), 2),
    LRin = matrix(joined(function(fit) attr(fit$intmap, "LRin")), 2),
    anypzero = joined(`[[`, "anypzero"),
    "getsurv interpolation" = joined(survival, "interpolation"),
    "getsurv left" = joined(survival, "left"),
    "getsurv right" = joined(survival, "right"),
    "CI time" = joined(function(fit) fit$CI$time),
    "CI lower" = joined(function(fit) fit$CI$lower),
    "CI upper" = joined(function(fit) fit$CI$upper),
    "rows dropped" = read$dropped
  )
}

# Returns one fit for each stratum.
by_interval <- function(call, data, groups, tight) {
  # With a formula, `interval` ignores subset and refuses Lin and Rin. With arrays it needs both.
  if (!tight && !any(c("subset", "Lin", "Rin") %in% names(call))) {
    fit <- suppressMessages(run(call, data, .scope = asNamespace("interval")))
    fits <- if (length(fit$strata) == 1) list(fit) else lapply(seq_along(fit$strata), \(i) fit[i])
    return(setNames(fits, names(fit$strata)))
  }
  limits <- isTRUE(call$conf.int)
  control <- settings(call$control)
  control$timeMessage <- FALSE
  # The bootstrap would take hours at the tight tolerance, and its error is not that of stopping.
  if (tight && !limits) control$epsilon <- 1e-10
  lapply(groups, function(rows) {
    interval::icfit(rows$L, rows$R, Lin = rows$Lin, Rin = rows$Rin, conf.int = limits,
                    control = do.call(interval::icfitControl, control),
                    initfit = if (tight) tight_start(rows))
  })
}

without_interval <- function(rows, call, package) {
  fit <- npmle(rows, package)
  if (isTRUE(call$conf.int)) {
    control <- settings(call$control, B = 200, conf.level = 0.95, timeEpsilon = 1e-6, seed = 1)
    fit$CI <- bootstrap_limits(rows, fit, package, control)
  }
  fit
}

survival_at <- function(times, fit, method) {
  S <- steps(fit$pf)
  left <- fit$intmap[1, ]
  right <- fit$intmap[2, ]
  sapply(times, function(t) {
    j <- which(left < t & t < right)
    if (!length(j)) return(S[sum(right <= t) + 1])
    if (method != "interpolation") return(S[j + (method == "right")])
    if (is.finite(right[j] - left[j])) approx(c(left[j], right[j]), S[j + 0:1], t)$y else NA
  })
}

# Percentile limits from the lowest and the highest curve of each resample, kept no nearer to 0
# and 1 than the exact binomial limits for none and for all of the rows.
bootstrap_limits <- function(rows, fit, package, control) {
  ends <- unique(fit$intmap[fit$intmap > 0])
  time <- sort(c(0, control$timeEpsilon, ends - control$timeEpsilon, ends + control$timeEpsilon))
  n <- nrow(rows)
  set.seed(control$seed)
  resampled <- lapply(seq_len(control$B), \(b) npmle(rows[sample(n, replace = TRUE), ], package))
  rank <- floor((control$B + 1) * (1 - control$conf.level) / 2 + 1e-9)
  limit <- function(side, down) {
    apply(sapply(resampled, survival_at, times = time, method = side), 1, sort, down)[rank, ]
  }
  bound <- binom.test(n, n, conf.level = control$conf.level)$conf.int[1]
  list(time = time, lower = pmin(limit("right", FALSE), bound),
       upper = pmax(limit("left", TRUE), 1 - bound))
}
