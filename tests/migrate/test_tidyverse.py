"""dplyr, tibble, tidyr and forcats give R's tables: values, types, levels and order."""

import pytest

from survbridge.migrate.translation import translate
from tests.migrate.scripts import mismatches, run

TABLES = """
library(dplyr); library(tidyr); library(forcats)
d <- data.frame(
  id = c(3, 1, 3, 2, NA, 1, 3, 4), x = c(5, 1, NA, 2, 8, 1, 7, NA), y = c(8:2, 9),
  g = c("b", "B", "b", NA, "a", "B", "a", "Z"),
  ok = c(TRUE, NA, FALSE, TRUE, TRUE, FALSE, NA, TRUE),
  f = factor(c("lo", "hi", "lo", NA, "hi", "hi", "lo", "lo"), levels = c("lo", "none", "hi")))
e <- data.frame(id = c(1, 3, 9, 3, NA), x = 11:15, g = c("B", "b", "q", "a", NA),
  f = factor(c("hi", "new", "lo", "lo", NA)), seen = c(TRUE, FALSE, TRUE, TRUE, FALSE))
k <- 2
wanted <- c("y", "id")
"""
# The same tables, of which the translator knows nothing.
UNSEEN = "d <- ungroup(unname(list(d))[[1]]); e <- ungroup(unname(list(e))[[1]])"

