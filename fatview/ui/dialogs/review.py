"""The review of a commit: the files touched, the edits, and the changed sectors, old beside new, by field name."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from textual import events

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.disk.review import Difference, differences, sector_title
from fatview.storage.snapshot import Change
from fatview.text import count, hex_bytes, human_size
from fatview.ui.dialogs.simple import Answer, Body, Notice
from fatview.ui.lines import BLANK, CELLS_PER_BYTE, Line, clickable, cut_start, pad, spread, width_of, wrap

if TYPE_CHECKING:
    from fatview.tasks.edit_summary import EditSummary, FileSummary

# More would push what follows them off a small screen.
MOST_LABELS = 8
MOST_FILES = 8
# A run of more changed sectors is told by its first few.
_LONGEST_RUN_LISTED = 64
_SECTORS_OF_LONG_RUN = 2
_WIDEST_NAME = 36
_ARROW = " → "
_DROP_KEY = "drop:"
_DROP_BUTTON = "[drop]"


class Review(Notice):
    """The answers in `staying` leave it open beneath what they show. So does `drop`, which gets an edit's index."""

    def __init__(
        self,
        title: str,
        body: Body,
        answers: Mapping[str, Answer],
        staying: Mapping[str, Answer],
        drop: Callable[[int], object],
    ) -> None:
        super().__init__(title, body, {**answers, **staying}, wide=True, leave="Back")
        self._staying = staying
        self._drop = drop

    def press(self, event: events.Key) -> bool:
        if event.key in self._staying:
            self.attempt(self._staying[event.key].run)
        elif event.key.startswith(_DROP_KEY):
            self.attempt(lambda: self._drop(int(event.key.removeprefix(_DROP_KEY))))
        else:
            return super().press(event)
        return True


def summary_lines(summary: "EditSummary", width: int) -> Iterator[Line]:
    if summary.file_count:
        yield (("Files", "title focus"),)
        yield from file_lines(islice(summary.files(), MOST_FILES), width)
    if summary.file_count > MOST_FILES:
        yield ((f"  and {summary.file_count - MOST_FILES:,} more", "dim"),)
    if summary.structures:
        yield (("Structures", "title focus"),)
        yield from wrap("  " + " · ".join(summary.structures), width - 1, hang="  ")


def file_lines(files: Iterable["FileSummary"], width: int) -> Iterator[Line]:
    name_width = width // 2
    for name, words in files:
        yield ((f"  {pad(cut_start(name, name_width), name_width)}  ", ""), (words, "warning"))


def label_lines(labels: Sequence[str], width: int, can_drop: bool) -> Iterator[Line]:
    yield (("Edits", "title focus"),)
    room = width - width_of(_DROP_BUTTON) - 3
    for index, label in enumerate(labels[:MOST_LABELS]):
        first, *rest = wrap(f"  {index + 1}. {label}", room, hang="     ")
        button = clickable(((_DROP_BUTTON, "link"),), f"{_DROP_KEY}{index}") if can_drop else BLANK
        yield spread(first, button, width - 2)
        yield from rest
    if len(labels) > MOST_LABELS:
        yield ((f"  and {count(len(labels) - MOST_LABELS, 'more edit')}", "dim"),)


def change_lines(old: Disk, new: Disk, runs: Sequence[Extent], width: int) -> Iterator[Line]:
    """`runs` are of whole sectors. Each is read only when its lines come into view."""
    name_width = min(_WIDEST_NAME, width // 3)
    head_width = len(" +000 ") + name_width + 1
    side_width = (width - head_width - len(_ARROW) - 1) // 2

    def sector_lines(change: Change) -> Iterator[Line]:
        yield ((sector_title(new, change, wait=False), "title link"),)
        for difference in differences(old, new, change, wait=False):
            position = max(difference.offset - change.offset, 0)
            name = cut_start(difference.name or count(len(difference.new), "byte"), name_width)
            head: Line = ((f" +{position:03X} ", "dim"), (pad(name, name_width) + " ", ""))
            for old_text, new_text in _sides(difference, side_width):
                yield (*head, (pad(old_text, side_width), "dim"), (_ARROW, "faint"), (new_text, "warning"))
                head = ((" " * head_width, ""),)

    yield BLANK
    yield ((pad("Sectors", head_width), "title focus"), (pad("old", side_width + len(_ARROW)) + "new", "dim"))
    sector_size = new.sector_size
    for run in runs:
        offsets = range(run.offset, run.end, sector_size)
        listed = offsets if len(offsets) <= _LONGEST_RUN_LISTED else offsets[:_SECTORS_OF_LONG_RUN]
        for offset in listed:
            change = Change(offset, old.snapshot.read(offset, sector_size), new.snapshot.read(offset, sector_size))
            if len(change.old) != len(change.new):
                yield ((f"LBA {offset // sector_size:,} cannot be read", "error"),)
            elif change.old != change.new:
                yield from sector_lines(change)
        if rest := offsets[len(listed) :]:
            size = human_size(run.end - rest[0])
            yield ((f"and on to LBA {rest[-1] // sector_size:,}: {count(len(rest), 'more sector')}, {size}", "link"),)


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
