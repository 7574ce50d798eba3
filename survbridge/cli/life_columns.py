"""What the headers and the words of an engineer's sheet of life data mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from survbridge.errors import InputError, listing, warn

_TIME = (
    r"times?|t|h|hrs?|hours?|mins?|minutes|secs?|seconds|days?|weeks?|months?|years?|cycles?|km|"
    r"kilomet(er|re)s|miles|mileage|odometer|revolutions|ages?|life|lifetimes?|ttf|duration|usage|"
    r"inspections?|readouts?"
)
_FAILED = r"fail(s|ed|ures?)?|events?|broken?|dead"
_SUSPENDED = (
    r"susp|suspend(ed)?|suspensions?|(right )?(cens|cnsr|censor(ed|ing|s)?)|surviv(ed|ors?|ing)|"
    r"removed|removals?|withdrawn|running|unfailed|run ?outs?|alive"
)
_NUMBER_OF = r"((n|no|num|number|qty|quantity|count|units) (of )?)"
_COUNTED = r"( (count|qty|quantity|units))"
# The first pattern that matches a whole header gives its role.
_ROLES = {
    "label": r"id|.* id|serial.*|s ?n|no|row|index|name|(unit|item|part|sample|specimen)( n\w*)?|"
    r"notes?|comments?|remarks?|(.* )?date( .*)?",
    "count": rf"n|qty|quantity|counts?|freq|frequency|num|number|units|number in state|"
    rf"{_NUMBER_OF}(units|items|parts|events)|unit count",
    "failures": rf"{_NUMBER_OF}({_FAILED})|({_FAILED}){_COUNTED}|failures|fails",
    "suspensions": rf"{_NUMBER_OF}({_SUSPENDED})|({_SUSPENDED}){_COUNTED}|suspensions|survivors",
    "failed": rf"(is |has )?({_FAILED})( (flag|indicator|observed))?",
    "suspended": rf"(is )?({_SUSPENDED})( (flag|indicator|code|status|type|value))?",
    "state": r"(\w+ )?(state|status)( f (or )?s)?|f (or )?s|outcome|result|condition|event type",
    "entry": r"(.* )?(entry|enter(ed)?|truncat\w+)( .*)?",
    "left": r"(.* )?(left|lower|interval (start|from)|(last|previous) (inspect\w+|good|ok))( .*)?|"
    r"inspection start|start of interval",
    "start": r"(.* )?(t?start|begin|from)( .*)?",
    "right": r"(.* )?(right|upper|end|t?stop|until|found( failed)?|first failed)( .*)?|"
    r"(\w+ )?to|to \w+",
    "suspension times": rf"({_SUSPENDED}) ({_TIME})",
    "time": rf"(.* )?({_TIME}|exit)( .*)?",
}
_FAILED_WORD = re.compile(rf"f|{_FAILED}|exact|uncensored")
_SUSPENDED_WORD = re.compile(
    rf"s|c|rc|{_SUSPENDED}|(not|no|non) ?fail(ed|ure)|still running|working|in service|ok|"
    r"pass(ed)?"
)
_ANSWERS = {"1": True, "0": False, "true": True, "false": False}
_ANSWERS |= {"yes": True, "no": False, "y": True, "n": False}


def words_of(text: str) -> str:
    """Reduce a header or a cell to its words, in lower case."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def role_of(header: str) -> str | None:
    """Say what a column holds. A unit in brackets counts only if the rest says nothing."""
    for text in (re.sub(r"[(\[].*", "", header), header):
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, words_of(text)):
                return role
    return None


def spelled(value: Any) -> str:
    """Write a cell as a user would type it."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def says_failed(value: Any) -> bool | None:
    """Tell whether a cell itself names a failure or a suspension; None if it names neither."""
    word = words_of(spelled(value))
    return (
        True if _FAILED_WORD.fullmatch(word) else False if _SUSPENDED_WORD.fullmatch(word) else None
    )


def mentions_suspension(value: Any) -> bool:
    """Tell whether a remark speaks of a unit that did not fail."""
    return bool(re.search(rf"\b({_SUSPENDED}|(not|no) fail\w*)\b", words_of(spelled(value))))


def failure_values(header: str, values: Sequence[Any], named: Sequence[str]) -> list[Any]:
    """Return those ``values`` of a state column that mean a failure, or refuse to guess."""
    if named:
        return _named_failures(header, values, named)
    role, texts = role_of(header), [spelled(value).casefold() for value in values]
    # Under a header such as "failed", a lone F could also stand for false.
    if None not in map(says_failed, values) and (role, set(texts)) != ("failed", {"f"}):
        return [value for value in values if says_failed(value)]
    is_plain = role == "failed" or (role == "state" and set(texts) <= {"0", "1"})
    # A header such as "status (0 = failed)" may give the usual codes another meaning.
    if is_plain and set(texts) <= set(_ANSWERS) and not _has_other_legend(header):
        return [value for value, text in zip(values, texts, strict=True) if _ANSWERS[text]]
    both_ways = " Such a column is coded both ways." * (role in ("suspended", "suspensions"))
    counts = all(map(str.isdecimal, texts)) and max(map(int, texts)) > 2
    raise InputError(
        f"The column {header!r} holds {listing(map(spelled, values))}, and it is not certain "
        f"which mean a failure.{both_ways} Name each value that does with --failed VALUE; all "
        "others are then suspensions." + " For counts, use --failures and --suspensions." * counts
    )


def _has_other_legend(header: str) -> bool:
    legend = words_of("".join(re.findall(r"[(\[].*", header)))
    usual = rf"\b(1 (f|{_FAILED})|0 (s|c|{_SUSPENDED})|1 0|0 1|y n|yes no)\b"
    return bool(re.sub(usual, "", legend).strip())


def _named_failures(header: str, values: Sequence[Any], named: Sequence[str]) -> list[Any]:
    texts, wanted = [spelled(v).casefold() for v in values], {word.casefold() for word in named}
    # A sheet with no failures lacks their code, and then holds just one other.
    alone = len(set(texts)) == 1 and not says_failed(values[0])
    if (absent := sorted(wanted - set(texts))) and not (alone or wanted & set(texts)):
        raise InputError(
            f"--failed names {listing(absent)}, but the column {header!r} holds "
            f"{listing(map(spelled, values))}."
        )
    found = [value for value, text in zip(values, texts, strict=True) if text in wanted]
    if left_out := [value for value in values if says_failed(value) and value not in found]:
        warn(f"{listing(left_out)} in {header!r} is not named by --failed, so it is a suspension.")
    return found
