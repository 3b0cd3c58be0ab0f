import os
import select
import subprocess
import sys

import pytest

from fatview.cli.main import main
from fatview.settings import Binding, Layout, Settings
from fatview.settings.presets import PRESETS
from fatview.settings.reading import load_settings, parse_settings
from fatview.ui.actions import BY_ID
from fatview.ui.actions.binding import chosen_keys
from fatview.ui.app import FatviewApp
from fatview.ui.keys import MOTIONS
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"
SAMPLE = """version = 1
theme = "light"   # für den Beamer
codepage = 866

[layout]
columns = 2
tree-width = 50

[keys]
preset = "vim"
go-to = [
    "ctrl+g",
    "F4",
]
"""
MEANING = Settings(
    theme="light",
    codepage="cp866",
    layout=Layout(2, 50),
    preset="vim",
    bindings=(Binding("go-to", ("ctrl+g", "F4"), 11),),
)


@pytest.fixture
def config(tmp_path, monkeypatch):
    path = tmp_path / "config.toml"
    monkeypatch.setenv("FATVIEW_CONFIG", str(path))
    return path


@pytest.mark.parametrize(
    "data",
    [
        SAMPLE.encode(),
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace(' "', " “").replace('"', "”").replace(" = ", "\u00a0= ").encode(),
    ],
    ids=["plain", "bom", "utf-16", "ansi", "word processor"],
)
def test_the_file_means_the_same_however_it_was_saved(config, data):
    config.write_bytes(data)
    assert load_settings() == MEANING._replace(path=str(config))


def test_no_file_is_no_mistake_and_an_unreadable_one_is(config):
    assert load_settings() == Settings(path=str(config))
    config.mkdir()
    assert "is not a file" in load_settings().mistakes[0].problem


