import pytest

from fatview.disk.explain import as_code
from tests.support.commands import fatview
from tests.support.corruption import corrupted
from tests.support.judges import corpus_image
from tests.support.pilot import editing


@pytest.mark.parametrize(
    ("location", "steps"),
    [
        (
            "p1",
            ["head     cyl↑ sector cyl↓", "LBA = (0 × 255 + 32) × 63 + 33 − 1 = 2,048", "Low byte first: 00 08 00 00"],
        ),
        ("p6", ["LBA  = 118,784 + 2,048 = 120,832"]),
        ("p1:boot", ["FAT32, because sectors_per_fat_16 is 0", "= 32 + 2 × 630 = 1,292", "unused   off unused active"]),
        ("p5:boot", ["FAT16, because 8,167 clusters are 4,085 or more", "512 entries × 32 ÷ 512 = 32 sectors"]),
        ("p6:fat:5", ["Odd entry: top 12 bits: [006]0", "Entry 5 × 1.5 bytes = 7, rounded down"]),
        ("p1:/README.TXT", ["0101100 0101  10001", "01100 011110 00101", "└────── archive: yes"]),
        (3340 * 512 + 96, ["00 ↻ 00 + 51 'Q' = 51", "+ 54 'T' = 6E"]),
    ],
)
def test_the_working_uses_this_disks_numbers(demo, location, steps):
    text = fatview("show", demo, location, "--explain").text
    assert [step for step in steps if step not in text] == []


def test_boot_code_that_windows_wrote(tmp_path):
    text = fatview("show", corpus_image("dftt-fat16-winxp-deleted-fragmented", tmp_path), "boot", "--code").text
    assert "al, [bp+10h]  ; fat_count" in text and "eax, [7C1Ch]  ; hidden_sectors" in text and "Disk error" in text
    text = fatview("show", corpus_image("dfirntfs-mbr-windows-4-logicals", tmp_path), "mbr", "--code").text
    assert "bp, 7BEh  ; entry1.bootable" in text and '"Invalid partition table"' in text


def test_every_byte_of_any_boot_code_belongs_to_one_field():
    for seed in range(60):
        place = corrupted(seed).put(90, corrupted(seed + 1).read(512, 300)).open().lookup.locate(0)
        if place.record and place.record.is_whole and "boot_code" in place.record.structure:
            fields = as_code(place).record.fields
            assert [field.offset for field in fields] == [0, *(field.end for field in fields[:-1])]


async def test_the_editor_follows_the_jump_and_links_the_code_to_its_bytes(demo):
    async with editing(demo, "p1:boot") as ui:
        await ui.press("enter")
        assert ui.cursor == (1 << 20) + 0x5A and "[7C40h], dl  ; drive_number" in ui.text("fields")
        await ui.press("3", *["down"] * 9, "enter")
        assert ui.document.read(ui.cursor, 11) == b"This volume" and ui.session.place.field.label == "text"
        await ui.burst("e", *"No system.", "enter", "B")
        assert len(ui.document.disk.changed_sectors()) == 2 and ui.session.place.field.name == "boot_code"
