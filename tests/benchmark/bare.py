"""The floor for the editor: Textual drawing two panes that decode nothing."""

from rich.segment import Segment
from rich.style import Style
from textual.app import App
from textual.containers import Horizontal
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import Footer, Tree

INKS = [Style(color=name) for name in ("red", "green", "blue", "yellow")]


class Numbers(Widget):
    first = 0

    def render_line(self, y):
        return Strip([Segment(f"number {(self.first + y) * (index + 1):<5}", ink) for index, ink in enumerate(INKS)])


class Floor(App):
    CSS = "Tree { width: 30 } Numbers { width: 1fr }"
    AUTO_FOCUS = None

    def compose(self):
        yield Horizontal(Tree("tree"), Numbers(), Numbers())
        yield Footer()

    def on_key(self, event):
        for pane in list(self.query(Numbers))[event.key == "down" :]:
            pane.first += 1
            pane.refresh()


if __name__ == "__main__":
    Floor().run()
