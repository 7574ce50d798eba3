# The concordance of a formula or of fitted models. It needs coxph.R; see common.R for how to run it.
library(survival)

# `cluster`, for fitted models, is a data frame with the group of each row in use.
reference_concordance <- function(call, data, newdata = NULL, cluster = NULL) {
  # R keeps the prediction of a new row whose response is missing, and then stops.
  if (!is.null(newdata)) newdata <- na.omit(newdata)
  fit <- run_cox(call, data, FALSE, newdata, cluster$group)$value
  if (identical(call$influence, 3) && is.null(fit$dfbeta)) {
    # For several models R gives these only one at a time.
    one <- function(k) run_cox(`$<-`(call, "influence", k), data, FALSE, newdata, cluster$group)$value
    fit[c("dfbeta", "influence")] <- list(one(1)$dfbeta, one(2)$influence)
  }
  values <- c(list(.package = "survival"), concordance_values(fit))
  if (!is.null(call$weights) && !is.null(values$influence)) {
    zero_as <- function(small) {
      weights <- bquote(.(call$weights) + .(small) * (.(call$weights) == 0))
      unname(run(`$<-`(call, "weights", weights), data)$influence)
    }
    values <- c(values, as_mended(list(influence = attempt(2 * zero_as(2^-24) - zero_as(2^-23)))))
  }
  if (!is.null(call$weights) && (!is.null(call$timewt) || anyNA(values$cvar))) {
    positive <- bquote(.(call$weights) > 0)
    call$subset <- if (is.null(call$subset)) positive else bquote(.(call$subset) & .(positive))
    values <- c(values, as_mended(`$<-`(concordance_values(run(call, data)), "influence", NULL)))
  }
  values
}

concordance_values <- function(fit) {
  count <- matrix(fit$count, ncol = 5)
  ranks <- fit$ranks[c("time", "rank", "timewt", "casewt")]
  list(
    concordance = unname(fit$concordance), n = fit$n, var = unname(fit$var), cvar = unname(fit$cvar),
    count = count[, -4], "count: tied.y" = count[, 4],
    dfbeta = unname(fit$dfbeta), influence = unname(fit$influence),
    # Among tied times R's row labels do not match its ranks, so they are sorted within a time.
    ranks = if (!is.null(ranks)) unname(sapply(ranks, function(x) x[order(ranks$time, x)]))
  )
}
