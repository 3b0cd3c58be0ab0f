"""set, and how every command that changes a disk shows the change and commits it."""

from argparse import Namespace
from collections.abc import Callable, Sequence

from fatview.cli.opening import announce_unfinished, confirm_device, open_document
from fatview.cli.output import emit, progress_line, say, say_table, warn
from fatview.disk.disk import Disk
from fatview.disk.review import differences, sector_title
from fatview.document import Document
from fatview.document.history import reread_advice
from fatview.errors import FatviewError, InputError
from fatview.storage.snapshot import Change
from fatview.structures.codecs import key
from fatview.tasks.operations.saving import can_resume, save_image
from fatview.text import count, hex_bytes, shorten

_MOST_SECTORS_SHOWN = 24
_MOST_FIELDS_SHOWN = 12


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


def finish(document: Document, arguments: Namespace) -> None:
    """Show the pending edits, and commit them if that was asked for."""
    show_and_write(document, document.disk.unedited(), document.disk, arguments, document.commit)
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
    document: Document, old: Disk, new: Disk, arguments: Namespace, write: Callable[[], int | None]
) -> None:
    changes = new.snapshot.changed_sectors(new.sector_size)
    shown = changes if arguments.json else changes[:_MOST_SECTORS_SHOWN]
    # Worked out first, as the old bytes are read from the disk.
    with progress_line("Looking"):
        review = [(change, sector_title(new, change), differences(old, new, change)) for change in shown]
    commit_id = None
    if arguments.commit and changes:
        confirm_device(document)
        commit_id = write()
    elif arguments.commit:
        announce_unfinished(document)
    for change, title, found in review:
        if arguments.json:
            for difference in found:
                emit(
                    lba=change.offset // new.sector_size,
                    offset=difference.offset,
                    name=difference.name,
                    old=difference.old.hex(),
                    new=difference.new.hex(),
                    commit=commit_id,
                )
            continue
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
    if not arguments.json:
        _conclude(document, changes, len(shown), commit_id, getattr(arguments, "save_as", None))


def _conclude(
    document: Document, changes: Sequence[Change], shown: int, commit_id: int | None, copy_path: str | None
) -> None:
    if len(changes) > shown:
        say(f"and {count(len(changes) - shown, 'more sector')}")
    if not changes:
        say("Nothing would change.")
    elif commit_id is None:
        way = "--save-as FILE to write a copy" if document.history.read_only_reason else "--commit to write"
        told = "changed in the copy only." if copy_path else f"would change. Nothing was written; add {way}."
        say(f"{count(len(changes), 'sector')} {told}")
    else:
        say(f"Wrote {count(len(changes), 'sector')} as commit {commit_id}; 'fatview revert' takes it back.")
        if advice := reread_advice(document.disk, changes):
            say(advice)
