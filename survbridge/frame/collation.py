"""The order of text levels, which in R depends on the locale and here does not.

It is the order that R gives in an English locale: punctuation, digits, then letters, with accents
and then case (lower first) only breaking ties.
"""

from __future__ import annotations

import unicodedata

_SYMBOLS = "\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
# Unicode numbers the Persian letters after the Arabic ones, away from their alphabetical places.
_PERSIAN = {"پ": "ب", "چ": "ج", "ژ": "ز", "ک": "ك", "گ": "ك", "ی": "ي"}


def _rank(character: str) -> tuple[int, int, int]:
    if character in _SYMBOLS:
        return 0, _SYMBOLS.index(character), 0
    if character.isdecimal():
        return 2, int(character), 0
    group = 3 if character.isalpha() else 1
    return group, ord(_PERSIAN.get(character, character)), ord(character)


def text_order(text: str) -> tuple[list[tuple[int, int, int]], str, str]:
    """Return the sort key of a level."""
    folded = unicodedata.normalize("NFD", text.casefold())
    ranks = [_rank(character) for character in folded if not unicodedata.combining(character)]
    return ranks, folded, text.swapcase()
