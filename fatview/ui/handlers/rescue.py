"""Findings and their repairs, undeleting, and scanning for lost volumes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.findings import REPAIRS, Finding
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.edits import Edit
from fatview.tasks.operations import undelete as undeleting
from fatview.text import count, human_size
from fatview.ui.damage import MARKS
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Choice, Notice, Picker, prompt
from fatview.ui.handlers.files import current_file
from fatview.ui.handlers.operations import operate
from fatview.ui.handlers.viewing import open_volume_at
from fatview.ui.lines import Piece

if TYPE_CHECKING:
    from fatview.tasks.scan import Found, Scan
    from fatview.ui.editor import Editor

# The check and the repairs are imported when they are used, as they load numpy.
_LISTED_OF_A_KIND = 5


def _checked(editor: "Editor", then: Callable[[], object]) -> None:
    """Run something once the findings are those of the disk as it is now."""
    from fatview.tasks.check import check_disk

    session, disk = editor.session, editor.session.disk

    def arrive(findings: list[Finding]) -> None:
        session.set_findings(disk, findings)
        then()

    then() if session.is_checked else run_job(editor, "Checking", partial(check_disk, disk), arrive)


def list_findings(editor: "Editor", index: int = 0) -> None:
    _checked(editor, lambda: _open_findings(editor, editor.session.damage.findings, index, is_grouped=True))


def _open_findings(editor: "Editor", findings: Sequence[Finding], index: int, is_grouped: bool) -> None:
    from fatview.disk.grouping import kinds
    from fatview.tasks.repair import remedy_for

    def choice(alike: list[Finding]) -> Choice:
        first, total = alike[0], sum(each.occurrences for each in alike)
        remedy, is_group = remedy_for(editor.session.disk, first), len(alike) > 1
        words = f"{total:,} × {first.code}, such as: {first.message}" if is_group else first.message
        detail: list[Piece] = [(first.message, first.severity)]
        detail += (
            [(f"Expected {first.expected_text}; found {first.found_text}.", "dim")]
            if first.expected_text and first.found_text
            else []
        )
        detail.append(
            (f"r: {REPAIRS[first.code].promise}.", "good") if remedy else ("fatview has no repair for this.", "dim")
        )
        go = partial(_open_findings, editor, alike, 0, False) if is_group else partial(go_to_finding, editor, first)
        keys = {
            "r": lambda: picker.finish(partial(_repair, editor, alike, picker.rows.index)),
            "a": lambda: picker.finish(partial(repair_all, editor)),
        }
        line = ((f"{MARKS[first.severity]} ", f"title {first.severity}"), (f"{first.volume:<3} ", "link"), (words, ""))
        return Choice(line, go, first.code, detail, keys)

    groups = [
        alike
        for kind in kinds(findings)
        for alike in ([kind] if is_grouped and len(kind) > _LISTED_OF_A_KIND else [[each] for each in kind])
    ]
    hints = [("Enter", "Go there"), ("r", "Repair"), ("a", "Repair all")] if groups else []
    picker = Picker(
        "Findings", [choice(alike) for alike in groups], hints, "The check found nothing wrong.", False, True, 4
    )
    picker.rows.index = index
    editor.open(picker)


def go_to_finding(editor: "Editor", finding: Finding) -> None:
    volume = editor.session.disk.find_volume(finding.volume)
    if volume and finding.entry_offsets is not None and (entry := volume.tree.entry_at(finding.entry_offsets)):
        volume.owners.remember(entry)
    editor.session.jump(finding.offset)
    editor.status_bar.message = (finding.message, finding.severity)


def _repair(editor: "Editor", findings: list[Finding], index: int) -> None:
    from fatview.tasks.repair import repair_edit

    session = editor.session
    disk, everything = session.disk, session.damage.findings

    def apply(edit: Edit) -> None:
        if not session.apply(edit):
            raise InputError("that needs another repair first; 'a' makes them in the right order")
        session.jump(findings[0].offset)
        editor.tell("the repair is pending: u undoes it, Ctrl+S shows its bytes")
        list_findings(editor, index)

    run_job(editor, "Repairing", lambda _: repair_edit(disk, findings, everything), apply)


def repair_all(editor: "Editor") -> None:
    from fatview.tasks.repair import Repairer

    disk = editor.session.disk

    def work(progress: Progress) -> tuple[list[Edit], list[str]]:
        repairer = Repairer(disk, (), progress)
        return list(repairer.edits()), list(dict.fromkeys(repairer.refusals.values()))

    def apply(result: tuple[list[Edit], list[str]]) -> None:
        edits, refusals = result
        for edit in edits:
            editor.session.apply(edit)
        told = (
            f"{count(len(edits), 'repair')} pending: u undoes each, Ctrl+S shows their bytes"
            if edits
            else "Nothing was repaired"
        )
        editor.tell(told)
        if refusals:
            editor.open(
                Notice("Repairs", [(told + ".", "good"), *((f"Not repaired: {each}.", "warning") for each in refusals)])
            )

    run_job(editor, "Repairing", work, apply)


def undelete(editor: "Editor") -> None:
    volume, entry = current_file(editor)
    if not entry.deleted:
        raise InputError("first go to a deleted file; the tree marks them with ✗")

    def read(name: str) -> Callable[[], object]:
        return operate(editor, volume, partial(undeleting.undelete, editor.session.disk, volume, entry, name.strip()))

    def ask(_: object) -> None:
        recovery = volume.owners.recovery(entry)
        if recovery.certainty == "overwritten":
            raise InputError(f"{entry.name} is overwritten: {recovery.why}")
        advice = "x extracts it without touching the disk. To undelete it in place, give its name."
        intro = f"{recovery.certainty.title()}: {recovery.why}. {advice}"
        editor.open(prompt("Undelete", intro, read, undeleting.likely_name(volume, entry)))

    run_job(editor, "Looking for deleted files", volume.owners.recoveries, ask)


def scan(editor: "Editor") -> None:
    from fatview.tasks.scan import scan_disk

    run_job(editor, "Scanning for volumes", partial(scan_disk, editor.session.disk), partial(_list_volumes, editor))


def _list_volumes(editor: "Editor", result: "Scan") -> None:
    from fatview.tasks.operations.partitions import add_partition
    from fatview.tasks.scan import listed_as

    session = editor.session

    def choice(found: "Found") -> Choice:
        id = listed_as(session.disk, found)
        line = (
            (f"LBA {found.offset // session.disk.sector_size:<13,}", "link"),
            (f"{human_size(found.size):>9}  {found.type:<6} {found.label}", ""),
        )
        aside = (id or "not in the table") + (", by its backup" if found.is_from_backup else "")
        browse = (
            partial(session.jump, found.offset)
            if found.type == "NTFS"
            else partial(open_volume_at, editor, found.offset)
        )
        return Choice(line, browse, aside, others={"t": partial(add, found)})

    def add(found: "Found") -> None:
        session.apply(add_partition(session.disk, result, found, is_chosen=True).edit)
        options = session.disk.options
        unlisted = tuple(
            each
            for each in options.extra_volume_offsets
            if not any(each == other.offset for other in session.disk.partitions)
        )
        editor.document.set_options(options._replace(extra_volume_offsets=unlisted))
        picker.replace_choices([choice(each) for each in result.volumes])

    hints = [("Enter", "Browse"), ("t", "Add to the table")] if result.volumes else []
    picker = Picker(
        "Volumes found", [choice(each) for each in result.volumes], hints, "No volume was found.", filters=False
    )
    editor.open(picker)
