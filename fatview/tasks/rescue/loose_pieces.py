"""Files in pieces that have no entry, and no volume to say how large its clusters were.

Here a volume's clusters are single sectors, and a unit is so many of them as a cluster may once have had.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import gcd
from typing import NamedTuple

from fatview.content.format import Format
from fatview.content.reassembly import Wanted, reassemble
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.free_space import FreeSpace
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

# The clusters of an SDXC card. A larger common divisor is more likely chance, or the size of a camera's turns.
_MOST_SECTORS_PER_UNIT = 256
# Each unit that is tried costs a search, and cameras use no clusters below 4 KiB.
_FEWEST_SECTORS_FOR_VIDEOS = 8


class LooseVideo(NamedTuple):
    chain: Chain
    size: int
    format: Format


def likely_units(starts: Sequence[int]) -> list[int]:
    """Files begin at clusters, so the distances between them show how large one can have been. The largest first."""
    units = [gcd(_MOST_SECTORS_PER_UNIT, *(sector - starts[0] for sector in starts))]
    while units[-1] > 1:
        units.append(units[-1] // 2)
    return units


def whole_units(runs: Iterable[Run], origin: int, unit: int) -> Iterator[Run]:
    """Of each run, the units that lie wholly in it. One begins at `origin`."""
    for run in runs:
        first = ceil_div(run.first - origin, unit)
        end = (run.last + 1 - origin) // unit
        if first < end:
            yield Run(origin + first * unit, (end - first) * unit)


def reassemble_loose_videos(
    volume: Volume, space: FreeSpace, videos: Mapping[int, Format], units: Sequence[int], progress: Progress
) -> list[LooseVideo]:
    """By the largest unit that gives most. `videos` go by their first sectors."""
    best: list[LooseVideo] = []
    for unit in units:
        if len(best) < len(videos) and unit >= min(units[0], _FEWEST_SECTORS_FOR_VIDEOS):
            best = max(best, _reassemble(volume, space, videos, unit, progress), key=len)
    return best


def _reassemble(
    volume: Volume, space: FreeSpace, videos: Mapping[int, Format], unit: int, progress: Progress
) -> list[LooseVideo]:
    origin = min(videos) % unit

    def read(number: int, skip: int, size: int) -> bytes:
        return volume.read(volume.cluster_offset(origin + number * unit) + skip, size)

    free_runs = whole_units(space.runs_from(FIRST_CLUSTER), origin, unit)
    open_runs = [(run.first // unit, run.clusters // unit) for run in free_runs]
    wanted = [Wanted(sector // unit, None) for sector in videos]
    results = reassemble(wanted, unit * volume.cluster_size, read, open_runs, progress)
    found = []
    for format, result in zip(videos.values(), results, strict=True):
        if result:
            runs = [Run(origin + first * unit, units * unit) for first, units in result.runs]
            found.append(LooseVideo(Chain(runs, Ending.END), result.size, format))
    return found
