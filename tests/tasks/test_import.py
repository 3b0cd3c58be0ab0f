"""Importing files and folders, and labels."""

import os
import time

import pytest

from fatview import open_disk
from fatview.tasks.operations import files
from fatview.tasks.operations.importing import import_paths
from tests.support.commands import fatview, refusal
from tests.support.disks import Image, contents
from tests.support.judges import assert_sound, mtools, output, symlink
from tests.support.pilot import editing

SIZES = {"fat12": "360K", "fat16": "3M", "fat32": "36M", "exfat": "3M"}
each_family = pytest.mark.parametrize("kind", ["fat12", "exfat"])
MAY_2020 = 1_590_000_000


def new(path, kind):
    fatview("new", path, "--size", SIZES[kind], "--type", kind, "--cluster-size", 512, "--serial", 1)
    return path


def assert_accepted(image, kind):
    if kind == "exfat":
        said = output("fsck.exfat", "-n", image)
        assert "clean" in said and "ERROR" not in said, said
    else:
        assert_sound(image)
    assert fatview("check", image, "--json").rows == []


def make_tree(folder, tree):
    for name, data in tree.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def on_disk(image):
    with open_disk(image) as document:
        return contents(document)


def entry_at(image, path):
    with open_disk(image) as document:
        return document.disk.volume().tree.find(path)


