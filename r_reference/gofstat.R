# Goodness-of-fit statistics. Needs fitdist.R and what that needs.
# See common.R for how to run this.

reference_gofstat <- function(call, data, tight = FALSE) {
  calls <- if (identical(call[[2]][[1]], quote(list))) as.list(call[[2]])[-1] else list(call[[2]])
  fits <- lapply(calls, fit_in_r, data = data, tight = tight)
  censored <- is.null(data$x)
  found <- if (censored && !has("gofstat_of_censored_fits")) {
    lapply(c(aic = "aic", bic = "bic"), function(name) vapply(fits, `[[`, 0, name))
  } else {
    tryCatch(statistics_of(call, data, fits), error = function(e) one_by_one(call, data, fits))
  }
  # R has no decision for a gamma shape below 1.
  for (test in intersect(c("cvmtest", "adtest"), names(found))) {
    found[[test]][is.na(found[[test]])] <- "not computed"
  }
  table <- found$chisqtable
  values <- c(
    list(.package = "fitdistrplus", .objective = sum(vapply(fits, objective_of, 0))),
    lapply(setNames(nm = c("chisq", "chisqdf", "chisqbreaks", "cvm", "cvmtest", "ad", "adtest",
                           "ks", "kstest", "aic", "bic")), function(name) found[[name]]),
    list(
      chisqtable = if (!is.null(table)) unclass(table),
      chisqpvalue = if (!is.null(table)) found$chisqpvalue,
      .fits = lapply(fits, function(fit) c(fit["estimate"], .objective = objective_of(fit)))
    )
  )
  if (!censored && has("gofstat_takes_one_minus_f")) {
    values$.log_scale <- tails_on_log_scale(fits, found$chisqbreaks, table[, 1], found$chisqdf)
  }
  values
}

statistics_of <- function(call, data, fits) {
  call[[2]] <- if (length(fits) == 1) quote(fits[[1]]) else quote(fits)
  found <- unclass(run(call, data))
  if (is.null(found[["chisqpvalue"]])) found$chisqpvalue <- NA
  found
}

# gofstat() stops on a list of fits if one of them has no p-value.
one_by_one <- function(call, data, fits) {
  call$fitnames <- NULL
  if (is.null(call$discrete)) call$discrete <- fits[[1]]$discrete
  each <- lapply(fits, function(fit) statistics_of(call, data, list(fit)))
  found <- each[[1]]
  for (name in setdiff(names(found), c("chisqbreaks", "chisqtable"))) {
    found[[name]] <- unname(unlist(lapply(each, `[[`, name)))
  }
  expected <- lapply(each, function(one) one$chisqtable[, 2])
  found$chisqtable <- unname(do.call(cbind, c(list(found$chisqtable[, 1]), expected)))
  found
}

# gofstat() takes 1 - F, which is 0 far in the upper tail. These are the same statistics without it.
tails_on_log_scale <- function(fits, breaks, observed, df) {
  parameters <- function(fit) c(as.list(fit$estimate), fit$fix.arg)
  ad <- vapply(fits, function(fit) anderson_darling(fit$data, fit$distname, parameters(fit)), 0)
  if (is.null(breaks)) return(list(ad = ad))
  expected <- vapply(fits, function(fit) {
    fit$n * exp(log_probability(c(-Inf, breaks), c(breaks, Inf), fit$distname, parameters(fit)))
  }, numeric(length(observed)))
  chisq <- colSums((observed - expected)^2 / expected)
  list(
    ad = ad,
    chisq = chisq,
    chisqtable = unname(cbind(observed, expected)),
    chisqpvalue = ifelse(df > 0, pchisq(chisq, pmax(df, 1), lower.tail = FALSE), NA)
  )
}
