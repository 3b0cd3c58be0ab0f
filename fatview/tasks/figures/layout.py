"""A disk's tables, partitions and gaps, and the regions of its volumes."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Kind, Region
from fatview.disk.volume import Volume
from fatview.tasks.figures.drawing import COLOURS, GREY, LINE_HEIGHT, MARGIN, PALE, Drawing
from fatview.text import count, human_size

_BOX_WIDTH = 190
_GAP = 4
_BOXES_IN_ROW = 6
_FULL_WIDTH = _BOXES_IN_ROW * (_BOX_WIDTH + _GAP) - _GAP
_SCALE_HEIGHT = 12
# More would not be read on a slide.
_MOST_BOXES = 8 * _BOXES_IN_ROW
_MOST_VOLUMES = 8
_VOLUME_COLOUR = COLOURS[0]
_KIND_COLOURS = {
    Kind.TABLE: COLOURS[3],
    Kind.BOOT: COLOURS[5],
    Kind.FAT: COLOURS[1],
    Kind.ROOT: COLOURS[2],
    Kind.DATA: COLOURS[4],
    Kind.FOREIGN: COLOURS[6],
}


class _Part(NamedTuple):
    name: str
    offset: int
    size: int
    colour: str


def draw_layout(disk: Disk, name: str, only_volume: Volume | None = None) -> Drawing:
    drawing = Drawing(
        f"Layout of {name}",
        f"{human_size(disk.size)} in sectors of {disk.sector_size:,} bytes. The bars are to scale; the boxes are not.",
    )
    y = float(drawing.top)
    if disk.partitions or not disk.volumes:
        y = _draw_parts(
            drawing, "The disk", list(islice(_disk_parts(disk), _MOST_BOXES)), disk.sector_size, y, disk.size
        )
    volumes = [only_volume] if only_volume else disk.volumes
    for volume in volumes[:_MOST_VOLUMES]:
        heading = f"{_volume_name(volume)} · {count(volume.clusters, 'cluster')} of {human_size(volume.cluster_size)}"
        parts = [_part_of(region) for region in volume.regions]
        y = _draw_parts(drawing, heading, parts, disk.sector_size, y, parts[-1].offset + parts[-1].size)
    if len(volumes) > _MOST_VOLUMES:
        drawing.text(MARGIN, y, f"and {count(len(volumes) - _MOST_VOLUMES, 'more volume')}", colour=GREY)
    return drawing


def _volume_name(volume: Volume) -> str:
    return f"{volume.id} {volume.type} {volume.label}".strip()


def _part_of(region: Region) -> _Part:
    return _Part(region.name, region.offset, region.size, _KIND_COLOURS.get(region.kind, PALE))


def _disk_parts(disk: Disk) -> Iterator[_Part]:
    offset = 0
    while offset < disk.size:
        region, volume = disk.region_at(offset)
        if volume:
            part = _Part(_volume_name(volume), offset, max(volume.limit, region.end) - offset, _VOLUME_COLOUR)
        else:
            part = _part_of(region)._replace(offset=offset, size=region.end - offset)
        yield part
        offset += part.size


def _draw_parts(drawing: Drawing, heading: str, parts: Sequence[_Part], sector_size: int, y: float, end: int) -> float:
    """Returns where the next may begin."""
    drawing.text(MARGIN, y, heading, is_bold=True)
    y += 1.3 * LINE_HEIGHT
    start = parts[0].offset
    scale = _FULL_WIDTH / (end - start)
    for part in parts:
        drawing.box(MARGIN + (part.offset - start) * scale, y, part.size * scale, _SCALE_HEIGHT, part.colour, GREY)
    y += _SCALE_HEIGHT + 2 * _GAP
    for first in range(0, len(parts), _BOXES_IN_ROW):
        bottom = y
        for column, part in enumerate(parts[first : first + _BOXES_IN_ROW]):
            lines = [part.name, f"LBA {part.offset // sector_size:,}", human_size(part.size)]
            bottom = drawing.labelled_box(MARGIN + column * (_BOX_WIDTH + _GAP), y, _BOX_WIDTH, lines, part.colour)
        y = bottom + _GAP
    rest_size = end - parts[-1].offset - parts[-1].size
    if rest_size > 0:
        drawing.text(MARGIN, y, f"and {human_size(rest_size)} more", colour=GREY)
        y += LINE_HEIGHT
    return y + LINE_HEIGHT
