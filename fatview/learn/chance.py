"""Chance that follows from a seed alone. Marking makes a student's disk anew, so no result here may ever change."""

import hashlib
from collections.abc import Sequence
from typing import TypeVar

_Item = TypeVar("_Item")
# So many more bits than any range has that taking the remainder favours no number.
_DRAWN_SIZE = 48
# Without 0, O, 1, I and the like, which are misread.
_CODE_LETTERS = "ACDEFHJKLMNPRTUVWXY3479"
# Five or six letters each, so that two more still fit in a short name.
_WORDS = """
    acorn amber anchor apple arrow aspen badger bamboo barley basil beacon birch bison breeze bridge cactus camel candle
    canyon cedar cherry cliff clover cobalt comet copper coral crane daisy delta desert eagle ember falcon fennel fjord
    forest garden garnet ginger glade grape harbor hazel heron island ivory jaguar jasper kettle lagoon lemon lilac
    linen lotus magnet mango maple marble meadow melon nickel north ocean olive orbit otter panda pebble pepper piano
    planet quartz rabbit raven river rocket saddle salmon silver spruce storm summit tiger timber topaz tulip tundra
    valley velvet violet walnut willow winter yarrow zebra
"""
WORDS = tuple(_WORDS.split())


class Chance:
    """A stream of draws. Each purpose has its own, so that a draw added for one leaves all others as they were."""

    def __init__(self, seed: str, purpose: str) -> None:
        self._key = hashlib.sha256(seed.encode("utf-8", "surrogatepass")).digest() + purpose.encode() + b"\0"
        self._draws = 0

    def data(self, size: int) -> bytes:
        self._draws += 1
        return hashlib.shake_256(self._key + self._draws.to_bytes(8, "little")).digest(size)

    def number(self, lowest: int, highest: int) -> int:
        """Both ends can come."""
        return lowest + int.from_bytes(self.data(_DRAWN_SIZE), "little") % (highest - lowest + 1)

    def pick(self, items: Sequence[_Item]) -> _Item:
        return items[self.number(0, len(items) - 1)]

    def shuffled(self, items: Sequence[_Item]) -> list[_Item]:
        left = list(items)
        return [left.pop(self.number(0, len(left) - 1)) for _ in items]

    def code(self, length: int) -> str:
        return "".join(self.pick(_CODE_LETTERS) for _ in range(length))
