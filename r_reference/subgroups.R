# One effect within subgroups, by coxph() on their rows, and its interactions by anova(). It needs
# coxph.R and levels.R, and for the plot cox_plots.R.
library(survival)

subgroups <- function(formula, data, by, names, effect = NULL, conf.level = 0.95, ...) {
  call <- match.call()
  whole <- call[!base::names(call) %in% c("by", "names", "effect", "conf.level")]
  whole[[1]] <- quote(coxph)
  base::names(whole)[2] <- ""
  scope <- parent.frame()
  fit <- run(whole, scope)
  frame <- level_frame(fit)
  model <- subgroup_model(fit, frame, effect)
  groups <- lapply(by, function(code) factor(eval(code, data, scope)[match(rownames(frame), rownames(data))]))
  tests <- do.call(rbind, lapply(groups, subgroup_interaction, model))
  rownames(tests) <- names
  within <- function(variable, level, rows, p) {
    data.frame(variable, level, subgroup_row(rows, model, frame, conf.level), p_interaction = p)
  }
  each <- Map(function(name, group, p) {
    do.call(rbind, lapply(levels(group), function(level) within(name, level, group %in% level, p)))
  }, names, groups, tests$p_value)
  table <- do.call(rbind, c(list(within("Overall", "", rep(TRUE, nrow(frame)), NA_real_)), unname(each)))
  rownames(table) <- NULL
  structure(
    list(table = table[c(setdiff(colnames(table), "note"), "note")], interaction = tests, effect = model$name,
         arms = model$arms, test = if (model$robust) "Robust Wald" else "Likelihood ratio",
         conf.level = conf.level, na.action = fit$na.action, call = call),
    class = "subgroups", per_unit = model$per_unit, counts_rows = ncol(fit$y) == 3 && is.null(frame[["(id)"]])
  )
}

subgroup_model <- function(fit, frame, effect) {
  variables <- level_variables(fit)
  term <- if (is.null(effect)) names(variables)[1] else level_terms(effect, variables)[1]
  value <- frame[[match(term, rownames(attr(terms(frame), "factors")))]]
  arms <- levels(factor(value))
  grouped <- is.factor(value) || is.character(value) || is.logical(value)
  value <- if (grouped) as.numeric(factor(value)) - 1 else as.numeric(value)
  rows <- cox_arrays(fit, setdiff(seq_along(coef(fit)), fit$assign[[term]]))
  rows$unit <- Find(Negate(is.null), list(frame[["(cluster)"]], frame[["(id)"]], seq_len(nrow(rows))))
  list(rows = rows, effect = value, name = variables[[term]], arms = if (length(arms) == 2) arms, ties = fit$method,
       per_unit = length(arms) > 2 || diff(range(value)) != 1, robust = !is.null(fit$naive.var),
       clustered = !is.null(frame[["(cluster)"]]) || !is.null(frame[["(id)"]]))
}

# The model's covariates and further columns, fitted to the `chosen` rows.
subgroup_fit <- function(model, chosen, ...) {
  rows <- model$rows
  rows$x <- unname(cbind(unclass(rows$x), ...))
  rows <- rows[chosen, ]
  call <- quote(coxph(y ~ x + offset(shift) + strata(group), rows, ties = model$ties, robust = model$robust,
                      control = coxph.control(iter.max = 100, timefix = FALSE)))
  if (any(rows$weight != 1)) call$weights <- quote(weight)
  if (model$robust) call$cluster <- quote(unit)
  fit <- suppressWarnings(run(call, environment()))
  # A coefficient on its way to infinity has an error out of all proportion to its column.
  errors <- sqrt(diag(as.matrix(if (model$robust) fit$naive.var else fit$var)))
  fit$coefficients[errors == 0] <- NA  # where there is no information at all, R leaves a 0
  fit$infinite <- !is.na(coef(fit)) & errors * apply(rows$x, 2, function(x) diff(range(x))) > 300
  fit$too_few <- model$robust && model$clustered && length(unique(rows$unit)) <= max(sum(!is.na(coef(fit))), 1)
  fit
}

