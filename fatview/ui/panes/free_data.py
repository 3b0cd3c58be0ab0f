"""Which free clusters hold data, as far as a thread has read them."""

from array import array
from bisect import bisect_left

from fatview.disk.volume import Volume
from fatview.progress import Progress
from fatview.ui.worker import Worker


class FreeData:
    def __init__(self, volume: Volume, earlier: "FreeData | None") -> None:
        """Starts the reading. What an earlier one of the same volume found is shown until this one has ended."""
        self.volume = volume
        self.clusters = 0
        # Runs in order. Each is added to `_lasts` last, so a reader in another thread finds it whole.
        self._firsts = array("q")
        self._lasts = array("q")
        is_same_volume = earlier and (earlier.volume.id, earlier.volume.shape) == (volume.id, volume.shape)
        self._earlier: FreeData | None = earlier._known if earlier and is_same_volume else None
        self.worker = Worker(self._read)

    def _read(self, progress: Progress) -> None:
        from fatview.tasks.blank_space import filled_free_runs

        for first, last in filled_free_runs(self.volume, progress):
            # Two chunks of the reading may share a cluster.
            previous_last = self._lasts[-1] if self._lasts else 0
            self.clusters += last - max(first - 1, previous_last)
            if first <= previous_last + 1:
                self._lasts[-1] = last
            else:
                self._firsts.append(first)
                self._lasts.append(last)
        self._earlier = None

    @property
    def _known(self) -> "FreeData":
        return self._earlier or self

    @property
    def state(self) -> object:
        """Changes whenever the answers may."""
        return self._known, self._known.clusters

    @property
    def last_cluster(self) -> int:
        """The last that holds data; 0 until that is known."""
        known = self._known
        return known._lasts[-1] if known.worker.has_ended and known._lasts else 0

    def next_filled(self, cluster: int) -> int | None:
        """The first from here on that is known to hold data."""
        known = self._known
        runs = len(known._lasts)
        index = bisect_left(known._lasts, cluster, hi=runs)
        return max(cluster, known._firsts[index]) if index < runs else None

    def touches(self, first: int, last: int) -> bool:
        filled = self.next_filled(first)
        return filled is not None and filled <= last
