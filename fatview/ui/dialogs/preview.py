"""A file's content, as text, a picture, facts or hex; or a directory's names."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest

from textual import events
from textual.widget import Widget

from fatview.content.format import Description
from fatview.content.plain_text import OTHER_ENCODINGS, read_as
from fatview.content.thumbnail import Thumbnail
from fatview.disk.entry import Entry
from fatview.tasks.preview import Preview
from fatview.text import count, hex_bytes, human_size
from fatview.ui.dialogs.dialog import Dialog
from fatview.ui.dialogs.picture import fitted_size, half_blocks, shades
from fatview.ui.dialogs.rows import Rows
from fatview.ui.lines import BLANK, Line, cut_start, fit, pad, spread, width_of, wrap

_HEX_SIZE = 4096
_BYTES_PER_ROW = 16
# An offset, sixteen bytes and their characters, and the arrow that says that there is more.
_FULL_HEX_WIDTH = 73
_ARROW_WIDTH = 2
# The least room for the facts beside a picture: a short name and a date.
_FACTS_WIDTH = 30
_GUTTER = "  "
_LINE_END = re.compile(r"\r\n?|\n")
_MORE_THAN_ANY_LINES = 1 << 30
_HINTS = (("←→", "Other files"), ("↑↓", "Scroll"), ("e/E", "Encoding"), ("x", "Extract"), ("Esc", "Close"))


class PreviewDialog(Dialog):
    """`load` gets the index of a file in its list and what to do with its preview, which may come later."""

    def __init__(
        self,
        preview: Preview,
        index: int,
        file_count: int,
        load: Callable[[int, Callable[[Preview], None]], None],
        extract: Callable[[int], None],
    ) -> None:
        super().__init__("Preview", _HINTS, wide=True)
        # Which of OTHER_ENCODINGS the user has stepped to, if any.
        self._encoding_index: int | None = None
        self._preview = preview
        self._index = index
        self._file_count = file_count
        self._load = load
        self._extract = extract
        self._head_rows = Rows()
        self._body_rows = Rows()

    def parts(self) -> Iterable[Widget]:
        yield self._head_rows
        yield self._body_rows

    def update_parts(self) -> None:
        head = self._head_lines()
        height = self.room(len(head))
        self._head_rows.show(head)
        self._body_rows.show(_at_least(self._body_lines(height), height), height)

    def _head_lines(self) -> list[Line]:
        preview = self._preview
        entry = preview.entry
        width = self.text_width
        counter = f"  {self._index + 1:,} of {self._file_count:,}"
        state = " (deleted)" if entry.deleted else ""
        name = cut_start(entry.path, width - len(counter) - len(state))
        lines = [spread(((name, "title"), (state, "warning")), ((counter, "dim"),), width)]
        amount = (
            human_size(entry.size) if preview.children is None else count(len(preview.children), "entry", "entries")
        )
        lines += wrap(f"{_kind_words(preview)}, {amount}", width, "note")
        for remark in preview.remarks:
            lines += wrap(f"! It {remark}.", width, "warning", hang="  ")
        return [*lines, BLANK]

    def _body_lines(self, height: int) -> Iterator[Line]:
        preview = self._preview
        width = self.text_width - _ARROW_WIDTH
        if preview.children is not None:
            yield from (_child_line(child, width) for child in preview.children)
        elif preview.description and preview.picture:
            yield from self._picture_lines(preview.picture, preview.description, width, height)
        elif preview.description:
            yield from _fact_lines(preview.description, width)
        elif preview.text:
            for line in _LINE_END.split(preview.text.text):
                yield from wrap(line.expandtabs(), width) or [BLANK]
            yield from _end_lines(len(preview.start), preview.entry.size, width)
        else:
            shown = preview.start[:_HEX_SIZE]
            yield from _hex_lines(shown, _BYTES_PER_ROW if self.text_width >= _FULL_HEX_WIDTH else _BYTES_PER_ROW // 2)
            yield from _end_lines(len(shown), preview.entry.size, width)

    def _picture_lines(self, picture: Thumbnail, description: Description, width: int, height: int) -> Iterator[Line]:
        """The facts stand beside the picture, or below it on a very narrow screen."""
        is_beside = width >= 2 * _FACTS_WIDTH
        columns, rows = fitted_size(picture, width - _FACTS_WIDTH - len(_GUTTER) if is_beside else width, height)
        if self.app.no_color:
            lines = shades(picture, columns, rows, self.app.current_theme.dark)
        else:
            lines = half_blocks(picture, columns, rows)
        if not is_beside:
            yield from [*lines, BLANK, *_fact_lines(description, width)]
            return
        facts = _fact_lines(description, width - columns - len(_GUTTER))
        for picture_line, fact_line in zip_longest(lines, facts, fillvalue=BLANK):
            yield (*fit(picture_line, columns), (_GUTTER, ""), *fact_line)

    def press(self, event: events.Key) -> bool:
        if event.key in ("left", "right"):
            self.attempt(lambda: self._go_to(self._index + (1 if event.key == "right" else -1)))
        elif event.key == "x":
            self.finish(lambda: self._extract(self._index))
        elif event.key in ("e", "E"):
            self._step_encoding(1 if event.key == "e" else -1)
        elif event.key in ("q", "P"):
            self.cancel()
        elif event.key == "end":
            self._body_rows.scroll_lines(_MORE_THAN_ANY_LINES)  # Also past the lines that are not yet laid out.
            self._body_rows.redraw()
        elif not self._body_rows.press("pagedown" if event.key == "space" else event.key):
            return super().press(event)
        return True

    def _step_encoding(self, step: int) -> None:
        """Any file can be read as text, also one that was not taken for it."""
        preview = self._preview
        if not preview.start:
            return
        index = min(step, 0) if self._encoding_index is None else self._encoding_index + step
        self._encoding_index = index % len(OTHER_ENCODINGS)
        is_whole = len(preview.start) == preview.entry.size
        text = read_as(preview.start, OTHER_ENCODINGS[self._encoding_index], is_whole)
        self._preview = preview._replace(text=text, description=None, picture=None)
        self.update_parts()

    def _go_to(self, index: int) -> None:
        def show(preview: Preview) -> None:
            self._preview = preview
            self._index = index
            self._encoding_index = None
            self.show_error("")

        if 0 <= index < self._file_count:
            self._load(index, show)


def _at_least(lines: Iterable[Line], height: int) -> Iterator[Line]:
    """So that the box keeps its size from one file to the next."""
    for line in lines:
        height -= 1
        yield line
    yield from [BLANK] * height


def _child_line(entry: Entry, width: int) -> Line:
    name = (f"{entry.name}/", "directory") if entry.kind == "dir" else (entry.name, "")
    aside = entry.state if entry.deleted else "" if entry.kind == "dir" else human_size(entry.size)
    return spread((name,), ((f" {aside}", "dim"),), width)


def _kind_words(preview: Preview) -> str:
    if preview.children is not None:
        return "Directory"
    if preview.description:
        return preview.description.title
    if preview.text:
        return f"Text in {preview.text.encoding_title}"
    if preview.start:
        return "No known format"
    return "Nothing to show" if preview.entry.size else "Empty"


def _fact_lines(description: Description, width: int) -> list[Line]:
    facts = list(description.facts)
    if description.name:
        facts.append(("Title", description.name))
    if description.when:
        facts.append(("Made", f"{description.when:%Y-%m-%d %H:%M:%S}"))
    name_width = max((width_of(name) for name, _ in facts), default=0) + 2
    lines: list[Line] = []
    for name, value in facts:
        for line in wrap(value, width - name_width):
            lines.append(((pad(name, name_width), "dim"), *line))
            name = ""
    return lines


def _hex_lines(data: bytes, row_size: int) -> Iterator[Line]:
    for offset in range(0, len(data), row_size):
        row = data[offset : offset + row_size]
        characters = "".join(char if char.isascii() and char.isprintable() else "·" for char in row.decode("latin-1"))
        yield ((f"{offset:04X}  ", "dim"), (hex_bytes(row).ljust(3 * row_size + 1), ""), (characters, "field0"))


def _end_lines(shown_size: int, size: int, width: int) -> list[Line]:
    if not 0 < shown_size < size:
        return []
    return [BLANK, *wrap(f"These are the first {human_size(shown_size)} of {human_size(size)}.", width, "dim")]
