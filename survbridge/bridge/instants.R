# Timestamps as a kind of Date that is subtracted exactly. R's own POSIXct would not do: it counts
# in seconds, and chooses the unit of a difference by its size.

# `day` and `nanoseconds` give the instant in UTC; `offset` is the zone's, in seconds, or NA.
instants <- function(day, nanoseconds, offset) {
  values <- in_days(day, nanoseconds)
  clock <- data.frame(values, day, nanoseconds, offset)
  structure(values, clock = clock, class = c("instants", "Date"))
}

in_days <- function(day, nanoseconds) {
  (day * 86400e6 + nanoseconds %/% 1000 + nanoseconds %% 1000 / 1000) / 86400e6
}

clock_of <- function(x) {
  clock <- attr(x, "clock")
  # model.frame() drops rows and then copies the attributes of the whole column back.
  if (nrow(clock) == length(x)) clock else clock[match(as.numeric(x), clock$values), ]
}

later <- function(clock, days, nanoseconds, offset = clock$offset) {
  total <- clock$nanoseconds + nanoseconds
  instants(clock$day + days + total %/% 86400e9, total %% 86400e9, offset)
}

local_time <- function(x) {
  clock <- clock_of(x)
  later(clock, 0, ifelse(is.na(clock$offset), 0, clock$offset * 1e9), NA)
}

registerS3method("[", "instants", function(x, i, ...) {
  with(clock_of(x)[i, ], instants(day, nanoseconds, offset))
})

registerS3method("unique", "instants", function(x, ...) x[!duplicated(as.numeric(x))])

registerS3method("as.character", "instants", function(x, ...) {
  clock <- clock_of(local_time(x))
  seconds <- .POSIXct(clock$day * 86400 + clock$nanoseconds %/% 1e9, "UTC")
  by_day <- length(unique(clock$day)) == length(unique(as.numeric(x)))
  format(seconds, if (by_day) "%Y-%m-%d" else "%Y-%m-%d %H:%M:%S")
})

registerS3method("Ops", "instants", function(e1, e2) {
  operator <- get(.Generic)
  if (inherits(e1, "instants") && inherits(e2, "instants")) {
    zoned <- function(x) any(!is.na(clock_of(x)$offset))
    read <- if (zoned(e1) == zoned(e2)) clock_of else function(x) clock_of(local_time(x))
    a <- read(e1)
    b <- read(e2)
    gap <- in_days(a$day - b$day, a$nanoseconds - b$nanoseconds)
    return(if (.Generic == "-") .difftime(gap, "days") else operator(gap, 0))
  }
  if (.Generic %in% c("+", "-")) {
    days <- operator(0, as.numeric(e2))
    return(later(clock_of(e1), floor(days), round(days %% 1 * 86400e6) * 1000))
  }
  # A date that is written out is a local one.
  written <- is.character(e1) || is.character(e2)
  plain <- function(x) {
    if (inherits(x, "instants")) .Date(as.numeric(if (written) local_time(x) else x)) else x
  }
  operator(plain(e1), plain(e2))
})
