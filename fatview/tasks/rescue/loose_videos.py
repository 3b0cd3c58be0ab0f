"""Videos in pieces that have no entry, and no volume to say how large its clusters were."""

from collections.abc import Iterator, Mapping, Sequence
from math import gcd

from fatview.content.format import Format
from fatview.content.reassembly import Wanted, can_reassemble, reassemble
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.free_space import FreeSpace
from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.structures.fat import FIRST_CLUSTER
from fatview.units import ceil_div

# The clusters of an SDXC card. A larger common divisor is more likely chance, or the size of a camera's turns.
_MOST_SECTORS_PER_UNIT = 256


def reassemble_loose_videos(
    volume: Volume, space: FreeSpace, formats: Mapping[int, Format], other_starts: Sequence[int], progress: Progress
) -> Iterator[tuple[Chain, int, Format]]:
    """Each with its size. The volume's clusters are sectors, and `formats` are the signatures by those."""
    starts = [sector for sector, format in formats.items() if can_reassemble(format) and space.length_at(sector)]
    if not starts:
        return
    # Files begin at clusters, so the distances between them show how large one can have been.
    unit = gcd(_MOST_SECTORS_PER_UNIT, *(sector - starts[0] for sector in (*starts, *other_starts)))
    origin = starts[0] % unit

    def read(number: int, skip: int, size: int) -> bytes:
        return volume.read(volume.cluster_offset(origin + number * unit) + skip, size)

    free_runs = space.runs_from(FIRST_CLUSTER)
    bounds = ((ceil_div(run.first - origin, unit), (run.last + 1 - origin) // unit) for run in free_runs)
    open_runs = [(first, end - first) for first, end in bounds if first < end]
    wanted = [Wanted((sector - origin) // unit, None) for sector in starts]
    results = reassemble(wanted, unit * volume.cluster_size, read, open_runs, progress)
    for sector, result in zip(starts, results, strict=True):
        if result:
            runs = [Run(origin + first * unit, units * unit) for first, units in result.runs]
            yield Chain(runs, Ending.END), result.size, formats[sector]
