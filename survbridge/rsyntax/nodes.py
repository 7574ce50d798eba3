"""The syntax tree. As in R, operators, brackets and control flow are all calls."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeGuard, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Node:
    """An R expression. ``span`` holds its start and end offsets in the source text."""

    span: tuple[int, int] = field(default=(0, 0), compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Name(Node):
    id: str


@dataclass(frozen=True)
class Number(Node):
    value: float
    integer: bool = False


@dataclass(frozen=True)
class String(Node):
    value: str


@dataclass(frozen=True)
class Constant(Node):
    """``TRUE``, ``FALSE``, ``NULL``, ``NA`` or a typed ``NA``."""

    word: str


@dataclass(frozen=True)
class Empty(Node):
    """An argument left out, as in ``x[, 1]``, or a parameter with no default."""


@dataclass(frozen=True)
class Argument:
    name: str | None
    value: Node


@dataclass(frozen=True)
class Call(Node):
    """A call. In a call of ``function``, the named arguments are parameters, the last the body."""

    function: Node
    arguments: tuple[Argument, ...]

    @cached_property
    def name(self) -> str | None:
        """The function's name without any ``package::``, or None if the function is computed."""
        function = self.function
        if isinstance(function, Call) and function.function in (Name("::"), Name(":::")):
            function = function.values[-1] if len(function.values) == 2 else function
        return function.id if isinstance(function, Name) else None

    @cached_property
    def values(self) -> tuple[Node, ...]:
        return tuple(argument.value for argument in self.arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        # A sum of 500 terms is a tree 500 deep, which pickle cannot recurse through.
        steps = [
            (node.span, [a.name for a in node.arguments]) if isinstance(node, Call) else node
            for node in walk(self)
        ]
        return _rebuild, (steps,)


def _rebuild(steps: list[Any]) -> Node:
    stack: list[Node] = []
    for step in reversed(steps):
        if isinstance(step, Node):
            stack.append(step)
        else:
            span, names = step
            function = stack.pop()
            stack.append(Call(function, tuple(Argument(n, stack.pop()) for n in names), span=span))
    return stack[0]


def call(function: str, /, *values: Node, **named: Node) -> Call:
    """Build the call ``function(values, named)``."""
    arguments = [Argument(None, value) for value in values]
    arguments += [Argument(name, value) for name, value in named.items()]
    return Call(Name(function), tuple(arguments))


def is_call(node: Node, *names: str) -> TypeGuard[Call]:
    """Tell whether ``node`` calls one of the named functions or operators."""
    return isinstance(node, Call) and node.name in names


def walk(root: Node) -> Iterator[Node]:
    """Yield every node, each before its children, without recursion."""
    stack = [root]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Call):
            stack.extend(reversed(node.values))
            stack.append(node.function)


def fold(root: Node, combine: Callable[[Node, list[T]], T]) -> T:
    """Reduce a tree from the leaves up, without recursion.

    ``combine`` gets a node and the results for its children: the function, then the arguments.
    """
    stack: list[T] = []
    for node in reversed(list(walk(root))):
        count = len(node.arguments) + 1 if isinstance(node, Call) else 0
        stack.append(combine(node, [stack.pop() for _ in range(count)]))
    return stack[0]


def depth(root: Node) -> int:
    """Count the levels of a tree."""
    return fold(root, lambda _, below: 1 + max(below, default=0))


def rewrite(root: Node, change: Callable[[Node], Node]) -> Node:
    """Copy a tree, passing each node through ``change`` after its children."""

    def combine(node: Node, children: list[Node]) -> Node:
        if isinstance(node, Call):
            pairs = zip(node.arguments, children[1:], strict=True)
            arguments = tuple(Argument(argument.name, value) for argument, value in pairs)
            node = replace(node, function=children[0], arguments=arguments)
        return change(node)

    return fold(root, combine)


def variable_names(root: Node) -> list[str]:
    """List the names used as values, not as functions, in order of first use: R's ``all.vars``."""
    names: dict[str, None] = {}
    stack = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, Name):
            names[node.id] = None
        elif isinstance(node, Call):
            stack.extend(reversed(node.values))
    return list(names)
