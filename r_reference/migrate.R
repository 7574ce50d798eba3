# What `survbridge migrate` asks of R: its data sets, and the values of a script's statements.

export_data <- function(name, package, file) {
  found <- tryCatch(getExportedValue(package, name), error = function(e) {
    scope <- new.env()
    suppressWarnings(utils::data(list = name, package = package, envir = scope))
    get(name, scope, inherits = FALSE)
  })
  saveRDS(found, file)
  NULL
}

# The calls whose results are fits. Each is compared, whether or not the script keeps it.
FITS <- c("survfit", "survdiff", "survreg", "coxph", "cox.zph", "concordance", "fitdist",
          "fitdistcens", "gofstat", "descdist", "bootdist", "bootdistcens", "icfit", "ictest")
log <- new.env()

# Reduces a value to vectors, matrices and lists of them, with NULL for what holds no numbers.
plain <- function(x, depth = 0) {
  if (inherits(x, "try-error")) return(list(.error = TRUE))
  if (is.data.frame(x)) return(c(list(.frame = TRUE), lapply(as.list(x), plain, depth + 1)))
  if (is.list(x)) {
    if (depth > 3) return(NULL)
    return(lapply(stats::setNames(unclass(x)[seq_along(unclass(x))], names(x)), plain, depth + 1))
  }
  if (!is.atomic(x) || is.null(x) || is.complex(x) || is.raw(x)) return(NULL)
  if (is.factor(x)) return(list(.levels = levels(x), .labels = as.character(x)))
  shape <- dim(x)
  labels <- if (length(shape) == 2) dimnames(x) else list(names(x))
  values <- as.vector(unclass(x))
  list(.values = values, .shape = if (length(shape) > 1) shape, .rows = labels[[1]],
       .columns = if (length(labels) == 2) labels[[2]])
}

# Puts survbridge's numbers into one of R's fits, keeping the fit's attributes.
patched <- function(fit, changes) {
  for (name in names(changes)) {
    new <- changes[[name]]
    if (length(new) == length(fit[[name]])) fit[[name]][] <- new else fit[[name]] <- new
  }
  fit
}

# Reruns to the maximum a fit that validate() cannot repeat, because its distribution is one of the
# script's functions or its optimiser was chosen by name. It starts from R's own estimate.
tightened <- function(fit, call, scope) {
  if (!called(call) %in% c("fitdist", "fitdistcens") || !identical(fit$method, "mle")) return(NULL)
  own <- exists(paste0("d", fit$distname), globalenv(), inherits = FALSE)
  if (!own && !"optim.method" %in% names(call)) return(NULL)
  call <- match.call(eval(call[[1]], scope), call)
  call$optim.method <- "BFGS"
  call$calcvcov <- NULL
  for (round in 1:3) {
    errors <- if (is.null(fit$sd)) 0 else fit$sd
    call$start <- as.list(fit$estimate)
    call$control <- list(reltol = 1e-16, maxit = 1e4, parscale = pmax(abs(fit$estimate), errors),
                         ndeps = rep(1e-4, length(fit$estimate)))
    fit <- tryCatch(suppressWarnings(eval(call, scope)), error = function(e) NULL)
    if (is.null(fit)) break
  }
  fit
}

# The script runs with these three around its fits and its printing.
note_fit <- function(name, fit) {
  call <- substitute(fit)
  scope <- parent.frame()
  force(fit)
  key <- as.character(length(log$fits) + 1)
  if (!is.null(log$changes[[key]])) fit <- patched(fit, log$changes[[key]])
  if (log$mend) fit <- tryCatch(with_area_covariance(fit, call, scope), error = function(e) fit)
  log$fits[[key]] <- list(name = name, value = plain(fit), tight = plain(tightened(fit, call, scope)))
  fit
}

note_shown <- function(value) {
  log$shown[length(log$shown) + 1] <- list(plain(value))
  value
}

note_cat <- function(...) {
  file <- tempfile()
  on.exit(unlink(file))
  cat(..., file = file)
  log$text <- paste0(log$text, readChar(file, file.size(file), useBytes = TRUE))
  invisible(NULL)
}

called <- function(call) {
  head <- call[[1]]
  if (is.call(head) && identical(head[[1]], as.name("::"))) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

instrumented <- function(code) {
  if (!is.call(code) || called(code) %in% c("~", "quote")) return(code)
  name <- called(code)
  if (name == "%>%" && is.call(code[[3]]) && called(code[[3]]) %in% FITS) {
    code[[2]] <- instrumented(code[[2]])
    return(as.call(list(note_fit, called(code[[3]]), code)))
  }
  for (k in seq_along(code)[-1]) if (is.call(code[[k]])) code[[k]] <- instrumented(code[[k]])
  if (name == "survfit" && log$renumber) code <- with_rows_renumbered(code)
  if (name %in% FITS) return(as.call(list(note_fit, name, code)))
  if (name == "cat" && !"file" %in% names(code)) code[[1]] <- note_cat
  if (name == "print" && length(code) == 2) code[[2]] <- as.call(list(note_shown, code[[2]]))
  code
}

start_script <- function(folder, mend = FALSE) {
  log$mend <- mend
  if (mend) mend_methods()
  setwd(folder)
  grDevices::pdf(NULL)
  set.seed(1)
  NULL
}

# Runs one statement in the workspace. `variables` are those that it sets: after an error they are
# removed, so that no later statement is checked against what an earlier one left in them.
run_statement <- function(code, variables, changes = list(), renumber = FALSE) {
  log$fits <- log$shown <- list()
  log$text <- ""
  log$changes <- changes
  log$renumber <- renumber
  log$mended <- character()
  seed <- function() get0(".Random.seed", globalenv())
  before <- seed()
  parsed <- parse(text = code, keep.source = FALSE, encoding = "UTF-8")[[1]]
  failure <- tryCatch({
    outcome <- withVisible(eval(instrumented(parsed), globalenv()))
    if (outcome$visible) note_shown(outcome$value)
    NULL
  }, error = conditionMessage)
  if (!is.null(failure)) suppressWarnings(rm(list = variables, envir = globalenv()))
  if (is.null(seed())) set.seed(1)
  present <- Filter(function(name) exists(name, globalenv(), inherits = FALSE), variables)
  list(failure = failure, random = !identical(before, seed()), text = log$text, shown = log$shown,
       fits = unname(log$fits), mended = log$mended,
       variables = lapply(mget(as.character(present), globalenv()), plain))
}
