"""Whether a FAT volume begins where a boot sector suggests. A start counts only if the FATs and directories fit it."""

from fatview.disk.displacement import (
    COMMAND_SIGNATURE,
    LONGEST_RUN_SIZE,
    Displacement,
    late_size_of_fat,
    later_sectors,
)
from fatview.disk.fat.boot_writer import boot_record_patches
from fatview.disk.fat.detect import Detected, boot_record, usable_geometry, with_type
from fatview.disk.fat.evidence import Evidence, begins_fat, looks_like_slots, weigh
from fatview.disk.fat.geometry import Geometry
from fatview.disk.fat.inference import Site, infer_layout
from fatview.disk.fat.sightings import is_fsinfo, root_ends_at_first_data
from fatview.disk.fat_table import FatTable
from fatview.disk.options import Options
from fatview.progress import current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.snapshot import Patch, Snapshot
from fatview.structures.boot import BOOT_SECTOR_SIZE
from fatview.structures.directory import SLOT_SIZE
from fatview.structures.fat import FIRST_CLUSTER
from fatview.structures.names import DOT, END_MARK
from fatview.units import round_up


def _geometry_at(snapshot: Snapshot, offset: int, limit: int) -> Geometry | None:
    sector = snapshot.read(offset, BOOT_SECTOR_SIZE)
    geometry = usable_geometry(sector, limit - offset)
    return geometry and with_type(geometry, boot_record(sector, offset), Options(), []).geometry


def begins_at(snapshot: Snapshot, offset: int, limit: int) -> bool:
    """Whether a boot sector lies here, with its FATs and directories where it says."""
    geometry = _geometry_at(snapshot, offset, limit)
    if geometry is None:
        return False
    evidence = weigh(snapshot, offset, limit - offset, geometry)
    if evidence.proofs > evidence.misses or evidence.has_unlisted_directory:
        return True
    # FATs alone are too little: a card reader may have pushed them on with the boot sector.
    has_sound_root = evidence.has_root or not evidence.contradictions
    return evidence.fats == geometry.fat_count and has_sound_root and not evidence.misses


def may_stand_in(snapshot: Snapshot, offset: int, limit: int, detected: Detected) -> bool:
    """For a backup or a floppy's usual geometry. Either may be that of an earlier format, or of another volume."""
    room = limit - offset
    evidence = weigh(snapshot, offset, room, detected.geometry)
    if not evidence.fats and not evidence.is_confirmed:
        return False
    if not evidence.is_suspect:
        return True
    inferred = infer_layout(Site(snapshot, offset, room), detected.geometry, evidence, current_progress)
    if inferred is None:
        return True
    layout, rival = inferred
    if rival.score <= evidence.score or rival.proofs < evidence.proofs:
        return True
    if rival.proofs > evidence.proofs or (rival.has_fitting_fat and rival.contradictions < evidence.contradictions):
        return False
    # With no proof either way, data that begins just behind a smaller root decides.
    return rival.is_suspect or not root_ends_at_first_data(snapshot, offset, layout.geometry)


def find_displacement(snapshot: Snapshot, offset: int, limit: int) -> Displacement | None:
    """A boot sector that lies late, in front of FATs and directories that fit this start better than its own."""
    for shift, _ in later_sectors(snapshot, offset, limit):
        geometry = _geometry_at(snapshot, offset + shift, limit + shift)
        if geometry and not shift % geometry.sector_size:
            return _LateVolume(snapshot, offset, limit, geometry, shift).displacement()
    return None


