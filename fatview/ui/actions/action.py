"""A row of the table of actions."""

from collections.abc import Callable
from typing import NamedTuple

from fatview.errors import InputError
from fatview.ui.actions.veiling import is_withheld
from fatview.ui.keys import key_name
from fatview.ui.session import Session
from fatview.ui.shell import FullShell

# These only look around. Any other action is meant for the disk as it really is, and ends a walkthrough.
_GROUPS_WITHIN_WALKTHROUGH = ("Move", "Search", "Guide", "Panes")
_IDS_WITHIN_WALKTHROUGH = ("explain", "switch-theme")
# These work on the bytes at the cursor, which the summary hides.
_GROUPS_CLOSING_SUMMARY = ("Edit",)
_IDS_CLOSING_SUMMARY = ("explain", "boot-code", "view-as", "save-bytes", "load-bytes", "add-bookmark")

# Like moving about in the panes, these are no try at a lesson's next task.
_IDS_KEEPING_SUCCESS = ("guide-back", "let-go")


class Action(NamedTuple):
    # Its name for good, whatever becomes of its keys, its title and its group.
    id: str
    group: str
    # Parted by spaces: printable keys as themselves, others by Textual's names.
    keys: str
    title: str
    # None hands the key to the focused pane.
    handler: Callable[[Session, FullShell], object] | None = None
    # The pane that must have the focus.
    pane: str = ""
    # Its word in the line of key hints.
    hint: str = ""
    # Whether the hints and the palette offer it now. Its key works regardless, and says why not.
    applies: Callable[[Session], object] = lambda session: True
    # Parted by spaces: what someone who needs it may type in the palette, which then lists it early.
    search_words: str = ""
    # Whether its hint is worth its room now, where that is less often than it applies.
    is_hinted: Callable[[Session], object] = lambda session: True

    def run(self, session: Session, shell: FullShell, key: str = "") -> None:
        if is_withheld(session, self.id, self.group, self.pane):
            answering = "a answers, and " if session.course and session.course.is_question else ""
            raise InputError(f"not in this step, which is done by hand; {answering}h gives a hint")
        if session.course and self.group != "Panes" and self.id not in _IDS_KEEPING_SUCCESS:
            session.course.shows_success = False
        if self.group not in _GROUPS_WITHIN_WALKTHROUGH and self.id not in _IDS_WITHIN_WALKTHROUGH:
            session.walkthrough = None
        if self.group in _GROUPS_CLOSING_SUMMARY or self.id in _IDS_CLOSING_SUMMARY:
            shell.panes.close_summary()
        if self.handler:
            self.handler(session, shell)
        else:
            shell.panes.current.press(key)

    def is_offered(self, session: Session) -> bool:
        return not is_withheld(session, self.id, self.group, self.pane) and bool(self.applies(session))

    @property
    def key_names(self) -> list[str]:
        """Of its keys as shipped. The `Keymap` has those in force."""
        return [key_name(key) for key in self.keys.split()]
