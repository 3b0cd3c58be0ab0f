"""Putting a found volume back in place.

1. No file moves, and no byte is written on the data of any file that rescue finds, whether it comes back or not.
2. The files of the present volume are carried over whole, or else nothing is done.
3. A damaged file does not come back, and a guessed one is named.
4. The edit is tried on a snapshot, and offered only if every file then reads from its old place and a check is clean.

Imports numpy, so it is loaded only when needed.
"""

from collections.abc import Sequence

from fatview.disk.cluster_map import State
from fatview.disk.disk import Disk
from fatview.disk.found_volume import CARVED, FoundVolume
from fatview.disk.rebuilding import Rebuilder
from fatview.disk.volume import Volume
from fatview.disk.writer import Step
from fatview.errors import InputError
from fatview.progress import Progress, current_progress
from fatview.storage.device import BLOCK_SIZE
from fatview.storage.edits import Edit
from fatview.storage.ranges import cut_at_windows, differing
from fatview.storage.snapshot import Patch, Snapshot
from fatview.tasks.operations.outcome import Outcome
from fatview.tasks.operations.unformat.contents import CARVED_FOLDER, Contents, Gatherer, first_few
from fatview.tasks.operations.unformat.proof import prove
from fatview.tasks.operations.unformat.room import Room
from fatview.tasks.operations.unformat.sites import choose_rebuilder, present_volume, table_step
from fatview.tasks.rescue.survey import Survey
from fatview.text import count, human_size


def unformat(disk: Disk, survey: Survey, volume_id: str = "", progress: Progress = current_progress) -> Outcome:
    """`survey` must be of this very disk. Without an id, it must have found just one volume."""
    found = _chosen_volume(survey, volume_id)
    if found.snapshot.source is not disk.snapshot.source or found.snapshot.changes != disk.snapshot.changes:
        raise InputError(f"the disk has changed since {found.id} was found; search it again")
    try:
        return _put_back(disk, survey, found, progress)
    except InputError as error:
        advice = "'fatview rescue' saves the files without changing the disk"
        raise InputError(f"{found.id} cannot be put back: {error}; {advice}") from error


def _chosen_volume(survey: Survey, volume_id: str) -> FoundVolume:
    volumes = {volume.id: volume for volume in survey.volumes if volume.type != CARVED}
    wanted_id = volume_id.strip().rstrip(":/").lower()
    if wanted_id in volumes:
        return volumes[wanted_id]
    if not wanted_id and len(volumes) == 1:
        return next(iter(volumes.values()))
    if any(volume.id == wanted_id for volume in survey.volumes):
        raise InputError(f"{wanted_id} holds carved files, which belong to no volume; 'fatview rescue' saves them")
    if not volumes:
        why = survey.why_nothing.rstrip(".") or "'fatview rescue' saves the files that there are"
        raise InputError(f"no earlier volume was found; {why[:1].lower()}{why[1:]}")
    listed = ", ".join(
        f"{volume.id} ({volume.type}, {count(sum(file.volume is volume for file in survey.files), 'file')})"
        for volume in volumes.values()
    )
    raise InputError(f"{f'there is no {wanted_id}' if wanted_id else 'name the volume to put back'}; found: {listed}")


def _put_back(disk: Disk, survey: Survey, found: FoundVolume, progress: Progress) -> Outcome:
    present = present_volume(disk, survey, found)
    room = Room(survey, found, present)
    gatherer = Gatherer(found, room)
    contents = gatherer.contents
    if present:
        gatherer.carry_over(present)
    gatherer.add_found([file for file in survey.files if file.volume is found], progress)
    # The files with entries decide the volume's size, since a carved one may be from any earlier life of the disk.
    sized = choose_rebuilder(disk, survey, found, contents.root, present, progress)
    room.end_at(sized.clusters)
    gatherer.add_carved([file for file in survey.files if file.source == "carved"], progress)
    rebuilder = type(sized)(sized.site, contents.root, present, disk.options.codepage)
    room.end_at(rebuilder.clusters)
    steps = [_trimmed(disk.snapshot, step) for step in rebuilder.steps(room.take)]
    steps.append(_trimmed(disk.snapshot, table_step(disk, rebuilder)))
    steps = [step for step in steps if step.patches]
    patches = tuple(patch for step in steps for patch in step.patches)
    edit = Edit(f"put {found.id} back as {rebuilder.type}, with {count(len(contents.restored), 'file')}", patches)
    volume = prove(disk, edit, rebuilder, survey.files)
    warnings = [*_warnings(survey, contents, rebuilder, present), *room.warnings()]
    remarks = _remarks(found, volume, contents, present)
    return Outcome(edit, steps, warnings, remarks, volume.id, volume.root)


def _trimmed(snapshot: Snapshot, step: Step) -> Step:
    """Without the blocks that stay as they are, which most of a FAT does."""
    patches: list[Patch] = []
    for patch in step.patches:
        for start, end in cut_at_windows([(patch.offset, patch.end)]):
            changed = differing(start, snapshot.read(start, end - start), patch.part(start, end).data, BLOCK_SIZE)
            patches += (patch.part(*run) for run in changed)
    return step._replace(patches=tuple(patches))


def _remarks(found: FoundVolume, volume: Volume, contents: Contents, present: Volume | None) -> list[str]:
    shape = f"{volume.type}, {human_size(volume.size)}, clusters of {human_size(volume.cluster_size)}"
    remarks = [f"{found.id} becomes {volume.id} ({shape}), with {count(len(contents.restored), 'file')}. None moves."]
    if contents.carved:
        remarks.append(
            f"In /{CARVED_FOLDER}, found by content alone, so look at them: {count(len(contents.carved), 'file')}."
        )
    if present and contents.carried_paths:
        remarks.append(f"Carried over from the present {present.id}: {count(len(contents.carried_paths), 'file')}.")
    for title, reasons in (
        ("Guessed, so look at them afterwards", contents.guessed),
        ("Damaged, and entered only as deleted", contents.damaged),
        ("Renamed, as their names are taken", contents.renamed),
    ):
        if reasons:
            remarks += [f"{title} ({len(reasons):,}):", *(f"  {path}: {why}" for path, why in reasons)]
    return remarks


def _warnings(survey: Survey, contents: Contents, rebuilder: Rebuilder, present: Volume | None) -> list[str]:
    warnings = []
    if contents.guessed:
        warnings.append(f"these come back as guesses: {_paths(contents.guessed)}")
    if contents.damaged:
        warnings.append(f"these are damaged, and do not come back: {_paths(contents.damaged)}")
    site = rebuilder.site
    restored = {id(file) for file in (*contents.restored, *contents.carved)}
    others = (file for file in survey.files if file.source != "live" and id(file) not in restored)
    left = sum(site.offset <= extents[0].offset < site.end for file in others if (extents := file.extents))
    if left:
        warnings.append(
            f"what is left of {count(left, 'other file')} stays in free space, where the next write may destroy it; "
            "'fatview rescue' saves it"
        )
    if present and present.cluster_map().total(State.BAD):
        warnings.append(f"the marks that {present.id} has on bad clusters are not carried over")
    if not rebuilder.has_usual_fats:
        warnings.append("there is room for only one FAT, which some devices do not accept")
    return warnings


def _paths(reasons: Sequence[tuple[str, str]]) -> str:
    return first_few([path for path, _ in reasons])
