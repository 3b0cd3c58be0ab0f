"""Making a lesson's throwaway disk, and trying every place that the lesson names on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fatview.disk.disk import Disk
from fatview.disk.lookup import Lookup
from fatview.disk.model import Extent
from fatview.document import Document
from fatview.errors import FatviewError
from fatview.learn.conditions import differs, wanted_place
from fatview.learn.mending import damaged_files
from fatview.learn.sections import Section
from fatview.learn.throwaway import throwaway
from fatview.learn.variant import Variant
from fatview.learn.veil import TOOLS, offset_of, veil_of
from fatview.tasks.operations.saving import write_sparse_file
from fatview.text import parse_hex

_KEYS_THAT_NAME_PLACES = ("start", "cursor", "at", "equals", "field")
_PANES = ("tree", "hex", "fields", "map")


@contextmanager
def prepared_disk(variant: Variant) -> Iterator[tuple[Document, int]]:
    """A copy of the disk, on which the lesson's changes are nothing to undo or revert, and the offset to start at."""
    lesson = variant.lesson
    _try_steps(variant)
    with lesson.head.blamed("start"):
        start_offset = Lookup(variant.given).resolve(lesson.head.get("start")).offset
    save = partial(write_sparse_file, variant.given.snapshot, Extent(0, variant.given.size))
    with throwaway(save, f"{lesson.name}.img") as document:
        yield document, start_offset


def _try_steps(variant: Variant) -> None:
    """A place may be one that only the changes make, or one that they destroy and the learner brings back."""
    # Once the learner has been asked to make a file, later steps may name paths that do not exist yet.
    paths_may_be_new = False
    for step in variant.lesson.steps:
        _check_staging(variant, step)
        for key in _KEYS_THAT_NAME_PLACES:
            if key not in step.values or (paths_may_be_new and _names_path(step, key)):
                continue
            problem = _problem(variant.given, step, key)
            if problem and _problem(variant.sound, step, key) and _problem(variant.built, step, key):
                step.fail(key, problem)
        if "bytes" in step.values:
            with step.blamed("bytes"):
                parse_hex(step.get("bytes"))
        if "restores" in step.values:
            damaged_files(variant, step)
        if "exists" in step.values:
            paths_may_be_new = True


def _check_staging(variant: Variant, step: Section) -> None:
    veil = veil_of(variant.lesson, step)
    for key in ("hide", "allow", "places"):
        if key in step.values and veil is None:
            step.fail(key, f"{key} is for a question, or a step with by_hand = true")
        if not all(isinstance(item, str) for item in step.listed(key)):
            step.fail(key, f'{key} must be a list of text in "quotes"')
    for tool in step.listed("allow"):
        if tool not in TOOLS:
            step.fail("allow", f"there is no tool '{tool}'; there are {', '.join(TOOLS)}")
    for place in step.listed("places"):
        if not place.endswith(":") and all(offset_of(place, disk) is None for disk in (variant.given, variant.sound)):
            step.fail("places", f"there is no place '{place}'")
    if "pane" in step.values:
        pane_id = step.choice("pane", _PANES)
        if veil and veil.covers(pane_id):
            step.fail("pane", f"the {pane_id} is hidden in a step by hand, unless the step's allow gives it back")


def _names_path(step: Section, key: str) -> bool:
    location = step.get("at" if key == "equals" else key)
    return isinstance(location, str) and "/" in location


def _problem(disk: Disk, step: Section, key: str) -> str:
    """Why this key of the step makes no sense on this disk, if so."""
    try:
        if key == "equals":
            differs(disk, step)
        elif key != "field":
            Lookup(disk).resolve(step.get(key))
        elif "cursor" in step.values:
            record = wanted_place(disk, step).record
            if record is None:
                return f"there is no structure at '{step.get('cursor')}'"
            record.offset_of(step.get("field"))
    except FatviewError as error:
        return str(error)
    return ""
