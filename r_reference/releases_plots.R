# By default, the band of a plotted cumulative hazard is plain, and not on the log scale.
trait("plain_hazard_band", "survival", since = "3.7-1", before = "3.8-6")
