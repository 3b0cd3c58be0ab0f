"""Finding every file that a disk still holds, and where its bytes lie.

1. The disk is only read.
2. What is certain takes its bytes first: sound live files, then each generation of the disk from the youngest on, and
   last what has only a signature.
3. Entries for the very same data give one file. A byte is given to two files only where one of them is a guess.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from fatview.content.formats import formats_named, recognise
from fatview.disk.arranging.arranger import Arranger
from fatview.disk.arranging.placing import Footing, Placing
from fatview.disk.chain import Chain
from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.fat.remains import FAT_DIALECT
from fatview.disk.found_volume import CARVED, FoundVolume
from fatview.disk.recovery import last_written
from fatview.disk.remains import Grid
from fatview.disk.volume import Volume
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.tasks.rescue.blank import why_nothing
from fatview.tasks.rescue.carve import Carving, carve_rows, carve_sectors, signatures_on
from fatview.tasks.rescue.carved_tree import list_carvings
from fatview.tasks.rescue.disk_images import find_disk_images
from fatview.tasks.rescue.geometry import find_generations
from fatview.tasks.rescue.live import LiveVolume, read_live_volume
from fatview.tasks.rescue.old_volumes import OldVolume, read_old_volume
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.sweep import Traces, sweep
from fatview.tasks.rescue.taken import Taken
from fatview.tasks.rescue.verdicts import goes_on_past_its_end
from fatview.units import ceil_div


class Survey(NamedTuple):
    # r1, r2 and so on. Where files were carved, the last one holds those.
    volumes: list[FoundVolume]
    files: list[Rescued]
    # If there is no file, the reason as a sentence.
    why_nothing: str


def survey_disk(disk: Disk, progress: Progress = current_progress) -> Survey:
    return survey_traces(disk, sweep(disk.snapshot, progress), progress)


def survey_traces(disk: Disk, traces: Traces, progress: Progress) -> Survey:
    """For a caller that shows the sweep as a step of its own."""
    return _Surveyor(disk, traces, progress).survey()


class _Surveyor:
    def __init__(self, disk: Disk, traces: Traces, progress: Progress) -> None:
        self._disk = disk
        self._traces = traces
        self._progress = progress
        self._taken = Taken()
        self._files: list[Rescued] = []
        self._carvings: list[Carving] = []
        # By the offset of the entry.
        self._images: dict[int, Placing] = {}

    def survey(self) -> Survey:
        lives = [read_live_volume(volume, self._traces, self._taken, self._progress) for volume in self._disk.volumes]
        for live in lives:
            self._take_images(live.volume, [entry for entry in live.unplaced if entry.deleted])
        olds = self._old_volumes(lives)
        if sum(self._take_images(old.volume, old.files) for old in olds):
            olds = self._old_volumes(lives)
        by_grid = {old.volume.grid._replace(type=""): old for old in olds}
        for live in lives:
            self._files += live.sound_files
            self._lay_out(live.volume, live, by_grid.pop(live.grid, None))
        for old in by_grid.values():
            self._lay_out(old.volume, None, old)
        with_data = {file.volume.id for file in self._files if file.placing.chain.runs}
        volumes = [old.volume for old in olds if old.volume.id in with_data]
        self._files = [file for file in self._files if file.source != "orphan" or file.volume in volumes]
        volumes += self._carve_the_rest()
        for number, volume in enumerate(volumes, 1):
            volume.id = f"r{number}"
            volume.cache.cluster_map = None
        files = _each_once(self._files)
        return Survey(volumes, files, "" if files else why_nothing(self._disk, self._traces))

    def _old_volumes(self, lives: Sequence[LiveVolume]) -> list[OldVolume]:
        """The youngest first."""
        blocks = [block for block in self._traces.blocks if not self._taken.holds(block.offset)]
        known = {live.grid: live.volume for live in lives}
        generations = find_generations(self._disk.snapshot, self._traces, blocks, list(known), self._progress)
        olds = [
            read_old_volume(self._disk, f"r{number}", generation, self._traces, self._taken, self._progress)
            for number, generation in enumerate(generations, 1)
        ]
        return sorted(olds, key=lambda old: -median([last_written(entry) for entry in old.files] or [0]))

    def _take_images(self, volume: Volume, files: Sequence[Entry]) -> int:
        """Returns how many of the files are disk images."""
        images = list(find_disk_images(volume, files, self._traces.blocks, self._taken))
        self._images.update((entry.offset, placing) for entry, placing in images)
        self._taken.add(extent for _, placing in images for extent in volume.extents(placing.chain))
        return len(images)

    def _lay_out(self, volume: Volume, live: LiveVolume | None, old: OldVolume | None) -> None:
        """Files on the same grid stand in each other's way, so they are laid out together."""
        entries = [*(live.unplaced if live else ()), *(old.files if old else ())]
        if not entries:
            return
        if old:
            self._taken.add(extent for extents in old.volume.directories.values() for extent in extents)
            if old.volume.last_cluster > volume.last_cluster and not (live and live.unplaced):
                volume = old.volume

        def stated_chain(entry: Entry) -> Chain | None:
            is_old = old and entry.offset in old.file_offsets
            return old.chains.of(entry) if old and is_old else volume.surviving_chain(entry)

        arranger = Arranger(volume, self._taken.space_of(volume), stated_chain, self._progress)
        entries = [entry for entry in entries if entry.offset not in self._images]
        arranger.place_whole_files(entries)
        self._carve_between(volume, arranger)
        placings = arranger.place_the_rest(entries) | self._images
        files = []
        if live:
            files += [_live_file(live, entry, placings[entry.offset]) for entry in live.unplaced]
        if old:
            old.volume.placings.update((entry.offset, placings[entry.offset]) for entry in old.files)
            files += [Rescued(old.volume, entry, "orphan", placings[entry.offset]) for entry in old.files]
        self._files += files
        # What is only guessed may be another file's, which carving can still find.
        files = [file for file in files if not _may_be_stale(file)]
        firm = (file for file in files if file.placing.footing not in (Footing.GUESSED, Footing.SHORT))
        self._taken.add(extent for file in firm for extent in file.volume.extents(file.placing.chain))
        self._taken.add(file.extents[0]._replace(size=1) for file in files if file.extents and file.placing.is_whole)
        self._taken.add(extent for carving in self._carvings for extent in carving.extents)

    def _carve_between(self, volume: Volume, arranger: Arranger) -> None:
        """Whole files whose entries are gone stood in the way of those in pieces."""
        signatures = signatures_on(volume, self._traces.signatures)
        self._carvings += carve_rows(volume, arranger.unspoken_for, signatures, arranger.claim, self._progress)

    def _carve_the_rest(self) -> list[FoundVolume]:
        snapshot = self._disk.snapshot
        grid = Grid(FAT_DIALECT, 0, BLOCK_SIZE, CARVED)
        evidence = "These files have no entry. Each was found by its signature, and a cluster here is one sector."
        sectors = ceil_div(snapshot.size, BLOCK_SIZE)
        volume = FoundVolume(snapshot, CARVED, grid, sectors, self._disk.options.codepage, evidence)
        self._carvings += carve_sectors(volume, self._taken.space_of(volume), self._traces.signatures, self._progress)
        entries = list_carvings(volume, self._carvings)
        self._files += [Rescued(volume, entry, "carved", volume.placings[entry.offset]) for entry in entries]
        return [volume] if entries else []