GROUPS = """
d %>% group_by(g) %>% summarise(n = n(), m = mean(x), s = sd(x, na.rm = TRUE), top = max(y))
d %>% group_by(f, id) %>% summarize(total = sum(x), k = n_distinct(g), share = total / k)
d %>% group_by(f, ok) %>% summarise(n = n()) %>% mutate(p = n / sum(n))
d %>% group_by(f, ok) %>% summarise(n = n(), .groups = "drop") %>% mutate(p = n / sum(n))
d %>% group_by(g) %>% summarise(x = mean(x, na.rm = TRUE), s = sd(x), low = min(y[y > k]))
d %>% group_by(id) %>% summarise(a = first(f), b = last(g), c = any(ok), max(x, na.rm = TRUE))
d %>% group_by(big = y > 4) %>% summarise(q = quantile(y, 0.25), events = sum(ok, na.rm = TRUE))
d %>% filter(y > 99) %>% group_by(g) %>% summarise(n = n(), m = median(y * 2))
d %>% summarise(n = n(), m = median(x, na.rm = TRUE), all = paste(g, collapse = ""))
d %>% group_by(f) %>% summarise(across(c(x, y), list(m = mean, s = ~ sum(.x, na.rm = TRUE))))
d %>% group_by(f) %>% summarise_at(vars(x, y), list(m = mean, s = sd), na.rm = TRUE)
d %>% count(g)
d %>% count(f, ok, sort = TRUE)
d %>% count(id, wt = x, name = "total")
d %>% group_by(f) %>% count(ok) %>% mutate(p = n / sum(n))
d %>% group_by(f, g) %>% tally() %>% filter(n == max(n))
d %>% add_count(id)
d %>% group_by(id) %>% mutate(i = row_number(), n = n(), z = x - mean(x), s = cumsum(x))
d %>% group_by(g) %>% mutate(a = lag(x), b = lead(f), c = lag(y, default = 0), h = lag(ok))
d %>% group_by(f) %>% mutate(a = first(x), b = last(g), r = min_rank(desc(x)), h = factor(g))
d %>% group_by(f) %>% mutate(t = ntile(x, 2), r = dense_rank(g), w = cut(y, 2)) %>% ungroup()
d %>% group_by(id) %>% mutate(z = ifelse(n() > 1, y, 0), w = ifelse(y > mean(y), y, 0))
d %>% group_by(id) %>% filter(n() > 1, y == max(y))
d %>% group_by(id) %>% filter(row_number() == 1 | any(ok)) %>% ungroup() %>% mutate(n = n())
d %>% group_by(g) %>% slice(1)
d %>% group_by(g) %>% slice(n())
d %>% group_by(f) %>% slice(-1)
d %>% group_by(id) %>% slice(which.max(x))
d %>% slice(c(2, 2, 30))
d %>% group_by(f) %>% slice_tail(n = 2)
d %>% group_by(f) %>% slice_min(x)
d %>% group_by(id) %>% slice_max(x, n = 2, with_ties = FALSE)
d %>% group_by(f) %>% arrange(desc(y), .by_group = TRUE) %>% select(x)
d %>% group_by(f) %>% rename(level = f) %>% transmute(z = y / sum(y))
d %>% group_by(id) %>% fill(x, g, .direction = "downup")
grouped %>% summarise(m = mean(y))
grouped[grouped$y > 2, ] %>% mutate(m = mean(y))
as.data.frame(grouped) %>% summarise(m = mean(y))
transform(grouped, z = 1) %>% summarise(m = mean(y))
"""
COLUMNS = """
d %>% arrange(g, desc(x))
d %>% arrange(desc(g), ok)
d %>% arrange(desc(paste(g, f)), -y)
d %>% distinct(g)
d %>% distinct(f, id)
d %>% distinct(id, .keep_all = TRUE)
d %>% select(g, f) %>% distinct()
d %>% select(y:ok, -g, 1)
d %>% select(f, everything())
d %>% select(-starts_with("I"), -c(x, y))
d %>% select(all_of(wanted), size = x, where(is.factor))
d %>% select(!any_of(c("x", "absent")) & !matches("^[fg]"))
d %>% relocate(g, f, .before = x)
d %>% relocate(id, .after = y)
d %>% transmute(id, z = x + y, z2 = z * 2)
d %>% mutate(across(c(x, y), ~ .x / x))
d %>% mutate(across(x, log), across(c(id, y), function(v) v + k, .names = "{.col}_k"))
d %>% mutate(across(where(is.character), as.factor))
d %>% mutate_if(is.numeric, ~ ifelse(. > 4, NA, .))
d %>% mutate_at(wanted, factor)
d %>% mutate_at(c("x", "y"), list(root = sqrt))
d %>% filter(if_any(c(x, id), is.na))
d %>% pull()
d %>% mutate(z = recode(g, b = "one", B = "two"), w = recode(g, b = 1, a = 2))
d %>% mutate(z = recode(f, hi = "lo"), w = recode(f, hi = "high", .default = "other"))
d %>% mutate(z = recode(id, `1` = "one", `3` = "three"), w = recode(id, `1` = 0, .default = 9))
d %>% mutate(z = recode_factor(id, `3` = "c", `1` = "a"), w = recode_factor(g, Z = "z"))
d %>% mutate(z = recode_factor(f, hi = "high"), w = recode(f, lo = 1, hi = 2))
d %>% mutate(x = na_if(x, 1), g = na_if(g, "b"), z = coalesce(x, id, 0), w = coalesce(g, "?"))
d %>% mutate(z = case_when(x > 4 ~ "a", ok ~ "b"), w = case_when(x > 4 ~ 1, TRUE ~ 0))
d %>% mutate(z = case_when(x > 4 ~ g, !ok ~ NA_character_, TRUE ~ "c"), w = case_when(ok ~ f))
d %>% mutate(z = if_else(x > 4, f, f[1]), w = if_else(ok, 1, 0, missing = -1))
d %>% mutate(x = replace_na(x, 0), g = replace_na(g, "none"), f = replace_na(f, "none"))
d %>% replace_na(list(x = 0, ok = FALSE))
d %>% drop_na(x, g)
d %>% drop_na()
d %>% mutate(a = fct_relevel(f, "hi", "absent"), b = fct_relevel(g, "a", after = Inf))
d %>% mutate(a = fct_rev(f), b = fct_infreq(g), c = fct_inorder(g), h = fct_drop(f))
d %>% mutate(a = fct_recode(f, top = "hi", top = "lo"), b = fct_collapse(g, z = c("Z", "b")))
d %>% mutate(a = fct_reorder(g, y, .desc = TRUE), b = fct_explicit_na(f, "unknown"))
d %>% filter(y > 2) %>% mutate(z = y / nrow(.))
d %>% filter(y > 2) %>% { .$x + .$y }
d %>% filter(y > 2) %>% .$x
"""
SHAPES = """
left_join(d, e, by = "id")
d %>% left_join(e, by = c("g", "id"), suffix = c("", "_e"))
d %>% left_join(select(e, f, seen), by = "f")
d %>% inner_join(e, by = "id")
d %>% right_join(e, by = c(y = "id"))
d %>% full_join(e, by = c("f", "g"))
d %>% full_join(select(e, id, seen))
d %>% semi_join(e, by = "g")
d %>% anti_join(e, by = c(g = "f"))
d %>% group_by(ok) %>% left_join(e, by = "id") %>% summarise(n = n())
bind_rows(d, e)
bind_rows(one = select(d, x, g), two = select(e, g, id), .id = "from")
bind_rows(select(d, x, g), select(e, g, id))
bind_rows(split(d, d$f), .id = "level")
bind_cols(select(arrange(d, y), x), select(d, g))
as_tibble(d)[, "x"]
as_tibble(d)[2, 2][[1]]
as_tibble(d)[, "x", drop = TRUE]
as.data.frame(as_tibble(d))[, "x"]
tibble(a = 1:3, `b c` = a * 2, g = "u")
tribble(~a, ~b, 1, "u", NA, "v",)
d %>% select(f, y, x) %>% pivot_wider(names_from = f, values_from = x, values_fill = 0)
d %>% pivot_wider(id_cols = id, names_from = y, values_from = c(x, f), names_prefix = "t")
d %>% select(f, y, x) %>% spread(y, x, fill = 0)
d %>% mutate(code = paste(g, y, sep = "-")) %>% separate(code, c("p", "q", "r"))
"""
KNOWN = """
d %>% arrange(y) %>% pivot_longer(c(x, y), names_to = "what")
d %>% select(id:y, f) %>% pivot_longer(-f, values_drop_na = TRUE)
d %>% gather(what, size, x, y, na.rm = TRUE)
d %>% group_by(id) %>% summarise_at(1:2, mean)
d %>% group_by(id) %>% mutate(across(1:2, cumsum))
d %>% group_by(id) %>% mutate_at(2, cumsum)
d %>% mutate(a = as_factor(g), b = as_factor(y), c = recode(id, no = "a", `2` = "b"))
d %>% unite(both, g, x)
d %>% mutate(z = 1, .after = id)
d[d$y > 4, ] %>% rownames_to_column()
d %>% filter(y > 4) %>% as_tibble(rownames = "row")
"""
WORDS = r"""
str_detect(w, "^[[:alpha:]]+\\s")
d %>% filter(!str_detect(g, "b|Z"), str_starts(f, "h|x"))
str_ends(e$x, "1")
str_replace(w, "(\\w)(a)", "\\2\\1")
str_remove_all(w, fixed("."))
str_replace_all(names(d), "[dx]", "$")
c(str_to_upper(w), str_squish(w), str_trim(w), str_to_lower(d$f))
str_length(w)
c(str_sub(w, 2, 3), str_sub(w, -3), str_sub(w, 0, -2), str_sub(w, 3, 0), str_sub(w, -30, 2))
c(str_flatten(w, "+"), str_flatten(names(d)))
ymd(c("2020-02-29", "2021/2/29", NA, "", "19991231", "69-1-2", "68.Jan.3", "2020-01-01 10:00"))
dmy(c("1st March 2020", "01FEB1999", "unknown", "3/4/05", "2020-01-02"))
mdy(c(1022020, 12311999, NA))
spans %>% mutate(y = year(a), m = month(b), d = day(a))
spans %>% mutate(t = as.duration(a %--% b) / dyears(1), w = interval(a, b) / dweeks())
with(spans, c(time_length(b - a, "months"), time_length(interval(a, b), "day")))
"""


