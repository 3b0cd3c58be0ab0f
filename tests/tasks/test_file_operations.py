import random

import pytest

from fatview import InputError, open_disk
from fatview.tasks.check import check_disk
from fatview.tasks.operations import files
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, WHEN, Image, contents
from tests.support.judges import assert_sound, files_under, mtools, output, rounds
from tests.support.pilot import editing

NAMES = [
    "A.TXT",
    "b.txt",
    "Mixed.Txt",
    "NOEXT",
    "A long name",
    "A long name too",
    ".hidden",
    "a.b.c",
    "Größe + ß",
    "日本語",
    "x" * 200,
]


def operate(dice, disk, model):
    """One random operation's outcome, and what it makes of a dict of paths in which None is a directory."""
    volume, name = disk.volume(), dice.choice(NAMES) + dice.choice(["", "", "1", "2"])
    find = volume.tree.find
    folder = dice.choice(["", "", *(path for path, data in model.items() if data is None and len(path) < 100)])
    kind, path = dice.choice(["file"] * 4 + ["directory", "rename", "delete"]), dice.choice([*model, ""])
    if kind == "file":
        data = dice.randbytes(dice.choice([0, 1, 512, 513, 3000, 60_000]))
        return files.create_file(disk, volume, find(folder), name, data), model | {f"{folder}/{name}": data}
    if kind == "directory":
        return files.make_directory(disk, volume, find(folder), name), model | {f"{folder}/{name}": None}
    under = {other: data for other, data in model.items() if other == path or other.startswith(path + "/")}
    rest = {other: data for other, data in model.items() if other not in under}
    if kind == "delete":
        return files.delete(disk, volume, find(path)), rest
    moved = {f"{path.rpartition('/')[0]}/{name}{other[len(path) :]}": data for other, data in under.items()}
    return files.rename(disk, volume, find(path), name), rest | moved


def after_random_operations(seed, document, operations=60):
    dice, model = random.Random(seed), {}
    for _ in range(operations):
        try:
            outcome, model = operate(dice, document.disk, model)
        except InputError as error:
            assert any(words in str(error) for words in ("already holds", "is full", "only a live"))
        else:
            document.apply(outcome.edit)
    expected = {name: data for name, data in model.items() if data is not None}
    assert contents(document) == expected and check_disk(document.disk) == []
    return expected


@pytest.mark.parametrize("seed", range(rounds(9)))
def test_random_sequences_leave_a_volume_that_the_outside_tools_accept(tmp_path, seed):
    image = Image.volume((12, 16, 32)[seed % 3], filled=False)
    expected = after_random_operations(seed, document := image.open())
    assert_sound(path := image.take(document).save(tmp_path / "disk.img"))
    (tmp_path / "out").mkdir()
    mtools("mcopy", path, "-s", "::/", tmp_path / "out")
    assert {f"/{name}": data for name, data in files_under(tmp_path / "out").items()} == expected


@pytest.mark.parametrize(("seed", "cluster_size"), [(seed, (512, 4096)[seed % 2]) for seed in range(rounds(4))])
def test_random_sequences_on_exfat_leave_a_volume_that_the_outside_tools_accept(tmp_path, seed, cluster_size):
    path = Image(4 << 20).save(tmp_path / "disk.img")
    output("mkfs.exfat", "-c", cluster_size, path)
    with open_disk(path) as document:
        expected = after_random_operations(seed, document)
        document.commit()
    assert "clean" in output("fsck.exfat", "-n", path)
    output("tsk_recover", "-a", path, tmp_path / "out")
    recovered = {data for name, data in files_under(tmp_path / "out").items() if not name.startswith("$")}
    assert recovered == set(expected.values()) - {b""}


def with_a_full_directory_before_a_file(tmp_path):
    """The FAT calls the file's second cluster free, and that is where the directory would grow."""
    image = Image.volume(16, filled=False)
    document = image.open()
    writer = document.disk.volume().writer()
    directory = writer.make_directory(writer.volume.root, "D", WHEN)
    writer.create_file(writer.volume.root, "BIG.BIN", b"data" * 512, WHEN)
    for number in range(14):
        writer.create_file(directory, f"F{number}", b"", WHEN)
    document.apply(writer.edit(""))
    return image.take(document).set("fat:4", next="free").save(tmp_path / "disk.img")


async def test_no_front_end_grows_a_directory_while_free_space_is_in_doubt(tmp_path):
    path, name = with_a_full_directory_before_a_file(tmp_path), "a much longer name.txt"
    before = path.read_bytes()
    for words in (("rename", name), ("set", f"long_name={name}"), ("set", f"name={name}")):
        assert "repair p0 first" in refusal(words[0], path, "/D/F1", words[1], "--commit")
    with open_disk(path) as document, pytest.raises(InputError, match="repair p0 first"):
        document.set("/D/F1", {"long_name": name})
    async with editing(path, "/D/F1") as ui:
        await ui.burst("e", *name, "enter")
        assert "repair p0 first" in ui.words() and not ui.document.pending.done
    assert path.read_bytes() == before
    fatview("rename", path, "/D/F1", "SHORT", "--commit")
    assert b"/D/SHORT" in mtools("mdir", path, "-b", "::D")


def test_a_full_root_and_a_full_volume_are_refused_cleanly(tmp_path):
    image = Image.volume(12)
    document = image.open()
    writer = document.disk.volume().writer()
    with pytest.raises(InputError, match="root directory of p0 is full; it has a fixed 224 slots"):
        for index in range(224):
            kept = writer.edit("")
            writer.create_file(writer.volume.root, f"F{index}", b"x", WHEN)
    document.apply(kept)
    assert_sound(path := image.take(document).save(tmp_path / "disk.img"))
    before = path.read_bytes()
    (tmp_path / "big").write_bytes(bytes(400_000))
    assert "p0 is full: 782 clusters needed" in refusal("import", path, "/SUB", tmp_path / "big", "--commit")
    assert "root directory of p0 is full" in refusal("rename", path, "/A.TXT", "A longer name", "--commit")
    assert "holds '*'" in refusal("mkdir", path, "/SUB", "a*b", "--commit")
    assert path.read_bytes() == before


def test_a_cross_linked_file_is_not_deleted(tmp_path):
    image = Image.volume(12)
    path = image.set("/A.TXT", first_cluster=image.open().fields("/SUB/INNER.BIN")["first_cluster"].value).save(
        tmp_path / "disk.img"
    )
    assert "shares clusters" in refusal("delete", path, "/A.TXT")


async def test_an_operation_is_pending_and_can_be_stepped_through(tmp_path):
    path = Image.volume(32).save(tmp_path / "disk.img")
    async with editing(path, "/SUB") as ui:
        await ui.burst("F", "enter", *"My notes.txt", "tab", *"hello", "enter", "s")
        visited = []
        while ui.session.walkthrough:
            visited.append((ui.session.place.region.name, "My notes.txt" in ui.text("tree")))
            assert f"Step {len(visited)} of 6" in ui.text()
            await ui.burst(">")
        assert visited == [
            ("Data", False),
            ("FAT 1", False),
            ("FAT 2", False),
            ("FSInfo", False),
            ("Data", False),
            ("Data", True),
        ]
        await ui.burst("s", "g", *"/A.TXT", "enter", "F", "end", "enter")
        assert len(ui.document.pending.done) == 2
        await ui.press("ctrl+s", "y")
    assert_sound(path)
    assert mtools("mtype", path, "::SUB/My notes.txt") == b"hello" and b"A.TXT" not in mtools("mdir", path, "-b")
    assert fatview("cat", path, "/?.TXT").data == FILES["/A.TXT"]
