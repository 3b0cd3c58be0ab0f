"""Chains that no entry leads to, and that the claims give to none."""

from collections.abc import Sequence

from fatview.disk import clock
from fatview.disk.allocator import is_blank
from fatview.disk.chain import Chain, Ending, Run
from fatview.disk.fat.directory_heuristics import SAMPLE_SIZE, share_of_likely_slots, slot_cluster
from fatview.disk.fat.repair.chains import mend_directory_chains
from fatview.disk.fat.repair.remedies import REMEDIES
from fatview.disk.fat.spelling import dot_slots
from fatview.disk.fat.spoiled import WIPED_SLOT
from fatview.disk.fat.storing import links_of, set_entries
from fatview.disk.fat.volume import FatVolume
from fatview.disk.fat.writer import FatWriter
from fatview.disk.findings import Finding
from fatview.disk.found import keep_found
from fatview.errors import InputError
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FREE
from fatview.structures.names import DELETED_MARK, DOT, DOT_DOT

# A lost directory's first sectors may be spoiled, so this many are looked at for entries.
_SECTORS_SAMPLED = 4


@REMEDIES.for_all("lost-chain", needs_every_finding=False)
def keep_lost_chains(writer: FatWriter, findings: Sequence[Finding]) -> None:
    """What brings back names goes first, and alone: it may bring back the other chains too."""
    if mend_directory_chains(writer):
        return
    volume = writer.original
    chains = _unclaimed_chains(volume)
    if not any(finding.occurrences > 1 for finding in findings):
        asked_for = {first: chains[first] for finding in findings if (first := finding.cluster) in chains}
    else:
        asked_for = chains
    if not asked_for:
        raise InputError("the lost chains are the rest of damaged files, whose repair comes first")
    size = min(_SECTORS_SAMPLED * SAMPLE_SIZE, volume.cluster_size)
    starts = {first: volume.read(volume.cluster_offset(first), size) for first in chains}
    parents = {
        first: slot_cluster(start[SLOT_SIZE:], volume.is_fat32)
        for first, start in starts.items()
        if _begins_directory(start, first, volume.is_fat32)
    }
    tops = [first for first, parent in parents.items() if parent not in parents or parent == first] or list(parents)[:1]
    rests = [first for first in asked_for if first not in parents and _names_lost(starts[first], first, chains, volume)]
    if rests_first := [first for first in rests if _names_any(starts[first], parents, volume)]:
        _keep_rests(writer, [chains[first] for first in rests_first])
    elif directories := [chains[first] for first in tops if first in asked_for]:
        _keep(writer, directories, as_directories=True)
    elif rests:
        _keep_rests(writer, [chains[first] for first in rests])
    else:
        _keep_files(writer, list(asked_for.values()))


def _unclaimed_chains(volume: FatVolume) -> dict[int, Chain]:
    claims = volume.claims()
    cluster_map = volume.cluster_map()
    firsts, lengths, _ = cluster_map.lost_chains()
    is_one_run = cluster_map.last[cluster_map.first.searchsorted(firsts)] - firsts + 1 == lengths
    chains = {}
    for first, length, is_in_a_row in zip(firsts.tolist(), lengths.tolist(), is_one_run.tolist(), strict=True):
        chain = Chain([Run(first, length)], Ending.END) if is_in_a_row else volume.fat.chain(first, length)
        if not claims.placed.touches_chain(chain):
            chains[first] = chain
    return chains


def _begins_directory(start: bytes, cluster: int, is_fat32: bool) -> bool:
    """One of the two names may be damaged."""
    has_dots = start.startswith(DOT) or start.startswith(DOT_DOT, SLOT_SIZE)
    return has_dots and slot_cluster(start, is_fat32) == cluster


def _named_clusters(start: bytes, volume: FatVolume) -> set[int]:
    clusters = set()
    for position in range(0, len(start), SAMPLE_SIZE):
        sector = start[position : position + SAMPLE_SIZE]
        if share_of_likely_slots(sector[:SLOT_SIZE]) == 1 and share_of_likely_slots(sector) == 1:
            slots = (sector[at : at + SLOT_SIZE] for at in range(0, len(sector), SLOT_SIZE))
            clusters |= {slot_cluster(slot, volume.is_fat32) for slot in slots if slot[0] not in (DELETED_MARK, DOT[0])}
    return clusters


def _names_any(start: bytes, firsts: dict[int, int], volume: FatVolume) -> bool:
    return any(cluster in firsts for cluster in _named_clusters(start, volume))


def _names_lost(start: bytes, first: int, chains: dict[int, Chain], volume: FatVolume) -> bool:
    """Whether it is the later part of a directory: its entries lead to other lost chains."""
    named = _named_clusters(start, volume)
    return first not in named and any(cluster in chains for cluster in named)


def _keep(writer: FatWriter, chains: list[Chain], as_directories: bool = False) -> None:
    set_entries(writer, "Each lost chain gets an end.", *links_of(chains, writer.volume.fat.end_mark))
    keep_found(writer, chains, as_directories=as_directories)


def _keep_rests(writer: FatWriter, rests: list[Chain]) -> None:
    """Each gets a new first cluster, whose '..' the next check points right."""
    volume = writer.volume
    starts = writer.find_free(len(rests))
    # No end mark may stand before the rest.
    filler = WIPED_SLOT * (volume.cluster_size // SLOT_SIZE - 2)
    content = b"".join(dot_slots(cluster, 0, clock.now()) + filler for cluster in starts)
    writer.fill("The rest of a directory needs a beginning.", starts, content)
    chains = [Chain([Run(cluster, 1), *rest.runs], Ending.END) for cluster, rest in zip(starts, rests, strict=True)]
    _keep(writer, chains, as_directories=True)


def _keep_files(writer: FatWriter, chains: list[Chain]) -> None:
    volume = writer.volume
    most_clusters = writer.largest_file_size // volume.cluster_size
    blank = []
    with_data = []
    for chain in chains:
        if all(is_blank(volume, cluster) for cluster in chain):
            blank.append(chain)
        else:
            with_data.append(chain.part(0, most_clusters) if chain.clusters > most_clusters else chain)
    if blank:
        # They hold nothing, and may be the room that the others' entries need.
        clusters, values = links_of(blank, FREE)
        values[:] = FREE
        set_entries(writer, "Lost chains with nothing in them are made free.", clusters, values)
    else:
        _keep(writer, with_data)
