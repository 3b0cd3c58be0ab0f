"""Repairs to names. A file keeps the name that people know it by wherever that can be."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from fatview.disk.entry import Entry, Listing
from fatview.disk.fat.repair.chains import mend_directory_chains
from fatview.disk.fat.repair.remedies import REMEDIES, entry_of
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Cause, Finding
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import decode_utf16
from fatview.structures.directory import (
    CASE_FLAGS_AT,
    CHECKSUM_AT,
    LAST_SLOT,
    LONG_NAME_SLOT,
    SLOT_SIZE,
    long_name_slots,
)
from fatview.structures.names import (
    DELETED_MARK,
    ILLEGAL_IN_LONG_NAME,
    LOWER_BASE,
    LOWER_EXTENSION,
    SHORT_NAME_SIZE,
    alias_for,
    decode_short_name,
    long_name_fault,
    short_name_checksum,
    short_name_fault,
)
from fatview.text import fold

_DOUBLE_BYTE_CODEPAGES = ("cp932", "cp936", "cp950")
_TEXT_FIELDS = [LONG_NAME_SLOT[name] for name in ("name_1", "name_2", "name_3")]


def _by_directory(writer: FatWriter, findings: Sequence[Finding]) -> dict[Entry, list[tuple[Entry, Finding]]]:
    grouped = defaultdict(list)
    for finding in findings:
        entry = entry_of(writer, finding)
        grouped[writer.original.tree.parent_of(entry)].append((entry, finding))
    return grouped


@REMEDIES.for_all("bad-name", "duplicate-name", renames=True)
def give_legal_names(writer: FatWriter, findings: Sequence[Finding]) -> None:
    volume = writer.original
    for directory, faults in _by_directory(writer, findings).items():
        slots = volume.tree.listing(directory).slots
        taken = {slots.slot(index)[:SHORT_NAME_SIZE] for index in range(slots.end_index)}
        duplicates = {entry.offset for entry, finding in faults if finding.code == "duplicate-name"}
        aliases = {}
        patches = []
        for entry, finding in faults:
            if finding.cause == Cause.LONG_NAME:
                patches += _without_illegal_characters(volume, entry)
            elif entry.offset not in duplicates and (doubt := _other_codepage(volume, entry)):
                writer.refusals.append(doubt)
            elif entry not in aliases:
                aliases[entry] = alias_for(entry.short_name.strip(". ") or "NONAME", taken)
                taken.add(aliases[entry])
        # Such as 7+1_MODE, which some devices write: it is illegal only as a short name.
        spelled = {
            entry: alias
            for entry, alias in aliases.items()
            if not (entry.slot_offsets or entry.offset in duplicates or long_name_fault(entry.name))
            and entry.name.isprintable()
            and entry.name
        }
        with suppress(InputError):  # With no room for more slots, the short name must do.
            _spell_as_long_names(writer, directory, spelled)
            aliases = {entry: alias for entry, alias in aliases.items() if entry not in spelled}
        for entry, alias in aliases.items():
            patches += [Patch(entry.offset, alias), *_checksum_patches(entry.slot_offsets, alias)]
        writer.write("The entry gets a legal name that no other has. Its long name stays with it.", patches)


def _other_codepage(volume: FatVolume, entry: Entry) -> str:
    raw = volume.read(entry.offset, SHORT_NAME_SIZE)
    for codepage in _DOUBLE_BYTE_CODEPAGES:
        name = decode_short_name(raw, codepage)
        if "\ufffd" not in name and not short_name_fault(raw, codepage):
            return f"{entry.path} is the legal name {name} under --codepage {codepage.removeprefix('cp')}"
    return ""


def _checksum_patches(slot_offsets: Sequence[int], short_name: bytes) -> list[Patch]:
    return [Patch(offset + CHECKSUM_AT, bytes([short_name_checksum(short_name)])) for offset in slot_offsets]


def _spell_as_long_names(writer: FatWriter, directory: Entry, aliases: dict[Entry, bytes]) -> None:
    slots = []
    for entry, alias in aliases.items():
        slot = bytearray(writer.original.read(entry.offset, SLOT_SIZE))
        slot[:SHORT_NAME_SIZE] = alias
        slot[CASE_FLAGS_AT] &= ~(LOWER_BASE | LOWER_EXTENSION)
        slots += [*long_name_slots(entry.name, alias), bytes(slot)]
    if slots:
        offsets = writer.free_slots(directory, len(slots))
        writer.write("The name is legal as a long one, so it is kept as that.", map(Patch, offsets, slots))
        writer.mark_deleted("The old slot is given up.", (entry.offset for entry in aliases))


def _without_illegal_characters(volume: FatVolume, entry: Entry) -> list[Patch]:
    legal = "".join("_" if char < " " or char in ILLEGAL_IN_LONG_NAME else char for char in entry.name)
    listing = volume.tree.listing(volume.tree.parent_of(entry))
    if (namesake := listing.find(legal)) and not namesake.deleted:
        # Its short name is its own, at least.
        return [Patch(offset, bytes([DELETED_MARK])) for offset in entry.slot_offsets]
    slots = long_name_slots(legal, volume.read(entry.offset, SHORT_NAME_SIZE))
    unused = entry.slot_offsets[: len(entry.slot_offsets) - len(slots)]
    deletions = [Patch(offset, bytes([DELETED_MARK])) for offset in unused]
    return [*deletions, *map(Patch, entry.slot_offsets[len(unused) :], slots)]


@REMEDIES.for_all("orphan-long-name")
def settle_orphans(writer: FatWriter, findings: Sequence[Finding]) -> None:
    # A name that breaks off at a directory's end may go on in a lost chain.
    if mend_directory_chains(writer):
        return
    volume = writer.original
    asked_for = {finding.offset for finding in findings}
    patches = []
    for directory in dict.fromkeys(entry_of(writer, finding) for finding in findings):
        listing = volume.tree.listing(directory)
        following = dict(zip(listing.slots.offsets, listing.slots.offsets[1:], strict=False))
        names = {fold(child.name) for child in listing.children if not child.deleted}
        for offsets in listing.orphan_offsets:
            if not asked_for.isdisjoint(offsets):
                patches += _settled(volume, listing, offsets, following.get(offsets[-1]), names)
    writer.write("A whole name is tied to the entry behind it. Slots that spell none are deleted.", patches)


def _settled(
    volume: FatVolume, listing: Listing, offsets: Sequence[int], following_offset: int | None, names: set[str]
) -> list[Patch]:
    slots = [volume.read(offset, SLOT_SIZE) for offset in offsets]
    is_whole = [slot[0] for slot in slots] == [len(slots) | LAST_SLOT, *range(len(slots) - 1, 0, -1)]
    entry = listing.by_slot.get(following_offset) if following_offset else None
    if is_whole and entry and not entry.deleted and entry.kind in ("file", "dir") and not entry.slot_offsets:
        text = b"".join(slot[field.offset : field.end] for slot in reversed(slots) for field in _TEXT_FIELDS)
        name = decode_utf16(text).rstrip("\uffff")
        if name and not long_name_fault(name) and fold(name) not in names:
            names.add(fold(name))
            return _checksum_patches(offsets, volume.read(entry.offset, SHORT_NAME_SIZE))
    return [Patch(offset, bytes([DELETED_MARK])) for offset in offsets]
