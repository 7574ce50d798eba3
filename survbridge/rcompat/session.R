# R's side of RSession. The workspace is the script's, and nothing that it defines is seen here.
local({
  scope <- parent.env(environment())
  parent.env(scope) <- baseenv()
})

state <- new.env()
state$handed <- list()  # by name, R's own form of each value that Python was given
state$held <- list()  # the columns that Python cannot hold

# Messages and warnings are marked in the stream of output, so that they keep their place in it.
mark <- function(kind, text) cat("\001", kind, enc2utf8(text), "\002", sep = "", file = stderr())

# `pages` is a folder for pictures of the plots, or NULL for the file that Rscript would write.
begin <- function(pages) {
  state$devices <- 0
  options(device = function(...) {
    state$devices <- state$devices + 1
    if (is.null(pages)) {
      return(grDevices::pdf(paste0("Rplots", if (state$devices > 1) state$devices - 1, ".pdf")))
    }
    name <- sprintf("%04d-%%04d.png", state$devices)
    grDevices::png(file.path(pages, name), 7, 7, "in", res = 150)
  })
  leave <- function(save = "default", status = 0, ...) invokeRestart("leave", status)
  assign("quit", leave, as.environment("Autoloads"))
  assign("q", leave, as.environment("Autoloads"))
  NULL
}

finish <- function() {
  grDevices::graphics.off()
  closeAllConnections()
  NULL
}

# Returns the line on which each statement of a block starts.
read_block <- function(code) {
  lines <- strsplit(code, "\n", fixed = TRUE)[[1]]
  state$block <- parse(text = lines, keep.source = FALSE, encoding = "UTF-8")
  places <- attr(parse(text = lines, keep.source = TRUE, encoding = "UTF-8"), "srcref")
  vapply(places, function(place) place[[1]], 0)
}

show_value <- function(x) {
  if (isS4(x)) return(methods::show(x))
  # After :=, a data.table is visible but asks not to be printed.
  if (inherits(x, "data.table") && isNamespaceLoaded("data.table") && !data.table::shouldPrint(x)) return()
  eval(quote(base::print(x)), list(x = x), globalenv())
}

share_folder <- function(folder = getwd()) {
  setwd(folder)
  getwd()
}

run_step <- function(place, folder, quiet) {
  setwd(folder)
  compiler::enableJIT(3)
  step <- state$block[place]
  warned <- function(w) {
    if (getOption("warn") >= 2) stop("(converted from warning) ", conditionMessage(w), call. = FALSE)
    if (!quiet && getOption("warn") >= 0) mark("w", conditionMessage(w))
    tryInvokeRestart("muffleWarning")
  }
  told <- function(m) {
    if (is.null(findRestart("muffleMessage")) || (!quiet && sink.number("message") != 2)) return()
    if (!quiet) mark("m", conditionMessage(m))
    invokeRestart("muffleMessage")
  }
  once <- function() {
    if (quiet) return(utils::capture.output(invisible(eval(step, globalenv()))))
    result <- withVisible(eval(step, globalenv()))
    if (result$visible) show_value(result$value)
  }
  # A function that is not known to add to a plot may find none here, as Python drew it.
  run <- function() {
    no_plot <- function(e) {
      if (grepl("plot.new has not been called", conditionMessage(e), fixed = TRUE)) invokeRestart("blank")
    }
    withRestarts(withCallingHandlers(once(), error = no_plot), blank = function() {
      graphics::plot.new()
      warning("This adds to a plot that R did not draw, so it is on a page of its own.", call. = FALSE)
      once()
    })
  }
  ended <- withRestarts(
    tryCatch({
      withCallingHandlers(run(), warning = warned, message = told)
      list()
    }, error = function(e) list(error = conditionMessage(e), package = e$package)),
    leave = function(status) list(status = status)
  )
  flush(stdout())
  c(ended, list(folder = getwd()))
}

# From R to Python ----

# These classes add a label or a unit to numbers, and change nothing that is computed from them.
harmless <- c("AsIs", "labelled", "haven_labelled", "vctrs_vctr", "double", "numeric", "integer",
              "character", "logical", "factor", "ordered", "Date", "IDate", "difftime", "glue")

vector_kind <- function(x) {
  if (is.null(x) || !is.atomic(x) || isS4(x) || !all(oldClass(x) %in% harmless)) return(NULL)
  if (inherits(x, "difftime") && units(x) != "days") return(NULL)
  if (is.factor(x)) return(if (!anyNA(levels(x)) && is.null(attr(x, "contrasts"))) "factor")
  if (inherits(x, "Date")) return(if (all(abs(unclass(x)) < 1e7, na.rm = TRUE)) "date")
  switch(typeof(x), double = , integer = "number", logical = "logical",
         character = if (all(validEnc(x))) "text")
}

bare <- function(x) `attributes<-`(unclass(x), NULL)

of_vector <- function(x) {
  kind <- vector_kind(x)
  shape <- if (length(dim(x)) > 1) dim(x)
  if (is.null(kind) || length(shape) > 2 || anyNA(names(x))) return(NULL)
  if (!is.null(shape) && kind %in% c("factor", "date")) return(NULL)
  list(kind = kind, values = bare(x), levels = levels(x), ordered = is.ordered(x), names = names(x),
       shape = shape, rows = if (length(shape)) rownames(x), columns = if (length(shape)) colnames(x))
}

# A column that Python cannot hold is text there, which names its rows here.
of_column <- function(x) {
  found <- if (NCOL(x) == 1 && is.null(colnames(x))) of_vector(x)
  if (!is.null(found)) return(found[c("kind", "values", "levels", "ordered")])
  state$held[[length(state$held) + 1]] <- x
  cells <- sprintf("<in R %d:%d>", length(state$held), seq_len(NROW(x)))
  gaps <- is.na(x)
  if (is.null(dim(gaps))) cells[gaps] <- NA
  list(kind = "text", values = cells, held = class(x)[1])
}

