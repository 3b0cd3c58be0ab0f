"""Screens that handle their keys at once and in order, and the app that feeds them.

Textual hands keys to widgets through queues, so a key typed ahead can reach a screen that an earlier key is about to
leave. In a disk editor that would run the rest of a typed name as commands. The app therefore calls the screen's
`press` directly, and waits for any screen that it opens.
"""

from collections.abc import Callable
from typing import cast

from textual import events
from textual.app import App
from textual.geometry import Spacing
from textual.screen import Screen
from textual.widget import AwaitMount

from fatview.ui.keys import ClickedKey, Keymap, key_of

# Someone who stops typing for this long has looked at the screen.
_PAUSE_SECONDS = 1.0
_FORM_KEYS = ("enter", "tab", "shift+tab", "backspace", "delete", "up", "down")


class TypeAhead:
    """After a refusal, what is typed next was meant for the dialog that did not open. It must not run as commands."""

    def __init__(self) -> None:
        self._last_key_time = 0.0
        self._is_stray = False

    def refuse(self) -> None:
        self._is_stray = True

    def resume(self) -> None:
        self._is_stray = False

    def is_stray(self, event: events.Key) -> bool:
        """Until a pause, a click, or a key that fills no form, such as Esc. Every key must pass here."""
        has_paused = event.time - self._last_key_time > _PAUSE_SECONDS
        self._last_key_time = event.time
        if has_paused or isinstance(event, ClickedKey) or not (event.is_printable or event.key in _FORM_KEYS):
            self.resume()
        return self._is_stray


class KeyedScreen(Screen[None]):
    # Whether Ctrl+Q is ignored while this screen is on top.
    blocks_quit = False
    # Whether Ctrl+C is another Esc.
    is_dialog = True
    may_cover_guide = False

    @property
    def keyed_app(self) -> "KeyedApp":
        return cast("KeyedApp", self.app)

    def press(self, event: events.Key) -> bool:
        """False leaves the key to the focused widget's own bindings."""
        raise NotImplementedError

    def keep_clear_of(self, margin: Callable[[], Spacing]) -> None:
        """Leave this edge of the screen in view."""

    def ignore(self, event: events.Key) -> None:
        """The key was typed ahead of a refusal, and is dropped."""

    def paste(self, text: str) -> None:
        """The terminal pasted text."""

    def attempt(self, work: Callable[[], object]) -> None:
        """Run something, and show its error if it has one."""
        raise NotImplementedError


class KeyedApp(App[None]):
    def __init__(self) -> None:
        super().__init__()
        self.type_ahead = TypeAhead()
        # The editor's, for the motions that work in dialogs too.
        self.keymap = Keymap()
        self._mounting: list[AwaitMount] = []
        self._is_click_stray = False
        self._last_press: tuple[events.MouseDown, object] | None = None

    @property
    def top_screen(self) -> KeyedScreen:
        return cast("KeyedScreen", self.screen)

    def open_screen(self, screen: KeyedScreen) -> None:
        self._mounting.append(self.push_screen(screen))

    async def wait_for_screens(self) -> None:
        while self._mounting:
            await self._mounting.pop(0)

    def soon(self, work: Callable[[], object]) -> None:
        """Run something that opens or closes screens in line with the keys, not in a widget's own task."""

        async def run() -> None:
            work()
            await self.wait_for_screens()

        self.call_later(run)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.MouseDown) and not event.is_forwarded:
            self.type_ahead.resume()
            self._is_click_stray = self._is_late_half_of_double_click(event)
        if self._is_click_stray and isinstance(event, events.MouseDown | events.MouseUp):
            return
        if not isinstance(event, events.Key | events.Paste) or event.is_forwarded:
            await super().on_event(event)
            return
        await self.wait_for_screens()
        screen = self.screen
        if not isinstance(screen, KeyedScreen):
            return
        self.app_focus = True
        if isinstance(event, events.Paste):
            screen.paste(event.text)
        else:
            await self._deliver_key(screen, event)
        await self.wait_for_screens()

    def _is_late_half_of_double_click(self, press: events.MouseDown) -> bool:
        """The first half opened or closed a dialog, so this one would hit something that was never aimed at."""
        earlier = self._last_press
        self._last_press = press, self.screen
        if earlier is None:
            return False
        first, screen = earlier
        is_quick = press.time - first.time < self.CLICK_CHAIN_TIME_THRESHOLD
        return is_quick and first.screen_offset == press.screen_offset and screen is not self.screen

    async def _deliver_key(self, screen: KeyedScreen, event: events.Key) -> None:
        if event.key == "ctrl+c" and screen.is_dialog:
            event = events.Key("escape", None)
        if self.type_ahead.is_stray(event):
            screen.ignore(event)
        elif event.key == "ctrl+q":
            await self.action_quit()
        elif not screen.press(event):
            bound = screen.active_bindings.get(event.key)
            if bound and bound.node is screen.focused:
                await self.run_action(bound.binding.action, bound.node)
            elif (motion := self.keymap.meanings(key_of(event))[-1]) != key_of(event):
                screen.press(events.Key(motion, None))
