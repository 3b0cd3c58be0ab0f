import pytest
from rich.cells import cell_len

from fatview.disk.model import Kind
from fatview.storage.mounts import ListedDevice
from fatview.ui.actions import ACTIONS
from tests.cli.test_reading import HOSTILE, with_names
from tests.support.disks import Image
from tests.support.judges import corpus_image, corpus_names
from tests.support.pilot import editing

VIDEO = "p1:/Holiday video.avi"


def position_of(ui, pane, words):
    return next((line.index(words), y) for y, line in enumerate(ui.text(pane).splitlines()) if words in line)


async def test_a_file_is_followed_from_its_entry_through_the_fat_to_its_data(demo):
    async with editing(demo) as ui:
        at = ui.document.offset_of
        assert ui.panes.current is ui.panes.hex
        await ui.go(VIDEO)
        assert "HOLIDA~1.AVI" in ui.text("fields") and "14–25 → 36–47 → 262–296 → end" in ui.text("map")
        await ui.press("enter")
        assert ui.cursor == at("p1:fat:14")
        await ui.press("enter", *"}" * 11)
        assert ui.cursor == at("p1:fat:36") and "FAT entry 36" in ui.text("fields")
        await ui.press("d")
        assert "6,144 of 30,000" in ui.text("fields") and "Holiday video   " in ui.text("hex")
        assert ui.panes.tree.node.entry.name == "Holiday video.avi"
        await ui.press("{")
        assert ui.cursor == at("p1:cluster:25")
        await ui.press("]", "]", "[", "[", "enter")
        assert ui.cursor == at(VIDEO)
        await ui.press("backspace", "backspace")
        assert ui.cursor == at("p1:fat:36")


