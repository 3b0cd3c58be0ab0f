"""Formatting, partitioning and new images. Each form shows its arithmetic, and what would be lost is asked about."""

import os
from collections.abc import Callable, Sequence
from functools import partial

from fatview.disk.disk import WHOLE_DISK
from fatview.disk.formatting import working_line
from fatview.disk.options import Options
from fatview.disk.partitions.table import Partition
from fatview.disk.partitions.types import GPT_FLAGS, MBR_FLAGS, flags_of
from fatview.document import open_disk
from fatview.errors import InputError
from fatview.tasks.operations import formatting, new_image, partitioning
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.partitioning.room import stretches
from fatview.text import human_size
from fatview.ui.dialogs.simple import GAP, Answer, Choice, Notice, Picker
from fatview.ui.dialogs.worksheet import Setting, Values, Working, Worksheet
from fatview.ui.handlers.operations import apply_outcome
from fatview.ui.lines import sentence
from fatview.ui.session import Session
from fatview.ui.shell import ProgramShell, Shell

_USUAL = "usual"
_NONE = "none"
_TABLES = {"disk, MBR": "mbr", "disk, GPT": "gpt", "disk, no table": formatting.NO_TABLE}
_VOLUME_SETTINGS = (
    Setting("Type", options=(_USUAL, *formatting.TYPE_NAMES)),
    Setting("Label"),
    Setting("Cluster", placeholder="as cards and Windows choose; or such as 4K"),
    Setting("Sector", options=(_USUAL, "512", "1024", "2048", "4096")),
    Setting("Serial", placeholder="a new one; or such as 1A2B-3C4D"),
)
# exFAT in a new table has the most.
_FORMAT_WORKING_LINES = 13
_PARTITION_WORKING_LINES = 8
_TYPE_HINT = "such as fat32, exfat, efi, linux or a code"


def _given(values: Values, name: str) -> str | None:
    value = values.get(name, "")
    return value if value not in ("", _USUAL) else None


def _volume_settings(values: Values, table: str | None) -> formatting.Settings:
    return formatting.Settings(
        type=_given(values, "Type"),
        label=values["Label"],
        cluster_size=_given(values, "Cluster"),
        sector_size=_given(values, "Sector"),
        serial=_given(values, "Serial"),
        table=table,
    )


def _current_partition(session: Session, partitions: Sequence[Partition]) -> Partition | None:
    """The one whose entry the cursor is on, or which it is in."""
    cursor = session.cursor
    for partition in partitions:
        if partition.record.offset <= cursor < partition.record.end:
            return partition
    around = session.disk.partition_at(cursor)
    return around if around in partitions else next(iter(partitions), None)


def _propose(session: Session, shell: Shell, title: str, operation: Callable[[], Outcome]) -> None:
    """Listing what would be lost may take a while."""
    shell.run_job(title, lambda _: operation(), partial(_ask_if_harmful, session, shell))


def _ask_if_harmful(session: Session, shell: Shell, outcome: Outcome) -> None:
    accept = partial(_apply, session, shell, outcome)
    if not outcome.warnings:
        accept()
        return
    body = [*((sentence(warning), "warning") for warning in outcome.warnings), GAP]
    body += [("Nothing is written until you commit, and a commit can be reverted.", "dim")]
    if outcome.remarks:
        body += [GAP, *((line, "") for line in outcome.remarks)]
    answers = {"y": Answer("Make it a pending edit", accept)}
    shell.open(Notice(f"{sentence(outcome.edit.label)}?", body, answers, leave="Cancel"))


def _apply(session: Session, shell: Shell, outcome: Outcome) -> None:
    """The cursor goes to the volume that it is about, or else to the partition's entry."""
    # The warnings have been shown.
    apply_outcome(session, shell, outcome._replace(warnings=()))
    if volume := session.disk.find_volume(outcome.volume_id):
        session.jump(volume.offset, "")
    elif partition := session.disk.partition(outcome.volume_id):
        session.jump(partition.record.offset, "")


def format_volume(session: Session, shell: Shell) -> None:
    disk = session.disk
    partitions = [partition for partition in disk.partitions if not partition.extended]
    current = _current_partition(session, partitions)
    places = [*(partition.id for partition in partitions), *_TABLES]
    usual_place = {"gpt": "disk, GPT", "mbr": "disk, MBR", "none": "disk, no table"}[disk.partition_table.scheme]

    def request(values: Values) -> tuple[str, formatting.Settings]:
        table = _TABLES.get(values["Where"])
        return WHOLE_DISK if table else values["Where"], _volume_settings(values, table)

    def work_out(values: Values) -> Working:
        plan = formatting.plan_format(disk, *request(values))
        return Working(plan.working, plan.warnings)

    def read(values: Values) -> Callable[[], object]:
        return partial(
            _propose, session, shell, "Formatting", partial(formatting.format_volume, disk, *request(values))
        )

    present = disk.find_volume(current.id if current else WHOLE_DISK)
    volume_type, *others = _VOLUME_SETTINGS
    settings = [
        Setting("Where", current.id if current else usual_place, options=places),
        volume_type._replace(value=present.type if present else _USUAL),
        *others,
    ]
    shell.open(Worksheet("Format", settings, work_out, read, _FORMAT_WORKING_LINES))


