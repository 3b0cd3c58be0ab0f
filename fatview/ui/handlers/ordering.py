"""Changing between the disk's order and a file's."""

from functools import partial

from fatview.disk.byte_order import FileOrder
from fatview.disk.entry import Entry
from fatview.disk.file_chain import best_chain
from fatview.disk.model import Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.progress import Progress
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell


def can_toggle(session: Session) -> bool:
    chosen = _file_at(session.place)
    if session.wants_file_order or chosen is None:
        return session.wants_file_order
    volume, entry = chosen
    return entry.is_root or bool(session.place.chain.runs or volume.chain_of(entry).runs)


def toggle_file_order(session: Session, shell: PaneShell) -> None:
    if session.wants_file_order:
        _leave(session, shell)
        return
    place = session.place
    chosen = shell.panes.chosen_file() or _file_at(place)
    if chosen is None:
        raise InputError("there is no file here" if place.is_settled else "still looking for this cluster's owner")
    volume, entry = chosen
    if volume.is_found or (volume.cache.recoveries if entry.deleted else volume.cache.claims) is not None:
        _enter(session, shell, volume, FileOrder(volume, entry))
    else:
        shell.run_job("Following the file", partial(_weighed, volume, entry), partial(_enter, session, shell, volume))


def _file_at(place: Place) -> tuple[Volume, Entry] | None:
    """A file's slot stands for the file, and any other slot for its directory."""
    entry = place.entry
    if entry and entry.kind in ("dot", "label") and place.owner:
        entry = place.owner.entry
    return (place.volume, entry) if place.volume and entry else None


def _weighed(volume: Volume, entry: Entry, progress: Progress) -> FileOrder:
    """With the clusters that extracting it would read."""
    if entry.deleted:
        volume.owners.recoveries(progress)
    else:
        best_chain(volume, entry)
    return FileOrder(volume, entry)


def _enter(session: Session, shell: PaneShell, volume: Volume, order: FileOrder) -> None:
    if not order.size:
        raise InputError(f"{order.entry.path} has no bytes to show{f': {order.remark}' if order.remark else ''}")
    place = session.place
    offset = session.cursor
    if place.region.kind == Kind.FAT and place.cluster:
        offset = volume.cluster_offset(place.cluster)
    if offset not in order:
        offset = order.offset_at(0)
    if session.anchor is not None and session.anchor not in order:
        session.drop_selection()
    volume.owners.remember(order.entry)
    if offset != session.cursor:
        session.jump(offset, volume.id)
    session.follow(order)
    shell.panes.show(shell.panes.hex)
    if order.remark:
        shell.tell(f"in doubt: {order.remark}", "note")


def _leave(session: Session, shell: PaneShell) -> None:
    # In the disk's order the same two ends would take in all that lies between the fragments.
    if len(session.selected_extents) > 1:
        session.drop_selection()
    session.stop_following()
    shell.tell("disk order", "dim")
