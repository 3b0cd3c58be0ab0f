"""Whether a step's task is done. docs/lessons.md says what each condition means."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.findings import Finding
from fatview.disk.lookup import Lookup
from fatview.disk.model import Extent
from fatview.disk.place import Place
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.learn.sections import Section
from fatview.tasks.operations.fields import edit_across
from fatview.text import parse_hex


def is_done(document: Document, step: Section, place: Place, findings: Sequence[Finding] | None) -> bool:
    """But for its answer. `findings` is None until the disk, as it is now, has been checked."""
    if step.get("sound") and (findings is None or any(finding.severity == "error" for finding in findings)):
        return False
    try:
        return _is_cursor_right(document, step, place) and _is_disk_right(document, step)
    except FatviewError:
        return False  # The place that the step names is not there yet.


def wanted_place(disk: Disk, step: Section) -> Place:
    """Of the structures that the step's `cursor` names, the one that has its `field`."""
    places = Lookup(disk).structures_at(step.get("cursor"))
    field_name = step.get("field", "")
    return next((place for place in places if place.record and field_name in place.record.structure), places[0])


def differs(disk: Disk, step: Section) -> bool:
    """Whether setting the values that the step expects would change anything."""
    texts = {name: str(value) for name, value in step.get("equals").items()}
    return bool(edit_across(disk, Lookup(disk).editable_at(step.get("at")), texts).patches)


def _is_cursor_right(document: Document, step: Section, place: Place) -> bool:
    field_name = step.get("field")
    if "cursor" not in step.values:
        return field_name is None or (place.field is not None and place.field.name.rpartition(".")[2] == field_name)
    wanted = wanted_place(document.disk, step)
    is_fat_entry = wanted.record is not None and wanted.record.structure.id == "fat_entry"
    if is_fat_entry and field_name is None:
        # FAT12 entries share bytes, so the offset alone does not tell.
        return place.cluster == wanted.cluster and place.region == wanted.region
    extent = _extent_of(wanted, field_name)
    return extent.offset <= place.offset < extent.end


def _extent_of(place: Place, field_name: str | None) -> Extent:
    """The field, or else the structure, the cluster that begins there, or the one byte."""
    record = place.record
    if record and field_name is not None:
        return Extent(record.offset_of(field_name), record.structure[field_name].size)
    if record:
        return Extent(record.offset, record.structure.size)
    if place.volume and place.cluster and place.offset == place.volume.cluster_offset(place.cluster):
        return Extent(place.offset, place.volume.cluster_size)
    return Extent(place.offset, 1)


def _is_disk_right(document: Document, step: Section) -> bool:
    if "equals" in step.values and differs(document.disk, step):
        return False
    if "bytes" in step.values:
        data = parse_hex(step.get("bytes"))
        if document.read(document.offset_of(step.get("at")), len(data)) != data:
            return False
    # One that was only opened at the cursor is not in the table.
    listed_volumes = [volume for volume in document.disk.volumes if volume.id.startswith("p")]
    if len(listed_volumes) < step.get("volumes", 0):
        return False
    if "exists" in step.values and not _is_live(document, step.get("exists")):
        return False
    return "absent" not in step.values or not _is_live(document, step.get("absent"))


def _is_live(document: Document, location: str) -> bool:
    try:
        _, entry = document.lookup.entry_at(location)
    except InputError:
        return False
    return not entry.deleted
