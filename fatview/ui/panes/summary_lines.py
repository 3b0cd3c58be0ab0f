"""The summary of a disk, as lines. It shows what is known so far, and waits for nothing."""

from collections.abc import Iterator, Sequence
from heapq import nsmallest
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.findings import SEVERITIES
from fatview.disk.partitions.table import Partition
from fatview.disk.place import offset_for
from fatview.disk.volume import Volume
from fatview.text import count, human_size
from fatview.ui.damage import MARKS
from fatview.ui.keys import ACTION_PREFIX, OFFSET_PREFIX
from fatview.ui.lines import BLANK, Line, Piece, clickable, cut, cut_start, line_width, pad, sentence, width_of, wrap
from fatview.ui.session import Session
from fatview.ui.style import FIELD_STYLES

_SCHEME_WORDS = {"mbr": "MBR partition table", "gpt": "GPT partition table", "none": "no partition table"}
# The tree and the list of findings have the rest.
_MOST_PARTITIONS = 8
_MOST_FINDINGS = 3
_USUAL_OFFER_LINES = 8
_WIDEST_NAME = 22
_NARROWEST_GAUGE = 6
# As in " 100% used  ‼".
_AFTER_GAUGE = 13
_NEARLY_FULL = 0.9


class Item(NamedTuple):
    line: Line
    # What choosing it sends, if it can be chosen.
    key: str = ""


class Offer(NamedTuple):
    """Something to do next."""

    action_id: str
    key_name: str
    words: str


def summary_items(
    session: Session, offers: Sequence[Offer], remarks: Sequence[str], width: int, height: int
) -> list[Item]:
    """On a low screen it does without details first, and then without empty lines."""
    for is_roomy, gap in ((True, [Item(BLANK)]), (False, [Item(BLANK)]), (False, [])):
        items = _items(session, offers, remarks, width, is_roomy, gap)
        # Until the offers are known their room is kept, so that nothing jumps when they come.
        if len(items) + (0 if offers else _USUAL_OFFER_LINES) <= height:
            break
    return items


def _items(
    session: Session, offers: Sequence[Offer], remarks: Sequence[str], width: int, is_roomy: bool, gap: list[Item]
) -> list[Item]:
    wide_gap = gap if is_roomy else []
    items = [*wide_gap, *map(Item, _identity(session, width))]
    if strip := _strip(session.disk, width):
        items += [*wide_gap, Item(strip)]
    sections = {
        "Volumes": _volumes(session, width, is_roomy),
        "Health": _health(session, width, _MOST_FINDINGS if is_roomy else 1),
        "Settings": (Item(line) for remark in remarks for line in wrap(f"! {remark}", width, "warning", hang="  ")),
        "What next": _offers(offers),
    }
    for title, section in sections.items():
        if content := list(section):
            rule = "─" * (width - len(title) - 1)
            items += [*gap, Item(((f"{title} ", "title focus"), (rule, "frame"))), *content]
    return items


def _identity(session: Session, width: int) -> Iterator[Line]:
    document = session.document
    disk = session.disk
    device = document.device
    kind = "device" if device.is_block_device else f"{device.container_kind or 'raw'} image"
    sectors = f"{count(disk.size // disk.sector_size, 'sector')} of {disk.sector_size:,} bytes"
    yield ((cut_start(document.title, width), "title"),)
    facts = (f"{human_size(disk.size)} {kind}", _SCHEME_WORDS[disk.partition_table.scheme], sectors)
    yield from wrap(" · ".join(facts), width, "dim")
    if reason := document.history.read_only_reason:
        yield from wrap(f"Read-only: {reason}.", width, "note")


