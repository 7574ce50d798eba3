import pytest

from survbridge.declarations.tolerances import CLOSED_FORM, ITERATIVE
from survbridge.validation.comparison import Quantity, compare
from survbridge.validation.printouts import quantity_of


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ("n= 228, p=0.0015", "n= 228, p=0.00149", "agrees"),
        ("8.4", "8", "disagrees"),
        ("8.0", "8", "agrees"),
        ("n= 229", "n= 228", "disagrees"),
        ("p=0.002", "p=0.001", "disagrees"),
        ("0.813", "0.812", "agrees"),  # 0.8125
        ("0.814", "0.812", "disagrees"),
        ("-0.53", "0.53", "disagrees"),
        ("p=3e-15", "p=1e-15", "disagrees"),
        ("median NA", "median 310", "disagrees"),
        ("1 2", "2 1", "disagrees"),
        ("1 2 3", "1 2", "disagrees"),
        ("lower .90", "lower .95", "disagrees"),
        ("0.9LCL", "0.95LCL", "disagrees"),
        ("p=0.04", "p=0.0350", "agrees"),
        ("placebo 12\nactive 30", "active 12\nplacebo 30", "disagrees"),
        ("placebo 12\nOnly 3 events.", "placebo 12", "agrees"),
    ],
)
def test_verdict(ours, theirs, verdict):
    quantity = quantity_of(ours, ["Only 3 events."], CLOSED_FORM)
    reply = {"text": theirs.splitlines(), "labels": ["placebo", "active"]}
    assert compare(quantity, reply).verdict == verdict


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ("0.005144634", "0.005144627", "agrees"),
        ("0.005144634", "0.005146634", "disagrees"),
        ("0.005144644", "0.005144627", "disagrees"),  # it does not show the component
    ],
)
def test_a_number_near_zero_may_differ_as_its_component_may(ours, theirs, verdict):
    loglik = Quantity("loglik", 0.00514463396, ITERATIVE, scale=1)
    quantity = quantity_of(ours, [], ITERATIVE, [loglik])
    assert compare(quantity, {"text": [theirs], "labels": None}).verdict == verdict
