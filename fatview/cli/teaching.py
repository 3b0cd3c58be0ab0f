"""diff, space, and the file operations."""

import os
from argparse import Namespace
from collections.abc import Callable
from datetime import datetime

from fatview.cli.changing import finish
from fatview.cli.opening import open_document
from fatview.cli.output import emit, progress_line, say, say_table
from fatview.disk.entry import Entry
from fatview.disk.fat.writer import FatWriter
from fatview.disk.field_edit import LONG_NAME
from fatview.document import Document
from fatview.tasks import file_operations
from fatview.tasks.transfer import read_host_file
from fatview.text import human_size


def diff(arguments: Namespace) -> int:
    from fatview.tasks.diff import compare

    with open_document(arguments) as old, open_document(arguments, arguments.other) as new:
        with progress_line("Comparing") as progress:
            events = compare(old.disk, new.disk, progress)
        names_volume = len(new.disk.volumes) > 1
    for event in events:
        if arguments.json:
            emit(**event._asdict())
        else:
            say(f"{event.volume}: {event.message}" if names_volume and event.volume else event.message)
    return int(bool(events))


def space(arguments: Namespace) -> int:
    from fatview.tasks.space import measure, summary_rows, waste_rows

    with open_document(arguments) as document:
        disk = document.disk
        volumes = [document.entry_at(arguments.location)[0]] if arguments.location else disk.volumes or [disk.volume()]
        for volume in volumes:
            with progress_line("Measuring") as progress:
                found = measure(volume, progress)
            if arguments.json:
                emit(volume=volume.id, cluster_size=volume.cluster_size, **found._asdict())
                continue
            say(f"{volume.id}: {volume.type} {volume.label}, clusters of {human_size(volume.cluster_size)}")
            say_table(summary_rows(found), (1,), "  ")
            say()
            say_table(
                [("cluster", "slack", "share of the files' space"), *waste_rows(found, volume.cluster_size)],
                (0, 1),
                "  ",
            )
            if volume is not volumes[-1]:
                say()
    return 0


def _check_fit(document: Document, volume_id: str) -> None:
    # Not at the top, as diff and space need neither.
    from fatview.tasks.check import check_disk
    from fatview.tasks.repair import check_fit_for_file_operations

    check_fit_for_file_operations(volume_id, check_disk(document.disk))


def _operate(arguments: Namespace, verb: str, work: Callable[[FatWriter, Entry], Entry]) -> int:
    with open_document(arguments) as document:
        volume, entry = document.entry_at(arguments.location)
        writer = FatWriter(volume)
        with progress_line("Working"):
            _check_fit(document, volume.id)
            subject = work(writer, entry)
        document.apply(writer.edit(f"{verb} {volume.id}:{subject.path}"))
        if not arguments.json:
            for number, step in enumerate(writer.steps, 1):
                say(f"{number}. {step.why}")
        finish(document, arguments)
    return 0


def import_file(arguments: Namespace) -> int:
    data, name = read_host_file(arguments.file), arguments.name or os.path.basename(arguments.file)
    when = datetime.fromtimestamp(os.path.getmtime(arguments.file))
    return _operate(
        arguments, "import", lambda writer, folder: file_operations.create_file(writer, folder, name, data, when)
    )


def mkdir(arguments: Namespace) -> int:
    return _operate(
        arguments,
        "make",
        lambda writer, folder: file_operations.make_directory(writer, folder, arguments.name, datetime.now()),
    )


def rename(arguments: Namespace) -> int:
    file_operations.check_name(arguments.name)
    with open_document(arguments) as document, progress_line("Working"):
        _check_fit(document, document.entry_at(arguments.location)[0].id)
        document.set(arguments.location, {LONG_NAME: arguments.name})
        finish(document, arguments)
    return 0


def delete(arguments: Namespace) -> int:
    return _operate(arguments, "delete", file_operations.delete)
