"""Turning names and new entries into a directory's slots."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from datetime import datetime
from typing import NamedTuple

from fatview.disk.chain import Chain
from fatview.disk.entry import Entry
from fatview.errors import InputError
from fatview.structures.names import check_long_name_length


class NewEntry(NamedTuple):
    """A file or directory whose clusters are chosen already."""

    name: str
    attributes: int
    chain: Chain
    size: int
    when: datetime


class Spelling(ABC):
    """For one directory. It knows the names that are there; each new one must differ from them all, and joins them."""

    # How many slots a new directory has before its first entry.
    opening_slot_count = 0

    def __init__(self, location: str, live_entries: Iterable[Entry]) -> None:
        self._location = location
        self._holders = {
            self.key(name): entry for entry in live_entries for name in (entry.short_name, entry.name) if name
        }
        self._new_keys: set[Hashable] = set()

    @abstractmethod
    def key(self, name: str) -> Hashable:
        """Equal for two names that one directory cannot both hold."""

    @abstractmethod
    def slot_count(self, name: str) -> int: ...

    @abstractmethod
    def spell(self, entry: NewEntry) -> list[bytes]:
        """Its slots. Reserve all names first, so that no short name is made that another of them needs."""

    def opening_slots(self, cluster: int, parent_cluster: int, when: datetime) -> bytes:
        """What a new directory begins with. `parent_cluster` is 0 for the root."""
        return b""

    def holder(self, name: str) -> Entry | None:
        """The entry that has this name already, as its long or its short one."""
        return self._holders.get(self.key(name))

    def is_taken(self, name: str) -> bool:
        key = self.key(name)
        return key in self._holders or key in self._new_keys

    def reserve(self, name: str) -> None:
        check_long_name_length(name)
        key = self.key(name)
        if holder := self._holders.get(key):
            is_alias = self.key(holder.name) != key
            remark = f", as the short name of '{holder.name}'" if is_alias else ""
            raise InputError(f"{self._location} already holds '{name}'{remark}")
        if key in self._new_keys:
            raise InputError(f"{self._location} already holds '{name}'")
        self._new_keys.add(key)
