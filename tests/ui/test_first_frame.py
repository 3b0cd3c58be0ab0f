"""The first frame does not wait for the actions, the greeting or the background work."""

from textual import events

from fatview.ui.app import FatviewApp
from fatview.ui.dialogs.simple import Notice
from fatview.ui.editor import Editor
from fatview.ui.handlers import startup
from tests.support.disks import Image
from tests.support.pilot import editing


async def test_a_frame_is_shown_before_the_rest_starts(monkeypatch):
    had_started = []

    def note_frame(app):
        if app.editor and not app._batch_count:
            had_started.append(app.editor.session.has_painted)

    monkeypatch.setattr(FatviewApp, "post_display_hook", note_frame)
    async with editing(Image.volume(12, 2880).open()) as driver:
        assert driver.editor.session.has_painted and had_started[0] is False


async def test_a_key_before_the_first_frame_does_not_pass_the_greeting(monkeypatch):
    mount = Editor.on_mount

    def mount_and_press(editor):
        mount(editor)
        editor.press(events.Key("right", None))

    monkeypatch.setattr(Editor, "on_mount", mount_and_press)
    monkeypatch.setattr(startup, "greet", lambda session, shell: shell.open(Notice("Question", [])))
    async with editing(Image.volume(12, 2880).open()) as driver:
        assert isinstance(driver.app.screen, Notice) and len(driver.app.screen_stack) == 3
        assert driver.editor.session.cursor == 0
