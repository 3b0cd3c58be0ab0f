import io
import random
import zipfile

import pytest
from PIL import Image as Picture

from fatview.content.plain_text import read_text
from fatview.disk.file_bytes import FileReading
from fatview.document import Document
from fatview.progress import current_progress
from fatview.tasks.preview import preview
from tests.support.commands import python
from tests.support.disks import Image
from tests.support.faults import FailingMedium
from tests.support.judges import mtools
from tests.support.pilot import editing

WORDS = "Grüße aus Köln\r\nzwölf\tÄpfel\r\n"
NOISE = random.Random(4).randbytes(20_000)


@pytest.fixture
def card(tmp_path):
    def make(**files):
        path = Image.volume(16, filled=False).save(tmp_path / "card.img")
        for name, data in files.items():
            (tmp_path / "file").write_bytes(data)
            mtools("mcopy", path, tmp_path / "file", f"::{name.upper().replace('_', '.')}")
        return path

    return make


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp850", "cp1252"]
)
def test_text_is_read_in_its_encoding(encoding):
    assert read_text(WORDS.encode(encoding), "cp850", is_whole=True).text == WORDS


def test_other_scripts_and_a_cut_character_are_read_rightly():
    assert read_text("Привет, мир\n".encode("utf-16-le"), "cp437", is_whole=True).text == "Привет, мир\n"
    assert read_text("naïve é".encode()[:-1], "cp437", is_whole=False).text == "naïve "


@pytest.mark.parametrize("data", [NOISE, bytes(900), b"\xff" * 900, bytes(range(256)), b"\1\0\2\0\3\0" * 99, b""])
def test_other_bytes_are_not_text(data):
    assert read_text(data, "cp437", is_whole=True) is None


def test_any_part_of_a_fragmented_file_can_be_read(card, tmp_path):
    path = card(a=bytes(1000), b=b"b", c=bytes(3000), d=b"d")
    mtools("mdel", path, "::A", "::C")
    (tmp_path / "noise").write_bytes(NOISE)
    mtools("mcopy", path, tmp_path / "noise", "::NOISE")
    volume, entry = Image.of(path.read_bytes()).open().lookup.entry_at("/NOISE")
    assert len(volume.chain_of(entry).runs) == 3
    reading = FileReading(volume, entry)
    dice = random.Random(5)
    for _ in range(300):
        offset, size = dice.randrange(21_000), dice.randrange(6000)
        assert reading.read(offset, size) == NOISE[offset : offset + size]


