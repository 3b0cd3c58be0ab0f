"""How much of a file its checks vouch for, and what is said of one that fails them."""

from fatview.content.format import Validation
from fatview.content.source import Source

SECTOR_SIZE = 512
# A check vouches for a cluster only if this much of it, or all of a shorter one, lies in that cluster.
_TELLING_SIZE = 16
_PADDING_PROBE_SIZE = 4096


class Flaw(Exception):
    """Something that speaks against the file. It does not leave this package."""

    def __init__(self, offset: int, why: str) -> None:
        super().__init__(why)
        self.offset = offset
        self.why = why

    def validation(self, file_size: int) -> Validation:
        return Validation(False, unchecked_size=file_size, sound_size=min(self.offset, file_size), why=self.why)


class Coverage:
    """The places where other data would have been noticed."""

    def __init__(self) -> None:
        self._checked: list[tuple[int, int]] = []

    def add(self, offset: int, size: int) -> None:
        self._checked.append((offset, size))

    def unchecked_size(self, file_size: int) -> int:
        longest = 0
        last_check = 0
        for offset, size in sorted(self._checked):
            telling_size = min(size, _TELLING_SIZE)
            longest = max(longest, offset + telling_size - last_check)
            last_check = max(last_check, offset + size - telling_size)
        return max(longest, file_size - last_check, _largest_cluster_beginning_after(last_check, file_size))


def _largest_cluster_beginning_after(offset: int, file_size: int) -> int:
    """A file's last cluster may hold only a few bytes, so a short unchecked end can be all that a large one holds."""
    differing_bits = (offset ^ max(file_size - 1, offset)).bit_length()
    return 2 ** (differing_bits - 1) if differing_bits else 0


def is_padded_from(source: Source, offset: int) -> bool:
    """Whether the rest is zeros up to a whole word or sector, as recorders leave it that set a file's size first."""
    rest_size = source.size - offset
    if rest_size <= 0 or (rest_size >= _TELLING_SIZE and source.size % SECTOR_SIZE):
        return False
    probe_size = min(rest_size, _PADDING_PROBE_SIZE)
    return all(source.read(start, probe_size) == bytes(probe_size) for start in (offset, source.size - probe_size))
