"""Which of Python's statements R repeats, and which must therefore leave Python."""

from __future__ import annotations

import re

from survbridge.migrate.keeping import pages
from survbridge.migrate.keeping.steps import LIBRARIES, Step

_ONLY_RS = "Only statements in R need it."


def settle(steps: list[Step]) -> dict[int, str]:
    """Mark what R repeats. Return, by place, why further statements belong in R."""
    last = max((step.place for step in steps if step.kept), default=-1)
    own_device = pages.on_pythons_device(steps)
    drawn = max((step.place for step in steps if step.kept and pages.may_draw(step)), default=-1)
    for step in steps[: last + 1]:
        unused = step.head == "par" and (step.place in own_device or step.place > drawn)
        if step.kept or (step.is_setting and not unused):
            _give_r(step)
    used = {id(v) for step in steps if not step.kept for v in step.needs.values()}
    draws_numbers = any(re.search(r"\brng\.", step.python) for step in steps)
    more = pages.with_r(steps)
    for step in (step for step in steps if step.repeated):
        around = [bool(s.kept) for s in steps[max(step.place - 1, 0) : step.place + 2]]
        if step.head == "function":
            idle = used.isdisjoint(map(id, step.sets.values()))
        elif step.head == "set.seed":
            idle = not draws_numbers
        else:  # it would only part two blocks
            idle = step.head in LIBRARIES and around == [True, False, True]
            idle = idle and not (step.python or step.attaches is not None)
        if idle:
            more[step.place] = _ONLY_RS
        elif not step.is_setting and step.head != "function" and _has_effects(step):
            more[step.place] = "R needs its value, and it cannot be run twice."
    return {place: why for place, why in more.items() if not steps[place].kept}


def _has_effects(step: Step) -> bool:
    draws = step.draws and not pages.only_stores(step)
    return draws or bool(re.search(r"\brng\.|\.write_|\.to_csv", step.python))


def _give_r(first: Step) -> None:
    """Have R repeat the statements whose values it needs and cannot be sent."""
    waiting = [first]
    while waiting:
        step = waiting.pop()
        if not step.repeated:
            step.repeated = not step.kept
            given = (*step.needs.values(), *step.reaches.values())
            waiting += [v.step for v in given if not v.sendable and not v.in_r]
