import hashlib
import json
import random
from datetime import timedelta

import pytest

from fatview import open_disk
from tests.support.commands import fatview, refusal
from tests.support.disks import FILES, WHEN, Image
from tests.support.judges import CORPUS, assert_sound, corpus_image, files_under, mtools, sample, unpack


def noise(seed, size):
    return random.Random(seed).randbytes(size)


class Story:
    """Writes and deletes files as a driver would, a minute apart."""

    def __init__(self, fat_type=16, sectors=None):
        self.image = Image.volume(fat_type, sectors, filled=False)
        self.writer = self.image.open().disk.volume().writer(spares_deleted=False)
        self.data, self.minutes = {}, 0
        # Entries of their own keep a deleted file's slot from being reused.
        for folder in "XYZ":
            self.writer.make_directory(self.writer.volume.root, folder, WHEN)

    def write(self, path, size, from_cluster=2):
        folder, _, name = path.rpartition("/")
        self.data[path], self.minutes = noise(path, size), self.minutes + 1
        self.writer.create_file(
            self.writer.volume.tree.find(folder),
            name,
            self.data[path],
            WHEN + timedelta(minutes=self.minutes),
            from_cluster,
        )
        return self

    def delete(self, *paths):
        for path in paths:
            top = self.writer.volume.tree.find(path)
            inside = list(self.writer.volume.tree.walk(top)) if top.kind == "dir" else []
            for entry in (*reversed(inside), top):
                self.writer.delete(entry)
        return self

    def save(self, folder):
        document = self.image.open()
        document.apply(self.writer.edit(""))
        return self.image.take(document).save(folder / "disk.img")


def certainties(path):
    return {
        row["path"]: row["recovery"] for row in fatview("ls", path, "-r", "--deleted", "--json").rows if row["deleted"]
    }


@pytest.mark.parametrize("deletes_neighbour", [False, True])
@pytest.mark.parametrize("neighbour_size", [1500, 1536])
def test_a_fragmented_file_is_rebuilt_around_live_and_deleted_files(tmp_path, deletes_neighbour, neighbour_size):
    story = (
        Story().write("/X/gap", 1000).write("/Y/Neighbour", neighbour_size).delete("/X/gap").write("/Z/Pieces", 3072)
    )
    path = story.delete("/Z/Pieces", *["/Y/Neighbour"] * deletes_neighbour).save(tmp_path)
    assert certainties(path) == {"/X/?ap": "overwritten", "/Z/Pieces": "guessed"} | (
        {"/Y/Neighbour": "contiguous"} if deletes_neighbour else {}
    )
    done = fatview("cat", path, "/Z/Pieces")
    assert done.data == story.data["/Z/Pieces"] and "is a guess" in done.errors
    assert fatview("cat", path, "/Y/Neighbour").data == story.data["/Y/Neighbour"]


@pytest.mark.parametrize("deletes_intruder", [False, True])
def test_a_file_that_was_written_over_is_not_passed_off_as_fragmented(tmp_path, deletes_intruder):
    story = Story().write("/X/Old file", 5000).delete("/X/Old file").write("/Y/Intruder", 1024, from_cluster=8)
    path = story.delete(*["/Y/Intruder"] * deletes_intruder).save(tmp_path)
    before = path.read_bytes()
    assert certainties(path)["/X/Old file"] == "overwritten"
    assert "/Y/Intruder was written over it" in refusal("undelete", path, "/X/Old file")
    assert "1 overwritten" in fatview("extract", path, "/", tmp_path / "out", "--deleted").text
    assert files_under(tmp_path / "out") == {
        "X/Old file.partial": story.data["/X/Old file"][:1536],
        "Y/Intruder": story.data["/Y/Intruder"],
    }
    assert path.read_bytes() == before


def test_a_cleared_high_word_is_guessed(tmp_path):
    story = (
        Story(32, 140_000).write("/X/Decoy", 5000).delete("/X/Decoy").write("/Y/Far away", 3000, from_cluster=65536 + 7)
    )
    path = story.delete("/Y/Far away").save(tmp_path)
    fatview("set", path, "/Y/Far away", "first_cluster_high=0", "--commit")
    assert certainties(path) == {"/X/Decoy": "contiguous", "/Y/Far away": "guessed"}
    fatview("undelete", path, "/Y/Far away", "--commit")
    assert_sound(path)
    assert mtools("mtype", path, "::/Y/Far away") == story.data["/Y/Far away"]


