# Weighted log-rank tests for interval-censored data. Source common.R and npmle.R first; see both.
# Without `interval`, the scores come from the NPMLE by their formulas, and `coin` permutes them.
# `density` is a table of dqfunc, as columns `x` and `y`.

reference_ictest <- function(call, data, density = NULL, tight = FALSE) {
  read <- read_call(call, data)
  plan <- plan_test(call, read)
  if (!is.null(density)) plan$dqfunc <- approxfun(density$x, density$y, rule = 2, ties = mean)
  # The packages can lose tied sums to rounding, so a tight rerun lists the sums if they are few.
  plan$listed <- tight && plan$method %in% c("exact.ce", "exact.network") &&
    !plan$trend && !plan$several && choose(nrow(plan$Z), sum(plan$Z[, 1])) <= 2e5
  package <- choose_package(list(read$rows))
  result <- if (package == "interval" && within_reach(plan, read$rows)) {
    # With normal scores, `interval` stops if rounding takes its distribution function above 1.
    tryCatch(by_interval_test(call, data, read, plan, tight), error = function(e) {
      warning("interval stopped, so the formulas were used instead: ", conditionMessage(e))
      NULL
    })
  }
  if (is.null(result)) {
    result <- by_formulas(read$rows, plan, if (tight || package == "interval") "R" else package)
  }
  c(result, "rows dropped" = read$dropped)
}

# Works out the groups, in the order in which they first appear, and the method.
plan_test <- function(call, read) {
  plan <- list(scores = "logrank1", alternative = "two.sided")
  given <- intersect(c("scores", "alternative", "exact", "method"), names(call))
  plan[given] <- as.list(call)[given]
  plan <- c(plan, settings(call$mcontrol, nmc = 999, nwsr = 999, np = 999, p.conf.level = 0.99,
                           tsmethod = "central", seed = 1))
  z <- read$variables[[1]]
  plan$trend <- is.numeric(z) && length(unique(z)) > 2
  plan$several <- !plan$trend && length(unique(z)) > 2
  if (plan$trend) {
    plan$Z <- matrix(as.numeric(z))
  } else {
    prefix <- if (read$formula && !is.numeric(z)) paste0(read$label, "=")
    plan$group <- factor(paste0(prefix, z), paste0(prefix, unique(z)))
    plan$Z <- 1 * outer(as.integer(plan$group), seq_len(nlevels(plan$group)), "==")
    plan$reordered <- as.integer(factor(z))[1] != 1
  }
  plan$free <- seq_len(max(1, ncol(plan$Z) - 1))
  if (plan$several) plan$alternative <- "two.sided"
  if (is.null(plan$method)) {
    small <- length(z) <= 20
    exact <- if (is.null(plan$exact)) small else plan$exact
    two <- !plan$trend && !plan$several
    plan$method <- if (!exact) "pclt" else if (small && two) "exact.network" else "exact.mc"
  }
  plan
}

# Whether `interval` would finish in reasonable time and memory.
within_reach <- function(plan, rows) {
  if (plan$method == "scoretest") return(nrow(rows) * length(npmle(rows, "R")$pf)^2 <= 5e5)
  !plan$method %in% c("exact.ce", "exact.network") || choose(nrow(plan$Z), sum(plan$Z[, 1])) <= 2e5
}

