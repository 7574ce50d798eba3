"""Permutation tests on scores: asymptotic, exact and by Monte Carlo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from survbridge.arrays import Floats
from survbridge.errors import InputError
from survbridge.interval.design import TREND, Design, Outcome, asymptotic
from survbridge.numerics.incomplete import clopper_pearson
from survbridge.numerics.replicates import run_replicates

TAILS = ("p.twosidedAbs", "p.lte", "p.gte", "p.equal")
# Statistics this close, in standard deviations, are tied: the NPMLE is good to about 1e-11.
_TIED = 1e-9
_MAX_SUMS = 2_500_000
_MAX_WORK = 20_000_000
_BLOCK_CELLS = 1_000_000
# The sizes, sums and weights of subsets, sorted by size and then by sum.
_Sums = tuple[Floats, Floats, Floats]


def central_limit_test(scores: Floats, design: Design) -> Outcome:
    """Use the mean and variance of the statistic over all permutations."""
    standard = (scores - scores.mean()) / scores.std(ddof=1)
    outcome = asymptotic(standard @ design.contrasts, np.eye(design.contrasts.shape[1]))
    if design.kind != TREND:
        return outcome
    order = ("p.twosided", *TAILS[:3])
    return replace(outcome, p_values={name: outcome.p_values[name] for name in order})


def exact_test(scores: Floats, design: Design) -> Outcome:
    """Find the distribution of the first group's sum of scores over all ways to choose the group.

    The sums of each half of the scores are listed once, and joined by a search. Equal sums are
    merged, so tied data of any size may be within reach.
    """
    standard = (scores - scores.mean()) / scores.std()
    chosen = design.codes == 0
    size, observed = int(chosen.sum()), float(standard[chosen].sum())
    values, counts = np.unique(standard, return_counts=True)
    choices = np.cumsum(np.log1p(counts))
    middle = 1 + int(np.argmin(np.abs(choices - choices[-1] / 2)))
    halves = [
        _subset_sums(values[part], counts[part], size, len(scores))
        for part in (slice(middle), slice(middle, None))
    ]
    far, margin = abs(observed), _TIED * np.sqrt(size * (1 - size / len(scores)))
    # Each tail is summed from its own end, so that a small one keeps its digits.
    mirrored = [(count[::-1], -total[::-1], weight[::-1]) for count, total, weight in halves]
    lower, upper = (
        _chances(sums, size, [seen + margin, seen - margin, margin - far])
        for sums, seen in ((halves, observed), (mirrored, -observed))
    )
    at_most, below, _ = lower if lower[0] < upper[0] else upper
    tails = [min(1.0, lower[2] + upper[2]), lower[0], upper[0], at_most - below]
    return Outcome(named_p_values(np.array(tails)))


def _subset_sums(values: Floats, counts: Floats, size: int, n: int) -> _Sums:
    """List the sizes, sums and weights of the subsets that could be part of a group of ``size``.

    Each row joins with probability size / n. Given the group's size that makes all groups equally
    likely, and unlike counts these weights cannot overflow.
    """
    taken, total, weight = np.zeros(1, dtype=np.int32), np.zeros(1), np.ones(1)
    remaining, work = n, 0
    for value, count in zip(values, counts, strict=True):
        more = np.arange(max(0, count - (n - size)), min(count, size) + 1, dtype=np.int32)
        work += len(taken) * len(more)
        if len(taken) * len(more) > _MAX_SUMS or work > _MAX_WORK:
            raise InputError(
                f"The {n:,} scores have too many permutations to enumerate. Use "
                "method='exact.mc', which samples them, or the asymptotic method='pclt'."
            )
        chance = np.exp(
            special.xlogy(more, size / n)
            + special.xlog1py(count - more, -size / n)
            - special.betaln(more + 1, count - more + 1)
            - np.log1p(count)
        )
        remaining -= count
        taken = np.add.outer(more, taken).ravel()
        possible = (taken <= size) & (taken + remaining >= size)
        taken = taken[possible]
        total = np.add.outer(more * value, total).ravel()[possible]
        weight = np.outer(chance, weight).ravel()[possible]
        # Complex numbers sort by size and then by sum, and the stable sort merges sorted runs.
        order = np.argsort(taken + 1j * total, kind="stable")
        taken, total = taken[order], total[order]
        new = (np.diff(taken, prepend=-1) != 0) | (np.diff(total, prepend=-np.inf) > _TIED / 100)
        starts = np.flatnonzero(new)
        taken, total, weight = taken[starts], total[starts], np.add.reduceat(weight[order], starts)
    return taken, total, weight


def _chances(halves: list[_Sums], size: int, limits: list[float]) -> Floats:
    """Return the chance that the sum of a group of ``size`` is at most each limit."""
    limits = [np.inf, *limits]
    found = np.zeros(len(limits))
    runs = [_runs_by_size(half) for half in halves]
    for count, (total, weight) in runs[0].items():
        if size - count in runs[1]:
            sums, weights = runs[1][size - count]
            below = np.concatenate([[0], np.cumsum(weights)])
            found += [weight @ below[np.searchsorted(sums, at - total, "right")] for at in limits]
    return np.minimum(found[1:] / found[0], 1)


def _runs_by_size(half: _Sums) -> dict[int, tuple[Floats, Floats]]:
    taken, total, weight = half
    cuts = np.flatnonzero(np.diff(taken)) + 1
    runs = zip(np.split(total, cuts), np.split(weight, cuts), strict=True)
    return dict(zip(taken[np.append(0, cuts)].tolist(), runs, strict=True))


def monte_carlo_test(
    scores: Floats, design: Design, settings: Mapping[str, Any], alternative: str, **running: Any
) -> Outcome:
    """Estimate each p-value as (1 + the permutations as extreme) / (1 + the permutations drawn)."""
    count, level = settings["nmc"], settings["p_conf_level"]
    task = partial(count_extremes, scores, design.contrasts)
    block = block_size(len(scores))
    (blocks,) = run_replicates([task], count, block=block, description="Permutations", **running)
    extreme = np.sum(blocks, axis=0)
    tail = {"less": extreme[1], "greater": extreme[2], "two.sidedAbs": extreme[0]}
    central = design.contrasts.shape[1] == 1 and alternative == "two.sided"
    seen = min(extreme[1:3]) if central else tail.get(alternative, extreme[0])
    limits = np.minimum(np.array(clopper_pearson(seen, count, level)) * (2 if central else 1), 1)
    return Outcome(
        named_p_values((1 + extreme) / (1 + count), design.contrasts.shape[1]),
        components={"p_conf_int": limits, "nmc": count},
    )


def block_size(rows: int) -> int:
    """Return the number of permutations that share one random stream."""
    return max(1, min(10_000, 10 * _BLOCK_CELLS // rows))


def count_extremes(
    scores: Floats, contrasts: Floats, generator: np.random.Generator, count: int
) -> Floats:
    """Count the random permutations that fall in each of ``TAILS``."""
    centred = scores - scores.mean()
    observed, margin = centred @ contrasts, _TIED * (centred.std() + np.abs(scores).max())
    found, step = np.zeros(len(TAILS)), max(1, _BLOCK_CELLS // len(scores))
    for start in range(0, count, step):
        shuffled = np.tile(centred, (min(step, count - start), 1))
        drawn = generator.permuted(shuffled, axis=1, out=shuffled) @ contrasts
        further = np.linalg.norm(drawn, axis=1) >= np.linalg.norm(observed) - margin
        excess = drawn[:, 0] - observed[0]
        found += np.sum([further, excess <= margin, excess >= -margin, abs(excess) <= margin], 1)
    return found


def named_p_values(tails: Floats, df: int = 1) -> dict[str, float]:
    """Name the chances of ``TAILS``, and add the central two-sided p-value."""
    named = dict(zip(TAILS, tails.tolist(), strict=True))
    if df > 1:
        return dict.fromkeys(("p.twosided", TAILS[0]), named[TAILS[0]])
    return {"p.twosided": min(1.0, 2 * min(named["p.lte"], named["p.gte"])), **named}
