"""Findings and their repairs. The check and the repairs are imported when they are used, as they load numpy."""

from collections.abc import Sequence
from functools import partial

from fatview.disk.disk import Disk
from fatview.disk.findings import REPAIRS, Finding
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.storage.edits import Edit
from fatview.text import count
from fatview.ui.damage import MARKS
from fatview.ui.dialogs.simple import Choice, Notice, Picker
from fatview.ui.lines import Line, Piece
from fatview.ui.session import Session
from fatview.ui.shell import Shell

# More findings of one kind are folded into one line, so that they do not bury the others.
_LISTED_OF_A_KIND = 5


def list_findings(session: Session, shell: Shell, index: int = 0) -> None:
    """Once the findings are those of the disk as it is now. `index` is the line to start on."""
    from fatview.tasks.check import check_disk

    disk = session.disk

    def show() -> None:
        _open_list(session, shell, _grouped(session.damage.findings), index)

    def arrive(findings: list[Finding]) -> None:
        session.set_findings(disk, findings)
        show()

    if session.is_checked:
        show()
    else:
        shell.run_job("Checking", partial(check_disk, disk), arrive)


def _grouped(findings: Sequence[Finding]) -> list[list[Finding]]:
    """The findings of each line of the list."""
    from fatview.disk.grouping import kinds

    groups = []
    for alike in kinds(findings):
        if len(alike) > _LISTED_OF_A_KIND:
            groups.append(alike)
        else:
            groups += [[finding] for finding in alike]
    return groups


def _open_list(session: Session, shell: Shell, groups: list[list[Finding]], index: int = 0) -> None:
    def go_into(group: list[Finding]) -> None:
        if len(group) > 1:
            _open_list(session, shell, [[finding] for finding in group])
        else:
            _go_to_finding(session, group[0])

    def choice(group: list[Finding]) -> Choice:
        keys = {
            "r": lambda: picker.finish(partial(_repair, session, shell, group, picker.rows.index)),
            "a": lambda: picker.finish(partial(repair_all, session, shell)),
        }
        first = group[0]
        detail = _detail(session.disk, first)
        return Choice(_line(group), partial(go_into, group), aside=first.code, detail=detail, others=keys)

    picker = Picker(
        "Findings",
        [choice(group) for group in groups],
        hints=[("Enter", "Go there"), ("r", "Repair"), ("a", "Repair all")] if groups else [],
        empty="The check found nothing wrong.",
        filters=False,
        wide=True,
        detail_lines=4,
    )
    picker.rows.index = index
    shell.open(picker)


def _line(group: list[Finding]) -> Line:
    first = group[0]
    words = first.message
    if len(group) > 1:
        words = f"{sum(finding.occurrences for finding in group):,} × {first.code}, such as: {first.message}"
    return ((f"{MARKS[first.severity]} ", f"title {first.severity}"), (f"{first.volume:<3} ", "link"), (words, ""))


def _detail(disk: Disk, finding: Finding) -> list[Piece]:
    from fatview.tasks.repair import remedy_for

    detail: list[Piece] = [(finding.message, finding.severity)]
    if finding.expected_text and finding.found_text:
        detail.append((f"Expected {finding.expected_text}; found {finding.found_text}.", "dim"))
    if remedy_for(disk, finding):
        detail.append((f"r: {REPAIRS[finding.code].promise}.", "good"))
    else:
        detail.append(("fatview has no repair for this.", "dim"))
    return detail


def _go_to_finding(session: Session, finding: Finding) -> None:
    volume = session.disk.find_volume(finding.volume)
    if volume and finding.entry_offsets is not None and (entry := volume.tree.entry_at(finding.entry_offsets)):
        volume.owners.remember(entry)
    session.jump(finding.offset)
    session.message = (finding.message, finding.severity)


def _repair(session: Session, shell: Shell, chosen: list[Finding], index: int) -> None:
    from fatview.tasks.repair import repair_edit

    disk = session.disk
    all_findings = session.damage.findings

    def apply(edit: Edit) -> None:
        if not session.apply(edit):
            raise InputError("that needs another repair first; 'a' makes them in the right order")
        session.jump(chosen[0].offset)
        shell.tell("the repair is pending: u undoes it, Ctrl+S shows its bytes")
        list_findings(session, shell, index)

    shell.run_job("Repairing", lambda _: repair_edit(disk, chosen, all_findings), apply)


def repair_all(session: Session, shell: Shell) -> None:
    from fatview.tasks.repair import Repairer

    disk = session.disk

    def work(progress: Progress) -> tuple[list[Edit], list[str]]:
        repairer = Repairer(disk, (), progress)
        edits = list(repairer.edits())
        return edits, list(dict.fromkeys(repairer.refusals.values()))

    def apply(result: tuple[list[Edit], list[str]]) -> None:
        edits, refusals = result
        for edit in edits:
            session.apply(edit)
        summary = "Nothing was repaired"
        if edits:
            summary = f"{count(len(edits), 'repair')} pending: u undoes each, Ctrl+S shows their bytes"
        shell.tell(summary)
        if refusals:
            body = [(f"{summary}.", "good"), *((f"Not repaired: {refusal}.", "warning") for refusal in refusals)]
            shell.open(Notice("Repairs", body))

    shell.run_job("Repairing", work, apply)
