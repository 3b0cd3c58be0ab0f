"""check, repair, undelete, scan, save and load."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from fatview.cli.changing import finish, save_as
from fatview.cli.opening import open_document
from fatview.cli.output import emit, finding_object, finding_words, progress_line, say, say_table, warn
from fatview.disk.grouping import condensed
from fatview.disk.model import SEVERITIES, Extent, Finding
from fatview.document import Document
from fatview.errors import InputError
from fatview.tasks.add_partition import rival_of, table_edit
from fatview.tasks.check import check_disk
from fatview.tasks.repair import REMEDIES, Repairer, remedy_for
from fatview.tasks.scan import Found, Scan, listed_as, scan_disk
from fatview.tasks.transfer import load_edit, save_bytes
from fatview.tasks.undelete import Undeletion
from fatview.text import count, human_size, parse_number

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
        findings = [Finding("container-damaged", "error", 0, fault)] if (fault := document.device.verify()) else []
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
                say(f"  → {REMEDIES[edit.label.split()[1].rstrip(':')].promise}")
        finish(document, arguments)
    if not arguments.json and repairer.findings:
        say(f"Left: {_tally(repairer.findings)}.")
        _print_findings(list(condensed(repairer.findings, 3)))
        for code in dict.fromkeys(each.code for each in repairer.findings):
            if code in REMEDIES and REMEDIES[code].is_optional and code not in only:
                say(f"--only {code} would {REMEDIES[code].promise}.")
    for words in dict.fromkeys(repairer.refusals.values()):
        warn(f"not repaired: {words}")
    return 0


def undelete(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        volume, entry = document.entry_at(arguments.location, prefer_deleted=True)
        with progress_line("Looking"):
            undeletion = Undeletion(volume, entry, arguments.name, arguments.location)
        document.apply(undeletion.writer.edit(f"undelete {volume.id}:{undeletion.entry.path}"))
        if not arguments.json:
            for each, recovery in undeletion.restored:
                say(f"{each.path}: {recovery.certainty}: {recovery.why}")
            say(f"It comes back as {undeletion.entry.path}")
        finish(document, arguments)
        for _, words in undeletion.skipped:
            warn(words)
    return 0


def _add(document: Document, result: Scan, found: Found) -> None:
    if listed_as(document.disk, found):
        return
    edit = table_edit(document.disk, result, found)
    if rival := rival_of(document.disk, result, found):
        raise InputError(
            f"the volume at byte {rival.offset:,} claims the same space; look at both, and add one with S in the editor"
        )
    document.apply(edit)


def scan(arguments: Namespace) -> int:
    if (arguments.commit or arguments.save_as) and not arguments.add:
        raise InputError("there is nothing to commit without --add")
    with open_document(arguments) as document:
        disk = document.disk
        with progress_line("Scanning") as progress:
            result = scan_disk(disk, progress)
        rows = [("offset", "LBA", "size", "type", "in the table", "label")]
        for found in result.volumes:
            id = listed_as(disk, found)
            if arguments.json and not arguments.add:
                emit(
                    offset=found.offset,
                    size=found.size,
                    type=found.type,
                    label=found.label,
                    from_backup=found.is_from_backup,
                    partition=id,
                )
            label = found.label + (" (found by its backup boot sector)" if found.is_from_backup else "")
            rows.append(
                (
                    str(found.offset),
                    str(found.offset // disk.sector_size),
                    human_size(found.size),
                    found.type,
                    id or "no",
                    label,
                )
            )
        if not arguments.json:
            say_table(rows, (0, 1, 2)) if result.volumes else say("No volume was found.")
        if arguments.add:
            for found in result.volumes:
                try:
                    _add(document, result, found)
                except InputError as error:
                    warn(f"LBA {found.offset // disk.sector_size:,} was not added: {error}")
            finish(document, arguments)
        elif not arguments.json and not all(listed_as(disk, found) for found in result.volumes):
            say("--offset opens one in any command; 'scan --add' enters them in the partition table.")
    return 0


def _chosen(document: Document, arguments: Namespace) -> tuple[Extent, Extent | None]:
    """The bytes meant, of no size over plain data, and the structure around them."""
    place = document.structure_at(arguments.location)
    record = place.record
    whole = Extent(record.offset, record.structure.size) if record else None
    if arguments.size is not None:
        if (size := parse_number(arguments.size)) <= 0:
            raise InputError(f"a size is at least 1, not {size:,}")
        return Extent(place.offset, size), None
    if arguments.field is None:
        return whole or Extent(place.offset, 0), whole
    if record is None:
        raise InputError(f"no structure is known at '{arguments.location}'")
    return Extent(record.offset_of(arguments.field), record.structure[arguments.field].size), whole


def save(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Saving") as progress:
        extent, _ = _chosen(document, arguments)
        if not extent.size:
            raise InputError(f"no structure is known at '{arguments.location}'; say how much to save with --size")
        save_bytes(document.disk.snapshot, extent, arguments.file, progress)
    if arguments.json:
        emit(path=arguments.file, offset=extent.offset, size=extent.size)
    else:
        say(f"Saved {count(extent.size, 'byte')} from 0x{extent.offset:X} as {arguments.file}")
    return 0


def save_raw(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        save_as(document, arguments.file, arguments.json)
    return 0


def load(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        document.apply(load_edit(arguments.file, *_chosen(document, arguments)))
        finish(document, arguments)
    return 0
