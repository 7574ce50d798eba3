import numpy as np
import pytest
from scipy import stats

import survbridge as sb
from survbridge import simulation
from survbridge.reliability import System, mixture_matrix

REMOVALS = [0, 0, 3, 0, 3, 0, 0, 5]
RARE = 1e-4


def test_inspection_counts_are_multinomial():
    counts = simulation.inspection_counts(stats.uniform(0, 10), [2, 7, 12, 15], 50, 20_000, seed=1)
    assert (counts.sum(axis=1) == 50).all()
    assert counts.mean(axis=0) == pytest.approx([10, 25, 15, 0], abs=0.1)
    assert np.cov(counts.T)[0, :2] == pytest.approx([8, -5], abs=0.3)


def test_counts_cost_nothing_for_a_huge_test():
    counts = simulation.inspection_counts(stats.expon, [np.log(2)], 10**12, seed=1)
    assert counts / 1e12 == pytest.approx([0.5], abs=1e-5)


def test_algorithm_1_observes_ranks_with_guilbauds_probabilities():
    ranks = simulation.censor_progressively(
        np.tile(np.arange(19)[::-1], (20_000, 1)), REMOVALS, seed=1
    )
    shares = [np.bincount(column.astype(int), minlength=19) / 20_000 for column in ranks.T]
    assert np.array(shares) == pytest.approx(mixture_matrix(REMOVALS), abs=0.015)


@pytest.mark.parametrize("unobserved", [0, 4])
def test_both_progressive_samplers_have_one_law(unobserved):
    weibull = stats.weibull_min(1.7, scale=30)
    direct = simulation.progressive_sample(weibull, REMOVALS, unobserved, 4000, seed=1)
    complete = weibull.rvs((4000, 19 + unobserved), random_state=2)
    censored = simulation.censor_progressively(complete, REMOVALS, unobserved, seed=3)
    assert stats.ks_2samp(direct, censored, method="asymp").pvalue.min() > RARE


def test_system_lifetimes_have_the_law_of_the_structure():
    system = System.from_expression("min(X1, max(X2, X3, X4))")
    parts = np.random.default_rng(1).exponential(size=(4, 20_000))
    drawn = simulation.system_lifetimes(system, stats.expon, 20_000, seed=2)
    assert stats.ks_2samp(drawn, np.minimum(parts[0], parts[1:].max(axis=0))).pvalue > RARE


@pytest.mark.parametrize(
    ("family", "tau"),
    [
        (family, tau)
        for family in ("clayton", "gumbel", "frank", "normal")
        for tau in (-0.9, -0.3, 0.1 + 0.2 - 0.3, 0.01, 0.5, 0.999)
        if tau >= 0 or family != "gumbel"
    ],
)
def test_pairs_have_exponential_margins_and_the_given_tau(family, tau):
    x, y = simulation.censored_pairs(family, tau, 10_000, censored=0, seed=1)
    assert stats.kendalltau(x.time, y.time).statistic == pytest.approx(
        tau, abs=0.027 * (1 - tau**2) + 2e-4
    )
    assert min(stats.kstest(own.time, "expon").pvalue for own in (x, y)) > RARE


@pytest.mark.parametrize(
    ("family", "copula"),
    [
        ("clayton", lambda u: (2 * u**-2 - 1) ** -0.5),
        ("gumbel", lambda u: u ** (2**0.5)),
        (
            "frank",
            lambda u: -np.log1p(np.expm1(-5.736283 * u) ** 2 / np.expm1(-5.736283)) / 5.736283,
        ),
        (
            "normal",
            lambda u: stats.multivariate_normal.cdf(
                [stats.norm.ppf(u)] * 2, cov=[[1, 0.5**0.5], [0.5**0.5, 1]]
            ),
        ),
    ],
)
def test_the_copula_joins_the_survival_functions(family, copula):
    x, y = simulation.censored_pairs(family, 0.5, 100_000, censored=0, seed=1)
    for u in (0.1, 0.9):
        assert np.mean(np.minimum(x.time, y.time) > -np.log(u)) == pytest.approx(
            copula(u), abs=0.004
        )


def test_the_censored_share_and_a_list_of_samples():
    samples = simulation.censored_pairs("gumbel", 0.3, 5000, censored=0.35, size=4, seed=1)
    assert len(samples) == 4
    assert np.mean([[own.status for own in pair] for pair in samples]) == pytest.approx(
        0.65, abs=0.01
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulation.inspection_counts("exp", [1], 5), "needs a cdf"),
        (lambda: simulation.inspection_counts(stats.expon(scale=-1), [1], 5), "gives NaN"),
        (lambda: simulation.inspection_counts(stats.expon, [2, 1], 5), "times must increase"),
        (lambda: simulation.progressive_sample(stats.expon, [1, -1]), "cannot be negative"),
        (lambda: simulation.progressive_sample(stats.expon, [1], size=0), "size must be at least"),
        (lambda: simulation.progressive_sample(stats.expon, [1], seed=-1), "seed must be at least"),
        (lambda: simulation.censor_progressively([1, 2, 3], [1, 1]), "4 units, but there are 3"),
        (lambda: simulation.censor_progressively([1, np.nan], [1]), "cannot be missing"),
        (lambda: simulation.system_lifetimes([0, 1], stats.expon, 5), "must be a System"),
        (lambda: simulation.censored_pairs("gumbel", -0.2, 5), "no negative dependence"),
        (lambda: simulation.censored_pairs("frank", 1, 5), "tau must be below 1"),
        (lambda: simulation.censored_pairs("frank", 0.2, 5, censored=1), "censored must be below"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(sb.InputError, match=message):
        call()