class _LateVolume:
    """Positions count from the start of the volume, and say where a structure belongs."""

    def __init__(self, snapshot: Snapshot, offset: int, limit: int, geometry: Geometry, shift: int) -> None:
        self._snapshot = snapshot
        self._offset = offset
        self._room = limit - offset
        self._geometry = geometry
        self._shift = shift
        self._root_position = geometry.root_sector * geometry.sector_size
        self._data_position = geometry.data_sector * geometry.sector_size

    def displacement(self) -> Displacement | None:
        run_size = self._run_size()
        if run_size > LONGEST_RUN_SIZE:
            return None
        as_it_lies = self._weigh(self._snapshot, self._offset + self._shift)
        reaches_root = run_size > self._root_position
        run_sizes = [run_size]
        # On a small volume the run may end among the files.
        proven_size = round_up(as_it_lies.proofs_end - self._offset - self._shift, self._geometry.sector_size)
        if reaches_root and run_size < proven_size <= LONGEST_RUN_SIZE:
            run_sizes.append(proven_size)
        trials = []
        for size in run_sizes:
            if size + self._shift <= min(self._room, self._snapshot.size - self._offset):
                patches = self._patches(size)
                trials.append((self._weigh(self._snapshot.patched(patches), self._offset), patches))
        if not trials:
            return None
        put_back, patches = max(trials, key=lambda trial: trial[0].proofs)
        if not self._is_better(put_back, as_it_lies, reaches_root):
            return None
        sector_size = self._geometry.sector_size
        return Displacement(self._offset, self._shift, sector_size, patches, is_readable=not reaches_root)

    def _weigh(self, snapshot: Snapshot, offset: int) -> Evidence:
        return weigh(snapshot, offset, self._room, self._geometry, is_thorough=True)

    def _is_better(self, put_back: Evidence, as_it_lies: Evidence, reaches_root: bool) -> bool:
        if put_back.proofs != as_it_lies.proofs:
            return put_back.proofs > as_it_lies.proofs and put_back.is_confirmed
        if put_back.has_unlisted_directory != as_it_lies.has_unlisted_directory and not put_back.proofs:
            return put_back.has_unlisted_directory
        if not reaches_root and put_back.has_root and not as_it_lies.has_root:
            return put_back.is_confirmed
        if not reaches_root and put_back.score > as_it_lies.score:
            return put_back.fats > 0 or put_back.is_confirmed
        # Nothing is seen in its place, so it may be the whole volume that lies late.
        is_pushed = self._in_place(0).startswith(COMMAND_SIGNATURE)
        return is_pushed and not as_it_lies.proofs and put_back.fats > 0 and put_back.score >= as_it_lies.score

    def _in_place(self, position: int, size: int = BLOCK_SIZE) -> bytes:
        return self._snapshot.read(self._offset + position, size)

    def _late(self, position: int, size: int = BLOCK_SIZE) -> bytes:
        return self._in_place(position + self._shift, size)

    # How far the run goes

    def _run_size(self) -> int:
        """To the end of the last structure that is seen to lie late."""
        late_fats = [position for position in self._geometry.fat_positions if self._is_fat_late(position)]
        if not late_fats:
            return self._late_reserved_size()
        if late_fats[-1] > LONGEST_RUN_SIZE:
            return late_fats[-1]
        if late_fats[-1] == self._geometry.fat_positions[-1] and self._is_root_late():
            size = self._end_of_late_entries()
        else:
            size = late_fats[-1] + self._late_fat_size(late_fats[-1])
        return round_up(size, self._geometry.sector_size)

    def _is_fat_late(self, position: int) -> bool:
        late_start = self._late(position)
        if not begins_fat(late_start, self._geometry.value_bits) or late_start[0] != self._geometry.media:
            return False
        # With a FAT as short as the shift, a late first copy lies where the second belongs.
        is_behind_a_late_copy = self._shift == self._geometry.fat_size and position > self._geometry.fat_positions[0]
        return is_behind_a_late_copy or not begins_fat(self._in_place(position), self._geometry.value_bits)

    def _is_root_late(self) -> bool:
        position = self._root_position
        return looks_like_slots(self._late(position)) and not looks_like_slots(self._in_place(position))

    def _end_of_late_entries(self) -> int:
        """Entries keep their order when moved, so it does no harm if the run ended among them."""
        position = self._root_position + BLOCK_SIZE
        while position < self._data_position:
            is_full = END_MARK not in self._late(position - BLOCK_SIZE)[::SLOT_SIZE]
            if not is_full or not looks_like_slots(self._late(position)) or self._late(position).startswith(DOT):
                break
            position += BLOCK_SIZE
        return position

    def _late_reserved_size(self) -> int:
        geometry = self._geometry
        size = geometry.sector_size
        late_sectors = [0]
        backup = geometry.backup_sector
        if backup and usable_geometry(self._late(backup * size), self._room):
            late_sectors.append(backup)
        if fsinfo := geometry.fsinfo_sector:
            for sector in (fsinfo, (backup or 0) + fsinfo):
                if is_fsinfo(self._snapshot, self._offset + sector * size + self._shift):
                    late_sectors.append(sector)
        return min(max(late_sectors) + 1, geometry.reserved_sectors) * size

    def _late_fat_size(self, position: int) -> int:
        geometry = self._geometry
        size = min(geometry.fat_size, LONGEST_RUN_SIZE)
        if position > geometry.fat_positions[0]:
            twin = self._late(geometry.fat_positions[0], size)
        elif geometry.fat_count > 1 and begins_fat(self._in_place(geometry.fat_positions[-1]), geometry.value_bits):
            twin = self._in_place(geometry.fat_positions[-1], size)
        else:
            last_cluster = FIRST_CLUSTER + geometry.clusters - 1
            fat = FatTable(self._snapshot, [self._offset + position], geometry.value_bits, last_cluster)
            return late_size_of_fat(self._snapshot, fat, self._shift)
        late = self._late(position, size)
        blocks = range(BLOCK_SIZE, size, BLOCK_SIZE)
        differing = (at for at in blocks if late[at : at + BLOCK_SIZE] != twin[at : at + BLOCK_SIZE])
        return len(late[: next(differing, size)].rstrip(b"\0"))

    # Putting it back

    def _patches(self, run_size: int) -> tuple[Patch, ...]:
        patches = [Patch(self._offset, self._late(0, run_size))]
        moved = self._snapshot.patched(patches)
        # What the end of the run overwrote is lost, unless another FAT has it.
        vacated = range(run_size, min(run_size + self._shift, self._data_position), BLOCK_SIZE)
        for position in vacated:
            sources = [source for source in self._same_in_other_fats(position) if source not in vacated]
            block = moved.read(self._offset + sources[0], BLOCK_SIZE) if sources else bytes(BLOCK_SIZE)
            patches.append(Patch(self._offset + position, block))
        boot = boot_record(self._late(0), self._offset)
        return (*patches, *boot_record_patches(self._snapshot.patched(patches), boot, self._geometry))

    def _same_in_other_fats(self, position: int) -> list[int]:
        geometry = self._geometry
        if not geometry.fat_positions[0] <= position < self._root_position:
            return []
        position_in_fat = (position - geometry.fat_positions[0]) % geometry.fat_size
        return [start + position_in_fat for start in geometry.fat_positions]
