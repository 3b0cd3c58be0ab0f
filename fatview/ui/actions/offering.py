"""Where actions are offered: the hints, the palette and the summary. None offers what would be refused."""

from collections.abc import Mapping, Sequence
from functools import partial

from fatview.text import fold
from fatview.ui.actions.action import Action
from fatview.ui.actions.guiding import borrowed_keys
from fatview.ui.bars import Hint
from fatview.ui.dialogs.simple import Choice, Picker, narrowed
from fatview.ui.handlers.rescuing import is_called_for
from fatview.ui.keys import Keymap, key_name, short_key_name
from fatview.ui.panes.layout import Panes
from fatview.ui.panes.summary_lines import Offer
from fatview.ui.session import Session
from fatview.ui.shell import FullShell

# The summary lists what to do next, and hides the place that other hints are about.
_HINTED_IN_SUMMARY = ("go-to", "undo", "commit", "next-pane", "palette", "help", "quit")


def hints_for(session: Session, panes: Panes, actions: Mapping[str, Action]) -> list[Hint]:
    keymap = session.part(Keymap)

    def hint(action_id: str, words: str) -> list[Hint]:
        # While overtyping, a printable key would be typed.
        keys = [key for key in keymap.keys_of(action_id) if len(key) > 1 or not session.is_overtyping]
        is_offered = keys and keys[0] not in borrowed_keys(session) and actions[action_id].is_offered(session)
        return [Hint(short_key_name(keys[0]), words, action_id)] if is_offered else []

    if session.is_overtyping:
        column = Hint("Tab", "Hex column" if session.in_text_column else "Text column")
        return [column, *hint("undo", "Undo"), *hint("commit", "Commit"), Hint("Esc", "Stop overtyping")]
    hints = hint("fill-screen", "All panes") if panes.is_filled else []
    pane = panes.current
    is_in_summary = pane is panes.summary
    if is_in_summary:
        hints += [Hint("↑↓", "Move", "summary-move"), Hint("Enter", "Choose"), Hint("Esc", "Bytes")]
    elif pane is panes.map:
        hints += hint("zoom-in", "In") + hint("zoom-out", "Out") + hint("zoom-switch", "Whole")
    for action in actions.values():
        is_here = action.id in _HINTED_IN_SUMMARY if is_in_summary else action.pane in ("", pane.id)
        if action.hint and is_here and action.is_hinted(session):
            hints += hint(action.id, action.hint)
    return hints


def offers_for(session: Session, actions: Mapping[str, Action]) -> list[Offer]:
    """What this disk calls for comes first."""
    keymap = session.part(Keymap)
    has_volumes = bool(session.disk.volumes)
    needs_rescue = is_called_for(session)
    is_damaged = session.damage.counts["error"] or session.damage.counts["warning"]
    rescue_words = "Rescue photos and files after a format or a deletion"
    candidates = (
        ("commit", "Review the pending edits", True),
        ("list-findings", "See what is wrong, and what can be repaired", is_damaged),
        ("scan", "Scan for lost partitions and volumes", not has_volumes),
        ("rescue", rescue_words, needs_rescue),
        ("show-tree", "Browse the files, the deleted ones too", has_volumes),
        ("find-file", "Find a file by its name", has_volumes),
        ("search", "Search the content for text or bytes", True),
        ("show-hex", "Look at the bytes, and edit their fields", True),
        ("space", "See where the space went", has_volumes),
        ("rescue", rescue_words, not needs_rescue),
    )
    return [
        Offer(action_id, next(map(key_name, keymap.keys_of(action_id)), ""), words)
        for action_id, words, is_wanted in candidates
        if is_wanted and action_id in actions and actions[action_id].is_offered(session)
    ]


class Palette(Picker):
    def __init__(self, session: Session, shell: FullShell, actions: Sequence[Action]) -> None:
        keymap = session.part(Keymap)
        offered: list[Choice] = []
        self._withheld: list[Choice] = []
        for action in actions:
            choice = Choice(
                ((action.title, ""),),
                partial(action.run, session, shell),
                aside=next(map(key_name, keymap.keys_of(action.id)), ""),
                search_words=action.search_words,
            )
            (offered if action.is_offered(session) else self._withheld).append(choice)
        self._all = offered + self._withheld
        super().__init__("Commands", offered, hints=[("↑↓", "Move"), ("Enter", "Run")])

    def _meant_but_withheld(self) -> Choice | None:
        """Else "undo" and Enter, with nothing to undo, would run whatever else has those letters."""
        typed = fold(self.input.value) if self.input else ""
        best = next(iter(narrowed(self._all, typed)), None) if typed.strip() else None
        return best if best in self._withheld else None

    @property
    def matches(self) -> Sequence[Choice]:
        matches = super().matches
        if self.input and self._meant_but_withheld():
            words = fold(self.input.value).split()
            return [choice for choice in matches if all(word in fold(choice.line[0][0]) for word in words)]
        return matches

    def why_empty(self) -> str:
        withheld = self._meant_but_withheld()
        return f"Not possible here or now: {withheld.line[0][0]}" if withheld else super().why_empty()
