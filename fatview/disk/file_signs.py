"""What a cluster's content tells of whether a deleted file began or ended there."""

from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING

from fatview.content.format import Format
from fatview.content.formats import formats_named, recognise
from fatview.disk.entry import Entry

if TYPE_CHECKING:
    from fatview.disk.volume import Volume

# How much of a cluster is read to tell data from blank space.
_SAMPLE_SIZE = 512
# A cluster that was never written holds zeros, or on erased flash ones.
_BLANK_BYTES = (b"\0", b"\xff")
# Data often holds a zero or two by chance, but seldom four in just that place.
_LEAST_TELLING_PADDING = 4
# A file's last bytes must not all be zero, or blank space would pass for its end.
_LAST_BYTES_TESTED = 8


class FileSigns:
    def __init__(self, volume: "Volume") -> None:
        self._volume = volume

    def _sample(self, cluster: int) -> bytes:
        return self._volume.read(self._volume.cluster_offset(cluster), _SAMPLE_SIZE, is_glance=True)

    def is_blank(self, cluster: int) -> bool:
        sample = self._sample(cluster)
        return any(not sample.strip(blank) for blank in _BLANK_BYTES)

    def has_data(self, entry: Entry, cluster: int) -> bool:
        """Whether the file would begin with anything but zeros."""
        return any(self._sample(cluster)[: entry.size])

    def has_signature(self, entry: Entry, cluster: int) -> bool:
        """Whether the cluster begins as files with this one's extension do."""
        return self.format_at(cluster) in formats_named(entry.name)

    def format_at(self, cluster: int) -> Format | None:
        return recognise(self._sample(cluster))

    def has_telling_end(self, entry: Entry) -> bool:
        return -entry.size % self._volume.sector_size >= _LEAST_TELLING_PADDING

    def ends_at(self, entry: Entry, cluster: int) -> bool:
        """Systems fill the rest of a file's last sector with zeros, so data followed by zeros marks a true end."""
        if not self.has_telling_end(entry):
            return False
        volume = self._volume
        end = volume.cluster_offset(cluster) + (entry.size - 1) % volume.cluster_size + 1
        data_size = min(entry.size, _LAST_BYTES_TESTED)
        padding_size = -entry.size % volume.sector_size
        around = volume.read(end - data_size, data_size + padding_size)
        return any(around[:data_size]) and not any(around[data_size:])

    def youngest_first(self, entries: Iterable[Entry]) -> list[Entry]:
        """A device without a clock gives all files one time. Where two of those overlap, their ends decide."""
        ordered = []
        for _, alike in groupby(sorted(entries, key=_exact_time, reverse=True), _exact_time):
            for overlapping in self._overlapping(alike):
                ordered += sorted(overlapping, key=self._lateness) if len(overlapping) > 1 else overlapping
        return ordered

    def _overlapping(self, entries: Iterable[Entry]) -> list[list[Entry]]:
        """In groups that would share clusters, if each lay in a row."""
        groups: list[list[Entry]] = []
        end = 0
        for entry in sorted(entries, key=lambda entry: entry.first_cluster):
            if entry.first_cluster >= end:
                groups.append([])
            groups[-1].append(entry)
            end = max(end, entry.first_cluster + self._volume.clusters_for(entry.size))
        return groups

    def _lateness(self, entry: Entry) -> tuple[bool, int]:
        """Sorts the later file first. An exact end that lies inside another file was written after that file."""
        last = entry.first_cluster + self._volume.clusters_for(entry.size) - 1
        end = entry.first_cluster * self._volume.cluster_size + entry.size
        if self._volume.fat.is_cluster(last) and self.ends_at(entry, last):
            return False, end
        return True, -end


def _exact_time(entry: Entry) -> int:
    return max(entry.created_bits, entry.modified_bits)
