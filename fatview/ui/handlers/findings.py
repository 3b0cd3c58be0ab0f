"""Findings and their repairs. The check and the repairs are imported when they are used, as they load numpy."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.disk.findings import REPAIRS, Finding
from fatview.text import count
from fatview.ui.damage import MARKS
from fatview.ui.dialogs.simple import Answer, Choice, Notice, Picker
from fatview.ui.handlers import rescuing
from fatview.ui.lines import Line, Piece, sentence
from fatview.ui.session import Session
from fatview.ui.shell import Shell

if TYPE_CHECKING:
    from fatview.tasks.repair import RepairPlan

# More findings of one kind are folded into one line, so that they do not bury the others.
_LISTED_OF_A_KIND = 5


def list_findings(session: Session, shell: Shell, index: int = 0) -> None:
    """Once the findings are those of the disk as it is now. `index` is the line to start on."""
    from fatview.tasks.check import check_disk

    disk = session.disk

    def show() -> None:
        _open_list(session, shell, _grouped(session.damage.findings), index)

    def arrive(findings: list[Finding]) -> None:
        if not session.is_checked:  # Else the background has been quicker, and may know more.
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
    from fatview.tasks.repair import has_remedy

    one_of_each = {(finding.code, finding.volume): finding for finding in session.damage.findings}
    mendable = {kind for kind, finding in one_of_each.items() if has_remedy(session.disk, finding)}

    def go_into(group: list[Finding]) -> None:
        if len(group) > 1:
            _open_list(session, shell, [[finding] for finding in group])
        else:
            _go_to_finding(session, group[0])

    def choice(group: list[Finding]) -> Choice:
        first = group[0]
        keys = {"a": lambda: picker.finish(partial(repair_all, session, shell))} if mendable else {}
        if rescuing.is_answer_to(first):
            keys["r"] = lambda: picker.finish(partial(rescuing.rescue, session, shell))
        elif any((finding.code, finding.volume) in mendable for finding in group):
            keys["r"] = lambda: picker.finish(partial(_repair, session, shell, group, picker.rows.index))
        detail = _detail(session.disk, first)
        return Choice(_line(group), partial(go_into, group), aside=first.code, detail=detail, others=keys)

    choices = [choice(group) for group in groups]
    keys = {key for choice in choices for key in ("Enter", *(choice.others or ()))}
    picker = Picker(
        "Findings",
        choices,
        hints=[hint for hint in (("Enter", "Go there"), ("r", "Repair"), ("a", "Repair all")) if hint[0] in keys],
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
    from fatview.tasks.repair import has_remedy

    detail: list[Piece] = [(finding.message, finding.severity)]
    if finding.expected_text and finding.found_text:
        detail.append((f"Expected {finding.expected_text}; found {finding.found_text}.", "dim"))
    if has_remedy(disk, finding):
        detail.append((f"r: {REPAIRS[finding.code].promise}.", "good"))
    elif rescuing.is_answer_to(finding):
        detail.append(("r: sweep the disk for the old files, and change nothing.", "good"))
    else:
        detail.append(("fatview has no repair for this.", "dim"))
    return detail


def _go_to_finding(session: Session, finding: Finding) -> None:
    volume = session.disk.find_volume(finding.volume)
    if volume and finding.entry_offsets is not None and (entry := volume.tree.entry_at(finding.entry_offsets)):
        volume.owners.remember(entry)
    session.jump(finding.offset, finding.volume)
    session.message = (finding.message, finding.severity)


def _repair(session: Session, shell: Shell, chosen: list[Finding], index: int) -> None:
    from fatview.tasks.repair import repair_findings

    disk = session.disk

    def apply(plan: "RepairPlan") -> None:
        for step in plan.steps:
            session.apply(step.edit)
        session.jump(chosen[0].offset, chosen[0].volume)
        shell.tell("the repair is pending: u undoes it, Ctrl+S shows its bytes")
        effect = plan.effect
        needs_telling = (
            effect.guessed.number or effect.copied.number or effect.cut_short.number or effect.removed.number
        )
        if needs_telling or plan.warnings:
            answers = {"k": Answer("Findings", partial(list_findings, session, shell, index))}
            shell.open(Notice("Repair pending", _effect_lines(plan), answers, wide=True))
        else:
            list_findings(session, shell, index)

    shell.run_job("Repairing", lambda _: repair_findings(disk, chosen), apply)


def _effect_lines(plan: "RepairPlan") -> list[Piece]:
    lines: list[Piece] = [(line, "") for line in plan.effect.lines()]
    return lines + [(f"{sentence(warning)}.", "warning") for warning in plan.warnings]


def repair_all(session: Session, shell: Shell) -> None:
    from fatview.tasks.repair import repair

    def apply(plan: "RepairPlan") -> None:
        for step in plan.steps:
            session.apply(step.edit)
        summary = "Nothing was repaired"
        if plan.steps:
            summary = f"{count(len(plan.steps), 'repair')} pending: u undoes each, Ctrl+S shows their bytes"
        shell.tell(summary)
        body = [*_effect_lines(plan), ("", "")] if plan.steps else []
        if plan.left:
            body += [("Not repaired:", "title"), *((f"• {reason}", "warning") for reason in plan.reasons()), ("", "")]
        if body:
            shell.open(Notice("Repairs", [*body, (f"{summary}.", "good")], wide=True))

    shell.run_job("Repairing", partial(repair, session.disk, ()), apply)
