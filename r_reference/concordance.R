# The concordance of a formula or of fitted models. It needs regression.R.
library(survival)

# Takes a call apart: `rows` has the response, weight, stratum and cluster of each row in use, `x` a
# predictor in each column, larger for a longer life, and `options` the other arguments.
concordance_parts <- function(call, scope) {
  first <- eval(call[[2]], scope)
  is_formula <- inherits(first, "formula")
  if (is_formula) call <- match.call(utils::getS3method("concordance", "formula"), call)
  given <- as.list(call)[-1]
  named <- intersect(names(given), c("ymin", "ymax", "timewt", "influence", "ranks", "timefix", "keepstrata"))
  parts <- if (is_formula) formula_predictors(call, scope) else fitted_predictors(given, scope)
  strata <- parts$frame[startsWith(names(parts$frame), "strata(")]
  rows <- data.frame(weight = rep_len(if (is.null(parts$weight)) 1 else parts$weight, nrow(parts$x)))
  rows$y <- parts$y
  rows$group <- if (length(strata)) droplevels(strata(strata, shortlabel = TRUE)) else factor(1)
  rows$cluster <- parts$cluster
  list(rows = rows, x = parts$x, options = lapply(given[named], eval, scope), is_formula = is_formula,
       na.action = if (is_formula) attr(parts$frame, "na.action"))
}

formula_predictors <- function(call, scope) {
  reverse <- isTRUE(eval(call$reverse, scope))
  call <- call[c(1, 2, which(names(call) %in% c("data", "subset", "weights", "cluster", "na.action")))]
  call[[1]] <- quote(stats::model.frame)
  names(call)[2] <- "formula"
  frame <- eval(call, scope)
  labels <- attr(terms(frame), "term.labels")
  x <- model.matrix(terms(reformulate(labels[!grepl("^(strata|cluster)\\([^:]*$", labels)])), frame)
  clusters <- frame[names(frame) == "(cluster)" | startsWith(names(frame), "cluster(")]
  list(frame = frame, y = model.response(frame), x = x[, -1, drop = FALSE] * (1 - 2 * reverse),
       weight = model.weights(frame), cluster = if (length(clusters)) clusters[[1]])
}

# R carries over the clusters of a Cox fit only, and neither they nor weights to new data.
fitted_predictors <- function(given, scope) {
  fits <- lapply(given[if (is.null(names(given))) TRUE else names(given) %in% c("", "object")], eval, scope)
  fit <- fits[[1]]
  newdata <- eval(given$newdata, scope)
  predictor <- function(fit) {
    sign <- if (inherits(fit, "coxph")) -1 else 1
    sign * if (is.null(newdata)) fit$linear.predictors else predict(fit, newdata, "lp", reference = "sample")
  }
  x <- do.call(cbind, setNames(lapply(fits, predictor), paste0("fit", seq_along(fits))))
  cluster <- eval(given$cluster, scope)
  if (!is.null(newdata)) {
    frame <- model.frame(terms(fit), newdata)
    return(list(frame = frame, y = model.response(frame), x = x, cluster = cluster))
  }
  frame <- model.frame(fit)
  if (is.null(cluster) && inherits(fit, "coxph")) cluster <- frame[["(cluster)"]]
  y <- if (inherits(fit, "coxph")) fit$y else model.response(frame)
  list(frame = frame, y = y, x = x, weight = fit$weights, cluster = cluster)
}

keeps_strata <- function(parts) {
  keep <- c(parts$options$keepstrata, if (is.null(parts$options$keepstrata)) 10)
  count <- nlevels(parts$rows$group)
  count > 1 && (isTRUE(keep) || count <= keep)
}

# R takes over 10 strata that it is not to keep as one, with (start, stop] times that part them.
merges_strata <- function(parts) {
  nlevels(parts$rows$group) > 10 && !keeps_strata(parts) && c(parts$options$timewt, "n")[1] %in% c("n", "I")
}

# With time weights and (start, stop] data, an event of weight 0 can make R overrun its memory.
overruns <- function(parts) {
  y <- parts$rows$y
  has("concordance_zero_weight_crashes") && NCOL(y) == 3 && c(parts$options$timewt, "n")[1] != "n" &&
    any(parts$rows$weight == 0 & y[, 3] == 1)
}