by_interval_test <- function(call, data, read, plan, tight) {
  rows <- read$rows
  if (any(c("Lin", "Rin") %in% names(call))) call[c("Lin", "Rin")] <- rows[c("Lin", "Rin")]
  call$dqfunc <- plan$dqfunc
  if (tight) {
    call$initfit <- tight_start(rows)
    call$icontrol <- quote(icfitControl(epsilon = 1e-10, maxit = 100))
  }
  test <- run(call, data, .scope = asNamespace("interval"))
  if (tight && !test$fit$converge) return(NULL)
  parts <- c("algorithm", "scores", "U", "N", "statistic", "parameter", "estimate", "p.value",
             "p.values", "p.conf.int", "V", "d2L.dB2", "d2L.dgam2", "d2L.dBdgam")
  result <- lapply(setNames(nm = parts), function(name) test[[name]])
  for (name in setdiff(parts, c("U", "N", "p.values"))) result[name] <- list(unname(result[[name]]))
  if (plan$trend) result[c("U", "N")] <- lapply(result[c("U", "N")], as.vector)
  if (length(result$p.values)) names(result$p.values) <- sub("\\.1$", "", names(result$p.values))
  result <- c(result, .package = "interval", .objective = log_likelihood(rows, test$fit),
              list(pf = unname(test$fit$pf), intmap = test$fit$intmap))
  if (plan$listed) result$.mended <- list(ties = by_formulas(rows, plan, "R")[c("p.value", "p.values")])
  # Three faults of `interval` 1.1, for which the formulas below give the evidence.
  if (plan$method == "wsr.HLY" && !plan$several && plan$reordered) {
    result$.mended <- list(sign = by_formulas(rows, plan, "R"))
  }
  if (plan$method == "wsr.pclt" && plan$trend) {
    result$.mended <- list(trend = by_formulas(rows, plan, "R"))
  }
  if (plan$method == "wsr.mc" && !plan$several) {
    absolute <- plan$tsmethod == "abs" && plan$alternative == "two.sided"
    affected <- c("p.values", if (absolute) "p.value")
    result$.mended <- list(centre = by_formulas(rows, plan, "R")[affected])
  }
  result
}

by_formulas <- function(rows, plan, package) {
  fit <- npmle(rows, package)
  cover <- coverage(rows, fit)
  x <- scores_between(cover$a, cover$b, cover$S, plan)
  if (!is.null(plan$seed)) set.seed(plan$seed)
  permuted <- grepl("^(pclt|exact)", plan$method)
  parts <- c("statistic", "parameter", "estimate", "p.value", "p.values", "p.conf.int",
             "V", "d2L.dB2", "d2L.dgam2", "d2L.dBdgam")
  test <- attempt(finish(plan, x, permuted, switch(
    plan$method,
    pclt = central_limit(x, plan),
    exact.mc = sampled(x, plan),
    exact.ce = ,
    exact.network = enumerated(x, plan),
    scoretest = score_test(x, cover, plan),
    imputed(cover, plan)
  )))
  test <- lapply(setNames(nm = parts), \(name) if (is.list(test)) test[[name]] else test)
  c(test, list(
    .package = package,
    .packages = lapply(test, function(part) if (permuted && !plan$listed) "coin" else "R"),
    .objective = log_likelihood(rows, fit),
    algorithm = plan$method,
    scores = x,
    U = setNames(drop(x %*% plan$Z), levels(plan$group)),
    N = if (plan$trend) length(x) else c(table(plan$group)),
    pf = fit$pf,
    intmap = fit$intmap
  ))
}

scores_between <- function(a, b, S, plan) {
  hazard <- 1 - S[-1] / S[-length(S)]
  g <- switch(
    plan$scores,
    logrank1 = S * c(0, cumsum(hazard)),
    logrank2 = ifelse(S > 0, -S * log(S), 0),
    wmw = S * (1 - S),
    normal = dnorm(qnorm(S)),
    general = plan$dqfunc(S)
  )
  (g[b + 1] - g[a + 1]) / (S[a + 1] - S[b + 1])
}

