"""Finding room for new entries among a directory's slots."""

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.chain import Chain
from fatview.disk.entry import Entry, Slots
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.names import END_MARK

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

_UNUSED = b"\1"
END_MARK_MOVES = "What lies behind the end mark is not part of the directory, so the mark moves along."


class SlotPlan(NamedTuple):
    # For each entry, the indices of its slots.
    places: list[range]
    # By which the directory must grow.
    added_clusters: int

    @property
    def end_index(self) -> int:
        return max((place.stop for place in self.places), default=0)


class SlotRoom:
    def __init__(self, volume: "Volume", directory: Entry, slots: Slots, unused_table: bytes) -> None:
        """`unused_table` has a 1 for each first byte that marks a slot as not in use."""
        self._volume = volume
        self._directory = directory
        self._slots = slots
        self._slot_count = len(slots.data) // SLOT_SIZE
        self._marks = slots.data[: SLOT_SIZE * slots.end_index : SLOT_SIZE].translate(unused_table)
        self._is_fixed = directory.is_root and not directory.first_cluster

    def plan(self, slot_counts: Sequence[int], most_slots: int, spares_deleted: bool) -> SlotPlan:
        """For entries of so many slots each. Those of deleted files are spared only while the directory can grow."""
        limit = self._slot_count if self._is_fixed else max(most_slots, self._slot_count)
        starts = list(accumulate(slot_counts, initial=len(self._marks)))
        if not spares_deleted or starts[-1] > limit:
            starts = self._first_fits(slot_counts)
        plan = SlotPlan([range(start, start + size) for start, size in zip(starts, slot_counts, strict=False)], 0)
        if plan.end_index > limit:
            raise InputError(f"{self._fullness(limit)}, and {plan.end_index:,} are needed")
        added_size = SLOT_SIZE * max(0, plan.end_index - self._slot_count)
        return plan._replace(added_clusters=self._volume.clusters_for(added_size))

    def _fullness(self, limit: int) -> str:
        if self._is_fixed:
            return f"the root directory of {self._volume.id} is full; it has a fixed {limit:,} slots"
        return f"{self._volume.id}:{self._directory.path} is full; a directory holds {limit:,} slots"

    def _first_fits(self, slot_counts: Sequence[int]) -> list[int]:
        marks = bytearray(self._marks + _UNUSED * sum(slot_counts))
        # Gaps only shrink, so the search for each size goes on where it last stopped.
        last_by_size: dict[int, int] = {}
        starts = []
        for size in slot_counts:
            start = marks.find(_UNUSED * size, last_by_size.get(size, 0))
            marks[start : start + size] = bytes(size)
            last_by_size[size] = start
            starts.append(start)
        return starts

    def offsets(self, plan: SlotPlan, added: Chain) -> list[int]:
        """Of the planned slots, in the entries' order, once these clusters extend the directory."""
        grown = Slots([*self._slots.extents, *self._volume.extents(added)], b"")
        return [grown.offset_of(index) for place in plan.places for index in place]

    def end_mark_patches(self, plan: SlotPlan) -> list[Patch]:
        following = plan.end_index
        if len(self._marks) < following < self._slot_count and self._slots.slot(following)[0] != END_MARK:
            return [Patch(self._slots.offset_of(following), bytes([END_MARK]))]
        return []
