from textual import events

from fatview.errors import FatviewError
from fatview.ui.actions import ACTIONS
from tests.support.disks import Image
from tests.support.pilot import editing
from tests.ui.test_unformatting import formatted_card

# What these do cannot be taken back within a test.
LASTING = ("quit", "rescue", "reload")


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


def refusals(ui):
    """Runs all that is offered at the cursor, each from the same state, and returns the ids of what was refused."""
    session, editor = ui.session, ui.editor
    editor.open = lambda dialog: None
    editor.run_job = lambda title, work, then, can_cancel=True: then(work(lambda done, total: None))
    cursor, front_id = session.cursor, session.front_id
    refused = []
    for action in ACTIONS:
        if not action.handler or action.id in LASTING or action.group == "Panes" or not action.applies(session):
            continue
        try:
            action.run(session, editor)
        except FatviewError:
            refused.append(action.id)
        while session.document.pending.done:
            session.document.undo()
        session.last_operation = None
        session.shows_code = False
        session.drop_selection()
        session.jump(cursor, front_id)
    return refused


async def test_nothing_that_is_offered_is_refused(demo):
    async with editing(demo, read_only=True) as ui:
        for location in (0, 5000, "p1:boot", "p1:/README.TXT", "p1:/empty.txt", "p1:/Old notes.txt", "p6:fat:9"):
            ui.session.jump(ui.document.offset_of(location))
            assert refusals(ui) == [], location
    async with editing(Image(1 << 20).open()) as ui:
        assert refusals(ui) == []
    async with editing(formatted_card().open()) as ui:
        await ui.press("r")
        await ui.go("r1:/")
        await ui.burst("ctrl+p", *"edit the")
        assert "Not possible here or now: Edit the field" in ui.text()
        await ui.press("escape")
        assert "e Edit" not in ui.text() and refusals(ui) == []
