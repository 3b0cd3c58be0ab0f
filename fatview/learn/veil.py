"""What the editor holds back during a step that is done by hand. docs/lessons.md tells the rules."""

import re
from typing import NamedTuple

from fatview.disk.disk import Disk
from fatview.disk.lookup import Lookup
from fatview.errors import InputError
from fatview.learn.lesson import Lesson, changes_disk
from fatview.learn.sections import Section

# What a step's `allow` can name.
TOOLS = ("links", "search", "map")
# A number or a sum, perhaps of LBAs. Any other location would have the editor do the arithmetic.
_WORKED_OUT = re.compile(r"(lba:?)?(?!fat|.*\.[a-z])([-+−(\[\d]|[0-9a-f]+h?\b|ceil\(|floor\()[^:]*")
_VOLUME_PREFIX = re.compile(r"^[pv]\d+:")


class Veil(NamedTuple):
    """All that is derived is hidden in any case. What is stored on the disk is shown, but for `fields`."""

    # Fields that show only their bytes.
    fields: tuple[str, ...]
    # Of TOOLS, and "edit".
    tools: tuple[str, ...]
    # Locations that may be gone to by name. One that ends in a colon stands for all that begin so.
    places: tuple[str, ...]

    def hides(self, field_name: str) -> bool:
        return field_name in self.fields or field_name.rpartition(".")[2] in self.fields

    def covers(self, pane_id: str) -> bool:
        """The tree and the map show nothing but what is derived, and lead anywhere."""
        tool = {"tree": "links", "map": "map"}.get(pane_id)
        return tool is not None and tool not in self.tools

    @property
    def names_places(self) -> bool:
        """Whether a sector may be told by its region, file and cluster."""
        return "links" in self.tools

    def refusal(self) -> InputError:
        return InputError(f"not in this step: type {self.ways_to_go}")

    @property
    def ways_to_go(self) -> str:
        named = "".join(f", {place}N" if place.endswith(":") else f", {place}" for place in self.places)
        return f"an offset{named} or lba:N"

    def admits(self, typed: str, offset: int, disk: Disk) -> bool:
        """Whether the learner may go to this location, which lies at this offset."""
        if self.names_places or is_worked_out(typed):
            return True
        for place in self.places:
            if place.endswith(":"):
                if _bare(typed).startswith(_bare(place)):
                    return True
            elif offset_of(place, disk) == offset:
                return True
        return False


def veil_of(lesson: Lesson, step: Section) -> Veil | None:
    """Lessons of version 1 were written for panes that show everything."""
    if not step.get("by_hand", lesson.has_expressions and "answer" in step.values):
        return None
    tools = [*step.listed("allow"), *(["edit"] if changes_disk(step) else [])]
    return Veil(tuple(step.listed("hide")), tuple(tools), tuple(step.listed("places")))


def is_worked_out(typed: str) -> bool:
    return _WORKED_OUT.fullmatch("".join(typed.lower().split())) is not None


def offset_of(location: str | int, disk: Disk) -> int | None:
    """None if the disk has no such place just now."""
    try:
        return Lookup(disk).resolve(location).offset
    except InputError:
        return None


def _bare(location: str) -> str:
    return _VOLUME_PREFIX.sub("", "".join(location.lower().split()))
