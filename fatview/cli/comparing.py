"""diff and space."""

from argparse import Namespace

from fatview.cli.opening import lookup_for, open_document
from fatview.cli.output import emit, progress_line, say, say_table, warn
from fatview.text import human_size


def diff(arguments: Namespace) -> int:
    from fatview.tasks.diff import compare

    with open_document(arguments) as old, open_document(arguments, arguments.other) as new:
        with progress_line("Comparing") as progress:
            events = compare(old.disk, new.disk, progress)
        for device in (old.device, new.device):
            if missing_size := sum(end - start for start, end in device.missing_ranges(0, device.size)):
                amount = human_size(missing_size)
                warn(f"warning: {amount} of {device.name} is unreadable, and counts as changed where the other has it")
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
        if arguments.location:
            volumes = [lookup_for(document, arguments.location).entry_at(arguments.location)[0]]
        else:
            volumes = disk.volumes or [disk.volume()]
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
