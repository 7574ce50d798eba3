"""Chooses the user's tables for the front of a report."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from survbridge.reporting.section import (
    AGREES,
    DISAGREES,
    Cells,
    ResultTable,
    Section,
    Value,
)

_SHORT_TABLE = 15
_SHOWING = re.compile(r"print\((\w+)\)|(\w+)\.(?:print|plot|lines)\(")


@dataclass(frozen=True)
class Shown:
    """A table, with the place of its section and the calls that lead to it.

    For a result that was only printed, ``printout`` has our text and R's, and ``table`` no cells.
    ``seen`` tells that the user printed or plotted the result, and ``sample`` describes its rows.
    """

    place: int
    calls: tuple[str, ...]
    table: ResultTable
    is_frame: bool = False
    ordinal: int = 0
    printout: tuple[str, ...] = ()
    seen: bool = False
    sample: str = ""

    @property
    def rank(self) -> tuple[int, ...]:
        """The order in which tables get room on the page, the lowest first.

        The first two tables of a result that the user saw come before any of an unseen result.
        """
        table, turn = self.table, 2 * self.ordinal + 3 * (not self.seen)
        long = len(table.rows) > _SHORT_TABLE
        return table.verdict != DISAGREES, not table.leading, long, self.is_frame, turn


def lineages(sections: Sequence[Section]) -> Iterator[tuple[str, ...]]:
    """For each section, list the calls that made the results it names, and then its own."""
    made: dict[str, tuple[str, ...]] = {}
    for section in sections:
        name, call = _split(section.python_call)
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", call)
        earlier = [c for word in re.findall(r"\w+\b(?!=)", unquoted) for c in made.get(word, ())]
        made[name] = tuple(dict.fromkeys([*earlier, section.python_call]))
        yield made[name]


def chosen(sections: Sequence[Section]) -> list[Shown]:
    """List each table once. Of a frame, only the columns that no other table has are kept."""
    found = [
        Shown(place, calls, table, sections[place].name.endswith(".to_frame()"), ordinal)
        for place, calls in enumerate(lineages(sections))
        for ordinal, table in enumerate(sorted(sections[place].tables, key=lambda t: not t.leading))
    ]
    shows = _shows(sections)
    found = [_as_seen(shown, shows) for shown in found]
    kept, seen, numbers = {}, set(), defaultdict[object, set[str]](set)
    for position, shown in sorted(enumerate(found), key=lambda pair: pair[1].is_frame):
        fit = _split(shown.calls[0])[1], sections[shown.place].data_hash
        table, key = shown.table, (fit, replace(shown.table, title=""))
        new = _new_part(table, numbers[fit]) if shown.is_frame else table
        if new and key not in seen:
            kept[position] = replace(shown, table=new)
        seen.add(key)
        numbers[fit] |= {number for row in table.ours for number in _numbers(row)}
    tabled = [kept[position] for position in sorted(kept)]
    listed = sorted([*tabled, *_printed(sections, covered(found))], key=lambda shown: shown.place)
    return [replace(shown, sample=sections[shown.place].sample) for shown in listed]


def _shows(sections: Sequence[Section]) -> dict[str, str]:
    """For each result that was printed or plotted, by its name, give what was printed."""
    found = defaultdict[str, str](str)
    for section in sections:
        if match := _SHOWING.match(section.python_call):
            found[match[1] or match[2]] += "".join(ours for ours, _ in section.printouts)
    return dict(found)


def _as_seen(shown: Shown, shows: Mapping[str, str]) -> Shown:
    """Tell whether the user saw a table. A by-product may hold what its fit's printout did."""
    table, (*earlier, own) = shown.table, (_split(call)[0] for call in shown.calls)
    fit = earlier[-1] if earlier and ".summary(" in shown.calls[-1] else None
    if table.leading:
        return replace(shown, seen=own in shows or fit in shows)
    words = shows.get(fit or "", "").split()
    places = [k for k, name in enumerate(table.columns) if name in words]
    if len(places) < 2:
        return shown
    if table.verdict == AGREES:
        table = replace(_cut(table, places), title="As printed")
    return replace(shown, table=replace(table, leading=True), seen=True, ordinal=1)


def covered(found: Sequence[Shown]) -> set[str]:
    """Find the calls whose results these tables show: their own, and those that they sum up."""
    calls = set()
    for shown in found:
        sums_up = re.search(r"\.summary\(|^print\(", shown.calls[-1])
        calls |= set(shown.calls[-2 if sums_up else -1 :])
    return calls


def _printed(sections: Sequence[Section], tabled: set[str]) -> Iterator[Shown]:
    """Take the printout as the table of a result that has no other."""
    seen = set()
    for place, calls in enumerate(lineages(sections)):
        section = sections[place]
        for pair in section.printouts:
            if pair in seen or len(calls) < 2 or calls[-2] in tabled or not section.comparisons:
                continue
            seen.add(pair)
            ours, theirs = map(_trimmed, pair)
            row, lines = section.comparisons[0], tuple(ours.splitlines())
            table = ResultTable(
                title="",
                rows=lines,
                columns=(),
                ours=(),
                reference=(),
                verdict=row.verdict,
                basis=row.basis,
            )
            yield Shown(place, calls, table, printout=(ours, theirs), seen=True)


def _trimmed(printout: str) -> str:
    """Leave out blank lines, and the call, which stands above already."""
    text = re.sub(r"\A\s*Call:.*?\n\s*\n", "", printout, flags=re.DOTALL)
    return "\n".join(line.rstrip() for line in text.splitlines() if line.strip())


def _split(call: str) -> tuple[str, str]:
    match = re.match(r"(\w+) = ", call)
    return (match[1], call[match.end() :]) if match else ("", call)


def _numbers(values: Sequence[Value]) -> set[str]:
    return {f"{value:.9g}" for value in values if isinstance(value, float)}


def _new_part(table: ResultTable, known: set[str]) -> ResultTable | None:
    """Drop the columns whose numbers are shown already, if that is most of them."""
    columns = [_numbers(column) for column in zip(*table.ours, strict=True)]
    repeated = [k for k, numbers in enumerate(columns) if numbers and numbers <= known]
    numeric = sum(map(bool, columns))
    if table.verdict != AGREES or 2 * len(repeated) <= numeric:
        return replace(table, title="Frame")
    if len(repeated) == numeric:
        return None
    places = [k for k in range(len(columns)) if k not in repeated]
    return replace(_cut(table, places), title="Further columns")


def _cut(table: ResultTable, places: Sequence[int]) -> ResultTable:
    def cut(cells: Cells) -> Cells:
        return tuple(tuple(row[k] for k in places) for row in cells)

    return replace(
        table,
        columns=tuple(table.columns[k] for k in places),
        ours=cut(table.ours),
        reference=table.reference and cut(table.reference),
        evidence=None,
    )


def grouped(tables: Sequence[Shown]) -> Iterator[tuple[list[str], list[Shown]]]:
    """Gather the tables of each section, under those of its calls that were not yet named."""
    named: set[str] = set()
    for place in dict.fromkeys(shown.place for shown in tables):
        own = [shown for shown in tables if shown.place == place]
        *earlier, last = own[0].calls
        yield [*(call for call in earlier if call not in named), last], own
        named.update(own[0].calls)