async def test_a_key_in_any_pane_moves_the_other_three(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        at, tree = ui.document.offset_of, ui.panes.tree
        await ui.press("1", "down")
        assert "QUARTE~1.TXT" in ui.text("fields") and "5–8 → end" in ui.text("map")
        await ui.press("3", "down")
        assert ui.cursor == at("p1:/Quarterly report.txt") + 11 and f"0x{ui.cursor:X}" in ui.text("hex")
        await ui.press("4", "down")
        assert ui.cursor == at("p1:cluster:69") and tree.node.entry.name == "IMG_0001.BMP"
        assert "69: /DCIM/100CANON/IMG_0001.BMP" in ui.text("map")
        await ui.press("2", "ctrl+home")
        assert tree.node.region.name == "MBR" and "boot_code" in ui.text("fields")


async def test_a_click_in_any_pane_moves_the_other_three(demo):
    async with editing(demo, "p1:/README.TXT") as ui:
        at = ui.document.offset_of

        async def click(pane, words, skip=0, times=1):
            x, y = position_of(ui, pane, words)
            await ui.pilot.click(f"#{pane}", offset=(x + skip, y), times=times)
            await ui.settle()

        await click("tree", "Holiday")
        assert ui.cursor == at(VIDEO) and ui.panes.current is ui.panes.tree
        await click("fields", "size")
        assert ui.cursor == at(VIDEO) + 28
        await click("hex", "54 58 54 20 00", skip=9)
        assert ui.cursor == at("p1:/README.TXT") + 11 and ui.panes.fields.row.name == "attributes"
        await click("hex", "README", skip=2)
        assert ui.cursor == at("p1:/README.TXT") + 2 and ui.session.in_text_column
        await click("map", " 66 ", skip=5)
        assert ui.cursor == at("p1:cluster:67") and ui.panes.tree.node.entry.name == "IMG_0001.BMP"
        x, y = position_of(ui, "map", " 2 ")
        await ui.pilot.hover("#map", offset=(x + 4, y))
        assert "3: /README.TXT" in ui.text("map")
        await click("tree", "README", times=2)
        assert ui.cursor == at("p1:fat:3")


async def test_the_map_zooms_from_one_cluster_to_the_whole_volume(demo):
    async with editing(demo, VIDEO) as ui:
        seen = []
        for key in "--0+":
            await ui.press(key)
            seen.append(ui.panes.map.clusters_per_cell(ui.session.volume))
        assert seen == [4, 16, 158, 64] and "1 cell = 64 clusters" in ui.text("map")


async def test_at_80_by_24_each_pane_is_a_key_away(demo):
    async with editing(demo, VIDEO, size=(80, 24)) as ui:
        for key, words in (("1", "Quarterly report.txt"), ("4", "14–25"), ("3", "HOLIDA~1.AVI"), ("2", "48 4F 4C 49")):
            await ui.press(key)
            assert words in ui.text() and ui.panes.current.region.right <= 80
        await ui.pilot.resize_terminal(120, 36)
        assert all(pane.display and pane.size.width >= 24 for pane in ui.panes.focusable)


async def test_a_2_tib_disk_is_browsed_to_its_last_byte():
    async with editing(Image(2 << 40).put((2 << 40) - 4, b"last").open()) as ui:
        await ui.burst("/", *"LAST", "enter")
        assert ui.cursor == (2 << 40) - 4 and "1FFFFFFFFF0" in ui.text("hex") and "6C 61 73 74" in ui.text("hex")


async def test_a_file_that_is_no_disk_opens_as_hex_and_its_end_shows_as_absent(tmp_path):
    (path := tmp_path / "note.txt").write_bytes(b"\xb1\x58 just text")
    async with editing(path) as ui:
        assert "74 65 78 74 -- --" in ui.text("hex").replace("  ", " ") and "2024-05-17" in ui.text("fields")


async def test_bookmarks_are_there_next_time(demo):
    async with editing(demo, 5000) as ui:
        await ui.burst("m", *"my spot", "enter")
    async with editing(demo) as ui:
        await ui.burst("b", *"spot", "enter")
        assert ui.cursor == 5000
        await ui.burst("b", "delete", "escape")
        assert ui.document.sidecar.bookmarks() == {}


async def test_view_as_lays_a_structure_over_any_offset_and_edits_it(demo):
    async with editing(demo, 5003) as ui:
        await ui.burst("a", *"partition", "enter")
        await ui.edit("type", "Linux")
        assert ui.document.read(5003, 6) == b"\0\0\0\0\x83\0"
        await ui.press("escape")
        assert ui.session.place.record is None


async def test_overrides_and_opening_a_volume_at_the_cursor():
    inner = Image.volume(12)
    inner.put(inner.at("/A.TXT"), b"\x8c\x88\x90")
    async with editing(Image(1 << 20).place(77 * 512, inner).open(), 77 * 512 + 40) as ui:
        await ui.press("V")
        assert "v1 FAT12 TEST" in ui.text("tree") and "îêÉ.TXT" in ui.text("tree")
        await ui.burst("o", "tab", "tab", "tab", *"nonsense", "enter")
        assert "not a code page" in ui.words()
        await ui.burst("shift+tab", "tab", *"866", "enter")
        assert "МИР.TXT" in ui.text("tree")


async def test_a_guess_is_announced_with_its_reason():
    async with editing(Image.volume(32).put(0, bytes(512)).open()) as ui:
        assert "opened from its backup" in ui.text() and "guessed" in ui.editor.title_bar.plain_text()


async def test_help_and_palette_come_from_the_action_table(demo):
    keys = [(action.pane, key) for action in ACTIONS for key in action.keys.split()]
    assert len(keys) == len(set(keys))
    async with editing(demo, size=(100, 220)) as ui:
        await ui.press("question_mark")
        assert all(action.title in ui.words() for action in ACTIONS)
        await ui.press("escape", "ctrl+p")
        assert "Next sector" in ui.text() and "Undo" not in ui.text()
        await ui.burst(*"undo", "enter")
        assert "Not possible here or now: Undo" in ui.text()
        await ui.burst("escape")
        await ui.burst("ctrl+p", *"nxtsec", "enter")
        assert ui.cursor == 512


async def test_without_a_disk_it_offers_the_demo_a_file_and_the_devices(demo, monkeypatch):
    monkeypatch.setattr(
        "fatview.ui.start.list_devices", lambda: [ListedDevice(str(demo.parent / "gone"), 1 << 30, "reader")]
    )
    monkeypatch.chdir(demo.parent)
    async with editing(None) as ui:
        await ui.press("end", "enter")
        assert "no such file" in ui.words()
        await ui.burst("up", "up", "up", "enter", *"demo", "enter")
        assert ui.document.title == str(demo)
    async with editing(None) as ui:
        await ui.press("enter")
        assert "Holiday video.avi" in ui.text("tree")


@pytest.mark.parametrize("no_color", ["", "1"])
async def test_names_neither_style_nor_break_the_screen(no_color, monkeypatch):
    if no_color:
        monkeypatch.setenv("NO_COLOR", no_color)
    async with editing(with_names(HOSTILE).open(), "/N0", size=(120, 36)) as ui:
        assert "[bold]x[/]" in ui.text("tree") and r"a\u202egpj" in ui.text("tree")
        for index in range(len(HOSTILE)):
            for keys in (["1"], ["m"], ["e"], ["x"]):
                await ui.burst("escape", "g", *f"/N{index}", "enter", *keys)
                rows = [strip.text for strip in ui.app.screen._compositor.render_strips()]
                assert all(row.isprintable() and cell_len(row) == 120 for row in rows)


async def test_extracting_from_the_editor(demo, tmp_path):
    async with editing(demo, "p6:/GAMES") as ui:
        await ui.burst("x", *str(tmp_path / "out"), "enter")
    assert (tmp_path / "out" / "SCORES.DAT").read_bytes() == bytes(range(256)) * 5


@pytest.mark.parametrize("name", corpus_names())
async def test_the_whole_tree_of_every_corpus_image(name, tmp_path):
    async with editing(corpus_image(name, tmp_path), size=(120, 36)) as ui:
        tree, visited = ui.panes.tree, set()
        await ui.burst("1", "home")
        while tree.node.key not in visited:
            node = tree.node
            visited.add(node.key)
            assert ui.cursor == min(node.offset, ui.document.size - 1)
            if node.entry and not node.entry.is_root and not node.entry.deleted:
                assert ui.session.place.region.kind in (Kind.ROOT, Kind.DATA)
            is_loop = node.entry and node.entry.first_cluster in [
                ancestor.first_cluster for ancestor in node.volume.tree.lineage(node.entry)[:-1]
            ]
            ui.send(*([] if is_loop or tree.is_open(node) else ["right"]), "down")
            await ui.next_frame()
        live = {
            (volume.id, entry.offset) for volume in ui.session.disk.volumes for entry in volume.tree.walk(volume.root)
        }
        assert live <= {(node.volume.id, node.entry.offset) for node in tree.nodes if node.entry}
        assert visited == {node.key for node in tree.nodes}
