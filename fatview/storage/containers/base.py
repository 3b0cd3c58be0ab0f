"""A disk inside a file that is not the disk itself."""

from contextlib import AbstractContextManager

from fatview.errors import CommitError
from fatview.storage.device import Device, Writer
from fatview.text import with_article


def read_only_reason(kind: str) -> str:
    return f"it is {with_article(kind)} container; save it as a raw image to keep changes"


class Contained(Device):
    def __init__(self, outer: Device, kind: str) -> None:
        self.name, self.path, self.file_id = outer.name, outer.path, outer.file_id
        self.container, self.read_only_reason = kind, read_only_reason(kind)
        self.container_kind = kind
        if kind == "E01":
            self.unverified_caveat = (
                "damaged parts of an E01 read as zeros, unnoticed; 'fatview check' verifies its hash"
            )

    def writer(self) -> AbstractContextManager[Writer]:
        raise CommitError(f"cannot write to {self.name}: {self.read_only_reason}")
