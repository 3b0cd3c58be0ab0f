from textual import events

from tests.support.pilot import editing


async def test_keys_typed_ahead_of_a_refusal_do_not_run_as_commands(demo, tmp_path, monkeypatch):
    (folder := tmp_path / "here").mkdir()
    monkeypatch.chdir(folder)
    async with editing(demo, "p1:/Documents") as ui:
        cursor = ui.cursor
        await ui.burst("U", *"x", "enter", *"next.txt", "down", "enter", "q")
        assert not ui.in_dialog and ui.cursor == cursor and not list(folder.iterdir())
        assert "deleted" in ui.text() and "typing is ignored" in ui.text()
        await ui.burst("U", "x", "escape", "]")
        assert not ui.in_dialog and ui.cursor > cursor

        after_a_pause = events.Key("g", "g")
        after_a_pause.time += 60
        ui.send("U")
        ui.app.post_message(after_a_pause)
        await ui.settle()
        assert ui.in_dialog


async def test_a_refusal_too_long_for_the_status_line_is_not_closed_by_typing_ahead(demo):
    async with editing(demo, 5000, size=(40, 24)) as ui:
        await ui.burst("e", *"n", "enter", *"i00")
        assert ui.in_dialog and not ui.document.pending.done
