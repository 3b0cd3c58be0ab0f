"""What changed between two states of a disk."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.device import Device
from fatview.storage.snapshot import Snapshot
from fatview.ui.dialogs.file_picker import FilePicker
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.opening import open_image
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell, Shell

if TYPE_CHECKING:
    from fatview.tasks.diff import Event
    from fatview.tasks.diff.baseline import Baseline

_EVENT_STYLES = {"created": "good", "deleted": "error", "renamed": "link", "modified": "warning"}
_NO_DIFFERENCE = "No byte differs."


def menu(session: Session, shell: ProgramShell) -> None:
    ways: dict[str, Callable[[], None]] = {}
    if baseline := session.baseline_before_reload:
        ways["The disk as it was before the last reload"] = partial(_with_baseline, session, shell, baseline)
    if session.document.pending.done:
        ways["The disk without my pending edits"] = partial(_with_unedited_disk, session, shell)
    ways["Another image…"] = partial(_with_image, session, shell)
    choices = [Choice(((words, ""),), compare) for words, compare in ways.items()]
    shell.open(Picker("What changed? Compare with", choices, filters=False))


def _with_baseline(session: Session, shell: Shell, baseline: "Baseline") -> None:
    if baseline.pages is None:
        raise InputError("this disk's FATs are too large to be kept in memory; compare with a copy instead")
    if_same = _NO_DIFFERENCE if baseline.is_whole else "No table, FAT or directory differs. File data was not kept."
    _compare(session, shell, "Changed by the last reload", partial(baseline.pair_with, session.disk), if_same)


def _with_unedited_disk(session: Session, shell: Shell) -> None:
    document = session.document
    _compare(session, shell, "What the pending edits do", lambda: (document.disk.unedited(), document.disk))


def _with_image(session: Session, shell: ProgramShell) -> None:
    disk = session.disk

    def read(path: str) -> Callable[[], object]:
        def compare(device: Device) -> None:
            _compare(session, shell, f"From {path} to this disk", lambda: (Disk(Snapshot(device), disk.options), disk))

        return partial(open_image, shell.program, path, compare)

    shell.open(FilePicker("Compare with", read))


def _compare(
    session: Session,
    shell: Shell,
    title: str,
    old_and_new: Callable[[], tuple[Disk, Disk]],
    if_same: str = _NO_DIFFERENCE,
) -> None:
    def work(progress: Progress) -> "list[Event]":
        from fatview.tasks.diff import compare

        return compare(*old_and_new(), progress)

    def choice(event: "Event") -> Choice:
        line = ((f"{event.volume:<3} ", "link"), (event.message, _EVENT_STYLES.get(event.kind, "")))
        return Choice(line, partial(session.jump, event.offset), detail=[(event.message, "")])

    def show(events: "list[Event]") -> None:
        choices = [choice(event) for event in events]
        hints = [("Enter", "Go there")]
        shell.open(Picker(title, choices, hints=hints, empty=if_same, filters=bool(events), wide=True, detail_lines=3))

    shell.run_job("Comparing", work, show)
