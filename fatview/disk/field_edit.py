"""From typed values to an edit, with its companions and warnings."""

from collections.abc import Container, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from fatview.disk.chain import Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Companion, Kind, field_patches
from fatview.disk.partitions.gpt import gpt_companions
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import key
from fatview.structures.fat import FREE
from fatview.structures.field import RAW_PREFIX, Field, Record
from fatview.structures.names import (
    LOWER_BASE,
    LOWER_EXTENSION,
    case_flags_of,
    decode_short_name,
    encode_short_name,
    label_fault,
    long_name_fault,
)
from fatview.text import count, fold, shorten

LONG_NAME = "long_name"


class FieldEdit(NamedTuple):
    label: str
    patches: tuple[Patch, ...]
    companions: list[Companion]
    warnings: list[str]
    # The record as it will be, at the place where it will be.
    after: Record

    def edit(self, without: Container[str] = ()) -> Edit:
        """`without` holds the labels of the companions to leave out."""
        extra = (patch for each in self.companions if each.label not in without for patch in each.patches)
        return Edit(self.label, (*self.patches, *extra))


def plan_fields(disk: Disk, place: Place, values: Mapping[str, str]) -> FieldEdit:
    """Raises InputError for a value that does not fit. One that breaks a rule gets a warning."""
    before, volume, entry = place.record, place.volume, place.slot_entry
    if before is None:
        raise InputError(f"no structure is known at byte {place.offset:,} ({' › '.join(place.describe())})")
    after, fields, warnings, new_name = before, [], [], None
    for name, text in (_local_zones(before, values) | dict(values)).items():
        if entry and _asks_for_long_name(before, name, text) and (entry.kind != "label" or key(name) != "name"):
            new_name = text.strip()
            continue
        field = before.structure[name]
        after = after.with_text(field, text)
        fields.append(field)
        if not text.lower().startswith(RAW_PREFIX) and (caveat := field.codec.caveat(text, after.cell(field))):
            warnings.append(f"{field.name} {caveat}")
    changed = [field for field in fields if before.cell(field) != after.cell(field)]
    patches = field_patches(after, *changed)
    companions = _companions(disk, place, before, after, changed) if changed else []
    companions += _case_companion(before, after, values) if entry and not entry.slot_offsets else []
    if changed:
        warnings += _broken_rules(before, after, changed) + _consequences(
            disk, place, after, FieldEdit("", patches, companions, [], after).edit().patches
        )
    settings = [f"{field.name} = {shorten(after.meaning(field), 40)}" for field in fields]
    if volume and entry and new_name not in (None, entry.name):
        renamed, offset = volume.patched(patches).renaming(entry, str(new_name))
        after = volume.patched(patches + renamed).decoder.slot_record(offset)
        patches, companions = patches + renamed, []
        warnings += [f"the name {fault}"] if (fault := long_name_fault(str(new_name))) else []
        settings.append(f"name = {new_name}")
    companions = [each for each in companions if any(_changes(disk, patch) for patch in each.patches)]
    if volume:
        volume.check_inside(patch for each in companions for patch in each.patches)
    where = (
        " › ".join(place._replace(record=None).describe()) if before.structure.id != "partition_entry" else before.title
    )
    return FieldEdit(f"{where}: {', '.join(settings)}", patches, companions, warnings, after)


def plan_across(disk: Disk, places: Sequence[Place], values: Mapping[str, str]) -> FieldEdit:
    """For the fields of one entry, which on exFAT lie in two slots. The second slot's are set first."""
    first, last = places[0], places[-1]
    own = {
        name
        for name in values
        if last.record and first.record and _has(last.record, name) and not _has(first.record, name)
    }
    if not own or own == set(values):
        return plan_fields(disk, last if own else first, values)
    one = plan_fields(disk, last, {name: values[name] for name in own})
    edited = disk.after(disk.snapshot.patched(one.patches), one.edit().block_offsets())
    moved = first._replace(volume=edited.volume_at(first.offset))
    other = plan_fields(edited, moved, {name: text for name, text in values.items() if name not in own})
    is_renamed = not other.companions and other.patches
    companions = [] if is_renamed else other.companions or one.companions
    label = f"{other.label}, {one.label.rpartition(': ')[2]}"
    return FieldEdit(label, one.patches + other.patches, companions, one.warnings + other.warnings, other.after)


def _local_zones(record: Record, values: Mapping[str, str]) -> dict[str, str]:
    """'now' is this machine's local time, so a record that stores a zone must get that zone too."""
    zones = (f"{name}_utc_offset" for name, text in values.items() if text.strip().lower() == "now")
    return {zone: datetime.now().astimezone().strftime("%z") for zone in zones if _has(record, zone)}


def _has(record: Record, name: str) -> bool:
    return any(key(name) in (key(field.name), key(field.spec_name)) for field in record.structure.fields)


def _changes(disk: Disk, patch: Patch) -> bool:
    return disk.snapshot.read(patch.offset, len(patch.data)) != patch.data


