"""Checking the entry sets, each by itself and together in their directories."""

from collections.abc import Iterator
from dataclasses import replace

from fatview.disk.entry import Entry, Listing
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.check.positions import first_cluster_offset
from fatview.disk.exfat.claims.misdirected import holds_a_file
from fatview.disk.exfat.cluster_map import ExfatClusterMap
from fatview.disk.exfat.directory_scan import DirectoryScan, FoundSet, SetState
from fatview.disk.exfat.entry_sets import Stream
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Cause, Finding
from fatview.disk.tree import NESTED_TOO_DEEP
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat import set_checksum
from fatview.structures.exfat_directory import FILE, FILE_ENTRY, NAME, STREAM_ENTRY
from fatview.structures.names import illegal_in_long_name

# Section 7.7.3.
_RESERVED_NAMES = (".", "..")


def _about(entry: Entry, finding: Finding) -> Finding:
    return replace(finding, entry_offsets=entry.entry_offsets, path=entry.path)


def check_directories(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for member, directory in enumerate(cluster_map.entries):
        if directory.kind != "dir":
            continue
        if directory.offset not in cluster_map.unsummed_offsets and holds_a_file(volume, directory):
            yield _about(directory, Finding("not-a-directory", directory.offset + entry_sets.ATTRIBUTES_POSITION))
            continue
        listing = cluster_map.listings.get(member)
        problem = listing.slots.problem if listing else NESTED_TOO_DEEP
        if problem and not problem.is_in_chain:
            offset = first_cluster_offset(volume, directory)
            yield _about(directory, Finding("directory-unread", offset, details={"problem": problem}))
        if listing:
            yield from _check_sets(volume, directory, listing, cluster_map.scans[member])
            yield from _check_other_slots(directory, listing, cluster_map.scans[member])
            yield from _check_duplicates(volume, listing)


def _check_sets(volume: ExfatVolume, directory: Entry, listing: Listing, scan: DirectoryScan) -> Iterator[Finding]:
    live_entries = {entry.offset: entry for entry in listing.children if not entry.deleted}
    hidden = []
    for found in scan.sets:
        offset = listing.slots.offset_of(found.indices[0])
        entry = live_entries.get(offset)
        if entry and scan.is_listed(found):
            yield from (_about(entry, finding) for finding in _check_set(volume, entry, found))
        elif found.state in (SetState.WHOLE, SetState.UNSUMMED):
            hidden.append((offset, found))
        else:
            yield _incomplete(directory, listing, found, entry)
    for offset, found in hidden[:1]:
        yield _about(directory, Finding("past-end", offset, details={"name": entry_sets.name_of(found.slots)}))


def _incomplete(directory: Entry, listing: Listing, found: FoundSet, entry: Entry | None) -> Finding:
    offset = listing.slots.offset_of(found.indices[0])
    head = listing.slots.slot(found.indices[0])
    stated_count = head[entry_sets.COUNT_POSITION]
    if entry and stated_count != len(entry.slot_offsets):
        miscounted = Finding(
            "entry-set",
            offset + entry_sets.COUNT_POSITION,
            field="secondary_count",
            expected=stated_count,
            found=len(entry.slot_offsets),
        )
        return _about(entry, miscounted)
    if not entry and head[0] == FILE:
        return _about(directory, Finding("entry-set", offset, cause=Cause.NO_STREAM))
    name = entry_sets.name_of(found.slots) if found.state == SetState.MENDABLE else ""
    return _about(directory, Finding("entry-set", offset, cause=Cause.DAMAGED_SET, details={"name": name}))


def _check_other_slots(directory: Entry, listing: Listing, scan: DirectoryScan) -> Iterator[Finding]:
    slots = listing.slots
    if junk := scan.junk_indices:
        # Drivers stop at the end mark, and some leave a name entry behind when a name grows shorter.
        met = [index for index in junk if index < scan.end_index and slots.slot(index)[0] != NAME]
        offset = slots.offset_of((met or junk)[0])
        finding = Finding("entry-set", offset, cause=Cause.JUNK_SLOTS, is_mild=not met, details={"slots": len(junk)})
        yield _about(directory, finding)
    if hidden := [index for index in scan.other_indices if index > scan.end_index]:
        finding = Finding("past-end", slots.offset_of(hidden[0]), details={"name": "one of the volume's own"})
        yield _about(directory, finding)


def _check_set(volume: ExfatVolume, entry: Entry, found: FoundSet) -> Iterator[Finding]:
    """The set checksum of section 6.3.3, and the name hash of section 7.6.4."""
    stream = found.stream
    if found.state == SetState.UNSUMMED:
        yield Finding(
            "set-checksum",
            entry.offset + FILE_ENTRY["checksum"].offset,
            field="checksum",
            expected=set_checksum(found.slots),
            found=entry_sets.stored_checksum(found.slots),
        )
    name_hash = volume.name_hash(entry.name)
    if stream.name_hash != name_hash:
        offset = _stream_field_offset(entry, "name_hash")
        yield Finding("name-hash", offset, field="name_hash", expected=name_hash, found=stream.name_hash)
    yield from _check_lengths(volume, entry, stream)
    yield from _check_name(entry, found.slots, stream)


def _stream_field_offset(entry: Entry, field_name: str) -> int:
    return entry.slot_offsets[0] + STREAM_ENTRY[field_name].offset


def _check_lengths(volume: ExfatVolume, entry: Entry, stream: Stream) -> Iterator[Finding]:
    if stream.valid_size > stream.size or not entry.name:
        record = volume.decoder.slot_record(entry.slot_offsets[0])
        problems = record.problems() or [(STREAM_ENTRY["name_length"], "is 0")]
        field, problem = problems[0]
        yield Finding("entry-field", record.offset_of(field), field=field.name, details={"problem": problem})
    if entry.kind == "dir" and stream.size % volume.cluster_size and not holds_a_file(volume, entry):
        offset = _stream_field_offset(entry, "size")
        yield Finding("entry-field", offset, cause=Cause.PARTIAL_CLUSTER, field="size", found=stream.size)


def _check_name(entry: Entry, slots: bytes, stream: Stream) -> Iterator[Finding]:
    name_size = entry_sets.UNIT_SIZE * stream.name_length
    behind_name = entry_sets.stored_name(slots[entry_sets.SLOTS_BEFORE_NAME * SLOT_SIZE :])[name_size:]
    if entry.name and any(behind_name[: entry_sets.UNIT_SIZE]):
        offset = _stream_field_offset(entry, "name_length")
        yield Finding("entry-field", offset, cause=Cause.NAME_GOES_ON, is_mild=True, field="name_length")
    name_offset = entry.slot_offsets[1] + entry_sets.NAME_POSITION
    if character := illegal_in_long_name(entry.name):
        yield Finding("bad-name", name_offset, cause=Cause.LONG_NAME, found=character)
    elif entry.name in _RESERVED_NAMES:
        yield Finding("bad-name", name_offset, cause=Cause.RESERVED_NAME, found=entry.name)


def _check_duplicates(volume: ExfatVolume, listing: Listing) -> Iterator[Finding]:
    names = set()
    for entry in listing.children:
        if entry.deleted:
            continue
        name = volume.in_capitals(entry.name)
        if name in names:
            yield _about(entry, Finding("duplicate-name", entry.offset, cause=Cause.LONG_NAME))
        names.add(name)
