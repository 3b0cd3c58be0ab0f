"""What changed, and where the space went."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.device import Device
from fatview.storage.snapshot import Snapshot
from fatview.text import human_size
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Choice, Notice, Picker
from fatview.ui.dialogs.start import FilePicker, open_image
from fatview.ui.lines import BLANK, Line

if TYPE_CHECKING:
    from fatview.tasks.diff import Event
    from fatview.tasks.space import Space
    from fatview.ui.editor import Editor

_INKS = {"created": "good", "deleted": "error", "renamed": "link", "modified": "warning"}


def _compare(
    editor: "Editor", title: str, disks: Callable[[], tuple[Disk, Disk]], same: str = "No byte differs."
) -> None:
    def work(progress: Progress) -> "list[Event]":
        from fatview.tasks.diff import compare

        return compare(*disks(), progress)

    def show(events: "list[Event]") -> None:
        choices = [
            Choice(
                ((f"{each.volume:<3} ", "link"), (each.message, _INKS.get(each.kind, ""))),
                partial(editor.session.jump, each.offset),
                "",
                [(each.message, "")],
            )
            for each in events
        ]
        editor.open(Picker(title, choices, [("Enter", "Go there")], same, bool(events), wide=True, detail_lines=3))

    run_job(editor, "Comparing", work, show)


def with_image(editor: "Editor") -> None:
    disk = editor.session.disk

    def read(path: str) -> Callable[[], object]:
        def compare(device: Device) -> None:
            _compare(editor, f"From {path} to this disk", lambda: (Disk(Snapshot(device), disk.options), disk))

        return partial(open_image, editor.fatview, path, compare)

    editor.open(FilePicker("Compare with", read))


def since_reload(editor: "Editor") -> None:
    baseline, disk = editor.session.baseline_before_reload, editor.session.disk
    if baseline is None:
        raise InputError("let another program change the disk, and press R to reload it first")
    if baseline.pages is None:
        raise InputError("this disk's FATs are too large to be kept in memory; compare with a copy instead")
    same = "No byte differs." if baseline.is_whole else "No table, FAT or directory differs. File data was not kept."
    _compare(editor, "Changed by the last reload", partial(baseline.pair_with, disk), same)


def menu(editor: "Editor") -> None:
    document = editor.document
    choices = [Choice((("Another image…", ""),), partial(with_image, editor))]
    if document.pending.done:
        pending = partial(
            _compare, editor, "What the pending edits do", lambda: (document.disk.unedited(), document.disk)
        )
        choices.insert(0, Choice((("The disk without my pending edits", ""),), pending))
    if editor.session.baseline_before_reload:
        choices.insert(0, Choice((("The disk as it was before the last reload", ""),), partial(since_reload, editor)))
    editor.open(Picker("What changed? Compare with", choices, filters=False))


def space(editor: "Editor") -> None:
    from fatview.tasks.space import measure, summary_rows, waste_rows

    volume = editor.session.volume
    if volume is None:
        raise InputError("the disk has no volume to measure")

    def lines(found: "Space", width: int) -> Iterator[Line]:
        for name, amount, remark in summary_rows(found):
            yield ((f"{name:<11}", "dim"), (f"{amount:>10}  ", "title"), (remark, ""))
        yield from (BLANK, ((f"{'cluster':>8}{'slack':>13}  share of the files' space", "dim"),))
        for size, slack, bar in waste_rows(found, volume.cluster_size):
            yield ((f"{size:>8}{slack:>13}  ", ""), (bar, "chain" if "now" in bar else "used"))

    title = f"Space of {volume.id} · clusters of {human_size(volume.cluster_size)}"
    run_job(
        editor, "Measuring", partial(measure, volume), lambda found: editor.open(Notice(title, partial(lines, found)))
    )
