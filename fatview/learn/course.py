"""Taking a lesson: its throwaway disk, and noticing when a step is done."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from fatview.disk.findings import Finding
from fatview.disk.model import Extent
from fatview.disk.place import Place
from fatview.document import Document
from fatview.errors import FatviewError, InputError
from fatview.learn.demo import build_demo, build_floppy
from fatview.learn.exfat_sample import build_exfat
from fatview.learn.lesson import Lesson, Section, has_task
from fatview.learn.throwaway import throwaway
from fatview.storage.opening import open_device
from fatview.storage.snapshot import Snapshot
from fatview.tasks.operations.fields import edit_across
from fatview.tasks.operations.guards import check_edit_size
from fatview.tasks.operations.saving import write_sparse_file
from fatview.text import fold, parse_hex, parse_number

SAMPLES = {"demo": build_demo, "floppy": build_floppy, "exfat": build_exfat}


@contextmanager
def _blamed_on(section: Section, key: str) -> Iterator[None]:
    try:
        yield
    except FatviewError as error:
        section.fail(key, str(error))


def _saver(lesson: Lesson, resources: ExitStack) -> Callable[[str], None]:
    head = lesson.head
    if "sample" in head.values:
        if head.get("sample") not in SAMPLES:
            head.fail("sample", f"there is no sample '{head.get('sample')}'; there are {', '.join(SAMPLES)}")
        return SAMPLES[head.get("sample")]().save
    with _blamed_on(head, "image"):
        device = resources.enter_context(closing(open_device(str(lesson.path.parent / head.get("image")))))
        if device.is_block_device:
            raise InputError("a lesson takes an image file, not a device")
    return partial(write_sparse_file, Snapshot(device), Extent(0, device.size))


@contextmanager
def begin(lesson: Lesson) -> Iterator["Course"]:
    """On a copy of the lesson's disk. Every place that the lesson names is tried first."""
    with ExitStack() as resources:
        document = resources.enter_context(throwaway(_saver(lesson, resources), f"{lesson.name}.img"))
        for change in lesson.changes:
            with _blamed_on(change, "at"):
                offset = document.offset_of(change.get("at"))
            with _blamed_on(change, "set" if "set" in change.values else "bytes"):
                if "set" in change.values:
                    document.set(change.get("at"), change.get("set"), raw=change.get("raw", False))
                else:
                    check_edit_size(len(data := parse_hex(change.get("bytes"))) * change.get("repeat", 1))
                    document.write(offset, data * change.get("repeat", 1))
        _try_steps(lesson, document)
        with _blamed_on(lesson.head, "start"):
            start = document.offset_of(lesson.head.get("start", 0))
        # The changes are part of the disk that the learner gets, not something to undo or revert.
        changed = partial(write_sparse_file, document.disk.snapshot, Extent(0, document.size))
        yield Course(
            lesson,
            resources.enter_context(throwaway(changed, f"{lesson.name}.img")) if lesson.changes else document,
            start,
        )


def _try_steps(lesson: Lesson, document: Document) -> None:
    """A place may be one that only the changes make, or one that they destroy and the learner brings back."""
    with Document(open_device(document.device.name), state_root=document.state.root) as unchanged:
        may_be_new = False
        for step in lesson.steps:
            for key in ("cursor", "at", "equals", "field"):
                if key in step.values:
                    errors = [_error(partial(_try_key, each, step, key)) for each in (document, unchanged)]
                    is_path = isinstance(where := step.get("at" if key == "equals" else key), str) and "/" in where
                    if all(errors) and not (may_be_new and is_path):
                        step.fail(key, errors[0])
            with _blamed_on(step, "bytes"):
                parse_hex(step.get("bytes", "00"))
            may_be_new = may_be_new or "exists" in step.values


def _error(work: Callable[[], object]) -> str:
    try:
        work()
    except FatviewError as error:
        return str(error)
    return ""


def _differs(document: Document, step: Section) -> bool:
    """Whether setting the values that the step expects would change anything."""
    texts = {name: str(value) for name, value in step.get("equals").items()}
    return bool(edit_across(document.disk, document.lookup.editable_at(step.get("at")), texts).patches)


