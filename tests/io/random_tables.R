# Writes random tables with awkward columns, and describes what R reads back.

suppressWarnings(suppressMessages(loadNamespace("lubridate")))

pick <- function(x, n) x[sample.int(length(x), n, replace = TRUE)]

gaps <- function(x) replace(x, runif(length(x)) < 0.2, NA)

words <- function(n) {
  pick(c("", "NA", "N/A", ".", "NULL", "nan", "Y", "y", " a", "007", "1,5", "<5", "TRUE",
         "2020-01-02", "\u06af\u0631\u0648\u0647", "Z\u00fcrich", "a \"b\"?", "c:\\?"), n)
}

seconds <- function(n) {
  changes <- c(1603585800, 1603589400, 1583650800, 253402214400, -1e9, 2.2e9, 0)
  gaps(pick(c(changes, round(runif(7, 0, 2e9))), n))
}

zone <- function() pick(c("UTC", "Europe/Berlin", "America/New_York", "Asia/Kolkata", ""), 1)

everywhere <- list(
  number = function(n) gaps(rnorm(n) * 10^pick(-8:8, n)),
  whole = function(n) gaps(pick(c(-5:5, 999L, 2000000000L), n)),
  flag = function(n) pick(c("Y", ""), n),
  text = function(n) words(n),
  empty = function(n) rep(NA_real_, n),
  date = function(n) .Date(gaps(pick(c(-100000, -1, 0, 18414, 106752, 2932896), n))),
  utc = function(n) .POSIXct(seconds(n), "UTC"),
  clock = function(n) hms::hms(gaps(pick(c(0, 59, 3600, 90000), n))),
  labelled = function(n) haven::labelled(gaps(pick(c(0, 1, 7), n)), c(no = 0, yes = 1))
)

in_spss <- list(
  coded = function(n) haven::labelled_spss(pick(c(50, 61, 999), n), c(lost = 999), na_values = 999),
  ranged = function(n) haven::labelled_spss(pick(c(-9, -1, 0, 4), n), na_range = c(-Inf, -1)),
  codeword = function(n) haven::labelled_spss(pick(c("a", "b", "x"), n), na_values = "x")
)

tagged <- list(tagged = function(n) pick(c(1, 2, haven::tagged_na("a", "z")), n))

in_r <- list(
  logical = function(n) gaps(runif(n) < 0.5),
  infinite = function(n) pick(c(Inf, -Inf, NaN, NA, 1), n),
  missing_text = function(n) gaps(words(n)),
  latin = function(n) iconv(pick(c("\u00e9", "\u00f1u"), n), "UTF-8", "latin1"),
  factor = function(n) factor(gaps(words(n)), sample(unique(words(40)))),
  ordered = function(n) ordered(gaps(pick(1:3, n)), 4:1),
  with_na = function(n) addNA(factor(gaps(pick(1:2, n)))),
  sequence = function(n) seq_len(n),
  sorted = function(n) sort(runif(n)),
  deferred = function(n) as.character(pick(c(1e5, 0.1, 1 / 3, 123456, 1e-20, NA), n)),
  integer64 = function(n) bit64::as.integer64(gaps(pick(c("-3", "18", "9007199254740993"), n))),
  zoned = function(n) .POSIXct(seconds(n) + 0.25, zone()),
  fields = function(n) as.POSIXlt(.POSIXct(seconds(n), zone())),
  shifted = function(n) {
    x <- as.POSIXlt(.POSIXct(runif(n, 1e9, 2e9) %/% 1, zone()))
    x$mday <- x$mday + pick(-200:200, n)
    x
  },
  integer_date = function(n) structure(gaps(pick(1:9999, n)), class = c("IDate", "Date")),
  difftime = function(n) as.difftime(gaps(runif(n)), units = pick(c("weeks", "hours"), 1)),
  duration = function(n) lubridate::ddays(pick(1:9, n)),
  scaled = function(n) scale(runif(n), 0.5, 2),
  as_is = function(n) I(runif(n)),
  period = function(n) lubridate::days(pick(1:9, n)),
  interval = function(n) lubridate::interval(.Date(0), .Date(pick(1:9, n))),
  surv = function(n) survival::Surv(runif(n), rep(1, n)),
  matrix = function(n) matrix(runif(2 * n), n),
  nested = function(n) structure(list(a = 1:n), class = "data.frame", row.names = c(NA, -n)),
  list = function(n) lapply(seq_len(n), function(k) list(sum, quote(a + b))),
  complex = function(n) complex(n, 1, 2),
  raw = function(n) as.raw(seq_len(n)),
  unknown = function(n) structure(runif(n), class = "unheard_of")
)

