"""The expressions that a lesson has in {braces}. docs/exercises.md describes them.

They are spelled as in Python, whose parser reads them, but Python never runs them: this module works out the few kinds
of node that it knows. There is no loop and no definition, a dot reaches only into a dict, and every result is paid for
from a budget, so time and memory are bounded.
"""

import ast
import difflib
import operator
import re
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, Protocol

from fatview.errors import InputError
from fatview.structures.arithmetic import evaluate
from fatview.text import hex_bytes, shorten

LONGEST_VALUE = 1 << 16
_LONGEST_EXPRESSION = 1000
_LONGEST_QUOTE = 60
# In nodes, and in the items of their results.
_BUDGET = 2_000_000

_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
# What a word processor makes of operators and spaces. Text in quotes stays as it is.
_TYPOGRAPHY = str.maketrans("−–×÷\u00a0\n", "--*/  ")
_OUTSIDE_TEXT = re.compile(r"""('[^']*'|"[^"]*")|[^'"]+""")
# What may follow a colon: 1,024 or 2A or 002A or 101.
_NUMBER_FORMAT = re.compile(r":(,|(?:0\d\d?)?[Xxbd])$")
_SYMBOLS: dict[type[ast.operator], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitAnd: "&",
    ast.BitOr: "|",
}
_COMPARISONS: dict[type[ast.cmpop], Callable[[Any, Any], bool]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
_ALLOWED_NODES = (
    *(ast.Constant, ast.Name, ast.Load, ast.List, ast.Attribute, ast.Subscript, ast.Slice, ast.Call, ast.IfExp),
    *(ast.BinOp, ast.UnaryOp, ast.USub, ast.Not, ast.BoolOp, ast.And, ast.Or, ast.Compare),
    *_SYMBOLS,
    *_COMPARISONS,
)


class Scope(Protocol):
    def value(self, name: str) -> Any: ...

    def call(self, name: str, arguments: list[Any]) -> Any: ...

    def pay(self, cost: int) -> None: ...


class Budget:
    def __init__(self) -> None:
        self._left = _BUDGET

    def pay(self, cost: int) -> None:
        self._left -= cost
        if self._left < 0:
            raise InputError("the lesson's expressions take too much work")


def check_syntax(template: str) -> None:
    for braces in _BRACES.finditer(template):
        if braces[0] not in ("{{", "}}"):
            _parsed(braces[0])


def fill(template: str, scope: Scope) -> Any:
    """Text that is nothing but one {expression} gives its value as it is. Any other gives text."""
    whole = _BRACES.fullmatch(template)
    if whole and whole[1]:
        return _worked_out(template, scope)

    def replacement(braces: re.Match[str]) -> str:
        return braces[0][0] if braces[0] in ("{{", "}}") else as_text(_worked_out(braces[0], scope))

    return _BRACES.sub(replacement, template)


def as_text(value: object) -> str:
    if isinstance(value, dict):
        raise InputError(f"say which part is meant, after a dot: {', '.join(value)}")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, bytes):
        return hex_bytes(value)
    return ", ".join(map(as_text, value)) if isinstance(value, tuple) else str(value)


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    names = list(known)
    alike = difflib.get_close_matches(name, names, 1)
    advice = f"did you mean {alike[0]}?" if alike else f"there are {', '.join(names) or 'none'}"
    return InputError(f"there is no {kind} '{name}'; {advice}")


@lru_cache(maxsize=1024)
def _parsed(braces: str) -> tuple[ast.expr, str]:
    """The expression, and the format of its number."""
    if len(braces) == 1:
        raise InputError(f"a {braces} has no partner; write {braces * 2} for the character itself")
    if len(braces) > _LONGEST_EXPRESSION:
        raise InputError(f"an expression has at most {_LONGEST_EXPRESSION:,} characters; put parts in [values]")
    source = _OUTSIDE_TEXT.sub(lambda part: part[1] or part[0].translate(_TYPOGRAPHY), braces[1:-1]).strip()
    number_format = _NUMBER_FORMAT.search(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_NUMBER_FORMAT.sub("", source), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"cannot read {shorten(braces, _LONGEST_QUOTE)} as an expression") from None
    for node in ast.walk(tree):
        if not _is_allowed(node):
            part = shorten(ast.get_source_segment(source, node) or source, _LONGEST_QUOTE)
            raise InputError(f"an expression cannot have '{part}'")
    return tree, number_format[1] if number_format else ""


