"""The order of text levels, which in R depends on the locale and here does not.

It is the order that R gives in an English locale: punctuation, digits, then letters, with accents
and then case (lower first) only breaking ties.
"""

from __future__ import annotations

import unicodedata

_SYMBOLS = "\t\n _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
# Unicode numbers the Persian letters after the Arabic ones, away from their alphabetical places.
_PERSIAN = {"پ": "ب", "چ": "ج", "ژ": "ز", "ک": "ك", "گ": "ك", "ی": "ي"}


class _Ranks(dict[int, str]):
    """A table for ``str.translate`` from each character to text that sorts in its place."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if character in _SYMBOLS:
            rank = chr(1 + _SYMBOLS.index(character))
        elif unicodedata.combining(character):
            rank = ""
        elif character.isdecimal():
            rank = str(int(character))
        elif not character.isalpha():
            rank = "/" + character  # the last character before the digits
        elif character.isascii():
            rank = character
        else:
            rank = _PERSIAN.get(character, character) + character
        self[code] = rank
        return rank


_RANKS = _Ranks()


def text_order(text: str) -> str:
    """Return the sort key of a level."""
    folded = unicodedata.normalize("NFD", text.casefold())
    return f"{folded.translate(_RANKS)}\0{folded}\0{text.swapcase()}"
