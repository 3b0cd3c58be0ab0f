"""The main screen: turns keys into actions, redraws, and is the shell that handlers ask and tell through.

The actions and their dialogs are imported where they are used, which keeps them out of the first frame's time.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from textual import events
from textual.app import ComposeResult
from textual.message import Message

from fatview.document import Document
from fatview.errors import FatviewError
from fatview.progress import Progress
from fatview.ui import watcher
from fatview.ui.background import Background
from fatview.ui.bars import Hint, StatusBar, TitleBar
from fatview.ui.keyed_screen import KeyedScreen
from fatview.ui.keys import ACTION_PREFIX, OFFSET_PREFIX, ClickedKey, Keymap, key_of
from fatview.ui.lines import cut, sentence, width_of
from fatview.ui.panes.layout import Panes
from fatview.ui.panes.summary_lines import Offer
from fatview.ui.session import Session
from fatview.ui.shell import Program, Result
from fatview.ui.sweeper import Sweeper
from fatview.ui.writes import Writes

if TYPE_CHECKING:
    from fatview.learn.course import Course

# Nobody types ahead of these, so the keys after a refusal are commands.
_ASKING_NOTHING = (
    *("follow-link", "go-back", "go-to-data", "previous-cluster", "next-cluster"),
    *("guide-next", "guide-back", "previous-change", "next-change", "search-next", "search-previous"),
)
_IGNORING = " · typing is ignored until a pause or Esc"


class Editor(KeyedScreen):
    AUTO_FOCUS = ""
    is_dialog = False

    class News(Message):
        """From the background thread."""

        def __init__(self, error: Exception | None = None) -> None:
            super().__init__()
            self.error = error

    def __init__(
        self, program: Program, document: Document, offset: int, course: "Course | None", opens_with_summary: bool
    ) -> None:
        super().__init__()
        self.program = program
        self.session = Session(document, offset, self.redraw_soon, course)
        self.session.part(Writes).is_watched = program.settings.watch
        self.panes = Panes(self, self.session, program.settings.layout, self._offers)
        self._first_pane = self.panes.summary if opens_with_summary else self.panes.hex
        self.title_bar = TitleBar(self.session)
        self.status_bar = StatusBar(self.session, self._hints)
        self.background = Background(self.session, on_news=self._post_news, on_failure=self._post_news)
        self.sweeper = Sweeper(self.session, on_news=self._post_news, tell=self.tell)
        self.watcher = watcher.Watcher(self.session, is_in_front=lambda: self.is_active)
        self._is_redraw_due = False

    def compose(self) -> ComposeResult:
        yield self.title_bar
        yield self.panes.body
        yield self.status_bar

    def on_mount(self) -> None:
        self.panes.show(self._first_pane)
        # Textual paints nothing while it starts, and would call back at once. The app's own turn comes after that.
        self.app.call_later(self.call_after_refresh, self._finish_starting)

    def _finish_starting(self) -> None:
        """After the first frame, or before a key that comes sooner."""
        if self.session.has_painted:
            return
        from fatview.ui.actions import bind_keys
        from fatview.ui.handlers import startup

        self.keyed_app.keymap = self.session.part(Keymap)
        bind_keys(self.session, self)
        self.session.has_painted = True
        self.set_interval(watcher.LOOK_SECONDS, self.watcher.look)
        self.attempt(lambda: startup.greet(self.session, self))
        self.redraw_soon()

    def on_unmount(self) -> None:
        self.background.stop()
        self.sweeper.stop()
        self.watcher.stop()

    # Drawing

    def _hints(self) -> list[Hint]:
        if not self.session.has_painted:
            return []
        from fatview.ui.actions import BY_ID, offering

        return offering.hints_for(self.session, self.panes, BY_ID)

    def _offers(self) -> list[Offer]:
        if not self.session.has_painted:
            return []
        from fatview.ui.actions import BY_ID, offering

        return offering.offers_for(self.session, BY_ID)

    def on_resize(self, event: events.Resize) -> None:
        self.panes.arrange(*event.size)

    def on_screen_resume(self) -> None:
        self.redraw_soon()

    def on_descendant_focus(self) -> None:
        self.panes.follow_focus()

    def _post_news(self, error: Exception | None = None) -> None:
        self.post_message(self.News(error))

    def on_editor_news(self, news: News) -> None:
        if news.error:
            raise news.error
        from fatview.ui.handlers import rescuing

        rescuing.offer_once(self.session)
        self.redraw_soon()

    def redraw_soon(self) -> None:
        """Keys that arrive faster than frames share one redraw, so holding one down builds no backlog."""
        if not self._is_redraw_due:
            self._is_redraw_due = True
            self.call_later(self.redraw)

    def redraw(self) -> None:
        self._is_redraw_due = False
        self.sweeper.keep_up()
        self.watcher.keep_up()
        self._update_lesson()
        self.panes.redraw()
        self.title_bar.redraw()
        self.status_bar.redraw()
        if self.session.has_painted:
            self.background.keep_up()
        if self.session.course and not self.is_active:
            self.call_after_refresh(self._show_guide_behind_dialog)

    def _update_lesson(self) -> None:
        """Let the lesson see whether its task is done. A walkthrough's stages do not count."""
        session = self.session
        course = session.course
        if course is None or session.walkthrough:
            return
        course.notice(session.place, session.damage.findings if session.is_checked else None)
        if course.remark:
            session.message = (sentence(course.remark), "note")
            course.remark = ""

    def _show_guide_behind_dialog(self) -> None:
        """A reply changes its height there, and the screen in front keeps its own picture of this one."""
        self.panes.guide.redraw()
        self.app.screen.refresh()

    # Input

    def press(self, event: events.Key) -> bool:
        from fatview.ui.handlers import overtype

        self._finish_starting()
        if not self.is_active:
            return True  # The greeting asks something, and this key was not meant as the answer.
        session = self.session
        session.message = None
        if session.course and self._is_redraw_due:
            self.redraw()  # A lesson must see each place that the cursor passes, however fast the keys come.
        if session.is_overtyping and overtype.takes(event):
            self.attempt(lambda: overtype.press(session, event))
            self.keyed_app.type_ahead.resume()  # What follows is typed as it was meant to be.
        else:
            self._run_key(key_of(event))
        self.redraw_soon()
        return True

    def _run_key(self, key: str) -> None:
        from fatview.ui.actions import action_for

        panes = self.panes
        panes.follow_cursor()
        if key == "enter" and panes.current is panes.summary:
            key = panes.summary.current_key
        if key.startswith(OFFSET_PREFIX):
            self.session.jump(int(key.removeprefix(OFFSET_PREFIX)))
            panes.show(panes.tree)
        elif found := action_for(self.session, key, panes.current.id or ""):
            action, meaning = found
            self.attempt(lambda: action.run(self.session, self, meaning))
            if action.id in _ASKING_NOTHING and self.is_active:
                self.keyed_app.type_ahead.resume()

    def ignore(self, event: events.Key) -> None:
        text, style = self.session.message or ("Refused", "error")
        self.session.message = (
            cut(text.removesuffix(_IGNORING), self.status_width - len(_IGNORING)) + _IGNORING,
            style,
        )
        self.redraw_soon()

    def paste(self, text: str) -> None:
        from fatview.ui.handlers import overtype

        self._finish_starting()
        if self.is_active:
            self.attempt(lambda: overtype.paste(self.session, self, text))

    def on_mouse_down(self) -> None:
        self.session.message = None

    def on_click(self, event: events.Click) -> None:
        pane = self.panes.current
        if event.chain != 2 or event.widget is not pane:
            return
        if event.screen_y == pane.region.y:
            self.app.post_message(ClickedKey(f"{ACTION_PREFIX}fill-screen"))
        elif pane is not self.panes.summary and pane.is_on_content(event.screen_offset):
            self.app.post_message(ClickedKey(f"{ACTION_PREFIX}follow-link"))

    def attempt(self, work: Callable[[], object]) -> None:
        try:
            work()
        except FatviewError as error:
            self.keyed_app.type_ahead.refuse()
            self.tell(str(error), "error")

    # The shell

    @property
    def status_width(self) -> int:
        return self.app.size.width - StatusBar.MARGINS

    def open(self, dialog: KeyedScreen) -> None:
        if self.session.course and not dialog.may_cover_guide:
            self.panes.redraw()  # The guide's height follows its text.
            dialog.keep_clear_of(self.panes.guide_margin)
        self.program.open_screen(dialog)

    def tell(self, message: str, style: str = "good") -> None:
        if width_of(message) > self.status_width and style in ("error", "warning"):
            from fatview.ui.dialogs.simple import Notice

            self.open(Notice(style.title(), [(sentence(message), style)]))
        else:
            self.session.message = (sentence(message), style)
        self.redraw_soon()

    def run_job(
        self,
        title: str,
        work: Callable[[Progress], Result],
        then: Callable[[Result], object],
        can_cancel: bool = True,
    ) -> None:
        from fatview.ui.dialogs.job import run_job

        run_job(self.open, title, work, then, can_cancel)
