"""What attaching one of R's packages brings with it, and which functions it then hides."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.errors import RError


def _rows(table: str) -> dict[str, list[str]]:
    pairs = (row.split(":") for row in table.split(";"))
    return {name: value.split() for names, value in pairs for name in names.split()}


# Packages whose functions and data sets are translated, then those that change none of them.
PACKAGES = frozenset(
    """base stats utils graphics grDevices datasets splines survival cmprsk fitdistrplus interval
    survminer survRM2 dplyr magrittr tidyverse tidyr tibble forcats stringr lubridate readr haven
    readxl openxlsx foreign here broom ggsurvfit gtsummary
    actuar ggplot2 ggpubr knitr KMsurv MASS parallel purrr reshape2 patchwork gt flextable
    kableExtra DT pander skimr labelled conflicted""".split()  # noqa: SIM905
)
ATTACHES = _rows(
    """cmprsk interval survRM2 flexsurv timereg mstate coin coxme survey muhaz survMisc: survival;
    fitdistrplus TH.data multcomp: MASS survival; rms: Hmisc;
    survminer: ggplot2 ggpubr; ggpubr ggsurvfit ggfortify GGally ggrepel caret: ggplot2;
    tidyverse: ggplot2 tibble tidyr readr purrr dplyr stringr forcats lubridate;
    tidymodels: broom scales dplyr ggplot2 purrr recipes tibble tidyr"""
)
# The functions that a package defines under another's name, with another meaning. Those that only
# make a function generic, as Matrix and zoo do, are not listed.
HIDES = _rows(
    """plyr: arrange count desc mutate rename summarise summarize here; MASS raster: select;
    Hmisc: summarize units format.pval; car: recode; matrixStats: count; caret future: cluster;
    data.table: between first last hour isoweek mday minute month quarter second wday week yday
    year; reshape: rename expand; memisc: recode rename collect; sjmisc: replace_na add_case;
    expss: recode contains vars first last between na_if; officer: read_xlsx; Matrix: expand;
    xlsx: read.xlsx write.xlsx; ranger: timepoints; chron: days hours minutes seconds years;
    recipes: step fixed; scales: col_factor; mosaic: count tally do sample; rlang purrr: set_names;
    gridExtra randomForest: combine; nlme: collapse; gdata: first last combine;
    rms survey flexsurv timereg mstate coin coxme muhaz survMisc ggfortify GGally ggrepel TH.data
    multcomp tidymodels pacman cowplot patchwork lattice grid stats4 methods tools reshape2 zoo
    kableExtra gt flextable janitor skimr tableone psych mice pROC lme4 lmtest boot ISwR asaur
    RColorBrewer viridis ggthemes corrplot glue rmarkdown devtools remotes sessioninfo writexl
    glmnet eha EnvStats cluster:"""
)
# A package that is attached later takes its own function back.
_HOMES = _rows(
    """dplyr: arrange count desc mutate rename summarise summarize select recode between first last
    contains vars na_if tally filter lag; tidyr: replace_na expand; here: here; readxl: read_xlsx;
    lubridate: hour isoweek mday minute month quarter second wday week yday year days hours minutes
    seconds years; openxlsx: read.xlsx write.xlsx; survival: cluster; cmprsk: timepoints;
    stringr: fixed; readr: col_factor; magrittr: set_names"""
)


@dataclass(frozen=True)
class Package:
    """``files`` lists the tables of each data file, which need no ``data()`` if it is ``lazy``."""

    attaches: list[str] = field(default_factory=list)
    functions: list[str] = field(default_factory=list)
    files: dict[str, list[str]] = field(default_factory=dict)
    lazy: bool = False


def installed(name: str) -> Package | None:
    """Ask R about a package, which it reads the indexes of, and does not load."""
    try:
        answer = WORKER.call([reference_file("migrate")], "package_contents", {"package": name})
    except RError:
        return None
    if answer.error is not None or answer.value is None:
        return None
    found = answer.value
    files: dict[str, list[str]] = {}
    for item in found["data"]:  # "jasa (heart)" is a table of the file heart
        table, *file = re.findall(r"[^ ()]+", item) or [""]
        files.setdefault(file[0] if file else table, []).append(table)
    return Package(list(found["attaches"]), list(found["functions"]), files, bool(found["lazy"][0]))


def hider(function: str, attached: list[str], hides: Mapping[str, list[str]]) -> str | None:
    """Return the package whose ``function`` R finds before the one that is translated."""
    for package in reversed(attached):
        if function in _HOMES.get(package, ()):
            return None
        if function in hides.get(package, HIDES.get(package, ())):
            return package
    return None