def _try_key(document: Document, step: Section, key: str) -> None:
    if key == "equals":
        _differs(document, step)
    elif key != "field":
        document.offset_of(step.get(key))
    elif "cursor" in step.values:
        record = _place_of(document, step).record
        if record is None:
            raise InputError(f"there is no structure at '{step.get('cursor')}'")
        record.structure[step.get("field")]


def _place_of(document: Document, step: Section) -> Place:
    places = document.lookup.structures_at(step.get("cursor"))
    return next((each for each in places if each.record and step.get("field", "") in each.record.structure), places[0])


class Course:
    def __init__(self, lesson: Lesson, document: Document, start_offset: int) -> None:
        self.lesson, self.document, self.start_offset = lesson, document, start_offset
        self.index = 0
        self.shows_hint = False
        self._is_answered = False

    @property
    def step(self) -> Section | None:
        """None once the lesson is finished."""
        return self.lesson.steps[self.index] if self.index < len(self.lesson.steps) else None

    @property
    def previous_step(self) -> Section | None:
        return self.lesson.steps[self.index - 1] if self.index else None

    def _advance(self) -> None:
        self.index, self.shows_hint, self._is_answered = self.index + 1, False, False

    def go_on(self) -> None:
        """Past a step that is only to be read."""
        if self.step and has_task(self.step):
            raise InputError("this step ends by itself once its task is done; h gives a hint")
        if self.step:
            self._advance()

    def answer(self, typed: str) -> None:
        wanted = self.step.get("answer") if self.step else None
        if not any(_is_answer(typed, each) for each in (wanted if isinstance(wanted, list) else [wanted])):
            raise InputError(f"'{typed.strip()}' is not it; try again, or close this and press h for a hint")
        self._is_answered = True

    def notice(self, place: Place, findings: list[Finding] | None) -> bool:
        """Go on if the step's task is done. `findings` is None until the disk, as it is now, has been checked."""
        step = self.step
        if step is None or not has_task(step) or ("answer" in step.values and not self._is_answered):
            return False
        if step.get("sound") and (findings is None or any(each.severity == "error" for each in findings)):
            return False
        try:
            is_done = self._is_at(step, place) and self._holds(step)
        except FatviewError:
            return False  # The place that the step names is not there yet.
        if is_done:
            self._advance()
        return is_done

    def _is_at(self, step: Section, place: Place) -> bool:
        if "cursor" not in step.values:
            return "field" not in step.values or bool(
                place.field and place.field.name.rpartition(".")[2] == step.get("field")
            )
        wanted = _place_of(self.document, step)
        record = wanted.record
        if record and "field" in step.values:
            start, size = record.offset_of(step.get("field")), record.structure[step.get("field")].size
        elif wanted.cluster is not None and not wanted.slot_entry and record and record.structure.id == "fat_entry":
            return place.cluster == wanted.cluster and place.region == wanted.region
        elif record:
            start, size = record.offset, record.structure.size
        else:
            is_cluster = (
                wanted.volume and wanted.cluster and wanted.offset == wanted.volume.cluster_offset(wanted.cluster)
            )
            start, size = wanted.offset, wanted.volume.cluster_size if wanted.volume and is_cluster else 1
        return start <= place.offset < start + size

    def _holds(self, step: Section) -> bool:
        document = self.document
        if "equals" in step.values and _differs(document, step):
            return False
        if "bytes" in step.values:
            data = parse_hex(step.get("bytes"))
            if document.read(document.offset_of(step.get("at")), len(data)) != data:
                return False
        if "volumes" in step.values and sum(each.id.startswith("p") for each in document.disk.volumes) < step.get(
            "volumes"
        ):
            return False
        return all(
            self._is_live(step.get(key)) == (key == "exists") for key in ("exists", "absent") if key in step.values
        )

    def _is_live(self, location: str) -> bool:
        try:
            return not self.document.lookup.entry_at(location)[1].deleted
        except InputError:
            return False


def _is_answer(typed: str, wanted: object) -> bool:
    if not isinstance(wanted, int):
        return fold(" ".join(typed.split())) == fold(" ".join(str(wanted).split()))
    try:
        return parse_number(typed) == wanted
    except InputError:
        return False
