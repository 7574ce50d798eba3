"""Statements that must run in one language: those of one plot, device, sink or random stream."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from survbridge.migrate.keeping.sorts import PLAIN, words
from survbridge.migrate.keeping.steps import RANDOM, Step
from survbridge.migrate.usage import ASSIGNMENTS
from survbridge.rsyntax.nodes import Constant, Name, Number, String, is_call

OPENS = words(
    """pdf png jpeg tiff bmp svg postscript cairo_pdf cairo_ps win.metafile emf svglite agg_png
    CairoPNG CairoPDF dev.new x11 X11 windows quartz"""
)
CLOSES = words("dev.off graphics.off")
_LAYOUT = words("par layout split.screen")
_ADDS = words(
    """lines points abline legend text title axis Axis mtext grid rug segments arrows polygon rect
    box matlines matpoints qqline dev.copy dev.copy2pdf dev.print recordPlot symbols
    rasterImage clip minor.tick axis.Date grconvertX grconvertY strwidth strheight"""
)
_STARTS = re.compile(r"(?i:.*plot.*)|gg.*|hist|curve|pairs|image|contour|pie|qqnorm|grid\.arrange")
_SILENT = words(
    """cat message str summary head tail table anova coef confint names dim class library require
    options set.seed rm data write.csv write.table save saveRDS function"""
)


def _adds(step: Step) -> bool:
    """Whether the first thing that a statement draws goes onto the plot that is there."""
    for call in step.calls:
        added = any(
            a.name in ("add", "new") and a.value in (Constant("TRUE"), Name("T"))
            for a in call.arguments
        )
        asks = call.name == "par" and String("usr") in call.values
        if call.name in _ADDS or added or asks:
            return True
        if call.name in OPENS or _STARTS.fullmatch(call.name or ""):
            return False
    return False


def only_stores(step: Step) -> bool:
    """Whether a statement only makes a plot, which R draws when it is printed."""
    stored = any(name.startswith("gg") or name == "autoplot" for name in step.called)
    return is_call(step.node, *ASSIGNMENTS) and stored


def _starts(step: Step) -> bool:
    if only_stores(step):
        return False
    if not step.kept:
        return step.draws and step.head not in _LAYOUT and not _adds(step)
    return any(map(_STARTS.fullmatch, step.called))


def may_draw(step: Step) -> bool:
    if only_stores(step) or step.head == "ggsave":
        return False
    if not step.kept:
        return step.draws or bool(step.called & (OPENS | CLOSES | _LAYOUT))
    if _starts(step) or _adds(step) or step.called & (OPENS | CLOSES | _LAYOUT):
        return True
    printed = step.head in ("", "print") and all(v.sort in PLAIN for v in step.needs.values())
    return not (is_call(step.node, *ASSIGNMENTS) or step.head in _SILENT or printed)


def _devices(steps: list[Step]) -> Iterator[list[Step]]:
    """Yield the statements from the opening of each device to its closing."""
    span: list[Step] = []
    depth = 0
    for step in filter(may_draw, steps):
        opened = sum(call.name in OPENS or call.name == "dev.copy" for call in step.calls)
        closed = sum(call.name == "dev.off" for call in step.calls)
        span += [step] if depth or opened else []
        depth = 0 if "graphics.off" in step.called else max(depth + opened - closed, 0)
        if span and not depth:
            yield span
            span = []
    yield span


def _panels(step: Step) -> int | None:
    """Return how many panels a statement lays out, if it lays out any. Four is a guess."""
    for call in step.calls:
        for value in (a.value for a in call.arguments if a.name in ("mfrow", "mfcol")):
            sizes = [n.value for n in getattr(value, "values", ()) if isinstance(n, Number)]
            return int(sizes[0] * sizes[1]) if len(sizes) == 2 else 4
    return 4 if step.called & {"layout", "split.screen"} else None


def _pages(steps: list[Step]) -> Iterator[list[Step]]:
    """Yield the statements of each page: its panels, and what is added to them."""
    page: list[Step] = []
    unsure: list[Step] = []  # R may draw in these, which matters only if more is added
    panels, used = 1, 0
    for step in filter(may_draw, steps):
        if (laid := _panels(step)) is not None or step.called & (OPENS | CLOSES):
            yield page
            page, unsure, panels, used = [], [], laid or 1, 0
            page += [step] if step.head in ("layout", "split.screen") else []
        if _adds(step):
            page, unsure = [*page, *unsure, step], []
        elif _starts(step):
            if used >= panels:
                yield page
                page, used = [], 0
            page, unsure, used = [*page, step], [], used + 1
        elif step.kept and step.head not in _LAYOUT:
            unsure.append(step)
    yield page


def _last_plots(steps: list[Step]) -> Iterator[list[Step]]:
    """Yield each statement that takes ggplot2's last plot, with those that may have made it."""
    makers: list[Step] = []
    for step in steps:
        saves = [call for call in step.calls if call.name in ("ggsave", "last_plot")]
        if any({a.name for a in c.arguments[1:]}.isdisjoint([None, "plot"]) for c in saves):
            yield [*makers, step]
        elif any(name.startswith(("gg", "geom_")) or name == "autoplot" for name in step.called):
            makers = makers if saves else [step]
        elif may_draw(step) and step.head in ("", "print", "+"):
            makers = [*makers, step]


def _sinks(steps: list[Step]) -> Iterator[list[Step]]:
    """R's output passes through Python's sink, but Python's does not pass through R's."""
    depth, sinks = 0, [step for step in steps if "sink" in step.called]
    yield sinks
    for step in steps:
        if depth and re.search(r"\bprint\(|\brc\.cat\(", step.python):
            yield [step, *sinks]
        for call in (call for call in step.calls if call.name == "sink"):
            to_file = any(a.name in (None, "file") for a in call.arguments)
            depth = max(depth + (1 if to_file and Constant("NULL") not in call.values else -1), 0)


def is_random(step: Step) -> bool:
    return any(map(RANDOM.fullmatch, step.called))


def with_r(steps: list[Step]) -> dict[int, str]:
    """Return, by place, why statements must go where others have gone."""
    shared: dict[str, Iterable[list[Step]]] = {
        "a device": _devices(steps),
        "a plot": [*_pages(steps), *_last_plots(steps)],
        "a sink()": _sinks(steps),
        "attached tables": [[step for step in steps if step.head in ("attach", "detach")]],
        "random numbers": [list(filter(is_random, steps))],
    }
    return {
        step.place: f"It shares {what} with a statement that R runs."
        for what, groups in shared.items()
        for group in groups
        if any(step.kept for step in group)
        for step in group
    }


def on_pythons_device(steps: list[Step]) -> set[int]:
    """Return the places of the statements that draw into a file that Python writes."""
    return {s.place for span in _devices(steps) if not any(s.kept for s in span) for s in span}
