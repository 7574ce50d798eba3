# The concordance of a formula or of fitted models. It needs coxph.R; see common.R for how to run it.
library(survival)

# `cluster`, for fitted models, is a data frame with the group of each row in use. Three arguments
# lead round calls on which R stops: `sum_strata` keeps the counts by stratum and adds them up,
# `by_predictor` takes one predictor or fit at a time, and `ranks_by_stratum` one stratum.
# `merged` says that R is about to take the strata as one and go wrong, which keeping them mends.
reference_concordance <- function(call, data, newdata = NULL, cluster = NULL, sum_strata = FALSE,
                                  by_predictor = FALSE, ranks_by_stratum = FALSE, merged = FALSE) {
  # R keeps the prediction of a new row whose response is missing, and then stops.
  if (!is.null(newdata)) newdata <- na.omit(newdata)
  one <- function(call, data) {
    if (has("concordance_strata_stop")) data <- rows_of_filled_strata(call, data)
    if (sum_strata) call$keepstrata <- TRUE
    of <- function(call) run_cox(call, data, FALSE, newdata, cluster$group)$value
    fit <- of(if (ranks_by_stratum) `$<-`(call, "ranks", NULL) else call)
    if (ranks_by_stratum) fit$ranks <- attempt(ranks_of_strata(call, data))
    if (identical(call$influence, 3) && is.null(fit$dfbeta)) {
      # For several models R gives these only one at a time.
      fit$dfbeta <- of(`$<-`(call, "influence", 1))$dfbeta
      fit$influence <- of(`$<-`(call, "influence", 2))$influence
    }
    if (sum_strata && length(fit$concordance) == 1) fit$count <- colSums(matrix(fit$count, ncol = 5))
    fit
  }
  measure <- function(call) concordance_values(if (by_predictor) each_predictor(call, data, one) else one(call, data))
  values <- c(list(.package = "survival"), measure(call))
  sum_strata <- sum_strata || merged
  kept <- if (merged) as_mended(measure(call))
  if (!is.null(call$weights) && !is.null(values$influence)) {
    zero_as <- function(small) {
      measure(`$<-`(call, "weights", bquote(.(call$weights) + .(small) * (.(call$weights) == 0))))$influence
    }
    values <- c(values, as_mended(list(influence = attempt(2 * zero_as(2^-24) - zero_as(2^-23)))))
  }
  if (!is.null(call$weights) && (!is.null(call$timewt) || anyNA(values$cvar))) {
    positive <- bquote(.(call$weights) > 0)
    call$subset <- if (is.null(call$subset)) positive else bquote(.(call$subset) & .(positive))
    values <- c(values, as_mended(`$<-`(measure(call), "influence", NULL)))
  }
  c(values, kept[setdiff(names(kept), names(values))])
}

has_formula <- function(call) identical(call[[2]][[1]], quote(`~`))

strata_in <- function(frame) frame[startsWith(names(frame), "strata(")]

# R stops on a stratum that has no row in use. The other rows can go unless a term, such as ns(), needs them.
rows_of_filled_strata <- function(call, data) {
  if (!has_formula(call)) call <- call[[2]]
  frame <- frame_of(call, data)
  if (all(vapply(strata_in(frame), function(group) all(table(group) > 0), NA))) return(data)
  fewer <- data[rownames(frame), , drop = FALSE]
  values <- function(frame) lapply(frame, as.vector)
  if (identical(values(frame), values(frame_of(call, fewer)))) fewer else data
}

each_predictor <- function(call, data, one) {
  call$influence <- 3
  if (!has_formula(call)) {
    fits <- which(names(call) == "")[-1]
    return(side_by_side(lapply(fits, function(k) one(call[-setdiff(fits, k)], data))))
  }
  frame <- frame_of(call, data)
  labels <- attr(terms(frame), "term.labels")
  special <- grepl("^(strata|cluster)\\([^:]*$", labels)
  x <- model.matrix(terms(reformulate(labels[!special])), frame)[, -1]
  call[[2]][[3]] <- str2lang(paste(c(".x", labels[special]), collapse = " + "))
  side_by_side(lapply(seq_len(ncol(x)), function(k) {
    data$.x <- x[match(rownames(data), rownames(frame)), k]
    one(call, data)
  }))
}

# The covariance of several concordances is the cross product of R's dfbeta.
side_by_side <- function(fits) {
  part <- function(name) sapply(fits, `[[`, name, simplify = "array")
  ranks <- lapply(fits, `[[`, "ranks")
  list(
    concordance = part("concordance"), n = fits[[1]]$n, var = crossprod(part("dfbeta")),
    cvar = part("cvar"), dfbeta = part("dfbeta"), influence = part("influence"),
    count = t(sapply(fits, function(fit) colSums(matrix(fit$count, ncol = 5)))),
    ranks = c(Filter(is.character, ranks), list(do.call(rbind, ranks)))[[1]]
  )
}

ranks_of_strata <- function(call, data) {
  if (!has_formula(call)) return(unchecked("R stops on the ranks of a fit with strata."))
  frame <- frame_of(call, data)
  rows <- split(rownames(frame), strata_in(frame), drop = TRUE)
  # R stops on a stratum that has no event to rank.
  y <- model.response(frame)
  if (is.Surv(y)) {
    ranked <- rownames(frame)[y[, ncol(y)] == 1 & y[, ncol(y) - 1] <= min(eval(call$ymax), Inf)]
    rows <- Filter(function(own) any(own %in% ranked), rows)
  }
  labels <- attr(terms(frame), "term.labels")
  call[[2]][[3]] <- str2lang(labels[!grepl("^(strata|cluster)\\(", labels)])
  ranks <- do.call(rbind, lapply(rows, function(own) run(call, data, subset = rownames(data) %in% own)$ranks))
  # In one call, R would have tied the near times of different strata too.
  if (!isFALSE(call$timefix)) ranks$time <- aeqSurv(Surv(ranks$time))[, 1]
  ranks
}

concordance_values <- function(fit) {
  count <- matrix(fit$count, ncol = 5)
  list(
    concordance = unname(fit$concordance), n = fit$n, var = unname(fit$var), cvar = unname(fit$cvar),
    count = count[, -4], "count: tied.y" = count[, 4],
    dfbeta = unname(fit$dfbeta), influence = unname(fit$influence), ranks = sorted_ranks(fit$ranks)
  )
}

# Among tied times R's row labels do not match its ranks, so they are sorted within a time.
sorted_ranks <- function(ranks) {
  if (!is.data.frame(ranks)) return(ranks)
  # Several predictors have their columns side by side, as time.age, rank.age and so on.
  column <- function(name) unlist(ranks[sub("\\..*", "", names(ranks)) == name], use.names = FALSE)
  unname(sapply(c("time", "rank", "timewt", "casewt"), function(name) column(name)[order(column("time"), column(name))]))
}
