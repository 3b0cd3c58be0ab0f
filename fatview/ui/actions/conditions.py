"""When an action applies."""

from fatview.disk.findings import REPAIRS
from fatview.disk.links import data_link, follow
from fatview.disk.probe import open_volume
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.ui.session import Session
from fatview.units import round_down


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


def has_data(session: Session) -> bool:
    return data_link(session.place) is not None


def has_chain(session: Session) -> bool:
    return bool(session.place.chain.runs)


def has_boot_code(session: Session) -> bool:
    record = session.place.record
    return session.shows_code or (record is not None and record.is_whole and "boot_code" in record.structure)


def has_volume_here(session: Session) -> bool:
    """Whether one begins at the cursor, or at the start of its sector."""
    disk = session.disk
    offsets = {session.cursor, round_down(session.cursor, min(disk.sector_size, BOOT_SECTOR_SIZE))}
    options = disk.options._replace(sector_size=None)
    return any(open_volume(disk.snapshot, "", offset, disk.size, options) for offset in offsets)


def has_repairs(session: Session) -> bool:
    return any(finding.code in REPAIRS for finding in session.damage.findings)
