"""Files that have a signature and no entry."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from fatview.content.format import Format, Validation
from fatview.content.reassembly import can_reassemble
from fatview.disk.arranging.placing import ChainSource, Footing
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.free_space import FreeSpace
from fatview.disk.model import Extent
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.tasks.rescue.loose_pieces import likely_units, reassemble_loose_videos, whole_units

_MOST_PIECES = 64
# Nearly every volume's clusters are a multiple of this.
_USUAL_CLUSTER_SIZE = 4096
# Less than this of a file that breaks off is not worth a look.
_LEAST_REMNANT_SIZE = 16 << 10


class Carving(NamedTuple):
    format: Format
    size: int
    extents: list[Extent]
    footing: Footing
    validation: Validation


def carve_rows(
    volume: Volume,
    space: FreeSpace,
    formats: Mapping[int, Format],
    claim: Callable[[Sequence[Run]], None],
    progress: Progress,
) -> list[Carving]:
    """The files that lie in a row. `formats` are the signatures by cluster; `claim` takes from `space`."""
    clusters = list(formats)
    carvings = []
    for index, cluster in enumerate(clusters):
        progress(index, len(clusters))
        found = _carve_row(volume, space, cluster, formats[cluster])
        if found is None:
            continue
        chain, carving = found
        # A header that nothing checks, such as a WAV's, may have outlived its data. It must not hide later files.
        if carving.validation.unchecked_size >= _USUAL_CLUSTER_SIZE:
            inside = clusters[index + 1 : bisect_right(clusters, chain.runs[0].last)]
            aligned = (inner for inner in inside if not (inner - cluster) * volume.cluster_size % _USUAL_CLUSTER_SIZE)
            if others := list(filter(None, (_carve_row(volume, space, inner, formats[inner]) for inner in aligned))):
                carvings += [other for _, other in others]
                claim([other_chain.runs[0] for other_chain, _ in others])
                carving = carving._replace(footing=Footing.SEARCHED)
        claim(chain.runs)
        carvings.append(carving)
    return carvings


def _carve_row(volume: Volume, space: FreeSpace, cluster: int, format: Format) -> tuple[Chain, Carving] | None:
    clusters = space.length_at(cluster)
    return _carve(volume, [Run(cluster, clusters)], format) if clusters else None


def _carve(volume: Volume, runs: Iterable[Run], format: Format) -> tuple[Chain, Carving] | None:
    chain = Chain(runs, Ending.END)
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
    carvings = carve_rows(volume, space, by_cluster, space.claim, progress)
    left = {cluster: format for cluster, format in by_cluster.items() if space.length_at(cluster)}
    if left:
        units = likely_units([*left, *(volume.cluster_at(carving.extents[0].offset) for carving in carvings)])
        carvings += _carve_pieces(volume, space, left, units, progress)
    for cluster, next_cluster in pairwise([*by_cluster, volume.last_cluster + 1]):
        progress(cluster, volume.last_cluster)
        if remnant := _remnant(volume, space, Run(cluster, next_cluster - cluster), by_cluster[cluster]):
            carvings.append(remnant)
    return carvings


def _carve_pieces(
    volume: Volume, space: FreeSpace, formats: Mapping[int, Format], units: Sequence[int], progress: Progress
) -> list[Carving]:
    """Those that go around the files found so far, and then videos by their indexes."""
    carvings = []
    for index, (cluster, format) in enumerate(formats.items()):
        progress(index, len(formats))
        holes = list(islice(space.runs_from(cluster), _MOST_PIECES))
        layouts = dict.fromkeys(tuple(whole_units(holes, cluster, unit)) for unit in units)
        possible = (runs for runs in layouts if len(runs) > 1 and runs[0].first == cluster)
        if found := next(filter(None, (_carve(volume, runs, format) for runs in possible)), None):
            space.claim(found[0].runs)
            carvings.append(found[1])
    videos = {cluster: format for cluster, format in formats.items() if can_reassemble(format)}
    videos = {cluster: format for cluster, format in videos.items() if space.length_at(cluster)}
    for chain, size, format in reassemble_loose_videos(volume, space, videos, units, progress):
        validation = format.validate(ChainSource(volume, chain, size))
        if validation.is_sound:
            space.claim(chain.runs)
            carvings.append(Carving(format, size, volume.extents(chain), Footing.SEARCHED, validation))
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


def signatures_on(volume: Volume, signatures: Mapping[int, Format]) -> dict[int, Format]:
    """By cluster, those that stand at the start of one."""
    return {
        volume.cluster_at(offset): format
        for offset, format in signatures.items()
        if offset >= volume.data_offset and not (offset - volume.data_offset) % volume.cluster_size
    }
