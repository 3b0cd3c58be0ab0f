"""One rescue in the editor: the disk that it reads, how far it is, and what it has found.

1. What was found is shown only while the disk reads as it did for the sweep. An edit hides it, and undo brings it back.
2. Threads add verdicts and progress as they go. The survey arrives in line with the keys, so no frame shows half of it.
3. A verdict stands beside a file only if preview and extract read the very clusters that were judged.
"""

from collections import Counter
from enum import Enum, auto
from typing import TYPE_CHECKING

from fatview.disk.disk import Disk
from fatview.disk.entry import Entry
from fatview.disk.volume import Volume

if TYPE_CHECKING:
    from fatview.tasks.rescue.rescued import Rescued
    from fatview.tasks.rescue.survey import Survey
    from fatview.tasks.rescue.verdicts import Judgement

# A volume's id, and the offset of an entry in it.
FileKey = tuple[str, int]


# The mark and the style of each verdict.
VERDICT_LOOKS = {
    "verified": ("✓", "good"),
    "likely": ("~", "note"),
    "carved": ("◇", "note"),
    "guessed": ("?", "warning"),
    "damaged": ("×", "error"),
}
# The same for what is left of a deleted file, by its certainty.
_RECOVERY_LOOKS = {"contiguous": ("↺", "good"), "overwritten": ("∅", "error")}


def verdict_look(verdict: str) -> tuple[str, str]:
    """Of rescue's verdict, of a recovery's certainty, or of none."""
    return VERDICT_LOOKS.get(verdict) or _RECOVERY_LOOKS.get(verdict, ("", "dim"))


class Stage(Enum):
    SWEEPING = auto()
    LAYING_OUT = auto()
    JUDGING = auto()
    DONE = auto()


def file_key(volume: Volume, entry: Entry) -> FileKey:
    return volume.id, entry.offset


def found_volume_words(volume: Volume) -> str:
    from fatview.disk.found_volume import CARVED

    return "carved files" if volume.type == CARVED else f"old {volume.type}"


class Rescue:
    def __init__(self, disk: Disk, moves_at_start: int) -> None:
        self.disk = disk
        # The session's count of moves. The cursor goes to what was found only if the user has not moved it since.
        self.moves_at_start = moves_at_start
        self.stage = Stage.SWEEPING
        # Such as "42%".
        self.sweep_progress = "0%"
        self.survey: Survey | None = None
        self.file_keys: set[FileKey] = set()
        self.judgements: dict[FileKey, Judgement] = {}
        # Files of the disk's own volumes that the survey gives other clusters than the volume does.
        self.laid_out_otherwise: set[FileKey] = set()
        # The file at the cursor, which is judged next.
        self.wanted: FileKey | None = None
        # Saving judges each file too, so the judging waits, and the disk is not read for both.
        self.is_saving = False
        self.folder = "rescued"
        self._last_compared = (disk, True)

    def rests_on_same_reading(self, disk: Disk) -> bool:
        """False for good after a reload or a commit."""
        return disk.snapshot.source is self.disk.snapshot.source

    def fits(self, disk: Disk) -> bool:
        if self._last_compared[0] is not disk:
            has_same_bytes = self.rests_on_same_reading(disk) and disk.snapshot.changes == self.disk.snapshot.changes
            self._last_compared = (disk, has_same_bytes and disk.options == self.disk.options)
        return self._last_compared[1]

    def judge(self, file: "Rescued") -> "Judgement":
        """Slow the first time for each file, so it is for a thread."""
        from fatview.tasks.rescue.verdicts import judge

        key = file_key(file.volume, file.entry)
        if key not in self.judgements:
            self.judgements[key] = judge(file)
        return self.judgements[key]

    def judgement_of(self, volume: Volume, entry: Entry) -> "Judgement | None":
        key = file_key(volume, entry)
        return None if key in self.laid_out_otherwise else self.judgements.get(key)

    def verdict_counts(self) -> Counter[str]:
        # Copied first, as the thread may be adding to them.
        return Counter(judgement.verdict for judgement in self.judgements.copy().values())
