"""What every command does first."""

import sys
from argparse import Namespace

from fatview.cli.output import progress_line, warn
from fatview.disk.locations import found_volume_id
from fatview.disk.lookup import Lookup
from fatview.disk.options import Options
from fatview.disk.volume import Volume
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.progress import current_progress
from fatview.storage.opening import map_remark, open_device


def options_of(arguments: Namespace) -> Options:
    return Options.parse(arguments.offset, arguments.sector_size, arguments.fat_type, arguments.codepage)


def open_document(arguments: Namespace, path: str | None = None, announce: bool = True) -> Document:
    """`path` is that of the other disk in a comparison."""
    options = options_of(arguments)
    by_offset = options.offset is not None
    with progress_line("Unpacking"):
        if path is None:
            device = open_device(arguments.image, arguments.member, arguments.map, by_offset)
        else:
            device = open_device(path, arguments.other_member, arguments.other_map, by_offset)
        document = Document(device, options, arguments.read_only)
    if announce and device.remark:
        warn(device.remark)
    # A command that writes a map of its own has another name for the image's.
    if announce and (remark := map_remark(device, "--source-map" if "new_map" in arguments else "--map")):
        warn(remark)
    # A command that commits says the same in its refusal.
    if announce and not getattr(arguments, "commit", False):
        announce_unfinished(document)
    return document


def lookup_for(document: Document, location: str) -> Lookup:
    """For a command that only reads. A location in r1, r2 and so on takes a sweep of the disk first."""
    volume_id = found_volume_id(document.disk, location)
    if not volume_id:
        return document.lookup
    from fatview.tasks.rescue.doubts import doubt_by_verdict
    from fatview.tasks.rescue.survey import survey_disk

    with progress_line("Sweeping") as progress:
        survey = survey_disk(document.disk, progress)
    if not survey.volumes:
        cause = survey.why_nothing or "every file is in the disk's own volumes"
        raise InputError(f"there is no {volume_id}, as rescue found no volume: {cause}")
    doubt_by_verdict(survey)
    return Lookup(document.disk.with_found(survey.volumes, front_id=volume_id))


def announce_unfinished(document: Document) -> None:
    try:
        if words := document.state.unfinished_words():
            warn(words)
    except FatviewError as error:
        warn(str(error))


def warn_of_wrong_geometry(document: Document, volume: Volume) -> None:
    """A wrong value in the boot sector makes files read wrongly with no other sign."""
    for finding in volume.check_geometry(current_progress)[:1]:
        warn(f"warning: {volume.id} may read wrongly: {finding.message}; see 'fatview check'")


def confirm_device(document: Document) -> None:
    """A person at a terminal types a device's name before it is written to. In a script, --commit is the consent."""
    device = document.device
    if device.is_block_device and not document.history.read_only_reason and sys.stdin and sys.stdin.isatty():
        warn(f"{device.name} is a real device; type its name to write to it")
        if not device.is_called(sys.stdin.readline()):
            raise InputError(f"that is not {device.name}; nothing was written")
