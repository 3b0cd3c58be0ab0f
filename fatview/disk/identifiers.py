"""Serial numbers and GUIDs. They are random, but with SOURCE_DATE_EPOCH set they follow from it and from `facts`."""

import os

from fatview.disk.clock import source_date_epoch

_SERIAL_SIZE = 4
_GUID_SIZE = 16


def _new_bytes(size: int, facts: tuple[object, ...]) -> bytes:
    epoch = source_date_epoch()
    if epoch is None:
        return os.urandom(size)
    # Not at the top, as it loads OpenSSL.
    import hashlib

    return hashlib.sha256(repr((epoch, *facts)).encode()).digest()[:size]


def new_serial(*facts: object) -> int:
    """Never 0, which means none."""
    return int.from_bytes(_new_bytes(_SERIAL_SIZE, facts)) or 1


def new_guid(*facts: object) -> bytes:
    """Of version 4, in the byte order of a GPT."""
    import uuid

    return uuid.UUID(bytes=_new_bytes(_GUID_SIZE, facts), version=4).bytes_le
