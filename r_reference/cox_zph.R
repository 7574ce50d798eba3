# The test of proportional hazards. It needs coxph.R; see common.R for how to run this.
library(survival)

# `terms` picks some of the terms.
reference_cox_zph <- function(call, data, terms = NULL, tight = FALSE) {
  result <- run_cox(call, data, tight)
  parts <- function(test) {
    if (!is.null(terms)) test <- test[terms]
    column <- function(name) setNames(test$table[, name], rownames(test$table))
    list(
      chisq = column("chisq"), df = column("df"), p = column("p"),
      x = unname(test$x), time = unname(test$time), y = sorted_within_ties(test), var = unname(test$var),
      smooth = attempt(smooth_curves(test))
    )
  }
  mended <- attempt(without_lone_rows(result$value, result$model, call, data, tight))
  if (isTRUE(call$singledf) && !isFALSE(call$terms)) {
    mended <- attempt(along_linear_predictors(mended, result$model))
  }
  c(
    list(.package = "survival", .objective = result$objective),
    parts(result$value),
    if (is.list(mended) && !identical(mended, result$value)) as_mended(parts(mended))
  )
}

# The order of tied events means nothing, and R's depends on the kind of data.
sorted_within_ties <- function(test) {
  group <- if (is.null(test$strata)) 0 * test$time else test$strata
  unname(apply(test$y, 2, function(y) y[order(group, test$time, y)]))
}

# A stratum of one row tells nothing, but it makes R scale the residuals of the others wrongly.
without_lone_rows <- function(test, fit, call, data, tight) {
  group <- arrays_of(fit, 1)$group
  sizes <- table(group)
  if (all(sizes > 1)) return(test)
  call[[2]]$subset <- rownames(data) %in% rownames(model.frame(fit))[sizes[group] > 1]
  others <- run_cox(call, data, tight)$value
  if (ncol(test$y) > 1) test$y[] <- NA
  test$y[test$strata %in% others$strata, ] <- others$y
  test$var <- others$var
  test
}

# The score test for the slope of each term's linear predictor, from R's scores and information at
# each event time.
along_linear_predictors <- function(test, fit) {
  used <- which(!is.na(coef(fit)))
  if (fit$method == "exact") fit$method <- "breslow"
  at_fit <- refit(fit, used, init = coef(fit)[used], iter.max = 0, model = TRUE)
  detail <- coxph.detail(at_fit)
  g <- (test$x - mean(test$x))[match(detail$time, test$time)]
  information <- function(by) matrix(matrix(detail$imat, ncol = length(g)) %*% by, length(used))
  score <- drop(g %*% detail$score)
  variance <- information(g^2) - information(g) %*% solve(information(g^0), information(g))
  for (term in colnames(test$y)) {
    b <- ifelse(used %in% fit$assign[[term]], coef(fit)[used], 0)
    chisq <- sum(b * score)^2 / drop(b %*% variance %*% b)
    test$table[term, ] <- c(chisq, 1, pchisq(chisq, 1, lower.tail = FALSE))
  }
  test
}

# The curves that plot.cox.zph draws, as a column for each term, on its grid of 40 points.
smooth_curves <- function(test) {
  grid <- seq(min(test$x), max(test$x), length.out = 40)
  basis <- splines::ns(c(grid, test$x), df = 4, intercept = TRUE)
  one <- function(y) basis[1:40, ] %*% coef(lm(y ~ basis[-(1:40), ] - 1))
  unname(apply(test$y, 2, one))
}