def _may_be_stale(file: Rescued) -> bool:
    """Whether only an entry speaks for a file that is not there any more, or not in a row."""
    if file.source == "live" or file.placing.validation or formats_named(file.entry.name):
        return False
    if not file.placing.is_whole or file.entry.size <= BLOCK_SIZE or not goes_on_past_its_end(file):
        return False
    # It may be a known format under another name, such as a camera's THM.
    content = file.content
    format = recognise(content.read(0, BLOCK_SIZE))
    return not (format and format.ends_well(content))


def _live_file(live: LiveVolume, entry: Entry, placing: Placing) -> Rescued:
    if entry.deleted:
        return Rescued(live.volume, entry, "deleted", placing)
    fallback = live.fallbacks[entry.offset]
    is_better = placing.is_whole or placing.chain.clusters > fallback.chain.clusters
    return Rescued(live.volume, entry, "live", placing if is_better else fallback)


def _each_once(files: Sequence[Rescued]) -> list[Rescued]:
    """Live files all stay. Of other entries for the same data, the one that was in use, or else the youngest."""
    seen = set()
    left_out = set()
    for file in sorted(files, key=lambda file: (file.source != "live", file.entry.deleted, -last_written(file.entry))):
        runs = file.placing.chain.runs
        data = (file.volume.cluster_offset(runs[0].first), file.entry.size) if runs else None
        if data and data in seen and file.source != "live":
            left_out.add(id(file))
        seen.add(data)
    return [file for file in files if id(file) not in left_out]
