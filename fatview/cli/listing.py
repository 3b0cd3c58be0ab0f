"""ls. It works on batches of entries, as a call for each would cost more than finding them."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence

from fatview.cli.opening import lookup_for, open_document, warn_of_wrong_geometry
from fatview.cli.output import progress_line, warn
from fatview.disk.entry import Batch, Entry, batch_of, stamp_of
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.dates import Stamp
from fatview.text import clean, well_formed

# Output is gathered up to this size, since on a terminal each write is flushed.
_WRITE_SIZE = 1 << 16
# Stands for a date or time that needs more than a look-up. No cleaned name holds it.
_UNUSUAL = "\0"


def ls(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Listing") as progress:
        disk = document.disk
        if arguments.location is not None:
            tops = [lookup_for(document, arguments.location).entry_at(arguments.location)]
        else:
            tops = [(volume, volume.root) for volume in disk.volumes or [disk.volume()]]
        for volume, top in tops:
            warn_of_wrong_geometry(document, volume)
            prefix = f"{volume.id}:" if len(tops) > 1 else ""
            with_deleted = arguments.deleted or top.deleted
            waiting = ""
            for batch in _batches(volume, top, recursive=arguments.recursive, deleted=with_deleted, progress=progress):
                waiting += _json_lines(volume, batch) if arguments.json else _text_lines(volume, batch, prefix)
                if len(waiting) > _WRITE_SIZE:
                    sys.stdout.write(waiting)
                    waiting = ""
            sys.stdout.write(waiting)
    return 0


def _batches(volume: Volume, top: Entry, recursive: bool, deleted: bool, progress: Progress) -> Iterable[Batch]:
    def report(directory: Entry, problem: str) -> None:
        warn(f"{volume.id}:{directory.path} is not listed whole: {problem}")

    if deleted:
        volume.owners.recoveries(progress)
    if top.kind != "dir":
        return [batch_of(top)]
    if recursive:
        return volume.tree.walk_in_batches(top, deleted, report, progress)
    listing = volume.tree.listing(top)
    if listing.slots.problem and not top.deleted:
        report(top, str(listing.slots.problem))
    return (batch_of(entry) for entry in listing.children if deleted or not entry.deleted)


class _Dates(dict[int, str]):
    """By the date word, which is `modified_bits >> 24`. Each is worked out once."""

    def __missing__(self, word: int) -> str:
        stamp = Stamp.unpack(word)
        return self.setdefault(word, stamp.date_text() if stamp.moment() else _UNUSUAL)


class _Times(dict[int, str]):
    """By the time word and, below it, exFAT's 10 ms steps, which are `modified_bits & 0xFFFFFF`."""

    def __missing__(self, bits: int) -> str:
        if bits & 0xFF:
            return _UNUSUAL
        stamp = Stamp.unpack(0, bits >> 8)._replace(month=1, day=1)
        return self.setdefault(bits, stamp.time_text() if stamp.moment() else _UNUSUAL)


_DATES = _Dates()
_TIMES = _Times()


def _stamp(bits: int, separator: str) -> str:
    """Empty if it is unset or invalid."""
    stamp = f"{_DATES[bits >> 24]}{separator}{_TIMES[bits & 0xFFFFFF]}"
    if _UNUSUAL in stamp:
        return (stamp_of(bits).iso() or "").replace("T", separator)
    return stamp


def _stamp_column(bits: int) -> str:
    if not bits:
        return "not set"
    return _stamp(bits, " ") or "invalid"


def _text_lines(volume: Volume, batch: Batch, prefix: str) -> str:
    folder = prefix + clean(batch.folder)
    deleted = batch.deleted_entry
    suffix = f"  ({deleted.state}, {volume.owners.recovery(deleted).certainty})" if deleted else ""
    names = batch.names if "".join(batch.names).isprintable() else list(map(clean, batch.names))
    sizes = [
        "<DIR>" if is_directory else str(size)
        for is_directory, size in zip(batch.is_directory, batch.sizes, strict=True)
    ]
    # Look-ups alone, with no call for each line, serve nearly every batch.
    lines = [
        f"{_DATES[bits >> 24]} {_TIMES[bits & 0xFFFFFF]} {size.rjust(10)}  {folder}{name}{suffix}\n"
        for bits, size, name in zip(batch.modified_bits, sizes, names, strict=True)
    ]
    text = "".join(lines)
    if _UNUSUAL not in text:
        return text
    return "".join(
        f"{_stamp_column(bits):19.19} {size:>10}  {folder}{name}{suffix}\n"
        for bits, size, name in zip(batch.modified_bits, sizes, names, strict=True)
    )


def _found_offsets(batch: Batch) -> Sequence[int | str]:
    from fatview.disk.found_volume import is_made_up_offset

    return ["null" if is_made_up_offset(offset) else offset for offset in batch.offsets]


def _json_lines(volume: Volume, batch: Batch) -> str:
    """Written out by hand, as `json.dumps` for each line would take most of the command's time."""
    deleted = batch.deleted_entry
    is_deleted = "true" if deleted else "false"
    ending = f', "volume": "{volume.id}"'
    if deleted:
        ending += f', "recovery": "{volume.owners.recovery(deleted).certainty}"'
    paths = [json.encoder.encode_basestring_ascii(well_formed(batch.folder + name)) for name in batch.names]
    kinds = ["dir" if is_directory else "file" for is_directory in batch.is_directory]
    quoted_stamps = [f'"{_DATES[bits >> 24]}T{_TIMES[bits & 0xFFFFFF]}"' for bits in batch.modified_bits]
    if _UNUSUAL in "".join(quoted_stamps):
        stamps = (_stamp(bits, "T") for bits in batch.modified_bits)
        quoted_stamps = [f'"{stamp}"' if stamp else "null" for stamp in stamps]
    offsets = _found_offsets(batch) if volume.is_found else batch.offsets
    rows = zip(paths, kinds, batch.sizes, batch.first_clusters, quoted_stamps, offsets, strict=True)
    lines = [
        f'{{"path": {path}, "kind": "{kind}", "size": {size}, "first_cluster": {cluster}, '
        f'"modified": {stamp}, "deleted": {is_deleted}, "entry_offset": {offset}{ending}}}\n'
        for path, kind, size, cluster, stamp, offset in rows
    ]
    return "".join(lines)
