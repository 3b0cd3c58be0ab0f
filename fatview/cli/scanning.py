"""scan."""

from argparse import Namespace

from fatview.cli.changing import finish
from fatview.cli.opening import open_document
from fatview.cli.output import emit, progress_line, say, say_table, warn
from fatview.disk.disk import Disk
from fatview.document import Document
from fatview.errors import InputError
from fatview.tasks.scan import Found, Scan, listed_as, scan_disk
from fatview.text import human_size


def scan(arguments: Namespace) -> int:
    if (arguments.commit or arguments.save_as) and not arguments.add:
        raise InputError("there is nothing to commit without --add")
    with open_document(arguments) as document:
        disk = document.disk
        with progress_line("Scanning") as progress:
            result = scan_disk(disk, progress)
        if not arguments.json:
            _print_volumes(disk, result)
        if arguments.add:
            _add_all(document, result)
            finish(document, arguments)
        elif arguments.json:
            for found in result.volumes:
                _emit_volume(disk, found)
        elif not all(listed_as(disk, found) for found in result.volumes):
            say("--offset opens one in any command; 'scan --add' enters them in the partition table.")
    return 0


def _emit_volume(disk: Disk, found: Found) -> None:
    emit(
        offset=found.offset,
        size=found.size,
        type=found.type,
        label=found.label,
        from_backup=found.is_from_backup,
        partition=listed_as(disk, found),
    )


def _print_volumes(disk: Disk, result: Scan) -> None:
    if not result.volumes:
        say("No volume was found.")
        return
    rows = [("offset", "LBA", "size", "type", "in the table", "label")]
    for found in result.volumes:
        lba = found.offset // disk.sector_size
        label = found.label + (" (found by its backup boot sector)" if found.is_from_backup else "")
        id = listed_as(disk, found) or "no"
        rows.append((str(found.offset), str(lba), human_size(found.size), found.type, id, label))
    say_table(rows, right_aligned=(0, 1, 2))


def _add_all(document: Document, result: Scan) -> None:
    # Not at the top, as it loads the check, which a plain scan does not need.
    from fatview.tasks.operations.partitions import add_partition

    unit = document.disk.sector_size
    for found in result.volumes:
        if not listed_as(document.disk, found):
            try:
                document.apply(add_partition(document.disk, result, found, is_chosen=False).edit)
            except InputError as error:
                warn(f"LBA {found.offset // unit:,} was not added: {error}")
