"""Reading a file of this machine's, for an edit."""

import os

from fatview.errors import InputError, reason
from fatview.tasks.operations.guards import check_edit_size


def read_host_file(path: str) -> bytes:
    try:
        if not os.path.isfile(path) and os.path.exists(path):
            raise InputError(f"{path} is not a file")
        check_edit_size(os.path.getsize(path))
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
