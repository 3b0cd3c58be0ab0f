"""Files that have a signature and no entry."""

from collections.abc import Iterable, Mapping
from itertools import islice, pairwise
from typing import NamedTuple

from fatview.content.format import Format, Validation
from fatview.disk.arranging.placing import ChainSource, Footing, Placing
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.entry import Entry
from fatview.disk.found_volume import FoundVolume, made_up_offset
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.dates import Stamp
from fatview.tasks.rescue.loose_videos import reassemble_loose_videos
from fatview.text import count, shorten

_MOST_PIECES = 64
_LONGEST_OWN_NAME = 60
# What FAT's dates can hold.
_YEARS = range(1980, 2108)
# Less than this of a file that breaks off is not worth a look.
_LEAST_REMNANT_SIZE = 16 << 10


class Carving(NamedTuple):
    format: Format
    size: int
    extents: list[Extent]
    footing: Footing
    validation: Validation


def carve_whole(volume: Volume, space: FreeSpace, cluster: int, format: Format) -> tuple[Chain, Carving] | None:
    """The file that begins at this cluster and goes around what is taken, if it validates."""
    if not space.length_at(cluster):
        return None
    chain = Chain(islice(space.runs_from(cluster), _MOST_PIECES), Ending.END)
    size = format.measure(ChainSource(volume, chain, chain.clusters * volume.cluster_size))
    if not size:
        return None
    chain = Chain(chain.part(0, volume.clusters_for(size)).runs, Ending.END)
    validation = format.validate(ChainSource(volume, chain, size))
    if not validation.is_sound:
        return None
    footing = Footing.FIRM if len(chain.runs) == 1 else Footing.PIECED
    return chain, Carving(format, size, volume.extents(chain), footing, validation)


def carve_sectors(
    volume: Volume, space: FreeSpace, signatures: Mapping[int, Format], progress: Progress
) -> list[Carving]:
    """All that `space` holds. A file inside another, such as a thumbnail, is part of that one."""
    by_cluster = signatures_on(volume, signatures)
    carvings: list[Carving] = []
    # The second round goes around the files that the first has found.
    for _ in range(2):
        carved_before = len(carvings)
        for index, (cluster, format) in enumerate(by_cluster.items()):
            progress(index, len(by_cluster))
            if found := carve_whole(volume, space, cluster, format):
                space.claim(found[0].runs)
                carvings.append(found[1])
        if len(carvings) == carved_before:
            break
    starts = [volume.cluster_at(carving.extents[0].offset) for carving in carvings]
    for chain, size, format in list(reassemble_loose_videos(volume, space, by_cluster, starts, progress)):
        validation = format.validate(ChainSource(volume, chain, size))
        if validation.is_sound:
            space.claim(chain.runs)
            carvings.append(Carving(format, size, volume.extents(chain), Footing.SEARCHED, validation))
    for cluster, next_cluster in pairwise([*by_cluster, volume.last_cluster + 1]):
        progress(cluster, volume.last_cluster)
        if remnant := _remnant(volume, space, Run(cluster, next_cluster - cluster), by_cluster[cluster]):
            carvings.append(remnant)
    return carvings


def _remnant(volume: Volume, space: FreeSpace, run: Run, format: Format) -> Carving | None:
    """The beginning of a file whose rest is gone or cannot be found."""
    clusters = min(run.clusters, space.length_at(run.first))
    source = ChainSource(volume, Chain([Run(run.first, clusters)], Ending.END), clusters * volume.cluster_size)
    if source.size < _LEAST_REMNANT_SIZE:
        return None
    validation = format.validate(source)
    size = min(validation.sound_size, source.size)
    if size < _LEAST_REMNANT_SIZE:
        return None
    chain = Chain([Run(run.first, volume.clusters_for(size))], Ending.OVERWRITTEN)
    return Carving(format, size, volume.extents(chain), Footing.SHORT, validation)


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
        why = f"it begins as a {carving.format.title} and breaks off"
    else:
        why = f"it has no entry; its own structure gives its size, in {count(len(runs), 'piece')}"
    return Placing(chain, carving.footing, why, carving.validation)


def signatures_on(volume: Volume, signatures: Mapping[int, Format]) -> dict[int, Format]:
    """By cluster, those that stand at the start of one."""
    return {
        volume.cluster_at(offset): format
        for offset, format in signatures.items()
        if offset >= volume.data_offset and not (offset - volume.data_offset) % volume.cluster_size
    }