@pytest.mark.parametrize(
    ("table", "line", "words"),
    [
        ("", "theme = light", 'needs quotes, as in "light"'),
        ("", 'theme = "blue"', "auto, dark or light, not 'blue'"),
        ("", 'them = "dark"', "did you mean theme?"),
        ("", "version = 2", "knows version 1"),
        ("", "codepage = 12", "not a code page"),
        ("", "watch = true", "set in line 1 already"),
        ("", "what is this", "not TOML"),
        ("", "[layout", "what stands under it is left out"),
        ("", "columns = 2", "belongs under [layout]"),
        ("[layout]", "columns = 4", "from 1 to 3"),
        ("[layout]", "tree-width = true", "from 1 to"),
        ("[layout]", 'theme = "dark"', "above the first"),
        ("[keys]", 'theme = "dark"', "above the first"),
        ("[keys]", 'goto = "G"', "did you mean go-to?"),
        ("[keys]", 'go-to = ["G"', "not TOML"),
        ("[keys]", "go-to = 7", "stand in quotes"),
        ("[keys]", 'go-to = "gg"', "not a key"),
        ("[keys]", 'go-to = "ctrl+i"', "as Tab"),
        ("[keys]", 'hex-move = "j"', "bind move-up"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_the_rest_counts(table, line, words):
    rest = "" if table == "[keys]" else "[keys]"
    settings = parse_settings(f'watch = false\n{table}\n{line}\n{rest}\nhelp = "Shift+J"\n')
    chosen, key_mistakes = chosen_keys(settings, BY_ID)
    [mistake] = [*settings.mistakes, *key_mistakes]
    assert mistake.line_number == 3 and words in mistake.problem
    assert settings.watch is False and chosen == {"help": ["J"]}


def test_presets_name_real_actions_and_leave_none_without_a_key():
    for preset in PRESETS.values():
        assert set(preset) <= {*BY_ID, *MOTIONS}
        taken = " ".join(preset.values()).split()
        assert len(taken) == len(set(taken))
        robbed = [action.id for action in BY_ID.values() if action.keys and set(action.keys.split()) <= set(taken)]
        assert set(robbed) <= set(preset)


async def test_the_editor_follows_the_settings_and_shows_the_keys_in_force(demo, config):
    config.write_text(SAMPLE + 'quit = "F4"\n', encoding="utf-8")
    async with editing(demo, VIDEO, settings=load_settings()._replace(characters="unicode")) as ui:
        start = ui.cursor
        assert "config.toml, line 15: F4 is given out in line 11 already" in ui.text()
        assert not ui.app.current_theme.dark and ui.panes.tree.size.width == 50 and ui.panes.map.region.x == 0
        assert "^G Go to" in ui.text() and "! Findings" in ui.text() and "q Quit" in ui.text()
        await ui.burst(*"jjkllhg")
        assert ui.cursor == start + 17 and not ui.in_dialog
        await ui.burst("G")
        assert ui.cursor == ui.document.size - 1
        await ui.burst("f4", *"hjkl")
        assert ui.app.screen.input.value == "hjkl"
        await ui.burst("escape", "?")
        assert "Ctrl+G F4 Go to" in ui.words()
        await ui.burst("j", "j")
        assert ui.app.screen.rows.scroll_bar.top == 2
        await ui.burst("escape")
        await ui.command("settings")
        assert 'go-to = ["ctrl+g", "f4"]' in ui.text() and "line 15" in ui.text()


def test_the_code_page_is_the_files_unless_the_command_line_names_one(demo, config, monkeypatch, capsys):
    config.write_text("codepage = 866\ntheme = 3")
    opened = []
    monkeypatch.setattr(FatviewApp, "run", lambda app: opened.append(app._first_document.disk.options.codepage))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(sys, "setswitchinterval", lambda seconds: None)
    assert [main([str(demo)]), main([str(demo), "--codepage", "850"])] == [0, 0]
    assert opened == ["cp866", "cp850"] and "config.toml, line 2: theme is" in capsys.readouterr().err


async def test_without_utf8_every_screen_is_ascii_and_keeps_its_shape(demo):
    async with editing(demo, size=(120, 36), settings=Settings(characters="ascii")) as ui:
        picture = ["g", *"p1:/DCIM/100CANON/IMG_0001.BMP", "enter"]
        for keys in ([], picture, ["P"], ["escape", "e", *"写真"], ["escape", "?"], ["escape", "i"]):
            await ui.burst(*keys)
            assert all(line.isascii() and len(line) == 120 for line in ui.screen_lines())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such variables")
@pytest.mark.parametrize(
    ("variables", "has_utf8"),
    [({}, True), ({"LANG": "xx_XX.UTF-8"}, True), ({"LANG": "C"}, False), ({"LC_ALL": "POSIX"}, False)],
)
def test_the_locale_tells_whether_the_terminal_has_utf8(variables, has_utf8):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("LANG", "LC_", "PYTHONUTF8"))}
    script = "from fatview.ui.ascii_only import terminal_has_utf8; print(terminal_has_utf8())"
    answer = subprocess.run([sys.executable, "-c", script], env=kept | variables, capture_output=True, timeout=60)
    assert answer.stdout.decode().strip() == str(has_utf8)


def test_a_failure_inside_textual_is_told_in_one_line(monkeypatch, capfd):
    def fail(*arguments):
        raise ValueError("a bug")

    monkeypatch.setattr("fatview.ui.start.offer_disks", fail)
    monkeypatch.setattr(sys, "setswitchinterval", lambda seconds: None)
    app = FatviewApp(None)
    run = app.run
    app.run = lambda: run(headless=True)
    assert app.run_guarded() == "internal error (ValueError: a bug); FATVIEW_DEBUG=1 shows where"
    assert "Traceback" not in "".join(capfd.readouterr())


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_latin_1_terminal_gets_only_ascii_and_its_letters_do_not_end_the_editor(demo):
    import pty

    terminal, far_end = pty.openpty()
    variables = os.environ | {"LC_ALL": "C", "TERM": "xterm", "COLUMNS": "120", "LINES": "36"}
    command = [sys.executable, "-m", "fatview", str(demo)]
    editor = subprocess.Popen(command, stdin=far_end, stdout=far_end, stderr=far_end, env=variables)
    seen = b""

    def press_until(keys, words):
        nonlocal seen
        for _ in range(600):
            os.write(terminal, keys)
            while select.select([terminal], [], [], 0.1)[0]:
                seen += os.read(terminal, 1 << 16)
            if words in seen or editor.poll() is not None:
                break
        assert words in seen

    try:
        press_until(b"", b"Sound")
        os.write(terminal, b"\xe9\xe9")
        press_until(b"2", b"bytes_per_sector")
        assert seen.isascii()
    finally:
        editor.kill()
        editor.wait()
        os.close(terminal)
        os.close(far_end)
