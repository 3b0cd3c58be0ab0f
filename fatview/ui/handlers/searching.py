"""Searching the disk's bytes. What loads numpy is imported where it is used."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.byte_order import joined_extents, order_at
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.tasks.hashing import volume_extent
from fatview.tasks.search import scope as scopes
from fatview.tasks.search.hit import Hit
from fatview.tasks.search.owners import HitOwners
from fatview.tasks.search.query import Query
from fatview.text import count, shorten
from fatview.ui.dialogs.search import SearchDialog
from fatview.ui.session import Session
from fatview.ui.shell import Shell
from fatview.units import round_down

if TYPE_CHECKING:
    from fatview.tasks.search.searching import Search
    from fatview.ui.dialogs.hits import Hunt

# A search this quick is over before its list is drawn.
_PATIENCE_SECONDS = 0.25
_LONGEST_NAME = 24
# A place to search, on whatever the disk has become by then.
ScopeMaker = Callable[[Disk], scopes.Scope]


class LastSearch:
    def __init__(self) -> None:
        self.query: Query | None = None
        self.make_scope: ScopeMaker = scopes.whole_disk
        self.hunt: Hunt | None = None
        # Ready for another step, as long as the disk is this one.
        self.prepared: tuple[Disk, Search] | None = None


def has_query(session: Session) -> bool:
    return session.part(LastSearch).query is not None


def ask(session: Session, shell: Shell) -> None:
    last = session.part(LastSearch)
    places = _places(session)

    def start(query: Query, place: str) -> None:
        last.query = query
        last.make_scope = places[place]
        last.hunt = None
        last.prepared = None
        list_hits(session, shell)

    shell.open(SearchDialog(last.query.text if last.query else "", session.disk.options.codepage, list(places), start))


def _places(session: Session) -> dict[str, ScopeMaker]:
    places: dict[str, ScopeMaker] = {"disk": scopes.whole_disk}
    if volume := session.volume:
        volume_id = volume.id
        places[f"volume {volume_id}"] = partial(_volume_scope, volume_id)
        entry = session.place.entry
        if entry and entry.kind in ("file", "dir") and not entry.is_root:
            noun = "file" if entry.kind == "file" else "directory"
            places[f"{noun} {shorten(entry.name, _LONGEST_NAME)}"] = partial(_entry_scope, volume_id, entry)
        places["free space"] = lambda disk: scopes.free_space([disk.volume(volume_id)])
        places["slack"] = lambda disk: scopes.slack([disk.volume(volume_id)])
    if extents := session.selected_extents:
        places["selection"] = lambda _: scopes.selection(extents)
    return places


def _volume_scope(volume_id: str, disk: Disk) -> scopes.Scope:
    volume = disk.volume(volume_id)
    return scopes.stretch(volume_id, volume_extent(disk, volume), volume)


def _entry_scope(volume_id: str, entry: Entry, disk: Disk) -> scopes.Scope:
    volume = disk.volume(volume_id)
    # The way into a deleted directory may not be known yet after an edit.
    now = volume.tree.entry_at(entry.entry_offsets) or (entry if entry.deleted else None)
    if now is None:
        raise InputError(f"{volume_id}:{entry.path}, in which the search was, is gone")
    return scopes.under(volume, now)


def list_hits(session: Session, shell: Shell) -> None:
    from fatview.ui.dialogs.hits import HitList, Hunt

    last = session.part(LastSearch)
    if last.query is None:
        ask(session, shell)
        return
    disk = session.shown_disk
    hunt = last.hunt
    if hunt and hunt.search and hunt.disk is disk and hunt.is_complete:
        hunt.nearest_index = _index_from(hunt, hunt.search, session.cursor) % max(1, len(hunt.hits))
    else:
        hunt = last.hunt = Hunt(disk, last.query, last.make_scope(disk), session.cursor)
        hunt.worker.wait(_PATIENCE_SECONDS)
    origin = session.cursor

    def show(hit: Hit) -> None:
        # Backspace leads back to where the search began, and not through every hit that was looked at.
        _select(session, hit, is_jump=session.cursor == origin)

    report = partial(_report, session, shell, hunt)
    if hunt.worker.has_ended and not hunt.hits:
        report()
    else:
        shell.open(HitList(hunt, show, partial(again, session, shell), report))


def _index_from(hunt: "Hunt", search: "Search", offset: int) -> int:
    return bisect_left(hunt.hits, search.rank(offset), key=lambda hit: search.rank(hit.offset))


def _report(session: Session, shell: Shell, hunt: "Hunt") -> None:
    if hunt.worker.has_ended:
        hunt.worker.result()  # Raises what stopped it.
    if not hunt.search or not hunt.hits:
        if hunt.is_complete:
            _tell_nowhere(shell, hunt.query, hunt.scope, hunt.caveat)
        else:
            shell.tell("stopped", "warning")
        return
    index = _index_from(hunt, hunt.search, session.cursor)
    if index < len(hunt.hits) and hunt.hits[index].offset == session.cursor:
        number = f"hit {index + 1:,} of {len(hunt.hits):,}" if hunt.is_complete else f"hit {index + 1:,}"
        shell.tell(f"{number}: {_words_for(hunt.owners, hunt.hits[index])}", "note")


def _words_for(owners: HitOwners, hit: Hit) -> str:
    return owners.at(hit.offset).words + hit.remark


def _tell_nowhere(shell: Shell, query: Query, scope: scopes.Scope, caveat: str) -> None:
    shell.tell("; ".join(filter(None, (f"'{shorten(query.text, 40)}' is nowhere {scope.words}", caveat))), "warning")


def _select(session: Session, hit: Hit, is_jump: bool = True) -> None:
    """One that crosses fragments is shown in its file's order. Of a long name, only the first piece is selected."""
    session.drop_selection()
    if is_jump:
        session.jump(hit.offset)
    else:
        session.move(hit.offset)
    session.anchor = hit.extents[-1].end - 1
    order = order_at(session.place) if hit.extents[1:] else None
    if order and joined_extents(order.extents_of(order.position_of(hit.offset) or 0, hit.size)) == list(hit.extents):
        session.follow(order)
    if joined_extents(session.selected_extents) != list(hit.extents):
        session.anchor = hit.extents[0].end - 1


