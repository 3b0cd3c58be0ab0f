"""What changed between two states of a disk."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.model import Extent
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.device import Device
from fatview.storage.snapshot import Snapshot
from fatview.tasks.operations.copying import copy_sectors
from fatview.ui.dialogs.file_picker import FilePicker
from fatview.ui.dialogs.side_by_side import SideBySide
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.opening import open_image
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell, Shell
from fatview.ui.writes import event_line

if TYPE_CHECKING:
    from fatview.tasks.diff import Event
    from fatview.tasks.diff.baseline import Baseline
    from fatview.tasks.diff.comparison import Comparison

_NO_DIFFERENCE = "No byte differs."


class _Other(NamedTuple):
    """What this disk is compared with."""

    name: str
    title: str
    old_and_new: Callable[[], tuple[Disk, Disk]]
    if_same: str = _NO_DIFFERENCE


class LastComparison:
    """A part of the session."""

    def __init__(self) -> None:
        self.other: _Other | None = None
        self.comparison: Comparison | None = None
        # The reading of the device that it holds for.
        self.source: object = None


def menu(session: Session, shell: ProgramShell) -> None:
    ways: dict[str, Callable[[], None]] = {}
    last = session.part(LastComparison)
    if last.other and last.comparison and last.source is session.disk.snapshot.source:
        go_on = partial(_side_by_side, session, shell, last.other, last.comparison, session.cursor)
        ways[f"{last.other.name}, side by side again"] = go_on
    if baseline := session.baseline_before_reload:
        ways["The disk as it was before the last reload or write"] = partial(_with_baseline, session, shell, baseline)
    if session.document.pending.done:
        ways["The disk without my pending edits"] = partial(_with_unedited_disk, session, shell)
    if not ways:
        _with_image(session, shell)
        return
    ways["Another image…"] = partial(_with_image, session, shell)
    choices = [Choice(((words, ""),), compare) for words, compare in ways.items()]
    shell.open(Picker("What changed? Compare with", choices, filters=False))


def _with_baseline(session: Session, shell: Shell, baseline: "Baseline") -> None:
    if baseline.pages is None:
        raise InputError("this disk's FATs are too large to be kept in memory; compare with a copy instead")
    if_same = _NO_DIFFERENCE if baseline.is_whole else "No table, FAT or directory differs. File data was not kept."
    old_and_new = partial(baseline.pair_with, session.disk)
    _compare(session, shell, _Other("The disk as it was", "Changed since the earlier reading", old_and_new, if_same))


def _with_unedited_disk(session: Session, shell: Shell) -> None:
    disk = session.document.disk
    other = _Other("The disk without edits", "What the pending edits do", lambda: (disk.unedited(), disk))
    _compare(session, shell, other)


def _with_image(session: Session, shell: ProgramShell) -> None:
    disk = session.disk

    def read(path: str) -> Callable[[], object]:
        def compare(device: Device) -> None:
            other = _Other(path, f"From {path} to this disk", lambda: (Disk(Snapshot(device), disk.options), disk))
            _compare(session, shell, other)

        return partial(open_image, shell.program, path, compare)

    shell.open(FilePicker("Compare with", read))


def _compare(session: Session, shell: Shell, other: _Other) -> None:
    def work(progress: Progress) -> "Comparison":
        from fatview.tasks.diff.comparison import Comparison

        return Comparison(*other.old_and_new(), progress)

    def show(comparison: "Comparison") -> None:
        def choice(event: "Event") -> Choice:
            run = partial(_side_by_side, session, shell, other, comparison, event.offset)
            return Choice(event_line(event), run, detail=[(event.message, "")])

        last = session.part(LastComparison)
        last.other = other
        last.comparison = comparison if comparison.rows else None
        last.source = session.disk.snapshot.source
        session.changed_extents = comparison.changed_extents
        choices = [choice(event) for event in comparison.events]
        hints = [("Enter", "Side by side")]
        shell.open(Picker(other.title, choices, hints, other.if_same, filters=bool(choices), wide=True, detail_lines=3))

    shell.run_job("Comparing", work, show)


def _side_by_side(session: Session, shell: Shell, other: _Other, comparison: "Comparison", offset: int) -> None:
    def copy_across(extent: Extent) -> str:
        outcome = copy_sectors(session.disk, comparison.old, extent)
        if not session.apply(outcome.edit):
            return "Nothing changed."
        return " ".join([f"Pending: {outcome.edit.label}.", *outcome.warnings])

    if not comparison.rows:
        raise InputError("no sector that both disks have differs")
    shell.open(SideBySide(session, comparison, other.name, offset, copy_across))


def step_to_change(session: Session, shell: Shell, step: int) -> None:
    """To the next or the previous of the lit bytes, round at the ends."""
    extents = session.changed_extents
    if not extents:
        raise InputError("no bytes are lit; D compares, and another program's writes are lit as they come")
    if step > 0:
        index = bisect_right(extents, session.cursor, key=lambda extent: extent.offset)
    else:
        index = bisect_left(extents, session.cursor, key=lambda extent: extent.offset) - 1
    index %= len(extents)
    session.jump(extents[index].offset)
    shell.tell(f"change {index + 1:,} of {len(extents):,} · {' › '.join(session.place.describe())}", "")
