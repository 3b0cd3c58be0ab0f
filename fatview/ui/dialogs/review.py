"""Changed sectors as lines: old beside new, by field name."""

from collections.abc import Iterator, Sequence

from fatview.disk.disk import Disk
from fatview.disk.review import Difference, differences, sector_title
from fatview.storage.snapshot import Change
from fatview.text import count, hex_bytes
from fatview.ui.lines import BLANK, CELLS_PER_BYTE, Line, cut_start, pad, wrap

# More would push what follows them off a small screen.
MOST_LABELS = 8
_WIDEST_NAME = 36
_ARROW = " → "


def label_lines(labels: Sequence[str], width: int) -> Iterator[Line]:
    for label in labels[:MOST_LABELS]:
        yield from wrap(f"• {label}", width, hang="  ")
    if len(labels) > MOST_LABELS:
        yield ((f"  and {count(len(labels) - MOST_LABELS, 'more edit')}", "dim"),)


def change_lines(old: Disk, new: Disk, changes: Sequence[Change], width: int) -> Iterator[Line]:
    name_width = min(_WIDEST_NAME, width // 3)
    head_width = len(" +000 ") + name_width + 1
    side_width = (width - head_width - len(_ARROW) - 1) // 2
    yield BLANK
    yield ((" " * head_width + pad("old", side_width + len(_ARROW)) + "new", "dim"),)
    for change in changes:
        yield ((sector_title(new, change, wait=False), "title link"),)
        for difference in differences(old, new, change, wait=False):
            position = max(difference.offset - change.offset, 0)
            name = cut_start(difference.name or count(len(difference.new), "byte"), name_width)
            head: Line = ((f" +{position:03X} ", "dim"), (pad(name, name_width) + " ", ""))
            for old_text, new_text in _sides(difference, side_width):
                yield (*head, (pad(old_text, side_width), "dim"), (_ARROW, "faint"), (new_text, "warning"))
                head = ((" " * head_width, ""),)


def _sides(difference: Difference, width: int) -> list[tuple[str, str]]:
    """The old and the new text of each line. A meaning stands beside its bytes if it fits there, else above them."""
    hex_sides = _hex_sides(difference, bytes_per_line=max(1, width // CELLS_PER_BYTE))
    if not difference.meaning:
        return hex_sides
    if len(hex_sides) == 1:
        old_hex, new_hex = hex_sides[0]
        old_text = f"{old_hex}  {difference.old_meaning}"
        new_text = f"{new_hex}  {difference.new_meaning}"
        if max(len(old_text), len(new_text)) <= width:
            return [(old_text, new_text)]
    return [(difference.old_meaning, difference.new_meaning), *hex_sides]


def _hex_sides(difference: Difference, bytes_per_line: int) -> list[tuple[str, str]]:
    """A value of one or two lines is shown whole; of a longer one, only the lines that differ."""
    parts = [slice(start, start + bytes_per_line) for start in range(0, len(difference.new), bytes_per_line)]
    if len(parts) > 2:
        parts = [part for part in parts if difference.old[part] != difference.new[part]]
    return [(hex_bytes(difference.old[part]), hex_bytes(difference.new[part])) for part in parts]
