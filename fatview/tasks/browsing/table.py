"""A directory as a table that is sorted, filtered and marked."""

from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

from fatview.disk.entry import Entry
from fatview.tasks.browsing.columns import Column, FileFacts, in_order

if TYPE_CHECKING:
    from fatview.tasks.browsing.name_set import NameSet

# With the name, since an edit or another program may give the slot to another file.
_Mark = tuple[int, str]


def _mark_of(entry: Entry) -> _Mark:
    return entry.offset, entry.name


class DirectoryTable:
    def __init__(self, facts: FileFacts, directory: Entry, column: Column | None = None, reverse: bool = False) -> None:
        self.facts = facts
        self.directory = directory
        listing = facts.volume.tree.listing(directory)
        self.entries = listing.children
        self.problem = None if directory.deleted else listing.slots.problem
        # None is the order of the slots.
        self.column = column
        self.is_reversed = reverse
        self.filter_text = ""
        self._marks: set[_Mark] = set()
        self._kept = self.entries
        self.rows = in_order(facts, self._kept, column, reverse)

    def renewed(self, facts: FileFacts, directory: Entry) -> "DirectoryTable":
        """The same view of the directory, as the disk is now."""
        table = DirectoryTable(facts, directory, self.column, self.is_reversed)
        table.narrow(self.filter_text)
        if self._marks:
            table._marks = self._marks.intersection(map(_mark_of, table.entries))
        return table

    def sort(self, column: Column | None, reverse: bool = False) -> None:
        self.column = column
        self.is_reversed = reverse
        self.rows = in_order(self.facts, self._kept, column, reverse)

    @cached_property
    def _name_sets(self) -> "list[NameSet]":
        from fatview.tasks.browsing.name_set import NameSet

        return [NameSet(entry.name for entry in self.entries), NameSet(entry.short_name for entry in self.entries)]

    def narrow(self, text: str) -> None:
        """Each word must be part of the name or the short name or, with * or ?, fit one."""
        if text == self.filter_text:
            return
        from fatview.tasks.browsing.name_set import narrowed

        self.filter_text = text
        self._kept = list(compress(self.entries, narrowed(self._name_sets, text).tolist()))
        self.sort(self.column, self.is_reversed)

    def index_of(self, offset: int | None) -> int | None:
        return next((index for index, entry in enumerate(self.rows) if entry.offset == offset), None)

    def is_marked(self, entry: Entry) -> bool:
        return _mark_of(entry) in self._marks

    @property
    def marked(self) -> list[Entry]:
        """Those that the filter hides too."""
        return list(filter(self.is_marked, self.entries)) if self._marks else []

    def toggle(self, entry: Entry) -> None:
        self._marks ^= {_mark_of(entry)}

    def toggle_all(self) -> None:
        """Mark the rows; if they all are marked, none."""
        shown = set(map(_mark_of, self.rows))
        self._marks = set() if shown <= self._marks else self._marks | shown

    def unmark(self) -> None:
        self._marks = set()
