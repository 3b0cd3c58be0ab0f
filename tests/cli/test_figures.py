"""Pictures for slides."""

from xml.etree import ElementTree

from fatview import open_disk
from fatview.errors import InputError
from fatview.learn.exfat_sample import build_exfat
from fatview.tasks.figures.layout import draw_layout
from fatview.tasks.figures.structure import draw_structure
from fatview.tasks.figures.way import draw_way
from tests.support.commands import fatview, refusal
from tests.support.corruption import corrupted
from tests.support.judges import mtools
from tests.support.pilot import editing

SVG = "{http://www.w3.org/2000/svg}"


def texts(svg):
    root = ElementTree.fromstring(svg)
    assert {element.tag.removeprefix(SVG) for element in root.iter()} <= {"svg", "title", "rect", "text", "path"}
    return [element.text for element in root.iter(f"{SVG}text")]


def picture(*words):
    return texts(fatview("show", *words, "--svg").data)


def test_a_structure_has_every_byte_and_every_field(demo):
    shown = picture(demo, "p1:/README.TXT", "--figure", "bytes")
    rows = fatview("show", demo, "p1:/README.TXT", "--json").rows
    entry = demo.read_bytes()[rows[0]["offset"] :][:32]
    assert [text for text in shown[: shown.index("name")] if len(text) == 2] == entry.hex(" ").upper().split()
    assert all(shown[shown.index(row["name"]) + 1] == row["meaning"] for row in rows)
    assert "… 400 more bytes of boot_code …" in picture(demo, "p1:boot")


def test_a_layout_has_the_partitions_where_the_table_puts_them(demo):
    shown = picture(demo)
    for volume in fatview("info", demo, "--json").rows[0]["volumes"]:
        name = f"{volume['id']} {volume['type']} {volume['label']}"
        assert shown[shown.index(name) + 1] == f"LBA {volume['offset'] // 512:,}"
    assert picture(demo, "p5", "--figure", "layout").count("FAT 1") == 1


def test_a_files_way_follows_the_chain_that_mtools_reads(demo, tmp_path):
    assert b"<14-25> <36-47> <262-296>" in mtools("mshowfat", demo, "::Holiday video.avi", offset=1 << 20)
    shown = picture(demo, "p1:/Holiday video.avi")
    links = [(text, shown[index + 1]) for index, text in enumerate(shown) if text.startswith("entry ")]
    assert {("entry 25", "36"), ("entry 47", "262"), ("entry 296", "end of chain")} <= set(links)
    assert shown[-3:-1] == ["304 bytes", "from 29,696"]
    assert "no chain of clusters" in refusal("show", demo, "p1:/empty.txt", "--figure", "chain")

    build_exfat().save(str(tmp_path / "exfat.img"))
    with open_disk(tmp_path / "exfat.img") as document:
        path = next(entry.path for entry in document.entries() if entry.is_contiguous and entry.kind == "file")
    shown = picture(tmp_path / "exfat.img", path)
    assert "FAT" not in shown and "marked as contiguous, so the FAT is not used" in shown


def test_text_from_the_disk_stays_text(demo):
    name = b"<a&\x1b]>\x00/TXT"
    fatview("set", demo, "p1:/README.TXT", f"name=hex:{name.hex()}", "--commit")
    fatview("set", demo, "p1:boot", f"label=hex:{b'</text><a> '.hex()}", "--commit")
    assert any(text.startswith("<a&") for text in picture(demo, 0x1A1820, "--figure", "chain"))
    assert any("</text><a>" in text for text in picture(demo))


def test_any_damaged_disk_gives_a_picture_or_a_reason():
    drawn = 0
    for seed in range(40):
        document = corrupted(seed).open()
        disk = document.disk
        assert texts(draw_layout(disk, "disk").svg())
        for volume in disk.volumes:
            for entry in list(volume.tree.listing(volume.root).children)[:4]:
                try:
                    assert texts(draw_structure(disk, document.lookup.structures_at(entry.offset)).svg())
                    assert texts(draw_way(disk, volume, entry).svg())
                    drawn += 1
                except InputError:
                    continue
    assert drawn > 40


async def test_the_editor_saves_a_picture_and_overwrites_nothing(demo, tmp_path):
    path = tmp_path / "slide.svg"
    async with editing(demo, "p1:/Holiday video.avi") as ui:
        for _ in range(2):
            await ui.command("picture for slides")
            await ui.burst("down", "enter", *str(path), "enter")
        assert "exists" in ui.words()
    assert texts(path.read_bytes()) == picture(demo, "p1:/Holiday video.avi")
