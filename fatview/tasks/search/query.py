"""From what the user typed to what is looked for."""

import re
from typing import TYPE_CHECKING, Literal, NamedTuple

from fatview.errors import InputError
from fatview.tasks.search.needle import Needle
from fatview.tasks.search.spelling import needles_for
from fatview.text import parse_hex, shorten

if TYPE_CHECKING:
    from fatview.tasks.search.expression import Expression

Mode = Literal["text", "hex", "regex"]
_LONGEST_TEXT = 4096
_BYTE_VALUES = 256
# A question mark on its own stands for a whole byte.
_LONE_WILDCARD = re.compile(r"(?<![0-9a-z?])\?(?![0-9a-z?])", re.IGNORECASE)


class Query(NamedTuple):
    text: str
    mode: Mode
    # That of the short names.
    codepage: str
    match_case: bool
    # Any of these is a hit. A regular expression has none.
    needles: tuple[Needle, ...] = ()
    expression: "Expression | None" = None

    @property
    def longest_size(self) -> int:
        return self.expression.longest_size if self.expression else max(needle.size for needle in self.needles)

    @property
    def matches_zeros(self) -> bool:
        """Whether a hit can lie wholly in a hole of a sparse file."""
        zeros = bytes(self.longest_size)
        if self.expression:
            return any(self.expression.spans(zeros))
        return any(needle.expression.match(zeros) for needle in self.needles)


def make_query(text: str, mode: Mode, codepage: str, match_case: bool = False) -> Query:
    """`match_case` is for text. A regular expression ignores case by beginning with (?i)."""
    if not text:
        raise InputError("there is nothing to search for")
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"a search takes at most {_LONGEST_TEXT:,} characters, not {len(text):,}")
    if mode == "hex":
        return Query(text, mode, codepage, match_case=True, needles=(_hex_needle(text),))
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError("that is not valid text; search for its bytes in hex") from None
    if mode == "regex":
        from fatview.tasks.search.expression import Expression

        return Query(text, mode, codepage, match_case=True, expression=Expression(text))
    return Query(text, mode, codepage, match_case, needles_for(text, codepage, match_case))


def _hex_needle(text: str) -> Needle:
    digits = _LONE_WILDCARD.sub("??", text)
    try:
        lowest = parse_hex(digits.replace("?", "0"))
        highest = parse_hex(digits.replace("?", "F"))
    except InputError:
        shown = shorten(text.strip(), 40)
        raise InputError(f"'{shown}' is not hex; write two digits a byte, and ? for any digit: 55 ?? A?") from None
    places = [
        [bytes([value]) for value in range(_BYTE_VALUES) if value & ~(low ^ high) == low]
        for low, high in zip(lowest, highest, strict=True)
    ]
    if all(len(choices) == _BYTE_VALUES for choices in places):
        raise InputError("wildcards alone would match everywhere; give at least one digit")
    return Needle(places)
