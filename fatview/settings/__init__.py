"""What a user chooses for the editor in config.toml."""

from typing import NamedTuple


class Layout(NamedTuple):
    """Sizes are in cells, frames included. Zero leaves the choice to the screen's size."""

    columns: int = 0
    tree_width: int = 0
    fields_width: int = 0
    map_height: int = 0
    fields_height: int = 0


class Binding(NamedTuple):
    """As written. Only the editor knows its actions and keys, so it judges these."""

    action_id: str
    key_names: tuple[str, ...]
    line_number: int


class Mistake(NamedTuple):
    # Zero where it concerns the whole file.
    line_number: int
    problem: str

    def words(self, file_name: str) -> str:
        return f"{file_name}, line {self.line_number}: {self.problem}" if self.line_number else self.problem


class Settings(NamedTuple):
    theme: str = "auto"
    characters: str = "auto"
    start: str = "summary"
    codepage: str | None = None
    watch: bool = True
    layout: Layout = Layout()
    preset: str = "standard"
    bindings: tuple[Binding, ...] = ()
    # Where they were looked for, and what was left out of them.
    path: str = ""
    mistakes: tuple[Mistake, ...] = ()
