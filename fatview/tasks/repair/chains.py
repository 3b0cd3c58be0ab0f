"""Repairs to chains that loop, break, cross, or disagree with a size."""

from fatview.disk.chain import NO_CHAIN, Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.fat.draft import Draft
from fatview.disk.fat.likeness import dot_clusters, holds_slots
from fatview.disk.model import Finding
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.structures.directory import ARCHIVE, DIRECTORY
from fatview.structures.names import DOT, short_name_fault
from fatview.tasks.file_operations import LARGEST_FILE_SIZE
from fatview.tasks.repair.lost import LostChains
from fatview.text import human_size

# A copy is a pending edit, and those are held in memory.
LARGEST_COPY_SIZE = 256 << 20


def entry_of(draft: Draft, finding: Finding) -> Entry:
    entry = draft.volume.entry_by_trail(finding.trail or ())
    if entry is None or entry.deleted:
        raise InputError("the entry is no longer there")
    check_owned(draft, entry.trail, entry.offset)
    return entry


def check_owned(draft: Draft, directory_trail: tuple[int, ...], slot_offset: int) -> None:
    """A directory that runs on into another's clusters shows entries there which are that other's data."""
    volume = draft.original
    owner = volume.survey().owner(volume.cluster_at(slot_offset)) if slot_offset >= volume.data_offset else None
    if owner and owner[0] != directory_trail:
        raise InputError("the entry lies in a cluster that belongs to something else")


