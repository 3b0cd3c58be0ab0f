"""Repairs, as ordinary edits. Each chooses what loses least; docs/findings.md says what."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import REPAIRS, Blocks, Finding
from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.tasks.check import check_disk
from fatview.tasks.repair import boot, chains, directories, exfat, fat_merge, lost, tables
from fatview.text import count

_MOST_ROUNDS = 200


class Remedy(NamedTuple):
    """One of the functions does it, and raises InputError where it cannot."""

    on_disk: Callable[[Disk, Finding], Sequence[Patch]] | None = None
    on_volume: Callable[[FatWriter, Finding], None] | None = None
    on_exfat: Callable[[ExfatVolume, Sequence[Finding]], Iterable[Patch]] | None = None


# For each code whose row in the registry of findings promises a repair.
REMEDIES = {
    "gpt-header": Remedy(tables.restore_gpt),
    "gpt-crc": Remedy(tables.restore_gpt),
    "gpt-entry-count": Remedy(tables.restore_gpt),
    "gpt-differs": Remedy(tables.restore_gpt),
    "gpt-unprotected": Remedy(tables.protect_gpt),
    "partition-start": Remedy(tables.set_start),
    "ebr-loop": Remedy(tables.clear_link),
    "table-signature": Remedy(tables.sign),
    "boot-flags": Remedy(tables.clear_boot_flag),
    "chs-mismatch": Remedy(tables.set_chs),
    "partition-type": Remedy(tables.set_type),
    "boot-from-backup": Remedy(boot.restore_from_backup),
    "boot-region-from-backup": Remedy(on_exfat=exfat.restore_main_region),
    "boot-checksum": Remedy(on_exfat=exfat.sum_boot_region),
    "upcase-checksum": Remedy(on_exfat=exfat.sum_upcase_table),
    "name-hash": Remedy(on_exfat=exfat.sum_entry_sets),
    "set-checksum": Remedy(on_exfat=exfat.sum_entry_sets),
    "bitmap-free": Remedy(on_exfat=exfat.mend_bitmap),
    "bitmap-lost": Remedy(on_exfat=exfat.mend_bitmap),
    "volume-dirty": Remedy(on_exfat=exfat.mark_clean),
    "backup-region": Remedy(on_exfat=exfat.restore_backup_region),
    "bpb-value": Remedy(boot.rebuild),
    "boot-missing": Remedy(boot.rebuild),
    "geometry-guessed": Remedy(boot.write_guess),
    "size-guessed": Remedy(boot.write_guess),
    "fat-differs": Remedy(on_volume=fat_merge.merge_fats),
    "past-end": Remedy(on_volume=directories.settle_past_end),
    "stray-label": Remedy(on_volume=directories.unlabel),
    "directory-loop": Remedy(on_volume=chains.mend_break),
    "not-a-directory": Remedy(on_volume=chains.mend_impostor),
    "cross-link": Remedy(on_volume=chains.mend_break),
    "chain-loop": Remedy(on_volume=chains.mend_break),
    "chain-out-of-range": Remedy(on_volume=chains.mend_break),
    "chain-bad-cluster": Remedy(on_volume=chains.mend_break),
    "chain-free-cluster": Remedy(on_volume=chains.mend_break),
    "size-mismatch": Remedy(on_volume=chains.mend_size),
    "label-with-data": Remedy(on_volume=directories.empty_label),
    "dot-entry": Remedy(on_volume=directories.write_dot),
    "stray-dot": Remedy(on_volume=directories.delete_slot),
    "directory-size": Remedy(on_volume=directories.zero_size),
    "bad-name": Remedy(on_volume=directories.give_new_short_name),
    "duplicate-name": Remedy(on_volume=directories.give_new_short_name),
    "orphan-long-name": Remedy(on_volume=directories.settle_orphans),
    "name-flag": Remedy(on_volume=directories.clear_name_flag),
    "long-name-field": Remedy(on_volume=directories.clean_long_name_slot),
    "lost-chain": Remedy(on_volume=lost.adopt),
    "bad-label": Remedy(on_volume=boot.clean_label),
    "label-differs": Remedy(on_volume=boot.match_labels),
    "fat-media": Remedy(on_volume=boot.set_media_entry),
    "boot-field": Remedy(on_volume=boot.set_usual_value),
    "boot-signature": Remedy(on_volume=boot.set_usual_value),
    "hidden-sectors": Remedy(on_volume=boot.set_hidden_sectors),
    "fsinfo-signature": Remedy(on_volume=boot.sign_fsinfo),
    "free-count": Remedy(on_volume=boot.set_free_count),
    "dirty": Remedy(on_volume=boot.mark_clean),
    "backup-differs": Remedy(on_volume=boot.copy_to_backup),
}


def check_fit_for_file_operations(volume_id: str, findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.blocks(Blocks.FREE_SPACE, volume_id):
            raise InputError(f"that could overwrite files, so repair {volume_id} first: {finding.message}")


def remedy_for(disk: Disk, finding: Finding) -> Remedy | None:
    """The repairs to chains and directories are for FAT only."""
    remedy = REMEDIES.get(finding.code)
    return None if remedy and remedy.on_volume and isinstance(disk.find_volume(finding.volume), ExfatVolume) else remedy


def repair_edit(disk: Disk, findings: Sequence[Finding], everything: Sequence[Finding]) -> Edit:
    """One edit for findings of one code and volume. `everything` is all that the check found."""
    first = findings[0]
    remedy = REMEDIES.get(first.code)
    if remedy is None:
        raise InputError(f"there is no repair for {first.code}; it takes a person's judgement")
    label = f"repair {first.code}: " + (first.message if len(findings) == 1 else count(len(findings), "finding"))
    if remedy.on_disk:
        return Edit(label, tuple(remedy.on_disk(disk, first)))
    for finding in everything:
        if finding.blocks(Blocks.REPAIRS, first.volume):
            raise InputError(f"{first.volume} is not repaired while this stands: {finding.message}")
    if remedy.on_exfat and isinstance(volume := disk.volume(first.volume), ExfatVolume):
        safe = exfat.safe_to_repair(volume, findings, [each for each in everything if each.volume == first.volume])
        return Edit(label, tuple(remedy.on_exfat(volume, safe)))
    if remedy_for(disk, first) is None:
        raise InputError(f"there is no repair for {first.code} on exFAT")
    writer, refusal = FatWriter(disk.volume(first.volume)), None
    for finding in findings:
        steps, before = len(writer.steps), writer.volume
        try:
            if remedy.on_volume:
                remedy.on_volume(writer, finding)
        except InputError as error:
            refusal, writer.steps, writer.volume = error, writer.steps[:steps], before
    if refusal and not writer.steps:
        raise refusal
    return writer.edit(label)


class Repairer:
    """Repairs one kind of finding after another, checking again after each."""

    def __init__(self, disk: Disk, only: Collection[str] = (), progress: Progress = current_progress) -> None:
        if unknown := [code for code in only if code not in REMEDIES]:
            raise InputError(f"there is no repair for '{unknown[0]}'; there are: {', '.join(REMEDIES)}")
        self.disk = disk
        self.findings = check_disk(disk, progress)
        # By code and volume, why a repair was not made.
        self.refusals: dict[tuple[str, str], str] = {}
        self._codes = [code for code, repair in REPAIRS.items() if (code in only if only else not repair.is_on_request)]
        self._progress = progress
        self._repaired_volumes: set[str] = set()

    def edits(self) -> Iterator[Edit]:
        for _ in range(_MOST_ROUNDS):
            if (edit := self._next_edit()) is None:
                return
            self.disk = self.disk.after(self.disk.snapshot.patched(edit.patches), edit.block_offsets())
            self.findings = check_disk(self.disk, self._progress)
            yield edit

    def _next_edit(self) -> Edit | None:
        self.refusals = {}
        for code in self._codes:
            for volume in dict.fromkeys(each.volume for each in self.findings if each.code == code):
                if code == "bpb-value" and volume in self._repaired_volumes:
                    self.refusals[code, volume] = f"{volume} looks like another geometry only after other repairs"
                    continue
                alike = [each for each in self.findings if (each.code, each.volume) == (code, volume)]
                for batch in [[each] for each in alike] if REMEDIES[code].on_disk else [alike]:
                    try:
                        edit = repair_edit(self.disk, batch, self.findings)
                    except InputError as error:
                        self.refusals[code, volume] = str(error)
                        continue
                    with suppress(InputError):
                        if self.disk.snapshot.patched(edit.patches).changes != self.disk.snapshot.changes:
                            if REMEDIES[code].on_volume:
                                self._repaired_volumes.add(volume)
                            return edit
        return None