def add_partition(session: Session, shell: Shell) -> None:
    disk = session.disk
    scheme = disk.partition_table.scheme
    settings = [
        Setting("Size", placeholder="all of the largest free room; or such as 64M"),
        Setting("Start", placeholder="aligned; or such as 1M or lba:2048"),
        Setting("Type", placeholder=f"as on a card; or {_TYPE_HINT}"),
    ]
    if scheme == "none":
        settings.insert(0, Setting("Table", options=(_USUAL, "MBR", "GPT")))
    settings.append(Setting("Name") if scheme == "gpt" else Setting("Kind", options=(_USUAL, *partitioning.KINDS)))
    settings.append(Setting("Bootable", options=("no", "yes")))

    def outcome_for(values: Values) -> Outcome:
        wanted = partitioning.NewPartition(
            size=_given(values, "Size"),
            start=_given(values, "Start"),
            type=_given(values, "Type"),
            kind=_given(values, "Kind"),
            name=values.get("Name") or None,
            flags=["bootable"] if values["Bootable"] == "yes" else [],
            scheme=_given(values, "Table"),
        )
        return partitioning.add_new_partition(disk, wanted)

    def work_out(values: Values) -> Working:
        outcome = outcome_for(values)
        return Working(outcome.remarks, outcome.warnings)

    def read(values: Values) -> Callable[[], object]:
        return partial(_apply, session, shell, outcome_for(values))

    shell.open(Worksheet("Add a partition", settings, work_out, read, _PARTITION_WORKING_LINES))


def _choose_partition(session: Session, shell: Shell, title: str, then: Callable[[Partition], object]) -> None:
    disk = session.disk
    current = _current_partition(session, disk.partitions)
    if current is None:
        raise InputError("the disk has no partitions")
    if disk.partitions == [current]:
        then(current)
        return
    words = {stretch.id: stretch.words for stretch in stretches(disk)}
    choices = [
        Choice(
            ((f"{partition.id:5}", "title"), (words[partition.id], "")),
            partial(then, partition),
            aside=human_size(partition.size),
        )
        for partition in disk.partitions
    ]
    picker = Picker(title, choices, filters=False)
    picker.rows.index = disk.partitions.index(current)
    shell.open(picker)


def change_partition(session: Session, shell: Shell) -> None:
    _choose_partition(session, shell, "Change which partition?", partial(_change, session, shell))


def _change(session: Session, shell: Shell, partition: Partition) -> None:
    disk = session.disk
    is_gpt = disk.partition_table.scheme == "gpt"
    old_flags = flags_of(partition.record)
    all_flags = GPT_FLAGS if is_gpt else MBR_FLAGS
    settings = [
        Setting("Type", placeholder=f"{partition.type_name}; or {_TYPE_HINT}"),
        Setting("Flags", " ".join(old_flags), placeholder="none"),
        *([Setting("Name", partition.name)] if is_gpt else []),
    ]

    def outcome_for(values: Values) -> Outcome:
        flags = dict.fromkeys(old_flags, False) | dict.fromkeys(values["Flags"].replace(",", " ").split(), True)
        name = values["Name"] if is_gpt and values["Name"] != partition.name.strip() else None
        changes = partitioning.Changes(_given(values, "Type"), name, flags or {"bootable": False})
        return partitioning.change_partition(disk, partition.id, changes)

    def work_out(values: Values) -> Working:
        outcome = outcome_for(values)
        return Working(
            [*outcome.remarks, "", working_line("Flags", f"may be {', '.join(all_flags)}")], outcome.warnings
        )

    def read(values: Values) -> Callable[[], object]:
        return partial(_apply, session, shell, outcome_for(values))

    shell.open(Worksheet(f"Change {partition.id}", settings, work_out, read, _PARTITION_WORKING_LINES))


def delete_partition(session: Session, shell: Shell) -> None:
    def delete(partition: Partition) -> None:
        _propose(session, shell, "Deleting", partial(partitioning.delete_partition, session.disk, partition.id))

    _choose_partition(session, shell, "Delete which partition?", delete)


def new_table(session: Session, shell: Shell) -> None:
    def choice(scheme: str, words: str) -> Choice:
        run = partial(_propose, session, shell, "Partitioning", partial(partitioning.new_table, session.disk, scheme))
        return Choice(((f"{scheme.upper():5}", "title"), (words, "")), run)

    choices = [choice("mbr", "for cards, cameras and old PCs"), choice("gpt", "for UEFI, and disks above 2 TiB")]
    shell.open(Picker("A new, empty table", choices, filters=False))


def make_image(session: Session, shell: ProgramShell) -> None:
    def show(path: str) -> None:
        if session.document.pending.done or session.course:
            shell.tell(f"made {path}; this disk stays open, with its pending edits or its lesson")
        else:
            shell.program.edit(shell.program.resources.enter_context(open_disk(path)))

    shell.open(new_image_form(show))


def new_image_form(show: Callable[[str], object]) -> Worksheet:
    """`show` gets the path of the image, once that is made."""

    def request(values: Values) -> tuple[int, formatting.Settings]:
        settings = _volume_settings(values, values["Table"].lower())
        return new_image.image_size(values["Size"], None, settings), settings

    def work_out(values: Values) -> Working:
        plan = new_image.plan_image(*request(values), Options())
        return Working(plan.working, plan.warnings)

    def read(values: Values) -> Callable[[], object]:
        if not values["File"]:
            raise InputError("name the file")
        path = os.path.expanduser(values["File"])
        new_image.new_image(path, *request(values), Options())
        return partial(show, path)

    settings = [
        Setting("File", "new.img"),
        Setting("Size", "1440K", placeholder="such as 64M or 32GB; 1440K and the like make a floppy"),
        Setting("Table", options=(_NONE, "MBR", "GPT")),
        *_VOLUME_SETTINGS,
    ]
    return Worksheet("New image", settings, work_out, read, _FORMAT_WORKING_LINES)