def test_a_large_file_is_not_read_whole_and_a_fault_is_told(card):
    medium = FailingMedium(card(log_txt=b"line\n" * 400_000).read_bytes())
    volume, entry = Document(medium).lookup.entry_at("/LOG.TXT")
    start = volume.data_offset_of(entry)
    assert preview(volume, entry, current_progress).remarks == []
    assert sum(size for offset, size in medium.reads if offset >= start) < entry.size // 8
    medium.failures_by_lba[start // 512 + 20] = float("inf")
    (remark,) = preview(volume, entry, current_progress).remarks
    assert remark.startswith("is cut short after 10,240 of 2,000,000 bytes: sector")


def test_data_past_the_valid_length_is_a_doubt():
    image = Image.exfat()
    path = next(entry.path for entry in image.open().entries() if entry.kind == "file" and entry.size > 10)
    volume, entry = image.set(path, valid_size=5).open().lookup.entry_at(path)
    found = preview(volume, entry, current_progress)
    assert not any(found.start[5:]) and found.remarks[0].startswith("is in doubt: only 5 of")


async def test_text_scrolls_and_cannot_steer_the_terminal(card):
    text = "\x1b[2J[b]first\u202e\n" + "".join(f"line {number}\n" for number in range(500))
    async with editing(card(a_txt=text.encode("utf-16")), "/A.TXT", size=(80, 24)) as ui:
        await ui.press("P")
        assert r"\x1b[2J[b]first\u202e" in ui.text() and "Text in UTF-16" in ui.text()
        await ui.press("pagedown")
        assert "first" not in ui.text() and "line 20" in ui.text()
        await ui.press("end")
        assert "line 499" in ui.text()
        await ui.press("escape")
        assert not ui.in_dialog


async def test_the_arrows_go_through_the_directory_and_x_extracts(card, tmp_path):
    path = card(a_txt=b"alpha", b_bin=NOISE, gone_txt=WORDS.encode("cp437"), empty=b"")
    mtools("mdel", path, "::GONE.TXT")
    async with editing(path, "/A.TXT") as ui:
        await ui.press("P", "left")
        assert "1 of 4" in ui.words() and "alpha" in ui.words()
        await ui.press("right")
        assert NOISE[:16].hex(" ").upper() in ui.words()
        await ui.burst("right", "right", "right")
        assert "4 of 4 Empty" in ui.words()
        await ui.press("left")
        assert "(deleted)" in ui.words() and "code page 437" in ui.words() and "Grüße aus Köln" in ui.words()
        await ui.press("x")
        await ui.burst(*str(tmp_path / "out"), "enter")
        assert ui.session.place.entry.deleted
    assert [file.read_bytes() for file in (tmp_path / "out").iterdir()] == [WORDS.encode("cp437")]


async def test_another_encoding_can_be_tried(card):
    async with editing(card(a_txt="Привет, мир".encode("cp1251")), "/A.TXT") as ui:
        await ui.burst("P", *"e" * 7)
        assert "code page 1251" in ui.words() and "Привет, мир" in ui.words()
        await ui.press("E")
        assert "code page 852" in ui.words() and "Привет" not in ui.words()


async def test_a_short_chain_and_a_directory_are_told():
    async with editing(Image.volume().set("/A.TXT", size=300_000).open(), "/A.TXT") as ui:
        await ui.press("P")
        assert "cut short after" in ui.words() and "of 300,000 bytes" in ui.words() and "alpha alpha" in ui.words()
        await ui.press("escape")
        await ui.go("/SUB")
        await ui.press("P")
        assert not ui.in_dialog and "First go to a file" in ui.words()


async def test_a_guess_is_told(card, tmp_path):
    path = card(a=bytes(600), b=b"b")
    mtools("mdel", path, "::A")
    (tmp_path / "split").write_bytes(b"split " * 400)
    mtools("mcopy", path, tmp_path / "split", "::SPLIT")
    mtools("mdel", path, "::SPLIT")
    async with editing(path, "/SPLIT") as ui:
        await ui.press("P")
        assert "It is a guess" in ui.words() and "split split" in ui.words()


def test_the_first_frame_does_not_load_the_formats(demo):
    script = """if True:
        import sys, fatview
        from fatview.ui.panes.fields import _facts_at
        from fatview.ui.session import Session
        import fatview.ui.app
        disk = fatview.open_disk(sys.argv[1])
        session = Session(disk, disk.offset_of("p1:/README.TXT"), print)
        assert _facts_at(session, session.place)
        print(*sys.modules)"""
    loaded = python(script, demo).stdout.split()
    assert b"fatview.ui.editor" in loaded and b"fatview.content.formats" not in loaded


def black_over_yellow():
    picture = Picture.new("RGB", (400, 200), "yellow")
    picture.paste("black", (0, 0, 400, 100))
    file = io.BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


@pytest.mark.parametrize("size", [(80, 24), (120, 36), (40, 12)])
async def test_a_picture_is_fitted_to_the_dialog_in_its_colours(card, size):
    async with editing(card(flag_dat=black_over_yellow()), "/FLAG.DAT", size=size) as ui:
        await ui.press("P")
        rows = [line for line in ui.text().splitlines() if "▀" in line]
        assert len(rows) > 3 and abs(rows[0].count("▀") - 4 * len(rows)) <= 2
        screen = ui.app.screen
        styles = [screen.get_style_at(6, y) for y in range(size[1])]
        colours = [style.color.triplet.hex for style in styles if style.color and style.color == style.bgcolor]
        assert (colours[0], colours[-1]) == ("#000000", "#ffff00")


async def test_without_colour_a_picture_is_drawn_in_shades(card, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with editing(card(flag_png=black_over_yellow()), "/FLAG.PNG", size=(80, 24)) as ui:
        await ui.press("P")
        assert "@" * 30 in ui.text() and "▀" not in ui.text() and "400" in ui.text()


async def test_a_format_is_named_by_its_content_in_the_panel_and_the_preview(card):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("one.txt", "one")
    async with editing(card(a_jpg=file.getvalue(), b_zip=b"plain words"), "/A.JPG") as ui:
        await ui.press("d")
        assert "ZIP" in ui.text("fields")
        await ui.press("P")
        assert "ZIP archive" in ui.words()
        await ui.press("right", "escape", "d")
        assert "format" not in [row.name for row in ui.panes.fields.rows]
