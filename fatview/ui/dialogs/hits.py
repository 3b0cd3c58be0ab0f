"""The list of a search's hits, which fills while the search goes on. The cursor follows the current one."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import islice

from textual import events
from textual.widget import Widget

from fatview.disk.disk import Disk
from fatview.progress import Progress
from fatview.tasks.search.hit import Hit, excerpt, offset_digits
from fatview.tasks.search.owners import HitOwner, HitOwners
from fatview.tasks.search.query import Query
from fatview.tasks.search.scope import Scope
from fatview.tasks.search.searching import Search
from fatview.text import clean, count, shorten
from fatview.ui.canvas import LEFT_BUTTON, Canvas, scrolled_to, step_for
from fatview.ui.dialogs.dialog import Dialog
from fatview.ui.dialogs.rows import POINTER_WIDTH, Rows
from fatview.ui.lines import BLANK, Line, cut, cut_start, fit, width_of, wrap
from fatview.ui.scrolling import Scroll
from fatview.ui.worker import Worker

# They take about 25 MiB.
MOST_LISTED_HITS = 100_000
_POLL_SECONDS = 0.1
_TALLEST_LIST = 16
# A blank line, where the current hit is, and two lines for the count.
_STATUS_LINES = 4
_LETTERS_BEFORE = 9
_LONGEST_TITLE = 40
_CACHED_ROWS = 256


class Hunt:
    """One search of one disk in a thread, and what it has found so far."""

    def __init__(self, disk: Disk, query: Query, scope: Scope, origin: int) -> None:
        self.disk = disk
        self.query = query
        self.scope = scope
        self.owners = HitOwners(disk)
        self.hits: list[Hit] = []
        # That of the first hit from `origin` on, once it has been found.
        self.nearest_index: int | None = None
        self.search: Search | None = None
        # Whether `hits` holds every one.
        self.is_complete = False
        self.caveat = ""
        self._origin = origin
        self.worker = Worker(self._run)

    def _run(self, progress: Progress) -> None:
        search = Search(self.disk.snapshot, self.query, self.scope, progress)
        self.search = search
        origin = search.rank(self._origin)
        hits = search.hits(progress)
        for hit in islice(hits, MOST_LISTED_HITS):
            self.hits.append(hit)
            if self.nearest_index is None and search.rank(hit.offset) >= origin:
                self.nearest_index = len(self.hits) - 1
        self.is_complete = next(hits, None) is None
        self.caveat = search.caveat()


def _owner_words(owner: HitOwner, width: int) -> str:
    """A file's name is the last to give way: its folders go first, and then the position in it."""
    entry = owner.entry
    if width_of(owner.words) <= width or not entry or entry.kind == "label" or entry.is_root:
        return cut_start(owner.words, width)
    before, _, after = owner.words.partition(f"{owner.volume_id}:{entry.path}")
    mark = "✗ " if entry.deleted else ""
    for words in (f"{before}…/{entry.name}{after}", f"{before}{mark}{entry.name}{after.removeprefix(' (deleted)')}"):
        if width_of(words) <= width:
            return clean(words)
    return cut(clean(f"{before}{mark}{entry.name}"), width)


class _HitRows(Canvas):
    """Unlike `Rows` it makes only the lines in view, since each costs reads."""

    def __init__(self, hunt: Hunt, on_click: Callable[[int], object]) -> None:
        super().__init__()
        self.index: int | None = None
        self.top = 0
        self._hunt = hunt
        self._click = on_click
        self._line = lru_cache(_CACHED_ROWS)(self._make_line)

    def paint(self, width: int, height: int) -> list[Line]:
        total = len(self._hunt.hits)
        text_width = width - POINTER_WIDTH - 1
        lines = []
        for index in range(self.top, min(self.top + height, total)):
            is_current = index == self.index
            pointer = ("▸" * is_current).ljust(POINTER_WIDTH)
            lines.append(fit(((pointer, "key"), *self._line(index, text_width)), width - 1, "lit" * is_current))
        return self.with_scroll_bar(lines, Scroll(self.top, height, total), width)

    def _make_line(self, index: int, width: int) -> Line:
        hunt = self._hunt
        hit = hunt.hits[index]
        offset = f"{offset_digits(hit, hunt.disk.size)}  "
        excerpt_width = (width - len(offset)) * 2 // 5
        owner_width = width - len(offset) - excerpt_width - 2
        before, shown, after = excerpt(hunt.disk.snapshot, hunt.query, hit, excerpt_width, margin=excerpt_width)
        before = before[-_LETTERS_BEFORE:]
        while width_of(before) > _LETTERS_BEFORE:
            before = before[1:]
        indent = " " * (_LETTERS_BEFORE - width_of(before))
        text = fit(((indent + before, "dim"), (shown, "hit"), (after, "dim")), excerpt_width)
        owner = hunt.owners.at(hit.offset)
        style = "" if owner.kind == "file" else "warning" if owner.kind in ("deleted", "slack", "free") else "note"
        return ((offset, "dim"), *text, ("  ", ""), (_owner_words(owner, owner_width), style), (hit.remark, "faint"))

    def scroll_lines(self, lines: int) -> None:
        self.top = max(0, min(self.top + lines, len(self._hunt.hits) - self.size.height))

    def on_click(self, event: events.Click) -> None:
        index = self.top + event.y
        if event.button == LEFT_BUTTON and index < len(self._hunt.hits) and not self.is_on_scroll_bar(event):
            self._click(index)


