"""Lost chains: finding the one that an entry has lost, and giving a home to the others."""

from datetime import datetime
from functools import cached_property
from itertools import count
from weakref import WeakKeyDictionary

from fatview.disk.chain import Chain, Ending
from fatview.disk.entry import Entry
from fatview.disk.fat.directory_heuristics import can_follow, share_of_likely_slots, slot_cluster
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.writer import NewEntry
from fatview.errors import InputError
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT

FOUND_FOLDER = "FOUND.000"
_DIRECTORY_NAME, _FILE_NAME = "DIR{:04}.CHK", "FILE{:04}.CHK"


class LostChains:
    """Those of the volume that a draft began with, less the ones that the draft has used since."""

    def __init__(self, volume: FatVolume) -> None:
        firsts, lengths, is_whole = volume.cluster_map().lost_chains()
        self._volume = volume
        self.lengths: dict[int, int] = dict(zip(firsts.tolist(), lengths.tolist(), strict=True))
        self._whole = set(firsts[is_whole].tolist())

    @classmethod
    def of(cls, writer: FatWriter) -> "LostChains":
        if writer not in _BY_DRAFT:
            _BY_DRAFT[writer] = cls(writer.original)
        return _BY_DRAFT[writer]

    def take(self, first: int) -> Chain:
        return self._volume.fat.chain(first, self.lengths.pop(first))

    def take_remainder(self, after_cluster: int | None, clusters: int) -> Chain | None:
        """A lost chain of exactly the missing length, if it follows at once or is the only one."""
        fitting = [first for first, length in self.lengths.items() if length == clusters and first in self._whole]
        fitting = [first for first in fitting if first not in self.directories and first not in self.continuations]
        if after_cluster is not None and after_cluster + 1 in fitting:
            return self.take(after_cluster + 1)
        return self.take(fitting[0]) if len(fitting) == 1 and len(self.lengths) == 1 else None

    @cached_property
    def directories(self) -> dict[int, int]:
        """For each lost chain that is a directory, where its '..' points."""
        volume = self._volume
        starts = ((first, volume.read(volume.cluster_offset(first), 64)) for first in self.lengths)
        # One of the two names may be damaged.
        return {
            first: slot_cluster(start[32:], volume.is_fat32)
            for first, start in starts
            if (start[:11] == DOT or start[32:43] == DOT_DOT) and slot_cluster(start, volume.is_fat32) == first
        }

    @cached_property
    def continuations(self) -> set[int]:
        """The lost chains that are the later part of a directory."""
        volume = self._volume
        starts = ((first, volume.read(volume.cluster_offset(first), 512)) for first in self.lengths)
        return {first for first, start in starts if first not in self.directories and self._leads_to_lost(first, start)}

    def _leads_to_lost(self, first: int, sector: bytes) -> bool:
        slots = (sector[at : at + 32] for at in range(0, len(sector), 32))
        if share_of_likely_slots(sector) < 1 or sector[:11] == DOT:
            return False
        clusters = {slot_cluster(slot, self._volume.is_fat32) for slot in slots if slot[0] != DELETED_MARK}
        return first not in clusters and not clusters.isdisjoint(self.lengths)

    def take_directory(self, parent: Entry) -> Chain | None:
        """The only lost directory that belongs in this one."""
        fitting = [
            first
            for first, above in self.directories.items()
            if first in self.lengths and above == (0 if parent.is_root else parent.first_cluster)
        ]
        return self.take(fitting[0]) if len(fitting) == 1 else None


_BY_DRAFT: WeakKeyDictionary[FatWriter, LostChains] = WeakKeyDictionary()


def _found_folder(writer: FatWriter) -> Entry:
    root = writer.volume.root
    folder = writer.volume.tree.listing(root).find(FOUND_FOLDER)
    if folder and not folder.deleted:
        return folder if folder.kind == "dir" else root
    try:
        writer.find_free(2)
    except InputError:
        return root
    return writer.make_directory(root, FOUND_FOLDER, datetime.now())


def _free_name(writer: FatWriter, folder: Entry, pattern: str) -> str:
    taken = {each.short_name for each in writer.volume.tree.listing(folder).children}
    return next(name for name in map(pattern.format, count()) if name not in taken)


def rejoin_broken_name(writer: FatWriter, last_slot_offset: int) -> bool:
    """A long name that breaks off at a directory's end may go on in a lost chain."""
    volume, lost = writer.volume, LostChains.of(writer)
    last_slot, cluster = volume.read(last_slot_offset, 32), volume.cluster_at(last_slot_offset)
    rests = (first for first in lost.continuations if first in lost.lengths)
    fitting = [first for first in rests if can_follow(last_slot, volume.read(volume.cluster_offset(first), 32))]
    if len(fitting) != 1 or not volume.fat.is_cluster(cluster):
        return False
    writer.set_fat("The name goes on in a lost chain.", [(cluster, [lost.take(fitting[0]).runs[0].first])])
    return True


def _rejoin(writer: FatWriter, rest: Chain) -> None:
    """To the only directory, live or lost, whose last slot it can follow; failing that, to a new one."""
    volume, cluster_map = writer.volume, writer.original.cluster_map()
    directories = (
        volume.tree.entry_at(cluster_map.directory_offsets(number))
        for number in range(len(cluster_map.member_of_directory))
    )
    firsts = (*(each.first_cluster for each in directories if each), *LostChains.of(writer).directories)
    chains, slot = map(volume.fat.chain, firsts), volume.read(volume.cluster_offset(rest.runs[0].first), 32)
    lasts = [chain.runs[-1].last for chain in chains if chain.ending == Ending.END]
    full = [last for last in lasts if can_follow(volume.read(volume.cluster_offset(last + 1) - 32, 32), slot)]
    if len(full) != 1:
        folder = _found_folder(writer)
        home = writer.make_directory(folder, _free_name(writer, folder, _DIRECTORY_NAME), datetime.now())
        start, full = volume.cluster_offset(home.first_cluster), [home.first_cluster]
        writer.mark_deleted(
            "No end mark may stand before the rest.", range(start + 64, start + volume.cluster_size, 32)
        )
    writer.set_fat("The lost chain is the rest of a directory.", [(full[0], [rest.runs[0].first])])


def adopt(writer: FatWriter, finding: Finding) -> None:
    lost, first = LostChains.of(writer), finding.cluster or 0
    # The rest of a directory brings back names, lost directories' too, so it goes before those.
    if lost.continuations:
        if first in lost.continuations and first in lost.lengths:
            _rejoin(writer, lost.take(first))
        return
    directories = lost.directories
    tops = [each for each, parent in directories.items() if parent not in directories or parent == each] or list(
        directories
    )[:1]
    # A lost directory brings back all that is under it, so directories go first and alone.
    if first not in lost.lengths or (directories and first not in tops):
        return
    chain = lost.take(first)
    if chain.clusters * writer.volume.cluster_size > writer.largest_file_size:
        chain = chain.part(0, writer.largest_file_size // writer.volume.cluster_size)
    if chain.ending != Ending.END:
        writer.set_fat("The lost chain gets an end.", [(chain.runs[-1].last, [writer.volume.fat.end_mark])])
    folder = _found_folder(writer)
    name = _free_name(writer, folder, _DIRECTORY_NAME if directories else _FILE_NAME)
    size = 0 if directories else chain.clusters * writer.volume.cluster_size
    writer.add_entry(folder, NewEntry(name, DIRECTORY if directories else ARCHIVE, chain, size, datetime.now()))
