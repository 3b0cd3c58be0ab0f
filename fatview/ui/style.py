"""Named styles. A piece of text carries one or more names, such as "field2 lit".

A name that begins with "@" is no look but a key: see `lines.clickable`.
"""

from functools import lru_cache

from rich.style import Style
from textual.theme import Theme

FIELD_STYLES = tuple(f"field{index}" for index in range(6))
DARK_THEME = Theme(
    "fatview-dark", primary="#7aa2f7", accent="#ffc66d", background="#14171f", surface="#1b202b", panel="#262d3d",
    foreground="#d5dae5", warning="#f0b35a", error="#ff7a85", success="#8fd18a", dark=True,
)  # fmt: skip
LIGHT_THEME = Theme(
    "fatview-light", primary="#2456c4", accent="#a85400", background="#fbfaf7", surface="#f1efe9", panel="#e2dfd6",
    foreground="#22262e", warning="#8a5a00", error="#c0182b", success="#1d7030", dark=False,
)  # fmt: skip

# Each has a dark and a light form. Whatever must be told apart without colour has an attribute too.
_STYLES = {
    "dim": ("#8089a0", "#6a7080"),
    "faint": ("#566078", "#9a9ca4"),
    "frame": ("#3d465c", "#b5b3ab"),
    "focus": ("#7aa2f7", "#2456c4"),
    "title": ("bold", "bold"),
    "key": ("bold #ffc66d", "bold #a85400"),
    "link": ("#7dcfff", "#00679a"),
    "good": ("#8fd18a", "#1d7030"),
    "note": ("#7dcfff", "#00679a"),
    "warning": ("#f0b35a", "#8a5a00"),
    "error": ("#ff7a85", "#c0182b"),
    "field0": ("#82b1ff", "#1f55c8"),
    "field1": ("#f2c078", "#985800"),
    "field2": ("#8fd18a", "#1d7030"),
    "field3": ("#d7a1f9", "#8430b8"),
    "field4": ("#67d8d0", "#00706e"),
    "field5": ("#f5a3b7", "#b02a5e"),
    "slack": ("italic #566078", "italic #9a9ca4"),
    "lit": ("bold on #303b57", "bold on #d5e0f7"),
    "selected": ("underline on #4a3d6b", "underline on #e3d3f7"),
    "pending": ("bold underline #ff9052", "bold underline #d23c00"),
    "changed": ("bold on #1f5c46", "bold on #bfe8cf"),
    "hit": ("bold on #5c4a1a", "bold on #f7e6a8"),
    "entry": ("on #212838", "on #eceff6"),
    "cursor": ("bold reverse", "bold reverse"),
    "shadow": ("bold underline", "bold underline"),
    "row": ("on #262d3d", "on #e6e3da"),
    "bar": ("on #262d3d", "on #e2dfd6"),
    "hover": ("underline", "underline"),
    "thumb": ("#566078", "#b5b3ab"),
    "badge": ("bold reverse", "bold reverse"),
    "used": ("#5379bd", "#6f93d6"),
    "directory": ("#8fd18a", "#1d7030"),
    "chain": ("#ffc66d", "#d97a00"),
}


def two_colours(foreground: str, background: str) -> str:
    """The name of a style for a picture's cell, which is the same in both themes. Each colour is six hex digits."""
    return f"#{foreground}/#{background}"


@lru_cache(2048)
def rich_style(names: str, is_dark: bool, base: Style) -> Style:
    if names.startswith("#"):
        foreground, background = names.split("/")
        return base + Style(color=foreground, bgcolor=background)
    form = 0 if is_dark else 1
    return Style.combine([base, *(Style.parse(_STYLES[name][form]) for name in names.split() if name[0] != "@")])
