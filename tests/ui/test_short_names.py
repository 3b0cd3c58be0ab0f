"""Finding files by their short names."""

from fatview.cli.main import main
from tests.support.disks import Image
from tests.support.pilot import editing
from tests.ui.test_finding import listed, open_find


async def test_short_names_are_found(demo):
    async with editing(demo) as ui:
        await open_find(ui)
        await ui.burst(*"holida~")
        assert listed(ui) == ["p1:/Holiday video.avi"] and "HOLIDA~1.AVI Holiday video.avi" in ui.words()
        await ui.burst("ctrl+u", *"l*~2.txt")
        assert listed(ui) == ["p5:/Letters/Letter of 1999.txt"]
        await ui.burst("ctrl+u", *"oldnot~1")
        assert listed(ui) == ["p1:/Old notes.txt"]


def test_the_command_finds_short_names_but_not_by_their_extension_alone(tmp_path, capsys):
    (page := tmp_path / "index.html").write_text("x")
    Image.volume().save(path := tmp_path / "disk.img")
    assert main(["import", str(path), "/", str(page), "--commit"]) == 0
    for pattern, is_found in {"index~1.htm": True, "*~1.htm": True, "*.htm": False}.items():
        capsys.readouterr()
        main(["find", str(path), pattern])
        assert ("/index.html" in capsys.readouterr().out) == is_found
