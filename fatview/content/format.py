"""What every format answers. No answer raises, and each takes bounded time and memory, whatever the bytes."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from fatview.content.source import Source


class Signature(NamedTuple):
    """Bytes that every file of the format has, within its first 16."""

    offset: int
    data: bytes


class Validation(NamedTuple):
    # Nothing speaks against the source being one whole file of the format, of just this size.
    is_sound: bool
    # The longest stretch in which other data could stand unnoticed. Below a cluster's size, a sound file is proven.
    unchecked_size: int
    # How many bytes from the start nothing speaks against, as nearly as the format can tell.
    sound_size: int
    # What is wrong, or else what was checked, in words that follow "because".
    why: str


class Description(NamedTuple):
    # Such as "Word document", which may be narrower than the format's title, and the extension that goes with it.
    title: str
    extension: str
    # Names and values for people. Text from the file is as it stands there, and must be cleaned before it is shown.
    facts: tuple[tuple[str, str], ...] = ()
    # When it was taken or written, and what it calls itself, by its own metadata.
    when: datetime | None = None
    name: str = ""


class Format(NamedTuple):
    title: str
    # In lower case, the usual one first.
    extensions: tuple[str, ...]
    signatures: tuple[Signature, ...]
    # For a first sector that has one of the signatures: whether it truly begins such a file. Random bytes do not.
    recognise: Callable[[bytes], bool]
    # For a source that begins with a file and may go on with anything: the file's size by its own structure, if whole.
    measure: Callable[[Source], int | None]
    # For a source of the size that an entry states: whether it ends as such a file does. It reads only a few sectors
    # at the start and the end, so that it can sift layouts. None if the end alone cannot tell.
    ends_well: Callable[[Source], bool | None]
    # For a source of the size that an entry states, or that `measure` gave.
    validate: Callable[[Source], Validation]
    describe: Callable[[Source], Description]
