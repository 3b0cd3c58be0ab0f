"""Making an edit of bytes pending, once the user has seen which other files it reaches."""

from collections.abc import Callable

from fatview.progress import Progress
from fatview.tasks.operations.guards import check_changeable
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.raw_bytes import OVERWRITES
from fatview.ui.dialogs.simple import GAP, Answer, Notice
from fatview.ui.keys import Keymap
from fatview.ui.lines import Piece, sentence
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def are_bytes_changeable(session: Session) -> bool:
    """An edit would hide a found volume, and the order of its file with it."""
    return not (session.file_order and session.file_order.is_found)


def check_bytes_changeable(session: Session) -> None:
    if not are_bytes_changeable(session):
        check_changeable(session.place.volume)


def overwrite(
    session: Session, shell: Shell, operation: Callable[[], Outcome], then: Callable[[], object] = lambda: None
) -> None:
    """`then` runs if the edit is made."""

    def apply(outcome: Outcome) -> None:
        is_change = session.apply(outcome.edit)
        session.drop_selection()
        then()
        if is_change:
            shell.tell(f"Pending: {outcome.edit.label}")
        else:
            shell.tell("those bytes were there already", "dim")

    def ask(outcome: Outcome) -> None:
        if not outcome.warnings:
            apply(outcome)
            return
        body: list[Piece] = [
            (f"{sentence(outcome.edit.label)}.", ""),
            GAP,
            (f"‼ {sentence(OVERWRITES)}", "warning"),
        ]
        body += [(f"• {warning.removeprefix(OVERWRITES)}", "") for warning in outcome.warnings]
        if not session.file_order and session.place.position is not None:
            key = session.part(Keymap).name_of("file-order")
            body += [GAP, (f"In file order ({key}), an edit follows one file's chain.", "dim")]
        answers = {"y": Answer("Overwrite them all", lambda: apply(outcome))}
        shell.open(Notice("More than one thing is overwritten", body, answers, leave="Cancel"))

    def prepare(progress: Progress) -> Outcome:
        outcome = operation()
        # Applying a large edit would read all that it covers, in line with the keys.
        snapshot.fingerprints.take(outcome.edit.extent_ranges())
        return outcome

    snapshot = session.document.pending.snapshot
    shell.run_job("Looking at what is there", prepare, ask)
