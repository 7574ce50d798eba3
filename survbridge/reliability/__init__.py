"""Life tests with inspections or progressive censoring, coherent systems, and censored pairs."""

# Most methods share a name with their module. Python binds a module to its name only when it is
# first loaded, so importing each one here, at once, leaves the name to the function for good.
from survbridge.reliability.coherent_systems.coverage import (
    mixture_matrix,
    quantile_coverage,
    tolerance_coverage,
)
from survbridge.reliability.coherent_systems.intervals import quantile_interval, tolerance_interval
from survbridge.reliability.coherent_systems.system import System
from survbridge.reliability.grouped_exponential import best_inspection_time, grouped_exponential
from survbridge.reliability.grouped_uniform import grouped_uniform, next_inspection
from survbridge.reliability.kendall_tau.dabrowska import dabrowska
from survbridge.reliability.kendall_tau.fit import kendall_tau
from survbridge.reliability.pmrl.fit import pmrl
from survbridge.reliability.progressive_exponential import progressive_exponential
from survbridge.reliability.rank_distributions import rank_distributions
from survbridge.reliability.weibayes import weibayes
from survbridge.reliability.weibull3.fit import weibull3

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
    "rank_distributions",
    "tolerance_coverage",
    "tolerance_interval",
    "weibayes",
    "weibull3",
]
