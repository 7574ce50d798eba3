"""What a recording keeps of a sampler's call, so that R can make the same sample."""

from __future__ import annotations

import contextlib
import copy
import functools
import inspect
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

import numpy as np

from survbridge.arrays import Floats
from survbridge.numerics.replicates import resolve_seed
from survbridge.observing import THREAD, WATCHERS

P = ParamSpec("P")
T = TypeVar("T")
_PER_CALL = 200  # a call costs R about as much as this many numbers


@dataclass(eq=False)
class Draw:
    """One call of a sampler. It is passed as the seed, so that a log keeps it with the arguments.

    ``start`` is a copy of ``generator`` from before the call. ``asked`` has what went into each
    method of the distribution, and what came out.
    """

    sampler: str
    generator: np.random.Generator
    start: np.random.Generator
    arguments: dict[str, Any] = field(default_factory=dict)
    asked: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    value: Any = None

    @property
    def size(self) -> int:
        """About how many numbers R needs."""
        given = self.arguments
        if "lifetimes" in given:
            shuffles = int(np.count_nonzero(given["removals"]))
            return _PER_CALL + int(np.size(given["lifetimes"])) * max(shuffles, 1)
        if "family" in given:
            return _PER_CALL + int(6 * given["n"] * (given["size"] or 1))
        return _PER_CALL + int(np.size(self.value))


@dataclass(eq=False)
class Collected:
    """The draws of one block of a study. They are dropped once ``room`` is below 0."""

    room: float
    draws: list[Draw] = field(default_factory=list)

    def add(self, draw: Draw) -> None:
        self.room -= draw.size
        self.draws.append(draw)
        if self.room < 0:
            self.draws.clear()


class _Block(threading.local):
    collected: Collected | None = None


_BLOCK = _Block()


@contextlib.contextmanager
def collecting(room: float) -> Iterator[Collected]:
    """Keep this thread's draws, from however deep in a user's function, if there is any room."""
    before, collected = _BLOCK.collected, Collected(room)
    _BLOCK.collected = collected if room else before
    try:
        yield collected
    finally:
        _BLOCK.collected = before


def generator_of(seed: Any) -> np.random.Generator:
    if isinstance(seed, Draw):
        return seed.generator
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(resolve_seed(seed))


class _Watched:
    """Stands for a distribution, and notes what it is asked."""

    def __init__(self, distribution: Any, draw: Draw) -> None:
        self._distribution, self._draw = distribution, draw

    def __repr__(self) -> str:
        return repr(self._distribution)

    def __getattr__(self, name: str) -> Any:
        if name not in ("cdf", "ppf"):
            raise AttributeError(name)
        method = getattr(self._distribution, name)

        def noted(values: Floats) -> Any:
            given, found = values.copy(), method(values)
            self._draw.asked[name] = given, np.array(found, dtype=float)
            return found

        return noted if callable(method) else method


def traced(function: Callable[P, T]) -> Callable[P, T]:
    """Keep a ``Draw`` of each call of a public sampler that is recorded or collected."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def sampler(*args: P.args, **kwargs: P.kwargs) -> T:
        collected = _BLOCK.collected
        if collected is None and (THREAD.inside or not WATCHERS):
            return function(*args, **kwargs)
        try:
            bound = signature.bind(*args, **kwargs)
        except TypeError:  # the function has the better message
            return function(*args, **kwargs)
        given = {k: bound.arguments.get(k, p.default) for k, p in signature.parameters.items()}
        generator = generator_of(seed := given.pop("seed"))
        draw = Draw(function.__name__, generator, copy.deepcopy(generator))
        bound.arguments["seed"] = draw
        vars(draw)["__name__"] = "seed" if seed is generator else str(seed)  # as a report shows it
        if "distribution" in given:
            bound.arguments["distribution"] = _Watched(given.pop("distribution"), draw)
        value = function(*bound.args, **bound.kwargs)
        draw.arguments = {k: v if k == "system" else copy.deepcopy(v) for k, v in given.items()}
        draw.value = copy.deepcopy(value)
        if collected is not None:
            collected.add(draw)
        return value

    return sampler
