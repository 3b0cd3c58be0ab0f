"""What has been worked out about a volume, and how much of it outlives an edit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fatview.disk.chain import Chain
from fatview.disk.directory_problem import DirectoryProblem
from fatview.disk.entry import Entry, Listing
from fatview.disk.model import Extent
from fatview.storage.ranges import Range, overlaps

if TYPE_CHECKING:
    from fatview.disk.claims import Claims
    from fatview.disk.cluster_map import ClusterMap
    from fatview.disk.recovery import Recovery
    from fatview.disk.volume import Volume


class VolumeCache:
    """It does not point back at its volume, so both are freed as soon as an edit replaces them."""

    def __init__(self) -> None:
        self.cluster_map: ClusterMap | None = None
        # From before the latest edits: a hint that is checked before it is believed.
        self.stale_cluster_map: ClusterMap | None = None
        self.claims: Claims | None = None
        # By the offset of the deleted entry.
        self.recoveries: dict[int, Recovery] | None = None
        self.listings: dict[object, Listing] = {}
        # Where live directories lie, by the offset of their entry.
        self.directory_chains: dict[int, tuple[Chain, DirectoryProblem | None]] = {}
        self.entries_by_offsets: dict[tuple[int, ...], Entry | None] = {}
        # The files last looked at, by their entry offsets.
        self.remembered: list[tuple[int, ...]] = []


def inherit_hints(volume: "Volume", earlier: "Volume") -> None:
    """Take over what is checked before use, and so is safe after any change."""
    volume.cache.remembered = earlier.cache.remembered
    if earlier.shape == volume.shape:
        volume.cache.stale_cluster_map = earlier.cache.cluster_map or earlier.cache.stale_cluster_map


def inherit(volume: "Volume", earlier: "Volume", touched: Sequence[Range]) -> None:
    """Keep what was worked out for the same volume before an edit, unless the edit's ranges feed it."""
    inherit_hints(volume, earlier)
    if (earlier.shape, earlier.limit, earlier.codepage) != (volume.shape, volume.limit, volume.codepage):
        return

    def is_touched(extent: Extent) -> bool:
        return overlaps(touched, extent.offset, extent.end)

    # Copied first, as a worker thread may be adding to them.
    listings = dict(earlier.cache.listings)
    volume.cache.listings = {
        key: listing for key, listing in listings.items() if not any(map(is_touched, listing.slots.extents))
    }
    if not any(is_touched(Extent(offset, volume.fat.size)) for offset in volume.fat.offsets):
        volume.fat.chains = dict(earlier.fat.chains)
    cluster_map = earlier.cache.cluster_map
    if cluster_map and not any(map(is_touched, cluster_map.sources)):
        volume.cache.cluster_map = cluster_map
        volume.cache.stale_cluster_map = None
        # Placements rest on the content of clusters too.
        if (claims := earlier.cache.claims) and not claims.placements:
            volume.cache.claims = claims
