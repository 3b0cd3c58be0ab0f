"""The line above the panes and the two below."""

from collections.abc import Callable
from typing import NamedTuple

from fatview.disk.findings import SEVERITIES
from fatview.text import count, human_size
from fatview.ui.canvas import Canvas
from fatview.ui.damage import MARKS
from fatview.ui.keys import ACTION_PREFIX
from fatview.ui.lines import Line, Piece, clickable, cut_start, fit, key_hints, line_width, spread
from fatview.ui.rescue import Stage
from fatview.ui.session import Session

_SCHEME_NAMES = {"mbr": "MBR", "gpt": "GPT", "none": "no table"}
# Up to this width the title bar leaves out words, so that the disk's name keeps some room.
_WIDEST_TERSE = 100
_SHORTEST_NAME = 12
# A space after a hint's key, and two after its words.
_AROUND_HINT = 3
_GAP: Piece = ("  ", "")
# Action ids. Where the line is short they go in this order. Tab stays long, as a small screen hides panes.
HINTS_TO_DROP = (
    "directory-table",
    "preview",
    "extract",
    "summary-move",
    "list-findings",
    "palette",
    "go-back",
    "undo",
    "go-to",
    "find-file",
    "follow-link",
    "next-pane",
    "edit-field",
    "zoom-switch",
)


class Hint(NamedTuple):
    keys: str
    words: str
    action_id: str = ""


class TitleBar(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__("title")
        self.session = session

    def paint(self, width: int, height: int) -> list[Line]:
        document = self.session.document
        states = self._states(is_terse=width <= _WIDEST_TERSE)
        program = " fatview  "
        shape = f" · {human_size(document.size)} · {_SCHEME_NAMES[self.session.disk.partition_table.scheme]} "
        name = cut_start(document.title, max(_SHORTEST_NAME, width - line_width(states) - len(shape) - len(program)))
        left = ((program, "title focus"), *_button("show-summary", name, "title"), (shape, "dim"))
        return [spread(left, states, width, "bar")]

    def _states(self, is_terse: bool) -> Line:
        session = self.session
        document = session.document
        pieces: list[Piece] = []
        if session.unfinished_commit:
            pieces += [*_button("history", " UNFINISHED COMMIT ", "error badge"), (" ", "")]
        if any(finding.row.is_guess or finding.code == "boot-from-backup" for finding in session.disk.findings):
            pieces += [*_button("list-findings", "guessed", "note"), _GAP]
        if rescue_words := _rescue_words(session):
            pieces += [*_button("rescue", rescue_words, "note"), _GAP]
        for severity in SEVERITIES:
            if number := session.damage.counts[severity]:
                words = f"{MARKS[severity]} {number if is_terse else count(number, severity)}"
                pieces += [*_button("list-findings", words, severity), _GAP]
        if edits := len(document.pending.done):
            sectors = document.pending.snapshot.changes.sector_count(session.disk.sector_size)
            where = "" if is_terse else f" in {count(sectors, 'sector')}"
            pieces += [*_button("commit", f"{count(edits, 'edit')}{where}, not written", "title warning"), (" ", "")]
        if document.history.read_only_reason:
            container = document.device.container_kind
            pieces += _button("show-summary", f" {container} READ-ONLY " if container else " READ-ONLY ", "note badge")
        return tuple(pieces)


class StatusBar(Canvas):
    # A blank cell at each end.
    MARGINS = 2

    def __init__(self, session: Session, hints: Callable[[], list[Hint]]) -> None:
        super().__init__("status")
        self.session = session
        self._hints = hints

    def paint(self, width: int, height: int) -> list[Line]:
        path = " › ".join(self.session.place.describe()) if self.session.may_name_place else ""
        news = self.session.message or (cut_start(path, width - self.MARGINS), "")
        hints = self._hints()
        for action_id in HINTS_TO_DROP:
            if sum(len(hint.keys) + len(hint.words) + _AROUND_HINT for hint in hints) <= width + 1:
                break
            hints = [hint for hint in hints if hint.action_id != action_id]
        return [((" ", ""), news), fit(((" ", ""), *_hint_line(hints)), width, "bar")]


def _button(action_id: str, words: str, style: str) -> Line:
    return clickable([(words, style)], ACTION_PREFIX + action_id)


def _rescue_words(session: Session) -> str:
    rescue = session.rescue
    if rescue is None:
        return ""
    if not rescue.fits(session.disk):
        return "rescue out of date"
    if rescue.stage is Stage.SWEEPING:
        return f"sweeping {rescue.sweep_progress}"
    if rescue.stage is Stage.LAYING_OUT:
        return "laying out files…"
    if rescue.stage is Stage.JUDGING:
        return f"judging {len(rescue.judgements):,} of {len(rescue.file_keys):,}"
    return f"{len(rescue.file_keys):,} found"


def _hint_line(hints: list[Hint]) -> Line:
    return key_hints((hint.keys, hint.words) for hint in hints)
