"""Bookmarks. A change starts from those that are stored, since another editor may have added some."""

from functools import partial

from fatview.ui.dialogs.simple import Choice, Picker, prompt
from fatview.ui.session import Session
from fatview.ui.shell import Shell


def add(session: Session, shell: Shell) -> None:
    offset = session.cursor
    usual_name = " › ".join(session.place.describe())

    def keep(name: str) -> None:
        _store(session, session.document.sidecar.bookmarks() | {offset: name.strip() or usual_name})
        shell.tell("bookmarked; b lists the bookmarks")

    suggestion = session.bookmarks.get(offset, usual_name)
    shell.open(prompt("Bookmark", f"A name for byte {offset:,}", lambda name: partial(keep, name), value=suggestion))


def list_all(session: Session, shell: Shell) -> None:
    def choices() -> list[Choice]:
        return [
            Choice(
                ((name, ""),),
                partial(session.jump, offset),
                aside=f"0x{offset:X}",
                others={"delete": partial(remove, offset)},
            )
            for offset, name in sorted(session.bookmarks.items())
        ]

    def remove(removed_offset: int) -> None:
        stored = session.document.sidecar.bookmarks()
        _store(session, {offset: name for offset, name in stored.items() if offset != removed_offset})
        picker.replace_choices(choices())

    hints = [("Enter", "Go"), ("Del", "Remove")]
    picker = Picker("Bookmarks", choices(), hints=hints, empty="None. Press m in the editor to set one.")
    shell.open(picker)


def _store(session: Session, bookmarks: dict[int, str]) -> None:
    session.document.sidecar.set_bookmarks(bookmarks)
    session.bookmarks = bookmarks
