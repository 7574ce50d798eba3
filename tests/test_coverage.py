"""The simulation of coverage counts rightly, and every study in it runs."""

import numpy as np
import pytest

from benchmarks.coverage.__main__ import STUDIES
from benchmarks.coverage.study import Study, Tally, around, run
from survbridge.errors import InputError, warn


def test_misses_warnings_and_refusals_are_counted_apart():
    draws = iter([(0, 2)] * 6 + [(2, 3)] * 3 + [(4, 5), (np.nan, 1), None])

    def fit(rng, n):
        if (limits := next(draws)) is None:
            raise InputError("refused")
        if limits == (4, 5):
            warn("rough")
        return limits

    (outcomes,) = run(Study("made up", fit, {"x": around(1, tuple)}), 5, 12, 0)
    assert vars(Tally.of(outcomes)) == pytest.approx(
        {"given": 10, "absent": 1 / 6, "coverage": 0.6, "warned": 0.1, "silent_misses": 0.3}
    )
    assert Tally.of(outcomes).far_from(0.95)
    assert not Tally.of(outcomes).far_from(0.8)


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_every_study_gives_each_of_its_intervals(study):
    outcomes = run(study, study.sizes[0], max(study.replicates // 100, 2), 0)
    assert not np.isnan(outcomes).all(axis=(1, 2)).any()
