"""The line above the panes and the two below."""

from collections.abc import Callable

from fatview.disk.findings import SEVERITIES
from fatview.text import count, human_size
from fatview.ui.canvas import Canvas
from fatview.ui.damage import MARKS
from fatview.ui.lines import Line, Piece, cut_start, fit, key_hints, line_width, spread
from fatview.ui.session import Session

# Where the line is short, in this order. Tab stays long, as a small screen hides panes.
_HINTS_TO_DROP = ("Extract", "Findings", "Commands", "Back", "Undo", "Go to", "Follow", "Pane", "Edit", "Zoom")
_SCHEME_NAMES = {"mbr": "MBR", "gpt": "GPT", "none": "no table"}


class TitleBar(Canvas):
    def __init__(self, session: Session) -> None:
        super().__init__("title")
        self.session = session
        self.has_unfinished_commit = False

    def paint(self, width: int, height: int) -> list[Line]:
        session, document = self.session, self.session.document
        right: list[Piece] = []
        if self.has_unfinished_commit:
            right += [(" UNFINISHED COMMIT ", "error badge"), (" ", "")]
        if any(finding.row.is_guess or finding.code == "boot-from-backup" for finding in session.disk.findings):
            right.append(("guessed  ", "note"))
        for severity in SEVERITIES:
            if number := session.damage.counts[severity]:
                right.append((f"{MARKS[severity]} {count(number, severity) if width > 100 else number}  ", severity))
        if edits := len(document.pending.done):
            size = session.disk.sector_size
            sectors = (
                len(document.pending.snapshot.changes)
                if size == 512
                else len({at // size for at in document.pending.snapshot.changes})
            )
            where = f" in {count(sectors, 'sector')}" if width > 100 else ""
            right.append((f"{count(edits, 'edit')}{where}, not written ", "title warning"))
        if document.history.read_only_reason:
            right.append(
                (f" {document.device.container.partition(' ')[0]} READ-ONLY ".replace("  ", " "), "note badge")
            )
        shape = f" · {human_size(document.size)} · {_SCHEME_NAMES[session.disk.partition_table.scheme]} "
        name = cut_start(document.title, max(12, width - line_width(right) - len(shape) - 10))
        left = ((" fatview  ", "title focus"), (name, "title"), (shape, "dim"))
        return [spread(left, tuple(right), width, "bar")]


class StatusBar(Canvas):
    def __init__(self, session: Session, hints: Callable[[], list[tuple[str, str]]]) -> None:
        super().__init__("status")
        self.session = session
        self._hints = hints
        # Shown in place of the path until the next key.
        self.message: Piece | None = None

    def paint(self, width: int, height: int) -> list[Line]:
        if self.message:
            first: Line = ((" ", ""), self.message)
        else:
            first = ((" " + cut_start(" › ".join(self.session.place.describe()), width - 2), ""),)
        hints = self._hints()
        for words in _HINTS_TO_DROP:
            if line_width(key_hints(hints)) > width:
                hints = [hint for hint in hints if hint[1] != words]
        return [first, fit(((" ", ""), *key_hints(hints)), width, "bar")]
