import pytest

import fatview as api
from fatview import open_disk
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, Image, changed_offsets, gpt_disk
from tests.support.judges import assert_sound, fsck, mtools, output


@pytest.fixture(params=[12, 16, 32])
def disk(request, tmp_path):
    return Image.volume(request.param).save(tmp_path / "disk.img")


def test_nothing_is_written_without_commit(disk, state):
    before = disk.read_bytes()
    assert "1,800 (4 clusters) → 1,700 (4 clusters)" in fatview("set", disk, "/a.txt", "DIR_FileSize=1,700").text
    assert "read-only" in refusal("set", disk, "/a.txt", "size=1", "--commit", "--read-only")
    assert disk.read_bytes() == before and not state.exists()


@pytest.mark.parametrize(
    "words",
    [("fat:99", "next=bad"), ("/A long name.txt", "name=OTHER.TXT"), ("boot", "label=RENAMED")],
    ids=lambda words: words[1],
)
def test_companions_keep_the_volume_sound_and_raw_leaves_them_out(disk, words):
    fatview("set", disk, *words, "--commit")
    assert_sound(disk)
    fatview("revert", disk, "--commit")
    fatview("set", disk, *words, "--commit", "--raw")
    assert len(fsck(disk).stdout.splitlines()) > 2


@pytest.mark.parametrize("name", ["b.txt", "Mixed.Txt", "A far longer name than there was room for.text", "Привет мир"])
@pytest.mark.parametrize("old", ["/A.TXT", "/A long name.txt"])
def test_names_in_short_or_long_form(disk, old, name):
    fatview("set", disk, old, f"{'name' if old == '/A.TXT' else 'long_name'}={name}", "--commit")
    assert_sound(disk)
    assert f"::/{name}\n" in mtools("mdir", disk, "-b").decode() and mtools("mtype", disk, f"::{name}") == FILES[old]


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        (("boot", "sectors_per_cluster=3"), "must be a power of two"),
        (("/A.TXT", "name=A*.TXT"), "holds '*'"),
        (("/A.TXT", "name=SUB"), "already holds SUB"),
        (("/A.TXT", "modified=2023-02-30"), "no calendar"),
        (("/A.TXT", "modified=2023-02-03 10:00:01"), "rounded down"),
        (("/A.TXT", "size=5"), "the chain has 4"),
        (("fat:4", "next=3"), "becomes a loop"),
    ],
)
def test_breaking_a_rule_is_allowed_with_a_warning(disk, words, warning):
    before = disk.read_bytes()
    assert warning in fatview("set", disk, *words, "--commit").errors and disk.read_bytes() != before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("boot", "heads=1", "fat_count=256"), "0 to 255"),
        (("boot", "head=1"), "did you mean heads"),
        (("boot", "heads"), "not FIELD=VALUE"),
        (("boot", "heads=1", "HEADS=2"), "twice"),
        (("/", "name=X"), "no entry of its own"),
        (("cluster:50", "size=1"), "no structure is known"),
        (("/A.TXT", "long_name=a LONG name.txt"), "already holds"),
    ],
)
def test_refusals_change_nothing(tmp_path, words, cause):
    disk = Image.volume(12).save(tmp_path / "disk.img")
    before = disk.read_bytes()
    assert cause in refusal("set", disk, *words, "--commit") and disk.read_bytes() == before


@pytest.mark.parametrize(
    "words",
    [
        ("p1", "name=Données"),
        ("p1", "type=EFI system"),
        ("gpt", "first_usable_lba=40"),
        ("gpt:backup", "last_usable_lba=1900"),
    ],
)
def test_gpt_edits_keep_both_copies_valid(tmp_path, words):
    disk = gpt_disk(2000, [(64, 999, "a")]).save(tmp_path / "disk.img")
    before = disk.read_bytes()
    assert fatview("set", disk, *words, "--commit").errors == ""
    assert "No problems found" in output("sgdisk", "--verify", disk)
    assert {offset > 500_000 for offset in changed_offsets(before, disk.read_bytes())} == {True, False}


def test_the_python_api(demo):
    with api.open_disk(demo) as document:
        assert document.volume_ids() == ["p1", "p5", "p6"]
        assert [entry.path for entry in document.entries("p6:/GAMES")] == ["/GAMES/SCORES.DAT"]
        assert document.set("p6:/CONFIG.SYS", {"size": 8}) == []
        assert (document.fields("p6:/CONFIG.SYS")["size"].value, document.read_file("p6:/CONFIG.SYS")) == (
            8,
            b"FILES=30",
        )
        assert document.undo() == document.redo() == "p6 › /CONFIG.SYS: size = 8 (1 cluster)"
        assert document.commit() == 1
        assert mtools("mtype", demo, "::CONFIG.SYS", offset=59 << 20) == b"FILES=30"
        assert document.revert() == 2
        with pytest.raises(api.InputError):
            document.set("p1", {"type": 256})


@pytest.mark.parametrize(
    ("location", "name", "typed", "raw"),
    [
        ("p1", "type", "c", "0c"),
        ("p1", "type", "ntfs", "07"),
        ("mbr", "disk_signature", "deadbeef", "efbeadde"),
        ("mbr", "signature", "0xAA55", "55aa"),
        ("p1:boot", "serial", "DEADBEEF", "efbeadde"),
        ("p1:boot", "state", "clean", "00"),
    ],
)
def test_codes_as_other_tools_print_them(demo, location, name, typed, raw):
    with open_disk(demo) as document:
        document.set(location, {name: typed})
        assert document.fields(location)[name].raw.hex() == raw


def test_the_media_byte_and_no_label_are_kept_in_step(tmp_path):
    path = Image.volume(16).save(tmp_path / "disk.img")
    assert "the label holds '*'" in fatview("set", path, "boot", "label=A*B").errors
    fatview("set", path, "boot", "media=F0", "label=NO NAME", "--commit")
    assert fatview("check", path, "--json").rows == [] and b"has no label" in mtools("mdir", path)


def test_a_sharp_s_is_not_two_letters(tmp_path):
    path = Image.volume(16).set("/A.TXT", long_name="Maße.txt").save(tmp_path / "disk.img")
    assert "holds no" in refusal("delete", path, "/Masse.txt") and fatview("cat", path, "/MAßE.TXT").data
