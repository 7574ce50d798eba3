"""Compares the texts of a plot with R's: the same words, and numbers to the digits shown."""

from __future__ import annotations

from collections.abc import Collection

from survbridge.validation.printouts import Number, numbers_in


def says_the_same(ours: str, theirs: str, relative: float) -> bool:
    """Spaces do not count, since R pads its labels and a long one of ours is wrapped."""
    if _packed(ours) == _packed(theirs):
        return True
    own, other = numbers_in(ours), numbers_in(theirs)
    if len(own) != len(other) or _words(ours, own) != _words(theirs, other):
        return False
    return all(_is_rounding(a, b, relative) for a, b in zip(own, other, strict=True))


def counterpart(label: str, theirs: Collection[str], relative: float) -> str:
    """Return R's form of a label, or the label itself if R has none."""
    same = [other for other in theirs if _packed(other) == _packed(label)]
    alike = (other for other in theirs if says_the_same(label, other, relative))
    return same[0] if same else min(alike, key=lambda other: _distance(label, other), default=label)


def _distance(ours: str, theirs: str) -> float:
    """Two of R's labels can both be within a rounding of ours, so count the last digits between."""
    pairs = zip(numbers_in(ours), numbers_in(theirs), strict=True)
    return sum(abs(a.value - b.value) / a.unit for a, b in pairs if a.unit)


def _is_rounding(ours: Number, theirs: Number, relative: float) -> bool:
    """Ours may round R's number, but "1.2" is not R's "1"."""
    fine_enough = theirs.unit <= ours.unit or theirs.rounded or ours.value == theirs.value
    return fine_enough and ours.is_like(theirs, relative)


def _packed(text: str) -> str:
    return "".join(text.split())


def _words(text: str, numbers: list[Number]) -> str:
    for number in numbers:
        text = text.replace(number.text, "#", 1)
    return _packed(text)
