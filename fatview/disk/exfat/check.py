"""Checking an exFAT volume: its checksums, its entry sets, and the bitmap against the chains."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from fatview.disk.chain import Chain, Ending
from fatview.disk.cluster_map import State
from fatview.disk.entry import Entry
from fatview.disk.exfat.cluster_map import ExfatClusterMap
from fatview.disk.exfat.detect import checksum_sector, has_good_checksum
from fatview.disk.exfat.editing import checksum_patch
from fatview.disk.exfat.listing import SYSTEM_NAMES, stored_size
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.fat.check.chains import size_mismatch_words
from fatview.disk.grouping import worded
from fatview.disk.model import Finding, Severity
from fatview.progress import Progress
from fatview.structures.exfat import EXFAT_BOOT, SUMMED_SECTORS, VOLATILE_FIELDS, rotating_sum
from fatview.structures.exfat_directory import BITMAP, FILE, NAME, UPCASE
from fatview.structures.names import long_name_fault
from fatview.text import span

_CHAIN_CODES = {
    Ending.LOOP: "chain-loop",
    Ending.FREE: "chain-free-cluster",
    Ending.BAD: "chain-bad-cluster",
    Ending.OUT_OF_RANGE: "chain-out-of-range",
    Ending.UNREADABLE: "fat-unreadable",
}


def check_exfat(volume: ExfatVolume, progress: Progress) -> Iterator[Finding]:
    cluster_map, by_code = volume.cluster_map(progress), defaultdict(list)
    yield from _boot_regions(volume)
    yield from _system_files(volume)
    yield from _bitmap(volume, cluster_map)
    for index, (entry, chain) in enumerate(zip(cluster_map.entries, cluster_map.chains, strict=True)):
        progress(index, len(cluster_map.entries))
        for finding in (*_chain(volume, entry, chain), *(_entry_set(volume, entry) if entry.slot_offsets else ())):
            by_code[finding.code].append(finding)
    for finding in (*_overlaps(volume, cluster_map), *_directories(volume, cluster_map)):
        by_code[finding.code].append(finding)
    for findings in by_code.values():
        yield from worded(findings, lambda finding: finding)


def _boot_regions(volume: ExfatVolume) -> Iterator[Finding]:
    size, boot = volume.sector_size, volume.record(EXFAT_BOOT, volume.boot_offset)
    for field, problem in boot.problems():
        yield Finding("boot-value", "warning", boot.offset_of(field), f"{field.name} {problem}")
    if boot.offset != volume.offset:
        return
    if boot("volume_flags") & 2:
        yield Finding(
            "volume-dirty",
            "warning",
            boot.offset_of("volume_flags"),
            "the volume was not unmounted cleanly",
            "clean",
            "dirty",
        )
    if not has_good_checksum(volume.snapshot, boot.offset, size):
        offset = boot.offset + SUMMED_SECTORS * size
        expected, found = (
            f"0x{data[3::-1].hex().upper()}"
            for data in (checksum_sector(volume.snapshot, boot.offset, size), volume.read(offset, 4))
        )
        yield Finding(
            "boot-checksum",
            "error",
            min(offset, volume.snapshot.size - 1),
            "the boot region's checksum is wrong, and its backup is no better",
            expected,
            found,
        )
        return
    backup = volume.record(EXFAT_BOOT, volume.backup_offset)
    differs = any(boot.raw(field) != backup.raw(field) for field in boot.fields if field.name not in VOLATILE_FIELDS)
    if differs or not has_good_checksum(volume.snapshot, backup.offset, size):
        words = "differs from the main one" if differs else "has a wrong checksum"
        yield Finding(
            "backup-region", "warning", min(backup.offset, volume.snapshot.size - 1), f"the backup boot region {words}"
        )


def _system_files(volume: ExfatVolume) -> Iterator[Finding]:
    bitmap, upcase = volume.system_entry(BITMAP), volume.system_entry(UPCASE)
    for entry_type, entry in ((BITMAP, bitmap), (UPCASE, upcase)):
        if entry is None:
            message = f"the root directory has no entry for the {SYSTEM_NAMES[entry_type].lower()}"
            yield Finding("system-file", "error", volume.boot_offset + EXFAT_BOOT["root_cluster"].offset, message)
    if bitmap and 8 * bitmap.size < volume.clusters:
        yield Finding(
            "system-file", "error", bitmap.offset + 24, f"the bitmap is too short for {volume.clusters:,} clusters"
        )
    if upcase:
        record, right = volume.decoder.slot_record(upcase.offset), rotating_sum(volume.upcase_data, 32)
        if record("table_checksum") != right:
            message = "the up-case table does not match its checksum"
            yield Finding(
                "upcase-checksum",
                "error",
                record.offset_of("table_checksum"),
                message,
                f"0x{right:08X}",
                record.text("table_checksum"),
            )
    for label in (each for each in volume.tree.listing(volume.root).entries if each.kind == "label"):
        record = volume.decoder.slot_record(label.offset)
        for field, problem in record.problems():
            yield Finding("entry-field", "warning", record.offset_of(field), f"{field.name} {problem}")


def _bitmap(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    def describe(run: int) -> Finding:
        first, last = int(cluster_map.first[run]), int(cluster_map.last[run])
        clusters, offset = (
            f"cluster{'s' * (last > first)} {span(first, last)}",
            volume.bitmap_offset(first) or volume.offset,
        )
        if cluster_map.state[run] == State.LOST:
            return Finding(
                "bitmap-lost",
                "warning",
                offset,
                f"the bitmap has {clusters} in use, which no entry leads to",
                "free",
                "in use",
                cluster=first,
            )
        owner = cluster_map.entries[cluster_map.owner_index[run]]
        message = f"the bitmap has {clusters} of {owner.path} as free, so the next file written may take them"
        return Finding(
            "bitmap-free", "error", offset, message, "in use", "free", entry_offsets=owner.entry_offsets, cluster=first
        )

    for state in (State.UNMARKED, State.LOST):
        yield from worded(np.flatnonzero(cluster_map.state == state).tolist(), describe)


def _about(
    entry: Entry, code: str, severity: Severity, offset: int, words: str, expected: str = "", found: str = ""
) -> Finding:
    return Finding(code, severity, offset, f"{entry.path} {words}", expected, found, entry_offsets=entry.entry_offsets)


def _stream_offset(volume: ExfatVolume, entry: Entry) -> int:
    """The slot that holds the first cluster at byte 20 and the size at 24."""
    return (
        volume.boot_offset + EXFAT_BOOT["root_cluster"].offset - 20
        if entry.is_root
        else (*entry.slot_offsets, entry.offset)[0]
    )


def _chain(volume: ExfatVolume, entry: Entry, chain: Chain) -> Iterator[Finding]:
    stream, needed = _stream_offset(volume, entry), -(-stored_size(entry) // volume.cluster_size)
    if chain.ending in _CHAIN_CODES:
        last = chain.runs[-1].last if chain.runs and not entry.is_contiguous else None
        offset, after = (volume.fat_entry_offset(last), f" after cluster {last:,}") if last else (stream + 20, "")
        yield _about(
            entry, _CHAIN_CODES[chain.ending], "error", offset, f"has a chain that ends in {chain.ending.value}{after}"
        )._replace(cluster=last)
    elif chain.clusters != needed and not entry.is_root:
        words = size_mismatch_words(stored_size(entry), needed, chain.clusters)
        yield _about(entry, "size-mismatch", "error", stream + 24, words, f"{needed:,}", f"{chain.clusters:,}")
    if any(extent.end > min(volume.limit, volume.snapshot.size) for extent in volume.extents(chain)):
        yield _about(
            entry, "data-missing", "error", stream + 20, "has clusters past the end of the image or the partition"
        )


def _entry_set(volume: ExfatVolume, entry: Entry) -> Iterator[Finding]:
    head, stream = volume.decoder.entry_records(entry)
    if head("secondary_count") != len(entry.slot_offsets):
        words = f"claims {head('secondary_count')} more entries, but has {len(entry.slot_offsets)}"
        yield _about(entry, "entry-set", "error", head.offset_of("secondary_count"), words)
        return
    right = int.from_bytes(checksum_patch(volume, (entry.offset, *entry.slot_offsets)).data, "little")
    for code, record, name, expected in (
        ("set-checksum", head, "checksum", right),
        ("name-hash", stream, "name_hash", volume.name_hash(entry.name)),
    ):
        if record(name) != expected:
            words = f"has the {name.replace('_', ' ')} {record.text(name)}, not 0x{expected:04X}"
            yield _about(entry, code, "error", record.offset_of(name), words, f"0x{expected:04X}", record.text(name))
    if stream("valid_size") > stream("size") or not entry.name:
        field, problem = stream.problems()[0] if stream.problems() else (stream.structure["name_length"], "is 0")
        yield _about(entry, "entry-field", "error", stream.offset_of(field), f"has a {field.name} that {problem}")
    if entry.kind == "dir" and stream("size") % volume.cluster_size:
        words = f"is a directory, but its size of {stream('size'):,} bytes is no whole number of clusters"
        yield _about(entry, "entry-field", "error", stream.offset_of("size"), words)
    stored = b"".join(slot[2:] for offset in entry.slot_offsets if (slot := volume.read(offset, 32))[0] == NAME)
    if entry.name and any(stored[2 * stream("name_length") :][:2]):
        words = "has a name that goes on behind its name_length"
        yield _about(entry, "entry-field", "warning", stream.offset_of("name_length"), words)
    if (fault := long_name_fault(entry.name)) and fault.startswith("holds"):
        yield _about(entry, "bad-name", "warning", entry.slot_offsets[1] + 2, f"has a name that {fault}")


def _overlaps(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for overlap in cluster_map.overlaps:
        entry, other = cluster_map.entries[overlap.member], cluster_map.entries[overlap.other]
        is_loop = entry.kind == "dir" and (other.is_root or other.offset in entry.parent_offsets)
        words = f"shares cluster {overlap.cluster:,} with {'its own ancestor ' * is_loop}{other.path}"
        code = "directory-loop" if is_loop else "cross-link"
        yield _about(entry, code, "error", _stream_offset(volume, entry) + 20, words)._replace(cluster=overlap.cluster)


def _directories(volume: ExfatVolume, cluster_map: ExfatClusterMap) -> Iterator[Finding]:
    for member, directory in enumerate(cluster_map.entries):
        listing = cluster_map.listings.get(member)
        problem = listing.slots.problem if listing else "it is nested too deep"
        if directory.kind == "dir" and problem and not problem.startswith("its c"):
            yield _about(
                directory,
                "directory-unread",
                "error",
                _stream_offset(volume, directory) + 20,
                f"was not read whole: {problem}",
            )
        hidden = (each for each in listing.children if each.state == "past end") if listing else ()
        if first := next((each for each in hidden if volume.read(each.offset, 1)[0] == FILE), None):
            yield _about(
                directory, "past-end", "warning", first.offset, f"has entries behind its end mark, such as {first.name}"
            )
        names = set()
        for (offset,) in listing.orphan_offsets if listing else ():
            yield _about(
                directory, "entry-set", "error", offset, "holds a file entry with no stream and name behind it"
            )
        for entry in (each for each in listing.children if not each.deleted) if listing else ():
            if (name := volume.in_capitals(entry.name)) in names:
                yield _about(entry, "duplicate-name", "error", entry.offset, "has the name of an earlier entry")
            names.add(name)
