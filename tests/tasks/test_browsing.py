"""Finding by name, and the columns of a directory's table."""

import random
import re
from fnmatch import fnmatchcase

import pytest

from fatview.progress import current_progress
from fatview.tasks.browsing.columns import FileFacts
from fatview.tasks.browsing.name_index import Matches, index_deleted, index_live
from fatview.tasks.browsing.name_set import NO_MATCH, NameSet
from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.judges import mkfs, mtools, rounds
from tests.support.used_volumes import after_accidents


def test_patterns_and_scattered_letters_match_as_the_standard_library_has_it():
    dice = random.Random(1)
    names = ["".join(dice.choices("abB.é😀", k=dice.randrange(7))) for _ in range(200)]
    name_set = NameSet(names)
    for _ in range(rounds(300)):
        pattern = "".join(dice.choices("aabÉ😀ж**?", k=dice.randrange(6)))
        assert name_set.fitting(pattern).tolist() == [fnmatchcase(name.lower(), pattern.lower()) for name in names]
        word = "".join(dice.choices("ab.é", k=dice.randrange(1, 5)))
        scattered = re.compile(".*".join(map(re.escape, word)), re.IGNORECASE)
        assert (name_set.costs(word) < NO_MATCH).tolist() == [bool(scattered.search(name)) for name in names]


def test_the_whole_name_goes_before_its_start_its_middle_and_scattered_letters():
    names = ["?o-te", "n-o---t-e", "no-te", "a note", "notes.txt", "?otes", "NOTE"]
    costs = NameSet(names).costs("note").tolist()
    assert costs == sorted(set(costs), reverse=True) and max(costs) < NO_MATCH
    assert NameSet([]).costs("a").tolist() == []


@pytest.mark.parametrize("seed", range(0, 7 * rounds(12), 7))
def test_the_index_and_the_fragments_agree_with_a_walk_on_damaged_volumes(seed):
    volume = after_accidents(seed)[1].open().disk.volume()
    matches = Matches([index_live(volume, current_progress), index_deleted(volume, current_progress)], "")
    walked = list(volume.tree.walk(volume.root, deleted=True))
    assert sorted(matches[rank].entry() for rank in range(len(matches))) == sorted(walked)
    facts = FileFacts(volume)
    facts.expect_many()
    live = [entry for entry in walked if not entry.deleted]
    assert [facts.fragments(entry) for entry in live] == [len(volume.chain_of(entry).runs) for entry in live]


def places(done):
    return [f"{row['volume']}:{row['path']}" for row in done.rows]


def test_find_takes_whole_names_in_every_volume(demo):
    def found(*words):
        return places(fatview("find", demo, *words, "--json"))

    assert found("s*.???") == ["p5:/SUNSET.BMP", "p6:/STORY.TXT", "p6:/GAMES/SCORES.DAT"]
    assert found("RÉSUMÉ*") == ["p1:/Documents/Résumé de Zoë.txt"]
    assert found("img_0003.bmp") == []
    assert found("img_0003.bmp", "--deleted") == ["p1:/DCIM/100CANON/?MG_0003.BMP"]
    assert found("dcim/*/*5.bmp") == ["p1:/DCIM/100CANON/IMG_0005.BMP"]
    assert found("/*.bmp") == found("*.bmp", "--in", "p5") == ["p5:/SUNSET.BMP"]
    for options in ([], ["--json"], ["--deleted"], ["--deleted", "--json"]):
        assert fatview("find", demo, "*", *options).text == fatview("ls", demo, "-r", *options).text
    assert "some fit '*readme*'" in fatview("find", demo, "readme").errors
    assert "is a file" in refusal("find", demo, "*", "--in", "p1:/README.TXT")
    assert "names no file" in refusal("find", demo, "")


def test_a_long_listing_says_what_mtools_says(tmp_path):
    image = mkfs(tmp_path / "floppy.img", 1440)

    def copy(name, size):
        (tmp_path / "file").write_bytes(b"x" * size)
        mtools("mcopy", image, tmp_path / "file", f"::{name}")

    for name, size in (("hole", 1024), ("Photo 10.jpg", 700), ("gone.txt", 10), ("last", 1)):
        copy(name, size)
    mtools("mdel", image, "::hole")
    copy("photo 9.jpg", 1500)
    mtools("mdel", image, "::gone.txt")
    mtools("mattrib", image, "+r", "+h", "-a", "::last")
    assert mtools("mshowfat", image, "::photo 9.jpg").split()[-2:] == [b"<2-3>", b"<8>"]

    rows = fatview("ls", image, "-l", "--sort", "name", "--json").rows
    assert [(row["name"], row["short_name"], row["attributes"], row["fragments"]) for row in rows] == [
        ("last", "LAST", 3, 1),
        ("photo 9.jpg", "PHOTO9~1.JPG", 0x20, 2),
        ("Photo 10.jpg", "PHOTO1~1.JPG", 0x20, 1),
    ]
    assert all(row["accessed"] == row["created"][:10] for row in rows)
    by_size = fatview("ls", image, "--sort", "size", "--reverse", "--json").rows
    assert [row["size"] for row in by_size] == [1500, 700, 1]
    assert sorted(map(str, by_size)) == sorted(map(str, fatview("ls", image, "--json").rows))
    heading, *lines = fatview("ls", image, "-l", "--deleted", "--sort", "recovery").text.splitlines()
    assert [line[heading.index("Recovery") :].split()[0] for line in lines[-2:]] == ["contiguous", "overwritten"]
    assert any("-RH--" in line and line.endswith("/last") for line in lines)
    assert "there are name, short_name" in refusal("ls", image, "--sort", "colour")


def test_exfat_has_the_same_columns(tmp_path):
    image = Image.exfat().save(tmp_path / "exfat.img")
    most = fatview("ls", image, "-l", "-r", "--sort", "fragments", "--json").rows[-1]
    assert (most["name"], most["short_name"], most["fragments"]) == ("Holiday video.avi", None, 3)
    assert most["attributes"] == 0x20
    assert places(fatview("find", image, "old*", "--deleted", "--json"))[0].endswith("/Old draft.txt")
