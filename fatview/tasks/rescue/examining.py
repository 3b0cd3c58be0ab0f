"""Reading rescued files, to judge and hash them."""

import hashlib
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from fatview.content.source import BytesSource
from fatview.progress import Progress, current_progress
from fatview.tasks.rescue.report import Row
from fatview.tasks.rescue.rescued import Rescued
from fatview.tasks.rescue.verdicts import Judgement, judge

# A file up to this size is read once, and then judged and hashed in memory, while the next is read.
_LARGEST_HELD_SIZE = 32 << 20
# Below this, handing a file to a thread costs more than it saves.
_LEAST_THREADED_SIZE = 64 << 10
_FILES_AHEAD = 3
_PIECE_SIZE = 4 << 20


class Examined(NamedTuple):
    judgement: Judgement
    # None for a file too large to hold.
    data: bytes | None
    sha256: str


def judge_all(files: Sequence[Rescued], progress: Progress = current_progress) -> Iterator[Row]:
    for file, examined in Examiner(files, progress):
        yield Row(file, examined.judgement, sha256=examined.sha256)


class Examiner:
    """Iterating gives each file in order, with what was learned of it."""

    def __init__(self, files: Sequence[Rescued], progress: Progress) -> None:
        self._files = files
        self._progress = progress
        self._total_size = sum(file.found_size for file in files)
        self._done_size = 0

    def __iter__(self) -> Iterator[tuple[Rescued, Examined]]:
        waiting: deque[tuple[Rescued, Future[Examined] | Examined]] = deque()
        with ThreadPoolExecutor(_FILES_AHEAD) as pool:
            for file in self._files:
                self._progress(self._done_size, self._total_size)
                data = b"".join(_pieces(file)) if file.found_size <= _LARGEST_HELD_SIZE else None
                is_threaded = data is not None and len(data) >= _LEAST_THREADED_SIZE
                waiting.append((file, pool.submit(_examine, file, data) if is_threaded else _examine(file, data)))
                if len(waiting) > _FILES_AHEAD:
                    yield from self._hand_over(*waiting.popleft())
            while waiting:
                yield from self._hand_over(*waiting.popleft())

    def _hand_over(self, file: Rescued, result: Future[Examined] | Examined) -> Iterator[tuple[Rescued, Examined]]:
        yield file, result.result() if isinstance(result, Future) else result
        self._done_size += file.found_size

    def pieces(self, file: Rescued, examined: Examined) -> Iterator[bytes]:
        """The bytes of the file that was given last. A large one is read only now."""
        if examined.data is not None:
            yield examined.data
            return
        done_size = self._done_size
        for data in _pieces(file):
            yield data
            done_size += len(data)
            self._progress(done_size, self._total_size)


def _examine(file: Rescued, data: bytes | None) -> Examined:
    if data is None:
        return Examined(judge(file), None, "")
    return Examined(judge(file, BytesSource(data)), data, hashlib.sha256(data).hexdigest())


def _pieces(file: Rescued) -> Iterator[bytes]:
    """Zeros stand for unreadable sectors, so that what follows keeps its place."""
    snapshot = file.volume.snapshot
    for extent in file.extents:
        end = min(extent.end, snapshot.size, file.volume.limit)
        for start in range(extent.offset, end, _PIECE_SIZE):
            position = start
            piece_end = min(start + _PIECE_SIZE, end)
            for offset, data in [*snapshot.read_around(start, piece_end - start), (piece_end, b"")]:
                yield bytes(offset - position) + data
                position = offset + len(data)
        if end < extent.end:
            return