# The result for the rows of positive weight. The others have a dfbeta of 0.
without_zero_weights <- function(parts) {
  used <- parts$rows$weight > 0
  units <- if (is.null(parts$rows$cluster)) used else c(tapply(used, factor(parts$rows$cluster), any))
  parts$rows <- parts$rows[used, ]
  parts$x <- parts$x[used, , drop = FALSE]
  found <- concordance_in_pieces(parts)
  found$n <- length(used)
  if (!is.null(found$dfbeta)) {
    found$dfbeta <- drop(replace(matrix(0, length(units), ncol(parts$x)), units, found$dfbeta))
  }
  for (name in intersect(c("influence", "ranks"), names(Filter(length, found)))) {
    found[[name]] <- unchecked("R can crash on these rows, since an event has a weight of 0.")
  }
  found
}

# Asks R in the one way that every release can answer: for one predictor at a time, with the strata
# kept, and for the ranks of one stratum at a time.
concordance_in_pieces <- function(parts) {
  if (overruns(parts)) return(without_zero_weights(parts))
  options <- parts$options
  ask <- function(rows, ...) {
    formula <- if (length(unique(rows$group)) > 1) y ~ x + strata(group) else y ~ x
    call <- as.call(c(quote(concordance), formula, quote(rows), weights = quote(weight),
                      cluster = if (!is.null(rows$cluster)) quote(cluster), modifyList(options, list(...))))
    eval(call)
  }
  one <- function(x) {
    rows <- `$<-`(parts$rows, "x", x)
    found <- ask(rows, influence = 3, ranks = FALSE, keepstrata = TRUE)
    if (ncol(parts$x) > 1 || !keeps_strata(parts)) found$count <- colSums(rbind(found$count))
    if (isTRUE(options$ranks)) found$ranks <- ranks_by_stratum(rows, options, ask)
    found
  }
  each <- lapply(asplit(parts$x, 2), function(x) one(as.vector(x)))
  found <- if (length(each) == 1) each[[1]] else concordances_side_by_side(each)
  if (!c(options$influence, 0)[1] %in% c(1, 3)) found$dfbeta <- NULL
  if (!c(options$influence, 0)[1] %in% c(2, 3)) found$influence <- NULL
  found$na.action <- parts$na.action
  with_strata_labels(found, parts)
}

# The covariance of several concordances is the cross product of R's dfbeta.
concordances_side_by_side <- function(each) {
  part <- function(name) sapply(lapply(each, `[[`, name), unname, simplify = "array")
  ranks <- lapply(each, `[[`, "ranks")
  structure(class = "concordance", joined = TRUE, list(
    concordance = part("concordance"), count = do.call(rbind, lapply(each, `[[`, "count")),
    n = each[[1]]$n, var = crossprod(part("dfbeta")), cvar = part("cvar"), dfbeta = part("dfbeta"),
    influence = part("influence"), ranks = c(Filter(is_unchecked, ranks), list(do.call(rbind, ranks)))[[1]]
  ))
}

ranks_by_stratum <- function(rows, options, ask) {
  y <- rows$y
  # R stops on a stratum that has no event to rank.
  ranked <- if (is.Surv(y)) y[, ncol(y)] == 1 & y[, ncol(y) - 1] <= min(options$ymax, Inf) else TRUE
  each <- split(rows, rows$group)[unique(as.character(rows$group[ranked]))]
  ranks <- attempt(do.call(rbind, lapply(each, function(own) ask(own, influence = 0)$ranks)))
  # In one call, R would have tied the near times of different strata too.
  if (is.data.frame(ranks) && !isFALSE(options$timefix)) ranks$time <- aeqSurv(Surv(ranks$time))[, 1]
  ranks
}

# R does not always label the counts by stratum, and it labels fits by their variables.
with_strata_labels <- function(found, parts) {
  if (length(found$concordance) > 1 && !parts$is_formula) {
    names(found$concordance) <- rownames(found$count) <- colnames(parts$x)
  } else if (length(found$concordance) == 1 && is.matrix(found$count) &&
             !setequal(rownames(found$count), levels(parts$rows$group))) {
    rownames(found$count) <- levels(parts$rows$group)
  }
  found
}

