"""check and repair."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from fatview.cli.changing import finish
from fatview.cli.opening import open_document
from fatview.cli.output import emit, finding_object, finding_words, progress_line, say, warn
from fatview.disk.findings import REPAIRS, SEVERITIES, Finding
from fatview.disk.grouping import condensed
from fatview.tasks.check import check_disk
from fatview.tasks.repair import Repairer, remedy_for
from fatview.text import count

_SHOWN_OF_A_KIND = 10


def _print_findings(findings: Sequence[Finding]) -> None:
    for each in findings:
        say(f"{finding_words(each)}  [{each.code} at 0x{each.offset:X}]")


def _tally(findings: Sequence[Finding]) -> str:
    totals: Counter[str] = Counter()
    for each in findings:
        totals[each.severity] += each.occurrences
    return ", ".join(count(totals[severity], severity) for severity in SEVERITIES if totals[severity])


def check(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Checking") as progress:
        # Only here, and not in the editor's running check, as it reads the whole image.
        fault = document.device.verify()
        findings = [Finding("container-damaged", 0, details={"remark": fault})] if fault else []
        findings += check_disk(document.disk, progress)
        disk = document.disk
    shown = findings if arguments.all else list(condensed(findings, _SHOWN_OF_A_KIND))
    if arguments.json:
        for each in shown:
            emit(**finding_object(each), count=each.occurrences, repairable=remedy_for(disk, each) is not None)
    else:
        _print_findings(shown)
        checked = f"{count(len(disk.partitions), 'partition')} and {count(len(disk.volumes), 'volume')}"
        advice = (
            " 'fatview repair' shows what can be mended." if any(remedy_for(disk, each) for each in findings) else ""
        )
        verdict = "nothing is wrong" if disk.partitions or disk.volumes else "this is no disk that fatview knows"
        say(f"Checked {checked}: {_tally(findings) or verdict}.{advice}")
    return int(any(each.severity == "error" for each in findings))


def repair(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        with progress_line("Repairing") as progress:
            only = [code.strip().lower() for codes in arguments.only for code in codes.split(",")]
            repairer = Repairer(document.disk, only, progress)
            for edit in repairer.edits():
                document.apply(edit)
        if not arguments.json:
            for edit in document.pending.done:
                say(f"• {edit.label}")
                say(f"  → {REPAIRS[edit.label.split()[1].rstrip(':')].promise}")
        finish(document, arguments)
    if not arguments.json and repairer.findings:
        say(f"Left: {_tally(repairer.findings)}.")
        _print_findings(list(condensed(repairer.findings, 3)))
        for code in dict.fromkeys(each.code for each in repairer.findings):
            if code in REPAIRS and REPAIRS[code].is_on_request and code not in only:
                say(f"--only {code} would {REPAIRS[code].promise}.")
    for words in dict.fromkeys(repairer.refusals.values()):
        warn(f"not repaired: {words}")
    return 0
