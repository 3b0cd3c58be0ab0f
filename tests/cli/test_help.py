"""Help, hints for what was mistyped, completion and the man page."""

import shlex
from pathlib import Path

import pytest

from fatview import __version__
from fatview.cli.commands import COMMANDS
from fatview.cli.main import main
from fatview.cli.parsing import parse, split_command
from tests.support.commands import fatview, refusal
from tests.support.judges import run


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_that_the_command_accepts(name, capsys):
    with pytest.raises(SystemExit):
        main(["help", name])
    examples = [line.strip() for line in capsys.readouterr().out.splitlines() if line.startswith("  fatview ")]
    assert examples
    for example in examples:
        command, words = split_command(shlex.split(example.partition(" > ")[0])[1:])
        assert (command or "open") == name
        parse(name, words)


def test_the_overview_and_the_version():
    assert "\nMend and rescue\n  check " in fatview("--help").text
    assert fatview("-V").text == f"fatview {__version__}\n"


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        (["chek"], "did you mean 'check'?"),
        (["--read-only", "saveraw", "a.img", "b.img"], "did you mean 'save-raw'?"),
        (["FSCK", "--json", "a.img"], "did you mean 'check'?"),
        (["zzz", "a.img"], "'fatview --help' lists them"),
        (["repair", "a.img", "--comit"], "did you mean --commit?"),
    ],
)
def test_a_mistyped_word_gets_a_hint(words, hint):
    assert hint in refusal(*words)


def completions(shell, line, folder):
    script = folder / "script"
    script.write_text(fatview("completion", shell).text)
    if shell == "fish":
        program = f"source {script}; complete -C '{line}'"
    else:
        words = line.split()
        program = f"source {script}; COMP_WORDS=({line}); COMP_CWORD={len(words) - 1}; _shtab_fatview"
        program += "; printf '%s\\n' ${COMPREPLY[@]}"
    return [line.split("\t")[0] for line in run(shell, "-c", f"cd {folder}; {program}").stdout.decode().splitlines()]


@pytest.mark.parametrize("shell", ["bash", "fish"])
def test_the_shell_completes_commands_options_and_images(shell, tmp_path):
    (tmp_path / "card.img").touch()
    assert completions(shell, "fatview unfor", tmp_path) == ["unformat"]
    assert completions(shell, "fatview repair --save", tmp_path) == ["--save-as"]
    assert completions(shell, "fatview check car", tmp_path) == ["card.img"]


def test_zsh_reads_its_script(tmp_path):
    (tmp_path / "_fatview").write_text(fatview("completion", "zsh").text)
    assert run("zsh", "-n", tmp_path / "_fatview").stderr == b""


def test_the_man_page_is_sound_and_has_every_command():
    page = Path(__file__).parents[2] / "docs" / "fatview.1"
    text = run("mandoc", "-Werror", "-Tutf8", "-Owidth=200", page).stdout.decode()
    assert [name for name in COMMANDS if f"fatview {COMMANDS[name].examples[0]}" not in text] == []
