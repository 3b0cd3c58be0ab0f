"""The remedy for broken and crossing chains. It stores what the claims say, which is what reading showed before."""

from collections.abc import Sequence

from fatview.disk.chain import Chain, joined
from fatview.disk.claims import Basis, Placement
from fatview.disk.entry import Entry
from fatview.disk.exfat.claims import ExfatClaims
from fatview.disk.exfat.listing import stored_size
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.system_files import SystemFiles
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Finding
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.exfat_directory import BITMAP, UPCASE
from fatview.text import human_size

# Copies are held in memory until they are committed.
_MOST_COPIED_SIZE = 256 << 20
_CODES = (
    "directory-loop",
    "cross-link",
    "chain-loop",
    "chain-out-of-range",
    "chain-bad-cluster",
    "chain-free-cluster",
    "size-mismatch",
)
_NOT_ABOUT_CHAINS = (Basis.UNSUMMED, Basis.IS_DIRECTORY)
_Placed = list[tuple[Entry, Placement]]


@REMEDIES.for_all(*_CODES)
def mend_chains(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    """Directories and system files go first: files are placed by what they hold, and copies need the bitmap."""
    claims = writer.original.claims()
    placed = _concerned(claims, findings)
    unshared = [(entry, placement) for entry, placement in placed if not placement.shared_clusters]
    _store_structures(writer, [(entry, placement) for entry, placement in unshared if entry.kind != "file"])
    if not writer.steps:
        _store_files(writer, [(entry, placement) for entry, placement in unshared if entry.kind == "file"])
    if not writer.steps:
        _separate(writer, claims, [(entry, placement) for entry, placement in placed if placement.shared_clusters])


def _concerned(claims: ExfatClaims, findings: Sequence[Finding]) -> _Placed:
    named = {offsets for finding in findings for offsets in (finding.entry_offsets, finding.other_entry_offsets)}
    entries = (entry for entry in claims.evidence.entries if entry.offset in claims.placements)
    placed = ((entry, claims.placements[entry.offset]) for entry in entries if entry.entry_offsets in named)
    return [(entry, placement) for entry, placement in placed if placement.basis not in _NOT_ABOUT_CHAINS]


def _store_structures(writer: ExfatWriter, placed: _Placed) -> None:
    patches: list[Patch] = []
    for entry, placement in placed:
        chain = placement.chain
        with writer.attempt():
            if entry.kind == "dir" and not chain.runs:
                writer.move_directory(entry, chain)
            elif entry.kind == "dir":
                patches += writer.chain_patches(entry, chain, chain.clusters * writer.volume.cluster_size)
                if chain.first_cluster != entry.first_cluster:
                    writer.warnings.append(f"it is a guess that {entry.path} is the lost directory of its size")
                elif placement.basis.is_guess:
                    writer.warnings.append(f"it is a guess that the later entries of {entry.path} belong there")
            else:
                _check_system_file(writer, entry, chain)
                patches += writer.chain_patches(entry, chain, entry.size)
    writer.write("The directories and system files get the chains that their content calls for.", patches)


def _check_system_file(writer: ExfatWriter, entry: Entry, chain: Chain) -> None:
    volume = writer.original
    if chain.clusters != volume.clusters_for(entry.size):
        raise InputError(f"the rest of {entry.path} cannot be found")
    for entry_type in (BITMAP, UPCASE):
        if entry == volume.system_entry(entry_type) and SystemFiles(volume).is_misplaced(entry_type):
            raise InputError(f"the entry of {entry.path} must be mended first")


def _new_size(writer: ExfatWriter, entry: Entry, chain: Chain) -> int:
    room = chain.clusters * writer.volume.cluster_size
    if entry.size:
        if room < entry.size:
            writer.warnings.append(f"{entry.path} is cut from {entry.size:,} to {room:,} bytes; the rest is not found")
        return min(entry.size, room)
    valid_size = entry.valid_size or 0
    return valid_size if writer.volume.clusters_for(valid_size) == chain.clusters else room


def _store_files(writer: ExfatWriter, placed: _Placed) -> None:
    patches = [
        patch
        for entry, placement in placed
        for patch in writer.chain_patches(entry, placement.chain, _new_size(writer, entry, placement.chain))
    ]
    writer.write("The files get the chains that the evidence gives them.", patches)


def _separate(writer: ExfatWriter, claims: ExfatClaims, placed: _Placed) -> None:
    """The weaker claimant gets a copy, so that both read as they did."""
    volume = writer.volume
    keepers = {_identity(entry) for entry in claims.evidence.entries if entry.offset not in claims.placements}
    room = _MOST_COPIED_SIZE // volume.cluster_size
    copied = []
    for entry, placement in placed:
        if _identity(entry) in keepers:
            writer.remove_entry(entry)
        elif entry.kind == "dir" and not entry.is_root:
            # Copies of its entries would only share their files' clusters in turn.
            with writer.attempt():
                writer.move_directory(entry, joined(placement.own.runs))
        elif entry.kind != "file":
            writer.refusals.append(f"{entry.path} shares clusters, and whose they are takes a person's judgement")
        elif placement.shared_clusters > room:
            writer.refusals.append(f"{entry.path} shares more than the {human_size(_MOST_COPIED_SIZE)} that are copied")
        else:
            room -= placement.shared_clusters
            copied.append((entry, placement))
    if copied:
        with writer.attempt():
            _copy_shared(writer, copied)


def _identity(entry: Entry) -> tuple[object, ...]:
    """Equal for two copies of one entry set, as a shifted sector or an interrupted rename leaves them."""
    return entry.path, entry.first_cluster, stored_size(entry), entry.is_contiguous


def _copy_shared(writer: ExfatWriter, placed: _Placed) -> None:
    volume = writer.volume
    writer.check_room(sum(placement.shared_clusters for _, placement in placed))
    sources = [extent for _, placement in placed for extent in volume.extents(placement.shared)]
    data = b"".join(volume.read(extent.offset, extent.size) for extent in sources)
    if len(data) < sum(extent.size for extent in sources):
        raise InputError("some of the shared clusters cannot be read")
    copies = writer.find_free(volume.clusters_for(len(data)))
    writer.fill("The shared clusters are copied.", copies, data)
    writer.mark("The bitmap takes the copies out of free space.", copies.runs, in_use=True)
    patches: list[Patch] = []
    start = 0
    for entry, placement in placed:
        chain = joined([*placement.own.runs, *copies.part(start, start + placement.shared_clusters).runs])
        patches += writer.chain_patches(entry, chain, _new_size(writer, entry, chain))
        writer.warnings.append(f"{entry.path} gets a copy of clusters that another entry has too; look at both")
        start += placement.shared_clusters
    writer.write("Each file leads to its copy.", patches)
