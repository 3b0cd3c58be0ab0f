"""A structure's bytes, coloured and labelled by field."""

from collections.abc import Sequence
from itertools import groupby

from fatview.disk.disk import Disk
from fatview.disk.place import Place
from fatview.errors import InputError
from fatview.structures.field import Field, Record
from fatview.tasks.figures.drawing import CHAR_WIDTH, COLOURS, GREY, LINE_HEIGHT, MARGIN, Drawing, fitted

_ROW_SIZE = 16
_CELL_WIDTH = 30
_CELL_HEIGHT = 34
_GRID_LEFT = MARGIN + 4 * CHAR_WIDTH
_LEGEND_LEFT = _GRID_LEFT + _ROW_SIZE * _CELL_WIDTH + 30
_NUMBER_SIZE = 9
_CHIP_WIDTH = 30
_LONGEST_MEANING = 44


def draw_structure(disk: Disk, places: Sequence[Place]) -> Drawing:
    """Several places are the slots of one entry."""
    records = [place.record for place in places if place.record]
    if not records:
        raise InputError("no structure lies there; name one, or lay one over the bytes with --as")
    offset = records[0].offset
    where = " › ".join(places[0]._replace(record=None).describe())
    drawing = Drawing(
        records[0].title, f"{where} · byte {offset:,} (0x{offset:X}) · LBA {offset // disk.sector_size:,}"
    )
    y = float(drawing.top)
    for record in records:
        if record is not records[0]:
            drawing.text(MARGIN, y, record.title, is_bold=True)
            y += 1.5 * LINE_HEIGHT
        y = max(_draw_bytes(drawing, record, y), _draw_legend(drawing, record, y)) + LINE_HEIGHT
    return drawing


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def _draw_bytes(drawing: Drawing, record: Record, y: float) -> float:
    """Of a long field, the rows between its first and its last are left out. Returns the bottom."""
    indices = {field: index for index, field in enumerate(record.fields)}
    owners = [record.field_at(record.offset + position) for position in range(len(record.data))]

    def is_inside_field(start: int) -> bool:
        field = owners[start]
        return field is not None and field.offset < start and field.end > start + _ROW_SIZE

    for is_left_out, group in groupby(range(0, len(record.data), _ROW_SIZE), is_inside_field):
        starts = list(group)
        field = owners[starts[0]]
        if is_left_out and field and len(starts) > 1:
            drawing.box(_GRID_LEFT, y, _ROW_SIZE * _CELL_WIDTH - 2, _CELL_HEIGHT - 2, _colour(indices[field]))
            words = f"… {len(starts) * _ROW_SIZE:,} more bytes of {field.label} …"
            drawing.text(_GRID_LEFT + _ROW_SIZE * _CELL_WIDTH / 2, y + 6, words, colour=GREY, is_centred=True)
            y += _CELL_HEIGHT
            continue
        for start in starts:
            _draw_row(drawing, record.data, start, owners, indices, y)
            y += _CELL_HEIGHT
    return y


def _draw_row(
    drawing: Drawing, data: bytes, start: int, owners: list[Field | None], indices: dict[Field, int], y: float
) -> None:
    drawing.text(MARGIN, y + 11, f"{start:03X}", colour=GREY)
    for field, group in groupby(range(start, min(start + _ROW_SIZE, len(data))), owners.__getitem__):
        positions = list(group)
        x = _GRID_LEFT + (positions[0] - start) * _CELL_WIDTH
        if field:
            drawing.box(x, y, len(positions) * _CELL_WIDTH - 2, _CELL_HEIGHT - 2, _colour(indices[field]))
            drawing.text(x + 2, y, str(indices[field] + 1), colour=GREY, size=_NUMBER_SIZE)
        for column, position in enumerate(positions):
            drawing.text(x + (column + 0.5) * _CELL_WIDTH - 1, y + 11, f"{data[position]:02X}", is_centred=True)


def _draw_legend(drawing: Drawing, record: Record, y: float) -> float:
    name_left = _LEGEND_LEFT + _CHIP_WIDTH + CHAR_WIDTH
    meaning_left = name_left + (max((len(field.label) for field in record.fields), default=0) + 2) * CHAR_WIDTH
    for index, field in enumerate(record.fields):
        drawing.box(_LEGEND_LEFT, y, _CHIP_WIDTH, LINE_HEIGHT - 2, _colour(index))
        drawing.text(_LEGEND_LEFT + _CHIP_WIDTH / 2, y, str(index + 1), is_centred=True)
        drawing.text(name_left, y, field.label, is_bold=True)
        drawing.text(meaning_left, y, fitted(record.meaning(field), _LONGEST_MEANING))
        y += LINE_HEIGHT
    return y
