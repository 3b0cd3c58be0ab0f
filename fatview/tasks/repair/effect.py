"""What a repair does to the files, which is told before what it does to the sectors."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fatview.disk.claims import Basis, Claims
from fatview.disk.disk import Disk
from fatview.disk.found import is_found_name
from fatview.disk.volume import Volume
from fatview.tasks.repair.inventory import have_same_clusters, stated_layouts, take_inventory, trusted_volumes
from fatview.text import count

_MOST_FILES_NAMED = 5


class Files(NamedTuple):
    number: int
    # The first few.
    paths: tuple[str, ...]

    def __str__(self) -> str:
        others = self.number - len(self.paths)
        return ", ".join(self.paths) + (f" and {others:,} more" if others else "")

    def with_more(self, claims: Claims, offsets: list[int], prefix: str) -> "Files":
        entries = map(claims.entry_at, offsets[: _MOST_FILES_NAMED - len(self.paths)])
        paths = tuple(prefix + entry.path for entry in entries if entry)
        return Files(self.number + len(offsets), self.paths + paths)


NO_FILES = Files(0, ())


class Effect(NamedTuple):
    # The files that a driver reads whole afterwards, and did not before. Guesses are among them.
    readable: int = 0
    guessed: Files = NO_FILES
    # They keep their bytes, which may be another file's.
    copied: Files = NO_FILES
    cut_short: Files = NO_FILES
    # Entries that lead to nothing of their own.
    removed: Files = NO_FILES
    # Pieces of lost data that become files.
    nameless: int = 0
    left_damaged: Files = NO_FILES

    def lines(self) -> list[str]:
        """In whole sentences."""
        lines = [f"{count(self.readable, 'file')} will be readable again."] if self.readable else []
        for files, words in (
            (self.guessed, "Guessed, so look at them afterwards"),
            (self.copied, "Given a copy of shared clusters, which may be another file's data"),
            (self.cut_short, "Cut short, as the rest cannot be found"),
            (self.removed, "Removed, as they lead to nothing of their own"),
            (self.left_damaged, "Left damaged"),
        ):
            if files.number:
                lines.append(f"{words} ({files.number:,}): {files}.")
        if self.nameless:
            lines.append(f"Lost data is kept as {count(self.nameless, 'file')} without a name, in /FOUND.000.")
        return lines or ["No file's name or content changes."]


class EffectRecorder:
    def __init__(self, disk: Disk) -> None:
        self._first_disk = disk
        self._files: dict[str, Files] = defaultdict(lambda: NO_FILES)

    def note(self, before: Disk, after: Disk) -> None:
        """The placements that a step has stored."""
        for volume in trusted_volumes(before):
            twin = after.find_volume(volume.id)
            if twin and have_same_clusters(volume, twin) and volume.cache.claims and volume.cache.claims.placements:
                self._note_placements(volume.claims(), twin.claims(), _prefix(before, volume))

    def _note_placements(self, claims: Claims, later: Claims, prefix: str) -> None:
        offsets = defaultdict(list)
        is_file = claims.cluster_map.entry_index.is_file
        for offset, placement in claims.placements.items():
            member = claims.member_at(offset)
            if offset in later.placements and later.placements[offset].basis == placement.basis:
                continue
            if placement.basis == Basis.NOTHING:
                offsets["removed"].append(offset)
            elif member is not None and is_file[member] and placement.basis.is_guess:
                offsets["guessed"].append(offset)
            elif placement.basis == Basis.SHARED:
                offsets["copied"].append(offset)
            elif placement.basis == Basis.SHORT:
                offsets["cut_short"].append(offset)
        for name, chosen in offsets.items():
            self._files[name] = self._files[name].with_more(claims, chosen, prefix)

    def total(self, disk: Disk) -> Effect:
        readable = nameless = 0
        left = NO_FILES
        for volume in trusted_volumes(disk):
            claims = volume.claims()
            damaged = [offset for offset, placed in claims.placements.items() if placed.basis != Basis.FITS]
            left = left.with_more(claims, damaged, _prefix(disk, volume))
            if disk is not self._first_disk:
                found = self._newly_readable(volume)
                without_names = sum(is_found_name(entry.name) for entry in map(claims.entry_at, found) if entry)
                nameless += without_names
                readable += len(found) - without_names
        files = self._files
        return Effect(
            readable=max(0, readable - files["cut_short"].number),
            guessed=files["guessed"],
            copied=files["copied"],
            cut_short=files["cut_short"],
            removed=files["removed"],
            nameless=nameless,
            left_damaged=left,
        )

    def _newly_readable(self, volume: Volume) -> list[int]:
        """The offsets of the entries whose chains fit now, and were no fitting chains before."""
        inventory = take_inventory(volume)
        is_new = inventory.is_whole & inventory.claims.is_sound
        for earlier in self._first_disk.volumes:
            if have_same_clusters(earlier, volume) and not any(
                finding.severity == "error" for finding in earlier.findings
            ):
                cluster_map = earlier.cluster_map()
                was_readable = cluster_map.is_sound(earlier.cluster_size) & cluster_map.entry_index.is_file
                is_new &= ~np.isin(inventory.layout, stated_layouts(cluster_map)[was_readable])
        offsets: list[int] = inventory.claims.cluster_map.entry_index.offset[is_new].tolist()
        return offsets


def _prefix(disk: Disk, volume: Volume) -> str:
    return f"{volume.id}:" if len(disk.volumes) > 1 else ""
