"""The one kind of change, and the undo and redo stacks of those not yet written."""

from dataclasses import dataclass

from fatview.storage.snapshot import Change, Patch, Snapshot
from fatview.text import hex_bytes


@dataclass(frozen=True)
class Edit:
    """A label and byte patches: one undo step."""

    label: str
    patches: tuple[Patch, ...]
    # One key of overtyping: its own undo step, but told together with its neighbours.
    is_typed: bool = False

    def block_offsets(self) -> list[int]:
        return sorted({offset for patch in self.patches for offset in patch.block_offsets()})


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

    def _push(self, edit: Edit) -> None:
        patched = self.snapshot.patched(edit.patches)
        self._before.append({offset: self.snapshot.changes.get(offset) for offset in edit.block_offsets()})
        self.done.append(edit)
        self.snapshot = patched

    def undo(self) -> Edit | None:
        if not self.done:
            return None
        self.snapshot = self.snapshot.with_blocks(self._before.pop())
        self.undone.append(self.done.pop())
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
            if not edit.is_typed:
                typed.clear()
                labels.append(edit.label)
                continue
            offset, data = edit.patches[0]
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
