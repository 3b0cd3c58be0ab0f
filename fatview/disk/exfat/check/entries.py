"""Checking the entry sets, each by itself and together in their directories."""

from collections.abc import Iterator
from dataclasses import replace

from fatview.disk.entry import Entry, Listing
from fatview.disk.exfat.check.positions import first_cluster_offset
from fatview.disk.exfat.cluster_map import ExfatClusterMap
from fatview.disk.exfat.editing import checksum_patch
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.findings import Cause, Finding
from fatview.disk.tree import NESTED_TOO_DEEP
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.exfat_directory import FILE, NAME
from fatview.structures.field import Record
from fatview.structures.names import illegal_in_long_name

# A name slot holds its type and flags, and then UTF-16 units (section 7.7.3).
_NAME_POSITION = 2
_UNIT_SIZE = 2


def _about(entry: Entry, finding: Finding) -> Finding:
    return replace(finding, entry_offsets=entry.entry_offsets, path=entry.path)


def check_entry_set(volume: ExfatVolume, entry: Entry) -> list[Finding]:
    head, stream = volume.decoder.entry_records(entry)
    # Without all its entries (section 6.3.2), nothing else in a set can be judged.
    if head("secondary_count") != len(entry.slot_offsets):
        incomplete = Finding(
            "entry-set",
            head.offset_of("secondary_count"),
            field="secondary_count",
            expected=head("secondary_count"),
            found=len(entry.slot_offsets),
        )
        return [_about(entry, incomplete)]
    findings = (
        *_check_sums(volume, entry, head, stream),
        *_check_lengths(volume, entry, stream),
        *_check_name(volume, entry, stream),
    )
    return [_about(entry, finding) for finding in findings]


def _check_sums(volume: ExfatVolume, entry: Entry, head: Record, stream: Record) -> Iterator[Finding]:
    """The set checksum of section 6.3.3, and the name hash of section 7.6.4."""
    checksum = int.from_bytes(checksum_patch(volume, (entry.offset, *entry.slot_offsets)).data, "little")
    if head("checksum") != checksum:
        yield _wrong_sum("set-checksum", head, "checksum", checksum)
    name_hash = volume.name_hash(entry.name)
    if stream("name_hash") != name_hash:
        yield _wrong_sum("name-hash", stream, "name_hash", name_hash)


def _wrong_sum(code: str, record: Record, field: str, right: int) -> Finding:
    return Finding(code, record.offset_of(field), field=field, expected=right, found=record(field))


def _check_lengths(volume: ExfatVolume, entry: Entry, stream: Record) -> Iterator[Finding]:
    if stream("valid_size") > stream("size") or not entry.name:
        problems = stream.problems() or [(stream.structure["name_length"], "is 0")]
        field, problem = problems[0]
        yield Finding("entry-field", stream.offset_of(field), field=field.name, details={"problem": problem})
    if entry.kind == "dir" and stream("size") % volume.cluster_size:
        offset = stream.offset_of("size")
        yield Finding("entry-field", offset, cause=Cause.PARTIAL_CLUSTER, field="size", found=stream("size"))


def _check_name(volume: ExfatVolume, entry: Entry, stream: Record) -> Iterator[Finding]:
    slots = (volume.read(offset, SLOT_SIZE) for offset in entry.slot_offsets)
    stored_name = b"".join(slot[_NAME_POSITION:] for slot in slots if slot[0] == NAME)
    name_size = _UNIT_SIZE * stream("name_length")
    if entry.name and any(stored_name[name_size : name_size + _UNIT_SIZE]):
        offset = stream.offset_of("name_length")
        yield Finding("entry-field", offset, cause=Cause.NAME_GOES_ON, is_mild=True, field="name_length")
    if character := illegal_in_long_name(entry.name):
        first_name_slot = entry.slot_offsets[1]
        yield Finding("bad-name", first_name_slot + _NAME_POSITION, cause=Cause.LONG_NAME, found=character)


def check_directories(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for member, directory in enumerate(cluster_map.entries):
        if directory.kind != "dir":
            continue
        listing = cluster_map.listings.get(member)
        problem = listing.slots.problem if listing else NESTED_TOO_DEEP
        if problem and not problem.is_in_chain:
            offset = first_cluster_offset(volume, directory)
            yield _about(directory, Finding("directory-unread", offset, details={"problem": problem}))
        if listing:
            yield from _check_past_end(volume, directory, listing)
            for (offset,) in listing.orphan_offsets:
                yield _about(directory, Finding("entry-set", offset, cause=Cause.NO_STREAM))
            yield from _check_duplicates(volume, listing)


def _check_past_end(volume: ExfatVolume, directory: Entry, listing: Listing) -> Iterator[Finding]:
    for entry in listing.children:
        if entry.state == "past end" and volume.read(entry.offset, 1)[0] == FILE:
            yield _about(directory, Finding("past-end", entry.offset, details={"name": entry.name}))
            return


def _check_duplicates(volume: ExfatVolume, listing: Listing) -> Iterator[Finding]:
    names = set()
    for entry in listing.children:
        if entry.deleted:
            continue
        name = volume.in_capitals(entry.name)
        if name in names:
            yield _about(entry, Finding("duplicate-name", entry.offset, cause=Cause.LONG_NAME))
        names.add(name)
