"""Remedies for whole entry sets with a wrong checksum, hash, length or kind.

A set's checksum has 16 bits, so some twenty flipped bits would each explain a wrong one. It therefore proves a mend
only together with the other witnesses: the name's hash, the two lengths, the FAT, the bitmap and the other files.
"""

from collections.abc import Iterator, Sequence

from fatview.disk.chain import Ending, Run
from fatview.disk.claims import Basis
from fatview.disk.entry import Entry
from fatview.disk.exfat import entry_sets
from fatview.disk.exfat.claims.evidence import Evidence
from fatview.disk.exfat.editing import has_right_upcase_checksum, read_set, set_patches
from fatview.disk.exfat.entry_sets import Stream
from fatview.disk.exfat.lost.sampling import sample_clusters
from fatview.disk.exfat.repair.remedies import REMEDIES
from fatview.disk.exfat.writer import ExfatWriter
from fatview.disk.findings import Cause, Finding
from fatview.errors import InputError
from fatview.storage.snapshot import Patch
from fatview.structures.directory import DIRECTORY, SLOT_SIZE
from fatview.structures.names import illegal_in_long_name
from fatview.units import round_up

# Each is one more chance for the checksum to fit by accident.
_MOST_FIRST_CLUSTERS_TRIED = 256


def entries_of(writer: ExfatWriter, findings: Sequence[Finding]) -> list[Entry]:
    """Those of the findings that are about a file or a directory, each once."""
    offsets = dict.fromkeys(finding.entry_offsets[-1] for finding in findings if finding.entry_offsets)
    entries = map(writer.original.claims().entry_at, offsets)
    return [entry for entry in entries if entry and entry.slot_offsets]


