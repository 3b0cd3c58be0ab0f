"""search and hash."""

import sys
from argparse import Namespace
from itertools import islice

from fatview.cli.files import content_target, extent_meant, file_content
from fatview.cli.opening import lookup_for, open_document
from fatview.cli.output import emit, progress_line, say, warn
from fatview.disk.disk import Disk
from fatview.disk.locations import Target
from fatview.disk.model import Extent
from fatview.document import Document
from fatview.errors import Cancelled, FatviewError, InputError
from fatview.tasks import hashing
from fatview.tasks.search import scope as scopes
from fatview.tasks.search.hit import Hit, excerpt, offset_digits
from fatview.tasks.search.owners import HitOwner, HitOwners
from fatview.tasks.search.query import Query, make_query
from fatview.text import parse_count

_NO_HIT = 1
_SHOWN_LETTERS = 40
_PROGRESS_WIDTH = 56


def search(arguments: Namespace) -> int:
    from fatview.tasks.search.searching import Search

    limit = _limit(arguments.limit)
    is_found = False
    with open_document(arguments) as document, progress_line("Searching") as progress:
        query = _query(arguments, document.disk.options.codepage)
        disk, scope = _scope(document, arguments)
        searching = Search(disk.snapshot, query, scope, progress)
        owners = HitOwners(disk)
        for hit in islice(searching.hits(progress), limit):
            is_found = True
            if arguments.json:
                _emit_hit(disk, hit, owners.at(hit.offset))
            else:
                _say_hit(disk, query, hit, owners.at(hit.offset))
        if caveat := searching.caveat():
            warn(caveat)
    if not is_found and not arguments.json:
        warn(f"'{query.text}' is nowhere {scope.words}")
    return 0 if is_found else _NO_HIT


def _limit(typed: str | None) -> int | None:
    limit = None if typed is None else parse_count(typed)
    if limit is not None and limit < 1:
        raise InputError(f"a limit is at least 1, not {limit:,}")
    return limit and min(limit, sys.maxsize)


def _query(arguments: Namespace, codepage: str) -> Query:
    if (arguments.text is None) == (arguments.hex is None):
        raise InputError("give either a TEXT or --hex BYTES; see 'fatview search --help'")
    if arguments.hex is None:
        return make_query(arguments.text, "regex" if arguments.regex else "text", codepage, arguments.match_case)
    if arguments.regex:
        raise InputError(r"--regex is for a TEXT, in which a byte is written as \x55")
    return make_query(arguments.hex, "hex", codepage)


def _scope(document: Document, arguments: Namespace) -> tuple[Disk, scopes.Scope]:
    """And the disk that tells whose a hit is."""
    disk = document.disk
    location = arguments.within
    part = scopes.free_space if arguments.free else scopes.slack if arguments.slack else None
    if location is None:
        return disk, part(disk.volumes) if part else scopes.whole_disk(disk)
    target = content_target(document, lookup_for(document, location), location)
    volume = target.volume
    if volume and volume.is_found:
        disk = disk.with_found([volume], volume.id)
    if part:
        if not (volume and (_is_whole_volume(target, location) or target.entry == volume.root)):
            raise InputError(f"free space and slack are a volume's, and '{location}' is no volume")
        return disk, part([volume])
    if volume and target.entry:
        return disk, scopes.under(volume, target.entry)
    return disk, scopes.stretch(location, _extent(document, target, location), volume)


def _is_whole_volume(target: Target, location: str) -> bool:
    return target.volume is not None and "".join(location.split()).lower().rstrip(":") == target.volume.id


def _extent(document: Document, target: Target, location: str) -> Extent:
    """As for cat; but a volume outside any partition is all of it, and not its first sector."""
    if target.volume and _is_whole_volume(target, location):
        return hashing.volume_extent(document.disk, target.volume)
    return extent_meant(document, target)


def _say_hit(disk: Disk, query: Query, hit: Hit, owner: HitOwner) -> None:
    _, shown, _ = excerpt(disk.snapshot, query, hit, _SHOWN_LETTERS, margin=0)
    # Wide enough to cover the progress line.
    line = f"0x{offset_digits(hit, disk.size)}  {shown}  {owner.words}{hit.remark}"
    say(line.ljust(_PROGRESS_WIDTH) if sys.stdout.isatty() else line)


def _emit_hit(disk: Disk, hit: Hit, owner: HitOwner) -> None:
    path = owner.entry.path if owner.entry else None
    emit(
        offset=hit.offset,
        size=hit.size,
        path=path if owner.is_in_file else None,
        position=owner.position if owner.is_in_file else None,
        kind=owner.kind,
        volume=owner.volume_id or None,
        belongs_to=path,
        owner=owner.words,
        encoding=hit.encoding or None,
        extents=hit.extents,
        raw=b"".join(disk.snapshot.read(*extent) for extent in hit.extents).hex(),
    )


def hash_content(arguments: Namespace) -> int:
    algorithm = hashing.parse_algorithm(arguments.algorithm)
    location = arguments.location
    with open_document(arguments) as document, progress_line("Hashing") as progress:
        target = None if location is None else content_target(document, lookup_for(document, location), location)
        entry = target.entry if target else None
        if target and target.volume and entry:
            pieces = file_content(target.volume, entry, arguments.as_stored)
            extent = None
            size = entry.size
        else:
            extent = _extent(document, target, location) if target else Extent(0, document.size)
            pieces = hashing.whole_bytes(document.disk.snapshot, [extent])
            size = extent.size
        if caveat := document.device.unverified_caveat:
            warn(caveat)
        try:
            digest = hashing.digest_of(pieces, size, algorithm, progress)
        except (InputError, Cancelled):
            raise
        except FatviewError as error:
            raise FatviewError(f"there is no hash, as {error}") from error
    if arguments.json:
        offset = extent.offset if extent else None
        emit(hash=digest, algorithm=algorithm, size=size, offset=offset, path=entry.path if entry else None)
    else:
        say(f"{digest}  {arguments.image if location is None else location}")
    return 0
