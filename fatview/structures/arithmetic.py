"""Sums as people type them, such as (5*255+57)*63, 0x200 × 3 or 2 clusters + 1BEh. Nothing typed is ever run.

The operators bind as in Python. `/` is exact, so 7/2*2 is 7; `//` and `mod` give quotient and remainder, and `floor`
and `ceil` round. Only the result has to be whole.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from fractions import Fraction

from fatview.errors import InputError
from fatview.text import parse_number, shorten

_LONGEST_SUM = 500
_DEEPEST_NESTING = 40
_MOST_BITS = 256
_LONGEST_QUOTE = 60

# Digits in groups of three may be parted by spaces, and a size has its unit: "1 000", "4 KiB".
_TOKEN = re.compile(
    r"\s*((?:\d{1,3}(?: \d{3})+\b|\d[\w,.'’]*)(?:\s*[kmgt](?:ib)?\b)?|[^\W\d]\w*|\*\*|//|<<|>>|\S)", re.IGNORECASE
)
_NUMBER_AND_WORD = re.compile(r"(\d+)([^\W\d]\w*)")
_SPELLINGS = {
    "×": "*", "·": "*", "⋅": "*", "x": "*", "÷": "/", "−": "-", "–": "-", "^": "**", "mod": "%", "div": "//",
    "[": "(", "]": ")",
}  # fmt: skip
_ROUNDINGS: dict[str, Callable[[Fraction], int]] = {"floor": math.floor, "ceil": math.ceil}
# From the loosest to the tightest.
_LEVELS = (("|",), ("&",), ("<<", ">>"), ("+", "-"), ("*", "/", "//", "%"))
_OPERATIONS: dict[str, Callable[..., Fraction | int]] = {
    "|": operator.or_,
    "&": operator.and_,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
}
_FOR_WHOLE_NUMBERS = ("|", "&", "<<", ">>", "**")
_WITH_A_BIT_COUNT = ("<<", ">>", "**")
_END = ""


def evaluate(
    text: str, names: Mapping[str, int] | None = None, read_number: Callable[[str], int] = parse_number
) -> int:
    """Raises InputError with the cause. `names` are known in any letter case, and serve as units too: 3 sectors."""
    try:
        if len(text) > _LONGEST_SUM:
            raise InputError(f"it is longer than {_LONGEST_SUM} characters")
        known = {name.lower(): value for name, value in (names or {}).items()}
        value = _Parser(_tokens(text, known), known, read_number).whole_text()
        if value.denominator != 1:
            raise InputError(f"it comes to {float(value):,.6g}, which is not a whole number; // rounds down")
    except InputError as error:
        raise InputError(f"cannot work out '{shorten(text.strip(), _LONGEST_QUOTE)}': {error}") from None
    return int(value)


def _tokens(text: str, names: Mapping[str, int]) -> list[str]:
    # Without the ^, normalising would make 210 of 2¹⁰.
    text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
    tokens: list[str] = []
    for token in _TOKEN.findall(text):
        joined = _NUMBER_AND_WORD.fullmatch(token)
        if joined and joined[2].lower() in names and not _is_number(token):
            tokens += joined.groups()
        else:
            tokens.append(token if token.lower() in names else _SPELLINGS.get(token.lower(), token))
    return tokens


def _is_number(token: str) -> bool:
    try:
        parse_number(token)
    except InputError:
        return False
    return True


class _Parser:
    """By recursive descent, working out each part as it is read."""

    def __init__(self, tokens: list[str], names: Mapping[str, int], read_number: Callable[[str], int]) -> None:
        self._tokens = tokens
        self._names = names
        self._read_number = read_number
        self._index = 0
        self._depth = 0

    @property
    def _next(self) -> str:
        return self._tokens[self._index] if self._index < len(self._tokens) else _END

    def _take(self) -> str:
        token = self._next
        self._index += 1
        return token

    def whole_text(self) -> Fraction:
        value = self._at_level(0)
        self._close(_END)
        return value

    def _close(self, closer: str) -> None:
        token = self._take()
        if token == closer:
            return
        if token in (_END, ")"):
            raise InputError("its brackets do not pair up")
        if token[0].isalpha():
            raise self._unknown(token)
        raise InputError(f"an operator such as + or * should come before '{token}'")

    def _at_level(self, level: int) -> Fraction:
        if level == len(_LEVELS):
            return self._signed()
        value = self._at_level(level + 1)
        while self._next in _LEVELS[level]:
            value = _apply(self._take(), value, self._at_level(level + 1))
        return value

    def _signed(self) -> Fraction:
        """Every recursion passes here."""
        self._depth += 1
        if self._depth > _DEEPEST_NESTING:
            raise InputError("it is nested too deeply")
        if self._next in ("+", "-"):
            value = _apply(self._take(), Fraction(0), self._signed())
        else:
            value = self._operand()
            if self._next == "**":
                value = _apply(self._take(), value, self._signed())
            if self._next.lower() in self._names:
                value = _apply("*", value, self._operand())
        self._depth -= 1
        return value

    def _operand(self) -> Fraction:
        token = self._take()
        word = token.lower()
        if token == "(":
            value = self._at_level(0)
            self._close(")")
            return value
        if word in self._names:
            return Fraction(self._names[word])
        if word in _ROUNDINGS and self._next == "(":
            return Fraction(_ROUNDINGS[word](self._operand()))
        if token[:1].isdigit() or _is_number(token):
            return Fraction(self._read_number(token))
        if token[:1].isalpha():
            raise self._unknown(token)
        raise InputError(f"a number should come before '{token}'" if token else "a number is missing at its end")

    def _unknown(self, word: str) -> InputError:
        known = f"; there are {', '.join(self._names)}" if self._names else ""
        return InputError(f"'{word}' means nothing here{known}")


def _apply(symbol: str, left: Fraction, right: Fraction) -> Fraction:
    operands: tuple[Fraction | int, ...] = (left, right)
    if symbol in _FOR_WHOLE_NUMBERS:
        if left.denominator != 1 or right.denominator != 1:
            raise InputError("powers, shifts and masks take whole numbers")
        operands = (int(left), int(right))
    if symbol in _WITH_A_BIT_COUNT and not 0 <= right <= _MOST_BITS:
        raise InputError(f"a power or a shift is by 0 to {_MOST_BITS}")
    try:
        value = Fraction(_OPERATIONS[symbol](*operands))
    except ZeroDivisionError:
        raise InputError("it divides by zero") from None
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > _MOST_BITS:
        raise InputError("the numbers grow too large")
    return value