adapt("concordance", function(call, scope) {
  # R keeps the prediction of a new row whose response is missing, and then stops.
  if (!is.null(call$newdata)) scope$newdata <- na.omit(scope$newdata)
  parts <- concordance_parts(call, scope)
  timewt <- c(parts$options$timewt, "n")[1]
  crashes <- has("concordance_timewt_crashes") && timewt != "n"
  if (crashes && NCOL(parts$rows$y) == 3) {
    remark(reason <- "This release of survival crashes on time weights for (start, stop] data.")
    return(unchecked(reason))
  }
  if (overruns(parts)) {
    remark("With time weights, R can crash on an event of weight 0, so the rows of weight 0 were left out.")
    return(without_zero_weights(parts))
  }
  stops <- nlevels(parts$rows$group) > 1 && has("concordance_strata_stop")
  ranks <- isTRUE(parts$options$ranks)
  # For several predictors R gives ranks in another shape, and only one kind of influence.
  apart <- ncol(parts$x) > 1 && (ranks || isTRUE(parts$options$influence == 3) ||
                                   (parts$is_formula && (stops || !has("concordance_several"))))
  if (!apart && !(ranks && stops) && !(crashes && merges_strata(parts))) {
    found <- attempt(eval(call, scope))
    if (!is_unchecked(found)) return(with_strata_labels(found, parts))
  }
  remark("R cannot answer this in one call, so it was asked for each predictor apart, with the strata kept.")
  concordance_in_pieces(parts)
})

# Among tied times R's row labels do not match its ranks, so they are sorted within a time.
sorted_ranks <- function(ranks) {
  if (!is.data.frame(ranks)) return(ranks)
  unname(sapply(ranks[c("time", "rank", "timewt", "casewt")], function(column) column[order(ranks$time, column)]))
}

to_frame.concordance <- function(x) {
  counts <- if (length(x$concordance) > 1) x$count else t(colSums(rbind(x$count)))
  data.frame(concordance = x$concordance, std_error = sqrt(diag(as.matrix(x$var))), counts)
}

# `changes(x, parts)` gives the components to replace, if the fault is there.
mend_concordance <- function(fault, changes, ...) {
  mend("concordance", fault, ..., apply = function(x, call, scope) {
    changed <- changes(x, concordance_parts(call, scope))
    for (name in intersect(names(changed), names(x))) x[[name]][] <- changed[[name]]
    x
  })
}
concordance_estimates <- c("concordance", "count", "var", "cvar", "dfbeta", "influence")

mend_concordance(own = FALSE,
  "With over 10 strata that it is not to keep, R moves their times apart, which spoils ymin, ymax and timewt. Here it kept them.",
  function(x, parts) {
    if (merges_strata(parts) && any(c("ymin", "ymax", "timewt") %in% names(parts$options))) {
      concordance_in_pieces(parts)[concordance_estimates]
    }
  }
)

mend_concordance("Rounding, as in poly(), gives equal rows unequal linear predictors, which breaks their tie.",
  function(x, parts) {
    tied <- apply(parts$x, 2, function(own) own[match(round(own, 10), round(own, 10))])
    if (parts$is_formula || all(tied == parts$x)) return(NULL)
    parts$x[] <- tied
    concordance_in_pieces(parts)[concordance_estimates]
  }
)

mend_concordance(own = FALSE,
  "R's time weights and cvar go wrong where a weight is zero, so those rows were left out.",
  function(x, parts) {
    used <- parts$rows$weight > 0
    if (all(used) || (is.null(parts$options$timewt) && !anyNA(x$cvar))) return(NULL)
    parts$options$ranks <- NULL
    without_zero_weights(parts)[setdiff(concordance_estimates, "influence")]
  }
)

mend_concordance("R miscounts the pairs of a row of weight 0. These are the limit as that weight tends to 0.",
  function(x, parts) {
    zero <- parts$rows$weight == 0
    if (!any(zero) || (is.null(x$influence) && is.null(x$ranks)) || overruns(parts)) return(NULL)
    with_zero_as <- function(small) {
      parts$rows$weight[zero] <- small
      found <- concordance_in_pieces(parts)
      Filter(length, list(influence = found$influence, ranks = if (is.data.frame(found$ranks)) found$ranks))
    }
    Map(function(near, far) 2 * near - far, with_zero_as(2^-24), with_zero_as(2^-23))
  }
)

mend_concordance(trait = "concordance_ties_beyond_ymax",
  "For (start, stop] data R counts tied.y beyond ymax too, so the later events were censored.",
  function(x, parts) {
    y <- parts$rows$y
    if (NCOL(y) < 3 || is.null(parts$options$ymax)) return(NULL)
    parts$rows$y <- Surv(y[, 1], y[, 2], y[, 3] * (y[, 2] <= parts$options$ymax))
    concordance_in_pieces(parts)["count"]
  }
)
