"""A sector as the hex view shows it: a heading, and a style for each byte. None of it depends on the cursor."""

from collections.abc import Iterator
from typing import NamedTuple

from fatview.disk.byte_order import ByteOrder, FileOrder
from fatview.disk.model import Kind
from fatview.disk.place import Place, locate, records_between
from fatview.structures.codecs import RAW
from fatview.structures.field import Field, Record
from fatview.text import count, human_size
from fatview.ui.session import Session
from fatview.ui.style import FIELD_STYLES

PENDING = "pending"
# In place of a byte's style, where there is no byte.
UNREADABLE = "error"
_PAST_THE_END = "frame"
# Neighbouring FAT entries take turns.
_FAT_ENTRY_STYLES = ("field0", "field4")


class StyledSector(NamedTuple):
    offset: int
    # Shorter than `styles` where the sector cannot be read to its end.
    data: bytes
    styles: list[str]
    heading: str
    begins_cluster: bool
    # In file order, where a fragment begins: how far that is from the one before.
    jump: str = ""


def field_style(record: Record, field: Field) -> str:
    if field.codec is RAW and field.name != "boot_code":
        return "dim"
    return FIELD_STYLES[record.structure.fields.index(field) % len(FIELD_STYLES)]


def read_sector(session: Session, order: ByteOrder, position: int) -> StyledSector:
    disk = session.shown_disk
    start = order.offset_at(position)
    end = start + order.sector_size
    data = disk.snapshot.read(start, min(order.sector_size, order.size - position))
    data_end = start + len(data)
    readable_end = min(end, start + order.size - position)
    place = locate(disk, start, wait=False, by_evidence=True)
    slack_offset = start + order.data_size - position if isinstance(order, FileOrder) else place.slack_offset

    styles = ["" if byte else "faint" for byte in data]
    for span_start, span_end, style in _styled_spans(session, place, slack_offset, data_end):
        first = max(span_start - start, 0)
        stop = min(span_end - start, len(data))
        if first < stop:
            styles[first:stop] = [style] * (stop - first)
    if disk.snapshot.edited_ranges(start, end):
        original = disk.snapshot.read_original(start, order.sector_size)
        styles = [style if old == new else PENDING for style, old, new in zip(styles, original, data, strict=False)]
    styles += [UNREADABLE if offset < readable_end else _PAST_THE_END for offset in range(data_end, end)]

    steps = _steps_in_file(order, place, position) if isinstance(order, FileOrder) else _steps_on_disk(place)
    if data_end < readable_end:
        steps.append("unreadable")
    return StyledSector(start, data, styles, " · ".join(steps), _begins_cluster(place), _jump(order, position, place))


def _styled_spans(session: Session, place: Place, slack_offset: int | None, end: int) -> Iterator[tuple[int, int, str]]:
    """(offset, end, style) of what lies between a place and `end`. Later spans cover earlier ones."""
    start = place.offset
    if slack_offset is not None:
        yield slack_offset, end, "slack"
    for record in _records(session, place, end):
        if record.structure.id == "fat_entry" and place.volume and place.region.kind == Kind.FAT:
            cluster = place.volume.fat.cluster_at(record.offset - place.region.offset)
            yield record.offset, record.end, _FAT_ENTRY_STYLES[cluster % 2] if record("next") else "faint"
        elif record.structure.id != "unused_slot" and start < record.end and record.offset < end:
            for field in record.fields:
                field_offset = record.offset + field.offset
                field_end = record.offset + field.end
                if start < field_end and field_offset < end:
                    yield field_offset, field_end, field_style(record, field)


def _records(session: Session, place: Place, end: int) -> list[Record]:
    records = list(records_between(session.shown_disk, place.offset, end, wait=False, by_evidence=True))
    if overlay := session.view_as:
        records.append(session.disk.record(overlay.structure, overlay.offset))
    if session.shows_code:
        return [session.with_code(place._replace(record=record)).record or record for record in records]
    return records


def _steps_on_disk(place: Place) -> list[str]:
    """Leaves out what is true only of the sector's first byte: its record, and in a FAT its cluster."""
    is_in_cluster = place.position is not None or place.region.kind == Kind.DATA
    return place._replace(record=None, slot_entry=None, cluster=place.cluster if is_in_cluster else None).describe()


def _steps_in_file(order: FileOrder, place: Place, position: int) -> list[str]:
    steps = [f"cluster {place.cluster:,}" if place.cluster else place.region.name]
    if position >= order.data_size:
        steps.append("slack")
    elif position + order.sector_size > order.data_size and order.data_size < order.size:
        steps.append(f"slack from {order.data_size:08X}")
    return steps


def _jump(order: ByteOrder, position: int, place: Place) -> str:
    index = order.index_at(position)
    if not index or order.positions[index] != position:
        return ""
    skipped_size = order.extents[index].offset - order.extents[index - 1].end
    clusters, rest = divmod(abs(skipped_size), place.volume.cluster_size if place.volume else 1)
    distance = human_size(abs(skipped_size)) if rest or not place.volume else count(clusters, "cluster")
    return f"fragment {index + 1:,} of {len(order.extents):,}, {'skips' if skipped_size > 0 else 'back'} {distance}"


def _begins_cluster(place: Place) -> bool:
    if place.volume is None or place.region.kind != Kind.DATA:
        return False
    return place.offset == place.volume.cluster_offset(place.cluster or 0)