def again(session: Session, shell: Shell, backwards: bool) -> None:
    from fatview.tasks.search.searching import Search

    last = session.part(LastSearch)
    query = last.query
    if query is None:
        ask(session, shell)
        return
    disk = session.shown_disk
    scope = last.make_scope(disk)
    origin = session.cursor
    hunt = last.hunt if last.hunt and last.hunt.disk is disk else None

    def find(progress: Progress) -> tuple[Search, Hit | None, str]:
        if hunt and hunt.search and hunt.is_complete and hunt.hits:
            return hunt.search, *_listed_neighbour(hunt, hunt.search, origin, backwards)
        prepared = hunt.search if hunt else last.prepared[1] if last.prepared and last.prepared[0] is disk else None
        search = prepared or Search(disk.snapshot, query, scope, progress)
        return search, search.nearest(origin, backwards, progress), "previous hit" if backwards else "next hit"

    def arrive(result: tuple[Search, Hit | None, str]) -> None:
        search, hit, number = result
        last.prepared = disk, search
        if hit is None:
            _tell_nowhere(shell, query, scope, search.caveat())
            return
        _select(session, hit)
        distance = search.rank(hit.offset) - search.rank(origin)
        if distance >= 0 if backwards else distance <= 0:
            number += f", after going round the {'start' if backwards else 'end'}"
        shell.tell(f"{number}: {_words_for(HitOwners(disk), hit)}", "note")

    shell.run_job(f"Searching for {shorten(query.text, 40)}", find, arrive)


def _listed_neighbour(hunt: "Hunt", search: "Search", offset: int, backwards: bool) -> tuple[Hit, str]:
    if backwards:
        index = _index_from(hunt, search, offset) - 1
    else:
        index = bisect_right(hunt.hits, search.rank(offset), key=lambda hit: search.rank(hit.offset))
    index %= len(hunt.hits)
    return hunt.hits[index], f"hit {index + 1:,} of {len(hunt.hits):,}"


def skip_blank(session: Session, shell: Shell, backwards: bool) -> None:
    from fatview.tasks.blank_space import next_filled_sector

    disk = session.disk
    origin = round_down(session.cursor, disk.sector_size)

    def arrive(offset: int | None) -> None:
        if offset is None:
            is_partial = disk.snapshot.device.missing_ranges(*((0, origin) if backwards else (origin, disk.size)))
            state = "blank or unreadable" if is_partial else "blank"
            shell.tell(f"every sector {'before' if backwards else 'after'} this one is {state}", "note")
        elif passed := abs(offset - origin) // disk.sector_size - 1:
            session.jump(offset)
            is_partial = disk.snapshot.device.missing_ranges(*sorted((origin, offset)))
            shell.tell(
                f"passed {count(passed, 'blank or unreadable sector' if is_partial else 'blank sector')}", "note"
            )
        else:
            session.move(offset)

    work = partial(next_filled_sector, disk.snapshot, origin, disk.sector_size, backwards)
    shell.run_job("Passing blank sectors", work, arrive)
