"""Finding a file by its name, as it is typed."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Protocol

from textual import events
from textual.widget import Widget

from fatview.tasks.browsing.columns import stamp_text
from fatview.tasks.browsing.name_index import Match, Matches, NameIndex
from fatview.text import clean, count, human_size
from fatview.ui.dialogs.dialog import Dialog, text_input
from fatview.ui.dialogs.long_rows import LongRows, clicked_row
from fatview.ui.dialogs.rows import POINTER_WIDTH, Rows
from fatview.ui.lines import BLANK, Line, cut_start, fit, pad, spread
from fatview.ui.rescue import verdict_look

_POLL_SECONDS = 0.1
_TALLEST_LIST = 24
# The box, the count under it, and the current file's line with a blank one above.
_LINES_AROUND_LIST = 4
_SIZE_WIDTH = len(" 1023 KiB")
_MARK_WIDTH = 2
_GAP = "  "


class Finder(Protocol):
    """What the dialog looks through, and what it can do with a file."""

    def indexes(self) -> tuple[list[NameIndex], bool]:
        """Those that are ready, and whether that is all. While the disk stays the same, the list only grows."""

    def wait(self, then: Callable[[], object]) -> None: ...

    def verdict(self, match: Match) -> str: ...

    def go_to(self, match: Match) -> None: ...

    def preview(self, matches: Matches, rank: int, on_arrival: Callable[[int], object]) -> None: ...

    def remember(self, typed: str) -> None: ...


class FindDialog(Dialog):
    def __init__(self, finder: Finder, typed: str = "") -> None:
        hints = [("Enter", "Go there"), ("Tab", "Preview"), ("↑↓", "Choose"), ("Esc", "Close")]
        super().__init__("Find a file", hints, wide=True)
        self.input = text_input(typed, placeholder="Some letters of its name; or *.jpg; or dcim/ for a directory")
        self.rows = LongRows(self._line_at)
        self._finder = finder
        self._count_rows = Rows()
        self._detail_rows = Rows()
        self._indexes: list[NameIndex] = []
        self._is_complete = False
        self._matched_text = typed
        self.matches = Matches([], typed)

    def parts(self) -> Iterable[Widget]:
        yield from (self.input, self._count_rows, self.rows, self._detail_rows)

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, self._poll)

    def _poll(self) -> None:
        if self.is_active and self._finder.indexes() != (self._indexes, self._is_complete):
            self.update_parts()

    def _catch_up(self) -> None:
        typed = self.input.value
        indexes, self._is_complete = self._finder.indexes()
        if (typed, indexes) == (self._matched_text, self._indexes):
            return
        earlier = self.matches
        self.matches = Matches(indexes, typed)
        # More names have come in: one that the user has picked stays picked.
        keeps_pick = self.rows.index and typed == self._matched_text and indexes[: len(self._indexes)] == self._indexes
        self.rows.go_to(self.matches.rank_of(earlier, self.rows.index) if keeps_pick else 0, len(self.matches))
        self._matched_text = typed
        self._indexes = indexes

    def update_parts(self) -> None:
        self._catch_up()
        matches = self.matches
        words = f"{len(matches):,} of {count(matches.searched_count, 'name')}"
        still = "" if self._is_complete else "; still reading the directories…"
        self._count_rows.show([((words, "dim"), (still, "warning"))])
        empty: list[Line] = [(("  No name has these letters in this order.", "dim"),)]
        height = min(_TALLEST_LIST, self.room(_LINES_AROUND_LIST))
        self.rows.show(len(matches), height, empty if self._is_complete and matches.searched_count else [])
        self._detail_rows.show([BLANK, self._detail(matches[self.rows.index]) if matches else BLANK])

    def _line_at(self, rank: int) -> Line:
        match = self.matches[rank]
        room = self.text_width - POINTER_WIDTH - 2 * _MARK_WIDTH - len(_GAP) - _SIZE_WIDTH
        name_width = room // 2
        folder_width = room - name_width
        style = "dim" if match.deleted_entry else "directory" if match.is_directory else ""
        mark, mark_style = verdict_look(self._finder.verdict(match))
        volume_id = f"{match.volume.id}:"
        folder = cut_start(match.folder, folder_width - len(volume_id))
        name = _lit(match.name + "/" * match.is_directory, self._matched_text, style)
        short_name = _lit(match.short_name, self._matched_text, "dim")
        # The letters that it was found by are always in view.
        if _lit_count(short_name) > _lit_count(name):
            name = (*short_name, (_GAP, ""), *name)
        return (
            (pad("✗" if match.deleted_entry else "", _MARK_WIDTH), "dim"),
            *fit(name, name_width),
            (_GAP + volume_id, "link"),
            (pad(folder, folder_width - len(volume_id)), "dim"),
            (("" if match.is_directory else human_size(match.size)).rjust(_SIZE_WIDTH), "dim"),
            (f" {mark}", mark_style),
        )

    def _detail(self, match: Match) -> Line:
        verdict = self._finder.verdict(match)
        state = ", ".join(filter(None, (match.deleted_entry and match.deleted_entry.state, verdict)))
        facts = f"{_GAP}{stamp_text(match.modified_bits)}"
        state = f"{_GAP}{state}" if state else ""
        path = cut_start(f"{match.volume.id}:{match.folder}{match.name}", self.text_width - len(facts) - len(state))
        return spread(((path, "title"),), ((state, verdict_look(verdict)[1]), (facts, "dim")), self.text_width)

    def accept(self) -> None:
        self._with_current(lambda: self.finish(lambda: self._finder.go_to(self.matches[self.rows.index])))

    def _preview(self) -> None:
        self._with_current(lambda: self._finder.preview(self.matches, self.rows.index, self._point_at))

    def _with_current(self, work: Callable[[], object]) -> None:
        """A name that is typed ahead of the reading is waited for."""
        self.update_parts()
        if self.matches:
            work()
        elif not self._is_complete:
            self._finder.wait(lambda: self._with_current(work))

    def _point_at(self, rank: int) -> None:
        self.rows.go_to(rank)
        self.update_parts()

    def close(self) -> None:
        self._finder.remember(self.input.value)
        super().close()

    def press(self, event: events.Key) -> bool:
        row = clicked_row(event)
        if row == self.rows.index:
            self.attempt(self.accept)
        elif row is not None:
            self._point_at(row)
        elif event.key in ("tab", "f3"):
            self.attempt(self._preview)
        elif event.key in ("up", "down", "pageup", "pagedown", "ctrl+home", "ctrl+end"):
            self._catch_up()
            self.rows.press(event.key.removeprefix("ctrl+"))
            self.update_parts()
        else:
            return super().press(event)
        return True


def _lit(name: str, typed: str, style: str) -> Line:
    """With the letters that were typed standing out."""
    name = clean(name)
    # Letter by letter, so that positions stay as they are.
    letters = "".join(letter.lower()[0] for letter in name)
    lit: set[int] = set()
    for word in typed.lower().rpartition("/")[2].replace("*", " ").replace("?", " ").split():
        lit.update(_positions_of(word, letters))
    runs = groupby(enumerate(name), lambda item: item[0] in lit)
    return tuple(("".join(letter for _, letter in run), "key" if is_lit else style) for is_lit, run in runs)


def _lit_count(line: Line) -> int:
    return sum(len(text) for text, style in line if style == "key")


def _positions_of(word: str, letters: str) -> Iterable[int]:
    if (start := letters.find(word)) >= 0:
        return range(start, start + len(word))
    if letters.startswith("?" + word[1:]):
        return range(len(word))
    positions = [-1]
    for letter in word:
        positions.append(letters.find(letter, positions[-1] + 1))
        if positions[-1] < 0:
            return ()
    return positions[1:]
