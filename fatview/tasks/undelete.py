"""Bringing a deleted file or directory back in place."""

import re

from fatview.disk.entry import Entry
from fatview.disk.fat.writer import FatWriter, cluster_words
from fatview.disk.recovery import Recovery
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import LAST_SLOT
from fatview.structures.names import DELETED_MARK, LOST_LETTER, alias_for, first_byte_for_checksum, short_name_checksum
from fatview.tasks.file_operations import rename
from fatview.text import fold


def likely_name(volume: Volume, entry: Entry) -> str:
    """With a lost first letter taken from a neighbour that is named alike, as IMG_0002 is to ?MG_0003."""
    if entry.slot_offsets or not entry.name.startswith(LOST_LETTER):
        return entry.name
    neighbours = (each.name for each in volume.tree.listing(volume.tree.parent_of(entry)).children if not each.deleted)
    return (
        next((name[0] for name in neighbours if name[1:3] == entry.name[1:3] and name[3:] and "." not in name[:3]), "_")
        + entry.name[1:]
    )


class Undeletion:
    def __init__(self, volume: Volume, entry: Entry, name: str | None = None, typed_path: str = "") -> None:
        """Deleted directories above the entry come back too, and of a directory, all that can.

        The path by which the entry was asked for gives the first letters that deleting took.
        """
        self._typed_names = re.split(r"[:/\\]", typed_path)
        self.writer = FatWriter(volume)
        self.restored: list[tuple[Entry, Recovery]] = []
        self.skipped: list[tuple[Entry, str]] = []
        if not entry.deleted or entry.kind not in ("file", "dir"):
            raise InputError(f"{volume.id}:{entry.path} is not a deleted file or directory")
        inside = list(volume.tree.walk(entry, deleted=True)) if entry.kind == "dir" else []
        for each in volume.tree.lineage(entry):
            if each.deleted:
                self._restore(each, may_clash=bool(name) and each.offset == entry.offset)
        back = {entry.offset}
        for each in inside:
            try:
                if each.parent_offsets[-1] in back:
                    self._restore(each)
                    back.add(each.offset)
            except InputError as error:
                self.skipped.append((each, str(error)))
        self.entry = self.writer.volume.tree.entry_at(entry.entry_offsets) or entry
        if name and name != self.entry.name:
            self.entry = rename(self.writer, self.entry, name)

    def _restore(self, entry: Entry, may_clash: bool = False) -> None:
        writer, original = self.writer, self.writer.original
        recovery = original.owners.recovery(entry)
        chain = recovery.chain
        if recovery.certainty == "overwritten" or entry.state == "past end":
            why = "it stands behind the end mark; repair settles that" if entry.state == "past end" else recovery.why
            raise InputError(f"{entry.path} cannot be undeleted: {why}")
        is_linked = any(writer.volume.fat.values(*run) != original.fat.values(*run) for run in chain.runs)
        if is_linked or (chain.runs and any(chain.runs == each.chain.runs for _, each in self.restored)):
            raise InputError(f"{entry.path} cannot be undeleted: another entry for the same data already was")
        siblings = [
            each
            for each in writer.volume.tree.listing(writer.volume.tree.parent_of(entry)).children
            if not each.deleted
        ]
        typed = (each.strip() for each in self._typed_names if entry.name.startswith(LOST_LETTER))
        letters = (each[0] for each in typed if each[:1].isalnum() and fold(each[1:]) == fold(entry.name[1:]))
        name = letter + entry.name[1:] if (letter := next(letters, "")) else likely_name(original, entry)
        if entry.slot_offsets and not may_clash and any(fold(name) == fold(each.name) for each in siblings):
            raise InputError(f"{entry.folder} already holds '{name}'; give the file another name")
        self._write_name(entry, name, {writer.volume.read(each.offset, 11) for each in siblings})
        writer.link(f"The FAT links {cluster_words(chain)} again: {recovery.why}.", chain)
        first_cluster = chain.runs[0].first if chain.runs else 0
        if (first_cluster, entry.size) != (
            entry.first_cluster,
            writer.volume.decoder.slot_record(entry.offset)("size"),
        ):
            writer.set_fields(
                "The entry points at its data again.", entry.offset, first_cluster=first_cluster, size=entry.size
            )
        if entry.kind == "dir":
            # Windows leaves the entries in a deleted directory unmarked. Their chains are gone all the same.
            inner = original.tree.listing(entry).children
            writer.mark_deleted(
                "What it holds stays deleted for now.",
                (at for each in inner for at in (*each.slot_offsets, each.offset)),
            )
            self._point_dots(entry, first_cluster)
        self.restored.append((entry, recovery))

    def _write_name(self, entry: Entry, name: str, taken: set[bytes]) -> None:
        writer, raw = self.writer, self.writer.original.read(entry.offset, 11)
        if raw[0] == DELETED_MARK and entry.slot_offsets:
            raw = (
                bytes([first_byte_for_checksum(raw, writer.original.read(entry.slot_offsets[0] + 13, 1)[0])]) + raw[1:]
            )
        elif raw[0] == DELETED_MARK:
            raw = (name[0].upper().encode("ascii", "ignore") or b"_") + raw[1:]
        if raw in taken or raw[0] == DELETED_MARK:
            raw = alias_for(name, taken)
        patches = [Patch(entry.offset, raw)]
        for order, offset in enumerate(reversed(entry.slot_offsets), 1):
            marked_order = order | LAST_SLOT * (order == len(entry.slot_offsets))
            patches += [Patch(offset, bytes([marked_order])), Patch(offset + 13, bytes([short_name_checksum(raw)]))]
        writer.write("The first byte of each slot, which deleting made E5, is put back.", patches)

    def _point_dots(self, entry: Entry, first_cluster: int) -> None:
        volume = self.writer.volume
        parent, start = volume.tree.parent_of(entry), volume.cluster_offset(first_cluster)
        for offset, target in ((start, first_cluster), (start + 32, 0 if parent.is_root else parent.first_cluster)):
            if volume.decoder.slot_record(offset)("first_cluster") != target:
                self.writer.set_fields("'.' and '..' point where the directory now is.", offset, first_cluster=target)
