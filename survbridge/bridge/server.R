# Answers the requests of the Python side, through rpy2 or as a script of Rscript. A request and its
# reply are files in a private folder. Nothing here is in the workspace, which users' scripts own.
local(envir = new.env(parent = baseenv()), {
  compiler::enableJIT(0)
  folder <- Sys.getenv("SURVBRIDGE_FOLDER")
  options(warn = 0, device = function(...) grDevices::pdf(NULL))
  Sys.setenv(LANGUAGE = "en")
  # Outside a UTF-8 locale, R writes a Persian name in a label as <U+06AF>.
  for (locale in c("C.UTF-8", "en_US.UTF-8")) {
    if (!l10n_info()$`UTF-8`) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
  }
  if (capabilities("ICU")) icuSetCollate(locale = "root")

  # renv names its library in .Rprofile, which is not run. A library in R_LIBS still comes first.
  project <- Sys.getenv("RENV_PROJECT", getwd())
  if (file.exists(file.path(project, "renv", "activate.R"))) {
    root <- Sys.getenv("RENV_PATHS_LIBRARY", file.path(project, "renv", "library"))
    systems <- c(root, list.dirs(root, recursive = FALSE))
    own <- file.path(systems, paste0("R-", getRversion()[, 1:2]), R.version$platform)
    .libPaths(c(strsplit(Sys.getenv("R_LIBS"), .Platform$path.sep)[[1]], own, .libPaths()))
  }

  sys.source(file.path(Sys.getenv("SURVBRIDGE_BRIDGE"), "instants.R"), environment())

  # Text stays text where R would sort it as Python did. Otherwise R is given Python's order.
  from_codes <- function(codes, levels, kind) {
    if (kind == "text" && identical(sort(levels), levels)) return(levels[codes])
    structure(codes, levels = levels, class = c(if (kind == "ordered") kind, "factor"))
  }

  bare <- function(x) {
    attributes(x) <- NULL
    if (is.character(x)) enc2utf8(x) else x
  }

  # Reduces a value to nested lists of vectors that have no attributes.
  plain <- function(x) {
    if (is.null(x)) return(NULL)
    if (!typeof(x) %in% c("list", "character", "double", "integer", "logical")) {
      x <- structure(paste0("R gave an object of type ", typeof(x), "."), class = "unchecked")
    }
    part <- function(name) bare(attr(x, name, exact = TRUE))
    classes <- c(typeof(x), part("class"))
    list(if (is.list(x)) lapply(bare(x), plain) else bare(x), classes,
         if (is.factor(x)) part("levels"), part("names"), part("dim"), lapply(part("dimnames"), bare))
  }

  loaded <- list()
  run <- function(request) {
    files <- as.character(request$files)
    key <- paste(c("", files, file.mtime(files)), collapse = " ")
    if (is.null(loaded[[key]])) {
      scope <- new.env(parent = globalenv())
      for (file in files) suppressPackageStartupMessages(source(file, scope, encoding = "UTF-8"))
      loaded[[key]] <<- scope
    }
    do.call(get(request$name, loaded[[key]], mode = "function"), request$arguments, quote = TRUE)
  }

  # R's errors and warnings go back as values.
  answer <- function() {
    path <- function(name) file.path(folder, name)
    # On small data, R spends more time compiling our functions than running them.
    compiler::enableJIT(if (file.size(path("request")) > 1e6) 3 else 0)
    warnings <- character()
    note <- function(w) {
      warnings <<- union(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
    outcome <- tryCatch(
      withCallingHandlers(plain(list(value = run(eval(readRDS(path("request")))))), warning = note),
      error = function(e) plain(list(error = conditionMessage(e)))
    )
    reply <- list(list(outcome, plain(warnings)), "list", NULL, NULL, NULL, list())
    saveRDS(reply, path("unfinished"), version = 2, compress = FALSE)
    file.rename(path("unfinished"), path("reply"))
  }

  # The connection is opened for each request, since a script may close all connections.
  asked <- function() {
    input <- file("stdin")
    on.exit(close(input))
    length(readLines(input, 1)) > 0
  }
  if (Sys.getenv("SURVBRIDGE_R_ROUTE") == "rpy2") answer else while (asked()) answer()
})
