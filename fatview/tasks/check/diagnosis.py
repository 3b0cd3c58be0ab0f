"""What a check means, in plain words: what probably happened, and what to do next."""

from collections.abc import Sequence

import numpy as np

from fatview.disk.claims import Basis
from fatview.disk.disk import Disk
from fatview.disk.findings import Blocks, Finding, Group
from fatview.tasks.check import old_directories
from fatview.text import count

# The first story that a finding's code is in is told. A code that is in none gets its group's.
_STORIES = (
    (
        ("container", "container-damaged", "volume-cut-short", "partition-outside", "data-missing"),
        "the image is damaged or incomplete, or the card is smaller than it says",
    ),
    (("sector-unreadable", "fat-unreadable", "directory-unread"), "part of the medium can no longer be read"),
    (("boot-displaced",), "a faulty card reader has pushed the first sectors of the volume out of their place"),
    (("directory-spoiled",), "a failing card or card reader has written over part of a directory"),
)
_GROUP_STORIES = {
    Group.DISK: "the partition table has been overwritten or changed",
    Group.BOOT: "the start of the volume has been overwritten or changed; the files behind it are usually whole",
    Group.CHAINS: "the disk was pulled out or lost power during a write, or part of its FAT has been overwritten",
    Group.DIRECTORIES: "a directory was being written when the disk was pulled out or lost power",
    Group.EXFAT: "the disk was pulled out or lost power during a write, or some of its sectors have been overwritten",
}


def diagnose(disk: Disk, findings: Sequence[Finding], *, is_repairable: bool) -> list[str]:
    """Whole sentences; none if there is nothing to do."""
    lines = _about_damage(disk, findings, is_repairable)
    if any(finding.code == old_directories.CODE for finding in findings):
        lines.append("To get the old files back, let nothing write to the disk, and run 'fatview rescue IMAGE FOLDER'.")
    return lines


def _about_damage(disk: Disk, findings: Sequence[Finding], is_repairable: bool) -> list[str]:
    errors = [finding for finding in findings if finding.severity == "error"]
    if not errors:
        if not any(finding.severity == "warning" for finding in findings):
            return []
        return ["No file is harmed by this." + (" 'fatview repair' shows what can be tidied." if is_repairable else "")]
    steps = ["Let nothing write to the disk, and if it may be failing, copy it with 'fatview save-raw'."]
    if disk.volumes:
        steps.append("Copy the files off first: 'fatview extract IMAGE / FOLDER' never changes the disk.")
    if not disk.volumes or any(finding.row.group == Group.DISK for finding in errors):
        steps.append("'fatview scan' looks for volumes that the table has lost; extract from one with --offset.")
    if not disk.volumes:
        steps.append("'fatview rescue IMAGE FOLDER' saves the files that are left, even with no volume to open.")
    if is_repairable:
        steps.append("Then 'fatview repair' shows what can be mended, and writes only with --commit.")
    numbered = [f"  {number}. {step}" for number, step in enumerate(steps, 1)]
    return [f"Probably {_story(errors)}.", *_files_affected(disk, errors), "What to do:", *numbered]


def _story(errors: Sequence[Finding]) -> str:
    codes = {finding.code for finding in errors}
    for story_codes, story in _STORIES:
        if not codes.isdisjoint(story_codes):
            return story
    groups = {finding.row.group for finding in errors}
    return next(story for group, story in _GROUP_STORIES.items() if group in groups)


def _files_affected(disk: Disk, errors: Sequence[Finding]) -> list[str]:
    lines = []
    for volume in disk.volumes:
        is_damaged = any(finding.volume == volume.id for finding in errors)
        if is_damaged and not any(finding.blocks(Blocks.REPAIRS, volume.id) for finding in errors):
            claims = volume.claims()
            entry_index = claims.cluster_map.entry_index
            doubted = [offset for offset, placement in claims.placements.items() if placement.basis != Basis.FITS]
            in_doubt = np.count_nonzero(entry_index.is_file & np.isin(entry_index.offset, doubted))
            listed = count(int(np.count_nonzero(entry_index.is_file)), "file")
            lines.append(
                f"{volume.id} lists {listed}; the place of {f'{in_doubt:,}' if in_doubt else 'none'} is in doubt."
            )
    return lines
