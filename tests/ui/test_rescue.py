from tests.storage.test_commit import overwrite
from tests.support.damage import DAMAGE
from tests.support.disks import FILES, Image, contents
from tests.support.judges import assert_sound, mtools
from tests.support.pilot import editing
from tests.tasks.test_undelete import Story


async def test_a_finding_is_a_place_and_its_repair_a_pending_edit(tmp_path):
    image = Image.volume(16)
    DAMAGE["a loop at the end"].apply(image)
    path = image.save(tmp_path / "disk.img")
    async with editing(path) as ui:
        assert "1 error" in ui.text() and "‼" in ui.text("map")
        assert any("A.TXT" in line and "‼" in line for line in ui.text("tree").splitlines())
        await ui.press("k", "enter")
        assert ui.cursor == image.at("fat:5") and ui.panes.tree.node.entry.name == "A.TXT"
        assert "leads from cluster 5 to 3" in ui.text("fields")
        await ui.press("k", "r")
        assert "found nothing wrong" in ui.words() and path.read_bytes() == image.read()
        await ui.press("escape", "u")
        assert "1 error" in ui.text()
        await ui.press("ctrl+r", "ctrl+s", "y")
    assert_sound(path)


async def test_findings_follow_pending_edits_and_like_ones_are_grouped():
    image = Image.volume(16)
    async with editing(image.open(), "fat:100") as ui:
        await ui.burst("i", *"f" * 40, "escape", "k")
        assert "10 × lost-chain" in ui.words() and "FAT 1 and FAT 2 differ" in ui.words()
        await ui.press("down", "enter", "down", "enter")
        assert ui.cursor == image.at("fat:101")
        await ui.press("k", "a")
        assert not ui.session.damage.findings and contents(ui.document) == FILES


async def test_a_guess_is_shown_on_the_map_and_undeleted(tmp_path):
    story = Story().write("/X/gap", 1000).write("/Y/Neighbour", 1500).delete("/X/gap").write("/Z/Pieces", 3000)
    path = story.delete("/Z/Pieces").save(tmp_path)
    async with editing(path, "/Z/Pieces") as ui:
        assert "▒▒■■●▒▒▒▒" in ui.text("map") and "end (a guess)" in ui.text("map") and "guessed" in ui.text("fields")
        await ui.press("U", "enter", "ctrl+s", "y")
    assert mtools("mtype", path, "::/Z/Pieces") == story.data["/Z/Pieces"]


async def test_a_scan_browses_a_found_volume_and_offers_its_entry(demo):
    overwrite(demo, 0, bytes(512))
    async with editing(demo) as ui:
        await ui.press("S", "end", "enter")
        assert "AUTOEXEC.BAT" in ui.text("tree") and not ui.document.pending.done
        await ui.press("S", "t", "down", "t", "escape")
        assert ui.document.volume_ids() == ["p1", "p5", "p6"] and len(ui.document.pending.done) == 2


async def test_a_field_is_saved_and_loaded_back(demo, tmp_path):
    code = demo.read_bytes()[:440]
    async with editing(demo) as ui:
        await ui.burst("W", "down", "enter", *str(tmp_path / "code.bin"), "enter", "f", "enter")
        assert (tmp_path / "code.bin").read_bytes() == code != ui.document.read(0, 440)
        await ui.burst("L", "down", "enter", *str(tmp_path / "code.bin"), "enter")
        assert ui.document.disk.changed_sectors() == [] and len(ui.document.pending.done) == 2