def _needed(draft: Draft, entry: Entry) -> int:
    return -(-entry.size // draft.volume.cluster_size)


def _continue_with(draft: Draft, entry: Entry, last_cluster: int | None, rest: Chain, why: str) -> None:
    """Make `rest`, which may be empty, what follows a cluster, or what the entry begins with."""
    first = rest.runs[0].first if rest.runs else None
    if last_cluster is not None:
        draft.set_fat(why, [(last_cluster, [first or draft.volume.table.end_mark])])
    elif not entry.is_root:
        draft.set_fields(why, entry.offset, first_cluster=first or 0)


def _give_up(draft: Draft, entry: Entry) -> None:
    if entry.is_root:
        raise InputError("the root directory cannot be found; root_cluster may be what is wrong")
    draft.mark_deleted("The entry leads nowhere of its own, so it is deleted.", (*entry.slot_offsets, entry.offset))


def mend_break(draft: Draft, finding: Finding) -> None:
    volume, entry = draft.volume, entry_of(draft, finding)
    is_in_fat = volume.table.offsets[0] <= finding.offset < volume.table.offsets[0] + volume.table.size
    last_cluster = finding.cluster if is_in_fat else None
    chain = volume.chain_of(entry)
    own = 0 if last_cluster is None else (chain.index_of(last_cluster) or 0) + 1
    target = entry.first_cluster if last_cluster is None else volume.table.value(last_cluster) or 0
    if entry.kind == "dir":
        _mend_directory(draft, entry, last_cluster, target)
        return
    missing = _needed(draft, entry) - own
    runs_straight_on = volume.is_free(target) and target - 1 == last_cluster
    if missing > 0 and not runs_straight_on and (rest := LostChains.of(draft).take_remainder(last_cluster, missing)):
        _continue_with(draft, entry, last_cluster, rest, "A lost chain has exactly the missing length.")
    elif missing > 0 and volume.is_free(target):
        _take_back(draft, target, missing)
    elif (
        last_cluster is None
        and short_name_fault(volume.read(entry.offset, 11), volume.codepage)
        and finding.code != "cross-link"
    ):
        _give_up(draft, entry)
    else:
        rest = (
            _copy(draft, chain.part(own, own + missing)) if missing > 0 and finding.code == "cross-link" else NO_CHAIN
        )
        _continue_with(
            draft,
            entry,
            last_cluster,
            rest,
            "The chain goes on in its own copy." if rest.runs else "The chain ends here.",
        )
        if (own + rest.clusters) * volume.cluster_size < entry.size:
            draft.set_fields(
                "The size is cut to what is left.", entry.offset, size=(own + rest.clusters) * volume.cluster_size
            )


def _take_back(draft: Draft, cluster: int, missing: int) -> None:
    """The chain points at this free cluster, so it was the file's. So, most likely, were the free ones behind it."""
    volume, survey = draft.volume, draft.original.survey()
    firsts = survey.census.first_cluster
    others = firsts[firsts > cluster]
    limit = min(
        cluster + missing,
        survey.next_used(cluster) or volume.last_cluster + 1,
        *(others.min(keepdims=True).tolist() if len(others) else ()),
    )
    run = Run(
        cluster,
        next(
            (index for index, value in enumerate(volume.table.values(cluster, limit - cluster)) if value),
            limit - cluster,
        ),
    )
    lost = LostChains.of(draft)
    rest = lost.take_remainder(run.last, missing - run.clusters) if missing > run.clusters else None
    draft.link("The cluster that the chain points at is taken back.", Chain([run], Ending.END))
    if rest:
        draft.set_fat("A lost chain has exactly the missing length.", [(run.last, [rest.runs[0].first])])


def _copy(draft: Draft, shared: Chain) -> Chain:
    volume = draft.volume
    if (size := shared.clusters * volume.cluster_size) > LARGEST_COPY_SIZE:
        raise InputError(f"a copy would take {human_size(size)}, more than one edit holds; extract the file first")
    try:
        copy = draft.find_free(shared.clusters)
    except InputError:
        return NO_CHAIN
    data = b"".join(volume.read(*extent) for extent in volume.extents(shared))
    if len(data) < size:
        raise InputError("the shared clusters cannot all be read")
    draft.fill("The shared clusters are copied.", copy, data)
    draft.link("The copy becomes a chain.", copy)
    return copy


def _mend_directory(draft: Draft, entry: Entry, last_cluster: int | None, target: int) -> None:
    volume = draft.volume
    begins_astray = (
        last_cluster is None
        and not entry.is_root
        and volume.is_free(target)
        and volume.read(volume.cluster_offset(target), 11) != DOT
    )
    if begins_astray and _restore_lost_directory(draft, entry):
        return
    if volume.is_free(target) and (
        last_cluster is None or holds_slots(volume.read(volume.cluster_offset(target), 512))
    ):
        draft.link("The cluster that the directory points at is taken back.", Chain([Run(target, 1)], Ending.END))
    elif last_cluster is not None:
        _continue_with(draft, entry, last_cluster, NO_CHAIN, "The directory ends here.")
    elif entry.is_root or not _restore_lost_directory(draft, entry):
        _give_up(draft, entry)


def _restore_lost_directory(draft: Draft, entry: Entry) -> bool:
    """To the entry; or to the one that it shares a directory with, if that is the one that went astray."""
    volume, lost = draft.volume, LostChains.of(draft)
    found = draft.original.survey().owner(entry.first_cluster) if volume.table.is_cluster(entry.first_cluster) else None
    twin = volume.entry_by_trail(found[0]) if found and found[0] and not found[1] else None
    pair = [entry, twin] if twin and twin.kind == "dir" and twin.offset not in entry.full_trail else [entry]
    for each in pair:
        if content := lost.take_directory(volume.parent_of(each)):
            heir = _heir(volume, pair, content.runs[0].first) if pair[-1].trail == entry.trail else each
            _continue_with(draft, heir, None, content, "A lost directory belongs in this place.")
            return True
    return False


def _heir(volume: Volume, siblings: list[Entry], lost_cluster: int) -> Entry:
    """A '.' repeats its directory's creation time. Failing that, the earlier entry had the lower cluster."""
    created = volume.slot_record(volume.cluster_offset(lost_cluster)).raw("created")
    in_order = sorted(siblings, key=lambda each: each.offset, reverse=lost_cluster > siblings[0].first_cluster)
    return max(in_order, key=lambda each: volume.slot_record(each.offset).raw("created") == created)


def mend_impostor(draft: Draft, finding: Finding) -> None:
    volume, entry = draft.volume, entry_of(draft, finding)
    owner = draft.original.owner(entry.first_cluster) if volume.table.is_cluster(entry.first_cluster) else None
    record = volume.slot_record(entry.offset)
    if content := LostChains.of(draft).take_directory(volume.parent_of(entry)):
        _continue_with(draft, entry, None, content, "A lost directory belongs in this place.")
    elif owner and owner.entry.offset == entry.offset:
        size = record("size") or min(volume.chain_of(entry).clusters * volume.cluster_size, LARGEST_FILE_SIZE)
        attributes = record("attributes") & ~DIRECTORY | ARCHIVE
        draft.set_fields(
            "Its clusters hold a file's data, so it becomes a file.", entry.offset, attributes=attributes, size=size
        )
    else:
        _give_up(draft, entry)


def mend_size(draft: Draft, finding: Finding) -> None:
    volume, entry = draft.volume, entry_of(draft, finding)
    chain, needed = volume.chain_of(entry), _needed(draft, entry)
    last_cluster = chain.runs[-1].last if chain.runs else None
    held_size = chain.clusters * volume.cluster_size
    dots = (
        dot_clusters(volume.read(volume.cluster_offset(entry.first_cluster), 64), volume.is_fat32)
        if chain.runs
        else None
    )
    if not entry.size and dots and dots[0] == entry.first_cluster:
        attributes = volume.slot_record(entry.offset)("attributes") | DIRECTORY
        draft.set_fields("Its cluster holds a directory, so it becomes one.", entry.offset, attributes=attributes)
    elif chain.clusters < needed and (
        rest := LostChains.of(draft).take_remainder(last_cluster, needed - chain.clusters)
    ):
        _continue_with(draft, entry, last_cluster, rest, "A lost chain has exactly the missing length.")
    elif chain.clusters < needed or (not needed and held_size <= LARGEST_FILE_SIZE):
        # A size of 0 with a chain is what a device leaves that lost power while it wrote the file.
        draft.set_fields("The size becomes that of the chain.", entry.offset, size=held_size)
    else:
        _continue_with(draft, entry, chain.cluster_at(needed - 1), NO_CHAIN, "The chain ends where the size says.")
