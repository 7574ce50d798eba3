"""Life tests with inspections or progressive censoring, coherent systems, and censored pairs."""

from survbridge.reliability.bivariate import dabrowska
from survbridge.reliability.component_intervals import quantile_interval, tolerance_interval
from survbridge.reliability.coverage import mixture_matrix, quantile_coverage, tolerance_coverage
from survbridge.reliability.exponential_counts import best_inspection_time, grouped_exponential
from survbridge.reliability.kendall import kendall_tau
from survbridge.reliability.progressive import progressive_exponential
from survbridge.reliability.residual_life import pmrl
from survbridge.reliability.system import System
from survbridge.reliability.uniform_counts import grouped_uniform, next_inspection

__all__ = [
    "System",
    "best_inspection_time",
    "dabrowska",
    "grouped_exponential",
    "grouped_uniform",
    "kendall_tau",
    "mixture_matrix",
    "next_inspection",
    "pmrl",
    "progressive_exponential",
    "quantile_coverage",
    "quantile_interval",
    "tolerance_coverage",
    "tolerance_interval",
]
