"""Arithmetic typed by the operator. It is parsed against a whitelist into closures, never run as Python."""

from __future__ import annotations

import ast
import difflib
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, TypeVar

from gcs.errors import InputError

MAX_LENGTH = 1000  # characters
MAX_NODES = 200  # numbers, names and operations
MAX_DEPTH = 50

N = TypeVar("N")


def _step(x: float) -> float:
    return 1.0 if x >= 0 else 0.0 if x < 0 else math.nan


def _sign(x: float) -> float:
    return 1.0 if x > 0 else -1.0 if x < 0 else x


def _min(a: float, b: float) -> float:
    """Unlike the built-in, this passes NaN on from either side."""
    return a if a <= b else b if b < a else math.nan


def _max(a: float, b: float) -> float:
    return a if a >= b else b if b > a else math.nan


def noise_knot(index: float, seed: float) -> float:
    """The value of `noise` at a whole number: uniform in [−1, 1), from SplitMix64's mixing function."""
    bits = 0
    for part in (int(seed), int(index)):
        bits = (bits + part + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        bits ^= bits >> 31
    return (bits >> 11) / 2**52 - 1


def _noise(x: float, seed: float) -> float:
    """Whole numbers, sums and products only, which give the same bits on every system."""
    index, u = divmod(x, 1.0)
    low, high = noise_knot(index, seed), noise_knot(index + 1, seed)
    return low + (high - low) * (u * u * u * (10 + u * (6 * u - 15)))


# name: (number of arguments, function)
_FUNCTIONS: dict[str, tuple[int, Callable[..., float]]] = {
    "sin": (1, math.sin),
    "cos": (1, math.cos),
    "tan": (1, math.tan),
    "asin": (1, math.asin),
    "acos": (1, math.acos),
    "atan": (1, math.atan),
    "atan2": (2, math.atan2),
    "tanh": (1, math.tanh),
    "exp": (1, math.exp),
    "log": (1, math.log),
    "sqrt": (1, math.sqrt),
    "abs": (1, abs),
    "min": (2, _min),
    "max": (2, _max),
    "clip": (3, lambda x, low, high: _min(_max(x, low), high)),
    "sign": (1, _sign),
    "floor": (1, lambda x: x // 1.0),
    "ceil": (1, lambda x: -(-x // 1.0)),
    "step": (1, _step),
    "square": (1, lambda x: 2 * _step(math.pi - x % math.tau) - 1),
    "noise": (2, _noise),
}
OPERATIONS: Mapping[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "^": math.pow,  # raises where ** would give a complex number
    "negate": operator.neg,
    "<": lambda a, b: 1 - _step(a - b),
    "<=": lambda a, b: _step(b - a),
    ">": lambda a, b: 1 - _step(b - a),
    ">=": lambda a, b: _step(a - b),
    **{name: function for name, (_, function) in _FUNCTIONS.items()},
}

_CONSTANTS = {"pi": math.pi, "tau": math.tau, "e": math.e}
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "clamp": "clip"}
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%", ast.Pow: "^"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_PASTED = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | {"÷": "/", "π": " pi ", "≤": "<=", "≥": ">=", "^": "**", "\u200b": "", "\ufeff": ""}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_MISSING_TIMES = re.compile(rf"({_NUMBER}|\)) ?([a-z]\w*|\()")


@dataclass(frozen=True, slots=True)
class _Variable:
    index: int


@dataclass(frozen=True, slots=True)
class _Operation:
    name: str
    arguments: tuple[_Node, ...]


_Node: TypeAlias = float | _Variable | _Operation


class Expression:
    """A formula such as `0.2*sin(t) + x^2`, called with one float for each variable, in order.

    A call never raises: where the formula has no finite real value, the result is NaN.
    """

    def __init__(self, text: str, variables: Sequence[str]) -> None:
        self.text = text
        self.variables = tuple(variables)
        try:
            self._tree = _Parser(self.variables).parse(text)
        except InputError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise InputError(f"expression {shown!r}: {error}") from None
        self._evaluate = self.over(OPERATIONS, float)

    def __call__(self, *values: float) -> float:
        return self.at(values)

    def at(self, values: Sequence[float]) -> float:
        try:
            result = self._evaluate(values)
        except (ArithmeticError, ValueError):
            return math.nan
        return float(result) if math.isfinite(result) else math.nan

    def over(
        self, operations: Mapping[str, Callable[..., N]], constant: Callable[[float], N]
    ) -> Callable[[Sequence[N]], N]:
        """The same formula on another kind of number, given its version of each of `OPERATIONS`."""
        return _closure(self._tree, operations, constant)

    def __reduce__(self) -> tuple[type[Expression], tuple[str, tuple[str, ...]]]:
        return Expression, (self.text, self.variables)  # closures cannot be pickled

    def __repr__(self) -> str:
        return f"Expression({self.text!r}, {self.variables!r})"


def _closure(
    node: _Node, operations: Mapping[str, Callable[..., N]], constant: Callable[[float], N]
) -> Callable[[Sequence[N]], N]:
    if isinstance(node, _Variable):
        return operator.itemgetter(node.index)
    if not isinstance(node, _Operation):
        number = constant(node)
        return lambda _: number
    # Operations with one operand that varies, as in 0.2*sin(0.5*t), make a chain with no closure for each.
    steps: list[Callable[[N], N]] = []
    while isinstance(node, _Operation) and all(isinstance(each, float) for each in node.arguments[:-1]):
        fixed = [_closure(each, operations, constant)(()) for each in node.arguments[:-1]]
        steps.insert(0, partial(operations[node.name], *fixed) if fixed else operations[node.name])
        node = node.arguments[-1]
    if steps or not isinstance(node, _Operation):
        return _chained(_closure(node, operations, constant), steps)
    apply = operations[node.name]
    match [_closure(argument, operations, constant) for argument in node.arguments]:
        case [left, right]:
            return lambda values: apply(left(values), right(values))
        case arguments:
            return lambda values: apply(*[argument(values) for argument in arguments])


def _chained(first: Callable[[Sequence[N]], N], steps: list[Callable[[N], N]]) -> Callable[[Sequence[N]], N]:
    def evaluate(values: Sequence[N]) -> N:
        value = first(values)
        for step in steps:
            value = step(value)
        return value

    return evaluate


class _Parser:
    def __init__(self, variables: Sequence[str]) -> None:
        self._variables = [name.lower() for name in variables]
        self._nodes = 0
        self._comma_hint = ""

    def parse(self, text: str) -> _Node:
        source = _as_python(text)
        if comma := re.search(r"\d+,\d+", source):
            self._comma_hint = f"; write decimals with a point: {comma[0].replace(',', '.')}"
        try:
            tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise InputError(self._why_unreadable(source)) from None
        return self._convert(tree, 1)

    def _why_unreadable(self, source: str) -> str:
        if source.count("(") != source.count(")"):
            return "its brackets do not pair up"
        if source.count("(") > MAX_DEPTH:
            return f"it is malformed, or nested more than {MAX_DEPTH} deep"
        if "=" in source.replace("<=", "").replace(">=", ""):
            return "give only what follows the = sign"
        if pair := re.search(r"([\w.]+) ([\w.]+)", source):
            meant = f"{pair[1]}({pair[2]})" if pair[1] in _FUNCTIONS else f"{pair[1]}*{pair[2]}"
            return f"an operator or bracket is missing; did you mean {meant}?"
        return "an operator or a value is missing" + self._comma_hint

    def _convert(self, node: ast.expr, depth: int) -> _Node:
        self._nodes += 1
        if self._nodes > MAX_NODES:
            raise InputError(f"it has more than {MAX_NODES} numbers, names and operations")
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep")

        def applied(name: str, *arguments: ast.expr) -> _Node:
            return _Operation(name, tuple(self._convert(argument, depth + 1) for argument in arguments))

        match node:
            case ast.Constant(value=int() | float() as value):
                if value > 1e300:
                    raise InputError("a number in it is too large")
                return float(value)
            case ast.Name(id=name):
                return self._named(name)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._convert(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return applied("negate", operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
                return applied(_BINARY[type(op)], left, right)
            case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _COMPARISONS:
                return applied(_COMPARISONS[type(test)], left, right)
            case ast.Compare():
                raise InputError("compare two values at a time with <, <=, > or >=, as in (t > 2)*(t < 5)")
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return applied(self._function(name, len(arguments)), *arguments)
            case ast.Tuple() if self._comma_hint:
                raise InputError("a comma only separates a function's arguments" + self._comma_hint)
            case ast.Attribute(value=ast.Name(), attr=name) | ast.Call(func=ast.Attribute(attr=name)):
                raise InputError(f"names have no dots; write just {name}")
        raise InputError("only numbers, names, function calls, + - * / % ^ and < > are allowed")

    def _named(self, name: str) -> _Node:
        if name in self._variables:
            return _Variable(self._variables.index(name))
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in _FUNCTIONS:
            raise InputError(f"{name} is a function and needs brackets: {name}(...)")
        raise _unknown("name", name, [*self._variables, *_CONSTANTS])

    def _function(self, name: str, count: int) -> str:
        name = _SYNONYMS.get(name, name)
        if name in self._variables or name in _CONSTANTS:
            raise InputError(f"{name} is not a function; to multiply, write {name}*(...)")
        if name not in _FUNCTIONS:
            raise _unknown("function", name, list(_FUNCTIONS))
        wanted = _FUNCTIONS[name][0]
        if count != wanted:
            plural = "s" if wanted > 1 else ""
            raise InputError(f"{name} takes {wanted} argument{plural}, not {count}{self._comma_hint}")
        return name


def _as_python(text: str) -> str:
    """Respell as Python does, so that its parser gives `^` a power's precedence."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters")
    source = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0].translate(_RAISED), text)
    source = " ".join(source.translate(_PASTED).lower().split())
    if not source:
        raise InputError("it is empty")
    if stray := re.search(r"[^a-z0-9_ .,()+\-*/%<>=]", source):
        raise InputError(f"the character {stray[0]!r} is not allowed")
    if product := _MISSING_TIMES.search(source):
        raise InputError(f"a * is missing: write {product[1]}*{product[2]}")
    return source


def _unknown(kind: str, name: str, known: Sequence[str]) -> InputError:
    close = difflib.get_close_matches(name, known, n=1)
    advice = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
    return InputError(f"unknown {kind} {name!r}; {advice}")
