"""From typed values to an edit of fields, with its companions and warnings."""

from collections.abc import Container, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Companion, field_patches
from fatview.disk.partitions.gpt import gpt_companions
from fatview.disk.place import Place
from fatview.disk.volume import check_inside
from fatview.errors import InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.structures.codecs import key
from fatview.structures.field import RAW_PREFIX, Field, Record
from fatview.structures.names import LOWER_BASE, LOWER_EXTENSION, case_flags_of, decode_short_name, encode_short_name
from fatview.tasks.operations.chs_companions import chs_companions
from fatview.tasks.operations.consequences import broken_rules, consequences
from fatview.tasks.operations.guards import check_changeable
from fatview.tasks.operations.outcome import Outcome
from fatview.text import is_size, shorten

LONG_NAME = "long_name"
_LONGEST_SETTING_SHOWN = 40
# Legal in a long name, and not in a short one.
_LONG_NAME_ONLY = " +,;=[]"


class FieldEdit(NamedTuple):
    """An outcome whose companion edits are still to be chosen."""

    subject: str
    settings: list[str]
    patches: tuple[Patch, ...]
    companions: list[Companion]
    warnings: list[str]
    # The record as it will be, at the place where it will be.
    after: Record

    def edit(self, without: Container[str] = ()) -> Edit:
        """`without` holds the labels of the companions to leave out."""
        chosen = [companion for companion in self.companions if companion.label not in without]
        return Edit(f"{self.subject}: {', '.join(self.settings)}", _with_companions(self.patches, chosen))


def set_fields(disk: Disk, places: Sequence[Place], values: Mapping[str, str], *, raw: bool = False) -> Outcome:
    """With every companion edit or, if `raw`, with none."""
    field_edit = edit_across(disk, places, values)
    if raw:
        field_edit = field_edit._replace(companions=[])
    return Outcome(field_edit.edit(), warnings=field_edit.warnings)


def edit_across(disk: Disk, places: Sequence[Place], values: Mapping[str, str]) -> FieldEdit:
    """For the fields of one entry, which on exFAT lie in two slots. The second slot's are set first."""
    first = places[0]
    last = places[-1]
    in_last = {name: text for name, text in values.items() if _has(last.record, name) and not _has(first.record, name)}
    if not in_last or len(in_last) == len(values):
        return edit_fields(disk, last if in_last else first, values)
    earlier = edit_fields(disk, last, in_last)
    edited = disk.after(disk.snapshot.patched(earlier.patches), earlier.edit().ranges())
    in_first = {name: text for name, text in values.items() if name not in in_last}
    later = edit_fields(edited, first._replace(volume=edited.volume_at(first.offset)), in_first)
    # Renaming writes the whole set, with its checksum.
    is_renamed = later.patches and not later.companions
    return later._replace(
        settings=later.settings + earlier.settings,
        patches=earlier.patches + later.patches,
        companions=[] if is_renamed else later.companions or earlier.companions,
        warnings=earlier.warnings + later.warnings,
    )


def edit_fields(disk: Disk, place: Place, values: Mapping[str, str]) -> FieldEdit:
    """Raises InputError for a value that does not fit. One that breaks a rule gets a warning."""
    check_changeable(place.volume)
    before = place.record
    if before is None:
        raise InputError(f"no structure is known at byte {place.offset:,} ({' › '.join(place.describe())})")
    texts = _local_zones(before, values) | dict(values)
    long_names = [texts.pop(name).rstrip() for name, text in values.items() if _asks_for_long_name(place, name, text)]
    after, fields, warnings = _typed_in(before, texts)
    changed = [field for field in fields if before.cell(field) != after.cell(field)]
    patches = field_patches(after, *changed)
    companions = _companions(disk, place, before, after, changed) if changed else []
    if place.slot_entry and not place.slot_entry.slot_offsets:
        companions += _case_companion(before, after, values)
    if changed:
        warnings += broken_rules(before, after, changed)
        warnings += consequences(disk, place, after, _with_companions(patches, companions))
    companions = [companion for companion in companions if _changes_anything(disk, companion.patches)]
    if place.volume:
        check_inside(place.volume, _with_companions((), companions))
    is_table_entry = before.structure.id == "partition_entry"
    subject = before.title if is_table_entry else " › ".join(place._replace(record=None).describe())
    settings = [f"{field.name} = {shorten(after.meaning(field), _LONGEST_SETTING_SHOWN)}" for field in fields]
    field_edit = FieldEdit(subject, settings, patches, companions, warnings, after)
    return _renamed(disk, place, field_edit, long_names[-1]) if long_names else field_edit


