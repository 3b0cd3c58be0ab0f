"""set, and how every command that changes a disk shows the change and commits it."""

import json
from argparse import Namespace
from collections.abc import Callable, Sequence
from itertools import islice

from fatview.cli.opening import announce_unfinished, confirm_device, open_document
from fatview.cli.output import emit, progress_line, say, say_table, warn
from fatview.disk.disk import Disk
from fatview.disk.review import Difference, differences, sector_title, sectors_by_region
from fatview.document import Document
from fatview.document.history import reread_advice
from fatview.errors import FatviewError, InputError
from fatview.storage.ranges import Range, total_size, widened
from fatview.storage.snapshot import Change
from fatview.structures.codecs import key
from fatview.tasks.operations.saving import can_resume, save_image
from fatview.text import count, hex_bytes, human_size, shorten
from fatview.units import ceil_div

_MOST_SECTORS_SHOWN = 24
_MOST_FIELDS_SHOWN = 12
# The JSON of a larger change has a line for each run of sectors, without their bytes.
_LARGEST_SIZE_TOLD_BY_FIELD = 64 << 20
_MOST_TEXT_HELD = 8 << 20


def set_fields(arguments: Namespace) -> int:
    values: dict[str, str] = {}
    for setting in arguments.settings:
        name, equals, text = setting.partition("=")
        if not equals or not name.strip():
            raise InputError(f"'{setting}' is not FIELD=VALUE")
        if key(name) in map(key, values):
            raise InputError(f"{name.strip()} is given twice")
        values[name.strip()] = text
    with open_document(arguments) as document:
        with progress_line("Looking"):
            warnings = document.set(arguments.location, values, raw=arguments.raw)
        finish(document, arguments)
        for warning in warnings:
            warn(f"warning: {warning}")
    return 0


def finish(document: Document, arguments: Namespace, *, most_sectors: int = _MOST_SECTORS_SHOWN) -> None:
    """Show the pending edits, and commit them if that was asked for."""
    show_and_write(document, document.disk.unedited(), document.disk, arguments, document.commit, most_sectors)
    if arguments.save_as:
        save_as(document, arguments.save_as, arguments.json)


def save_as(document: Document, path: str, as_json: bool, map_path: str | None = None) -> None:
    try:
        with progress_line("Saving") as progress:
            saved = save_image(document.disk, path, progress, map_path)
    except KeyboardInterrupt:
        if can_resume(path, map_path):
            raise FatviewError(f"interrupted; {path} keeps what was copied, and the same command goes on") from None
        raise
    if as_json:
        emit(path=path, size=document.size, missing=saved.missing_size, map=saved.map_path)
    if saved.shortfall:
        raise FatviewError(saved.shortfall)
    if not as_json:
        say(f"Saved the disk as the raw image {path}")


def show_and_write(
    document: Document,
    old: Disk,
    new: Disk,
    arguments: Namespace,
    write: Callable[[], int | None],
    most_sectors: int = _MOST_SECTORS_SHOWN,
) -> None:
    """What is shown of the old bytes is worked out first, as they are read from the disk."""

    def written() -> int | None:
        if arguments.commit and new.snapshot.changes_anything():
            confirm_device(document)
            with progress_line("Writing"):
                return write()
        if arguments.commit:
            announce_unfinished(document)
        return None

    if not arguments.json:
        with progress_line("Looking"):
            first_sectors = islice(new.snapshot.iter_changed_sectors(new.sector_size), most_sectors)
            review = [(change, sector_title(new, change), differences(old, new, change)) for change in first_sectors]
        commit_id = written()
        ranges = _changed_ranges(document, new, commit_id)
        for sector in review:
            _say_sector(*sector)
        _say_regions(new, ranges, len(review))
        _conclude(document, new, ranges, commit_id, getattr(arguments, "save_as", None))
    elif _is_told_by_field(new):
        _emit_fields(old, new, written)
    else:
        commit_id = written()
        for start, end in _changed_ranges(document, new, commit_id):
            lba = start // new.sector_size
            emit(lba=lba, offset=start, size=end - start, name="", old=None, new=None, commit=commit_id)


