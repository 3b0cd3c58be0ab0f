"""Moving the cursor: locations, links, sectors, clusters, search and bookmarks."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from fatview.disk.links import data_link, follow
from fatview.disk.locations import EXAMPLES
from fatview.disk.model import Kind
from fatview.errors import InputError
from fatview.tasks.search import Hit, Query, search
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.search import SearchDialog
from fatview.ui.dialogs.simple import Choice, Picker, prompt
from fatview.ui.handlers.viewing import toggle_code

if TYPE_CHECKING:
    from fatview.ui.editor import Editor


def next_pane(editor: "Editor", step: int) -> None:
    editor.show_pane(editor.panes[(editor.panes.index(editor.pane) + step) % len(editor.panes)])


def go_to(editor: "Editor") -> None:
    def read(location: str) -> Callable[[], object]:
        return partial(editor.session.jump, editor.document.lookup.resolve(location, editor.session.volume).offset)

    editor.open(prompt("Go to", f"A byte offset or a location: {EXAMPLES}", read))


def follow_link(editor: "Editor") -> None:
    own = editor.pane.enter()
    if own is True:
        return
    field = editor.session.place.field
    if own is False and field and field.name in ("jump", "boot_code") and not editor.session.shows_code:
        toggle_code(editor)
        return
    offset = follow(editor.session.disk, editor.session.place) if own is False else own
    _jump_or_say(editor, offset, "nothing leads on from here")


def go_to_data(editor: "Editor") -> None:
    _jump_or_say(editor, data_link(editor.session.place), "no data belongs to this")


def _jump_or_say(editor: "Editor", offset: int | None, otherwise: str) -> None:
    if offset is None:
        editor.tell(otherwise if editor.session.place.is_settled else "still looking for this cluster's owner", "dim")
    elif offset >= editor.document.size:
        editor.tell(f"that is at byte {offset:,}, past the end of the image", "warning")
    else:
        editor.session.jump(offset)


def go_back(editor: "Editor") -> None:
    if editor.session.back_offsets:
        editor.session.move(editor.session.back_offsets.pop())
    else:
        editor.tell("there is nowhere to go back to", "dim")


def step_sector(editor: "Editor", step: int) -> None:
    session, size = editor.session, editor.session.disk.sector_size
    if 0 <= (offset := (session.cursor // size + step) * size) < editor.document.size:
        session.move(offset)


def step_cluster(editor: "Editor", step: int) -> None:
    place = editor.session.place
    volume, chain = place.volume, place.chain
    if not volume or not chain.runs:
        raise InputError("there is no chain here")
    index = -1 if place.slot_entry and place.slot_entry.kind != "dot" else chain.index_of(place.cluster or 0)
    if place.owner and (not place.slot_entry or place.owner.entry.kind == "dir") and index is None:
        chain, index = volume.chain_of(place.owner.entry), place.owner.clusters_before
    cluster = chain.cluster_at((index or 0) + step)
    if cluster is None:
        editor.tell(f"the chain ends here ({chain.ending.value})" if step > 0 else "the chain begins here", "dim")
    elif place.region.kind == Kind.FAT:
        editor.session.move(place.region.offset + volume.fat.position(cluster))
    elif volume.cluster_offset(cluster) >= editor.document.size:
        editor.tell(f"cluster {cluster:,} lies past the end of the image", "warning")
    else:
        editor.session.move(volume.cluster_offset(cluster))


def ask_search(editor: "Editor") -> None:
    def start(query: Query) -> None:
        editor.session.query = query
        _search(editor, query, editor.session.cursor, backwards=False)

    last = editor.session.query
    editor.open(SearchDialog(last.text if last else "", editor.session.disk.options.codepage, start))


def search_again(editor: "Editor", backwards: bool) -> None:
    if query := editor.session.query:
        _search(editor, query, editor.session.cursor + (not backwards), backwards)
    else:
        ask_search(editor)


def _search(editor: "Editor", query: Query, start: int, backwards: bool) -> None:
    session = editor.session

    def arrive(hit: Hit | None) -> None:
        if hit is None:
            editor.tell(f"'{query.text}' is nowhere on the disk", "warning")
            return
        session.drop_selection()
        session.jump(hit.offset)
        session.anchor = hit.offset + hit.size - 1
        if (hit.offset >= start) == backwards:
            editor.tell(f"found after going round the {'start' if backwards else 'end'} of the disk", "note")

    run_job(
        editor, f"Searching for {query.text}", partial(search, session.disk.snapshot, query, start, backwards), arrive
    )


def add_bookmark(editor: "Editor") -> None:
    session = editor.session
    offset, usual = session.cursor, " › ".join(session.place.describe())

    def keep(name: str) -> None:
        _store_bookmarks(editor, editor.document.sidecar.bookmarks() | {offset: name.strip() or usual})
        editor.tell("bookmarked; b lists the bookmarks")

    editor.open(
        prompt(
            "Bookmark",
            f"A name for byte {offset:,}",
            lambda name: partial(keep, name),
            session.bookmarks.get(offset, usual),
        )
    )


def _store_bookmarks(editor: "Editor", bookmarks: dict[int, str]) -> None:
    editor.document.sidecar.set_bookmarks(bookmarks)
    editor.session.bookmarks = bookmarks


def list_bookmarks(editor: "Editor") -> None:
    def choices() -> list[Choice]:
        return [
            Choice(
                ((name, ""),),
                partial(editor.session.jump, offset),
                f"0x{offset:X}",
                others={"delete": partial(remove, offset)},
            )
            for offset, name in sorted(editor.session.bookmarks.items())
        ]

    def remove(offset: int) -> None:
        _store_bookmarks(editor, {at: name for at, name in editor.document.sidecar.bookmarks().items() if at != offset})
        picker.replace_choices(choices())

    picker = Picker(
        "Bookmarks", choices(), [("Enter", "Go"), ("Del", "Remove")], "None. Press m in the editor to set one."
    )
    editor.open(picker)
