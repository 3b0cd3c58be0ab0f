import pytest

from fatview import open_disk
from tests.storage.test_commit import interrupt, overwrite
from tests.support.disks import Image, changed_offsets, gpt_disk
from tests.support.judges import assert_sound, fsck, mtools, output
from tests.support.pilot import editing

P1, P5, P6 = 1 << 20, 42 << 20, 59 << 20
ROOT = 3340 * 512


def table_says(image):
    return " ".join(output("sfdisk", "--dump", image).split())


def volume_says(image, offset):
    with open_disk(image) as document:
        return fsck(image, document.disk.volume_at(offset)).stdout.decode()


def mtools_says(*words, offset=P1):
    return lambda image: mtools(words[0], image, *words[1:], offset=offset).decode()


@pytest.mark.parametrize(
    ("location", "field", "text", "moved", "judge", "verdict"),
    [
        ("mbr", "disk_signature", "0xFA71E0AB", {440}, table_says, "label-id: 0xfa71e0ab"),
        ("p1", "entry1.type", "hidden fat32 lba", {450}, table_says, "size= 81920, type=1c"),
        ("p5", "entry1.bootable", "yes", {(41 << 20) + 446}, table_says, "type=e, bootable"),
        ("p1:boot", "heads", "64", {P1 + 26, P1 + 6 * 512 + 26}, mtools_says("minfo"), "heads: 64"),
        ("p5:boot", "oem_name", "FATVIEW2", {P5 + 10}, mtools_says("minfo", offset=P5), "FATVIEW2"),
        ("p6:boot", "sectors_per_track", "12h", {P6 + 24}, mtools_says("minfo", offset=P6), "track: 18"),
        ("p1:fsinfo", "next_free", "200", {P1 + 512 + 492}, mtools_says("minfo"), "last allocated cluster=200"),
        ("p6:fat:6", "next", "0x00F", {P6 + 521, P6 + 5129}, lambda image: volume_says(image, P6), "free cluster (15)"),
        (
            "p5:fat:200",
            "next",
            "bad",
            {P5 + at + byte for at in (912, 17296) for byte in (0, 1)},
            lambda image: volume_says(image, P5),
            "17/8167",
        ),
        (
            "p1:/README.TXT",
            "modified",
            "18 May 2024 12:30:10",
            {ROOT + 56},
            mtools_says("mdir", "::README.TXT"),
            "2024-05-18",
        ),
        (
            "p1:/QUARTE~1.TXT",
            "name",
            "QUARTE~2.TXT",
            {ROOT + 135, ROOT + 77, ROOT + 109},
            mtools_says("mdir"),
            "QUARTE~2 TXT      1900 2024-05-17  12:34  Quarterly",
        ),
        (ROOT + 96, "name_1", "Quark", {ROOT + 105}, mtools_says("mdir"), "Quarkerly report.txt"),
        (ROOT, "name", "CAMERA2", {ROOT + 6, P1 + 77, P1 + 6 * 512 + 77}, mtools_says("mdir"), "is CAMERA2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_field_of_each_structure_is_committed_and_no_other_byte_moves(
    demo, location, field, text, moved, judge, verdict
):
    before = demo.read_bytes()
    async with editing(demo) as ui:
        await ui.go(location)
        await ui.edit(field, text)
        assert demo.read_bytes() == before
        await ui.press("ctrl+s")
        assert field.rpartition(".")[2] in ui.text()
        await ui.press("y")
        assert not ui.document.pending.done
    assert changed_offsets(before, demo.read_bytes()) == moved
    assert verdict in judge(demo)


@pytest.mark.parametrize(
    ("location", "field", "text", "offsets", "verdict"),
    [
        ("p1", "name", "b", (1024 + 56, 1967 * 512 + 56), 'name="b"'),
        ("gpt", "first_usable_lba", "40", (552, 1999 * 512 + 40), "first-lba: 40"),
    ],
)
async def test_gpt_fields_are_committed_with_their_crcs_and_backup(tmp_path, location, field, text, offsets, verdict):
    disk = gpt_disk(2000, [(64, 999, "a")]).save(tmp_path / "disk.img")
    before = disk.read_bytes()
    async with editing(disk, location) as ui:
        await ui.edit(field, text)
        await ui.press("ctrl+s", "y")
    crcs = {header + at + byte for header in (512, 1999 * 512) for at in (16, 88) for byte in range(4)}
    assert changed_offsets(before, disk.read_bytes()) - crcs == set(offsets)
    assert verdict in table_says(disk) and "No problems found" in output("sgdisk", "--verify", disk)


async def test_the_editor_shows_bytes_refusals_warnings_and_companions(demo):
    async with editing(demo, P1 + 13) as ui:
        await ui.burst("e", *"300", "enter")
        assert "the range is 0 to 255" in ui.words() and ui.in_dialog
        await ui.press("backspace", "backspace")
        assert (
            "new 03" in ui.words()
            and "must be a power of two" in ui.words()
            and "[x] the backup boot sector" in ui.words()
        )
        await ui.press("tab", "space")
        assert "[ ] the backup boot sector" in ui.words()
        await ui.press("enter")
        assert [change.offset for change in ui.document.disk.changed_sectors()] == [P1]
        assert "1 edit in 1 sector, not written" in ui.text() and "*00100000" in ui.text("hex")


async def test_flags_are_check_boxes_and_types_a_list(demo):
    async with editing(demo, ROOT + 32 + 11) as ui:
        await ui.press("e", "down", "space", "down", "space", "end", "space", "enter")
        await ui.go(450)
        await ui.press("e", "up", "enter")
        assert (ui.document.read(ROOT + 43, 1), ui.document.read(450, 1)) == (b"\x03", b"\x0b")


async def test_a_long_name_that_needs_more_slots_moves_the_entry(demo):
    async with editing(demo, "p5:/Letters") as ui:
        await ui.edit("long_name", "Letters from the last century")
        assert ui.session.place.slot_entry.name == "Letters from the last century"
        await ui.press("ctrl+s", "y")
        assert_sound(demo, ui.session.volume)
    assert b"last century/Letter of 1998.txt" in mtools("mdir", demo, "-/", "-b", offset=P5)


async def test_overtype_copy_paste_fill_and_undo(demo):
    async with editing(demo, 4096) as ui:
        await ui.press("i", *"4a4", "z", "b", "tab", *"qu!", "escape")
        assert ui.document.read(4096, 6) == b"JKqu!\0" and ui.app.is_running
        await ui.press("home", "shift+right", "shift+right", "c", "down", "p")
        assert ui.document.read(4114, 4) == b"JKq\0"
        await ui.press("down", "v", "right", "right", "f")
        await ui.burst(*'"ab"', "enter")
        assert ui.document.read(4130, 4) == b"aba\0"
        edited = ui.document.read(4096, 64)
        await ui.burst(*"u" * 12)
        assert ui.document.read(4096, 64) == bytes(64) and "nothing to undo" in ui.text()
        await ui.burst(*["ctrl+r"] * 12)
        assert ui.document.read(4096, 64) == edited


@pytest.mark.parametrize("key", ["q", "ctrl+q"])
async def test_quitting_with_pending_edits_asks(demo, key):
    before = demo.read_bytes()
    async with editing(demo, 4096) as ui:
        await ui.press("i", "1", "escape", key)
        assert "1 edit has not been written" in ui.words()
        await ui.press("ctrl+q", "enter", "escape")
        assert ui.app.return_code is None and not ui.in_dialog
        await ui.press("g", "ctrl+q", "d")
        assert ui.app.return_code == 0
    async with editing(demo) as ui:
        assert not ui.in_dialog and demo.read_bytes() == before


async def test_read_only_says_so_and_forbids_commits(demo):
    before = demo.read_bytes()
    async with editing(demo, 4096, read_only=True) as ui:
        assert "READ-ONLY" in ui.text()
        await ui.press("i", "1", "ctrl+s", "y")
        assert "it was opened read-only" in ui.words() and demo.read_bytes() == before


async def test_edits_left_by_a_lost_terminal_are_offered_again(demo):
    async with editing(demo, 4096) as ui:
        await ui.press("i", "1", "2")
    async with editing(demo) as ui:
        assert "left unwritten" in ui.words()
        await ui.press("y", "ctrl+s", "y")
    assert demo.read_bytes()[4096] == 0x12
    async with editing(demo) as ui:
        assert not ui.in_dialog


async def test_history_reverts_after_a_review(demo):
    before = demo.read_bytes()
    async with editing(demo, 4096) as ui:
        await ui.press("i", "1", "escape", "ctrl+s", "y", "H")
        assert "type 10 at 0x1000" in ui.words() and "1 edit; sectors: 8" in ui.words()
        await ui.press("enter")
        assert demo.read_bytes() != before
        await ui.press("y")
        assert demo.read_bytes() == before and len(ui.document.state.commits()) == 2


async def test_a_conflict_keeps_the_edits_and_offers_a_reload(demo):
    async with editing(demo, 4096) as ui:
        await ui.press("i", "1", "escape")
        overwrite(demo, 4100, b"x")
        await ui.press("ctrl+s", "y")
        assert "Another program has changed sector 8" in ui.words()
        await ui.press("r", "ctrl+s", "y")
    assert demo.read_bytes()[4096:4101] == b"\x10\0\0\0x"


@pytest.mark.parametrize(("key", "meaning"), [("b", "free"), ("f", "bad")])
async def test_an_unfinished_commit_is_announced_and_blocks_commits(tmp_path, key, meaning):
    disk = Image.volume(16).save(tmp_path / "disk.img")
    interrupt(disk)
    async with editing(disk, 90_000) as ui:
        assert "was interrupted" in ui.words()
        await ui.press("escape", "i", "1", "escape", "ctrl+s")
        assert "unfinished" in ui.words()
        await ui.press("escape", "H", key)
        assert "UNFINISHED" not in ui.text() and len(ui.document.pending.done) == 1
        assert [ui.document.fields(f"fat{copy}:100")["next"].meaning for copy in (1, 2)] == [meaning] * 2
    assert_sound(disk)


async def test_the_review_tells_typed_bytes_as_one_edit_and_the_errors_they_cause(demo):
    async with editing(demo, "p1:fat:25") as ui:
        await ui.press("i", *"01ff", "escape")
        await ui.press("ctrl+s")
        assert ui.words().count(". type") == 1 and "1. type 01 FF at" in ui.words() and "the check finds" in ui.words()
