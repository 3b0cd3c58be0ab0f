"""Repairs, as ordinary edits. Each chooses what loses least; docs/findings.md says what."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.exfat.volume import ExfatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.model import Finding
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

    promise: str
    on_disk: Callable[[Disk, Finding], Sequence[Patch]] | None = None
    on_volume: Callable[[FatWriter, Finding], None] | None = None
    on_exfat: Callable[[ExfatVolume, Sequence[Finding]], Iterable[Patch]] | None = None
    # A matter of judgement, made only when its code is named.
    is_optional: bool = False


_CUT = "end the chain there, or join it to its lost remainder"
# In the order in which they must be made: each relies on those above it.
REMEDIES = {
    "gpt-header": Remedy("restore this GPT from its other copy, or else write it anew", tables.restore_gpt),
    "gpt-crc": Remedy("restore this GPT from its other copy, or else compute its CRCs anew", tables.restore_gpt),
    "gpt-entry-count": Remedy("restore this GPT from its other copy", tables.restore_gpt),
    "gpt-differs": Remedy("make the backup GPT like the primary", tables.restore_gpt),
    "gpt-unprotected": Remedy("write a protective MBR entry", tables.protect_gpt),
    "partition-start": Remedy("point the entry at the volume", tables.set_start),
    "ebr-loop": Remedy("clear the link that loops", tables.clear_link),
    "table-signature": Remedy("write 55 AA", tables.sign),
    "boot-flags": Remedy("clear this boot flag", tables.clear_boot_flag, is_optional=True),
    "chs-mismatch": Remedy("compute the CHS address from the LBA", tables.set_chs, is_optional=True),
    "partition-type": Remedy("set the type to what the partition holds", tables.set_type, is_optional=True),
    "boot-from-backup": Remedy("restore the boot sector from its backup", boot.restore_from_backup),
    "boot-region-from-backup": Remedy("restore the boot region from its backup", on_exfat=exfat.restore_main_region),
    "boot-checksum": Remedy("compute the checksum anew", on_exfat=exfat.sum_boot_region),
    "upcase-checksum": Remedy("compute the checksum anew", on_exfat=exfat.sum_upcase_table),
    "name-hash": Remedy("compute the hash and the set checksum anew", on_exfat=exfat.sum_entry_sets),
    "set-checksum": Remedy("compute the checksum anew", on_exfat=exfat.sum_entry_sets),
    "bitmap-free": Remedy("mark the clusters as in use", on_exfat=exfat.mend_bitmap),
    "bitmap-lost": Remedy("mark the clusters as free; their data is not touched", on_exfat=exfat.mend_bitmap),
    "volume-dirty": Remedy("mark the volume clean", on_exfat=exfat.mark_clean),
    "backup-region": Remedy("copy the boot region to its backup", on_exfat=exfat.restore_backup_region),
    "bpb-value": Remedy("set the values that the FATs and directories fit", boot.rebuild),
    "boot-missing": Remedy("rebuild the boot sector from the FATs and directories", boot.rebuild),
    "geometry-guessed": Remedy("write the guessed geometry into the boot sector", boot.write_guess),
    "size-guessed": Remedy("write the guessed size into the boot sector", boot.write_guess),
    "fat-differs": Remedy("merge the FATs by which entries agree with the directories", None, fat_merge.merge_fats),
    "past-end": Remedy(
        "bring back the entries that still have their chains, and delete the others", None, directories.settle_past_end
    ),
    "stray-label": Remedy("make it an ordinary file", None, directories.unlabel),
    "directory-loop": Remedy("point it at its lost content, or else delete the entry", None, chains.mend_break),
    "not-a-directory": Remedy("point it at its lost content, or else make it a file", None, chains.mend_impostor),
    "cross-link": Remedy("give it its lost remainder, or else a copy of the shared clusters", None, chains.mend_break),
    "chain-loop": Remedy(_CUT, None, chains.mend_break),
    "chain-out-of-range": Remedy(_CUT, None, chains.mend_break),
    "chain-bad-cluster": Remedy(_CUT, None, chains.mend_break),
    "chain-free-cluster": Remedy("take the free cluster back into the chain", None, chains.mend_break),
    "size-mismatch": Remedy(
        "make chain and size agree; clusters left over become a lost chain", None, chains.mend_size
    ),
    "label-with-data": Remedy(
        "clear its cluster and size; its data becomes a lost chain", None, directories.empty_label
    ),
    "dot-entry": Remedy("write the entry as it should be", None, directories.write_dot),
    "stray-dot": Remedy("delete the entry", None, directories.delete_slot),
    "directory-size": Remedy("set the size to 0", None, directories.zero_size),
    "bad-name": Remedy("replace the illegal characters", None, directories.give_new_short_name),
    "duplicate-name": Remedy("give it another short name", None, directories.give_new_short_name),
    "orphan-long-name": Remedy(
        "tie a whole name to the entry behind it; delete a broken one", None, directories.settle_orphans
    ),
    "name-flag": Remedy("clear the flag", None, directories.clear_name_flag),
    "long-name-field": Remedy("set them to 0", None, directories.clean_long_name_slot),
    "lost-chain": Remedy("put it in /FOUND.000, unless it is the rest of a directory", None, lost.adopt),
    "bad-label": Remedy("replace the illegal characters", None, boot.clean_label),
    "label-differs": Remedy("give both places the same label", None, boot.match_labels),
    "fat-media": Remedy("repeat the media byte in FAT entry 0", None, boot.set_media_entry),
    "boot-field": Remedy("set the usual value", None, boot.set_usual_value),
    "boot-signature": Remedy("write 55 AA", None, boot.set_usual_value, is_optional=True),
    "hidden-sectors": Remedy("set it to the partition's start", None, boot.set_hidden_sectors, is_optional=True),
    "fsinfo-signature": Remedy("write FSInfo's signatures", None, boot.sign_fsinfo),
    "free-count": Remedy("store the true count", None, boot.set_free_count),
    "dirty": Remedy("mark the volume clean", None, boot.mark_clean),
    "backup-differs": Remedy("copy the boot sector to its backup", None, boot.copy_to_backup),
}
# While one of these stands, the volume is not what it seems, and repairs inside it could destroy good data.
_BLOCKING = (
    "bpb-value",
    "geometry-doubtful",
    "fat-too-small",
    "fat-unreadable",
    "volume-cut-short",
    "volume-too-large",
    "directory-unread",
    "fat-type-set",
    "sector-size-set",
)


# While one of these stands, what the FAT calls free may be a file's data.
_MISLEADING = ("bpb-value", "geometry-doubtful", "fat-unreadable", "fat-differs", "chain-free-cluster")


def check_fit_for_file_operations(volume_id: str, findings: Iterable[Finding]) -> None:
    for each in findings:
        if each.code in _MISLEADING and (each.volume, each.severity) == (volume_id, "error"):
            raise InputError(f"that could overwrite files, so repair {volume_id} first: {each.message}")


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
    for each in everything:
        is_overlap = each.code == "partition-overlap" and first.volume in each.message.replace(",", " ").split()
        if (each.code in _BLOCKING and each.severity != "warning" and each.volume == first.volume) or is_overlap:
            raise InputError(f"{first.volume} is not repaired while this stands: {each.message}")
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
        self._codes = [code for code, remedy in REMEDIES.items() if (code in only if only else not remedy.is_optional)]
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