def _typed_in(record: Record, texts: Mapping[str, str]) -> tuple[Record, list[Field], list[str]]:
    """The record with these values, the fields that they name, and what was lost in storing them."""
    fields = []
    warnings = []

    def turn(name: str) -> int:
        """A size is converted after the values that may change its unit."""
        return (record.structure[name].codec.unit or 0) if is_size(texts[name]) else 0

    for name in sorted(texts, key=turn):
        text = texts[name]
        field = record.structure[name]
        record = record.with_text(field, text)
        fields.append(field)
        if not text.lower().startswith(RAW_PREFIX) and (caveat := field.codec.caveat(text, record.cell(field))):
            warnings.append(f"{field.name} {caveat}")
    return record, fields, warnings


def _renamed(disk: Disk, place: Place, field_edit: FieldEdit, name: str) -> FieldEdit:
    # Not at the top, as most edits need no writer.
    from fatview.tasks.operations.files import rename

    if not place.volume or not place.slot_entry or name == place.slot_entry.name:
        return field_edit
    volume = place.volume.patched(field_edit.patches)
    outcome = rename(disk, volume, place.slot_entry, name, allows_illegal=True)
    renamed = outcome.entry or place.slot_entry
    return field_edit._replace(
        settings=[*field_edit.settings, f"name = {name}"],
        patches=field_edit.patches + outcome.edit.patches,
        companions=[],
        warnings=[*field_edit.warnings, *outcome.warnings],
        after=volume.patched(outcome.edit.patches).decoder.slot_record(renamed.offset),
    )


def _with_companions(patches: tuple[Patch, ...], companions: Sequence[Companion]) -> tuple[Patch, ...]:
    return (*patches, *(patch for companion in companions for patch in companion.patches))


def _local_zones(record: Record, values: Mapping[str, str]) -> dict[str, str]:
    """'now' is this machine's local time, so a record that stores a zone must get that zone too."""
    zones = (f"{name}_utc_offset" for name, text in values.items() if text.strip().lower() == "now")
    return {zone: datetime.now().astimezone().strftime("%z") for zone in zones if _has(record, zone)}


def _has(record: Record | None, name: str) -> bool:
    fields = record.structure.fields if record else ()
    return any(key(name) in (key(field.name), key(field.spec_name)) for field in fields)


def _changes_anything(disk: Disk, patches: Sequence[Patch]) -> bool:
    return any(disk.snapshot.read(patch.offset, len(patch.data)) != patch.data for patch in patches)


def _asks_for_long_name(place: Place, name: str, text: str) -> bool:
    record = place.record
    if not record or not place.slot_entry:
        return False
    if key(name) == key(LONG_NAME):
        return True
    if key(name) != "name" or place.slot_entry.kind == "label":
        return False
    if "name" not in record.structure:
        return True
    return record.structure.id == "directory_entry" and not _is_short_name(record, text)


def _is_short_name(record: Record, text: str) -> bool:
    """Whether the 8.3 field, with its two case flags, can hold the name just as it was typed."""
    if text.lower().startswith(RAW_PREFIX) or text in (record.value("name"), ""):
        return True
    if text.startswith(" "):
        return False
    name = text.strip()
    try:
        raw = encode_short_name(name, record.context.codepage)
    except InputError:
        return False
    if text == text.upper():
        return True
    spelled = decode_short_name(raw, record.context.codepage, case_flags_of(text))
    return spelled == name and text.isascii() and not any(char in name for char in _LONG_NAME_ONLY)


def _case_companion(before: Record, after: Record, values: Mapping[str, str]) -> list[Companion]:
    """A short name is stored in capitals; two flags make it show as it was typed."""
    typed = next((text for name, text in values.items() if key(name) in ("name", "dirname")), None)
    if typed is None or before.structure.id != "directory_entry" or typed == before.value("name"):
        return []
    if typed.lower().startswith(RAW_PREFIX) or before("case_flags") != after("case_flags"):
        return []
    flags = after("case_flags") & ~(LOWER_BASE | LOWER_EXTENSION) | case_flags_of(typed)
    return [Companion("the lower-case flags", field_patches(after.with_values(case_flags=flags), "case_flags"))]


def _companions(disk: Disk, place: Place, before: Record, after: Record, fields: list[Field]) -> list[Companion]:
    if after.structure.id in ("gpt_header", "gpt_entry"):
        return gpt_companions(disk.snapshot, disk.sector_size, after, fields)
    if after.structure.id in ("mbr", "ebr", "partition_entry"):
        return chs_companions(disk, before, after)
    return place.volume.decoder.companions(before, after, fields, place.slot_entry) if place.volume else []
