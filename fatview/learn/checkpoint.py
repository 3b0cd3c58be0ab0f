"""What the learner has made of a lesson's disk, as the blocks that differ from the disk that was handed out."""

from fatview.document import Document
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.edits import Edit
from fatview.storage.ranges import Range
from fatview.storage.snapshot import Patch, Snapshot

# By their offsets.
Blocks = dict[int, bytes]
# After more than this was written to, the blocks are neither compared nor kept.
_MOST_TOUCHED_SIZE = 4 << 20


class Checkpoint:
    """The disk as the last step that changes it left it. It outlasts commits."""

    def __init__(self, given: Snapshot, document: Document) -> None:
        self._given = given
        self._document = document
        self._touched: set[Range] = set()
        self._edit_count = 0
        # None if they are too many.
        self.blocks: Blocks | None = {}

    def watch(self) -> None:
        """Call it after every edit: once they are committed, nothing tells where they were."""
        for edit in self._document.pending.done:
            self._touched.update(edit.ranges())

    def take(self) -> None:
        self.blocks = self._changed_blocks()
        self._edit_count = len(self._document.pending.done)

    def load(self, blocks: Blocks) -> None:
        self._write("Your edits of the last sitting", blocks)
        self.take()

    def go_back(self) -> bool:
        """Take back all that was changed since, for good. Returns whether there was anything."""
        if self.blocks is None or self._changed_blocks() == self.blocks:
            return False
        pending = self._document.pending
        while len(pending.done) > self._edit_count:
            self._document.undo()
        pending.undone.clear()
        as_given = {offset: self._given.read(offset, BLOCK_SIZE) for offset in self._changed_blocks() or ()}
        self._write("Back to the lesson's disk", as_given | self.blocks)
        return True

    def _write(self, label: str, blocks: Blocks) -> None:
        self._document.apply(Edit(label, tuple(Patch(offset, data) for offset, data in sorted(blocks.items()))))

    def _changed_blocks(self) -> Blocks | None:
        self.watch()
        if sum(end - start for start, end in self._touched) > _MOST_TOUCHED_SIZE:
            return None
        offsets = {offset for start, end in self._touched for offset in range(start, end, BLOCK_SIZE)}
        blocks = {offset: self._document.disk.snapshot.read(offset, BLOCK_SIZE) for offset in offsets}
        return {offset: data for offset, data in blocks.items() if data != self._given.read(offset, BLOCK_SIZE)}