def _changed_ranges(document: Document, new: Disk, commit_id: int | None) -> list[Range]:
    """Once a large edit is written, only its journal can tell."""
    if commit_id and new.snapshot.changes.extents:
        commit = next(commit for commit in document.state.commits() if commit.id == commit_id)
        return widened(commit.journal.ranges(), new.sector_size, new.size)
    with progress_line("Comparing"):
        return list(new.snapshot.changed_ranges(new.sector_size))


def _is_told_by_field(new: Disk) -> bool:
    most_sectors = _LARGEST_SIZE_TOLD_BY_FIELD // new.sector_size
    if new.snapshot.changes.sector_count(new.sector_size) <= most_sectors:
        return True
    with progress_line("Comparing"):
        return not any(islice(new.snapshot.iter_changed_sectors(new.sector_size), most_sectors, None))


def _emit_fields(old: Disk, new: Disk, written: Callable[[], int | None]) -> None:
    # Not at the top, as few commands need it.
    from tempfile import SpooledTemporaryFile

    # Each line names the commit, so they wait for it; many of them, in a file.
    with SpooledTemporaryFile(_MOST_TEXT_HELD, "w+", encoding="ascii") as waiting:
        with progress_line("Looking"):
            for change in new.snapshot.iter_changed_sectors(new.sector_size):
                for difference in differences(old, new, change):
                    row = {
                        "lba": change.offset // new.sector_size,
                        "offset": difference.offset,
                        "size": len(difference.new),
                        "name": difference.name,
                        "old": difference.old.hex(),
                        "new": difference.new.hex(),
                    }
                    waiting.write(json.dumps(row) + "\n")
        waiting.seek(0)
        commit_id = written()
        for line in waiting:
            emit(**json.loads(line), commit=commit_id)


def _say_sector(change: Change, title: str, found: Sequence[Difference]) -> None:
    say(title)
    rows = [
        (
            f"+{max(difference.offset - change.offset, 0):03X}",
            shorten(difference.name or count(len(difference.new), "byte"), 48),
            f"{hex_bytes(difference.old, 6)} → {hex_bytes(difference.new, 6)}",
            difference.meaning,
        )
        for difference in found[:_MOST_FIELDS_SHOWN]
    ]
    say_table(rows, indent="  ")
    if len(found) > len(rows):
        say(f"  and {count(len(found) - len(rows), 'more change')}")


def _say_regions(new: Disk, ranges: Sequence[Range], shown_count: int) -> None:
    """Only if there are more sectors than were shown."""
    if unshown_count := ceil_div(total_size(ranges), new.sector_size) - shown_count:
        if shown_count:
            say(f"and {count(unshown_count, 'more sector')}; in all:")
        regions = sectors_by_region(new, ranges).items()
        rows = [(name, count(sectors, "sector"), human_size(sectors * new.sector_size)) for name, sectors in regions]
        say_table(rows, right_aligned=(1, 2), indent="  ")


def _conclude(
    document: Document, new: Disk, ranges: Sequence[Range], commit_id: int | None, copy_path: str | None
) -> None:
    total = ceil_div(total_size(ranges), new.sector_size)
    if not total:
        say("Nothing would change.")
    elif commit_id is None:
        way = "--save-as FILE to write a copy" if document.history.read_only_reason else "--commit to write"
        told = "changed in the copy only." if copy_path else f"would change. Nothing was written; add {way}."
        say(f"{count(total, 'sector')} {told}")
    else:
        say(f"Wrote {count(total, 'sector')} as commit {commit_id}; 'fatview revert' takes it back.")
        if advice := reread_advice(document.disk, ranges):
            say(advice)