@pytest.mark.parametrize("fat_type", [12, 16, 32])
def test_a_tree_deleted_by_mtools_comes_back_past_its_first_cluster(tmp_path, fat_type):
    source, path = tmp_path / "Old photos", Image.volume(fat_type).save(tmp_path / "disk.img")
    (source / "Inner folder").mkdir(parents=True)
    for index in range(24):
        (source / ("Inner folder" if index % 3 == 0 else "") / f"Photo number {index}.jpg").write_bytes(
            noise(index, 100 * index)
        )
    mtools("mcopy", path, "-s", source, "::")
    mtools("mdeltree", path, "::Old photos")
    fatview("extract", path, "/Old photos", tmp_path / "out")
    assert files_under(tmp_path / "out") == files_under(source)
    fatview("undelete", path, "/old photos", "--commit")
    assert_sound(path)
    mtools("mcopy", path, "-s", "::Old photos", tmp_path / "back")
    assert files_under(tmp_path / "back") == files_under(source)


def test_one_file_brings_back_its_directory_and_no_other(tmp_path):
    story = Story().write("/X/First file", 700).write("/X/Second file", 700)
    path = story.delete("/X").save(tmp_path)
    fatview("undelete", path, "/?/Second file", "--name", "Kept.txt", "--commit")
    assert_sound(path)
    assert mtools("mdir", path, "-/", "-b", "::_") == b"::/_/Kept.txt\n"
    assert certainties(path)["/_/First file"] == "contiguous"


def test_the_lost_first_letter(demo):
    assert (
        "comes back as /DCIM/100CANON/IMG_0003.BMP" in fatview("undelete", demo, "p1:/DCIM/100CANON/?MG_0003.BMP").text
    )
    fatview("undelete", demo, "p6:/SECRET.TXT", "--name", "SECRET.TXT", "--commit")
    fatview("undelete", demo, "p5:/Budget 1999.csv", "--commit")
    assert b"BUDGET~1 CSV" in mtools("mdir", demo, offset=42 << 20) and b"SECRET   TXT" in mtools(
        "mdir", demo, offset=59 << 20
    )
    assert "not a deleted file" in refusal("undelete", demo, "p1:/README.TXT")


def test_a_name_that_was_taken_again_is_not_doubled(tmp_path):
    path = Image.volume(16).save(tmp_path / "disk.img")
    mtools("mdel", path, "::A long name.txt")
    fatview("set", path, "/A.TXT", "name=A long name.txt", "--commit")
    assert "already holds" in refusal("undelete", path, "/A long name.txt")
    fatview("undelete", path, "/A long name.txt", "--name", "Earlier.txt", "--commit")
    assert_sound(path)
    assert mtools("mtype", path, "::Earlier.txt") == FILES["/A long name.txt"]


def test_dftt_6_matches_the_published_sums(tmp_path):
    name = "dftt-fat16-winxp-deleted-fragmented"
    fatview("extract", corpus_image(name, tmp_path), "/", tmp_path / "out", "--deleted")
    sums = [hashlib.md5(data).hexdigest() for data in files_under(tmp_path / "out").values()]
    assert sorted(sums) == sorted(json.loads((CORPUS / "expected.json").read_text())[f"{name}.img"]["deleted_md5"])


def test_debians_sample_gives_back_all_18_under_their_own_names(tmp_path):
    image = unpack(sample("fs.vfat.xz"), tmp_path / "fs.vfat")
    fatview("extract", image, "/", tmp_path / "out", "--deleted")
    ours, originals = (
        {name: data for name, data in files_under(each).items() if "2/" in name}
        for each in (tmp_path / "out", sample("original-files"))
    )
    assert ours.keys() == originals.keys() and len(ours) == 18
    # The packaged original of this one differs from the copy that was put on the image.
    assert [name for name in ours if ours[name] != originals[name]] == ["pic2/d-debian.png"]
    with open_disk(image) as document:
        assert document.read_file("/pic2/d-debian.png").endswith(b"IEND\xaeB`\x82")


def test_the_first_letter_that_was_typed_is_the_one_that_comes_back(tmp_path):
    path = Image.volume(16).save(tmp_path / "disk.img")
    mtools("mdeltree", path, "::SUB")
    fatview("undelete", path, "/sub/inner.bin", "--commit")
    assert mtools("mtype", path, "::SUB/INNER.BIN") == FILES["/SUB/INNER.BIN"]


@pytest.mark.parametrize("fat_type", [16, 32])
def test_a_deleted_entry_whose_chain_is_still_there_gets_it(tmp_path, fat_type):
    image = Image.volume(fat_type)
    sound = image.read()
    path = image.put(image.at("/A.TXT"), b"\xe5").save(tmp_path / "disk.img")
    assert fatview("cat", path, "/?.TXT").data == FILES["/A.TXT"]
    fatview("undelete", path, "/A.TXT", "--commit")
    assert path.read_bytes() == sound
