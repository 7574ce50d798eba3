"""Tables for a manuscript, under the names of R's gtsummary."""
