"""Giving carved files names, and a place in a found volume."""

from collections.abc import Iterable

from fatview.disk.arranging.placing import ChainSource, Footing, Placing
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.found_volume import FoundVolume, made_up_offset
from fatview.structures.dates import Stamp
from fatview.tasks.rescue.carve import Carving
from fatview.text import count, shorten, with_article

_LONGEST_OWN_NAME = 60
# What FAT's dates can hold.
_YEARS = range(1980, 2108)


def list_carvings(volume: FoundVolume, carvings: Iterable[Carving]) -> list[Entry]:
    """Enter them in the volume, in a folder for each extension. Returns the files."""
    folders: dict[str, Entry] = {}
    files = []
    for carving in sorted(carvings, key=lambda carving: carving.extents[0].offset):
        placing = _placing(volume, carving)
        description = carving.format.describe(ChainSource(volume, placing.chain, carving.size))
        offset = made_up_offset(carving.extents[0].offset)
        extension = description.extension
        if extension not in folders:
            folders[extension] = Entry(extension, "", "dir", "live", offset + 2, 0, 0, folder="/")
        folder = folders[extension]
        when = description.when if description.when and description.when.year in _YEARS else None
        date, time, _ = Stamp.of(when).pack() if when else (0, 0, 0)
        own_name = shorten(description.name.strip(), _LONGEST_OWN_NAME)
        sector = carving.extents[0].offset // volume.sector_size
        words = [f"{when:%Y-%m-%d %H.%M.%S}" if when else "", own_name, f"sector {sector}"]
        entry = Entry(
            name=f"{' '.join(filter(None, words))}.{extension}",
            short_name="",
            kind="file",
            state="live",
            offset=offset,
            first_cluster=placing.chain.runs[0].first,
            size=carving.size,
            folder=folder.children_folder,
            parent_offsets=folder.entry_offsets,
            modified_bits=date << 24 | time << 8,
        )
        volume.placings[offset] = placing
        volume.children.setdefault(folder.offset, []).append(entry)
        files.append(entry)
    volume.children[volume.root.offset] = sorted(folders.values())
    return files


def _placing(volume: FoundVolume, carving: Carving) -> Placing:
    runs = [Run(volume.cluster_at(extent.offset), volume.clusters_for(extent.size)) for extent in carving.extents]
    chain = Chain(Chain(runs, Ending.END).part(0, volume.clusters_for(carving.size)).runs, Ending.END)
    if carving.footing == Footing.SHORT:
        why = f"it begins as {with_article(carving.format.title)} and breaks off"
    else:
        why = f"it has no entry; its own structure gives its size, in {count(len(runs), 'piece')}"
    return Placing(chain, carving.footing, why, carving.validation)
