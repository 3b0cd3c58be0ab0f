"""Where the panes stand on a screen of some size, and the splits between them. It knows no widget.

    three columns            two columns         one column: 1, 3 and 4 take turns
    tree | hex | fields      tree | hex          hex                    tree | hex
         | map |             map  | fields       fields, or map

The summary takes the place of the hex pane and the field panel.
"""

from collections.abc import Sequence
from typing import NamedTuple

from textual.geometry import Region

from fatview.settings import Layout
from fatview.units import ceil_div

# In cells, frames included. Below these, ordinary names and dates are cut.
_SNUG_TREE = 24
_SNUG_FIELDS = 46
# Beyond these, a pane has nothing more to show.
_ROOMY_TREE = 44
_ROOMY_FIELDS = 60
# As small as a split can make a pane.
_NARROWEST = 16
_NARROWEST_FIELDS = 36
_LOWEST = 5
# On a lower screen, such as 80 by 24, the map would leave the pane above it too few rows.
_LOWEST_WITH_MAP = 23
_SNUG_MAP_HEIGHT = 9


class Split(NamedTuple):
    """The two edges between panes, which can be dragged."""

    # Of the size in `Layout` that it changes.
    name: str
    region: Region
    size: int

    @property
    def is_upright(self) -> bool:
        return self.name.endswith("width")

    def moved(self, layout: Layout, cells: int) -> Layout:
        """To the right, or down. The tree lies before its split, and the others behind theirs."""
        size = max(1, self.size + cells if self.name == "tree_width" else self.size - cells)
        # The hex pane has only a few useful widths, so the far side takes up what is left.
        if self.name == "tree_width":
            return layout._replace(tree_width=size, fields_width=0)
        if self.name == "fields_width":
            return layout._replace(fields_width=size, tree_width=0)
        return layout._replace(**{self.name: size})


class Arrangement:
    def __init__(
        self, layout: Layout, area: Region, hex_widths: Sequence[int], side_pane: str, shows_summary: bool
    ) -> None:
        """`hex_widths` are for 32, 16, 16 set tightly, 8 and 4 bytes a row. `side_pane` is the last one asked for."""
        self._layout = layout
        self._hex_widths = hex_widths
        self._side_pane = side_pane
        self._shows_summary = shows_summary
        # By the panes' ids.
        self.regions: dict[str, Region] = {}
        self.splits: list[Split] = []
        self.columns = self._count_columns(area.width)
        (self._place_one_column, self._place_two_columns, self._place_three_columns)[self.columns - 1](area)

    def _count_columns(self, width: int) -> int:
        _, usual, tight, eight, _ = self._hex_widths
        if self._layout.columns:
            possible = 3 if width >= eight + _NARROWEST + _NARROWEST_FIELDS else 2 if width >= eight + _NARROWEST else 1
            return min(self._layout.columns, possible)
        if width >= usual + _SNUG_TREE + _SNUG_FIELDS:
            return 3
        return 2 if width >= tight + _SNUG_TREE else 1

    def _hex_width(self, room: int, widest: int = 0) -> int:
        """The most bytes a row that fit. `widest` is an index into the widths."""
        return next((width for width in self._hex_widths[widest:] if width <= room), self._hex_widths[-1])

    def _place_three_columns(self, area: Region) -> None:
        tree_width, fields_width = self._side_widths(area.width)
        self.regions["tree"], rest = self._split_off_tree(area, tree_width)
        if self._shows_summary:
            self._place_over_map("summary", rest)
            return
        middle, fields = rest.split_vertical(rest.width - fields_width)
        self.regions["fields"] = fields
        self.splits.append(Split("fields_width", Region(fields.x - 1, fields.y, 2, fields.height), fields.width))
        self._place_over_map("hex", middle)

    def _side_widths(self, width: int) -> tuple[int, int]:
        spare = width - self._hex_widths[-1]
        tree = self._layout.tree_width and _between(_NARROWEST, self._layout.tree_width, spare - _NARROWEST_FIELDS)
        most_for_fields = spare - (tree or _NARROWEST)
        fields = self._layout.fields_width and _between(_NARROWEST_FIELDS, self._layout.fields_width, most_for_fields)
        if tree and fields:
            return tree, fields
        has_room_for_32 = width - (tree or _ROOMY_TREE) - (fields or _ROOMY_FIELDS) >= self._hex_widths[0]
        room = width - (tree or _NARROWEST) - (fields or _NARROWEST_FIELDS)
        sides = width - self._hex_width(room, widest=0 if has_room_for_32 else 1)
        if fields:
            return sides - fields, fields
        least = min(_SNUG_TREE, sides - _NARROWEST_FIELDS)
        tree = tree or _between(least, min(sides * 3 // 8, sides - _SNUG_FIELDS), _ROOMY_TREE)
        return tree, sides - tree

    def _place_two_columns(self, area: Region) -> None:
        tree_width = self._layout.tree_width or area.width - self._hex_width(area.width - _SNUG_TREE)
        left, right = self._split_off_tree(area, tree_width)
        self._place_over_map("tree", left)
        self._place_hex_over_fields(right)

    def _place_one_column(self, area: Region) -> None:
        if self._side_pane == "tree":
            tree_width = self._layout.tree_width or area.width - self._hex_width(area.width - _SNUG_TREE)
            self.regions["tree"], self.regions[self._main_pane] = self._split_off_tree(area, tree_width)
        elif self._side_pane == "map":
            self._place_over_map(self._main_pane, area)
        else:
            self._place_hex_over_fields(area)

    @property
    def _main_pane(self) -> str:
        return "summary" if self._shows_summary else "hex"

    def _split_off_tree(self, area: Region, width: int) -> tuple[Region, Region]:
        left, right = area.split_vertical(_between(min(_NARROWEST, area.width // 2), width, area.width - _NARROWEST))
        self.splits.append(Split("tree_width", Region(right.x - 1, right.y, 2, right.height), left.width))
        return left, right

    def _place_hex_over_fields(self, area: Region) -> None:
        if self._shows_summary:
            self.regions["summary"] = area
            return
        # A directory entry's nine fields are in view from 24 lines.
        usual_height = max(area.height * 7 // 16, min(11, area.height // 2 + 1))
        self._stack("hex", "fields", area, self._layout.fields_height or usual_height)

    def _place_over_map(self, pane_id: str, area: Region) -> None:
        if area.height < _LOWEST_WITH_MAP and self._side_pane != "map":
            self.regions[pane_id] = area
            return
        usual_height = max(_SNUG_MAP_HEIGHT, area.height // 3 if pane_id == "tree" else ceil_div(area.height, 4))
        self._stack(pane_id, "map", area, self._layout.map_height or usual_height)

    def _stack(self, upper_id: str, lower_id: str, area: Region, lower_height: int) -> None:
        lower_height = _between(min(_LOWEST, area.height // 2), lower_height, area.height - _LOWEST)
        upper, lower = area.split_horizontal(area.height - lower_height)
        self.regions |= {upper_id: upper, lower_id: lower}
        self.splits.append(Split(f"{lower_id}_height", Region(lower.x, lower.y - 1, lower.width, 2), lower.height))


def _between(least: int, wanted: int, most: int) -> int:
    return max(least, min(wanted, most))
