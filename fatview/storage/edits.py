"""The one kind of change, and the undo and redo stacks of those not yet written."""

from bisect import bisect_left
from dataclasses import dataclass, replace

from fatview.errors import InputError
from fatview.storage.snapshot import Change, Patch, Snapshot, merged_ranges
from fatview.text import hex_bytes


@dataclass(frozen=True)
class Edit:
    """A label and byte patches: one undo step."""

    label: str
    patches: tuple[Patch, ...]
    # Overtyping, which is told together with its neighbours.
    is_typed: bool = False

    def block_offsets(self) -> list[int]:
        return sorted({offset for patch in self.patches for offset in patch.block_offsets()})

    def followed_by(self, later: "Edit") -> "Edit":
        """Both as one, under the later label. A patch that goes on from the one before it is joined to that."""
        patches = list(self.patches)
        for patch in later.patches:
            last = patches[-1]
            if later.is_typed and self.is_typed and last.offset <= patch.offset <= last.end:
                before = last.data[: patch.offset - last.offset]
                patches[-1] = Patch(last.offset, before + patch.data + last.data[patch.end - last.offset :])
            else:
                patches.append(patch)
        return replace(later, patches=tuple(patches), is_typed=self.is_typed and later.is_typed)


class PendingEdits:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.done: list[Edit] = []
        self.undone: list[Edit] = []
        # For each edit done, what its blocks were before it.
        self._before: list[dict[int, Change | None]] = []

    def apply(self, edit: Edit) -> bool:
        """False if the edit changes nothing; it is then no undo step either."""
        if all(self.snapshot.read(patch.offset, len(patch.data)) == patch.data for patch in edit.patches):
            return False
        self._push(edit)
        self.undone.clear()
        return True

    def merge(self, edit: Edit) -> None:
        """Make it part of the latest edit. If the two cancel out, no undo step is left of either."""
        self.snapshot.patched(edit.patches)  # Any refusal comes before the latest edit is taken off.
        self.apply(self._pop().followed_by(edit))
        self.undone.clear()

    def drop(self, index: int) -> Edit:
        """Take one edit out. The later ones are made again, each with the very bytes that it had."""
        if not 0 <= index < len(self.done):
            raise InputError(f"there is no pending edit {index + 1}")
        kept = (self.snapshot, list(self.done), list(self._before))
        *later, dropped = [self._pop() for _ in self.done[index:]]
        try:
            for edit in reversed(later):
                self._push(edit)
        except InputError:
            self.snapshot, self.done, self._before = kept
            raise
        self.undone.clear()
        return dropped

    def overlapping(self, index: int) -> list[int]:
        """The indexes of the later edits that write any byte which this one writes."""
        ranges = merged_ranges(((patch.offset, patch.end) for patch in self.done[index].patches), 0, self.snapshot.size)

        def overlaps(patch: Patch) -> bool:
            following = bisect_left(ranges, (patch.end,))
            return bool(following and patch.size) and ranges[following - 1][1] > patch.offset

        return [later for later in range(index + 1, len(self.done)) if any(map(overlaps, self.done[later].patches))]

    def _pop(self) -> Edit:
        self.snapshot = self.snapshot.with_blocks(self._before.pop())
        return self.done.pop()

    def _push(self, edit: Edit) -> None:
        patched = self.snapshot.patched(edit.patches)
        self._before.append({offset: self.snapshot.changes.get(offset) for offset in edit.block_offsets()})
        self.done.append(edit)
        self.snapshot = patched

    def undo(self) -> Edit | None:
        if not self.done:
            return None
        self.undone.append(self._pop())
        return self.undone[-1]

    def redo(self) -> Edit | None:
        if not self.undone:
            return None
        self._push(self.undone[-1])
        return self.undone.pop()

    def labels(self) -> list[str]:
        """What was done, in words. Bytes typed in a row are one item."""
        labels: list[str] = []
        start, typed = 0, bytearray()
        for edit in self.done:
            if not edit.is_typed or len(edit.patches) > 1:
                typed.clear()
                labels.append(edit.label)
                continue
            offset = edit.patches[0].offset
            data = edit.patches[0].data
            if typed and start <= offset <= start + len(typed):
                labels.pop()
            else:
                start, typed = offset, bytearray()
            typed[offset - start : offset - start + len(data)] = data
            labels.append(f"type {hex_bytes(bytes(typed), 8)} at 0x{start:X}")
        return labels

    def rebased(self, snapshot: Snapshot) -> "PendingEdits":
        """The same edits, made again on freshly read bytes."""
        rebased = PendingEdits(snapshot)
        for edit in self.done:
            rebased._push(edit)
        rebased.undone = list(self.undone)
        return rebased
