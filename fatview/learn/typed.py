"""Numbers and lists of them as people write them in an answer."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from fatview.errors import InputError
from fatview.structures.arithmetic import evaluate
from fatview.text import parse_number

# What a number may be said to count, by the words for it.
UNITS = {
    "byte": ("byte", "bytes", "offset", "position", "b"),
    "sector": ("sector", "sectors", "lba"),
    "cluster": ("cluster", "clusters"),
    "entry": ("entry", "entries", "slot", "slots"),
    "piece": ("piece", "pieces", "run", "runs", "fragment", "fragments", "extent", "extents"),
    "file": ("file", "files"),
    "bit": ("bit", "bits"),
}
_UNITS_BY_WORD = {word: unit for unit, words in UNITS.items() for word in words}
# "b" is left out, as it is a digit in hex too.
_UNIT_WORD = "|".join(word for word in _UNITS_BY_WORD if word != "b")
_FILLER = "it|is|it's|its|the|answer|at|in|number|no|nr|type|value|decimal|dec|fat"
_BEFORE = re.compile(rf"(?:(?:{_UNIT_WORD}|{_FILLER})(?![a-z'])[\s:.#]*|#\s*)*")
_AFTER = re.compile(rf"(?:(?<![a-z])(?:{_UNIT_WORD}|decimal|dec)|(?<=\s)b)$")
_SIZE = re.compile(r"(\d+(?:[.,]\d{1,2})?|\d+\.\d{3,9}|\d{1,3}(?:,\d{3})+) ?([kmg])(?:i?b)?")
_SIZE_UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30}
_SAID_TO_BE_HEX = re.compile(r"(?:\$|hex |&h)([0-9a-f]+)|([0-9a-f]+) ?(?:h|hex|\(hex\))")
_TOLD_TWICE = re.compile(r"(.*[\w)]) \(([^()]+)\)")
_RANGE = re.compile(r"(\w+)(?:-|\.\.\.?)(\w+)")
_CHAIN_END = re.compile(r"[\s,;]*\b(end|eoc|eof)$")
_LONGEST_LIST = 1 << 16


class TypedNumber(NamedTuple):
    number: int
    # What it was said to count, if anything.
    unit: str = ""
    # What it would be in hex, where it is nothing but digits.
    as_hex: int | None = None


def plain(text: str) -> str:
    """In lower case, with single spaces, and without the quotes and the full stop around it."""
    # Without the ^, normalising would make 210 of 2¹⁰.
    text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
    return " ".join(text.lower().split()).removesuffix(".").strip("\"'`“”‘’„«» ")


def read_number(typed: str) -> TypedNumber:
    """Of a working such as '1 + 2 × 9 = 19', only the result counts."""
    text = plain(typed).rpartition("=")[2].strip()
    twice = _TOLD_TWICE.fullmatch(text)
    if twice and twice[2] != "hex" and not twice[1].endswith(("floor", "ceil", "mod", "div", " x")):
        first, second = _read_one(twice[1]), _read_one(twice[2])
        if first.number != second.number:
            raise InputError(f"that is two numbers, {first.number:,} and {second.number:,}; give one")
        return first._replace(as_hex=None)
    return _read_one(text)


def _read_one(text: str) -> TypedNumber:
    before = _BEFORE.match(text)
    rest = text[before.end() :] if before else text
    after = _AFTER.search(rest)
    digits = rest[: after.start()].strip() if after else rest
    words = re.findall("[a-z]+", text.removesuffix(rest) + " " + (after[0] if after else ""))
    units = {_UNITS_BY_WORD[word] for word in words if word in _UNITS_BY_WORD}
    if size := _SIZE.fullmatch(digits):
        return TypedNumber(_size(size[1], size[2]), "byte")
    if len(units) > 1:
        raise InputError("give one number, with at most one unit")
    unit = units.pop() if units else ""
    if said_hex := _SAID_TO_BE_HEX.fullmatch(digits):
        return TypedNumber(int(said_hex[1] or said_hex[2], 16), unit)
    is_bare = re.fullmatch("[0-9]{1,20}", digits) and not {"dec", "decimal"} & {*words}
    if re.fullmatch("[a-f][0-9a-f]*", digits):
        digits = "0x" + digits
    return TypedNumber(evaluate(digits, read_number=_literal), unit, int(digits, 16) if is_bare else None)


def _size(amount: str, prefix: str) -> int:
    is_grouped = re.search(r",\d{3}", amount)
    size = Fraction(amount.replace(",", "" if is_grouped else ".")) * _SIZE_UNITS[prefix]
    if size.denominator != 1:
        raise InputError("that is not a whole number of bytes; give the exact number")
    return int(size)


def _literal(token: str) -> int:
    """An answer is a whole number, so 1.234 is grouped, as in German, and 33.0 comes from a spreadsheet."""
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", token):
        return int(token.replace(".", ""))
    if re.fullmatch("[0-9a-f]*[a-f][0-9a-f]*", token) and not re.fullmatch("0b[01]{3,}", token):
        return int(token, 16)
    return parse_number(re.sub(r"[.,]00?$", "", token))


def read_numbers(typed: str) -> tuple[int, ...]:
    """'14-16, 36', '14 15 16 36' or '14 → 15 → 16 → 36 → end'. Commas part the numbers here, so none is grouped."""
    text = re.sub(r"-+>|=>|[→>\[\]()]|\b(clusters?|sectors?|and|then)\b:?", " ", plain(typed))
    text = re.sub(r"\s*(?:[-–—−]|\bto\b)\s*", "-", _CHAIN_END.sub("", text.strip()))
    numbers: list[int] = []
    for word in re.findall(r"[^\s,;]+", text):
        ends = _RANGE.fullmatch(word)
        first, last = map(parse_number, ends.groups() if ends else (word, word))
        if not 0 <= last - first < _LONGEST_LIST - len(numbers):
            raise InputError(f"'{word}' is not a range; write one as 14-25, and put commas between the others")
        numbers += range(first, last + 1)
    return tuple(numbers)
