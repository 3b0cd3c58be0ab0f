"""Screens that handle their keys at once and in order, and the app that feeds them.

Textual hands keys to widgets through queues, so a key typed ahead can reach a screen that an earlier key is about to
leave. In a disk editor that would run the rest of a typed name as commands. The app therefore calls the screen's
`press` directly, and waits for any screen that it opens.
"""

from collections.abc import Callable
from typing import cast

from textual import events
from textual.app import App
from textual.screen import Screen
from textual.widget import AwaitMount


class KeyedScreen(Screen[None]):
    # Whether Ctrl+Q is ignored while this screen is on top.
    blocks_quit = False

    @property
    def keyed_app(self) -> "KeyedApp":
        return cast("KeyedApp", self.app)

    def press(self, event: events.Key) -> bool:
        """False leaves the key to the focused widget's own bindings."""
        raise NotImplementedError

    def paste(self, text: str) -> None:
        """The terminal pasted text."""

    def attempt(self, work: Callable[[], object]) -> None:
        """Run something, and show its error if it has one."""
        raise NotImplementedError


class KeyedApp(App[None]):
    def __init__(self) -> None:
        super().__init__()
        self._mounting: list[AwaitMount] = []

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

    async def _deliver_key(self, screen: KeyedScreen, event: events.Key) -> None:
        if event.key == "ctrl+q":
            await self.action_quit()
        elif not screen.press(event):
            bound = screen.active_bindings.get(event.key)
            if bound and bound.node is screen.focused:
                await self.run_action(bound.binding.action, bound.node)
