"""The main screen: lays out the panes, and turns keys into actions.

The actions and their dialogs are imported where they are used, which keeps them out of the first frame's time.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from textual import events
from textual.app import ComposeResult
from textual.containers import Container, Horizontal, Vertical
from textual.message import Message

from fatview.document import Document
from fatview.errors import FatviewError
from fatview.ui.background import Background
from fatview.ui.bars import StatusBar, TitleBar
from fatview.ui.canvas import Canvas
from fatview.ui.guide import GuidePane, Walkthrough
from fatview.ui.lines import width_of
from fatview.ui.panes.fat_map import MapPane
from fatview.ui.panes.fields import FieldsPane
from fatview.ui.panes.hex import HexPane, row_width
from fatview.ui.panes.pane import Pane
from fatview.ui.panes.tree import TreePane
from fatview.ui.session import Session
from fatview.ui.stage import Stage, sentence

if TYPE_CHECKING:
    from fatview.learn.course import Course

_NARROWEST_TREE, _WIDEST_TREE = 24, 44
_NARROWEST_FIELDS = 44
_LOWEST_WITH_MAP = 26
_GUIDE_WIDTH = 42
_NARROWEST_WITH_GUIDE_BESIDE = 157


class Editor(Stage):
    AUTO_FOCUS = "#hex"
    document: Document
    session: Session
    map_pane: MapPane
    guide: GuidePane
    last_operation: Walkthrough | None = None

    class News(Message):
        """From the background thread."""

        def __init__(self, error: Exception | None = None) -> None:
            super().__init__()
            self.error = error

    def __init__(self, document: Document, offset: int, course: "Course | None" = None) -> None:
        super().__init__()
        self.document = document
        self.session = Session(document, offset, self.redraw_soon)
        self.tree_pane, self.hex_pane = TreePane(self.session), HexPane(self.session)
        self.fields_pane, self.map_pane = FieldsPane(self.session), MapPane(self.session)
        self.panes: tuple[Pane, ...] = (self.tree_pane, self.hex_pane, self.fields_pane, self.map_pane)
        self.title_bar, self.status_bar = TitleBar(self.session), StatusBar(self.session, self._hints)
        self.guide = GuidePane(self.session)
        self.guide.course = course
        self._middle = Vertical(self.hex_pane, self.map_pane, id="middle")
        self.background = Background(self.session, self._post_news, self._post_news)
        # Where only one of the tree and the field panel fits, the one that was last asked for.
        self._side_pane: Pane = self.fields_pane
        self._is_redraw_due = False
        self._has_painted = False

    def compose(self) -> ComposeResult:
        yield self.title_bar
        yield Container(Horizontal(self.tree_pane, self._middle, self.fields_pane, id="panes"), self.guide, id="body")
        yield self.status_bar

    def on_mount(self) -> None:
        self.set_focus(self.hex_pane)
        self._arrange(*self.app.size)
        self.call_after_refresh(self._after_first_paint)

    def _after_first_paint(self) -> None:
        from fatview.ui.handlers import startup

        self._has_painted = True
        self.attempt(lambda: startup.greet(self))
        self.redraw_soon()

    def _hints(self) -> list[tuple[str, str]]:
        if not self._has_painted:
            return []
        from fatview.ui.actions import hints_for

        return hints_for(self)

    def on_unmount(self) -> None:
        self.background.stop()

    def on_resize(self, event: events.Resize) -> None:
        self._arrange(*event.size)

    def on_screen_resume(self) -> None:
        self.redraw_soon()

    def _post_news(self, error: Exception | None = None) -> None:
        self.post_message(self.News(error))

    def on_editor_news(self, news: News) -> None:
        if news.error:
            raise news.error
        self.redraw_soon()

    @property
    def pane(self) -> Pane:
        return self.focused if isinstance(self.focused, Pane) else self.hex_pane

    def _place_guide(self, width: int, height: int) -> tuple[int, int]:
        """Beside the panes where there is room, else under them. Returns the room that is left."""
        guide = self.guide
        guide.display = bool(guide.course or guide.walkthrough)
        guide.is_beside = width >= _NARROWEST_WITH_GUIDE_BESIDE and guide.course is not None
        if not guide.display:
            return width, height
        text_lines = len(guide.content(width - 4)[1])
        size = (_GUIDE_WIDTH, height - 3) if guide.is_beside else (width, min(max(text_lines, 3) + 3, height // 2))
        guide.styles.dock = "right" if guide.is_beside else "bottom"
        guide.styles.width, guide.styles.height = size
        return (width - size[0], height) if guide.is_beside else (width, height - size[1])

    def _arrange(self, width: int, height: int) -> None:
        width, height = self._place_guide(width, height)
        hex_widths = [row_width(size, self.document.size) + 2 for size in (32, 16, 8, 4)]
        beside = _NARROWEST_TREE + _NARROWEST_FIELDS
        shows_both = width >= hex_widths[2] + beside
        room = width - (beside + 6 * (width >= hex_widths[1] + beside) if shows_both else 30)
        hex_width = next((each for each in hex_widths[:-1] if each <= room), hex_widths[2 if shows_both else 3])
        self._middle.styles.width = hex_width
        self.tree_pane.display = shows_both or self._side_pane is self.tree_pane
        self.fields_pane.display = shows_both or self._side_pane is self.fields_pane
        tree_width = max(
            _NARROWEST_TREE, min((width - hex_width) * 3 // 8, _WIDEST_TREE, width - hex_width - _NARROWEST_FIELDS)
        )
        self.tree_pane.styles.width = tree_width if shows_both else "1fr"
        self.map_pane.display = height >= _LOWEST_WITH_MAP or self.pane is self.map_pane
        self.map_pane.styles.height = max(9, height // 4)

    def show_pane(self, pane: Pane) -> None:
        if pane in (self.tree_pane, self.fields_pane):
            self._side_pane = pane
        pane.display = True
        self.set_focus(pane, scroll_visible=False)
        self.on_descendant_focus()

    def on_descendant_focus(self) -> None:
        if self.pane is not self.hex_pane:
            self.session.is_overtyping = False
        self._arrange(*self.app.size)
        self.redraw_soon()

    def redraw_soon(self) -> None:
        """Keys that arrive faster than frames share one redraw, so holding one down builds no backlog."""
        if not self._is_redraw_due:
            self._is_redraw_due = True
            self.call_later(self.redraw)

    def redraw(self) -> None:
        self._is_redraw_due = False
        session, guide = self.session, self.guide
        if guide.course and not session.preview:
            guide.course.notice(session.place, session.damage.findings if session.is_checked else None)
        if guide.display or guide.walkthrough:
            self._arrange(*self.app.size)
        canvases: tuple[Canvas, ...] = (*self.panes, guide, self.title_bar, self.status_bar)
        for canvas in canvases:
            canvas.redraw()
        if self._has_painted:
            self.background.keep_up()

    def press(self, event: events.Key) -> bool:
        from fatview.ui.actions import action_for
        from fatview.ui.handlers import overtype

        self.status_bar.message = None
        if self.guide.course and self._is_redraw_due:
            self.redraw()  # A lesson must see each place that the cursor passes, however fast the keys come.
        if not (self.session.is_overtyping and overtype.takes(event)):
            if action := action_for(self, event):
                self.attempt(lambda: action.run(self, event.key))
        else:
            self.attempt(lambda: overtype.press(self, event))
        self.redraw_soon()
        return True

    def paste(self, text: str) -> None:
        from fatview.ui.handlers import overtype

        self.attempt(lambda: overtype.paste_text(self, text))

    def on_mouse_down(self) -> None:
        self.status_bar.message = None

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and event.widget in self.panes:
            from fatview.ui.handlers import navigation

            self.attempt(lambda: navigation.follow_link(self))

    def attempt(self, work: Callable[[], Any]) -> None:
        try:
            work()
        except FatviewError as error:
            self.tell(str(error), "error")

    def tell(self, message: str, ink: str = "good") -> None:
        """In the status line or, if it does not fit there, in a dialog."""
        if width_of(message) > self.app.size.width - 2 and ink in ("error", "warning"):
            from fatview.ui.dialogs.simple import Notice

            self.open(Notice(ink.title(), [(sentence(message), ink)]))
        else:
            self.status_bar.message = (sentence(message), ink)
        self.redraw_soon()