# Returns NULL for what stays in R.
reduced <- function(x) {
  if (is.null(x)) return(list(kind = "null"))
  if (is.list(x) && !is.null(names(x)) && (anyDuplicated(names(x)) || any(names(x) %in% c("", NA)))) {
    return(NULL)
  }
  if (is.data.frame(x)) {
    return(list(kind = "table", names = names(x), parts = unname(lapply(as.list(x), of_column)),
                rows = attr(x, "row.names")))
  }
  if (!is.list(x)) return(of_vector(x))
  if (is.object(x) || !is.null(dim(x))) return(NULL)
  parts <- unname(lapply(x, reduced))
  if (!any(vapply(parts, is.null, NA))) list(kind = "list", names = names(x), parts = parts)
}

hand_over <- function(name) {
  if (!exists(name, globalenv())) return(list(kind = "absent"))
  value <- get(name, globalenv())
  state$handed[name] <- list(value)
  found <- reduced(value)
  if (is.null(found)) list(kind = "object", class = class(value)[1]) else found
}

# From Python to R ----

as_integers <- function(x) {
  whole <- is.double(x) && !is.object(x) && all(x == round(x) & abs(x) < 2^31, na.rm = TRUE)
  if (whole) storage.mode(x) <- "integer"
  x
}

from_held <- function(cells) {
  known <- cells[!is.na(cells)]
  if (!length(known) || !all(startsWith(known, "<in R "))) return(cells)
  source <- unique(sub("<in R (\\d+):\\d+>", "\\1", known))
  if (length(source) > 1) stop("A column that only R can hold was joined from several in Python.")
  x <- state$held[[as.integer(source)]]
  rows <- as.integer(sub(".*:(\\d+)>", "\\1", cells))
  if (identical(rows, seq_len(NROW(x)))) x else if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]
}

# Gives a column the type and the labels of the one that its values were taken from.
column_like <- function(x, model) {
  if (!identical(vector_kind(x), vector_kind(model)) || !identical(levels(x), levels(model))) return(x)
  values <- bare(x)
  if (length(x) == length(model) && identical(is.na(values), is.na(bare(model))) &&
      all(values == bare(model), na.rm = TRUE)) return(model)
  if (!all(values[!is.na(values)] %in% bare(model))) return(x)
  storage.mode(values) <- typeof(model)
  kept <- attributes(model)
  `attributes<-`(values, kept[setdiff(names(kept), c("names", "dim", "dimnames"))])
}

table_like <- function(x, model) {
  if (inherits(model, "data.table")) return(data.table::as.data.table(x))
  if (inherits(model, "tbl_df")) rownames(x) <- NULL
  if (inherits(model, c("grouped_df", "rowwise_df"))) return(dplyr::dplyr_reconstruct(x, model))
  for (name in setdiff(names(attributes(model)), c("names", "row.names", "na.action"))) {
    attr(x, name) <- attr(model, name)
  }
  x
}

model_table <- function(name) {
  if (is.null(state$handed[[name]])) state$handed[[name]] <- get0(name, globalenv(), "list")
  state$handed[[name]]
}

built_table <- function(x) {
  model <- if (!is.null(x[["like"]])) model_table(x[["like"]])
  columns <- lapply(unname(x[["parts"]]), built)
  for (k in seq_along(columns)) {
    name <- x[["names"]][k]
    if (is.character(columns[[k]])) columns[[k]] <- from_held(columns[[k]])
    if (!name %in% x[["but"]] && !is.null(vector_kind(model[[name]]))) {
      columns[[k]] <- column_like(columns[[k]], model[[name]])
    }
  }
  rows <- if (is.character(x[["rows"]])) x[["rows"]] else as.integer(x[["rows"]])
  if (identical(rows, seq_along(rows))) rows <- .set_row_names(length(rows))
  table <- structure(columns, names = as.character(x[["names"]]), row.names = rows, class = "data.frame")
  if (is.data.frame(model)) table <- table_like(table, model)
  if (isTRUE(x[["tibble"]]) && !inherits(table, "tbl_df")) table <- tibble::as_tibble(table)
  if (length(x[["groups"]])) dplyr::grouped_df(table, x[["groups"]]) else table
}

built <- function(x) {
  kind <- x[["kind"]]
  if (kind == "null") return(NULL)
  if (kind == "table") return(built_table(x))
  if (kind == "list") return(`names<-`(lapply(unname(x[["parts"]]), built), x[["names"]]))
  values <- switch(kind,
    logical = as.logical(x[["values"]]),
    date = .Date(x[["values"]]),
    time = .POSIXct(x[["values"]], x[["zone"]]),
    factor = structure(as.integer(x[["values"]]), levels = x[["levels"]],
                       class = c(if (x[["ordered"]]) "ordered", "factor")),
    x[["values"]]
  )
  if (isTRUE(x[["integers"]])) values <- as_integers(values)
  names(values) <- x[["names"]]
  if (!is.null(x[["shape"]])) {
    dim(values) <- x[["shape"]]
    if (length(c(x[["rows"]], x[["columns"]]))) dimnames(values) <- list(x[["rows"]], x[["columns"]])
  }
  if (isTRUE(x[["counts"]])) as.table(values) else values
}

# `same` names the values that are as R gave them, of which R's own form is put back.
take_in <- function(values, same) {
  list2env(c(list(), lapply(values, built), state$handed[as.character(same)]), globalenv())
  NULL
}
