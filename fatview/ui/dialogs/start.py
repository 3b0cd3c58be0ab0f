"""What `fatview` alone offers: the demo, a file, or a device."""

import os
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fatview.document import Document
from fatview.errors import InputError, SeveralImages, reason
from fatview.storage.device import Device
from fatview.storage.mounts import list_devices
from fatview.storage.opening import open_device
from fatview.text import human_size
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.handlers.guiding import lesson_choices

if TYPE_CHECKING:
    from fatview.ui.app import FatviewApp


class FilePicker(Picker):
    """`read` takes the chosen path and returns what to do once the dialog is closed."""

    def __init__(self, title: str, read: Callable[[str], Callable[[], object]]) -> None:
        super().__init__(title, [], empty="Nothing here matches. Enter takes what you typed as a path.", detail_lines=1)
        self._read = read
        self._folder = Path.cwd()

    def on_mount(self) -> None:
        self.attempt(partial(self._choose, self._folder))

    def _choose(self, path: Path) -> None:
        if not os.path.isdir(path):
            self.finish(self._read(str(path)))
            return
        try:
            found = sorted(os.scandir(path), key=lambda each: (not os.path.isdir(each), each.name.lower()))
        except OSError as error:
            raise InputError(f"cannot list {path}: {reason(error)}") from error
        self._folder = path.resolve()
        where = [(str(self._folder), "dim")]
        choices = [Choice((("..", "directory"),), partial(self._choose, self._folder.parent), "", where)]
        for each in found:
            if not each.name.startswith("."):
                line = (each.name + "/", "directory") if os.path.isdir(each) else (each.name, "")
                size = human_size(each.stat().st_size) if os.path.isfile(each) else ""
                choices.append(Choice((line,), partial(self._choose, Path(each.path)), size, where))
        if self.input:
            self.input.value = ""
        self.rows.index = 0
        self.replace_choices(choices)

    def accept(self) -> None:
        typed = self.input.value.strip().strip("'\"") if self.input else ""
        path = self._folder / os.path.expanduser(typed)
        if typed and (os.path.exists(path) or not self.current):
            self._choose(path)
        elif self.current:
            self.current.run()


def open_image(app: "FatviewApp", path: str, then: Callable[[Device], object], member: str | None = None) -> None:
    """With progress while it is unpacked, and a choice where an archive holds several."""

    def work(_: object) -> Device | SeveralImages:
        try:
            return open_device(path, member)
        except SeveralImages as several:
            return several

    def arrive(opened: Device | SeveralImages) -> None:
        if isinstance(opened, Device):
            then(app.resources.enter_context(closing(opened)))
        else:
            app.open_stage(
                Picker(
                    "Which image?",
                    [Choice(((name, ""),), partial(open_image, app, path, then, name)) for name in opened.names],
                )
            )

    run_job(app.stage, f"Opening {os.path.basename(path)}", work, arrive)


class _Start(Picker):
    """It stays open underneath, so that a disk that cannot be opened leads back to it."""

    def accept(self) -> None:
        if self.current:
            self.current.run()

    def cancel(self) -> None:
        self.app.exit()


def offer_disks(app: "FatviewApp", only_lessons: bool) -> None:
    def lessons(kind: type[Picker]) -> None:
        app.open_stage(
            kind("Lessons", lesson_choices(app), [("↑↓", "Move"), ("Enter", "Start")], filters=False, detail_lines=1)
        )

    if only_lessons:
        lessons(_Start)
        return

    def read(path: str) -> Callable[[], object]:
        def edit(device: Device) -> None:
            app.edit(app.resources.enter_context(Document(device, app.options, app.read_only)))

        return partial(open_image, app, path, edit)

    def open_demo() -> None:
        from fatview.learn.demo import START_LOCATION, build_demo
        from fatview.learn.throwaway import throwaway

        document = app.resources.enter_context(throwaway(build_demo().save, "demo.img", read_only=app.read_only))
        app.edit(document, document.offset_of(START_LOCATION))

    def open_path(path: str) -> None:
        read(path)()

    choices = [
        Choice(
            (("Try the demo disk", "title"),),
            open_demo,
            "",
            [("A sample with three volumes. Nothing real is touched.", "dim")],
        ),
        Choice((("Open an image file…", "title"),), lambda: app.open_stage(FilePicker("Open an image", read))),
        Choice((("Take a lesson…", "title"),), partial(lessons, Picker)),
    ]
    care = [("It is only read, until you commit and type its name.", "dim")]
    for device in list_devices():
        line = ((device.path, "link"), (f"  {device.description}", "dim"))
        choices.append(
            Choice(line, partial(open_path, device.path), human_size(device.size) if device.size else "", care)
        )
    app.open_stage(_Start("fatview", choices, [("↑↓", "Move"), ("Enter", "Open")], filters=False, detail_lines=1))