subgroup_row <- function(chosen, model, frame, conf.level) {
  counts <- level_counts(frame, chosen)
  if (length(model$arms)) {
    first <- model$effect == min(model$effect)
    counts[c("n_reference", "n_event_reference")] <- level_counts(frame, chosen & first)
    counts[c("n_compared", "n_event_compared")] <- level_counts(frame, chosen & !first)
  }
  varies <- length(unique(model$effect[chosen])) > 1
  fit <- if (counts$n_event && varies) subgroup_fit(model, chosen, model$effect)
  last <- length(coef(fit))
  note <- if (!counts$n_event) "no events" else if (!varies || is.na(coef(fit)[last]) || fit$too_few) "not estimable"
          else if (fit$infinite[last]) "may be infinite" else ""
  b <- se <- NA_real_
  if (note == "") {
    b <- unname(coef(fit)[last])
    se <- sqrt(as.matrix(fit$var)[last, last])
  }
  margin <- qnorm((1 + conf.level) / 2) * se
  data.frame(counts, estimate = exp(b), std_error = se, statistic = b / se, conf_low = exp(b - margin),
             conf_high = exp(b + margin), p_value = 2 * pnorm(-abs(b / se)), note)
}

subgroup_interaction <- function(group, model) {
  known <- !is.na(group)
  test <- data.frame(n_missing = sum(!known), statistic = NA_real_, df = 0, p_value = NA_real_)
  if (!any(model$rows$y[known, "status"] == 1)) return(test)
  dummies <- outer(as.integer(group), seq_len(nlevels(group))[-1], "==") + 0
  full <- subgroup_fit(model, known, dummies, model$effect, dummies * model$effect)
  crossed <- intersect(tail(seq_along(coef(full)), ncol(dummies)), which(!is.na(coef(full))))
  test$df <- length(crossed)
  if (!test$df || full$too_few || (model$robust && any(full$infinite[crossed]))) return(test)
  test$statistic <- if (model$robust) coxph.wtest(full$var[crossed, crossed], coef(full)[crossed])$test
                    else anova(subgroup_fit(model, known, dummies, model$effect), full)$Chisq[2]
  test$p_value <- pchisq(test$statistic, test$df, lower.tail = FALSE)
  test
}

to_frame.subgroups <- function(x) x$table

subgroup_contrast <- function(x, name = x$effect, arms = x$arms) {
  if (attr(x, "per_unit")) paste("per unit of", name) else sprintf("%s: %s vs %s", name, arms[2], arms[1])
}

shown.subgroups <- function(x, ...) {
  cat(sprintf("Hazard ratio, %s, with %g%% limits\n", subgroup_contrast(x), 100 * x$conf.level))
  if (length(x$na.action)) cat(naprint(x$na.action), "\n")
  print(x$table[c("variable", "level", "n", "n_event", "estimate", "conf_low", "conf_high", "p_value", "note")], row.names = FALSE)
  cat(x$test, "tests of interaction\n")
  print(x$interaction)
}

drawn.plot.subgroups <- function(x, labels = NULL) {
  rows <- x$table
  called <- function(keys, otherwise) c(unlist(labels[intersect(keys, names(labels))]), otherwise)[[1]]
  rows[c("term", "reference_row", "p_value")] <- list(c("", rows$variable[-1]), FALSE, rows$p_interaction)
  rows$label <- vapply(rows$variable, function(name) called(name, name), "")
  counted <- if (attr(x, "counts_rows")) "Rows" else "N"
  counts <- cbind(sprintf("%.3f", rows$n), sprintf("%.3f", rows$n_event))
  headings <- c(counted, "Events")
  arms <- vapply(x$arms, function(arm) called(paste0(x$effect, c("=", ""), arm), arm), "")
  if (length(arms)) {
    counts <- with(rows, cbind(sprintf("%.3f/%.3f", n_event_compared, n_compared), sprintf("%.3f/%.3f", n_event_reference, n_reference)))
    bare <- arms == x$arms & grepl("^([-0-9.]+|TRUE|FALSE)$", arms)
    headings <- rev(paste0(ifelse(bare, paste0(x$effect, "=", arms), arms), " Events/", counted))
  }
  forest_marks(rows, counts, c("Subgroup", headings, "p for interaction"), x$conf.level, labels, TRUE,
               paste0(" ", subgroup_contrast(x, called(x$effect, x$effect), arms)))
}
