"""Repairs to an exFAT volume: its checksums, its bitmap and its boot regions."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from fatview.disk.chain import Ending
from fatview.disk.cluster_map import State
from fatview.disk.exfat.editing import boot_checksum_patch, checksum_patch, upcase_checksum_patches
from fatview.disk.exfat.listing import stored_size
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import REPAIRS, Finding
from fatview.disk.remedies import Remedies
from fatview.errors import InputError
from fatview.progress import current_progress
from fatview.storage.snapshot import Patch
from fatview.structures.exfat import BOOT_REGION_SECTORS
from fatview.structures.exfat_directory import BITMAP
from fatview.structures.fat import FIRST_CLUSTER

REMEDIES = Remedies[ExfatWriter]()
# One run of unchanged letters, and a to z.
_LEAST_UPCASE_SIZE = 2 * (2 + 26)


# While one of these stands, lost clusters may be the true data of the entry.
_ENTRY_DAMAGE = ("set-checksum", "entry-field", "entry-set", "past-end")


def _safe_to_repair(volume: ExfatVolume, findings: Sequence[Finding]) -> list[Finding]:
    """Those whose repair would neither write through a damaged pointer nor make damage look sound."""
    everything = volume.check(current_progress)
    code, codes = findings[0].code, {each.code for each in everything}
    if code == "name-hash" and "upcase-checksum" in codes:
        raise InputError("the up-case table is damaged, so the names' hashes may be right")
    if code == "upcase-checksum" and "name-hash" in codes:
        raise InputError("the up-case table itself is damaged, so a new checksum would only hide that")
    if code.startswith("bitmap"):
        _check_bitmap_is_sound(volume)
    if code == "bitmap-lost" and not codes.isdisjoint(_ENTRY_DAMAGE):
        raise InputError("the lost clusters may be the rest of a damaged file, so they are kept")
    unsummed = {each.entry_offsets for each in everything if each.code == "set-checksum" and "bitmap-lost" in codes}
    doubted = unsummed & {each.entry_offsets for each in everything if each.code not in ("set-checksum", "name-hash")}
    if safe := [each for each in findings if each.entry_offsets not in doubted]:
        return safe
    raise InputError("an entry's cluster or size is damaged, not its checksum; its data may be in the lost clusters")


def _check_bitmap_is_sound(volume: ExfatVolume) -> None:
    cluster_map, bitmap = volume.cluster_map(), volume.system_entry(BITMAP)
    shared = {
        cluster_map.entries[member].offset for each in cluster_map.overlaps for member in (each.member, each.other)
    }
    if not bitmap or bitmap.offset in shared or volume.chain_of(bitmap).ending != Ending.END:
        raise InputError("the bitmap's own chain is damaged, so writing to it could destroy other data")


def _copy_region(volume: ExfatVolume, source: int, target: int) -> list[Patch]:
    size = BOOT_REGION_SECTORS * volume.sector_size
    if volume.backup_offset + size > volume.fat.offsets[0]:
        raise InputError("the FAT lies where the backup boot region belongs")
    copied = [Patch(target, volume.read(source, size))]
    return [*copied, boot_checksum_patch(volume.patched(copied), target)]


def restore_main_region(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    return _copy_region(volume, volume.backup_offset, volume.offset)


def restore_backup_region(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    return _copy_region(volume, volume.offset, volume.backup_offset)


def sum_boot_region(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    return [boot_checksum_patch(volume, volume.offset)]


def mark_clean(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    return [Patch(each.offset, bytes([volume.read(each.offset, 1)[0] & ~2])) for each in findings]


def sum_upcase_table(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    ascii_part = {code: capital for code, capital in volume.capitals.items() if code < 0x80}
    if (
        len(volume.upcase_data) < _LEAST_UPCASE_SIZE
        or len(volume.upcase_data) % 2
        or ascii_part != {code: code - 0x20 for code in range(0x61, 0x7B)}
    ):
        raise InputError("the up-case table itself is damaged, so a new checksum would only hide that")
    return upcase_checksum_patches(volume)


def sum_entry_sets(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    for finding in findings:
        if entry := volume.tree.entry_at(finding.entry_offsets or ()):
            hashed = [Patch(finding.offset, volume.name_hash(entry.name).to_bytes(2, "little"))] * (
                finding.code == "name-hash"
            )
            yield from (*hashed, checksum_patch(volume.patched(hashed), (entry.offset, *entry.slot_offsets)))


def mend_bitmap(volume: ExfatVolume, findings: Sequence[Finding]) -> Iterable[Patch]:
    cluster_map, frees = volume.cluster_map(), findings[0].code == "bitmap-lost"
    is_whole = all(
        chain.ending in (Ending.END, Ending.EMPTY) and chain.clusters * volume.cluster_size >= stored_size(entry)
        for entry, chain in zip(cluster_map.entries, cluster_map.chains, strict=True)
    )
    if frees and (
        not is_whole
        or cluster_map.overlaps
        or any(each.orphan_offsets or each.slots.problem for each in cluster_map.listings.values())
    ):
        raise InputError("the lost clusters may be the rest of a damaged file, so they are kept")
    new_bytes: dict[int, int] = {}
    runs = (cluster_map.run_at(finding.cluster or 0) for finding in findings)
    for run in (each for each in runs if each is not None and cluster_map.state[each] in (State.LOST, State.UNMARKED)):
        bits = np.arange(cluster_map.first[run], cluster_map.last[run] + 1) - FIRST_CLUSTER
        masks = np.bincount(bits // 8 - bits[0] // 8, 1 << bits % 8).astype(np.uint8)
        for index, mask in enumerate(masks.tolist(), int(bits[0]) // 8):
            if (offset := volume.bitmap_offset(FIRST_CLUSTER + 8 * index)) is not None:
                old = new_bytes.get(offset, int.from_bytes(volume.read(offset, 1)))
                new_bytes[offset] = old & ~mask if frees else old | mask
    return [Patch(offset, bytes([byte])) for offset, byte in new_bytes.items()]


def _register(code: str, patches_for: Callable[[ExfatVolume, Sequence[Finding]], Iterable[Patch]]) -> None:
    @REMEDIES.for_all(code)
    def remedy(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
        writer.write(REPAIRS[code].promise, patches_for(writer.volume, _safe_to_repair(writer.volume, findings)))


_register("boot-region-from-backup", restore_main_region)
_register("boot-checksum", sum_boot_region)
_register("upcase-checksum", sum_upcase_table)
_register("name-hash", sum_entry_sets)
_register("set-checksum", sum_entry_sets)
_register("bitmap-free", mend_bitmap)
_register("bitmap-lost", mend_bitmap)
_register("volume-dirty", mark_clean)
_register("backup-region", restore_backup_region)