def _is_allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return type(node.value) in (int, str)
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name)
    return isinstance(node, _ALLOWED_NODES)


def _worked_out(braces: str, scope: Scope) -> Any:
    tree, number_format = _parsed(braces)
    try:
        value = _value(tree, scope)
        return format(operator.index(value), number_format) if number_format else value
    except IndexError:
        problem = "there is no such item; the first is [0], and the last [-1]"
    except (TypeError, ValueError, OverflowError):
        problem = "a value is not of the kind that is needed there"
    except RecursionError:
        problem = "it is nested too deeply"
    raise InputError(f"in {shorten(braces, _LONGEST_QUOTE)}, {problem}")


def _value(node: ast.expr, scope: Scope) -> Any:
    value = _unpaid_value(node, scope)
    size = _size(value)
    if size > LONGEST_VALUE:
        raise InputError(f"a text or a list has at most {LONGEST_VALUE:,} items")
    scope.pay(size)
    return value


def _size(value: object) -> int:
    if isinstance(value, dict):
        return _size(tuple(value.values()))
    if isinstance(value, tuple):
        return 1 + sum(map(_size, value))
    return 1 + len(value) if isinstance(value, str | bytes) else 1


def _unpaid_value(node: ast.expr, scope: Scope) -> Any:
    match node:
        case ast.Constant(value=constant):
            return constant
        case ast.Name(id=name):
            return scope.value(name)
        case ast.List(elts=items):
            return tuple(_value(item, scope) for item in items)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return scope.call(name, [_value(argument, scope) for argument in arguments])
        case ast.Attribute(value=whole, attr=name):
            return _part(_value(whole, scope), name)
        case ast.Subscript(value=whole, slice=index):
            return _item(_value(whole, scope), index, scope)
        case ast.IfExp(test=test, body=if_so, orelse=if_not):
            return _value(if_so if _value(test, scope) else if_not, scope)
        case ast.BoolOp(op=joint, values=operands):
            holds = all if isinstance(joint, ast.And) else any
            return holds(_value(operand, scope) for operand in operands)
        case ast.UnaryOp(op=sign, operand=operand):
            return not _value(operand, scope) if isinstance(sign, ast.Not) else -_value(operand, scope)
        case ast.BinOp(left=left, op=symbol, right=right):
            return _combined(_value(left, scope), _SYMBOLS[type(symbol)], _value(right, scope))
        case ast.Compare(left=left, ops=tests, comparators=others):
            sides = [_value(side, scope) for side in (left, *others)]
            return all(_COMPARISONS[type(test)](*sides[index : index + 2]) for index, test in enumerate(tests))
    raise TypeError


def _part(whole: object, name: str) -> Any:
    parts = whole if isinstance(whole, dict) else {}
    if name not in parts:
        raise unknown("part", name, parts)
    return parts[name]


def _item(whole: object, index: ast.expr, scope: Scope) -> Any:
    if not isinstance(whole, str | bytes | tuple):
        raise TypeError
    if isinstance(index, ast.Slice):
        start, stop, step = (_value(end, scope) if end else None for end in (index.lower, index.upper, index.step))
        return whole[start:stop:step]
    return whole[_value(index, scope)]


def _combined(left: Any, symbol: str, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return evaluate(f"({left:d}) {symbol} ({right:d})")
    if symbol != "+":
        raise TypeError
    if isinstance(left, str) or isinstance(right, str):
        return as_text(left) + as_text(right)
    return left + right
