import pytest
from textual import events

from fatview.ui.keys import key_name, key_named, short_key_name
from fatview.ui.lines import key_at, key_hints
from fatview.ui.scrolling import Scroll
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"


@pytest.mark.parametrize("key", ["enter", "escape", "ctrl+s", "backspace", "up", "pagedown", "X", "^", "f2"])
def test_a_hint_gives_back_its_key(key):
    assert key_named(key_name(key)) == key_named(short_key_name(key)) == key
    assert key_at(key_hints([(short_key_name(key), "Words")]), len(short_key_name(key)) + 2) == key


def test_each_key_of_a_hint_is_a_button_of_its_own():
    line = key_hints([("↑↓", "Go"), ("+ -", "Zoom"), ("/", "Find")])
    assert [key_at(line, x) for x in (0, 1, 3, 5, 7, 9, 17)] == ["up", "down", "down", "", "+", "-", "/"]


@pytest.mark.parametrize("total", [11, 25, 1000, 1 << 37])
def test_a_dragged_thumb_lies_where_it_is_put(total):
    scroll = Scroll(0, 10, total)
    starts = range(10 - len(scroll.thumb()) + 1)
    assert [scroll._replace(top=scroll.top_for(start)).thumb().start for start in starts] == list(starts)
    assert (scroll.top_for(-3), scroll.top_for(99)) == (0, total - 10)


async def test_a_pane_scrolls_by_its_bar_and_by_the_wheel(demo):
    async with editing(demo, VIDEO) as ui:
        pane = ui.panes.hex
        x, top, bottom = pane.region.right - 1, pane.region.y + 1, pane.region.bottom - 2
        cursor, first_line = ui.cursor, pane.scroll_bar.top
        await ui.click((x, top), times=2)
        assert (ui.cursor, pane.scroll_bar.top) == (cursor, first_line)
        await ui.wheel((x - 9, top), 2)
        assert pane.scroll_bar.top == first_line + 6
        await ui.drag((x, top), (x - 20, bottom + 5))
        assert "03FFFFF0" in ui.text("hex") and ui.cursor == cursor and not ui.session.selection
        await ui.click((x, top))
        assert "LBA 0 " in ui.text("hex")
        await ui.drag((pane.region.x + 12, top + 1), (pane.region.x + 12, bottom + 2))
        assert ui.session.selection == (0, ui.cursor + 1) and pane.scroll_bar.top == 2


async def test_hints_and_choices_are_clicked_and_a_dialog_scrolls(demo):
    async with editing(demo, VIDEO) as ui:
        await ui.mouse(events.MouseMove, *ui.find("Follow"), button=0)
        assert any("hover" in style for _, style in ui.editor.status_bar.lines[1])
        await ui.click("Follow")
        assert ui.cursor == ui.document.offset_of("p1:fat:14")
        await ui.click("Help", times=2)
        rows = ui.app.screen.rows
        await ui.wheel((0, 0), 2)
        assert rows.scroll_bar.top == 6
        await ui.drag((rows.region.right - 1, rows.region.y + 4), (rows.region.right - 1, rows.region.bottom))
        assert "Quit" in ui.text()
        await ui.click("Close")
        await ui.click("Commands")
        await ui.click("Go back", times=2)
        assert not ui.in_dialog and ui.cursor == ui.document.offset_of(VIDEO)
        await ui.burst("e", *"FILM.AVI")
        await ui.click("Apply")
        assert ui.document.read(ui.cursor, 11) == b"FILM    AVI"
        await ui.burst("g", "7", "ctrl+c")
        assert not ui.in_dialog and ui.cursor == ui.document.offset_of(VIDEO)