save_workspace <- function(d, path, ...) {
  others <- list(
    compiled = compiler::cmpfun(function(x, ...) for (k in x) if (k) stats::lm(y ~ x, ...)),
    fit = lm(dist ~ speed, cars), bytes = as.raw(1:3), pointer = new("externalptr"),
    places = list(globalenv(), baseenv(), asNamespace("base"), as.environment("package:stats")),
    weak = rlang::new_weakref(globalenv()), s4 = getClass("numeric"), day = Sys.time(),
    deep = Reduce(function(a, b) call("+", a, b), 1:1200)
  )
  kept <- list2env(c(others, list(d = d)))
  suppressWarnings(save(list = sample(names(kept)), envir = kept, file = path, ...))
}

any_form <- function(write) function(d, path) {
  ascii <- pick(c(FALSE, FALSE, TRUE, NA), 1)
  as <- function(ascii) {
    write(d, path, ascii = ascii, version = pick(2:3, 1),
          compress = pick(list(FALSE, "gzip", "bzip2", "xz"), 1)[[1]])
  }
  # Newer R stops on NA, which asks for hexadecimal text.
  if (is.na(ascii)) tryCatch(as(NA), error = function(e) as(TRUE)) else as(ascii)
}

formats <- list(
  rds = list(c(in_spss, tagged, in_r), any_form(saveRDS), readRDS),
  RData = list(c(in_spss, tagged, in_r), any_form(function(d, path, ascii, ...) {
    save_workspace(d, path, ascii = isTRUE(ascii), ...)
  }), function(path) local({load(path); d})),
  sav = list(in_spss, function(d, path) {
    haven::write_sav(d, path, compress = pick(c("byte", "none", "zsav"), 1))
  }, haven::read_sav),
  dta = list(tagged, function(d, path) haven::write_dta(d, path, pick(c(8, 12:15), 1)), haven::read_dta),
  xpt = list(NULL, function(d, path) haven::write_xpt(d, path, pick(c(5, 8), 1), "D"), haven::read_xpt),
  sas7bdat = list(NULL, function(d, path) suppressWarnings(haven::write_sas(d, path)), haven::read_sas),
  csv = list(NULL, function(d, path) {
    named <- runif(1) < 0.5
    write.csv(d, path, row.names = named, fileEncoding = "UTF-8")
  }, function(path) read.csv(path, encoding = "UTF-8")[c("row", "number", "whole", "flag", "arm")])
)

write_random_table <- function(seed, ending, path) {
  set.seed(seed)
  format <- formats[[ending]]
  n <- pick(c(1, 2, 7, 30), 1)
  makers <- sample(c(everywhere, format[[1]]))
  if (ending == "csv") {
    arm <- function(n) pick(c("a", "", "NA", "N/A", "."), n)
    makers <- c(everywhere[c("number", "whole")], flag = function(n) c("Y", pick(c("Y", ""), n))[1:n],
                arm = function(n) c("b", arm(n))[1:n])
  }
  columns <- c(list(row = seq_len(n) + 0), lapply(makers, function(make) make(n)))
  format[[2]](structure(columns, class = "data.frame", row.names = c(NA, -n)), path)
  describe(format[[3]](path))
}
