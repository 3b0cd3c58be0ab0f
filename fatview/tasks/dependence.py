"""Which later edits build on a pending one, so that they cannot stay if it is dropped.

A later edit builds on it if, without it:

1. it would keep bytes that both write and that it may have worked out from the earlier ones, as a checksum is;
2. its bytes would belong to something else, as when a directory is gone or a volume has another shape; or
3. the check would find something that it finds neither with all the edits nor before the dropped one.
"""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.place import locate
from fatview.progress import Progress, current_progress
from fatview.storage.edits import Edit
from fatview.storage.ranges import Range, merged_ranges, overlaps
from fatview.tasks.check import check_disk
from fatview.tasks.operations.raw_bytes import LiteralEdit

# Of an edit with many patches, so many at each end are looked up.
_PATCHES_LOOKED_UP = 16


def dependents(disk: Disk, edits: Sequence[Edit], index: int, progress: Progress = current_progress) -> list[int]:
    """Their indexes, in order. `disk` is with all of `edits`."""
    if index == len(edits) - 1:
        return []
    trial = _Trial(disk, edits, index, progress)
    while found := trial.overlapping() or trial.displaced() or trial.harmful():
        trial.kept = [later for later in trial.kept if later not in found]
    return [later for later in range(index + 1, len(edits)) if later not in trial.kept]


class _Trial:
    def __init__(self, disk: Disk, edits: Sequence[Edit], index: int, progress: Progress) -> None:
        # Opened anew, as a trial is, so that neither knows more of its files than the other.
        self._with_all = Disk(disk.snapshot, disk.options)
        self._edits = edits
        self._index = index
        self._progress = progress
        self._known_findings: set[tuple[str, int]] | None = None
        # The later edits that may still stay.
        self.kept = list(range(index + 1, len(edits)))

    def _disk_with(self, later_indexes: Sequence[int]) -> Disk:
        self._progress(0, 1)
        edits = [*self._edits[: self._index], *(self._edits[later] for later in later_indexes)]
        snapshot = self._with_all.snapshot.unedited().patched(patch for edit in edits for patch in edit.patches)
        return Disk(snapshot, self._with_all.options)

    def overlapping(self) -> list[int]:
        found = []
        gone: list[Range] = []
        for index, edit in enumerate(self._edits[self._index :], self._index):
            ranges = [(patch.offset, patch.end) for patch in edit.patches]
            if index in self.kept:
                if isinstance(edit, LiteralEdit) or not any(overlaps(gone, start, end) for start, end in ranges):
                    continue
                found.append(index)
            gone = merged_ranges([*gone, *ranges], 0, self._with_all.size)
        return found

    def displaced(self) -> list[int]:
        """Only the first, as the others may be displaced through that one alone."""
        disk = self._disk_with(self.kept)
        for index in self.kept:
            self._progress(index, len(self._edits))
            patches = self._edits[index].patches
            offsets = {patch.offset for patch in (*patches[:_PATCHES_LOOKED_UP], *patches[-_PATCHES_LOOKED_UP:])}
            if any(_belonging(disk, offset) != _belonging(self._with_all, offset) for offset in offsets):
                return [index]
        return []

    def harmful(self) -> list[int]:
        """The first after which the check has news."""
        if not self.kept:
            return []
        if self._known_findings is None:
            self._known_findings = self._findings(self._with_all) | self._findings(self._disk_with([]))
        news = self._findings(self._disk_with(self.kept)) - self._known_findings
        for number, index in enumerate(self.kept if news else (), 1):
            if news & self._findings(self._disk_with(self.kept[:number])):
                return [index]
        return []

    def _findings(self, disk: Disk) -> set[tuple[str, int]]:
        return {(finding.code, finding.offset) for finding in check_disk(disk, self._progress)}


def _belonging(disk: Disk, offset: int) -> object:
    """What a byte is part of, by place and not by name: renaming a file does not move its bytes."""
    place = locate(disk, offset)
    entries = (place.owner.entry if place.owner else None, place.slot_entry)
    return (
        place.region.kind,
        place.region.offset,
        place.cluster,
        [entry and (entry.offset, entry.state) for entry in entries],
    )
