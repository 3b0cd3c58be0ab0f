"""Repairs to chains that loop, break, cross, or disagree with a size."""

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat.directory_heuristics import dot_clusters, holds_slots
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.names import DOT, short_name_fault
from fatview.tasks.repair.lost import LostChains
from fatview.text import human_size

# A copy is a pending edit, and those are held in memory.
LARGEST_COPY_SIZE = 256 << 20


def entry_of(writer: FatWriter, finding: Finding) -> Entry:
    entry = writer.volume.tree.entry_at(finding.entry_offsets or ())
    if entry is None or entry.deleted:
        raise InputError("the entry is no longer there")
    check_owned(writer, entry.parent_offsets, entry.offset)
    return entry


def check_owned(writer: FatWriter, directory_offsets: tuple[int, ...], slot_offset: int) -> None:
    """A directory that runs on into another's clusters shows entries there which are that other's data."""
    volume = writer.original
    owner = volume.cluster_map().owner(volume.cluster_at(slot_offset)) if slot_offset >= volume.data_offset else None
    if owner and owner[0] != directory_offsets:
        raise InputError("the entry lies in a cluster that belongs to something else")


def _needed(writer: FatWriter, entry: Entry) -> int:
    return -(-entry.size // writer.volume.cluster_size)


def _continue_with(writer: FatWriter, entry: Entry, last_cluster: int | None, rest: Chain, why: str) -> None:
    """Make `rest`, which may be empty, what follows a cluster, or what the entry begins with."""
    first = rest.runs[0].first if rest.runs else None
    if last_cluster is not None:
        writer.set_fat(why, [(last_cluster, [first or writer.volume.fat.end_mark])])
    elif not entry.is_root:
        writer.set_fields(why, entry.offset, first_cluster=first or 0)


def _give_up(writer: FatWriter, entry: Entry) -> None:
    if entry.is_root:
        raise InputError("the root directory cannot be found; root_cluster may be what is wrong")
    writer.mark_deleted("The entry leads nowhere of its own, so it is deleted.", (*entry.slot_offsets, entry.offset))


def mend_break(writer: FatWriter, finding: Finding) -> None:
    volume, entry = writer.volume, entry_of(writer, finding)
    is_in_fat = volume.fat.offsets[0] <= finding.offset < volume.fat.offsets[0] + volume.fat.size
    last_cluster = finding.cluster if is_in_fat else None
    chain = volume.chain_of(entry)
    own = 0 if last_cluster is None else (chain.index_of(last_cluster) or 0) + 1
    target = entry.first_cluster if last_cluster is None else volume.fat.value(last_cluster) or 0
    if entry.kind == "dir":
        _mend_directory(writer, entry, last_cluster, target)
        return
    missing = _needed(writer, entry) - own
    runs_straight_on = volume.is_free(target) and target - 1 == last_cluster
    if missing > 0 and not runs_straight_on and (rest := LostChains.of(writer).take_remainder(last_cluster, missing)):
        _continue_with(writer, entry, last_cluster, rest, "A lost chain has exactly the missing length.")
    elif missing > 0 and volume.is_free(target):
        _take_back(writer, target, missing)
    elif (
        last_cluster is None
        and short_name_fault(volume.read(entry.offset, 11), volume.codepage)
        and finding.code != "cross-link"
    ):
        _give_up(writer, entry)
    else:
        rest = (
            _copy(writer, chain.part(own, own + missing)) if missing > 0 and finding.code == "cross-link" else NO_CHAIN
        )
        _continue_with(
            writer,
            entry,
            last_cluster,
            rest,
            "The chain goes on in its own copy." if rest.runs else "The chain ends here.",
        )
        if (own + rest.clusters) * volume.cluster_size < entry.size:
            writer.set_fields(
                "The size is cut to what is left.", entry.offset, size=(own + rest.clusters) * volume.cluster_size
            )


def _take_back(writer: FatWriter, cluster: int, missing: int) -> None:
    """The chain points at this free cluster, so it was the file's. So, most likely, were the free ones behind it."""
    volume, cluster_map = writer.volume, writer.original.cluster_map()
    firsts = cluster_map.entry_index.first_cluster
    others = firsts[firsts > cluster]
    limit = min(
        cluster + missing,
        cluster_map.next_used(cluster) or volume.last_cluster + 1,
        *(others.min(keepdims=True).tolist() if len(others) else ()),
    )
    run = Run(
        cluster,
        next(
            (index for index, value in enumerate(volume.fat.values(cluster, limit - cluster)) if value),
            limit - cluster,
        ),
    )
    lost = LostChains.of(writer)
    rest = lost.take_remainder(run.last, missing - run.clusters) if missing > run.clusters else None
    writer.link("The cluster that the chain points at is taken back.", Chain([run], Ending.END))
    if rest:
        writer.set_fat("A lost chain has exactly the missing length.", [(run.last, [rest.runs[0].first])])


def _copy(writer: FatWriter, shared: Chain) -> Chain:
    volume = writer.volume
    if (size := shared.clusters * volume.cluster_size) > LARGEST_COPY_SIZE:
        raise InputError(f"a copy would take {human_size(size)}, more than one edit holds; extract the file first")
    try:
        copy = writer.find_free(shared.clusters)
    except InputError:
        return NO_CHAIN
    data = b"".join(volume.read(*extent) for extent in volume.extents(shared))
    if len(data) < size:
        raise InputError("the shared clusters cannot all be read")
    writer.fill("The shared clusters are copied.", copy, data)
    writer.link("The copy becomes a chain.", copy)
    return copy


def _mend_directory(writer: FatWriter, entry: Entry, last_cluster: int | None, target: int) -> None:
    volume = writer.volume
    begins_astray = (
        last_cluster is None
        and not entry.is_root
        and volume.is_free(target)
        and volume.read(volume.cluster_offset(target), 11) != DOT
    )
    if begins_astray and _restore_lost_directory(writer, entry):
        return
    if volume.is_free(target) and (
        last_cluster is None or holds_slots(volume.read(volume.cluster_offset(target), 512))
    ):
        writer.link("The cluster that the directory points at is taken back.", Chain([Run(target, 1)], Ending.END))
    elif last_cluster is not None:
        _continue_with(writer, entry, last_cluster, NO_CHAIN, "The directory ends here.")
    elif entry.is_root or not _restore_lost_directory(writer, entry):
        _give_up(writer, entry)


def _restore_lost_directory(writer: FatWriter, entry: Entry) -> bool:
    """To the entry; or to the one that it shares a directory with, if that is the one that went astray."""
    volume, lost = writer.volume, LostChains.of(writer)
    found = (
        writer.original.cluster_map().owner(entry.first_cluster) if volume.fat.is_cluster(entry.first_cluster) else None
    )
    twin = volume.tree.entry_at(found[0]) if found and found[0] and not found[1] else None
    pair = [entry, twin] if twin and twin.kind == "dir" and twin.offset not in entry.entry_offsets else [entry]
    for each in pair:
        if content := lost.take_directory(volume.tree.parent_of(each)):
            heir = (
                _heir(volume, pair, content.runs[0].first) if pair[-1].parent_offsets == entry.parent_offsets else each
            )
            _continue_with(writer, heir, None, content, "A lost directory belongs in this place.")
            return True
    return False


def _heir(volume: Volume, siblings: list[Entry], lost_cluster: int) -> Entry:
    """A '.' repeats its directory's creation time. Failing that, the earlier entry had the lower cluster."""
    created = volume.decoder.slot_record(volume.cluster_offset(lost_cluster)).raw("created")
    in_order = sorted(siblings, key=lambda each: each.offset, reverse=lost_cluster > siblings[0].first_cluster)
    return max(in_order, key=lambda each: volume.decoder.slot_record(each.offset).raw("created") == created)


def mend_impostor(writer: FatWriter, finding: Finding) -> None:
    volume, entry = writer.volume, entry_of(writer, finding)
    owner = writer.original.owners.owner(entry.first_cluster) if volume.fat.is_cluster(entry.first_cluster) else None
    record = volume.decoder.slot_record(entry.offset)
    if content := LostChains.of(writer).take_directory(volume.tree.parent_of(entry)):
        _continue_with(writer, entry, None, content, "A lost directory belongs in this place.")
    elif owner and owner.entry.offset == entry.offset:
        size = record("size") or min(volume.chain_of(entry).clusters * volume.cluster_size, writer.largest_file_size)
        attributes = record("attributes") & ~DIRECTORY | ARCHIVE
        writer.set_fields(
            "Its clusters hold a file's data, so it becomes a file.", entry.offset, attributes=attributes, size=size
        )
    else:
        _give_up(writer, entry)


def mend_size(writer: FatWriter, finding: Finding) -> None:
    volume, entry = writer.volume, entry_of(writer, finding)
    chain, needed = volume.chain_of(entry), _needed(writer, entry)
    last_cluster = chain.runs[-1].last if chain.runs else None
    held_size = chain.clusters * volume.cluster_size
    dots = (
        dot_clusters(volume.read(volume.cluster_offset(entry.first_cluster), 64), volume.is_fat32)
        if chain.runs
        else None
    )
    if not entry.size and dots and dots[0] == entry.first_cluster:
        attributes = volume.decoder.slot_record(entry.offset)("attributes") | DIRECTORY
        writer.set_fields("Its cluster holds a directory, so it becomes one.", entry.offset, attributes=attributes)
    elif chain.clusters < needed and (
        rest := LostChains.of(writer).take_remainder(last_cluster, needed - chain.clusters)
    ):
        _continue_with(writer, entry, last_cluster, rest, "A lost chain has exactly the missing length.")
    elif chain.clusters < needed or (not needed and held_size <= writer.largest_file_size):
        # A size of 0 with a chain is what a device leaves that lost power while it wrote the file.
        writer.set_fields("The size becomes that of the chain.", entry.offset, size=held_size)
    else:
        _continue_with(writer, entry, chain.cluster_at(needed - 1), NO_CHAIN, "The chain ends where the size says.")