@pytest.fixture
def in_zone(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("a running program cannot change its time zone on Windows")

    def change(zone):
        monkeypatch.setenv("TZ", zone)
        time.tzset()

    yield change
    monkeypatch.undo()
    time.tzset()


@each_family
def test_folders_keep_their_names_and_times(tmp_path, kind, in_zone):
    in_zone("XXX-2")
    tree = {" lead.txt": b"1", "con.txt": b"2", "Sub/Long name one": b"3", "Sub/LONGNA~1": b"4", "Sub/old": b""}
    source = make_tree(tmp_path / "Top", tree)
    (source / "Empty").mkdir()
    symlink(source / "link", "Sub/Long name one")
    image = new(source / "disk.img", kind)
    os.utime(source / "Sub/old", (0, 0))
    for path in (source / "con.txt", source / "Sub"):
        os.utime(path, (0, MAY_2020))
    done = fatview("import", image, "/", source, source / "Sub" / "LONGNA~1", "--commit")
    assert done.text.startswith("Add 7 files and 3 directories") and len(done.text.splitlines()) < 20
    for words in ("image itself", "cannot open /Top/con.txt", "nearest is given to /Top/Sub/old"):
        assert words in done.errors
    expected = {f"/Top/{name}": data for name, data in tree.items()}
    assert on_disk(image) == expected | {"/Top/link": b"3", "/LONGNA~1": b"4"}
    times = [entry_at(image, path).modified for path in ("/Top/con.txt", "/Top/Sub", "/Top/Sub/old")]
    assert times == ["2020-05-20T20:40:00", "2020-05-20T20:40:00", "1980-01-01T00:00:00"]
    fatview("import", image, "/Top/Empty", f"{source}/Sub/.", "--commit")
    fatview("rename", image, "/LONGNA~1", " spaced", "--commit")
    assert on_disk(image).keys() >= {"/Top/Empty/old", "/ spaced"}
    assert_accepted(image, kind)


@pytest.mark.skipif(os.name != "posix", reason="needs pipes, links and names that Windows lacks")
def test_what_cannot_be_imported_is_named_and_nothing_is(tmp_path):
    image = new(tmp_path / "disk.img", "fat12")
    fatview("import", image, "/", make_tree(tmp_path / "there", {"A long name": b"a", "Dir/b": b"b"}), "--commit")
    before = image.read_bytes()

    def sparse(folder):
        with open(folder / "huge", "wb") as file:
            file.truncate(4 << 30)

    spoilers = {
        "leads back to a folder": lambda folder: (folder / "up").symlink_to(folder),
        "a link to gone, which is not there": lambda folder: (folder / "link").symlink_to("gone"),
        "pipe is not a file or a folder": lambda folder: os.mkfifo(folder / "pipe"),
        "would have one name": lambda folder: make_tree(folder, {"x/Name": b"", "x/NAME": b""}),
        "holds ':'": lambda folder: make_tree(folder, {"12:30": b""}),
        "not valid Unicode": lambda folder: make_tree(folder, {os.fsdecode(b"\xff"): b""}),
        "holds at most 4,294,967,295 bytes": sparse,
        "p0 is full": lambda folder: make_tree(folder, {"big": bytes(400_000)}),
        "root directory of p0 is full": lambda folder: make_tree(folder, {f"F{n}": b"" for n in range(600)}),
        "--replace gives it": lambda folder: make_tree(folder, {"there/a LONG name": b""}),
        "and that is a directory": lambda folder: make_tree(folder, {"there/Dir": b""}),
        "as the short name of 'A long name'": lambda folder: make_tree(folder, {"there/ALONGN~1": b""}),
    }
    for number, (words, spoil) in enumerate(spoilers.items()):
        spoil(source := make_tree(tmp_path / str(number), {"A fine one": b"fine"}))
        assert words in refusal("import", image, "/", f"{source}/.", "--commit")
    assert "image itself" in refusal("import", image, "/", image, "--commit")
    assert "only one" in refusal("import", image, "/", tmp_path / "there", tmp_path / "0", "--name", "x")
    assert image.read_bytes() == before


@each_family
def test_replacing_keeps_the_entry_and_works_on_a_full_volume(tmp_path, kind):
    image = new(tmp_path / "disk.img", kind)
    source = make_tree(tmp_path / "in", {"Grows": b"a" * 600, "Middle": b"b", "Shrinks": b"c" * 5000})
    with open_disk(image) as document:
        volume = document.disk.volume()
        free = volume.clusters - volume.claims().held.clusters - (2 + 1 + 10)
    make_tree(source, {"Zeros": bytes(512 * free)})
    fatview("import", image, "/", f"{source}/.", "--commit")
    fatview("set", image, "/Grows", "attributes=hidden", "--commit")
    old = entry_at(image, "/Grows")
    changed = make_tree(tmp_path / "new", {"GROWS": b"A" * 5000, "Shrinks": b"C" * 600})
    os.utime(changed / "GROWS", (0, MAY_2020))
    assert "p0 is full" in refusal("import", image, "/", changed / "GROWS", "--replace")
    fatview("import", image, "/", f"{changed}/.", "--replace", "--commit")
    assert on_disk(image).items() >= {"/Grows": b"A" * 5000, "/Middle": b"b", "/Shrinks": b"C" * 600}.items()
    grown = entry_at(image, "/Grows")
    assert (grown.offset, grown.first_cluster, grown.created_bits) == (old.offset, old.first_cluster, old.created_bits)
    assert grown.modified.startswith("2020-05-2") and grown.attributes == 0x22
    assert (old.is_contiguous, grown.is_contiguous) == (kind == "exfat", False)
    assert "Nothing would change" in fatview("import", image, "/", f"{changed}/.", "--replace").text
    assert_accepted(image, kind)


@each_family
def test_with_a_source_date_the_same_input_gives_the_same_image(tmp_path, kind, in_zone, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MAY_2020))
    listdir = os.listdir
    images = []
    for zone, order in (("XXX-9", 1), ("YYY+7", -1)):
        in_zone(zone)
        monkeypatch.setattr(os, "listdir", lambda folder, order=order: sorted(listdir(folder))[::order])
        source = make_tree(tmp_path / zone / "Top", {"A long name": b"1", "A long name too": b"2", "Sub/old": b"3"})
        os.utime(source / "Sub/old", (0, MAY_2020 - 86400))
        images.append(image := new(tmp_path / zone / "disk.img", kind))
        for words in (("import", image, "/", source), ("mkdir", image, "/", "Made"), ("label", image, "SAME")):
            fatview(*words, "--commit")
    assert images[0].read_bytes() == images[1].read_bytes()
    times = [entry_at(image, path).modified for path in ("/Top", "/Made", "/Top/Sub/old")]
    assert times == ["2020-05-20T18:40:00", "2020-05-20T18:40:00", "2020-05-19T18:40:00"]
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    assert "SOURCE_DATE_EPOCH must be" in refusal("mkdir", image, "/", "Other")


