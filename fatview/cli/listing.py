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


def ls(arguments: Namespace) -> int:
    with open_document(arguments) as document, progress_line("Listing") as progress:
        disk = document.disk
        if arguments.location is not None:
            tops = [document.entry_at(arguments.location)]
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
        volume.recoveries(progress)
    if top.kind != "dir":
        return [batch_of(top)]
    if recursive:
        return volume.walk_in_batches(top, deleted, report, progress)
    listing = volume.listing(top)
    if listing.slots.problem and not top.deleted:
        report(top, listing.slots.problem)
    return (batch_of(entry) for entry in listing.children if deleted or not entry.deleted)


class _Dates(dict[int, str]):
    def __missing__(self, word: int) -> str:
        stamp = Stamp.unpack(word)
        return self.setdefault(word, stamp.date_text() if stamp.moment() else "")


class _Times(dict[int, str]):
    def __missing__(self, word: int) -> str:
        stamp = Stamp.unpack(0, word)._replace(month=1, day=1)
        return self.setdefault(word, stamp.time_text() if stamp.moment() else "")


_DATES, _TIMES = _Dates(), _Times()


def _stamps(batch: Batch, separator: str) -> list[str]:
    """Empty where a stamp is unset or invalid."""
    stamps = [f"{_DATES[bits >> 24]}{separator}{_TIMES[bits >> 8 & 0xFFFF]}" for bits in batch.modified_bits]
    # Only a stamp that is whole has this length, and only exFAT's have a part finer than the time word.
    return [
        stamp if len(stamp) == 19 and not bits & 0xFF else (stamp_of(bits).iso() or "").replace("T", separator)
        for stamp, bits in zip(stamps, batch.modified_bits, strict=True)
    ]


def _text_lines(volume: Volume, batch: Batch, prefix: str) -> str:
    folder, deleted = prefix + clean(batch.folder), batch.deleted_entry
    suffix = f"  ({deleted.state}, {volume.recovery(deleted).certainty})" if deleted else ""
    names = batch.names if "".join(batch.names).isprintable() else map(clean, batch.names)
    stamps = _stamps(batch, " ")
    if not all(stamps):
        stamps = [
            stamp or ("invalid" if bits else "not set") for stamp, bits in zip(stamps, batch.modified_bits, strict=True)
        ]
    sizes = [
        "<DIR>" if is_directory else size for is_directory, size in zip(batch.is_directory, batch.sizes, strict=True)
    ]
    line = f"%-19.19s %10s  {folder.replace('%', '%%')}%s{suffix}\n"
    return "".join(map(line.__mod__, zip(stamps, sizes, names, strict=True)))


def _json_lines(volume: Volume, batch: Batch) -> str:
    deleted = batch.deleted_entry
    ending = f', "volume": "{volume.id}"' + (f', "recovery": "{volume.recovery(deleted).certainty}"' if deleted else "")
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
