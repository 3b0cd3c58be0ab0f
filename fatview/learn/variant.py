"""A lesson as one seed makes it: its disk, and its steps with every expression worked out."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.options import Options
from fatview.errors import InputError
from fatview.learn.answers import check_question
from fatview.learn.changes import changed
from fatview.learn.demo import build_demo, build_floppy
from fatview.learn.exfat_sample import build_exfat
from fatview.learn.lesson import CHANGE_KEYS, DISK_KEYS, FILE_KEYS, HEAD_KEYS, PARTITION_KEYS, STEP_KEYS, Lesson
from fatview.learn.recipe.disk import build_disk
from fatview.learn.values import Values
from fatview.storage.opening import open_device
from fatview.storage.snapshot import Snapshot

SAMPLES = {"demo": build_demo, "floppy": build_floppy, "exfat": build_exfat}


class Variant(NamedTuple):
    lesson: Lesson
    # As it was built; after each [[change]]; and after each [[damage]] too, which is what the learner gets.
    built: Disk
    sound: Disk
    given: Disk


@contextmanager
def variant_of(lesson: Lesson, seed: str) -> Iterator[Variant]:
    """Nothing is written anywhere. A lesson's own image stays open inside."""
    head = lesson.head
    values = Values(lesson, seed)
    with ExitStack() as resources:
        built = Disk(_first_snapshot(lesson, values, resources), Options())
        values.built_disk = built
        sound = changed(built, values.filled(head.tables("change"), CHANGE_KEYS, built))
        given = changed(sound, values.filled(head.tables("damage"), CHANGE_KEYS, sound))
        steps = values.filled(lesson.steps, STEP_KEYS, given)
        for step in steps:
            check_question(step)
        (start,) = values.filled([head._replace(values={"start": head.get("start", 0)})], HEAD_KEYS, given)
        head = head._replace(values={**head.values, **start.values})
        yield Variant(lesson._replace(head=head, steps=steps), built, sound, given)


def _first_snapshot(lesson: Lesson, values: Values, resources: ExitStack) -> Snapshot:
    head = lesson.head
    if "disk" in head.values:
        (disk,) = values.filled([head.table("disk")], DISK_KEYS)
        partitions = values.filled(head.tables("partition"), PARTITION_KEYS)
        files = values.filled(head.tables("file"), FILE_KEYS)
        return Snapshot(build_disk(disk, partitions, files, values.seed))
    if "sample" in head.values:
        sample = head.get("sample")
        if sample not in SAMPLES:
            head.fail("sample", f"there is no sample '{sample}'; there are {', '.join(SAMPLES)}")
        return SAMPLES[sample]().document.disk.snapshot
    with head.blamed("image"):
        image_path = lesson.path.parent / head.get("image")
        device = resources.enter_context(closing(open_device(str(image_path))))
        if device.is_block_device:
            raise InputError("a lesson takes an image file, not a device")
    return Snapshot(device)
