"""Chains that loop, break, cross or disagree. The remedy stores what the claims say, which reading shows already."""

from collections.abc import Mapping, Sequence
from itertools import islice

from fatview.disk.chain import Chain, Ending
from fatview.disk.claims import Basis, Placement
from fatview.disk.fat.claims import FatClaims
from fatview.disk.fat.repair.fat_merge import background_entries, make_copies_alike
from fatview.disk.fat.repair.remedies import REMEDIES
from fatview.disk.fat.storing import set_entries, store_placements
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.errors import InputError
from fatview.text import human_size

# A copy is a pending edit, and those are held in memory.
LARGEST_COPY_SIZE = 256 << 20


@REMEDIES.for_all(
    "fat-differs",
    "directory-loop",
    "not-a-directory",
    "cross-link",
    "chain-loop",
    "chain-out-of-range",
    "chain-bad-cluster",
    "chain-free-cluster",
    "size-mismatch",
)
def mend_chains(writer: FatWriter, findings: Sequence[Finding]) -> None:
    """Files take back their own clusters first. Where junk leaves no room for copies, a later call makes them."""
    claims = writer.original.claims()
    merges = any(finding.code == "fat-differs" for finding in findings)
    if len(claims.disputed.first) and not merges:
        raise InputError("the FATs differ, and fat-differs must be repaired first")
    placements = claims.placements if merges else _asked_for(writer, claims, findings)
    own = {offset: placement for offset, placement in placements.items() if not placement.shared_clusters}
    if claims.witnesses:
        why = "Where no entry has a say, the better FAT counts, and junk is made free."
        set_entries(writer, why, *background_entries(claims, claims.witnesses))
    store_placements(writer, own)
    if merges:
        make_copies_alike(writer)
    _copy_shared(writer, {offset: placement for offset, placement in placements.items() if offset not in own})


def _asked_for(writer: FatWriter, claims: FatClaims, findings: Sequence[Finding]) -> dict[int, Placement]:
    """All but those of damaged entries that the findings do not name."""
    cluster_map = writer.original.cluster_map()
    offsets = cluster_map.entry_index.offset
    damaged = set(offsets[~cluster_map.is_sound(writer.volume.cluster_size)].tolist())
    named = {(int(offsets[0]), *finding.entry_offsets)[-1] for finding in findings if finding.entry_offsets is not None}
    return {offset: placed for offset, placed in claims.placements.items() if offset in named or offset not in damaged}


def mend_directory_chains(writer: FatWriter) -> bool:
    """Rejoin what directories have lost, and drop their spoiled clusters. False if there was nothing to do."""
    claims = writer.original.claims()
    if len(claims.disputed.first):
        raise InputError("the FATs differ, and fat-differs must be repaired first")
    entry_index = claims.cluster_map.entry_index
    directory_offsets = set(entry_index.offset[entry_index.is_directory].tolist())
    store_placements(writer, {at: placed for at, placed in claims.placements.items() if at in directory_offsets})
    return writer.has_changes


def _copy_shared(writer: FatWriter, placements: Mapping[int, Placement]) -> None:
    """Each gets a copy of what it shares, so that it reads as before. Where there is no room, it is left as it is."""
    volume = writer.volume
    room = min(LARGEST_COPY_SIZE // volume.cluster_size, volume.clusters - volume.claims().held.clusters)
    contents = {}
    for offset, placement in placements.items():
        size = placement.shared_clusters * volume.cluster_size
        if placement.shared_clusters > room:
            cause = "more than one edit holds" if size > LARGEST_COPY_SIZE else "and there is no room"
            writer.refusals.append(
                f"a copy of shared clusters would take {human_size(size)}, {cause}; extract the file"
            )
        elif len(data := b"".join(volume.read(*extent) for extent in volume.extents(placement.shared))) < size:
            writer.refusals.append("the shared clusters cannot all be read")
        else:
            contents[offset] = data
            room -= placement.shared_clusters
    if not contents:
        return
    copies = writer.find_free(sum(placements[offset].shared_clusters for offset in contents))
    writer.fill("The shared clusters are copied.", copies, b"".join(contents.values()))
    fresh_clusters = iter(copies)
    mended = {}
    for offset in contents:
        placement = placements[offset]
        copy = Chain.of_clusters(islice(fresh_clusters, placement.shared_clusters))
        mended[offset] = Placement(Chain([*placement.own.runs, *copy.runs], Ending.END), Basis.STATED)
    store_placements(writer, mended)