@pytest.mark.parametrize("kind", ["fat32", "exfat"])
def test_many_files_take_few_steps_to_import_delete_and_undelete(tmp_path, kind):
    tree = {f"Photograph {number}.txt": b"%d" % number for number in range(1100)}
    tree |= {f"Sub/Other {number}.txt": b"%d" % number for number in range(20)}
    source = make_tree(tmp_path / "Many", tree)
    with open_disk(image := new(tmp_path / "disk.img", kind)) as document:
        volume = document.disk.volume()
        outcome = import_paths(document.disk, volume, volume.root, [source])
        assert len(outcome.steps) <= 7 and len(outcome.remarks) <= 12
        document.apply(outcome.edit)
        document.commit()
        assert_accepted(image, kind)
        volume = document.disk.volume()
        entries = [volume.tree.find(path) for path in ("/Many/Photograph 5.txt", "/Many", "/Many")]
        outcome = files.delete_all(document.disk, volume, entries)
        assert len(outcome.steps) <= 4 and outcome.edit.label == "delete p0:/Many"
        document.apply(outcome.edit)
        document.commit()
    assert_accepted(image, kind)
    assert len(fatview("undelete", image, "/Many", "--commit").text.splitlines()) < 30
    assert on_disk(image) == {f"/Many/{name}": data for name, data in tree.items()}
    assert_accepted(image, kind)


@pytest.mark.parametrize("kind", SIZES)
def test_a_label_is_set_everywhere_and_removed(tmp_path, kind):
    image = new(tmp_path / "disk.img", kind)
    for typed in ("My card", "ELEVEN CHAR", ""):
        fatview("label", image, "p0", typed, "--commit")
        said = output("blkid", "-p", "-o", "udev", image).splitlines()
        values = {key: value.replace("_", " ") for key, _, value in (line.partition("=") for line in said)}
        assert values.get("ID_FS_LABEL", "") == (typed if kind == "exfat" else typed.upper())
        assert kind == "exfat" or values.get("ID_FS_LABEL_FATBOOT", "") == typed.upper()
        assert_accepted(image, kind)
    assert "at most 11" in refusal("label", image, "Twelve chars")
    assert "holds '*'" in refusal("label", image, "a*b")


def test_an_exfat_volume_without_a_label_entry_gets_one(tmp_path):
    image = Image.exfat()
    root = image.at("/")
    path = image.put(root, b"\x41").save(tmp_path / "disk.img")
    before = on_disk(path)
    fatview("label", path, "Größe", "--commit")
    assert fatview("info", path, "--json").rows[0]["volumes"][0]["label"] == "Größe" and on_disk(path) == before


def test_with_several_volumes_a_label_needs_its_location(demo):
    assert "several volumes" in refusal("label", demo, "NEW")


async def test_the_editor_imports_what_is_marked_asks_before_replacing_and_labels(tmp_path, monkeypatch):
    image = new(tmp_path / "disk.img", "fat16")
    monkeypatch.chdir(source := make_tree(tmp_path / "in", {"Dir/inner": b"1", "one": b"2", "two": b"3"}))
    async with editing(image, "/") as ui:
        await ui.command("Import files")
        await ui.burst("down", "down", "ctrl+t", "down", "ctrl+t")
        assert "Import the 2 marked" in ui.words()
        await ui.burst("enter")
        assert contents(ui.document) == {"/Dir/inner": b"1", "/two": b"3"}
        await ui.go("/two")
        await ui.command("Rename")
        await ui.burst(*" one", "enter")
        await ui.command("Label the volume")
        await ui.burst(*"card", "enter")
        await ui.press("ctrl+s", "y")
        (source / " one").write_bytes(b"new")
        await ui.command("Import files")
        await ui.burst(*"./ one", "enter")
        assert "already holds ' one'" in ui.words()
        await ui.burst("r")
        await ui.press("ctrl+s", "y")
    assert mtools("mtype", image, "::/ one") == b"new" and b"is CARD" in mtools("mdir", image)
    assert_sound(image)