@REMEDIES.for_all("set-checksum", "name-hash", renames=True)
def mend_entry_sets(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    volume = writer.volume
    judge = _Judge(Evidence(volume))
    patches: list[Patch] = []
    for entry in entries_of(writer, findings):
        slots = read_set(volume, entry)
        try:
            mended = None if entry_sets.has_right_checksum(slots) else judge.proven_mend(slots)
            patches += set_patches(entry, mended or _summed_as_it_stands(writer, entry, slots))
        except InputError as error:
            writer.refusals.append(str(error))
    writer.write("Each entry set gets the value that its checksum proves, or else a new hash and checksum.", patches)


def _summed_as_it_stands(writer: ExfatWriter, entry: Entry, slots: bytes) -> bytes:
    volume = writer.volume
    stream = Stream.unpack(slots)
    name_hash = volume.name_hash(entry.name)
    if stream.name_hash != name_hash and not entry.name.isascii() and not has_right_upcase_checksum(volume):
        raise InputError("the up-case table is damaged, so the names' hashes may be right")
    if entry_sets.has_right_checksum(slots):
        return entry_sets.with_stream(slots, name_hash=name_hash)
    placement = volume.claims().placements.get(entry.offset)
    if placement and placement.basis != Basis.UNSUMMED:
        raise InputError(f"the cluster or size of {entry.path} is damaged, so a new checksum would only hide that")
    writer.warnings.append(f"{entry.path} gets a new checksum; what was changed in its entry is not known")
    return entry_sets.with_stream(slots, name_hash=name_hash)


def _count_foreign_letters(slots: bytes) -> int:
    return sum(not letter.isascii() for letter in entry_sets.name_of(slots))


class _Judge:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._volume = evidence.volume
        self._unvouched = evidence.marked.without(evidence.vouched_for)

    def proven_mend(self, slots: bytes) -> bytes | None:
        """The one change that makes the checksum right and the set agree better with the other witnesses."""
        fault_count = self._count_faults(slots)
        if not fault_count:
            return None
        trials = set(filter(entry_sets.has_right_checksum, self._trials(slots)))
        counts = {trial: self._count_faults(trial) for trial in trials if entry_sets.is_well_formed(trial)}
        fewest = min(counts.values(), default=fault_count)
        best = [trial for trial in counts if counts[trial] == fewest < fault_count]
        # Flips in neighbouring letters can have the same effect on both sums, so a name changes only if it must.
        best = [trial for trial in best if entry_sets.name_of(trial) == entry_sets.name_of(slots)] or best
        # A flip in a letter's high byte makes a letter of another script.
        fewest_foreign = min(map(_count_foreign_letters, best), default=0)
        best = [trial for trial in best if _count_foreign_letters(trial) == fewest_foreign]
        return best[0] if len(best) == 1 else None

    def _trials(self, slots: bytes) -> Iterator[bytes]:
        yield entry_sets.with_flipped(slots, entry_sets.ATTRIBUTES_POSITION, DIRECTORY)
        for position in range(SLOT_SIZE, len(slots)):
            yield from (entry_sets.with_flipped(slots, position, 1 << bit) for bit in range(8))
        stream = Stream.unpack(slots)
        others = [stream._replace(size=stream.valid_size), stream._replace(valid_size=stream.size)]
        for run, _ in zip(self._unvouched, range(_MOST_FIRST_CLUSTERS_TRIED), strict=False):
            others.append(stream._replace(first_cluster=run.first))
        yield from (slots[:SLOT_SIZE] + other.pack() + slots[2 * SLOT_SIZE :] for other in others)

    def _count_faults(self, slots: bytes) -> int:
        stream = Stream.unpack(slots)
        name = entry_sets.name_of(slots)
        usual = stream._replace(flags=entry_sets.stream_flags(stream.is_contiguous)).pack() + entry_sets.name_slots(
            name
        )
        faults = (
            not slots.startswith(usual, SLOT_SIZE),
            stream.name_hash != self._volume.name_hash(name),
            bool(illegal_in_long_name(name)),
            stream.valid_size != stream.size,
            self._has_wrong_kind(slots, stream),
            *self._place_faults(stream),
        )
        return sum(faults)

    def _place_faults(self, stream: Stream) -> tuple[bool, ...]:
        if not stream.size:
            return (stream.first_cluster != 0 or stream.is_contiguous,)
        volume = self._volume
        wanted_clusters = volume.clusters_for(stream.size)
        chain = volume.chain_from(stream.first_cluster, stream.size, stream.is_contiguous, wanted_clusters + 1)
        is_whole = chain.ending == Ending.END and chain.clusters == wanted_clusters
        is_own = not self._evidence.vouched_for.has_any(chain.runs) and self._evidence.is_usable(chain.runs)
        return not is_whole, not (is_whole and is_own)

    def _has_wrong_kind(self, slots: bytes, stream: Stream) -> bool:
        volume = self._volume
        if stream.size % volume.cluster_size:
            return entry_sets.is_directory(slots)
        if not stream.size or not volume.fat.is_cluster(stream.first_cluster):
            return False
        samples = sample_clusters(volume, [Run(stream.first_cluster, 1)])
        return not samples.seems_blank[0] and bool(samples.is_directory[0]) != entry_sets.is_directory(slots)


@REMEDIES.for_all("entry-field")
def mend_lengths(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    """A valid length is at most the size, and a directory's two lengths are those of its clusters (section 7.6)."""
    volume = writer.volume
    placements = volume.claims().placements
    patches: list[Patch] = []
    for entry in entries_of(writer, findings):
        slots = read_set(volume, entry)
        stream = Stream.unpack(slots)
        size = round_up(stream.size, volume.cluster_size) if entry.kind == "dir" else stream.size
        valid_size = size if entry.kind == "dir" else min(stream.valid_size, size)
        if entry.offset not in placements and (size, valid_size) != (stream.size, stream.valid_size):
            patches += set_patches(entry, entry_sets.with_stream(slots, size=size, valid_size=valid_size))
    if any(finding.cause == Cause.LABEL for finding in findings):
        _cut_label(writer)
    elif not patches:
        raise InputError("what the value should be takes a person's judgement")
    writer.write("The lengths are made to agree; what is read stays the same.", patches)


def _cut_label(writer: ExfatWriter) -> None:
    """Some formatters let it run on into the reserved bytes (section 7.3.2)."""
    label = writer.volume.label
    while entry_sets.name_length_of(label) > entry_sets.LONGEST_LABEL_UNITS:
        label = label[:-1]
    if label != writer.volume.label:
        writer.warnings.append(f"the label '{writer.volume.label}' is cut to '{label}'")
    writer.set_label(label)


@REMEDIES.for_all("not-a-directory")
def mark_as_files(writer: ExfatWriter, findings: Sequence[Finding]) -> None:
    patches = other_kind(writer, entries_of(writer, findings))
    writer.write("The entry holds a file's data, so it is marked as a file.", patches)


def other_kind(writer: ExfatWriter, entries: Sequence[Entry]) -> Iterator[Patch]:
    """The patches that make each file a directory, and each directory a file."""
    for entry in entries:
        slots = entry_sets.with_flipped(read_set(writer.volume, entry), entry_sets.ATTRIBUTES_POSITION, DIRECTORY)
        yield from set_patches(entry, entry_sets.sealed(slots))
