"""The one kind of change, and the undo and redo stacks of those not yet written."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from fatview.errors import InputError
from fatview.storage.overlay import Overlay
from fatview.storage.ranges import Range, cut_at_windows
from fatview.storage.snapshot import Patch, Snapshot, patched_ranges


@dataclass(frozen=True)
class Edit:
    """A label and byte patches: one undo step."""

    label: str
    patches: tuple[Patch, ...]

    def ranges(self) -> list[Range]:
        """The blocks that it writes to, merged."""
        return self._ranges

    @cached_property
    def _ranges(self) -> list[Range]:
        return patched_ranges(self.patches)

    def extent_ranges(self) -> list[Range]:
        """The same for its large patches alone."""
        return patched_ranges(patch for patch in self.patches if patch.is_extent)


class PendingEdits:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.done: list[Edit] = []
        self.undone: list[Edit] = []
        # For each edit done, what lay in its ranges before it.
        self._before: list[Overlay] = []

    def apply(self, edit: Edit) -> bool:
        """False if the edit changes nothing; it is then no undo step either."""
        if all(map(self._is_in_place, edit.patches)):
            return False
        self._push(edit)
        self.undone.clear()
        return True

    def _is_in_place(self, patch: Patch) -> bool:
        parts = (patch.part(start, end) for start, end in cut_at_windows([(patch.offset, patch.end)]))
        return all(self.snapshot.read(part.offset, part.size) == part.data for part in parts)

    def replace_last(self, edit: Edit) -> bool:
        """False if the edit changes nothing; no undo step is then left of either."""
        with self._all_or_nothing():
            self._pop()
            changed = self.apply(edit)
        self.undone.clear()
        return changed

    def drop(self, index: int) -> Edit:
        """Take one edit out. The later ones are made again, each with the very bytes that it had."""
        if not 0 <= index < len(self.done):
            raise InputError(f"there is no pending edit {index + 1}")
        with self._all_or_nothing():
            *later, dropped = [self._pop() for _ in self.done[index:]]
            for edit in reversed(later):
                self._push(edit)
        self.undone.clear()
        return dropped

    def _pop(self) -> Edit:
        edit = self.done.pop()
        self.snapshot = self.snapshot.with_changes(self.snapshot.changes.restored(edit.ranges(), self._before.pop()))
        return edit

    def _push(self, edit: Edit) -> None:
        patched = self.snapshot.patched(edit.patches)
        patched.fingerprints.take(edit.extent_ranges())
        self._before.append(self.snapshot.changes.within(edit.ranges()))
        self.done.append(edit)
        self.snapshot = patched

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        kept = (self.snapshot, list(self.done), list(self._before))
        try:
            yield
        except BaseException:
            self.snapshot, self.done, self._before = kept
            raise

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
        return [edit.label for edit in self.done]

    def rebased(self, snapshot: Snapshot) -> "PendingEdits":
        """The same edits, made again on freshly read bytes."""
        rebased = PendingEdits(snapshot)
        for edit in self.done:
            rebased._push(edit)
        rebased.undone = list(self.undone)
        return rebased
