"""Writing a picture to a new file."""

from fatview.disk.disk import Disk
from fatview.errors import InputError, reason
from fatview.tasks.destination import check_destination
from fatview.tasks.figures.drawing import Drawing


def save_drawing(disk: Disk, drawing: Drawing, path: str) -> None:
    check_destination(disk.snapshot.device, path)
    try:
        with open(path, "x", encoding="ascii") as file:
            file.write(drawing.svg())
    except FileExistsError:
        raise InputError(f"{path} exists; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {reason(error)}") from error
