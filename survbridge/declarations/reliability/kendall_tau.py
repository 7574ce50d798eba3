"""``dabrowska`` and ``kendall_tau``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from survbridge.declarations.common import drawn_again
from survbridge.declarations.graphics import plot_method
from survbridge.declarations.model import Command, Function, Kind, Method, Part, Visit
from survbridge.declarations.releases import Release
from survbridge.declarations.steps import RCall, Step
from survbridge.declarations.tolerances import CLOSED_FORM, EXACT, ITERATIVE
from survbridge.rsyntax import nodes

_DROPPED = {
    "n": Part(EXACT),
    "na_action": Part(EXACT, ours=lambda x: x.na_action + 1, by_row="other"),
}
# R's time for one resample grows like n (n + 750). This much takes it about five minutes.
_LARGEST_BOOTSTRAP = 4e9


def _dabrowska_tour(fit: Any) -> Iterator[Visit]:
    pairs = fit.to_frame()
    x, y = (np.quantile(pairs[name], np.arange(5) / 4, method="inverted_cdf") for name in "xy")
    yield Visit(partial(fit.predict, np.repeat(x, 5), np.tile(y, 5)), "at the quartiles")


def _error(fit: Any) -> float:
    """τ and α are 0 under independence, so they are judged against about a standard error."""
    return float(fit.n**-0.5)


def _is_complete(fit: Any, release: Release) -> bool:
    x, x_seen, y, y_seen = fit._pairs
    return bool(fit.converged and len(np.unique(x[x_seen])) == len(np.unique(y[y_seen])) == fit.n)


def _resamples(rows: int, generator: np.random.Generator, count: int) -> Any:
    return np.array([generator.integers(rows, size=rows) + 1 for _ in range(count)])


def _same_resamples(call: RCall, step: Step, release: Release) -> None:
    from survbridge.numerics.replicates import resolve_seed
    from survbridge.reliability.kendall_tau.fit import BLOCK

    n, replicates = step.receiver.n, int(step.arguments.get("replicates", 1000))
    if replicates * n * (n + 750) > _LARGEST_BOOTSTRAP:
        call.refusal = f"{replicates:,} resamples of {n:,} pairs would take R too long."
        return
    seed = step.arguments.get("seed")
    seed = step.value.attrs["seed"] if seed is None else resolve_seed(seed)
    (blocks,) = drawn_again([partial(_resamples, n)], replicates, seed, BLOCK)
    call.variables["resamples"] = np.concatenate(blocks)
    call.named["resamples"] = nodes.Name("resamples")
    call.notes.append("R is given the same resamples, and estimates tau in each.")


FUNCTIONS = [
    Function(
        f"reliability.{name}",
        about=about,
        files=["life_tests", "kendall_tau"],
        needs=["survival"],
        command=Command("pairs"),
    )
    for name, about in [
        ("dabrowska", "Joint survival of censored pairs"),
        ("kendall_tau", "Kendall's tau for censored pairs"),
    ]
]
DABROWSKA = Kind(
    "Dabrowska",
    tolerance=CLOSED_FORM,
    parts={"estimate": Part(by_row="other", lead=True), **_DROPPED},
    methods={
        "predict": Method(),
        "plot": plot_method(),
        "to_frame": Method(
            returns=Part(ours=lambda table: table.reset_index(names="position"), by_row="other")
        ),
    },
    tour=_dabrowska_tour,
)
KENDALL = Kind(
    "KendallTau",
    tolerance=ITERATIVE,
    parts={
        "estimate": Part(scale=_error, lead=True, table="Kendall's tau"),
        "parameter": Part(scale=_error, lead=True, table="Kendall's tau"),
        "converged": Part(EXACT),
        "sample tau": Part(
            CLOSED_FORM,
            ours=lambda fit: (fit.estimate + 1) * fit.n / (fit.n - 1) - 1,
            r="sample_tau(x)",
            scale=_error,
            when=_is_complete,
        ),
        **_DROPPED,
    },
    methods={
        "plot": plot_method(),
        "confint": Method(
            prepare=_same_resamples, returns=lambda step: Part(scale=_error(step.receiver))
        ),
        "to_frame": Method(returns=lambda step: Part(scale=_error(step.receiver))),
    },
)
