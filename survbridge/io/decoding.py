"""Turns a text file's bytes into text."""

from __future__ import annotations

import codecs
import re
import unicodedata
from itertools import pairwise

from survbridge.errors import InputError, warn
from survbridge.io.options import check_memory, setting

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_SCRIPTS = ("cp1256", "cp1251", "cp1253", "cp1255", "cp874", "cp932", "gbk", "cp949", "cp950")
_ALPHABETS = {"ARABIC", "CYRILLIC", "GREEK", "HEBREW"}
_SAMPLE = 200_000
_COPIES = 6  # of a file, about, while its code page is sought


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and its encoding, given or shown by the bytes. A guess gives a warning."""
    known = encoding or _declared(content)
    try:
        text = content.decode(known or "utf-8")
    except UnicodeError as error:
        if known or b"\0" in content:
            raise InputError(
                f"The file is not text in {known or 'any encoding that can be detected'} "
                f"({error}). Give its encoding, as in {setting('encoding', 'cp1252')}."
            ) from None
        _check_not_damaged_utf8(content, getattr(error, "start", 0))
        known = _code_page(content)
        text = content.decode(known)
    if "\0" in text:
        raise InputError(
            "The file is not text, nor a format that can be read. "
            f"If it is text, give its encoding, as in {setting('encoding', 'utf-16-le')}."
        )
    return text.lstrip("\ufeff").removesuffix("\x1a"), known or "utf-8"


def in_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str]:
    """Do as ``decode`` does, but return UTF-8. A file in UTF-8 is never held as text."""
    known = encoding or _declared(content) or "utf-8"
    if codecs.lookup(known).name == "utf-8" and b"\0" not in content and _is_utf8(content):
        while content.startswith(codecs.BOM_UTF8):
            content = content.removeprefix(codecs.BOM_UTF8)
        return content.removesuffix(b"\x1a"), known
    check_memory(_COPIES * len(content), "a file that is not in UTF-8")
    text, known = decode(content, encoding)
    return text.encode(errors="replace"), known


def _is_utf8(content: bytes) -> bool:
    pieces = (content[start : start + _SAMPLE] for start in range(0, len(content), _SAMPLE))
    try:
        return content.isascii() or all(codecs.iterdecode(pieces, "utf-8"))
    except UnicodeError:
        return False


def _declared(content: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    # Digits and separators in UTF-16 have a zero in every other byte.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(len(content[:2000]) / 20, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_not_damaged_utf8(content: bytes, fault: int) -> None:
    """Text in a code page is almost never valid UTF-8 by chance."""
    text = content.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - faults > 2 * faults:
        line = content.count(b"\n", 0, fault) + 1
        raise InputError(
            f"The file is UTF-8, but line {line} has a byte in another encoding. Mend that line, "
            f"or give the encoding, as in {setting('encoding', 'cp1252')}."
        )


def _code_page(content: bytes) -> str:
    found = re.findall(rb"[^\x00-\x1f,;\"]+", content[:_SAMPLE]) or [content]
    words = [word for word in dict.fromkeys(found) if not word.isascii()]
    if not words:
        start = re.search(rb"[\x80-\xff]", content).start()  # type: ignore[union-attr]
        words = content[max(0, start - 20) :].splitlines()[:2]
    sample = b" ".join(words)
    # Latin alphabets put an accented letter here and there; other scripts fill whole words.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    latin = 2 * in_runs < len(re.findall(rb"[\x80-\xff]", sample))
    readings = {}
    for name in _LATIN if latin else _OTHER_SCRIPTS:
        try:
            readings[name] = content.decode(name)
        except UnicodeError:
            continue
    if latin and len(set(readings.values())) == 1:
        return next(iter(readings))
    chosen = _likeliest(sample, list(readings), latin)
    shown = {name: words[0].decode(name, "replace")[:40] for name in readings}
    if chosen is None:
        examples = "".join(f" In {name} it holds {shown[name]!r}." for name in list(shown)[:4])
        raise InputError(
            f"The file is not UTF-8, and its code page is unclear.{examples} "
            f"Give it, as in {setting('encoding', next(iter(readings), 'cp1252'))}."
        )
    warn(
        f"The file is not UTF-8 and was read as {chosen}, which gives {shown[chosen]!r}. "
        f"Confirm or correct that with {setting('encoding', chosen)}."
    )
    return chosen


def _likeliest(sample: bytes, candidates: list[str], latin: bool) -> str | None:
    if latin or not candidates:
        # Too few letters differ between the Latin pages to tell them apart; Western is commonest.
        return next(iter(candidates), None)
    spelled = [name for name in candidates if _spells_words(sample.decode(name, "replace"))]
    if len(spelled) == 1:
        return spelled[0]
    import charset_normalizer

    matches = list(charset_normalizer.from_bytes(sample, cp_isolation=spelled or candidates))
    if not matches or (len(matches) > 1 and matches[0].coherence <= matches[1].coherence):
        return None
    best = codecs.lookup(matches[0].encoding).name
    return next((name for name in candidates if codecs.lookup(name).name == best), None)


def _spells_words(text: str) -> bool:
    """A wrong code page mixes scripts and symbols, or puts capitals inside words."""
    scripts = {unicodedata.name(c, "?").split()[0] for c in text if not c.isascii()}
    mixed_case = any(a.islower() and b.isupper() for a, b in pairwise(text) if not b.isascii())
    return len(scripts) == 1 and scripts <= _ALPHABETS and not mixed_case
