"""R's data sets. Those that survbridge lacks are exported to files beside the translation."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from survbridge import datasets as bundled
from survbridge.bridge.worker import WORKER
from survbridge.declarations.r_files import reference_file
from survbridge.errors import InputError, RError
from survbridge.migrate.code import Expr, literal, quoted
from survbridge.migrate.facts import Facts, Untranslatable, vector
from survbridge.migrate.packages import PACKAGES, Package, installed
from survbridge.migrate.usage import Usage
from survbridge.rcompat.expecting import are_codes, qualities
from survbridge.rcompat.saved import read_rds, saved_in
from survbridge.rcompat.tables import data_frame
from survbridge.rcompat.values import axis_names, is_frame

# The files of survival, which data() takes by name, with the tables that each holds.
_SURVIVAL = {
    "cancer": "aml bladder bladder1 bladder2 cancer colon gbsg kidney leukemia lung mgus mgus1 "
    "mgus2 myeloid myeloma ovarian rats rats2 rotterdam veteran",
    "cgd": "cgd cgd0",
    "heart": "heart jasa jasa1 stanford2",
    "nafld": "nafld1 nafld2 nafld3",
    "pbc": "pbc pbcseq",
    "reliability": "capacitor cracks genfan ifluid imotor turbine valveSeat",
    "udca": "udca udca1 udca2",
} | {
    name: name
    for name in "diabetic flchain logan nwtco retinopathy rhDNase solder tobin transplant".split()  # noqa: SIM905
}
# So that a script can be translated where there is no R to ask.
_NAMES = {
    "survival": " ".join(_SURVIVAL.values()),
    "fitdistrplus": "danishmulti danishuni endosulfan fluazinam fremale groundbeef salinity "
    "smokedfish toxocara",
    "datasets": "airquality cars ChickWeight esoph faithful infert iris mtcars PlantGrowth "
    "ToothGrowth USArrests warpbreaks",
    "interval": "bcos",
    "MASS": "Aids2 birthwt Boston gehan leuk Melanoma motors VA",
    "survminer": "BMT myeloma",
    "gtsummary": "trial",
    "ggsurvfit": "adtte df_colon df_lung",
    "ggplot2": "diamonds economics mpg",
    "boot": "aids aml channing melanoma",
    "ISwR": "lung melanom stroke",
    "asaur": "ChanningHouse gastricXelox hepatoCellular pancreatic pancreatic2 pharmacoSmoking "
    "prostateSurvival",
    "timereg": "bmt cd4 csl diabetes mela.pop melanoma mypbc TRACE",
    "KMsurv": "aids alloauto allograft azt baboon bcdeter bfeed bmt bnct btrial burn channing "
    "drug6mp drughiv hodg kidney kidrecurr kidtran larynx lung pneumon psych rats std stddiag "
    "tongue twins",
}
_OF_TIBBLES = ("gtsummary", "ggsurvfit", "ggplot2")
SETS = {package: frozenset(names.split()) for package, names in _NAMES.items()}
KNOWN = frozenset().union(*SETS.values())
# By package and name in R, the name in ``survbridge.datasets``.
BUNDLED = {
    **{("survival", name): name for name in SETS["survival"] if name in bundled.__all__},
    ("survival", "cancer"): "lung",
    ("survival", "leukemia"): "aml",
    ("interval", "bcos"): "bcos",
}


def bundled_table(package: str, name: str) -> pd.DataFrame:
    """Return a bundled table as a script holds it, with every number a float."""
    return data_frame(bundled.load(BUNDLED[package, name]))


def facts_of(data: Any) -> Facts:
    """Describe a data set that is at hand."""
    if not is_frame(data):
        plain = isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.kind == "f"
        return (
            vector("number", len(data), complete=bool(np.isfinite(data).all()))
            if plain
            else Facts()
        )
    columns = {}
    for name, values in data.items():
        kind = {"f": "number", "b": "logical", "M": "date"}.get(values.dtype.kind, "text")
        kind = "factor" if isinstance(values.dtype, pd.CategoricalDtype) else kind
        present = np.isfinite(values) if kind == "number" else values.notna()
        codes = qualities(values) & {"number", "text"} != set() and are_codes(values)
        columns[name] = Facts(kind, complete=bool(present.all()), codes=codes)
    named = axis_names(data.index) is not None
    facts = Facts("frame", size=len(data), named=named, columns=columns, closed=True, owned=True)
    plain = data.index.equals(pd.RangeIndex(len(data)))
    return replace(facts, row_names="plain" if plain else "index", tibble=False)


@dataclass
class Exporter:
    """``files`` holds the exported data by file name, and ``missing`` says what could not be."""

    use_r: bool = True
    files: dict[str, bytes] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    _found: dict[tuple[str, str], Expr] = field(default_factory=dict)
    _packages: dict[str, Package | None] = field(default_factory=dict)

    def package(self, name: str) -> Package | None:
        """Return what the user's R has in a package, or None if it lacks the package."""
        if name not in self._packages:
            self._packages[name] = installed(name) if self.use_r else None
        return self._packages[name]

    def _data_of(self, package: str, ask: bool = False) -> Package:
        if (ask or package not in PACKAGES) and (found := self.package(package)):
            return found
        files = {name: [name] for name in SETS.get(package, ())}
        if package == "survival":
            files = {file: tables.split() for file, tables in _SURVIVAL.items()}
        return Package(files=files, lazy=package not in ("KMsurv", "timereg"))

    def in_file(self, package: str, file: str, ask: bool = False) -> list[str]:
        """List the tables that ``data(file, package = package)`` puts into the workspace."""
        return self._data_of(package, ask).files.get(file, [])

    def owner(self, name: str, packages: list[str]) -> str | None:
        """Return the package in which R finds a bare name: the last loaded that has it."""
        for package in reversed(packages):
            data = self._data_of(package)
            if data.lazy and any(name in tables for tables in data.files.values()):
                return package
        return None

    def packaged_file(self, parts: list[str]) -> Expr:
        """Copy the file of ``system.file()``, whose package is the first of ``parts``."""
        if not self.use_r or self.package(parts[0]) is None:
            raise Untranslatable(f"system.file() needs R, with the package {parts[0]}.")
        answer = WORKER.call([reference_file("migrate")], "packaged_file", {"parts": parts})
        if answer.error is not None or not (path := Path(answer.value[0])).is_file():
            raise Untranslatable(f"{parts[0]} has no file {'/'.join(parts[1:])}.")
        if self.files.setdefault(path.name, path.read_bytes()) != path.read_bytes():
            raise Untranslatable(f"Two files of packages have the name {path.name}.")
        return Expr(f"Path(__file__).with_name({quoted(path.name)})")

    def __call__(self, package: str, name: str, usage: Usage) -> Expr:
        if (package, name) not in self._found:
            self._found[package, name] = self._export(package, name)
        if (package, name) in BUNDLED:
            usage.bundled.add((package, name))
        return self._found[package, name]

    def _export(self, package: str, name: str) -> Expr:
        if (package, name) in BUNDLED:
            # Python's integers would overflow, and refuse a negative power or a fraction.
            made = f"sb.datasets.{BUNDLED[package, name]}()"
            facts = facts_of(bundled_table(package, name))
            whole = list(bundled.load(BUNDLED[package, name]).select_dtypes("integer"))
            if facts.all_numbers:
                made += ".astype(float)"
            elif whole:
                made += f".astype(dict.fromkeys({literal(whole)}, float))"
            return Expr(made, facts)
        exported = [other for _, other in self._found.keys() - BUNDLED.keys()]
        if not name.replace(".", "_").isidentifier() or name in exported:
            raise Untranslatable(f"The data set {name!r} cannot be given a file of its own.")
        file = f"{name}.rds"
        code = f"rc.read_rds(Path(__file__).with_name({quoted(file)}))"
        try:
            if not self.use_r:
                raise RError("R was not asked.")
            WORKER.require([package])
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, file)
                arguments = {"name": name, "package": package, "file": str(path)}
                answer = WORKER.call([reference_file("migrate")], "export_data", arguments)
                if answer.error is not None:
                    raise Untranslatable(f"R cannot export the data set {name}: {answer.error}")
                facts, self.files[file] = facts_of(read_rds(path)), path.read_bytes()
                saved = saved_in(path)
                if "tbl_df" in saved.attribute(saved.root, "class"):
                    facts = facts.as_tibble()
        except InputError as error:
            raise Untranslatable(
                f"The data set {name} is not a table or a vector: {error}"
            ) from None
        except RError as error:
            self.missing[file] = (
                f"The translation needs {file} beside it. Write it on a machine with R: "
                f'data({name}, package = "{package}"); saveRDS({name}, "{file}"). {error}'
            )
            facts = Facts("frame", owned=True, row_names="index", tibble=False)
            facts = facts.as_tibble() if package in _OF_TIBBLES else facts
            facts = facts if name in SETS.get(package, ()) else Facts()
        return Expr(code, facts)