# Turns `Z` or `chisq`, or the chances `tails`, into the components that `interval` would give.
finish <- function(plan, x, permuted, test) {
  p <- test$tails
  if (is.null(p)) {
    chisq <- if (plan$several) test$chisq else test$Z^2
    p <- c(p.twosidedAbs = pchisq(chisq, length(plan$free), lower.tail = FALSE))
    if (!plan$several) p[c("p.lte", "p.gte")] <- pnorm(c(test$Z, -test$Z))
    squared <- plan$several || (!permuted && plan$alternative == "two.sided")
    test$statistic <- if (squared) chisq else test$Z
    if (squared) test$parameter <- length(plan$free)
  }
  central <- if (plan$several) p[["p.twosidedAbs"]] else min(1, 2 * min(p[c("p.lte", "p.gte")]))
  p <- c(p.twosided = central, p)
  if (!permuted || (plan$method == "pclt" && !plan$trend)) p <- c(p[-2], p[2])
  both <- if (plan$tsmethod == "abs") "p.twosidedAbs" else "p.twosided"
  test$p.value <- p[[switch(plan$alternative, less = "p.lte", greater = "p.gte", both)]]
  if (!permuted || !plan$several) test$p.values <- p
  if (permuted && !plan$several) {
    z <- plan$Z[, 1]
    test$estimate <- if (plan$trend) cor(x, z) else mean(x[z == 1]) - mean(x[z == 0])
  }
  if (plan$method == "exact.mc") {
    doubled <- !plan$several && plan$alternative == "two.sided" && plan$tsmethod == "central"
    seen <- round((if (doubled) min(p[c("p.lte", "p.gte")]) else test$p.value) * (plan$nmc + 1)) - 1
    limits <- binom.test(seen, plan$nmc, conf.level = plan$p.conf.level)$conf.int
    test$p.conf.int <- pmin(as.vector(limits) * (1 + doubled), 1)
  }
  test
}

coin_test <- function(x, plan, ...) {
  z <- if (plan$trend) as.vector(scale(plan$Z)) else plan$group
  coin::independence_test(x ~ z, data.frame(x = x, z = z),
                          teststat = if (plan$several) "quadratic" else "scalar", ...)
}

central_limit <- function(x, plan) {
  statistic <- as.vector(coin::statistic(coin_test(x, plan)))
  if (plan$several) list(chisq = statistic) else list(Z = statistic)
}

enumerated <- function(x, plan) {
  if (plan$listed) {
    z <- as.vector(scale(x))
    sums <- combn(z, sum(plan$Z[, 1]), sum)
    return(list(tails = count_tails(sums, sum(z * plan$Z[, 1])) / length(sums)))
  }
  if (choose(length(x), sum(plan$Z[, 1])) > 1e12) stop("coin cannot enumerate so many permutations")
  chance <- function(alternative) {
    exact <- coin::exact(algorithm = "split-up")
    as.vector(coin::pvalue(coin_test(x, plan, distribution = exact, alternative = alternative)))
  }
  lower <- chance("less")
  upper <- chance("greater")
  further <- min(1, chance("two.sided")) # coin counts a statistic of 0 in both tails
  equal <- lower + upper - 1
  list(tails = c(p.twosidedAbs = further, p.lte = lower, p.gte = upper, p.equal = equal))
}

sampled <- function(x, plan) {
  test <- coin_test(x, plan, distribution = coin::approximate(nresample = plan$nmc))
  drawn <- coin::support(test, raw = TRUE)
  extreme <- count_tails(drawn, as.vector(coin::statistic(test)))
  list(tails = ((1 + extreme) / (1 + plan$nmc))[if (plan$several) 1 else 1:4])
}

count_tails <- function(drawn, seen, tied = 1e-8) {
  c(p.twosidedAbs = sum(abs(drawn) >= abs(seen) - tied), p.lte = sum(drawn <= seen + tied),
    p.gte = sum(drawn >= seen - tied), p.equal = sum(abs(drawn - seen) <= tied))
}

standardised <- function(U, V) {
  if (min(eigen(V, symmetric = TRUE)$values) <= 1e-10) return(list(Z = NA, chisq = NA))
  list(Z = U[1] / sqrt(V[1]), chisq = drop(U %*% solve(V, U)))
}

