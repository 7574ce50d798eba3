# The tables for a manuscript, from R's own fits. Their printouts have every number in full.

full_digits <- function(x, absent = "") ifelse(is.na(x), absent, sprintf("%.12g", x))

# `lines` has the cells of each level, which stand under their variable unless there are no levels.
under_label <- function(label, levels, lines) {
  if (length(levels) == 1 && levels == "") paste(label, lines) else c(label, paste(" ", levels, lines))
}

manuscript_table <- function(body, title, header, lines, note) {
  lines <- c(title, paste(c("Characteristic", header), collapse = "  "), lines, note)
  structure(list(body = body), lines = lines, class = "manuscript_table")
}

to_frame.manuscript_table <- function(x) x$body

shown.manuscript_table <- function(x) writeLines(attr(x, "lines"))

# ---- Regressions

crr_events <- function(fit, scope) {
  given <- lapply(as.list(match.call(cmprsk::crr, fit$call))[-1], eval, scope)
  rows <- do.call(cbind.data.frame, given[intersect(c("fstatus", "ftime", "cengroup", "cov1", "cov2"), names(given))])
  if (!is.null(given$subset)) rows <- rows[given$subset, ]
  sum(na.omit(rows)$fstatus == c(given$failcode, 1)[1])
}

# `words` heads the columns of subjects, events and estimates. It needs levels.R.
tbl_regression <- function(x, words, exponentiate = FALSE, label = NULL, include = NULL, conf.level = 0.95,
                           intercept = FALSE, title = NULL, infinite = NULL) {
  if (inherits(x, "crr")) {
    total <- list(n = x$n, n_event = crr_events(x, parent.frame()))
    term <- names(x$coef)
    called <- replace(term, match(names(label), term), as.character(label))
    rows <- data.frame(term, variable = term, label = called,
                       level_row(total, estimate = x$coef, std_error = sqrt(diag(x$var))))
    body <- level_limits(rows[match(if (is.null(include)) term else unique(include), term), ], conf.level, exponentiate)
    dropped <- x$n.missing
  } else {
    variables <- level_variables(x)
    terms <- c(if (intercept) "(Intercept)", if (is.null(include)) names(variables) else level_terms(include, variables))
    body <- level_rows(x, conf.level, exponentiate, label, terms, infinite)
    total <- level_counts(level_frame(x))
    dropped <- length(x$na.action)
  }
  p <- ifelse(body$p_value < 0.001, "<0.001", ifelse(body$p_value > 0.999, ">0.999", full_digits(body$p_value)))
  reason <- ifelse(body$reference_row, "reference", ifelse(body$note == "test of the whole", "", body$note))
  estimates <- paste0(full_digits(body$estimate), "  ", full_digits(body$conf_low), ", ", full_digits(body$conf_high))
  cells <- paste(body$n, body$n_event, ifelse(is.na(body$estimate), reason, estimates), ifelse(is.na(p), "", p), sep = "  ")
  lines <- lapply(unique(body$term), function(term) {
    own <- body$term == term
    under_label(body$label[own][1], body$level[own], cells[own])
  })
  counts <- paste0(words[1], " = ", total$n, ", ", tolower(words[2]), " = ", total$n_event,
                   if (dropped) paste("; rows left out for missing values =", dropped))
  manuscript_table(body, title, c(words, paste0(full_digits(100 * conf.level), "% CI"), "p-value"), unlist(lines), counts)
}

# ---- Curves

