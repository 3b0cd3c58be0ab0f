"""An image of a failing medium, whose map says which of its bytes were never read."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import AbstractContextManager
from operator import itemgetter

from fatview.storage.device import Device, Writer
from fatview.storage.rescue_map import UNREAD, RescueMap, Status
from fatview.storage.snapshot import merged_ranges
from fatview.units import round_down, round_up

_START = itemgetter(0)
_END = itemgetter(1)


class MappedDevice(Device):
    """The image's unread sectors are unreadable here too, whatever the file holds in their place."""

    def __init__(self, image: Device, rescue_map: RescueMap, map_path: str) -> None:
        self._image = image
        # All that describes the image describes this too.
        for name in Device.__annotations__:
            setattr(self, name, getattr(image, name))
        whole_sectors = (
            (round_down(start, self.sector_size), round_up(end, self.sector_size))
            for start, end in rescue_map.ranges(UNREAD, self.size)
        )
        self._unread = merged_ranges(whole_sectors, 0, self.size)
        # Why the map may not be this image's, if so.
        self.misfit = _misfit(rescue_map, map_path, self.size)

    def read(self, offset: int, size: int) -> bytes:
        index = bisect_right(self._unread, offset, key=_END)
        if index < len(self._unread):
            size = min(size, _START(self._unread[index]) - offset)
        return self._image.read(offset, size) if size > 0 else b""

    def _unread_in(self, start: int, end: int) -> list[tuple[int, int]]:
        return self._unread[bisect_right(self._unread, start, key=_END) : bisect_left(self._unread, end, key=_START)]

    def missing_ranges(self, start: int, end: int) -> list[tuple[int, int]]:
        return merged_ranges([*self._unread_in(start, end), *self._image.missing_ranges(start, end)], start, end)

    def data_ranges(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """What was not read is mostly a hole in the file, but may have held anything."""
        return iter(merged_ranges([*self._unread_in(start, end), *self._image.data_ranges(start, end)], start, end))

    def forget_faults(self) -> None:
        self._image.forget_faults()

    def writer(self) -> AbstractContextManager[Writer]:
        """No write reaches an unread sector, since an edit and a commit both need the old bytes."""
        return self._image.writer()

    def verify(self) -> str:
        return self._image.verify()

    def close(self) -> None:
        self._image.close()


def _misfit(rescue_map: RescueMap, map_path: str, image_size: int) -> str:
    if rescue_map.stated_size < image_size:
        return f"{map_path} covers only {rescue_map.stated_size:,} of {image_size:,} bytes; the rest count as missing"
    # A longer map is usual, since ddrescue leaves an image short if it could not read the end.
    if rescue_map.total({Status.FINISHED}, rescue_map.stated_size) > rescue_map.total({Status.FINISHED}, image_size):
        return f"{map_path} has read bytes past the image's end; the image is cut short, or the map is another's"
    return ""
