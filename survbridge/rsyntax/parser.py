"""Parses R by precedence climbing, following the table in R's ``?Syntax``."""

from __future__ import annotations

import math
from dataclasses import replace

from survbridge.errors import FormulaError
from survbridge.rsyntax.nodes import Argument, Call, Constant, Empty, Name, Node, Number, String
from survbridge.rsyntax.tokens import CONSTANTS, Token, error_at, tokenize

MAX_NESTING = 60

_LEVELS = [
    "?", "=", "<- <<- :=", "-> ->>", "~", "| ||", "& &&", "not", "== != < > <= >=",
    "+ -", "* /", "%% |>", ":", "sign", "^", "( [ [[ $ @", ":: :::",
]  # fmt: skip
_POWER = {symbol: level for level, row in enumerate(_LEVELS, 1) for symbol in row.split()}
_RIGHT_TO_LEFT = frozenset(["=", "<-", "<<-", ":=", "^"])
_PYTHON = {
    "and": "& for 'and'",
    "or": "| for 'or'",
    "not": "!(x %in% c(...)) for 'x not in [...]'",
    "in": "x %in% c(...) for 'x in [...]'",
    "is": "is.na(x) for 'x is None'",
    "if": "ifelse(test, yes, no) for a choice",
    "[": "c(1, 2) for the list [1, 2]",
}
PREFIX_POWER = {"-": _POWER["sign"], "+": _POWER["sign"], "!": _POWER["not"]}
PREFIX_POWER |= {"~": _POWER["~"], "?": _POWER["?"]}


def infix_power(symbol: str) -> int:
    """Return how tightly an infix or postfix operator binds, or 0 for any other symbol."""
    if len(symbol) > 1 and symbol[0] == symbol[-1] == "%":
        return _POWER["%%"]
    return 0 if symbol.isalpha() else _POWER.get(symbol, 0)


def parse_program(source: str) -> list[Node]:
    """Parse a script into its top-level statements."""
    return _Parser(source).statements(closer="")


def parse_expression(source: str) -> Node:
    """Parse one expression, such as a formula. Line breaks in it count as spaces."""
    parser = _Parser(source)
    parser.brackets.append("(")
    node = parser.expression(0)
    if parser.peek().kind != "end":
        raise parser.unexpected(parser.peek())
    return node


