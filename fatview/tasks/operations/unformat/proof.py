"""Trying the edit on a snapshot. It knows what was promised, and nothing of how the volume was built."""

from collections.abc import Sequence

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.model import Extent
from fatview.disk.rebuilding import Item, Rebuilder, Site
from fatview.disk.volume import Volume
from fatview.storage.edits import Edit
from fatview.tasks.check import check_disk
from fatview.tasks.operations.unformat.contents import first_few, path_of
from fatview.tasks.operations.unformat.room import bytes_of
from fatview.tasks.repair import gate
from fatview.tasks.repair.gate import Harm
from fatview.tasks.rescue.rescued import Rescued


def prove(disk: Disk, edit: Edit, rebuilder: Rebuilder, files: Sequence[Rescued]) -> Volume:
    """Returns the volume as it will be. Raises Harm."""
    _check_no_file_is_touched(edit, files)
    after = disk.after(disk.snapshot.patched(edit.patches), edit.ranges())
    volume = next((volume for volume in after.volumes if volume.offset == rebuilder.site.offset), None)
    if volume is None:
        raise Harm("the volume would not open")
    _check_files_are_in_place(volume, rebuilder)
    other_ids = {other.id for other in after.volumes} - {volume.id}
    for finding in check_disk(after):
        if finding.severity == "error" and finding.volume not in other_ids:
            raise Harm(f"a check would find an error afterwards: {finding.message}")
    # The paths have been compared above, and the slots that they stand in are new.
    gate.judge(disk, after, edit, lays_out=True, renames=True)
    return volume


def _check_no_file_is_touched(edit: Edit, files: Sequence[Rescued]) -> None:
    written = bytes_of([Extent(patch.offset, patch.size) for patch in edit.patches])
    touched = [
        f"{file.volume.id}:{file.path}"
        for file in files
        if any(written.touches(extent.offset, extent.end - 1) for extent in file.extents)
    ]
    if touched:
        raise Harm(f"its boot sector and FATs would overwrite {first_few(touched)}")


def _check_files_are_in_place(volume: Volume, rebuilder: Rebuilder) -> None:
    promised = {path_of(item): _promised(rebuilder.site, item) for item in rebuilder.items[1:]}
    stated = {entry.path: _stated(volume, entry) for entry in volume.tree.walk(volume.root)}
    if differing := [path for path in promised | stated if promised.get(path) != stated.get(path)]:
        raise Harm(f"these would not read as they were found: {first_few(differing)}")


def _promised(site: Site, item: Item) -> tuple[str, int, list[Extent]]:
    extents = [Extent(site.cluster_offset(run.first), run.clusters * site.cluster_size) for run in item.chain.runs]
    return item.entry.kind, item.entry.size, _joined(extents)


def _stated(volume: Volume, entry: Entry) -> tuple[str, int, list[Extent]]:
    """As a driver reads it."""
    return entry.kind, entry.size, _joined(volume.extents(volume.stated_chain(entry)))


def _joined(extents: Sequence[Extent]) -> list[Extent]:
    """Where one goes straight on into the next."""
    joined: list[Extent] = []
    for extent in extents:
        start = joined.pop().offset if joined and joined[-1].end == extent.offset else extent.offset
        joined.append(Extent(start, extent.end - start))
    return joined
