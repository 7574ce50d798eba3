# The marks that a plot should show, in the coordinates of its data:
#
#   marks(plot(fit, fun = "event"))
#
# They are read from R's own plot, unless there is a function drawn.<call>, such as drawn.plot.coxph
# or drawn.qqline. That takes the arguments of the call, can see `asked` and `scope`, and returns
# marks, in lists of any depth. A mark's `label` is its entry in the legend.

marks <- function(call) {
  call <- substitute(call)
  scope <- parent.frame()
  methods <- mget(paste0("drawn.", names_of_call(call, scope)), scope, "function", list(NULL), TRUE)
  method <- Find(is.function, methods)
  if (is.null(method)) return(list(marks = r_plot(run(call, scope))))
  environment(method) <- list2env(list(asked = get0("asked", scope), scope = scope),
                                  parent = environment(method))
  call[[1]] <- method
  found <- eval(call, scope)
  if (is_unchecked(found)) found else list(marks = flat_marks(found), value = attr(found, "value"))
}

flat_marks <- function(x) {
  if (inherits(x, "mark")) list(x) else c(list(), do.call(c, lapply(unname(x), flat_marks)))
}

# ---- Marks. A path breaks at NA. An end at Inf or -Inf may be drawn anywhere beyond the others.

# A report shows nothing of a `private` mark, as it has the rows of the data or their names.
new_mark <- function(kind, x = 0, y = 0, label = NULL, private = FALSE, ...) {
  if (!length(x) || !length(y)) x <- y <- numeric()
  structure(list(kind = kind, x = as.numeric(x), y = as.numeric(y), label = as.character(label),
                 private = private, panel = 1, ...), class = "mark")
}

# With `spread`, the names of x and perhaps of y, a report shows how each is distributed.
mark_points <- function(x, y, label = NULL, spread = NULL) new_mark("points", x, y, label, texts = spread)
mark_line <- function(x, y, label = NULL, private = FALSE) new_mark("curve", x, y, label, private)

# Steps that hold each height until the next x.
mark_steps <- function(x, y, ...) mark_line(rep(x, each = 2)[-1], head(rep(y, each = 2), -1), ...)

mark_segments <- function(x0, y0, x1, y1, label = NULL) {
  if (!min(lengths(list(x0, y0, x1, y1)))) return(NULL)
  ends <- rbind(x0, x1, NA, y0, y1, NA)
  mark_line(ends[1:3, ], ends[4:6, ], label, private = TRUE)
}

mark_boxes <- function(left, bottom, right, top, label = NULL) {
  if (!min(lengths(list(left, bottom, right, top)))) return(NULL)
  corners <- rbind(left, right, right, left, left, NA, bottom, bottom, top, top, bottom, NA)
  new_mark("shading", corners[1:6, ], corners[7:12, ], label)
}

mark_polygon <- function(x, y, label = NULL) new_mark("shading", c(x, x[1]), c(y, y[1]), label)

# The shading between two curves, wherever both are finite.
mark_band <- function(x, lower, upper, label = NULL, steps = FALSE) {
  if (steps) {
    held <- rep(seq_len(max(length(x) - 1, 0)), each = 2)
    return(mark_band(x[held + 0:1], lower[held], upper[held], label))
  }
  shown <- is.finite(x) & is.finite(lower) & is.finite(upper)
  lapply(split(which(shown), cumsum(!shown)[shown]), function(k) {
    mark_polygon(c(x[k], rev(x[k])), c(lower[k], rev(upper[k])), label)
  })
}

# Straight lines across the whole plot, given as for abline().
mark_rule <- function(a = NULL, b = NULL, h = NULL, v = NULL, label = NULL) {
  rule <- function(x, y) new_mark("straight line", x, y, label)
  list(if (length(a)) rule(0:1, c(a, a + b)), lapply(h, function(y) rule(0:1, c(y, y))),
       lapply(v, function(x) rule(c(x, x), 0:1)))
}

# Texts have our words, and numbers with at least our digits.
mark_texts <- function(x, y, texts, private = FALSE) {
  new_mark("text", x, y, private = private, texts = as.character(texts))
}

# Fixed labels, on a `side` as for axis().
mark_ticks <- function(side, at, texts) {
  kind <- paste(c("bottom", "left", "top", "right")[side], "labels")
  new_mark(kind, at, texts = as.character(texts))
}

# A row of the counts under curves, perhaps with a second count in brackets.
mark_counts <- function(kind, times, counts, second = NULL, label = NULL) {
  brackets <- if (is.null(second)) "" else sprintf(" (%.6f)", second)
  new_mark(kind, times, label = label, texts = sprintf("%.6f%s", counts, brackets))
}

# The lines of the table beside a forest plot, each a vector of its cells.
mark_table <- function(at, lines) {
  new_mark("row of the table", at, texts = vapply(lines, function(cells) paste(cells[cells != ""], collapse = " | "), ""))
}

