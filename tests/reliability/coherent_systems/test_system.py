import numpy as np
import pytest

import survbridge as sb
from survbridge.reliability import System

SYSTEMS = [
    ("max(X1, min(X2, X3, X4))", [[1], [2, 3, 4]], [0, 1 / 2, 1 / 4, 1 / 4], [0, 3, -3, 1]),
    (
        "at_least(2, X1, X2, X3, X4)",
        [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]],
        [0, 0, 1, 0],
        [0, 0, 4, -3],
    ),
    (
        "min(max(X1, X2), max(X3, X4))",
        [[1, 3], [1, 4], [2, 3], [2, 4]],
        [0, 1 / 3, 2 / 3, 0],
        [0, 2, 0, -1],
    ),
    ("min(X1, max(X2, X3, X4))", [[1, 2], [1, 3], [1, 4]], [1 / 4, 1 / 4, 1 / 2, 0], [1, 0, 1, -1]),
]


@pytest.mark.parametrize(("expression", "paths", "signature", "maximal"), SYSTEMS)
def test_every_definition_gives_the_papers_signatures(r, expression, paths, signature, maximal):
    for system in (
        System.from_expression(expression),
        System.from_path_sets(paths),
        System.from_signature(signature),
        System.from_maximal_signature(maximal),
    ):
        assert system.signature.tolist() == signature
        assert system.maximal_signature.tolist() == maximal
        r.check(system)


def test_the_bridge():
    bridge = System.from_path_sets([{"a", "d"}, {"b", "e"}, {"a", "c", "e"}, {"b", "c", "d"}])
    assert bridge.signature.tolist() == [0, 1 / 5, 3 / 5, 1 / 5, 0]
    assert bridge.minimal_signature.tolist() == [0, 2, 2, -5, 2]
    assert bridge.reliability(0.9) == pytest.approx(0.97848, 1e-14)


def test_twenty_components():
    # Ten parallel pairs in series work with the chance (2p - p²)^10.
    system = System.from_expression(f"min({', '.join(f'max(a{i}, b{i})' for i in range(10))})")
    expected = np.polynomial.polynomial.polypow([0, 2, -1], 10)[1:]
    assert system.minimal_signature.tolist() == expected.tolist()
    assert system.reliability([0.01, 0.9]) == pytest.approx([0.0199**10, 0.99**10], 1e-12, abs=0)


@pytest.mark.parametrize(
    ("method", "definition", "message"),
    [
        ("signature", [0.5, 0.4], "must sum to 1, but this one sums to 0.9"),
        ("signature", [1.5, -0.5], "cannot be negative, but value 2 is -0.5"),
        ("signature", [], "is empty"),
        ("maximal_signature", [0, 3, -3], "must sum to 1"),
        ("maximal_signature", [3, -2], "No system has this maximal signature"),
        ("path_sets", [[1], [1, 2]], "Component 2 is irrelevant"),
        ("path_sets", [[1, 2], [4]], "Component 3 is irrelevant"),
        ("path_sets", [[i] for i in range(1, 22)], "21 components, .* at most 20"),
        ("path_sets", [1, 2], "Path set 1 must be a list"),
        ("path_sets", [[1], []], "Path set 2 is empty"),
        ("path_sets", [[1, "pump"]], "all names or all whole numbers"),
        ("expression", "max(pump, min(pump, valve))", "Component 'valve' is irrelevant"),
        ("expression", "min(X1, X3)", "Component 2 is irrelevant"),
        ("expression", f"min({', '.join(f'X{i}' for i in range(1, 41))})", "40 components"),
        ("expression", "X1 + X2", "not X1 \\+ X2"),
        ("expression", "min(X1, 3)", "not a component"),
        ("expression", "at_least(3, X1, X2)", "whole number from 1 to 2"),
        ("expression", "7", "names no component"),
        ("expression", ["X1"], "must be text"),
    ],
)
def test_bad_input_names_its_cause(method, definition, message):
    with pytest.raises(sb.InputError, match=message):
        getattr(System, f"from_{method}")(definition)
