"""Changed sectors as lines: old beside new, by field name."""

from collections.abc import Iterator, Sequence

from fatview.disk.disk import Disk
from fatview.disk.review import differences, sector_title
from fatview.storage.snapshot import Change
from fatview.text import count, hex_bytes
from fatview.ui.lines import BLANK, Line, cut_start, pad, wrap

_MOST_LABELS = 8


def label_lines(labels: Sequence[str], width: int) -> Iterator[Line]:
    for label in labels[:_MOST_LABELS]:
        yield from wrap(f"• {label}", width, "", "  ")
    if len(labels) > _MOST_LABELS:
        yield ((f"  and {count(len(labels) - _MOST_LABELS, 'more edit')}", "dim"),)


def change_lines(old: Disk, new: Disk, changes: Sequence[Change], width: int) -> Iterator[Line]:
    name_width = min(36, width // 3)
    side_width = (width - name_width - 11) // 2
    per_line = max(1, side_width // 3)
    yield from (BLANK, ((" " * (name_width + 7) + pad("old", side_width + 3) + "new", "dim"),))
    for change in changes:
        yield ((sector_title(new, change, wait=False), "title link"),)
        for each in differences(old, new, change, wait=False):
            name = cut_start(each.name or count(len(each.new), "byte"), name_width)
            head: Line = ((f" +{max(each.offset - change.offset, 0):03X} ", "dim"), (pad(name, name_width) + " ", ""))
            starts = range(0, len(each.new), per_line)
            pairs = [(each.old[at : at + per_line], each.new[at : at + per_line]) for at in starts]
            sides = [(hex_bytes(was), hex_bytes(now)) for was, now in pairs if was != now or len(pairs) <= 2]
            if each.meaning:
                meanings = (each.old_meaning, each.new_meaning)
                joined = (
                    [f"{raw}  {meaning}" for raw, meaning in zip(sides[0], meanings, strict=True)]
                    if len(sides) == 1
                    else []
                )
                sides = (
                    [(joined[0], joined[1])] if joined and max(map(len, joined)) <= side_width else [meanings, *sides]
                )
            for was, now in sides:
                yield (*head, (pad(was, side_width), "dim"), (" → ", "faint"), (now, "warning"))
                head = ((" " * (name_width + 7), ""),)
