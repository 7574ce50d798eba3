"""``study``. R repeats the draws of our samplers, and the rows of the ready-made estimators."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survbridge.arguments import as_time
from survbridge.declarations import samplers
from survbridge.declarations.model import Function, Kind, Method, Part
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import EXACT, ITERATIVE
from survbridge.rsyntax import nodes

_MOST_FITS = 30_000  # R takes up to 10 ms for each
_IN_PYTHON = "R cannot run an estimator that is written in Python, so it cannot check its figures."
_TOO_LARGE = "The study has more samples than R can fit one at a time."
_OWN_SAMPLER = "The sampler is your own, so its samples are data, whose drawing is not checked."
_SETTINGS = {"grouped": ("times", "n"), "progressive": ("removals", "unobserved", "location")}


def _cells(grid: Any) -> list[Mapping[str, Any]]:
    if not isinstance(grid, Mapping):
        return list(grid)
    return [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Write as text the settings that are not numbers."""
    texts = [name for name, column in table.items() if column.dtype.kind not in "fiu"]
    return table.assign(**{str(name): list(map(str, table[name])) for name in texts})


def _numbers(name: str, values: Any) -> Any:
    return np.asarray(as_time(name, values, True), dtype=float)


def _same_samples(call: RCall, step: Step, release: Release) -> None:
    given, known, samples = step.arguments, step.value._ready_made, step.value._samples
    grid = _cells(given["grid"])
    if not known:
        call.refusal = _IN_PYTHON
    elif not samples or len(known) * sum(len(np.unique(s, axis=0)) for s in samples) > _MOST_FITS:
        call.refusal = _TOO_LARGE
    elif len(grid) != len(samples):
        call.refusal = "The grid could be read only once. Give its values as lists."
    elif any(block.room < 0 for block in step.value._drawn):
        call.refusal = samplers.TOO_MANY
    else:
        call.refusal = samplers.refusal_of(_draws(step.value))
    if call.refusal:
        return
    truth, labels = given["truth"], _plain(pd.DataFrame(grid))
    wanted = {name for made in known.values() for name in _SETTINGS[made.function.split("_")[0]]}
    call.variables["cells"] = cells = []
    for place, (cell, drawn) in enumerate(zip(grid, samples, strict=True)):
        settings = {**cell, **(given.get("fixed") or {})}
        if callable(truth):  # the user's own function, whose values only the table has
            value = step.value.table["truth"].iloc[place * len(given["estimators"])]
        else:
            value = settings[truth] if isinstance(truth, str) else truth
        cells.append(
            {
                "settings": {k: _numbers(k, v) for k, v in settings.items() if k in wanted},
                "labels": {name: column.iloc[place] for name, column in labels.items()},
                "samples": _numbers("A sample", drawn),
                "truth": float(value),
            }
        )
    reference = given.get("reference") or next(iter(given["estimators"]))
    call.positional, call.named = (
        [nodes.Name("cells")],
        {
            "estimators": nodes.call("list", *(made.in_r() for made in known.values())),
            "names": list(map(str, known)),
            "replicates": given.get("replicates", 1000),
            "reference": list(known).index(reference) + 1 if reference in known else 0,
            "seed": step.value.seed if given.get("seed") is None else given["seed"],
        },
    )
    call.notes.append("R is given the same samples, and fits each.")
    _same_draws(call, _draws(step.value))


def _draws(study: Any) -> list[Any]:
    return [draw for block in study._drawn for draw in block.draws]


def _same_draws(call: RCall, draws: list[Any]) -> None:
    if not draws:
        call.notes.append(_OWN_SAMPLER)
        return
    call.variables["draws"] = listed = []
    systems: dict[Any, tuple[int, Any]] = {}
    for draw in draws:
        listed.append({"sampler": draw.sampler, "inputs": samplers.inputs_of(draw)})
        if (system := draw.arguments.get("system")) is not None:
            # A sampler may make its system anew for each block. R makes it once.
            key = repr(system.call), tuple(system.signature)
            listed[-1]["system"] = systems.setdefault(key, (len(systems) + 1, system))[0]
    call.named["draws"] = nodes.Name("draws")
    if systems:
        call.named["systems"] = [system for _, system in systems.values()]
    call.notes += [samplers.TRUSTED, "What a function of yours does with a draw is not checked."]


def _drawn_by(name: str) -> Part:
    def was_called(study: Any, release: Release) -> bool:
        return any(draw.sampler == name for draw in _draws(study))

    label = f"draws of {name}"
    return samplers.part_of(name, _draws, r=f"x$drawn${name}", label=label, when=was_called)


def _is_mixed(study: Any, release: Release | None = None) -> bool:
    return bool(study._ready_made) and not study.table["estimator"].isin(study._ready_made).all()


def _only_if_whole(call: RCall, step: Step, release: Release) -> None:
    call.refusal = _IN_PYTHON if _is_mixed(step.receiver) else None


def _checkable(study: Any) -> pd.DataFrame:
    """Return the table without the figures that rest on an estimator of the user's."""
    table = _plain(study.table)
    if not _is_mixed(study):
        return table
    if study.reference not in study._ready_made:
        table[["efficiency", "efficiency_se"]] = np.nan
    return table[study.table["estimator"].isin(study._ready_made)]


def _scales(study: Any) -> dict[str, Any]:
    """A bias or a spread near 0 is a difference of sums, and is judged beside the whole error."""
    error = np.sqrt(_checkable(study)["mse"].to_numpy())
    of_mean = error / np.sqrt(study.replicates)
    errors = dict.fromkeys(["mean_se", "bias_se", "sd_se"], of_mean) | {"mse_se": error * of_mean}
    return {"bias": error, "sd": error, "efficiency_se": 1, **errors}


def _failures(study: Any) -> Any:
    counts = study.failures.groupby("estimator")["count"].sum()
    return counts.reindex(list(study._ready_made) or counts.index, fill_value=0)


ESTIMATORS = [
    Function(
        f"simulation.{name}",
        about=about,
        role="tool",
        unchecked="It gives a function, which is checked with the study that runs it.",
    )
    for name, about in [
        ("grouped_exponential_estimator", "grouped_exponential, for a study"),
        ("grouped_uniform_estimator", "grouped_uniform, for a study"),
        ("progressive_exponential_estimator", "progressive_exponential, for a study"),
        ("vectorized", "Marks an estimator that takes a block of samples"),
    ]
]
STUDY = Function(
    "simulation.study",
    about="A Monte Carlo study of estimators",
    files=[
        *samplers.FILES,
        "grouped_exponential",
        "grouped_uniform",
        "progressive_exponential",
        "study",
    ],
    needs=["survival"],
    prepare=_same_samples,
)
RESULT = Kind(
    "Study",
    tolerance=ITERATIVE,
    parts={
        "table": Part(ours=_checkable, scale=_scales, lead=True, table="Study"),
        "other estimators": Part(
            ours=lambda study: np.nan, r=f'unchecked("{_IN_PYTHON}")', lead=True, when=_is_mixed
        ),
        **{f.short_name: _drawn_by(f.short_name) for f in samplers.SAMPLERS},
        "failures": Part(EXACT, ours=_failures),
        "reference": Part(when=lambda study, _: not _is_mixed(study)),
        "replicates": Part(EXACT),
        "seed": Part(EXACT),
    },
    methods={
        "__repr__": Method(r="print", shows="printout", prepare=_only_if_whole),
        "to_frame": Method(
            prepare=_only_if_whole,
            returns=lambda step: Part(
                ours=_plain, scale={} if _is_mixed(step.receiver) else _scales(step.receiver)
            ),
        ),
    },
)
