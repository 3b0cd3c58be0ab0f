"""The directories of an exFAT volume."""

from fatview.disk.entry import Entry, Listing, Slots
from fatview.disk.exfat.listing import parse_listing
from fatview.disk.tree import DirectoryTree


class ExfatTree(DirectoryTree):
    def parse_directory(self, directory: Entry, slots: Slots) -> Listing:
        return parse_listing(directory, slots)