def _asks_for_long_name(record: Record, name: str, text: str) -> bool:
    if key(name) == key(LONG_NAME) or (key(name) == "name" and "name" not in record.structure):
        return True
    if key(name) != "name" or record.structure.id != "directory_entry" or text.lower().startswith(RAW_PREFIX):
        return False
    if text in (record.value("name"), ""):
        return False
    try:
        raw = encode_short_name(text.strip(), record.context.codepage)
    except InputError:
        return True
    if text == text.upper():
        return False
    spelled = decode_short_name(raw, record.context.codepage, case_flags_of(text))
    return spelled != text.strip() or not text.isascii() or any(char in text.strip() for char in " +,;=[]")


def _case_companion(before: Record, after: Record, values: Mapping[str, str]) -> list[Companion]:
    """A short name is stored in capitals; two flags make it show as it was typed."""
    typed = next((text for name, text in values.items() if key(name) in ("name", "dirname")), None)
    if before.structure.id != "directory_entry" or typed in (None, before.value("name")):
        return []
    if str(typed).lower().startswith(RAW_PREFIX) or before("case_flags") != after("case_flags"):
        return []
    flags = after("case_flags") & ~(LOWER_BASE | LOWER_EXTENSION) | case_flags_of(str(typed))
    return [Companion("the lower-case flags", field_patches(after.with_values(case_flags=flags), "case_flags"))]


def _companions(disk: Disk, place: Place, before: Record, after: Record, fields: list[Field]) -> list[Companion]:
    if after.structure.id in ("gpt_header", "gpt_entry"):
        return gpt_companions(disk.snapshot, disk.sector_size, after, fields)
    return place.volume.decoder.companions(before, after, fields, place.slot_entry) if place.volume else []


def _broken_rules(before: Record, after: Record, changed: list[Field]) -> list[str]:
    known = before.problems()
    return [
        f"{field.name} {problem}"
        for field, problem in after.problems()
        # A checksum that a companion edit mends is no news.
        if (field in changed or (field, problem) not in known) and (field in changed or "crc" not in field.name)
    ]


def _consequences(disk: Disk, place: Place, after: Record, patches: tuple[Patch, ...]) -> list[str]:
    """What the edit breaks outside its own structure."""
    volume, entry = place.volume, place.slot_entry
    if place.region.kind in (Kind.TABLE, Kind.BOOT):
        edited = Disk(disk.snapshot.patched(patches), disk.options)
        known = {(finding.code, finding.offset) for finding in disk.findings} | {
            ("gpt-crc", each.offset) for each in edited.findings
        }
        warnings = [each.message for each in edited.findings if (each.code, each.offset) not in known]
        if after.structure.id == "boot_sector" and "label" in after.structure and volume:
            is_new = after.raw("label") != volume.read(after.offset_of("label"), 11)
            if is_new and (fault := label_fault(after.raw("label"), volume.codepage)):
                warnings.append(f"the label {fault}")
        if after.structure.id in ("mbr", "partition_entry") and sum(edited.snapshot.read(0x1BE, 64)[::16]) > 0x80:
            warnings.append("more than one partition has its boot flag set")
        for old in disk.volumes:
            new = edited.find_volume(old.id)
            if not new or (new.data_offset, new.cluster_size, new.type) != (
                old.data_offset,
                old.cluster_size,
                old.type,
            ):
                warnings.append(f"the files of {old.id} will be looked for in other places")
        return warnings
    if volume and place.cluster and after.structure.id == "fat_entry" and volume.fat.is_cluster(place.cluster):
        return _fat_consequences(volume, place, after("next"))
    if volume and entry and after.structure.id == "directory_entry" and not entry.deleted:
        return _entry_consequences(volume, entry, after)
    return []


def _fat_consequences(volume: Volume, place: Place, target: int) -> list[str]:
    if target == volume.fat.value(place.cluster or 0) or (place.owner and place.owner.entry.is_contiguous):
        return []
    if place.owner and not place.owner.entry.deleted:
        index = place.chain.index_of(target)
        if index is not None and index <= place.owner.clusters_before:
            return [f"the chain of {place.owner.entry.path} becomes a loop"]
        entry, rest = place.owner.entry, volume.fat.chain(target)
        clusters = place.owner.clusters_before + 1 + rest.clusters
        is_ended = rest.ending == Ending.END or target > volume.fat.bad_mark
        # An edit that makes a broken chain fit its file is a repair.
        if is_ended and clusters == -(-entry.size // volume.cluster_size) != place.chain.clusters:
            return []
        return [f"the chain of {entry.path} changes, but its size does not"]
    if target != FREE and target != volume.fat.bad_mark and volume.is_free(place.cluster or 0):
        return ["no entry leads to this cluster, so it will count as lost"]
    return []


def _entry_consequences(volume: Volume, entry: Entry, after: Record) -> list[str]:
    warnings = []
    cluster, size, short_name = after("first_cluster"), after("size"), str(after.value("name"))
    if entry.kind == "file" and (cluster, size) != (entry.first_cluster, entry.size):
        held, needed = volume.fat.chain(cluster).clusters, -(-size // volume.cluster_size)
        if held != needed:
            warnings.append(f"that size needs {count(needed, 'cluster')}, but the chain has {held:,}")
    if short_name != entry.short_name:
        others = (each for each in volume.tree.listing(volume.tree.parent_of(entry)).children if not each.deleted)
        if any(fold(each.short_name) == fold(short_name) for each in others):
            warnings.append(f"the directory already holds {short_name}")
        if entry.slot_offsets:
            warnings.append(f"the long name stays '{entry.name}'; set {LONG_NAME} to change that")
    return warnings
