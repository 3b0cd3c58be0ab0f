"""Moving the cursor: links, sectors and clusters."""

from fatview.disk.chain import Chain
from fatview.disk.links import data_link, follow
from fatview.disk.model import Kind
from fatview.disk.place import Place
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.ui.handlers.viewing import toggle_code
from fatview.ui.session import Session
from fatview.ui.shell import PaneShell, Shell
from fatview.units import round_down


def follow_link(session: Session, shell: PaneShell) -> None:
    panes = shell.panes
    if panes.current is panes.tree and panes.tree.open_current():
        return
    fact = panes.chosen_fact()
    field = session.place.field
    if fact and fact.link_offset is not None:
        _jump_or_say(session, shell, fact.link_offset)
    elif field and field.name in ("jump", "boot_code") and not session.shows_code:
        toggle_code(session, shell)
    else:
        _jump_or_say(session, shell, follow(session.disk, session.place))


def go_to_data(session: Session, shell: Shell) -> None:
    _jump_or_say(session, shell, data_link(session.place), if_none="no data belongs to this")


def _jump_or_say(
    session: Session, shell: Shell, offset: int | None, if_none: str = "nothing leads on from here"
) -> None:
    if offset is None:
        shell.tell(if_none if session.place.is_settled else "still looking for this cluster's owner", "dim")
    elif offset >= session.document.size:
        shell.tell(f"that is at byte {offset:,}, past the end of the image", "warning")
    else:
        session.jump(offset)


def go_back(session: Session, shell: Shell) -> None:
    if session.back_places:
        offset, front_id = session.back_places.pop()
        session.bring_to_front(front_id)
        session.move(offset)
    else:
        shell.tell("there is nowhere to go back to", "dim")


def step_sector(session: Session, shell: Shell, step: int) -> None:
    order = session.order
    position = round_down(order.position_of(session.cursor) or 0, order.sector_size) + step * order.sector_size
    if 0 <= position < order.size:
        session.move(order.offset_at(position))


def step_cluster(session: Session, shell: Shell, step: int) -> None:
    place = session.place
    volume = place.volume
    if not volume or not place.chain.runs:
        raise InputError("there is no chain here")
    chain, index = _position_in_chain(volume, place)
    cluster = chain.cluster_at(index + step)
    if cluster is None:
        shell.tell(f"the chain ends here ({chain.ending.value})" if step > 0 else "the chain begins here", "dim")
    elif place.region.kind == Kind.FAT:
        session.move(place.region.offset + volume.fat.position(cluster))
    elif volume.cluster_offset(cluster) >= session.document.size:
        shell.tell(f"cluster {cluster:,} lies past the end of the image", "warning")
    else:
        session.move(volume.cluster_offset(cluster))


def _position_in_chain(volume: Volume, place: Place) -> tuple[Chain, int]:
    """The chain to step along, and the cursor's index in it. An entry stands just before its first cluster."""
    if place.slot_entry and place.slot_entry.kind != "dot":
        return place.chain, -1
    index = place.chain.index_of(place.cluster or 0)
    if index is None and place.owner and (not place.slot_entry or place.owner.entry.kind == "dir"):
        # The chain on show lies elsewhere, as that of ".." does, so take the one that holds the cursor.
        return volume.chain_of(place.owner.entry), place.owner.clusters_before
    return place.chain, index or 0
