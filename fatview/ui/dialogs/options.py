"""A row of options in a dialog, of which one is chosen."""

from collections.abc import Mapping, Sequence

from fatview.ui.lines import Line, clickable, line_width, pad

_LABEL_WIDTH = 6


class Options:
    def __init__(self, label: str, names: Sequence[str], steps: Mapping[str, int], index: int = 0) -> None:
        """`steps` says how far each key moves the choice."""
        self.index = index
        self._label = label
        self._names = names
        self._steps = steps

    @property
    def chosen(self) -> str:
        return self._names[self.index]

    def lines(self, width: int) -> list[Line]:
        lines: list[Line] = [((pad(self._label, _LABEL_WIDTH), "title"),)]
        for index, name in enumerate(self._names):
            look = (f"(•) {name}", "title focus") if index == self.index else (f"( ) {name}", "dim")
            button = clickable([look], self._click_key(index))
            if line_width(lines[-1] + button) > width:
                lines.append(((" " * _LABEL_WIDTH, ""),))
            lines[-1] += (*button, ("  ", ""))
        return lines

    def _click_key(self, index: int) -> str:
        return f"{self._label.lower()}:{index}"

    def press(self, key: str) -> bool:
        clicked = [index for index in range(len(self._names)) if key == self._click_key(index)]
        if clicked:
            self.index = clicked[0]
        elif key in self._steps:
            self.index = (self.index + self._steps[key]) % len(self._names)
        return bool(clicked) or key in self._steps
