# What `survbridge migrate` asks of R: its data sets, and the values of a script's statements.

packaged_data <- function(name, package) {
  tryCatch(getExportedValue(package, name), error = function(e) {
    scope <- new.env()
    suppressWarnings(utils::data(list = name, package = package, envir = scope))
    get(name, scope, inherits = FALSE)
  })
}

export_data <- function(name, package, file) saveRDS(packaged_data(name, package), file)

# Reads the package's store of data, where it has one: to load survival takes most of a second.
plain_data <- function(name, package) {
  found <- new.env()
  store <- system.file("data", "Rdata.rdx", package = package)
  if (nzchar(store)) lazyLoad(sub(".rdx$", "", store), found, function(names) names == name)
  plain(if (length(found)) found[[name]] else packaged_data(name, package))
}

# The package in which each function is found, of those that a script loads. None is loaded here.
owners <- function(names, packages) {
  found <- ifelse(names %in% ls(baseenv()), "base", NA_character_)
  core <- c("ggplot2", "tibble", "tidyr", "readr", "purrr", "dplyr", "stringr", "forcats", "lubridate")
  needs <- function(package) {
    meta <- system.file("Meta", "package.rds", package = package)
    c(if (package == "tidyverse") core, if (nzchar(meta)) names(readRDS(meta)$Depends), package)
  }
  for (package in unique(unlist(lapply(packages, needs)))) {
    file <- system.file("Meta", "nsInfo.rds", package = package)
    if (!nzchar(file)) next
    listed <- readRDS(file)
    index <- system.file("R", paste0(package, ".rdx"), package = package)
    all <- if (nzchar(index)) names(readRDS(index)$variables)
    found[names %in% c(listed$exports, unlist(lapply(listed$exportPatterns, grep, all, value = TRUE)))] <- package
  }
  found
}

# Reads a package's indexes, so that none of its code runs. What it only re-exports is not listed.
package_contents <- function(package) {
  part <- function(...) system.file(..., package = package)
  index <- function(...) if (nzchar(part(...))) readRDS(part(...))
  if (!nzchar(part())) return(NULL)
  own <- as.character(names(index("R", paste0(package, ".rdx"))$variables))
  space <- index("Meta", "nsInfo.rds")
  matched <- unlist(lapply(space$exportPatterns, grep, own, value = TRUE))
  list(attaches = as.character(names(index("Meta", "package.rds")$Depends)),
       functions = intersect(c(space$exports, matched), own),
       data = as.character(index("Meta", "data.rds")[, 1]), lazy = nzchar(part("data", "Rdata.rdx")))
}

packaged_file <- function(parts) system.file(paste(parts[-1], collapse = "/"), package = parts[1])

script <- new.env()

