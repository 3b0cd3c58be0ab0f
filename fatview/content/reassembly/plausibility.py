"""Whether the latest cluster of an index can belong to it. Stricter than validation, which sees the whole."""

from collections.abc import Sequence
from itertools import pairwise

from fatview.content.avi_index import OLD_ROW, OPENDML_HEAD_SIZE
from fatview.content.boxes import Box, Tree
from fatview.content.coverage import Flaw
from fatview.content.mp4_tables import TABLE_HEAD_SIZE, walk
from fatview.content.reassembly.regions import Plausibility
from fatview.content.riff import HEADER_SIZE, Chunk
from fatview.content.samples import unpack_numbers

# No frame has so many bytes, no chunk so many samples, and no two chunks of a track lie so far apart.
_LARGEST_COUNT = 2**28
# The bytes before the rows, and the size of a row.
_TABLE_SHAPES = {
    **dict.fromkeys((b"stco", b"stss"), (TABLE_HEAD_SIZE, 4)),
    **dict.fromkeys((b"co64", b"stts", b"ctts"), (TABLE_HEAD_SIZE, 8)),
    b"stsc": (TABLE_HEAD_SIZE, 12),
    b"stsz": (TABLE_HEAD_SIZE + 4, 4),
}
_ASCENDING_TABLES = (b"stco", b"co64", b"stss", b"stsc")
# Fewer rows than this may all be 0 by chance.
_TELLING_ROWS = 8


def _ascends(numbers: Sequence[int]) -> bool:
    return all(0 <= following - number < _LARGEST_COUNT for number, following in pairwise(numbers))


def _new_rows(data: bytearray, first_row: int, end: int, row_size: int, since: int) -> bytes:
    """With the last whole row before them."""
    start = first_row + max((since - first_row) // row_size - 1, 0) * row_size
    count = max(min(end, len(data)) - start, 0) // row_size
    return bytes(data[start : start + count * row_size])


def _is_table_plausible(data: bytearray, root: Box, table: Box, since: int) -> bool:
    head_size, row_size = _TABLE_SHAPES[table.kind]
    first_row = table.body - root.offset + head_size
    if first_row > len(data):
        return True
    rows_end = first_row + row_size * int.from_bytes(data[first_row - 4 : first_row])
    rows = _new_rows(data, first_row, min(rows_end, table.end - root.offset), row_size, since)
    width = 8 if table.kind == b"co64" else 4
    first_column = unpack_numbers(rows, width, "big")[:: row_size // width]
    if len(first_column) >= _TELLING_ROWS and not any(first_column[1:]):
        return False
    if table.kind in _ASCENDING_TABLES:
        return _ascends(first_column)
    return max(first_column, default=0) < _LARGEST_COUNT


def of_box(root: Box) -> Plausibility:
    def is_plausible(data: bytearray, since: int) -> bool:
        try:
            return all(
                _is_table_plausible(data, root, box, since)
                for box in walk(Tree(root, data), root)
                if box.kind in _TABLE_SHAPES and box.end - root.offset > since
            )
        except Flaw:
            return False

    return is_plausible


def of_old_index(movi: Chunk) -> Plausibility:
    def is_plausible(data: bytearray, since: int) -> bool:
        rows = list(OLD_ROW.iter_unpack(_new_rows(data, HEADER_SIZE, len(data), OLD_ROW.size, since)))
        has_tags = all(tag[:2].isalnum() and offset + size <= movi.end for tag, _, offset, size in rows)
        return has_tags and _ascends([offset for _, _, offset, size in rows if size])

    return is_plausible


def of_index_part(data: bytearray, since: int) -> bool:
    first_row = HEADER_SIZE + OPENDML_HEAD_SIZE
    if len(data) < first_row:
        return True
    words_a_row = 3 if data[HEADER_SIZE] == 3 else 2
    row_count = int.from_bytes(data[HEADER_SIZE + 4 : HEADER_SIZE + 8], "little")
    rows = _new_rows(data, first_row, first_row + 4 * words_a_row * row_count, 4 * words_a_row, since)
    offsets = unpack_numbers(rows, 4, "little")[::words_a_row]
    return _ascends([offset for offset in offsets if offset]) and (len(offsets) < _TELLING_ROWS or any(offsets[1:]))
