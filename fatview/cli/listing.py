"""ls. It works on batches of entries, as a call for each would cost more than finding them."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable

from fatview.cli.opening import open_document, warn_of_wrong_geometry
from fatview.cli.output import progress_line, warn
from fatview.disk.entry import Batch, Entry, batch_of, stamp_of
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.dates import Stamp
from fatview.text import clean, well_formed

_WRITE_SIZE = 1 << 16
# Stands for a date or time that needs more than a look-up. No cleaned name holds it.
_UNUSUAL = "\0"


def ls(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Listing") as progress:
        disk = document.disk
        if arguments.location is not None:
            tops = [document.lookup.entry_at(arguments.location)]
        else:
            tops = [(volume, volume.root) for volume in disk.volumes or [disk.volume()]]
        for volume, top in tops:
            warn_of_wrong_geometry(document, volume)
            prefix, waiting = f"{volume.id}:" if len(tops) > 1 else "", ""
            for batch in _batches(volume, top, arguments.recursive, arguments.deleted or top.deleted, progress):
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
    def __missing__(self, word: int) -> str:
        stamp = Stamp.unpack(word)
        return self.setdefault(word, stamp.date_text() if stamp.moment() else _UNUSUAL)


class _Times(dict[int, str]):
    """By the time word and, below it, exFAT's 10 ms steps."""

    def __missing__(self, bits: int) -> str:
        if bits & 0xFF:
            return _UNUSUAL
        stamp = Stamp.unpack(0, bits >> 8)._replace(month=1, day=1)
        return self.setdefault(bits, stamp.time_text() if stamp.moment() else _UNUSUAL)


_DATES, _TIMES = _Dates(), _Times()


def _stamps(batch: Batch, separator: str) -> list[str]:
    """Empty where a stamp is unset or invalid."""
    stamps = [f"{_DATES[bits >> 24]}{separator}{_TIMES[bits & 0xFFFFFF]}" for bits in batch.modified_bits]
    return [
        (stamp_of(bits).iso() or "").replace("T", separator) if _UNUSUAL in stamp else stamp
        for stamp, bits in zip(stamps, batch.modified_bits, strict=True)
    ]


def _text_lines(volume: Volume, batch: Batch, prefix: str) -> str:
    folder, deleted = prefix + clean(batch.folder), batch.deleted_entry
    suffix = f"  ({deleted.state}, {volume.owners.recovery(deleted).certainty})" if deleted else ""
    names = batch.names if "".join(batch.names).isprintable() else list(map(clean, batch.names))
    sizes = [
        "<DIR>" if is_directory else str(size)
        for is_directory, size in zip(batch.is_directory, batch.sizes, strict=True)
    ]
    # One pass serves nearly every batch.
    text = "".join(
        [
            f"{_DATES[bits >> 24]} {_TIMES[bits & 0xFFFFFF]} {size.rjust(10)}  {folder}{name}{suffix}\n"
            for bits, size, name in zip(batch.modified_bits, sizes, names, strict=True)
        ]
    )
    if _UNUSUAL not in text:
        return text
    return "".join(
        f"{stamp or ('invalid' if bits else 'not set'):19.19} {size:>10}  {folder}{name}{suffix}\n"
        for stamp, bits, size, name in zip(_stamps(batch, " "), batch.modified_bits, sizes, names, strict=True)
    )


def _json_lines(volume: Volume, batch: Batch) -> str:
    deleted = batch.deleted_entry
    ending = f', "volume": "{volume.id}"' + (
        f', "recovery": "{volume.owners.recovery(deleted).certainty}"' if deleted else ""
    )
    paths = (json.encoder.encode_basestring_ascii(well_formed(batch.folder + name)) for name in batch.names)
    stamps = (f'"{stamp}"' if stamp else "null" for stamp in _stamps(batch, "T"))
    rows = zip(paths, batch.is_directory, batch.sizes, batch.first_clusters, stamps, batch.offsets, strict=True)
    return "".join(
        [
            f'{{"path": {path}, "kind": "{"dir" if is_directory else "file"}", "size": {size}, '
            f'"first_cluster": {cluster}, "modified": {stamp}, "deleted": {"true" if deleted else "false"}, '
            f'"entry_offset": {offset}{ending}}}\n'
            for path, is_directory, size, cluster, stamp, offset in rows
        ]
    )