def _strip(disk: Disk, width: int) -> Line:
    """The partitions along the disk, to scale but for the room that each needs for its id."""
    partitions = sorted((part for part in disk.partitions if not part.extended), key=lambda part: part.offset)
    spare = width - sum(len(partition.id) + 3 for partition in partitions)
    if not partitions or spare < 0:
        return BLANK
    pieces: list[Piece] = []
    position = 0
    for partition in partitions:
        start = max(position, spare * min(partition.offset, disk.size) // disk.size)
        end = max(start, spare * min(partition.end, disk.size) // disk.size)
        volume = disk.find_volume(partition.id)
        size = end - start + len(partition.id) + 2
        name = f" {partition.id} {volume.label if volume else ''}"
        label = pad(name if width_of(name) < size else f" {partition.id}", size)
        block = (label, f"{_style(disk, partition.id)} badge")
        pieces += [("·" * (start - position), "faint"), *clickable([block], _key(volume, partition)), (" ", "")]
        position = end
    return (*pieces, ("·" * (spare - position), "faint"))


def _style(disk: Disk, partition_id: str) -> str:
    ids = [volume.id for volume in disk.volumes]
    return FIELD_STYLES[ids.index(partition_id) % len(FIELD_STYLES)] if partition_id in ids else "dim"


def _key(volume: Volume | None, partition: Partition | None = None) -> str:
    offset = offset_for(volume, volume.root) if volume else partition.offset if partition else 0
    return f"{OFFSET_PREFIX}{offset}"


def _volumes(session: Session, width: int, is_roomy: bool) -> Iterator[Item]:
    disk = session.disk
    listed: list[Volume | Partition] = [*disk.volumes, *_other_partitions(disk)]
    listed.sort(key=lambda holder: holder.offset)
    shown = listed[:_MOST_PARTITIONS]
    names = [_name(disk, holder) for holder in shown]
    id_width = max((len(holder.id) for holder in shown), default=0) + 2
    name_width = min(_WIDEST_NAME, max(map(width_of, names), default=0))
    for holder, name in zip(shown, names, strict=True):
        lead: Line = (
            (holder.id.ljust(id_width), f"title {_style(disk, holder.id)}"),
            (pad(name, name_width), "title" if isinstance(holder, Volume) else "dim"),
            (f"{human_size(holder.size):>11}  ", ""),
        )
        if isinstance(holder, Partition):
            yield Item((*lead, ("holds no FAT volume that opens", "dim")), _key(None, holder))
            continue
        yield Item((*lead, *_gauge(session, holder, width - line_width(lead))), _key(holder))
        if is_roomy or len(shown) == 1:
            yield Item(((" " * id_width + cut(_contents(holder), width - id_width), "dim"),))
    if len(listed) > len(shown):
        yield Item(((f"and {len(listed) - len(shown):,} more, in the tree", "dim"),))


def _other_partitions(disk: Disk) -> list[Partition]:
    return [part for part in disk.partitions if not part.extended and not disk.find_volume(part.id)]


def _name(disk: Disk, holder: Volume | Partition) -> str:
    if isinstance(holder, Volume):
        return f"{holder.type} {holder.label}".strip()
    return disk.content_of(holder) or holder.type_name


def _gauge(session: Session, volume: Volume, room: int) -> Line:
    cluster_map = volume.cache.cluster_map
    if cluster_map is None:
        return (("reading…", "dim"),)
    used = cluster_map.used_clusters
    share = used / max(1, volume.clusters)
    width = room - _AFTER_GAUGE
    filled = max(round(width * share), 1 if used else 0)
    style = "warning" if share >= _NEARLY_FULL else _style(session.disk, volume.id)
    bar = (("━" * filled, f"title {style}"), ("─" * (width - filled), "frame")) if width >= _NARROWEST_GAUGE else BLANK
    # Rounded down, so that 100% means full.
    percentage = f"{int(share * 100)}%" if share >= 0.01 or not used else "<1%"
    severity = session.damage.worst_by_volume.get(volume.id)
    mark = (MARKS[severity], f"title {severity}") if severity else ("✓" if session.is_checked else "", "good")
    return (*bar, (f"{percentage:>5} used  ", ""), mark)


def _contents(volume: Volume) -> str:
    facts = []
    if cluster_map := volume.cache.cluster_map:
        index = cluster_map.entry_index
        folders = int(index.is_directory.sum()) - 1  # Without the root.
        facts.append(f"{count(int(index.is_file.sum()), 'file')}, {count(folders, 'folder')}")
        if recoveries := volume.cache.recoveries:
            facts.append(f"{len(recoveries):,} deleted")
        facts.append(f"{human_size((volume.clusters - cluster_map.used_clusters) * volume.cluster_size)} free")
    return " · ".join([*facts, f"clusters of {human_size(volume.cluster_size)}"])


def _health(session: Session, width: int, most_findings: int) -> Iterator[Item]:
    damage = session.damage
    worst = next((severity for severity in SEVERITIES if damage.counts[severity]), None)
    numbers = ", ".join(count(damage.counts[severity], severity) for severity in SEVERITIES if damage.counts[severity])
    edits = len(session.document.pending.done)
    with_edits = f", with {count(edits, 'pending edit')}" if edits else ""
    if not session.is_checked:
        verdict = (f"Checking… {numbers} so far" if numbers else "Checking…", "dim")
    elif worst and worst != "note":
        verdict = (f"{MARKS[worst]} The check found {numbers}{with_edits}", f"title {worst}")
    elif not session.disk.volumes:
        verdict = ("! There is no FAT volume to check", "title warning")
    else:
        sound = "The FAT volumes are sound" if _other_partitions(session.disk) else "Sound"
        verdict = (
            f"✓ {sound}{with_edits}: the check found {f'only {numbers}' if numbers else 'nothing wrong'}",
            "good",
        )
    lines = wrap(verdict[0], width, verdict[1], hang="  ")
    for finding in nsmallest(most_findings, damage.findings, key=lambda found: SEVERITIES.index(found.severity)):
        lead: Piece = (f"  {MARKS[finding.severity]} ", finding.severity)
        for line in wrap(sentence(finding.message), width - 4):
            lines.append((lead, *clickable(line, f"{ACTION_PREFIX}list-findings")))
            lead = ("    ", "")
    return map(Item, lines)


def _offers(offers: Sequence[Offer]) -> Iterator[Item]:
    key_width = max((len(offer.key_name) for offer in offers), default=0) + 2
    for offer in offers:
        yield Item(((offer.key_name.ljust(key_width), "key"), (offer.words, "")), ACTION_PREFIX + offer.action_id)
