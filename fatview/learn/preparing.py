"""Making a lesson's throwaway disk, and trying every place that the lesson names on it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from fatview.disk.model import Extent
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.learn.conditions import differs, wanted_place
from fatview.learn.demo import build_demo, build_floppy
from fatview.learn.exfat_sample import build_exfat
from fatview.learn.lesson import Lesson, Section
from fatview.learn.throwaway import throwaway
from fatview.storage.opening import open_device
from fatview.storage.snapshot import Snapshot
from fatview.tasks.operations.guards import check_edit_size
from fatview.tasks.operations.saving import write_sparse_file
from fatview.text import parse_hex

SAMPLES = {"demo": build_demo, "floppy": build_floppy, "exfat": build_exfat}
_KEYS_THAT_NAME_PLACES = ("cursor", "at", "equals", "field")


@contextmanager
def prepared_disk(lesson: Lesson) -> Iterator[tuple[Document, int]]:
    """A copy of the lesson's disk with its changes made, and the offset to start at."""
    name = f"{lesson.name}.img"
    with ExitStack() as resources:
        document = resources.enter_context(throwaway(_saver(lesson, resources), name))
        for change in lesson.changes:
            _make_change(document, change)
        _try_steps(lesson, document)
        with _blamed_on(lesson.head, "start"):
            start_offset = document.offset_of(lesson.head.get("start", 0))
        if lesson.changes:
            # The changes are part of the disk that the learner gets, not something to undo or revert.
            save_changed = partial(write_sparse_file, document.disk.snapshot, Extent(0, document.size))
            document = resources.enter_context(throwaway(save_changed, name))
        yield document, start_offset


@contextmanager
def _blamed_on(section: Section, key: str) -> Iterator[None]:
    try:
        yield
    except FatviewError as error:
        section.fail(key, str(error))


def _saver(lesson: Lesson, resources: ExitStack) -> Callable[[str], None]:
    """What writes the lesson's sample or image to a path."""
    head = lesson.head
    if "sample" in head.values:
        sample = head.get("sample")
        if sample not in SAMPLES:
            head.fail("sample", f"there is no sample '{sample}'; there are {', '.join(SAMPLES)}")
        return SAMPLES[sample]().save
    with _blamed_on(head, "image"):
        image_path = lesson.path.parent / head.get("image")
        device = resources.enter_context(closing(open_device(str(image_path))))
        if device.is_block_device:
            raise InputError("a lesson takes an image file, not a device")
    return partial(write_sparse_file, Snapshot(device), Extent(0, device.size))


def _make_change(document: Document, change: Section) -> None:
    with _blamed_on(change, "at"):
        offset = document.offset_of(change.get("at"))
    if "set" in change.values:
        with _blamed_on(change, "set"):
            document.set(change.get("at"), change.get("set"), raw=change.get("raw", False))
        return
    with _blamed_on(change, "bytes"):
        data = parse_hex(change.get("bytes"))
        repeats = change.get("repeat", 1)
        check_edit_size(len(data) * repeats)
        document.write(offset, data * repeats)


def _try_steps(lesson: Lesson, changed: Document) -> None:
    """A place may be one that only the changes make, or one that they destroy and the learner brings back."""
    with Document(open_device(changed.device.name), state_root=changed.state.root) as unchanged:
        # Once the learner has been asked to make a file, later steps may name paths that do not exist yet.
        paths_may_be_new = False
        for step in lesson.steps:
            for key in _KEYS_THAT_NAME_PLACES:
                if key not in step.values or (paths_may_be_new and _names_path(step, key)):
                    continue
                if (problem := _problem(changed, step, key)) and _problem(unchanged, step, key):
                    step.fail(key, problem)
            if "bytes" in step.values:
                with _blamed_on(step, "bytes"):
                    parse_hex(step.get("bytes"))
            if "exists" in step.values:
                paths_may_be_new = True


def _names_path(step: Section, key: str) -> bool:
    location = step.get("at" if key == "equals" else key)
    return isinstance(location, str) and "/" in location


def _problem(document: Document, step: Section, key: str) -> str:
    """Why this key of the step makes no sense on this disk, if so."""
    try:
        if key == "equals":
            differs(document, step)
        elif key != "field":
            document.offset_of(step.get(key))
        elif "cursor" in step.values:
            record = wanted_place(document, step).record
            if record is None:
                return f"there is no structure at '{step.get('cursor')}'"
            record.offset_of(step.get("field"))
    except FatviewError as error:
        return str(error)
    return ""
