"""When an action applies."""

from fatview.disk.links import follow
from fatview.ui.session import Session


def has_link(session: Session) -> bool:
    return follow(session.disk, session.place) is not None


def has_edits(session: Session) -> bool:
    return bool(session.document.pending.done)


def has_file(session: Session) -> bool:
    return session.place.entry is not None


def has_plain_file(session: Session) -> bool:
    entry = session.place.entry
    return entry is not None and entry.kind == "file"


def has_deleted_file(session: Session) -> bool:
    entry = session.place.entry
    return entry is not None and entry.deleted and not is_in_found_volume(session)


def is_in_found_volume(session: Session) -> bool:
    volume = session.place.volume
    return volume is not None and volume.is_found