# Reduces a value to vectors, matrices and lists of them, with NULL for what holds no numbers.
plain <- function(x, depth = 0) {
  if (inherits(x, "try-error")) return(list(.error = TRUE))
  if (inherits(x, "formula")) return(list(.formula = TRUE))
  if (inherits(x, c("knitr_kable", "kableExtra", "gtsummary", "gt_tbl", "flextable", "datatables"))) return(list(.formula = TRUE))
  if (inherits(x, c("gg", "ggsurvplot", "ggcoxzph", "grob", "arrangelist", "labels", "guides"))) return(NULL)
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

note_cause <- function(cause) script$mended <- union(script$mended, cause)

# Applies a call's mends, but not those of the calls that a mend or a method makes on the way.
mended_value <- function(value, call, scope) {
  if (script$busy) return(value)
  script$busy <- TRUE
  on.exit(script$busy <- FALSE)
  # A mend that fits again sets this right in passing, and would be taken for the cause.
  if (is.list(value) && identical(value[["method"]], "coxph")) {
    note_cause('With exact ties and (start, stop] data, R records the method as "coxph".')
    value$method <- "exact"
  }
  before <- value
  with_mends(value, call, scope, searches = script$searching, function(x, mend) {
    # A mend may work every value out again. An empty cause says that its fault did not show.
    note_cause(if (in_last_digits(before, x)) "" else mend$fault)
    before <<- x
  })
}

in_last_digits <- function(a, b) {
  numbers <- function(x) as.numeric(rapply(list(plain(x)), identity, "numeric"))
  others <- function(x) rapply(list(plain(x)), length, "numeric", how = "replace")
  if (!identical(others(a), others(b))) return(FALSE)
  a <- numbers(a)
  b <- numbers(b)
  identical(is.na(a), is.na(b)) && all(a == b | abs(a - b) < 1e-10 * pmin(abs(a), abs(b)), na.rm = TRUE)
}

# Passes what one S3 method returns through its mends, wherever the script comes to call it.
amend <- function(generic, class) {
  penalised <- endsWith(class, ".penal")
  original <- method <- utils::getS3method(generic, class, optional = TRUE)
  if (is.null(method) && !penalised) original <- method <- utils::getS3method(generic, "default", optional = TRUE)
  if (is.null(method)) return()
  if (penalised) {
    # Its NextMethod() works only after a dispatch, which finds the method here before the amended one.
    assign(paste(generic, class, sep = "."), method)
    original <- function(...) eval(call(generic, quote(...)))
  }
  amended <- function(...) {
    if (script$busy) return(original(...))
    call <- match.call(method, sys.call(), envir = parent.frame())
    call[1:2] <- list(as.name(generic), quote(.object))
    names(call)[2] <- ""
    scope <- list2env(list(.object = ..1), parent = parent.frame())
    mended_value(original(...), call, scope)
  }
  home <- environment(match.fun(generic))  # a primitive, such as `[`, has none
  registerS3method(generic, class, amended, if (is.null(home)) baseenv() else home)
}

amend_methods <- function() {
  names <- unique(unlist(lapply(Filter(function(mend) !mend$search, .mends), `[[`, "calls")))
  generics <- sub("[.].*", "", names)
  # prefit() has only estimates, and those are replaced by ours.
  script$with_mends <- setdiff(c(names[names == generics], script$fitting), "prefit")
  for (k in which(!generics %in% script$with_mends & !names %in% script$with_mends)) {
    if (!exists(generics[k])) next
    class <- substring(names[k], nchar(generics[k]) + 2)
    amend(generics[k], class)
    # A penalised fit has methods of its own, which do not always pass the call on.
    if (!paste0(names[k], ".penal") %in% names) amend(generics[k], paste0(class, ".penal"))
  }
}

# In the rerun, passes what a function returns through its mends.
note_call <- function(value) {
  call <- substitute(value)
  scope <- parent.frame()
  force(value)
  call <- tryCatch(match.call(eval(call[[1]], scope), call, envir = scope), error = function(e) call)
  mended_value(value, call, scope)
}

# The script runs with these three around its fits and its printing.
note_fit <- function(name, fit) {
  force(fit)
  key <- as.character(length(script$fits) + 1)
  if (!is.null(script$changes[[key]])) fit <- patched(fit, script$changes[[key]])
  script$fits[[key]] <- list(name = name, value = plain(fit))
  fit
}

note_shown <- function(value) {
  script$shown[length(script$shown) + 1] <- list(plain(value))
  value
}

note_cat <- function(...) {
  file <- tempfile()
  on.exit(unlink(file))
  cat(..., file = file)
  script$text <- paste0(script$text, readChar(file, file.size(file), useBytes = TRUE))
  invisible(NULL)
}

note_lines <- function(text, ...) note_cat(paste0(text, rep("\n", length(text))), sep = "")

called <- function(call) {
  head <- call[[1]]
  if (is.call(head) && identical(head[[1]], as.name("::"))) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

instrumented <- function(code) {
  if (!is.call(code) || called(code) %in% c("~", "quote")) return(code)
  name <- called(code)
  fitter <- function(name) if (name %in% c("survfit2", "surv_fit")) "survfit" else sub("^stepAIC$", "step", name)
  if (name == "%>%" && is.call(code[[3]]) && fitter(called(code[[3]])) %in% script$fitting) {
    code[[2]] <- instrumented(code[[2]])
    return(as.call(list(note_fit, fitter(called(code[[3]])), code)))
  }
  for (k in seq_along(code)[-1]) if (is.call(code[[k]])) code[[k]] <- instrumented(code[[k]])
  if (name == "survfit" && script$renumber) code <- with_rows_renumbered(code)
  if (script$mending && name %in% script$with_mends) code <- as.call(list(note_call, code))
  if (fitter(name) %in% script$fitting) return(as.call(list(note_fit, fitter(name), code)))
  if (name == "cat" && !"file" %in% names(code)) code[[1]] <- note_cat
  if (name == "writeLines" && length(code) == 2) code[[1]] <- note_lines
  if (name == "print" && length(code) == 2) code[[2]] <- as.call(list(note_shown, code[[2]]))
  code
}

# `fits` names the functions whose results are compared, whether or not the script keeps them. With
# `files`, this is the rerun in which their mends apply.
start_script <- function(folder, fits, files, assumed = character()) {
  script$fitting <- fits
  script$mending <- length(files) > 0
  script$busy <- FALSE
  for (file in files) {
    try(suppressPackageStartupMessages(source(file, parent.env(environment()))), silent = TRUE)
  }
  assign("HESSIAN_SLACK", 0, parent.env(environment()))
  # A listing may leave out library(). These come last in the search, and so hide nothing.
  for (package in Filter(function(name) requireNamespace(name, quietly = TRUE), assumed)) {
    exports <- sapply(getNamespaceExports(package), getExportedValue, ns = package, simplify = FALSE)
    data <- if (package == "interval") list(bcos = packaged_data("bcos", package))
    attach(c(exports, data), length(search()), paste("assumed", package), warn.conflicts = FALSE)
  }
  amend_methods()
  setwd(folder)
  grDevices::pdf(NULL)
  set.seed(1)
  NULL
}

# Runs one statement in the workspace. `variables` are those that it sets: after an error they are
# removed, so that no later statement is checked against what an earlier one left in them.
run_statement <- function(code, variables, changes = list(), renumber = FALSE, searching = FALSE) {
  script$searching <- searching
  script$fits <- script$shown <- list()
  script$text <- ""
  script$changes <- changes
  script$renumber <- renumber
  script$mended <- character()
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
  list(failure = failure, random = !identical(before, seed()), text = script$text, shown = script$shown,
       fits = unname(script$fits), mended = script$mended, stream = sum(as.numeric(before), na.rm = TRUE),
       variables = lapply(mget(as.character(present), globalenv()), plain))
}

# For a call of survfit() whose translation says that it does not know the row names of newdata.
with_rows_renumbered <- function(call) {
  place <- match("newdata", names(call), nomatch = 3)
  if (place > length(call)) return(call)
  renumbered <- function(newdata) {
    if (!is.data.frame(newdata) || .row_names_info(newdata) < 0) return(newdata)
    if (is.character(attr(newdata, "row.names")) && !all(grepl("^[0-9.]+$", rownames(newdata)))) {
      return(newdata)
    }
    note_cause("R labels the curves by the row names of newdata, and the translation counts from 1.")
    `rownames<-`(newdata, NULL)
  }
  call[[place]] <- as.call(list(renumbered, call[[place]]))
  call
}
