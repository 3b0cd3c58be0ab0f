"""info and show."""

import textwrap
from argparse import Namespace

from fatview.cli.opening import open_document
from fatview.cli.output import emit, finding_object, finding_words, progress_line, say, say_table, table
from fatview.disk.disk import Disk
from fatview.disk.explain import as_code, facts
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.disk.working import working
from fatview.document import Document, field_values
from fatview.structures.catalog import structure_named
from fatview.structures.field import Record
from fatview.text import hex_bytes, human_size

_SCHEME_NAMES = {"mbr": "MBR", "gpt": "GPT", "none": "no partition table"}


def _volume_object(volume: Volume) -> dict[str, object]:
    names = ("id", "offset", "size", "type", "label", "sector_size", "cluster_size", "clusters", "data_offset")
    return {name: getattr(volume, name) for name in names} | {"fat_offset": volume.fat.offsets[0]}


def info(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        disk = document.disk
        if arguments.json:
            partitions = [
                {name: getattr(each, name) for name in ("id", "offset", "size", "extended", "name")}
                | {
                    "type": each.record.value("type"),
                    "type_name": each.type_name,
                    "content": disk.content_of(each) or None,
                }
                for each in disk.partitions
            ]
            emit(
                size=disk.size,
                sector_size=disk.sector_size,
                scheme=disk.partition_table.scheme,
                container=document.device.container or None,
                partitions=partitions,
                volumes=[_volume_object(volume) for volume in disk.volumes],
                findings=[finding_object(finding) for finding in disk.findings],
            )
        else:
            _print_info(document)
    return 0


def _print_info(document: Document) -> None:
    disk = document.disk
    shape = f"{human_size(disk.size)} ({disk.size:,} bytes), {disk.sector_size:,}-byte sectors"
    say(f"{document.device.name}: {shape}, {_SCHEME_NAMES[disk.partition_table.scheme]}")
    if document.device.read_only_reason:
        say(f"Read-only: {document.device.read_only_reason}")
    if disk.partitions:
        say()
        rows = [
            (
                each.id,
                f"{each.offset // disk.sector_size:,}",
                human_size(each.size),
                each.type_name,
                disk.content_of(each),
                each.name,
            )
            for each in disk.partitions
        ]
        named = "name" if disk.partition_table.scheme == "gpt" else ""
        say_table([("partition", "first LBA", "size", "type", "holds", named), *rows], (1, 2))
    if disk.volumes:
        say()
        volumes = [
            (
                each.id,
                each.type,
                human_size(each.size),
                human_size(each.cluster_size),
                f"{each.clusters:,}",
                _label(each),
            )
            for each in disk.volumes
        ]
        say_table([("volume", "type", "size", "cluster", "clusters", "label"), *volumes], (2, 3, 4))
    elif not disk.partitions:
        say(f"No FAT volume was found: {disk.region_at(disk.options.offset or 0)[0].name}.")
    if disk.findings:
        say()
    for finding in disk.findings:
        say(finding_words(finding))


def _label(volume: Volume) -> str:
    other = volume.boot_label
    return volume.label + (f" (the boot sector says {other})" if other and other != volume.label else "")


def show(arguments: Namespace) -> int:
    with open_document(arguments) as document:
        with progress_line("Looking"):
            disk, (place, *more) = document.disk, document.lookup.structures_at(arguments.location)
        more = [] if arguments.structure else more
        if arguments.structure:
            record = (place.volume or disk).record(structure_named(arguments.structure), place.offset)
            place = place._replace(record=record, slot_entry=None)
        if arguments.code or (arguments.explain and place.record and "boot_code" in place.record.structure):
            place = as_code(place)
        if arguments.json:
            for each in (place, *more):
                _emit_fields(disk, each, arguments.explain)
            return 0
        title, offset = (place.record.title, place.record.offset) if place.record else ("Data", place.offset)
        where = " › ".join(place._replace(record=None).describe())
        say(f"{title} at byte {offset:,} (0x{offset:X}, LBA {offset // disk.sector_size:,}): {where}")
        if place.record:
            _print_fields(disk, place, place.record, arguments.explain)
        else:
            _print_dump(document, place.offset)
        for each in more:
            if each.record:
                say(f"{each.record.title} at byte {each.offset:,}")
                _print_fields(disk, each, each.record, arguments.explain)
        derived = facts(disk, place)
        if derived:
            say()
        for fact, line in zip(derived, table([(fact.name, fact.text) for fact in derived], indent="  "), strict=True):
            say(line)
            if arguments.explain:
                _print_indented("", fact.working)
    return 0


def _emit_fields(disk: Disk, place: Place, explain: bool) -> None:
    if place.record is None:
        data = disk.snapshot.read(place.offset, disk.sector_size - place.offset % disk.sector_size)
        owner = place.owner.entry.path if place.owner else None
        emit(
            name="data",
            offset=place.offset,
            size=len(data),
            raw=data.hex(),
            value=None,
            owner=owner,
            position=place.position,
        )
        return
    for field, value in zip(place.record.fields, field_values(place.record), strict=True):
        row = value._asdict() | {
            "raw": value.raw.hex(),
            "spec_name": field.spec_name,
            "problem": place.record.problem(field),
        }
        if field.name in ("name", "name_length") and place.slot_entry and place.slot_entry.slot_offsets:
            row["long_name"] = place.slot_entry.name
        if explain:
            row |= {"help": field.help, "working": working(disk, place, field)}
        emit(**row)


def _print_fields(disk: Disk, place: Place, record: Record, explain: bool) -> None:
    rows = [
        (f"{each.offset:03X}", each.label, hex_bytes(record.raw(each), 8), record.meaning(each))
        for each in record.fields
    ]
    for field, line in zip(record.fields, table(rows, indent="  "), strict=True):
        problem = record.problem(field)
        say(line + (f"  ! {problem}" if problem else ""))
        if explain and field.label == field.name:
            _print_indented(field.help, working(disk, place, field))
    if not record.is_whole:
        say(f"  The last {record.structure.size - len(record.data):,} bytes are absent or unreadable.")


def _print_indented(prose: str, steps: tuple[str, ...] | list[str]) -> None:
    for line in (*textwrap.wrap(prose, 72), *steps):
        say("       " + line)


def _print_dump(document: Document, offset: int) -> None:
    data = document.read(offset, 64)
    for start in range(0, len(data), 16):
        row = data[start : start + 16]
        letters = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        say(f"  {offset + start:08X}  {hex_bytes(row):<47}  {letters}")
