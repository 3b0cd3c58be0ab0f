"""new, format and partition."""

from argparse import Namespace

from fatview.cli.opening import open_document
from fatview.cli.operations import operation_command
from fatview.cli.output import emit, say, say_table, warn
from fatview.disk.options import Options
from fatview.document import Document
from fatview.errors import InputError
from fatview.tasks.operations import formatting, new_image, partitioning
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.partitioning.room import stretches
from fatview.text import human_size, span

# Of the options that every command has, these say how to read a disk.
_READING_OPTIONS = ("offset", "fat_type", "member", "map", "read_only")
_VOLUME_OPTIONS = ("type", "label", "cluster_size", "new_sector_size", "serial", "table")
_OPTIONS_BY_ACTION = {
    "add": ("size", "start", "kind", "table", "type", "name", "flag"),
    "set": ("type", "name", "flag", "no_flag"),
}
_PARTITION_OPTIONS = tuple(dict.fromkeys((*_OPTIONS_BY_ACTION["add"], *_OPTIONS_BY_ACTION["set"])))


def _refuse(arguments: Namespace, names: tuple[str, ...], context: str) -> None:
    for name in names:
        if getattr(arguments, name):
            raise InputError(f"--{name.removeprefix('new_').replace('_', '-')} has no meaning with {context}")


def _settings(arguments: Namespace) -> formatting.Settings:
    return formatting.Settings(
        type=arguments.type,
        label=arguments.label,
        cluster_size=arguments.cluster_size,
        sector_size=arguments.new_sector_size,
        serial=arguments.serial,
        table=arguments.table,
    )


def new(arguments: Namespace) -> int:
    _refuse(arguments, _READING_OPTIONS, "new")
    settings = _settings(arguments)
    size = new_image.image_size(arguments.size, arguments.floppy, settings)
    if arguments.blank:
        _refuse(arguments, _VOLUME_OPTIONS, "--blank")
        new_image.write_new_file(arguments.file, size, ())
        facts: dict[str, object] = dict.fromkeys(("volume", "type", "offset", "cluster_size", "clusters"))
        lines = [f"Made {arguments.file}: {human_size(size)} of zeros."]
    else:
        plan = new_image.new_image(arguments.file, size, settings, Options.parse(codepage=arguments.codepage))
        layout = plan.layout
        facts = {
            "volume": plan.volume_id,
            "type": layout.type,
            "offset": layout.space.offset,
            "cluster_size": layout.cluster_size,
            "clusters": layout.clusters,
        }
        lines = [*plan.working, f"Made {arguments.file}: {human_size(size)}, with {layout.type} as {plan.volume_id}."]
        for warning in plan.warnings:
            warn(f"warning: {warning}")
    if arguments.json:
        emit(path=arguments.file, size=size, **facts)
    else:
        for line in lines:
            say(line)
    return 0


@operation_command
def format_volume(document: Document, arguments: Namespace) -> Outcome:
    return formatting.format_volume(document.disk, arguments.location, _settings(arguments))


def partition(arguments: Namespace) -> int:
    action = arguments.action
    own_options = _OPTIONS_BY_ACTION.get(action, ())
    _refuse(arguments, tuple(name for name in _PARTITION_OPTIONS if name not in own_options), f"'{action}'")
    if action in ("list", "add") and arguments.subject:
        raise InputError(f"'{action}' takes no '{arguments.subject}'; see 'fatview partition --help'")
    if action not in ("list", "add") and not arguments.subject:
        raise InputError(f"say which, as in '{action} {'gpt' if action == 'table' else 'p1'}'")
    return _list_partitions(arguments) if action == "list" else _change_table(arguments)


@operation_command
def _change_table(document: Document, arguments: Namespace) -> Outcome:
    disk = document.disk
    if arguments.action == "table":
        return partitioning.new_table(disk, arguments.subject)
    if arguments.action == "delete":
        return partitioning.delete_partition(disk, arguments.subject)
    flags = arguments.flag or []
    if arguments.action == "set":
        states = dict.fromkeys(arguments.no_flag or (), False) | dict.fromkeys(flags, True)
        changes = partitioning.Changes(arguments.type, arguments.name, states)
        return partitioning.change_partition(disk, arguments.subject, changes)
    wanted = partitioning.NewPartition(
        size=arguments.size,
        start=arguments.start,
        type=arguments.type,
        kind=arguments.kind,
        name=arguments.name,
        flags=flags,
        scheme=arguments.table,
    )
    return partitioning.add_new_partition(disk, wanted)


def _list_partitions(arguments: Namespace) -> int:
    _refuse(arguments, ("commit", "save_as"), "'list'")
    with open_document(arguments) as document:
        table = document.disk.partition_table
        listed = stretches(document.disk)
    if arguments.json:
        for stretch in listed:
            emit(**stretch._asdict())
        return 0
    if table.scheme == "none":
        say("The disk has no partition table.")
        return 0
    unit = table.sector_size
    say(f"{table.scheme.upper()}, in sectors of {unit:,} bytes")
    rows = (
        (
            stretch.id or "",
            f"LBA {span(stretch.offset // unit, (stretch.offset + stretch.size) // unit - 1)}",
            human_size(stretch.size),
            stretch.words,
        )
        for stretch in listed
    )
    say_table(rows, right_aligned=[2], indent="  ")
    return 0
