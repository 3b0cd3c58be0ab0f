"""The pending bytes of a snapshot: small edits as blocks, which lie over large ones as extents."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from fatview.storage.device import BLOCK_SIZE
from fatview.storage.lazy_bytes import Content, Pattern, SourceError
from fatview.storage.ranges import Range, joined
from fatview.units import ceil_div, round_down

# Up to these sizes a patch is kept as blocks, which know what they replace and vanish where they change nothing.
_LARGEST_BYTES_AS_BLOCKS = 1 << 20
_LARGEST_PATTERN_AS_BLOCKS = 2048
_START = attrgetter("offset")


class Patch(NamedTuple):
    offset: int
    content: Content

    @property
    def size(self) -> int:
        return len(self.content)

    @property
    def end(self) -> int:
        return self.offset + len(self.content)

    @property
    def data(self) -> bytes:
        """All of it in memory. Where a patch may be large, take a `part` first."""
        return bytes(self.content)

    @property
    def is_extent(self) -> bool:
        """Whether it is kept as it is, and not as blocks."""
        if isinstance(self.content, bytes | bytearray):
            return self.size > _LARGEST_BYTES_AS_BLOCKS
        return self.size > (_LARGEST_PATTERN_AS_BLOCKS if isinstance(self.content.source, Pattern) else 0)

    def part(self, start: int, end: int) -> "Patch":
        """What it has of the disk's bytes start..end."""
        start = max(start, self.offset)
        return Patch(start, self.content[start - self.offset : max(end, start) - self.offset])

    def block_offsets(self) -> range:
        return range(round_down(self.offset, BLOCK_SIZE), self.end, BLOCK_SIZE) if self.content else range(0)


class Change(NamedTuple):
    """Whole blocks or sectors, as they are on the disk and as they are to be."""

    offset: int
    old: bytes
    new: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.new)

    def part(self, start: int, end: int) -> "Change":
        part = slice(start - self.offset, end - self.offset)
        return Change(start, self.old[part], self.new[part])


def _extent_indexes(extents: Sequence[Patch], start: int, end: int) -> slice:
    first = bisect_right(extents, start, key=_START)
    if first and extents[first - 1].end > start:
        first -= 1
    return slice(first, bisect_left(extents, end, key=_START))


def _blocks_between(offsets: list[int], start: int, end: int) -> list[int]:
    return offsets[bisect_left(offsets, start - BLOCK_SIZE + 1) : bisect_left(offsets, end)]


def _lay(buffer: bytearray, buffer_offset: int, patch: Patch) -> None:
    part = patch.part(buffer_offset, buffer_offset + len(buffer))
    buffer[part.offset - buffer_offset : part.end - buffer_offset] = part.data