def assert_same(r, tmp_path, prelude, cases):
    r.require("tidyr")
    listed = cases.strip().splitlines()
    count, found = mismatches(
        r, f"{prelude}\ngrouped <- group_by(d, f)", listed, tmp_path, names=False
    )
    assert not found, "\n".join(found)
    assert count == len(listed)


def test_tables_whose_columns_are_known(r, tmp_path):
    assert_same(
        r, tmp_path, "library(tibble)" + TABLES, GROUPS + COLUMNS[1:] + SHAPES[1:] + KNOWN[1:]
    )


def test_tables_whose_columns_are_not_known(r, tmp_path):
    cases = GROUPS + COLUMNS[1:] + SHAPES[1:]
    assert_same(r, tmp_path, TABLES + UNSEEN, cases)


def test_strings_and_dates(r, tmp_path):
    r.require("stringr")
    prelude = """library(stringr); library(lubridate); w <- c(" Día  a.b ", NA, "", "ba na.na")
    spans <- data.frame(a = ymd(c("2019-01-31", NA, "2020-02-29")), b = ymd("2021-03-01"))"""
    assert_same(r, tmp_path, TABLES + prelude, WORDS)


def test_the_forms_of_later_releases_of_dplyr():
    """Worked by hand: .by keeps the order of appearance, and capitals sort first."""
    code = """
    by <- d %>% summarise(n = n(), .by = g)
    sorted <- d %>% count(g)
    sizes <- d %>% mutate(n = n(), .by = id) %>% mutate(all = n())
    firsts <- d %>% slice(1, .by = f)
    lowest <- d %>% filter(f == "lo") %>% slice_min(x, n = 3)
    matched <- case_match(d$id, c(1, 2) ~ "low", NA ~ "none", .default = "high")
    joined <- inner_join(d, e, join_by(y == id))
    """
    scope, _ = run(TABLES + code)
    assert scope["by"]["g"].fillna("-").tolist() == ["b", "B", "-", "a", "Z"]
    assert scope["sorted"]["g"].fillna("-").tolist() == ["B", "Z", "a", "b", "-"]
    assert scope["sizes"]["n"].tolist() == [3, 2, 3, 1, 1, 2, 3, 1]
    assert scope["sizes"]["all"].tolist() == [8] * 8
    assert scope["firsts"]["y"].tolist() == [8, 7, 5]
    assert scope["lowest"]["y"].tolist() == [8, 2, 6, 9]
    assert list(scope["matched"]) == ["high", "low", "high", "low", "none", "low", "high", "high"]
    assert scope["joined"]["x.y"].tolist() == [12, 14, 13]


def test_an_assigning_pipe_takes_the_whole_chain():
    scope, _ = run("library(dplyr); d <- data.frame(x = 1:4); d %<>% filter(x > 1) %>% slice(2:3)")
    assert scope["d"]["x"].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (
            "unname(list(group_by(d, g)))[[1]] %>% summarise(n = n())",
            "whether this table is grouped",
        ),
        ('d %>% group_by(g) %>% mutate(g = "a", n = n())', "a mutate() of its own"),
        ("d %>% group_by(g) %>% summarise(r = range(x))", "one value for each group"),
        ("d %>% group_by(g, .drop = FALSE)", "'.drop'"),
        ('if (k > 1) d <- as_tibble(d); d[, "x"]', "whether this is a tibble"),
        ("d %>% pivot_longer(c(x, f))", "one kind of value"),
        ("stats::lag(d$x)", "as dplyr's"),
    ],
)
def test_what_may_differ_from_r_is_refused(code, reason):
    (problem,) = translate(TABLES + code, use_r=False).problems
    assert reason in problem.message