class _Parser:
    def __init__(self, source: str) -> None:
        self.source = source
        self.tokens = [token for token in tokenize(source) if token.kind != "comment"]
        self.position = 0
        self.end = 0
        self.nesting = 0
        # A line break ends a statement at top level and in braces, but not in other brackets.
        self.brackets: list[str] = []

    def peek(self, past_newlines: bool = False) -> Token:
        if past_newlines or (self.brackets and self.brackets[-1] != "{"):
            while self.tokens[self.position].kind == "newline":
                self.position += 1
        return self.tokens[self.position]

    def advance(self) -> Token:
        token = self.peek(past_newlines=True)
        if token.kind == "end":
            raise self.unexpected(token)
        self.position += 1
        self.end = token.end
        return token

    def at(self, *symbols: str) -> bool:
        token = self.peek()
        return token.kind in ("operator", "word") and token.text in symbols

    def expect(self, symbol: str) -> None:
        token = self.peek(past_newlines=True)
        if not self.at(symbol):
            raise self.unexpected(token, f"; expected {symbol!r}")
        self.advance()

    def unexpected(self, token: Token, hint: str = "") -> FormulaError:
        text = self.source[token.start : token.end][:30]
        found = "end of input" if token.kind == "end" else repr(text)
        place = self.tokens.index(token)
        before = self.tokens[place - 1] if place else token
        hint = _advice(before, token) or hint
        return error_at(self.source, token.start, f"Unexpected {found}{hint}")

    def build(self, symbol: str, start: int, *values: Node) -> Call:
        arguments = tuple(Argument(None, value) for value in values)
        return Call(Name(symbol), arguments, span=(start, self.end))

    def statements(self, closer: str) -> list[Node]:
        found: list[Node] = []
        while self.peek(past_newlines=True).kind != "end" and not self.at(closer):
            if self.at(";"):
                self.advance()
                continue
            found.append(self.expression(0))
            if self.peek().kind not in ("newline", "end") and not self.at(";", closer):
                raise self.unexpected(self.peek())
        return found

    def expression(self, floor: int) -> Node:
        """Parse an operand and every following operator that binds tighter than ``floor``."""
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            problem = f"The expression is nested more than {MAX_NESTING} levels deep"
            raise error_at(self.source, self.peek().start, problem)
        left = self.operand()
        while (token := self.peek()).kind == "operator" and infix_power(token.text) > floor:
            self.advance()
            left = self.infix(left, token.text)
        self.nesting -= 1
        return left

    def infix(self, left: Node, symbol: str) -> Node:
        start, power = left.span[0], infix_power(symbol)
        if symbol == "(":
            function = Name(left.value, span=left.span) if isinstance(left, String) else left
            return Call(function, self.arguments(")"), span=(start, self.end))
        if symbol in ("[", "[["):
            indices = self.arguments("]") or (Argument(None, Empty()),)
            if symbol == "[[":
                self.expect("]")
            return Call(Name(symbol), (Argument(None, left), *indices), span=(start, self.end))
        if symbol in ("$", "@", "::", ":::"):
            return self.build(symbol, start, left, self.name("string"))
        right = self.expression(power - 1 if symbol in _RIGHT_TO_LEFT else power)
        if power == _POWER["=="] and self.at(*_LEVELS[power - 1].split()):
            raise self.unexpected(self.peek(), "; comparisons cannot be chained")
        if symbol in ("->", "->>"):
            return self.build("<-" if symbol == "->" else "<<-", start, right, left)
        return self.build(symbol, start, left, right)

    def name(self, *other_kinds: str) -> Name:
        token = self.advance()
        if token.kind not in ("name", *other_kinds):
            raise self.unexpected(token, "; expected a name")
        return Name(token.text, span=(token.start, token.end))

    def operand(self) -> Node:
        token = self.advance()
        span = (token.start, token.end)
        if token.kind == "name":
            return Name(token.text, span=span)
        if token.kind == "string":
            return String(token.text, span=span)
        if token.kind == "number" and token.text.endswith("i"):
            part = Argument("imaginary", _number(token.text[:-1]))
            return Call(Name("complex"), (part,), span=span)
        if token.kind == "number" or token.text in ("Inf", "NaN"):
            return replace(_number(token.text), span=span)
        if token.text in CONSTANTS:
            return Constant(token.text, span=span)
        if token.text in PREFIX_POWER:
            return self.build(token.text, token.start, self.expression(PREFIX_POWER[token.text]))
        if token.text in ("(", "{"):
            self.brackets.append(token.text)
            inside = [self.expression(0)] if token.text == "(" else self.statements("}")
            self.expect(")" if token.text == "(" else "}")
            self.brackets.pop()
            return self.build(token.text, token.start, *inside)
        return self.control(token)

    def control(self, token: Token) -> Node:
        word, body = token.text, _POWER["?"]
        if word in ("break", "next"):
            return self.build(word, token.start)
        if word == "repeat":
            return self.build(word, token.start, self.expression(body))
        if word not in ("if", "for", "while", "function", "\\"):
            raise self.unexpected(token)
        self.expect("(")
        if word in ("function", "\\"):
            parameters = [self.parameter(argument, token) for argument in self.arguments(")")]
            parameters.append(Argument(None, self.expression(body)))
            return Call(Name("function"), tuple(parameters), span=(token.start, self.end))
        self.brackets.append("(")
        parts: list[Node] = []
        if word == "for":
            parts.append(self.name())
            self.expect("in")
        parts.append(self.expression(0))
        self.expect(")")
        self.brackets.pop()
        parts.append(self.expression(body))
        if word == "if" and self.take_else():
            parts.append(self.expression(body))
        return self.build(word, token.start, *parts)

    def take_else(self) -> bool:
        before = self.position
        self.peek(past_newlines=bool(self.brackets))
        if self.at("else"):
            self.advance()
            return True
        self.position = before
        return False

    def parameter(self, argument: Argument, keyword: Token) -> Argument:
        if argument.name is not None:
            return argument
        if isinstance(argument.value, Name):
            return Argument(argument.value.id, Empty())
        raise error_at(self.source, keyword.start, "A function's parameters must be names")

    def arguments(self, closer: str) -> tuple[Argument, ...]:
        self.brackets.append("(")
        found = [] if self.at(closer) else [self.argument(closer)]
        while self.at(","):
            self.advance()
            found.append(self.argument(closer))
        self.expect(closer)
        self.brackets.pop()
        return tuple(found)

    def argument(self, closer: str) -> Argument:
        name = None
        if self.peek().kind in ("name", "string"):
            before = self.position
            name = self.advance().text
            if self.at("="):
                self.advance()
            else:
                name, self.position = None, before
        value = Empty() if self.at(",", closer) else self.expression(_POWER["="])
        return Argument(name or None, value)


def _advice(before: Token, token: Token) -> str:
    """Say what R has in place of a habit of Python."""
    if before.kind == "name" and before.text == "not":
        return "; R writes !x for 'not x'"
    if before.text == token.text == "/":
        return "; R writes %/% for //"
    if token.text in _PYTHON and token.kind != "string":
        return f"; R writes {_PYTHON[token.text]}"
    if before.kind == token.kind == "name":
        return "; a name with spaces goes between back-quotes, as `a b`"
    return ""


def _number(text: str) -> Number:
    digits = text.removesuffix("L")
    try:
        value = float.fromhex(digits) if digits[:2] in ("0x", "0X") else float(digits)
    except OverflowError:
        value = math.inf
    return Number(value, text.endswith("L") and value.is_integer() and value < 2**31)