# Our default titles. They are needed only if they hold a number, or tell the panels apart.
mark_titles <- function(main = NULL, xlab = NULL, ylab = NULL) {
  given <- c(title = unname(main), "x title" = unname(xlab), "y title" = unname(ylab))
  lapply(names(given), function(kind) new_mark(kind, texts = given[[kind]]))
}

# The labels of the axes show the coordinates times these factors.
mark_units <- function(x = 1, y = 1) list(new_mark("x axis", x), new_mark("y axis", y))

# Filled contours or a heat map of z[i, j] at x[i] and y[j]. With no colour bar, the highest z is 1.
mark_surface <- function(x, y, z) new_mark("surface", x, y, z = unname(as.matrix(z)))

# Says why R cannot give the marks of a kind, such as "shading".
mark_unchecked <- function(kind, reason) new_mark(kind, NULL, note = reason)

changed_marks <- function(marks, ...) lapply(flat_marks(marks), utils::modifyList, list(...))
in_panel <- function(panel, ...) changed_marks(list(...), panel = panel)
with_label <- function(label, ...) changed_marks(list(...), label = as.character(label))
marks_of_kind <- function(marks, ...) Filter(function(m) m$kind %in% c(...), flat_marks(marks))

# ---- R's own plots

# Draws on a null device, and reads the marks from its display list. Each also has its `col` and
# `lty`. Titles and a legend are left out. The attribute "value" is what the plot returned.
r_plot <- function(plot) {
  earlier <- grDevices::dev.cur()
  grDevices::pdf(NULL, 20, 20)
  device <- grDevices::dev.cur()
  grDevices::dev.control("enable")
  entries <- list()
  keep_page <- function() entries <<- c(entries, as.list(grDevices::recordPlot()[[1]]))
  hooks <- getHook("before.plot.new")
  started <- FALSE
  setHook("before.plot.new", function() {
    if (started && graphics::par("page")) keep_page()
    started <<- TRUE
  })
  on.exit({
    setHook("before.plot.new", hooks, "replace")
    grDevices::dev.off(device)
    if (earlier > 1) grDevices::dev.set(earlier)
  })
  value <- plot
  keep_page()
  panel <- 0
  in_legend <- FALSE
  found <- lapply(entries, function(entry) {
    given <- as.list(entry[[2]])
    name <- if (is.list(given[[1]])) given[[1]]$name else ""
    panel <<- panel + (name == "C_plot_new")
    # legend() starts by measuring its labels, and ends by writing them.
    skipped <- in_legend || name == "C_strWidth"
    in_legend <<- skipped && name != "C_text"
    if (!skipped) in_panel(panel, marks_of_entry(name, given[-1]))
  })
  structure(flat_marks(found), value = value)
}

marks_of_entry <- function(name, given) {
  shown <- function(v) replace(as.numeric(v), !is.finite(v), NA)  # R draws nothing infinite
  styled <- function(marks, col, lty = 1) changed_marks(marks, col = col, lty = lty)
  corners <- function(make) do.call(make, lapply(unname(given[1:4]), shown))
  switch(name,
    C_plotXY = {
      x <- shown(given[[1]]$x)
      y <- shown(given[[1]]$y)
      type <- given[[2]]
      styled(list(
        if (type %in% c("p", "b", "o")) mark_points(x, y),
        if (type %in% c("l", "b", "o", "c")) mark_line(x, y),
        if (type == "s") mark_steps(x, y),
        if (type == "S") mark_steps(rev(x), rev(y)),
        if (type == "h") mark_segments(x, 0, x, y)
      ), given[[5]], given[[4]])
    },
    C_segments = , C_arrows = styled(corners(mark_segments), given$col, given$lty),
    C_rect = styled(corners(mark_boxes), given$col),
    C_polygon = styled(mark_polygon(shown(given[[1]]), shown(given[[2]])), given[[3]]),
    C_abline = styled(do.call(mark_rule, unname(given[1:4])), given[[6]], given[[7]]),
    C_text = mark_texts(given[[1]]$x, given[[1]]$y, rep_len(given[[2]], length(given[[1]]$x))),
    C_axis = if (is.character(given[[3]])) mark_ticks(given[[1]], given[[2]], given[[3]]),
    C_contour = mark_surface(given[[1]], given[[2]], matrix(shown(given[[3]]), length(given[[1]]))),
    C_image = , C_raster = , C_filledcontour = , C_symbols = , C_path =
      stop("R's plot has marks that cannot be read: ", name)
  )
}

# Marks the step as our own R code, unless R's own plot has every height and place of `marks` too.
own_unless_drawn <- function(marks, plot) {
  theirs <- attempt(suppressWarnings(r_plot(plot)))
  among <- function(axis) {
    values <- function(found) {
      all <- as.numeric(unlist(lapply(flat_marks(found), `[[`, axis)))
      sort(all[is.finite(all)])
    }
    ours <- values(marks)
    drawn <- c(values(theirs), Inf)
    slack <- 1e-10 * abs(ours) + 1e-14
    all(drawn[findInterval(ours - slack, drawn) + 1] <= ours + slack)
  }
  if (is_unchecked(theirs) || !among("x") || !among("y")) remark(package = "")
  marks
}
