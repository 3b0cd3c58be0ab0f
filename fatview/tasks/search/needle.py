"""Bytes of a fixed size to look for, each of which may have several values."""

import re
from collections.abc import Sequence
from functools import cached_property

UTF_16 = "utf-16-le"
UTF_16_BIG = "utf-16-be"
UTF_16_UNIT_SIZE = 2
# What may stand at one place in a needle: a letter in each of its cases, or every value of a wildcard. All of one size.
Choices = Sequence[bytes]


class Needle:
    def __init__(self, places: Sequence[Choices], encoding: str = "") -> None:
        self.encoding = encoding
        self.example = b"".join(choices[0] for choices in places)
        self.size = len(self.example)
        # For each byte, the bits on which all its values agree.
        self.masks = b"".join(map(_agreed_bits, places))
        # Equal in two needles that find the same.
        self.source = b"".join(map(_expression, places))

    @cached_property
    def expression(self) -> re.Pattern[bytes]:
        """It has no repeats and no two ways to match, so it cannot run away."""
        return re.compile(self.source)


def _agreed_bits(choices: Choices) -> bytes:
    first = int.from_bytes(choices[0])
    differing = 0
    for choice in choices:
        differing |= first ^ int.from_bytes(choice)
    return bytes(byte ^ 0xFF for byte in differing.to_bytes(len(choices[0])))


def _expression(choices: Choices) -> bytes:
    escaped = sorted({re.escape(choice) for choice in choices})
    if len(escaped) == 1:
        return escaped[0]
    return b"[%b]" % b"".join(escaped) if len(choices[0]) == 1 else b"(?:%b)" % b"|".join(escaped)
