"""What `fatview` alone offers: the demo, a file, a new image, a lesson, or a device."""

from collections.abc import Callable
from functools import partial

from fatview.disk.options import Options
from fatview.document import Document
from fatview.storage.device import Device
from fatview.storage.mounts import list_devices
from fatview.text import human_size
from fatview.ui.dialogs.file_picker import FilePicker
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.choosing_lessons import LessonPicker
from fatview.ui.handlers.making import new_image_form
from fatview.ui.handlers.opening import open_image
from fatview.ui.shell import Program


class _FirstPicker(Picker):
    """It stays open underneath, so that a disk that cannot be opened leads back to it."""

    def accept(self) -> None:
        if self.current:
            self.current.run()

    def cancel(self) -> None:
        self.app.exit()


class _FirstLessonPicker(LessonPicker):
    def finish(self, work: Callable[[], object]) -> None:
        """It stays open underneath, as there is no other screen."""
        work()

    def cancel(self) -> None:
        self.app.exit()


def offer_lessons(program: Program) -> None:
    program.open_screen(_FirstLessonPicker(program))


def offer_disks(program: Program, options: Options, read_only: bool) -> None:
    def edit(device: Device) -> None:
        program.edit(program.resources.enter_context(Document(device, options, read_only)))

    def opener(path: str) -> Callable[[], object]:
        return partial(open_image, program, path, edit)

    choices = [
        Choice(
            (("Try the demo disk", "title"),),
            partial(_open_demo, program, read_only),
            detail=[("A sample with three volumes. Nothing real is touched.", "dim")],
        ),
        Choice((("Open an image file…", "title"),), lambda: program.open_screen(FilePicker("Open an image", opener))),
        Choice(
            (("Make a new image…", "title"),),
            lambda: program.open_screen(new_image_form(lambda path: open_image(program, path, edit))),
            detail=[("An empty, formatted floppy, card or disk, as a file.", "dim")],
        ),
        Choice((("Take a lesson…", "title"),), lambda: program.open_screen(LessonPicker(program))),
    ]
    choices += [
        Choice(
            ((device.path, "link"), (f"  {device.description}", "dim")),
            opener(device.path),
            aside=human_size(device.size) if device.size else "",
            detail=[("It is only read, until you commit and type its name.", "dim")],
        )
        for device in list_devices()
    ]
    hints = [("↑↓", "Move"), ("Enter", "Open")]
    program.open_screen(_FirstPicker("fatview", choices, hints=hints, filters=False, detail_lines=1))


def _open_demo(program: Program, read_only: bool) -> None:
    from fatview.learn.demo import build_demo
    from fatview.learn.throwaway import throwaway

    document = program.resources.enter_context(throwaway(build_demo().save, "demo.img", read_only=read_only))
    program.edit(document)
