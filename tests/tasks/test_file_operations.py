import random

import pytest

from fatview import InputError
from fatview.disk.fat.writer import FatWriter
from fatview.tasks import file_operations as operations
from fatview.tasks.check import check_disk
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, WHEN, Image, contents
from tests.support.judges import assert_sound, files_under, mtools, rounds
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


def operate(dice, writer, model):
    """One random operation, on the draft and on a dict of paths in which None is a directory."""
    volume, name = writer.volume, dice.choice(NAMES) + dice.choice(["", "", "1", "2"])
    folder = dice.choice(["", "", *(path for path, data in model.items() if data is None and len(path) < 100)])
    kind, path = dice.choice(["file"] * 4 + ["directory", "rename", "delete"]), dice.choice([*model, ""])
    if kind == "file":
        data = dice.randbytes(dice.choice([0, 1, 512, 513, 3000, 60_000]))
        operations.create_file(writer, volume.tree.find(folder), name, data, WHEN)
        return model | {f"{folder}/{name}": data}
    if kind == "directory":
        operations.make_directory(writer, volume.tree.find(folder), name, WHEN)
        return model | {f"{folder}/{name}": None}
    under = {each: data for each, data in model.items() if each == path or each.startswith(path + "/")}
    rest = {each: data for each, data in model.items() if each not in under}
    if kind == "delete":
        operations.delete(writer, volume.tree.find(path))
        return rest
    operations.rename(writer, volume.tree.find(path), name)
    return rest | {f"{path.rpartition('/')[0]}/{name}{each[len(path) :]}": data for each, data in under.items()}


@pytest.mark.parametrize("seed", range(rounds(9)))
def test_random_sequences_leave_a_volume_that_the_outside_tools_accept(tmp_path, seed):
    dice, image, model = random.Random(seed), Image.volume((12, 16, 32)[seed % 3], filled=False), {}
    document = image.open()
    for _ in range(60):
        writer = FatWriter(document.disk.volume(), spares_deleted=bool(seed % 2))
        try:
            model = operate(dice, writer, model)
        except InputError as error:
            assert any(words in str(error) for words in ("already holds", "is full", "only a live"))
        else:
            document.apply(writer.edit(""))
    assert_sound(path := image.take(document).save(tmp_path / "disk.img"))
    files = {name: data for name, data in model.items() if data is not None}
    assert contents(document) == files and check_disk(document.disk) == []
    (tmp_path / "out").mkdir()
    mtools("mcopy", path, "-s", "::/", tmp_path / "out")
    assert {f"/{name}": data for name, data in files_under(tmp_path / "out").items()} == files


def test_a_full_root_and_a_full_volume_are_refused_cleanly(tmp_path):
    image = Image.volume(12)
    document = image.open()
    writer = FatWriter(document.disk.volume())
    with pytest.raises(InputError, match="root directory of p0 is full; it has a fixed 224 slots"):
        for index in range(224):
            kept = writer.edit("")
            operations.create_file(writer, writer.volume.root, f"F{index}", b"x", WHEN)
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
        while ui.editor.guide.walkthrough:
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
