"""Opening another image."""

import os
from collections.abc import Callable
from contextlib import closing
from functools import partial

from fatview.errors import SeveralImages
from fatview.progress import Progress
from fatview.storage.device import Device
from fatview.storage.opening import open_device
from fatview.ui.dialogs.job import run_job
from fatview.ui.dialogs.simple import Choice, Picker
from fatview.ui.shell import Program


def open_image(program: Program, path: str, then: Callable[[Device], object], member: str | None = None) -> None:
    """With progress while it is unpacked, and a choice where an archive holds several."""

    def work(progress: Progress) -> Device | SeveralImages:
        try:
            return open_device(path, member)
        except SeveralImages as several:
            return several

    def arrive(opened: Device | SeveralImages) -> None:
        if isinstance(opened, Device):
            then(program.resources.enter_context(closing(opened)))
            return
        choices = [Choice(((name, ""),), partial(open_image, program, path, then, name)) for name in opened.names]
        program.open_screen(Picker("Which image?", choices))

    run_job(program.open_screen, f"Opening {os.path.basename(path)}", work, arrive)