# The rows of one fit. `ask(call)` gives R's summary() or quantile() of `.curves`.
curve_table_rows <- function(fit, ask, prefix, times, probs, type, scale) {
  strata <- if (is.null(fit$strata)) "" else names(fit$strata)
  columns <- c(if (is.null(fit$states)) curve_columns(fit) else attr(fit, "form")$labels, NULL)
  if (!length(columns)) columns <- ""
  places <- c(times, probs)
  rows <- expand.grid(place = seq_along(places), stratum = seq_along(strata), column = seq_along(columns),
                      state = seq_len(max(length(fit$states), 1)))
  if (is.null(times)) {
    found <- ask(bquote(quantile(.curves, probs = .(probs), scale = .(scale))))
    values <- lapply(if (is.list(found)) found else list(found, NA, NA), function(part) c(t(part)))
  } else {
    found <- ask(bquote(summary(.curves, times = .(sort(times)), extend = TRUE)))
    if (isTRUE(attr(found, "form")$unclustered)) return(without_clusters())
    picked <- seq_len(nrow(rows)) - rows$place + rank(times)[rows$place]
    values <- lapply(list(c(found$surv, found$pstate), found$lower, found$upper),
                     function(part) if (is.null(part)) NA else c(part)[picked])
    ends <- vapply(split(fit$time, curve_numbers(fit)), max, 0, -Inf)
    beyond <- times[rows$place] > ends[rows$stratum] & (!is.null(fit$states) | values[[1]] > 0)
    if (identical(type, "risk") && is.null(fit$states)) values <- lapply(values[c(1, 3, 2)], function(v) 1 - v)
    values <- lapply(values, function(v) ifelse(beyond, NA, v))
  }
  predicted <- inherits(fit, c("survfitcox", "survfitcoxms"))
  counted <- !predicted && is.null(fit$call$weights) && !fit$type %in% c("interval", "left")
  events <- if (counted) rowsum(rbind(as.matrix(fit$n.event), matrix(0, length(strata), NCOL(fit$n.event))),
                                c(curve_numbers(fit), factor(seq_along(strata))))
  level <- gsub(" ,", ",", trimws(gsub("\\s+", " ", strata)))
  level <- ifelse(startsWith(level, prefix), substring(level, nchar(prefix) + 1), level)[rows$stratum]
  body <- data.frame(
    level = paste0(level, ifelse(level != "" & columns[rows$column] != "", ", ", ""), columns[rows$column]),
    strata = strata[rows$stratum], state = c(fit$states, "")[rows$state],
    n = if (predicted) NA_real_ else c(fit[["n.id"]], fit$n)[rows$stratum],
    n_event = if (counted) events[cbind(rows$stratum, rows$state)] else NA_real_,
    place = c(times / scale, probs)[rows$place], estimate = as.numeric(values[[1]]),
    conf_low = as.numeric(values[[2]]), conf_high = as.numeric(values[[3]]), row.names = NULL
  )
  body$note <- ifelse(is.na(body$estimate), if (is.null(times)) "not reached" else "beyond follow-up", "")
  body[body$state != "(s0)" | length(fit$states) == 1, ]
}

curve_table_lines <- function(body, width, timed) {
  shown <- function(name) if (timed) full_digits(100 * body[[name]]) else full_digits(body[[name]], "NR")
  cells <- paste0(shown("estimate"), " (", shown("conf_low"), ", ", shown("conf_high"), ")")
  first <- seq(1, nrow(body), width)
  lines <- paste(full_digits(body$n[first]), full_digits(body$n_event[first]),
                 apply(matrix(cells, width), 2, paste, collapse = "  "), sep = "  ")
  unlist(lapply(unique(body$state), function(state) {
    own <- body$state[first] == state
    under_label(paste0(body$label[1], if (state != "") ": ", state), body$level[first][own], lines[own])
  }))
}

# `variables` names what divides the curves of each fit, and `prefixes` how their labels begin.
tbl_survfit <- function(x, variables, prefixes, meaning, times = NULL, probs = NULL, label = NULL,
                        label.header = NULL, type = NULL, scale = 1, title = NULL, mended = FALSE) {
  home <- parent.frame()
  fits <- if (inherits(x, "survfit")) list(x) else x
  parts <- Map(function(fit, variable, prefix) {
    scope <- list2env(list(.curves = fit, asked = list()), parent = home)
    ask <- function(call) {
      found <- run(call, scope)
      if (mended) with_mends(found, call, scope, function(...) NULL) else found
    }
    rows <- curve_table_rows(fit, ask, prefix, times, probs, type, scale)
    called <- c(if (is.list(label)) label[[variable]] else label, variable)[1]
    if (is_unchecked(rows)) rows else data.frame(variable, label = called, rows)
  }, fits, variables, prefixes)
  if (!is.null(Find(is_unchecked, parts))) return(Find(is_unchecked, parts))
  body <- do.call(rbind, c(unname(parts), make.row.names = FALSE))
  axis <- if (is.null(times)) "prob" else "time"
  names(body)[names(body) == "place"] <- axis
  places <- c(times / scale, probs)
  heads <- if (!is.null(label.header)) vapply(full_digits(places), function(at) gsub(paste0("{", axis, "}"), at, label.header, fixed = TRUE), "")
           else if (axis == "time") paste("Time", full_digits(places))
           else ifelse(places == 0.5, "Median", paste0(full_digits(100 * places), "% quantile"))
  level <- unlist(lapply(fits, function(fit) if (!is.null(fit$lower)) fit$conf.int))
  note <- paste0(meaning, if (length(level)) paste0(" (", full_digits(100 * level[1]), "% confidence interval)"))
  lines <- unlist(lapply(parts, curve_table_lines, length(places), axis == "time"))
  by_rows <- any(vapply(fits, function(fit) isTRUE(endsWith(c(fit$type, "")[1], "counting")) && is.null(fit[["n.id"]]), NA))
  manuscript_table(body, title, c(if (by_rows) "Intervals" else "N", "Events", heads), lines, note)
}

mend("tbl_survfit",
  paste("R's summary() or quantile() of these curves has a known fault, which a validation of that",
        "call names."),
  function(x, call, scope) run(call, scope, mended = TRUE)
)