class HitList(Dialog):
    def __init__(
        self,
        hunt: Hunt,
        show: Callable[[Hit], object],
        step: Callable[[bool], object],
        report: Callable[[], object],
    ) -> None:
        """`step` goes to the next hit or, given True, to the one before. `report` tells how the search ended."""
        title = f"'{shorten(hunt.query.text, _LONGEST_TITLE)}' {hunt.scope.words}"
        hints = [("↑↓", "Hit"), ("Enter", "Go there"), ("n", "Go to the next"), ("Esc", "Close")]
        super().__init__(title, hints, wide=True)
        self.rows = _HitRows(hunt, self._click)
        self._hunt = hunt
        self._show = show
        self._step = step
        self._report = report
        self._status_rows = Rows()
        self._height = 0
        self._has_shown_end = False

    def parts(self) -> Iterable[Widget]:
        return (self.rows, self._status_rows)

    def on_mount(self) -> None:
        self.set_interval(_POLL_SECONDS, lambda: self.keyed_app.soon(self._poll))

    def on_unmount(self) -> None:
        self._hunt.worker.cancel()

    def _poll(self) -> None:
        if not self.is_active or self._has_shown_end:
            return
        self._has_shown_end = self._hunt.worker.has_ended
        if self._has_shown_end and not self._hunt.hits:
            self.finish(self._report)
        else:
            self.update_parts()

    def update_parts(self) -> None:
        hunt = self._hunt
        has_ended = hunt.worker.has_ended
        self._height = min(len(hunt.hits), _TALLEST_LIST, self.room(_STATUS_LINES))
        self.rows.styles.height = self._height
        if self.rows.index is None and hunt.hits and (has_ended or hunt.nearest_index is not None):
            self._choose(hunt.nearest_index or 0)
        self.rows.redraw()
        self._status_rows.show([BLANK, self._whereabouts(), *self._status(has_ended)])

    def _whereabouts(self) -> Line:
        """Of the current hit, with what its row has no room for."""
        if self.rows.index is None:
            return BLANK
        hit = self._hunt.hits[self.rows.index]
        owner = self._hunt.owners.at(hit.offset)
        details = hit.remark + (f", cluster {owner.cluster:,}" if owner.cluster else "")
        return ((_owner_words(owner, self.text_width - width_of(details)) + details, ""),)

    def _status(self, has_ended: bool) -> list[Line]:
        hunt = self._hunt
        hits = count(len(hunt.hits), "hit")
        if self.rows.index is not None:
            hits = f"{self.rows.index + 1:,} of {hits}"
        if not has_ended:
            stage = f"searching… {hunt.worker.fraction_done:.0%}" if hunt.search else "reading the FAT…"
            return [((f"{hits} so far; {stage}", "note"),)]
        if not hunt.is_complete:
            return wrap(f"{hits}, and there may be more; n and N find those too", self.text_width, "warning")
        if hunt.caveat:
            return wrap(f"{hits}; {hunt.caveat}", self.text_width, "warning")
        return [((hits, "dim"),)]

    def _choose(self, index: int) -> None:
        hits = self._hunt.hits
        self.rows.index = max(0, min(index, len(hits) - 1))
        self.rows.top = scrolled_to(self.rows.index, self.rows.top, self._height, len(hits), margin=0)
        self._show(hits[self.rows.index])

    def _click(self, index: int) -> None:
        def choose() -> None:
            self._choose(index)
            self.accept()

        self.keyed_app.soon(lambda: choose() if self.is_active else None)

    def accept(self) -> None:
        self.update_parts()
        if self._hunt.hits:
            self._choose(self.rows.index or 0)
            self.finish(self._report)

    def cancel(self) -> None:
        self.finish(self._report)

    def press(self, event: events.Key) -> bool:
        self.update_parts()
        hits = self._hunt.hits
        step = step_for(event.key, page=self._height - 1, total=len(hits))
        if step is not None and hits:
            self._choose(0 if self.rows.index is None else self.rows.index + step)
            self.update_parts()
        elif event.character in ("n", "N"):
            self.finish(lambda: self._step(event.character == "N"))
        else:
            return super().press(event)
        return True
