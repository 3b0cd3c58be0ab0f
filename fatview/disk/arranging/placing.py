"""Where a file was found to lie, and reading it from there."""

from bisect import bisect_right
from enum import Enum, auto
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from fatview.content.format import Validation
from fatview.disk.chain import Chain, Ending
from fatview.disk.recovery import Recovery, overwritten

if TYPE_CHECKING:
    from fatview.disk.volume import Volume


class Footing(Enum):
    # A chain says so, or the clusters lie in a row with no other file among them.
    FIRM = auto()
    # In pieces whose every edge is another file's edge.
    PIECED = auto()
    # One of many layouts that were tried, so that it may have passed by chance.
    SEARCHED = auto()
    # Nothing in its content speaks for it.
    GUESSED = auto()
    # Only its beginning is left, or nothing.
    SHORT = auto()


class Placing(NamedTuple):
    chain: Chain
    footing: Footing
    # The evidence, as a sentence about the file.
    why: str
    # If the file was validated on the way.
    validation: Validation | None = None

    @classmethod
    def of(cls, recovery: Recovery) -> "Placing":
        footings = {"contiguous": Footing.FIRM, "guessed": Footing.GUESSED, "overwritten": Footing.SHORT}
        return cls(recovery.chain, footings[recovery.certainty], recovery.why)

    @property
    def is_whole(self) -> bool:
        return self.footing != Footing.SHORT

    def is_proven(self, cluster_size: int) -> bool:
        return bool(self.validation and self.validation.is_sound and self.validation.unchecked_size < cluster_size)

    @property
    def recovery(self) -> Recovery:
        if self.footing == Footing.SHORT:
            return overwritten(self.why, self.chain)
        if self.footing == Footing.FIRM and len(self.chain.runs) <= 1:
            return Recovery(self.chain, "contiguous", self.why)
        return Recovery(Chain(self.chain.runs, Ending.GUESS), "guessed", self.why)


class ChainSource:
    """So many bytes of these clusters, for a format to judge."""

    def __init__(self, volume: "Volume", chain: Chain, size: int, is_glance: bool = False) -> None:
        self._read = partial(volume.read, is_glance=is_glance)
        self._extents = volume.extents(chain)
        self._starts = [0, *accumulate(extent.size for extent in self._extents)]
        self.size = size

    def read(self, offset: int, size: int) -> bytes:
        end = min(offset + size, self.size, self._starts[-1])
        pieces = []
        while 0 <= offset < end:
            index = bisect_right(self._starts, offset) - 1
            wanted_size = min(end, self._starts[index + 1]) - offset
            pieces.append(self._read(self._extents[index].offset + offset - self._starts[index], wanted_size))
            if len(pieces[-1]) < wanted_size:
                break
            offset += wanted_size
        return b"".join(pieces)
