"""The editor's one way to write to the disk, and the way out when a write was interrupted."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from fatview.document import Document
from fatview.errors import CommitError, FatviewError, InputError
from fatview.progress import Progress
from fatview.storage.history import Commit, Outcome, count_states
from fatview.ui.dialogs.review import MOST_LABELS
from fatview.ui.dialogs.simple import GAP, Answer, Notice, prompt
from fatview.ui.handlers.reloading import reload
from fatview.ui.lines import Piece, sentence
from fatview.ui.session import Session
from fatview.ui.shell import Shell

Written = TypeVar("Written")
_LARGEST_JOURNAL_READ_AT_ONCE = 1 << 20


def write_to_disk(
    session: Session, shell: Shell, title: str, write: Callable[[], Written], then: Callable[[Written], object]
) -> None:
    """For a device, only after its name has been typed."""
    device = session.document.device

    def work(progress: Progress) -> Written | FatviewError:
        try:
            return write()
        except FatviewError as error:
            return error

    def conclude(result: Written | FatviewError) -> None:
        session.look_for_unfinished_commit()
        if isinstance(result, FatviewError):
            _report_failure(session, shell, result)
        else:
            then(result)

    def start() -> None:
        shell.run_job(title, work, conclude, can_cancel=False)

    def read(typed: str) -> Callable[[], object]:
        if not device.is_called(typed):
            raise InputError(f"that is not {device.name}")
        return start

    if device.is_block_device:
        shell.open(prompt("Write to a device", f"{device.name} is a real device. Type its name to write to it.", read))
    else:
        start()


def _report_failure(session: Session, shell: Shell, error: FatviewError) -> None:
    body = [(sentence(str(error)) + ".", "error")]
    if session.document.pending.done:
        body += [GAP, ("Your pending edits are still here.", "")]
    answers = {}
    if session.unfinished_commit:
        answers["h"] = Answer("Recover", partial(offer_recovery, session, shell, session.unfinished_commit))
    answers["r"] = Answer("Reload the disk", partial(reload, session, shell))
    shell.open(Notice("Not done", body, answers))


def offer_recovery(
    session: Session, shell: Shell, commit: Commit, after_roll_back: Callable[[], object] = lambda: None
) -> None:
    def offer(examined: tuple[list[Piece], bool]) -> None:
        _offer_ways(session, shell, commit, after_roll_back, *examined)

    if commit.stored_size <= _LARGEST_JOURNAL_READ_AT_ONCE:
        offer(_examine(session.document, commit))
    else:
        shell.run_job("Looking at an interrupted commit", lambda _: _examine(session.document, commit), offer)


def _offer_ways(
    session: Session,
    shell: Shell,
    commit: Commit,
    after_roll_back: Callable[[], object],
    description: list[Piece],
    is_recoverable: bool,
) -> None:
    document = session.document

    def settle(outcome: Outcome) -> None:
        write_to_disk(session, shell, "Recovering", partial(document.recover, outcome), lambda _: report(outcome))

    def report(outcome: Outcome) -> None:
        shell.tell(f"commit {commit.id} is {outcome.replace('-', ' ')}")
        if outcome == "rolled-back":
            after_roll_back()

    answers: dict[str, Answer] = {}
    if not document.history.read_only_reason:
        if is_recoverable:
            answers["b"] = Answer("Roll back", partial(settle, "rolled-back"))
            answers["f"] = Answer("Finish", partial(settle, "finished"))
        else:
            answers["a"] = Answer("Abandon, leaving the disk as it is", partial(settle, "abandoned"))
    headline = f"Commit {commit.id} to this disk was interrupted. No other can be made until it is settled."
    shell.open(Notice("Unfinished commit", [(headline, "warning"), GAP, *description], answers, leave="Later"))


def _examine(document: Document, commit: Commit) -> tuple[list[Piece], bool]:
    """What became of an interrupted commit, and whether it can still be finished or rolled back."""
    try:
        sectors_by_state = count_states(commit.journal, document.device.read)
        description = [(f"• {label}", "") for label in commit.journal.heading.labels[:MOST_LABELS]]
    except CommitError as error:
        return [(sentence(str(error)), "error")], False
    states = ", ".join(f"{state}: {sectors:,}" for state, sectors in sectors_by_state.items())
    description += [GAP, (f"Its sectors are now {states}", "")]
    if sectors_by_state["neither"]:
        description.append(("Something else has written to some of them since, so it can only be abandoned.", "error"))
        return description, False
    return description, True
