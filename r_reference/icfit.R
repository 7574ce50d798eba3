# The NPMLE from interval-censored data. Source common.R and npmle.R first; see both.
# `times` are those for getsurv, and `stratum` picks one as fit[i] does.

reference_icfit <- function(call, data, times = 0, stratum = NULL, tight = FALSE) {
  read <- read_call(call, data)
  groups <- if (length(read$variables)) {
    split(read$rows, strata(read$variables, shortlabel = FALSE))
  } else {
    setNames(list(read$rows), if (read$formula) "1" else "NPMLE")
  }
  package <- choose_package(groups)
  control <- settings(call$control, B = 200, conf.level = 0.95, timeEpsilon = 1e-6, seed = 19439101)
  too_long <- isTRUE(call$conf.int) && control$B * max(sapply(groups, nrow)) > 1e6
  if (too_long) call$conf.int <- NULL
  if (!isTRUE(call$conf.int)) control <- NULL
  fits <- if (package == "interval") by_interval(call, data, groups, tight)
  if (tight && !(length(fits) && all(joined(fits, `[[`, "converge")))) package <- "R"
  if (package != "interval") fits <- lapply(groups, without_interval, package, control)
  if (!is.null(stratum)) {
    groups <- groups[stratum]
    fits <- fits[stratum]
  }
  result <- c(
    list(
      .package = package,
      .objective = sum(mapply(log_likelihood, groups, fits)),
      strata = sapply(fits, function(fit) length(fit$pf)),
      pf = joined(fits, `[[`, "pf"),
      intmap = matrix(joined(fits, `[[`, "intmap"), 2),
      LRin = matrix(joined(fits, function(fit) attr(fit$intmap, "LRin")), 2),
      anypzero = joined(fits, `[[`, "anypzero"),
      "rows dropped" = read$dropped
    ),
    conventions(fits, times, if (package == "interval") by_getsurv else survival_at),
    limits(fits)
  )
  if (too_long) result[names(limits(fits))] <- list(unchecked("The bootstrap is too long for R."))
  if (package != "interval") return(result)
  # Two faults of `interval` 1.1, for which the formulas below give the evidence.
  if (any(sapply(fits, function(fit) anyDuplicated(fit$intmap[2, ]) > 0))) {
    result$.mended$shared <- conventions(fits, times, survival_at)
  }
  if (!is.null(control) && with(read$rows, any(Lin != (L == R) | Rin != (R < Inf)))) {
    result$.mended$ends <- limits(lapply(groups, without_interval, "R", control))
  }
  result
}

joined <- function(fits, part, ...) unname(unlist(lapply(fits, part, ...)))

conventions <- function(fits, times, survival) {
  methods <- c("interpolation", "left", "right")
  values <- lapply(methods, function(method) joined(fits, \(fit) survival(times, fit, method)))
  setNames(values, paste("getsurv", methods))
}

limits <- function(fits) {
  parts <- c("time", "lower", "upper")
  setNames(lapply(parts, function(part) joined(fits, \(fit) fit$CI[[part]])), paste("CI", parts))
}

# `interval` stops if asked to interpolate in an unbounded interval.
by_getsurv <- function(times, fit, method) {
  sapply(times, \(t) tryCatch(interval::getsurv(t, fit, method)[[1]]$S, error = function(e) NA))
}

# Returns one fit for each stratum.
by_interval <- function(call, data, groups, tight) {
  # With a formula, `interval` ignores subset and refuses Lin and Rin. With arrays it needs both.
  if (!tight && !any(c("subset", "Lin", "Rin") %in% names(call))) {
    if (!"L" %in% names(call)) call <- wrap_quoted_names(call, data)
    fit <- suppressMessages(run(call, data, .scope = asNamespace("interval")))
    fits <- if (length(fit$strata) == 1) list(fit) else lapply(seq_along(fit$strata), pick, fit)
    return(setNames(fits, unwrap_labels(names(fit$strata), data)))
  }
  bootstrap <- isTRUE(call$conf.int)
  control <- settings(call$control)
  control$timeMessage <- FALSE
  # The bootstrap would take hours at the tight tolerance, and its error is not that of stopping.
  if (tight && !bootstrap) control[c("epsilon", "maxit")] <- list(1e-10, 100)
  lapply(groups, function(rows) {
    interval::icfit(rows$L, rows$R, Lin = rows$Lin, Rin = rows$Rin, conf.int = bootstrap,
                    control = do.call(interval::icfitControl, control),
                    initfit = if (tight) tight_start(rows))
  })
}

# fit[i] makes a vector of an intmap with one column, which getsurv then cannot read.
pick <- function(i, fit) {
  one <- fit[i]
  one$intmap <- structure(matrix(one$intmap, 2), LRin = matrix(attr(one$intmap, "LRin"), 2))
  one
}

without_interval <- function(rows, package, control) {
  fit <- npmle(rows, package)
  if (!is.null(control)) fit$CI <- bootstrap_limits(rows, fit, package, control)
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
  time <- time[time >= 0]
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
