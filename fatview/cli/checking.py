"""check and repair."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.cli.opening import open_document
from fatview.cli.output import emit, finding_object, finding_words, progress_line, say, warn
from fatview.disk.disk import Disk
from fatview.disk.findings import SEVERITIES, Finding
from fatview.disk.grouping import condensed
from fatview.tasks.check.thorough import check_thoroughly
from fatview.text import count

if TYPE_CHECKING:
    from fatview.tasks.repair import RepairPlan

_SHOWN_OF_A_KIND = 10
_SHOWN_OF_A_KIND_LEFT = 3


def _print_findings(findings: Sequence[Finding]) -> None:
    for finding in findings:
        say(f"{finding_words(finding)}  [{finding.code} at 0x{finding.offset:X}]")


def _tally(findings: Sequence[Finding]) -> str:
    totals: Counter[str] = Counter()
    for finding in findings:
        totals[finding.severity] += finding.occurrences
    return ", ".join(count(totals[severity], severity) for severity in SEVERITIES if totals[severity])


def _has_remedy(disk: Disk, finding: Finding) -> bool:
    # Not at the top, as the check of a sound disk needs no remedies.
    from fatview.tasks.repair import has_remedy

    return has_remedy(disk, finding)


def check(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        disk = document.disk
        with progress_line("Checking") as progress:
            findings = check_thoroughly(disk, progress)
        shown = findings if arguments.all else list(condensed(findings, _SHOWN_OF_A_KIND))
        if arguments.json:
            for finding in shown:
                emit(**finding_object(finding), count=finding.occurrences, repairable=_has_remedy(disk, finding))
        else:
            _print_findings(shown)
            _print_conclusion(disk, findings)
    return int(any(finding.severity == "error" for finding in findings))


def _print_conclusion(disk: Disk, findings: Sequence[Finding]) -> None:
    checked = f"{count(len(disk.partitions), 'partition')} and {count(len(disk.volumes), 'volume')}"
    verdict = "nothing is wrong" if disk.partitions or disk.volumes else "this is no disk that fatview knows"
    say(f"Checked {checked}: {_tally(findings) or verdict}.")
    if findings:
        from fatview.tasks.check.diagnosis import diagnose

        with progress_line("Weighing"):
            lines = diagnose(disk, findings, is_repairable=any(_has_remedy(disk, finding) for finding in findings))
        for line in ("", *lines) if lines else ():
            say(line)


def repair(arguments: Namespace) -> int:
    from fatview.cli.changing import finish
    from fatview.tasks import repair as repairing

    only = [code.strip().lower() for codes in arguments.only for code in codes.split(",")]
    with open_document(arguments) as document:
        with progress_line("Repairing"):
            plan = repairing.repair(document.disk, only)
            for step in plan.steps:
                document.apply(step.edit)
        if not arguments.json:
            _print_plan(plan)
        finish(document, arguments)
    if arguments.json and plan.effect.guessed.number:
        warn(f"warning: these are guesses: {plan.effect.guessed}")
    for warning in plan.warnings:
        warn(f"warning: {warning}")
    for skipped in plan.skipped:
        warn(f"not repaired: {skipped.code}: {skipped.why}")
    return 0


def _print_plan(plan: "RepairPlan") -> None:
    """Files first, then what is left, then the steps. The sectors follow."""
    if plan.steps:
        for line in plan.effect.lines():
            say(line)
    if plan.left:
        say(f"Left: {_tally(plan.left)}.")
        _print_findings(list(condensed(plan.left, _SHOWN_OF_A_KIND_LEFT)))
        for line in plan.reasons():
            say(f"  {line}.")
    if plan.steps:
        say()
    for step in plan.steps:
        say(f"• {step.edit.label}")
        for promise in step.promises:
            say(f"  → {promise}")
    if plan.steps:
        say()