class Overlay:
    """It never changes. It is false if it holds nothing."""

    def __init__(self, blocks: dict[int, Change] | None = None, extents: Sequence[Patch] = ()) -> None:
        # By offset. A block that is back to what the disk holds is not in here, unless it hides part of an extent.
        self.blocks = blocks or {}
        # In order, and never overlapping. Some of their bytes may be the same as the disk's.
        self.extents = extents
        self._sector_counts: dict[int, int] = {}

    def __bool__(self) -> bool:
        return bool(self.blocks or self.extents)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Overlay) and self.blocks == other.blocks and self.extents == other.extents

    __hash__ = None  # type: ignore[assignment]

    def __len__(self) -> int:
        """How many blocks it covers."""
        return self.sector_count(BLOCK_SIZE)

    @cached_property
    def _block_offsets(self) -> list[int]:
        return sorted(self.blocks)

    @cached_property
    def ranges(self) -> list[Range]:
        """All that it covers, merged."""
        parts: list[Change | Patch] = [*self.blocks.values(), *self.extents]
        return list(joined(sorted((part.offset, part.end) for part in parts)))

    def sector_count(self, sector_size: int) -> int:
        """How many it covers."""
        if sector_size == BLOCK_SIZE and not self.extents:
            return len(self.blocks)
        if sector_size not in self._sector_counts:
            runs = joined((start // sector_size, ceil_div(end, sector_size)) for start, end in self.ranges)
            self._sector_counts[sector_size] = sum(end - start for start, end in runs)
        return self._sector_counts[sector_size]

    def blocks_in(self, start: int, end: int) -> list[Change]:
        return [self.blocks[offset] for offset in _blocks_between(self._block_offsets, start, end)]

    def extents_in(self, start: int, end: int) -> Sequence[Patch]:
        return self.extents[_extent_indexes(self.extents, start, end)] if self.extents else ()

    def laid_over(self, offset: int, data: bytes, *, ends_early: bool = False) -> bytes:
        """Raises SourceError where an extent's bytes are no longer to be had, unless it `ends_early` there."""
        end = offset + len(data)
        block_offsets = _blocks_between(self._block_offsets, offset, end)
        extents = self.extents and self.extents_in(offset, end)
        if not data or not (block_offsets or extents):
            return data
        merged = bytearray(data)
        for extent in extents:
            try:
                _lay(merged, offset, extent)
            except SourceError:
                if not ends_early:
                    raise
                return self.laid_over(offset, data[: max(0, extent.offset - offset)], ends_early=True)
        return self._with_blocks(merged, offset, block_offsets, is_new=True)

    def originals_over(self, offset: int, data: bytes) -> bytes:
        """With the bytes that the blocks were made on."""
        block_offsets = _blocks_between(self._block_offsets, offset, offset + len(data))
        if not data or not block_offsets:
            return data
        return self._with_blocks(bytearray(data), offset, block_offsets, is_new=False)

    def _with_blocks(self, buffer: bytearray, offset: int, block_offsets: list[int], is_new: bool) -> bytes:
        for block_offset in block_offsets:
            block = self.blocks[block_offset]
            skip = offset - block_offset
            start = 0 if skip > 0 else -skip
            piece = (block.new if is_new else block.old)[start + skip : len(buffer) + skip]
            buffer[start : start + len(piece)] = piece
        return bytes(buffer)

    def patched(self, patches: Iterable[Patch], read_block: Callable[[int], bytes]) -> "Overlay":
        draft = _Draft(self, read_block)
        for patch in patches:
            if patch.is_extent:
                draft.add_extent(patch)
            else:
                draft.add_blocks(patch)
        return draft.finished()

    def within(self, ranges: Iterable[Range]) -> "Overlay":
        """What `restored` needs to take back an edit of these ranges."""
        blocks = {block.offset: block for start, end in ranges for block in self.blocks_in(start, end)}
        return Overlay(blocks, self.extents)

    def restored(self, ranges: Iterable[Range], earlier: "Overlay") -> "Overlay":
        blocks = dict(self.blocks)
        for start, end in ranges:
            for block in self.blocks_in(start, end):
                del blocks[block.offset]
        blocks.update(earlier.blocks)
        return Overlay(blocks, earlier.extents)


class _Draft:
    """An overlay while patches are being made in it."""

    def __init__(self, overlay: Overlay, read_block: Callable[[int], bytes]) -> None:
        self._blocks = dict(overlay.blocks)
        self._earlier_extents = overlay.extents
        self._read_block = read_block
        self._touched_offsets: set[int] = set()
        # Both are made when the first extent is added, so that a small edit costs nothing for them.
        self._own_extents: list[Patch] | None = None
        self._block_offsets: list[int] = []

    def _extents_in(self, start: int, end: int) -> Sequence[Patch]:
        extents = self._own_extents or self._earlier_extents
        return extents[_extent_indexes(extents, start, end)] if extents else ()

    def add_blocks(self, patch: Patch) -> None:
        data = patch.data
        for offset in patch.block_offsets():
            _, old, current = self._blocks.get(offset) or self._fresh_block(offset)
            piece = data[max(0, offset - patch.offset) : offset + BLOCK_SIZE - patch.offset]
            start = max(0, patch.offset - offset)
            self._blocks[offset] = Change(offset, old, current[:start] + piece + current[start + len(piece) :])
            self._touched_offsets.add(offset)

    def _fresh_block(self, offset: int) -> Change:
        old = current = self._read_block(offset)
        if extents := self._extents_in(offset, offset + len(old)):
            current = Overlay(None, extents).laid_over(offset, old)
        if self._own_extents:
            insort(self._block_offsets, offset)
        return Change(offset, old, current)

    def add_extent(self, patch: Patch) -> None:
        if self._own_extents is None:
            self._own_extents = list(self._earlier_extents)
            self._block_offsets = sorted(self._blocks)
        for offset in _blocks_between(self._block_offsets, patch.offset, patch.end):
            block = self._blocks[offset]
            if patch.offset <= offset and block.end <= patch.end:
                del self._blocks[offset]
                del self._block_offsets[bisect_left(self._block_offsets, offset)]
                self._touched_offsets.discard(offset)
            else:
                self.add_blocks(patch.part(offset, block.end))
        indexes = _extent_indexes(self._own_extents, patch.offset, patch.end)
        parts = [patch]
        if covered := self._own_extents[indexes]:
            parts = [covered[0].part(0, patch.offset), patch, covered[-1].part(patch.end, covered[-1].end)]
        self._own_extents[indexes] = [part for part in parts if part.size]

    def finished(self) -> Overlay:
        for offset in self._touched_offsets:
            block = self._blocks[offset]
            if block.old == block.new and not self._extents_in(offset, block.end):
                del self._blocks[offset]
        return Overlay(self._blocks, self._own_extents or self._earlier_extents)
