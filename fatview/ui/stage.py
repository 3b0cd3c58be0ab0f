"""A screen that handles its keys at once and in order."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from textual import events
from textual.screen import Screen

if TYPE_CHECKING:
    from fatview.ui.app import FatviewApp


def sentence(message: str) -> str:
    """An error's words with a capital, unless they begin with a name."""
    return message[:1].upper() + message[1:] if re.match(r"[a-z]+([ ,;]|$)", message) else message


class Stage(Screen[None]):
    """Textual hands keys to widgets through queues, so a key typed ahead can reach a screen that an earlier key is
    about to leave. In a disk editor that would run the rest of a typed name as commands. The app therefore calls
    `press` directly, and waits for any screen that it opens."""

    @property
    def fatview(self) -> "FatviewApp":
        return cast("FatviewApp", self.app)

    def press(self, event: events.Key) -> bool:
        """False leaves the key to the focused widget's own bindings."""
        raise NotImplementedError

    def paste(self, text: str) -> None:
        """The terminal pasted text."""

    def attempt(self, work: Callable[[], object]) -> None:
        """Run something, and show its error if it has one."""
        raise NotImplementedError

    def open(self, stage: "Stage") -> None:
        self.fatview.open_stage(stage)
