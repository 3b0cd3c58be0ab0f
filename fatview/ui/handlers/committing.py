"""Writing to the disk, and what surrounds it: review, history, recovery, reload and quitting."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.document.history import reread_advice
from fatview.errors import CommitError, FatviewError, InputError
from fatview.storage.commit import sector_states
from fatview.storage.device import Device
from fatview.storage.history import Commit, Outcome
from fatview.storage.snapshot import Change
from fatview.text import count, number_list
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.review import change_lines, label_lines
from fatview.ui.dialogs.simple import Answers, Choice, Notice, Picker, prompt
from fatview.ui.handlers.transfer import save_image
from fatview.ui.lines import BLANK, Line, wrap
from fatview.ui.stage import sentence

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def review(editor: "Editor") -> None:
    document = editor.document
    if not document.pending.snapshot.changes:
        editor.tell("no byte differs from the disk, so there is nothing to commit", "dim")
        return
    _review(editor, "Review", document.pending.labels(), document.disk.unedited(), document.disk, document.commit)


def _review(
    editor: "Editor", title: str, labels: Sequence[str], old: Disk, new: Disk, write: Callable[[], int | None]
) -> None:
    document, changes = editor.document, new.snapshot.changed_sectors(new.sector_size)
    refusal = document.history.read_only_reason or (
        "a commit to it is unfinished; H settles that" if note_unfinished(editor) else ""
    )

    findings = editor.session.damage.findings if new is document.disk else []
    errors = [each for each in findings if each.severity == "error"]

    def lines(width: int) -> Iterator[Line]:
        if refusal:
            yield from (*wrap(f"Nothing can be written to this disk: {refusal}.", width, "error"), BLANK)
        if errors:
            told = f"‼ With these edits the check finds {count(len(errors), 'error')}, such as: {errors[0].message}"
            yield from (*wrap(told, width, "warning", "  "), BLANK)
        yield from label_lines(labels, width)
        yield from change_lines(old, new, changes, width)

    def commit() -> None:
        _write(editor, "Committing", write, partial(_committed, editor, changes))

    answers: Answers = {} if refusal else {"y": (f"Write to {os.path.basename(document.title)}", commit)}
    if new is document.disk:
        answers = {**answers, "s": ("Save as a raw image", partial(save_image, editor))}
    editor.open(Notice(f"{title} · {count(len(changes), 'sector')}", lines, answers, wide=True, leave="Back"))


def _committed(editor: "Editor", changes: Sequence[Change], commit_id: object) -> None:
    editor.tell(f"wrote {count(len(changes), 'sector')} as commit {commit_id}; H can revert it")
    if advice := reread_advice(editor.document.disk, changes):
        editor.open(Notice("Written", [(advice, "")]))


def _write(editor: "Editor", title: str, write: Callable[[], object], then: Callable[[object], object]) -> None:
    """For a device, only after its name has been typed."""
    device = editor.document.device

    def work(_: object) -> object:
        try:
            return write()
        except FatviewError as error:
            return error

    def conclude(result: object) -> None:
        note_unfinished(editor)
        if not isinstance(result, FatviewError):
            then(result)
            return
        kept = [("", ""), ("Your pending edits are still here.", "")] if editor.document.pending.done else []
        answers: Answers = {"r": ("Reload the disk", partial(reload, editor))}
        if editor.title_bar.has_unfinished_commit:
            answers = {"h": ("Recover", partial(history, editor)), **answers}
        editor.open(Notice("Not done", [(sentence(str(result)) + ".", "error"), *kept], answers))

    start = partial(run_job, editor, title, work, conclude, can_cancel=False)

    def read(typed: str) -> Callable[[], object]:
        if not device.is_called(typed):
            raise InputError(f"that is not {device.name}")
        return start

    if device.is_block_device:
        editor.open(prompt("Write to a device", f"{device.name} is a real device. Type its name to write to it.", read))
    else:
        start()


def note_unfinished(editor: "Editor") -> Commit | None:
    commit = editor.document.state.unfinished()
    editor.title_bar.has_unfinished_commit = commit is not None
    return commit


def offer_recovery(editor: "Editor", commit: Commit, after_roll_back: Callable[[], object] = lambda: None) -> None:
    document = editor.document
    body = [
        (f"Commit {commit.id} to this disk was interrupted. No other can be made until it is settled.", "warning"),
        ("", ""),
    ]
    ways: dict[str, tuple[str, Outcome]] = {"b": ("Roll back", "rolled-back"), "f": ("Finish", "finished")}
    try:
        found = Counter(state for _, state in sector_states(commit, document.device.read))
        body += [(f"• {label}", "") for label in commit.journal.labels[:8]]
        body += [
            ("", ""),
            ("Its sectors are now " + ", ".join(f"{state}: {number:,}" for state, number in found.items()), ""),
        ]
        if found["neither"]:
            body.append(("Something else has written to some of them since, so it can only be abandoned.", "error"))
            ways = {}
    except CommitError as error:
        body.append((sentence(str(error)), "error"))
        ways = {}
    ways = ways or {"a": ("Abandon, leaving the disk as it is", "abandoned")}

    def settle(outcome: Outcome) -> None:
        def settled(_: object) -> None:
            editor.tell(f"commit {commit.id} is {outcome.replace('-', ' ')}")
            if outcome == "rolled-back":
                after_roll_back()

        _write(editor, "Recovering", partial(document.recover, outcome), settled)

    answers = {key: (words, partial(settle, outcome)) for key, (words, outcome) in ways.items()}
    editor.open(Notice("Unfinished commit", body, {} if document.history.read_only_reason else answers, leave="Later"))


def history(editor: "Editor") -> None:
    if unfinished := note_unfinished(editor):
        offer_recovery(editor, unfinished)
        return
    choices = [_commit_choice(editor, commit) for commit in reversed(editor.document.state.commits())]
    empty = "No commits to this disk are recorded."
    editor.open(
        Picker("History", choices, [("Enter", "Review its revert")], empty, filters=False, wide=True, detail_lines=5)
    )


def _commit_choice(editor: "Editor", commit: Commit) -> Choice:
    revert = partial(_review_revert, editor, commit.id)
    try:
        journal = commit.journal
    except CommitError as error:
        return Choice(((f"{commit.id:>3}  unreadable journal", "error"),), revert, "", [(str(error), "error")])
    lbas, state = journal.lbas(), "" if commit.outcome == "finished" else f"({commit.outcome}) "
    line = (
        (f"{commit.id:>3}  ", "title"),
        (journal.time[:19].replace("T", " "), "dim"),
        (f"  {state}{'; '.join(journal.labels[:9])}", ""),
    )
    sectors = f"{count(len(journal.labels), 'edit')}; sectors: {number_list(lbas)}"
    detail = [(sectors, "link"), *((f"• {label}", "") for label in journal.labels[:4])]
    return Choice(line, revert, count(len(lbas), "sector"), detail)


def _review_revert(editor: "Editor", commit_id: int) -> None:
    document = editor.document
    if document.pending.snapshot.changes:
        raise InputError("there are pending edits; commit or undo them before reverting")
    commit, snapshot = document.history.revertible(commit_id)
    labels = [f"take back: {label}" for label in commit.journal.labels]
    options = document.disk.options
    old, new = Disk(snapshot.unedited(), options), Disk(snapshot, options)
    _review(editor, f"Revert commit {commit_id}", labels, old, new, partial(document.revert, commit_id))


def reload(editor: "Editor") -> None:
    device = editor.document.device
    run_job(editor, "Reloading", lambda _: device.reopened(), partial(_take_reloaded, editor))


def _take_reloaded(editor: "Editor", device: Device) -> None:
    moved = editor.document.reload_from(device)
    editor.session.baseline_before_reload = editor.session.baseline
    editor.session.move(editor.session.cursor)
    note_unfinished(editor)
    if moved:
        editor.tell(
            f"reloaded; under your edits, these sectors had changed: {number_list(moved)}; review with Ctrl+S",
            "warning",
        )
    else:
        editor.tell("reloaded; D tells what changed")


def quit_editor(editor: "Editor") -> None:
    document = editor.document

    def discard() -> None:
        document.discard_edits()
        editor.app.exit()

    if not document.pending.snapshot.changes or editor.guide.course:
        discard()
        return
    answers: Answers = {"d": ("Discard them", discard), "r": ("Review", partial(review, editor))}
    if document.sidecar.on_log_failure and not document.is_throwaway:
        answers = {**answers, "k": ("Keep for next time", editor.app.exit)}
    edits = len(document.pending.done)
    question = Notice(
        "Quit?",
        [(f"{count(edits, 'edit')} {'has' if edits == 1 else 'have'} not been written.", "warning")],
        answers,
        leave="Stay",
    )
    question.blocks_quit = True
    editor.open(question)
