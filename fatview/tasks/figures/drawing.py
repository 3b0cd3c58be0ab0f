"""Boxes, text and arrows as SVG. It uses only plain attributes, which slide programs keep when they import it."""

from html import escape

from rich.cells import cell_len, set_cell_size

from fatview.text import clean

FONT_SIZE = 14
# Of the usual monospaced fonts at that size, rounded up.
CHAR_WIDTH = 8.5
LINE_HEIGHT = 20
MARGIN = 20
INK = "#1d2330"
GREY = "#5d6577"
PALE = "#eceef2"
# Light enough for dark text, on a projector too.
COLOURS = ("#bcd6ff", "#ffdca3", "#bfe8c0", "#e3c9fa", "#aee8e2", "#ffc6d3", "#e6e6a8")
_FONTS = "DejaVu Sans Mono, Menlo, Consolas, monospace"
# From the tip, as steps of an SVG path.
_HEAD_DOWN = "m-5 -5l5 5l5 -5"
_HEAD_RIGHT = "m-5 -5l5 5l-5 5"


def fitted(text: str, most_chars: int) -> str:
    text = clean(text)
    return text if cell_len(text) <= most_chars else set_cell_size(text, most_chars - 1) + "…"


def _xml_text(text: str) -> str:
    """In ASCII, so that no encoding on its way can spoil it. XML 1.0, section 2.2, forbids U+FFFE and U+FFFF."""
    allowed = clean(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    return escape(allowed, quote=False).encode("ascii", "xmlcharrefreplace").decode()


class Drawing:
    """It grows to hold what is drawn. The title takes the space above `top`."""

    top = MARGIN + 3 * LINE_HEIGHT

    def __init__(self, title: str, subtitle: str) -> None:
        self._title = title
        self._elements: list[str] = []
        self._width = 0.0
        self._height = 0.0
        self.text(MARGIN, MARGIN, title, is_bold=True)
        self.text(MARGIN, MARGIN + LINE_HEIGHT, subtitle, colour=GREY)

    def _reach(self, x: float, y: float) -> None:
        self._width = max(self._width, x + MARGIN)
        self._height = max(self._height, y + MARGIN)

    def box(self, x: float, y: float, width: float, height: float, fill: str, outline: str = "none") -> None:
        self._reach(x + width, y + height)
        size = f'width="{width:g}" height="{height:g}"'
        self._elements.append(f'<rect x="{x:g}" y="{y:g}" {size} rx="3" fill="{fill}" stroke="{outline}"/>')

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        colour: str = INK,
        is_bold: bool = False,
        is_centred: bool = False,
        size: int = FONT_SIZE,
    ) -> None:
        """`y` is the top of its line."""
        width = cell_len(clean(text)) * CHAR_WIDTH * size / FONT_SIZE
        self._reach(x + (width / 2 if is_centred else width), y + LINE_HEIGHT)
        looks = f'fill="{colour}" font-size="{size}"'
        looks += ' font-weight="bold"' if is_bold else ""
        looks += ' text-anchor="middle"' if is_centred else ""
        self._elements.append(f'<text x="{x:g}" y="{y + size:g}" {looks}>{_xml_text(text)}</text>')

    def labelled_box(self, x: float, y: float, width: float, lines: list[str], fill: str) -> float:
        """The first line is bold. Returns the box's bottom."""
        height = (len(lines) + 0.5) * LINE_HEIGHT
        self.box(x, y, width, height, fill, outline=GREY)
        for index, line in enumerate(lines):
            text = fitted(line, int(width / CHAR_WIDTH) - 1)
            self.text(x + width / 2, y + (index + 0.3) * LINE_HEIGHT, text, is_bold=index == 0, is_centred=True)
        return y + height

    def arrow_down(self, x: float, y: float, length: float) -> None:
        self._path(f"M{x:g} {y:g}v{length:g}{_HEAD_DOWN}")

    def arrow_right(self, x: float, y: float, length: float) -> None:
        self._path(f"M{x:g} {y:g}h{length:g}{_HEAD_RIGHT}")

    def _path(self, steps: str) -> None:
        self._elements.append(f'<path d="{steps}" fill="none" stroke="{INK}" stroke-width="1.5"/>')

    def svg(self) -> str:
        width = round(self._width)
        height = round(self._height)
        size = f'width="{width}" height="{height}"'
        lines = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}"',
            f' font-family="{_FONTS}" xml:space="preserve">',
            f"<title>{_xml_text(self._title)}</title>",
            f'<rect {size} fill="white"/>',
            *self._elements,
            "</svg>",
        ]
        return "\n".join(lines) + "\n"
