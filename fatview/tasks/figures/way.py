"""A file's way from its directory entry through the FAT to its data."""

from itertools import accumulate

from fatview.disk.chain import Chain, Ending
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume
from fatview.errors import InputError
from fatview.tasks.figures.drawing import CHAR_WIDTH, COLOURS, GREY, LINE_HEIGHT, MARGIN, Drawing, fitted
from fatview.text import count, hex_bytes, human_size

_LEFT = MARGIN + 11 * CHAR_WIDTH
_BOX_WIDTH = 150
_ENTRY_WIDTH = 420
_ARROW_LENGTH = 26
_GAP_WIDTH = 130
_MOST_BOXES = 7
_LONGEST_TITLE = 100
_ENTRY_COLOUR = COLOURS[2]
_FAT_COLOUR = COLOURS[1]
_DATA_COLOUR = COLOURS[4]


def has_way(volume: Volume, entry: Entry) -> bool:
    return not entry.deleted and not volume.is_found and volume.stated_chain(entry, most_clusters=1).clusters > 0


def draw_way(disk: Disk, volume: Volume, entry: Entry) -> Drawing:
    name = f"{volume.id}:{entry.path}"
    if not has_way(volume, entry):
        raise InputError(f"{name} has no chain of clusters; its entry can be drawn with --figure bytes")
    chain = volume.stated_chain(entry)
    clusters = f"{count(chain.clusters, 'cluster')} of {human_size(volume.cluster_size)}"
    drawing = Drawing(fitted(name, _LONGEST_TITLE), f"{volume.type} · {clusters}: {chain.describe()}")
    y = _draw_entry(drawing, disk, entry)
    drawing.arrow_down(_LEFT + _BOX_WIDTH / 2, y, _ARROW_LENGTH)
    _draw_clusters(drawing, disk, volume, entry, chain, y + _ARROW_LENGTH)
    return drawing


def _draw_entry(drawing: Drawing, disk: Disk, entry: Entry) -> float:
    if entry.is_root:
        lines = ["The root directory", f"first cluster {entry.first_cluster:,}"]
    else:
        size = f", {count(entry.size, 'byte')}" if entry.kind == "file" else ""
        place = f"at byte {entry.offset:,}, LBA {entry.offset // disk.sector_size:,}"
        lines = [entry.name, f"first cluster {entry.first_cluster:,}{size}", place]
    if entry.is_contiguous:
        lines.append("marked as contiguous, so the FAT is not used")
    drawing.text(MARGIN, drawing.top, "Boot" if entry.is_root else "Entry", colour=GREY)
    return drawing.labelled_box(_LEFT, drawing.top, _ENTRY_WIDTH, lines, _ENTRY_COLOUR)


def _shown_indices(chain: Chain) -> list[int]:
    """Into the chain: all of a short one; else its ends, and both sides of its first jumps."""
    if chain.clusters <= _MOST_BOXES:
        return list(range(chain.clusters))
    run_ends = list(accumulate(run.clusters for run in chain.runs[:_MOST_BOXES]))
    at_jumps = [index for end in run_ends for index in (end - 1, end) if index < chain.clusters]
    wanted = dict.fromkeys([0, chain.clusters - 1, *at_jumps, 1, 2])
    return sorted(list(wanted)[:_MOST_BOXES])


def _draw_clusters(drawing: Drawing, disk: Disk, volume: Volume, entry: Entry, chain: Chain, top: float) -> None:
    x = _LEFT
    earlier = -1
    for index in _shown_indices(chain):
        if skipped := index - earlier - 1:
            drawing.text(x + _GAP_WIDTH / 2, top + LINE_HEIGHT, f"… {skipped:,} more …", colour=GREY, is_centred=True)
            x += _GAP_WIDTH
        earlier = index
        cluster = chain.cluster_at(index) or 0
        y = top
        if not entry.is_contiguous:
            y = drawing.labelled_box(x, y, _BOX_WIDTH, _fat_lines(volume, cluster), _FAT_COLOUR)
            if index < chain.clusters - 1:
                drawing.arrow_right(x + _BOX_WIDTH, (top + y) / 2, _ARROW_LENGTH)
            drawing.arrow_down(x + _BOX_WIDTH / 2, y, _ARROW_LENGTH)
            y += _ARROW_LENGTH
        bottom = drawing.labelled_box(x, y, _BOX_WIDTH, _data_lines(disk, volume, entry, cluster, index), _DATA_COLOUR)
        if index == 0:
            drawing.text(MARGIN, y, "Data", colour=GREY)
        x += _BOX_WIDTH + _ARROW_LENGTH
    if not entry.is_contiguous:
        drawing.text(MARGIN, top, "FAT", colour=GREY)
    if chain.ending is not Ending.END:
        drawing.text(_LEFT, bottom + LINE_HEIGHT, f"The chain is broken: it leads to {chain.ending.value}.")


def _fat_lines(volume: Volume, cluster: int) -> list[str]:
    record = volume.decoder.fat_record(cluster)
    meaning = record.meaning(record.fields[0]) if record.fields else "unreadable"
    return [f"entry {cluster:,}", meaning, hex_bytes(record.data)]


def _data_lines(disk: Disk, volume: Volume, entry: Entry, cluster: int, index: int) -> list[str]:
    lines = [f"cluster {cluster:,}", f"LBA {volume.cluster_offset(cluster) // disk.sector_size:,}"]
    if entry.kind != "file":
        return lines
    position = index * volume.cluster_size
    size = min(volume.cluster_size, entry.size - position)
    if size <= 0:
        return [*lines, "past the end", ""]
    return [*lines, count(size, "byte"), f"from {position:,}"]