# The variance is the observed information, with the baseline's parameters profiled out.
score_test <- function(x, cover, plan) {
  S <- cover$S
  m <- length(S) - 2
  if (length(x) * m^2 > 2e10) stop("the data are too large for the score test in plain R")
  inner <- S[1 + 1:m]
  # `dS` is the derivative of each S by each parameter, and d2S(w) sums w times their Hessians.
  if (plan$scores == "logrank1") {
    hazard <- 1 - inner / S[1:m]
    dlog <- -outer(0:(m + 1), 1:m, ">=") %*% diag(hazard, m)
    dS <- S * dlog
    d2S <- function(w) crossprod(dlog, w * dS) + diag(colSums(w * dS) * (1 - hazard), m)
  } else {
    finkelstein <- plan$scores == "logrank2"
    slope <- inner * if (finkelstein) log(inner) else inner - 1
    dS <- rbind(0, diag(slope, m), 0)
    bend <- slope * if (finkelstein) 1 + log(inner) else 2 * inner - 1
    d2S <- function(w) diag(w[1 + 1:m] * bend, m)
  }
  chance <- S[cover$a + 1] - S[cover$b + 1]
  gradient <- (dS[cover$a + 1, , drop = FALSE] - dS[cover$b + 1, , drop = FALSE]) / chance
  at <- function(index, w) as.vector(tapply(w / chance, factor(index, 0:(m + 1)), sum, default = 0))
  hessian <- function(w) d2S(at(cover$a, w) - at(cover$b, w)) - crossprod(gradient, w * gradient)
  # A covariate z adds z * beta to each of the baseline's parameters.
  nuisance <- hessian(rep(1, length(x)))
  own <- diag(apply(plan$Z^2, 2, function(w) sum(hessian(w))), ncol(plan$Z))
  mixed <- matrix(apply(plan$Z, 2, function(w) colSums(hessian(w))), ncol = m, byrow = TRUE)
  V <- mixed %*% solve(nuisance, t(mixed)) - own
  c(standardised(drop(x %*% plan$Z)[plan$free], V[plan$free, plan$free, drop = FALSE]),
    list(V = V, d2L.dB2 = own, d2L.dgam2 = nuisance, d2L.dBdgam = mixed))
}

# Within-subject resampling: each row's interval is drawn from the masses that it covers.
imputed <- function(cover, plan) {
  S <- cover$S
  n <- length(cover$a)
  cell_scores <- scores_between(seq_along(S[-1]) - 1, seq_along(S[-1]), S, plan)
  Z <- scale(plan$Z[, plan$free, drop = FALSE])
  draw <- function() findInterval(-runif(n, S[cover$b + 1], S[cover$a + 1]), -S)
  if (plan$method == "wsr.mc") {
    shuffled <- function(x) matrix(x[replicate(plan$np, sample.int(n))], n)
    whitened <- Z %*% solve(chol(crossprod(Z)))
    size <- function(x) colSums(crossprod(whitened, x)^if (plan$several) 2 else 1)
    one <- function(x) count_tails(size(shuffled(x)), drop(size(x)))
    extreme <- rowSums(replicate(plan$nwsr, one(cell_scores[draw()])))
    return(list(tails = ((1 + extreme) / (1 + plan$nwsr * plan$np))[if (plan$several) 1 else 1:3]))
  }
  moments <- lapply(seq_len(plan$nwsr), function(replicate) {
    cell <- draw()
    if (plan$method == "wsr.pclt") {
      return(list(U = drop(cell_scores[cell] %*% Z), V = var(cell_scores[cell]) * crossprod(Z)))
    }
    test <- survdiff(Surv(cell) ~ plan$group, rho = as.numeric(plan$scores == "wmw"))
    list(U = (test$obs - test$exp)[plan$free], V = test$var[plan$free, plan$free, drop = FALSE])
  })
  U <- do.call(rbind, lapply(moments, `[[`, "U"))
  standardised(colMeans(U), Reduce(`+`, lapply(moments, `[[`, "V")) / plan$nwsr - var(U))
}
