"""``--keep-r``: decides which statements run in R, and writes them as blocks."""
