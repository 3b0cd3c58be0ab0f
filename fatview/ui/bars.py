"""The line above the panes and the two below."""

from collections.abc import Callable
from typing import NamedTuple

from fatview.disk.findings import SEVERITIES
from fatview.text import count, human_size
from fatview.ui.canvas import Canvas
from fatview.ui.damage import MARKS
from fatview.ui.lines import Line, Piece, cut_start, fit, key_hints, line_width, spread
from fatview.ui.rescue import Stage
from fatview.ui.session import Session

_SCHEME_NAMES = {"mbr": "MBR", "gpt": "GPT", "none": "no table"}
# Up to this width the title bar leaves out words, so that the disk's name keeps some room.
_WIDEST_TERSE = 100
_SHORTEST_NAME = 12
# Action ids. Where the line is short they go in this order. Tab stays long, as a small screen hides panes.
HINTS_TO_DROP = (
    "preview",
    "extract",
    "list-findings",
    "palette",
    "go-back",
    "undo",
    "go-to",
    "follow-link",
    "next-pane",
    "edit-field",
    "zoom-in",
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
        return [spread(((program, "title focus"), (name, "title"), (shape, "dim")), states, width, "bar")]

    def _states(self, is_terse: bool) -> Line:
        session = self.session
        document = session.document
        pieces: list[Piece] = []
        if session.unfinished_commit:
            pieces += [(" UNFINISHED COMMIT ", "error badge"), (" ", "")]
        if any(finding.row.is_guess or finding.code == "boot-from-backup" for finding in session.disk.findings):
            pieces.append(("guessed  ", "note"))
        if rescue_words := _rescue_words(session):
            pieces.append((f"{rescue_words}  ", "note"))
        for severity in SEVERITIES:
            if number := session.damage.counts[severity]:
                pieces.append((f"{MARKS[severity]} {number if is_terse else count(number, severity)}  ", severity))
        if edits := len(document.pending.done):
            sectors = document.pending.snapshot.changes.sector_count(session.disk.sector_size)
            where = "" if is_terse else f" in {count(sectors, 'sector')}"
            pieces.append((f"{count(edits, 'edit')}{where}, not written ", "title warning"))
        if document.history.read_only_reason:
            container = document.device.container_kind
            pieces.append((f" {container} READ-ONLY " if container else " READ-ONLY ", "note badge"))
        return tuple(pieces)


class StatusBar(Canvas):
    # A blank cell at each end.
    MARGINS = 2

    def __init__(self, session: Session, hints: Callable[[], list[Hint]]) -> None:
        super().__init__("status")
        self.session = session
        self._hints = hints

    def paint(self, width: int, height: int) -> list[Line]:
        news = self.session.message or (cut_start(" › ".join(self.session.place.describe()), width - self.MARGINS), "")
        hints = self._hints()
        for action_id in HINTS_TO_DROP:
            if line_width(_hint_line(hints)) <= width:
                break
            hints = [hint for hint in hints if hint.action_id != action_id]
        return [((" ", ""), news), fit(((" ", ""), *_hint_line(hints)), width, "bar")]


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
