import gzip
import hashlib

import pytest

from tests.support.commands import fatview, refusal
from tests.support.corruption import corrupted
from tests.support.disks import Image
from tests.support.formatted import formatted_card
from tests.support.judges import mtools, output, rounds

VIDEO = "p1:/Holiday video.avi"


def test_search_tells_where_each_hit_is_and_whose(demo):
    disk_bytes = demo.read_bytes()
    name, mention = fatview("search", demo, "holiday VIDEO.avi", "--json").rows
    assert (name["path"], name["position"], name["kind"], name["belongs_to"]) == (None, None, "entry", VIDEO[3:])
    assert b"".join(disk_bytes[at : at + size] for at, size in name["extents"]).decode("utf-16-le") == VIDEO[4:]
    readme = mtools("mtype", demo, "::README.TXT", offset=1 << 20)
    assert (mention["path"], mention["position"], mention["size"]) == ("/README.TXT", readme.index(b"Holiday"), 17)
    assert disk_bytes[mention["offset"] :].startswith(b"Holiday video.avi")

    video = fatview("cat", demo, VIDEO).data
    across = video[12 * 512 - 20 : 12 * 512 + 20]
    assert across not in disk_bytes
    for within in ((), ("--in", "p1"), ("--in", VIDEO)):
        (row,) = fatview("search", demo, "--hex", across.hex(), *within, "--json").rows
        assert (row["path"], row["position"], len(row["extents"])) == (VIDEO[3:], 12 * 512 - 20, 2)

    line = fatview("search", demo, "--regex", r"Deleting .* it\.", "--in", "p6", "--free").text
    assert line.endswith("  Deleting a file does not erase it.  p6:/?ECRET.TXT (deleted) at 0\n")
    assert len(fatview("search", demo, "--hex", "55 ?A", "--limit", "3").text.splitlines()) == 3
    assert "nowhere in p1's slack" in fatview("search", demo, "Holiday", "--in", "p1", "--slack", status=1).errors


def test_search_refuses_what_makes_no_sense(demo):
    assert "either a TEXT or --hex" in refusal("search", demo)
    assert "either a TEXT or --hex" in refusal("search", demo, "a", "--hex", "61")
    assert "is no volume" in refusal("search", demo, "a", "--free", "--in", VIDEO)
    assert "at least 1" in refusal("search", demo, "a", "--limit", "0")
    assert "missing ]" in refusal("search", demo, "--regex", "[a")


def test_hash_agrees_with_other_tools(demo, tmp_path):
    assert fatview("hash", demo).text == output("sha256sum", demo)
    video = mtools("mtype", demo, "::" + VIDEO[4:], offset=1 << 20)
    (row,) = fatview("hash", demo, VIDEO, "--algorithm", "MD5", "--json").rows
    assert (row["hash"], row["size"], row["path"]) == (hashlib.md5(video).hexdigest(), 30_000, VIDEO[3:])
    crc = gzip.compress(video)[-8:-4][::-1].hex()
    assert fatview("hash", demo, VIDEO, "--algorithm", "crc-32").text == f"{crc}  {VIDEO}\n"
    for location in ("p6", "lba:0", "p1:cluster:14", "p1:/Old notes.txt", "p1:/empty.txt"):
        expected = hashlib.sha256(fatview("cat", demo, location).data).hexdigest()
        assert fatview("hash", demo, location).text.split()[0] == expected
    floppy = Image.volume(12).save(tmp_path / "floppy.img")
    assert fatview("hash", floppy, "p0").text.split()[0] == output("sha256sum", floppy).split()[0]
    assert "there are sha256" in refusal("hash", demo, "--algorithm", "rot13")
    assert "is a directory" in refusal("hash", demo, "p1:/DCIM")


def test_there_is_no_hash_of_incomplete_bytes(tmp_path):
    image = Image.volume(12)
    cut = image.resized(image.at("p0:cluster:3")).save(tmp_path / "cut.img")
    for location, cause in (("/A.TXT", "only 512 of 1,800 bytes"), ("p0", "is absent")):
        done = fatview("hash", cut, location, status=2)
        assert not done.data and "there is no hash" in done.errors and cause in done.errors
    assert "were not searched" in fatview("search", cut, "bravo", "--in", "p0", status=1).errors
    short = Image.volume(12).set("/A.TXT", raw=True, size=1 << 20).save(tmp_path / "short.img")
    assert "were not searched" in fatview("search", short, "zulu", "--in", "/A.TXT", status=1).errors


@pytest.mark.parametrize("seed", range(rounds(8)))
def test_a_damaged_disk_is_searched_and_hashed_without_a_crash(seed, tmp_path):
    path = corrupted(seed).save(tmp_path / "damaged.img")
    searches = (
        ["a long name.txt"],
        ["--hex", "F? FF"],
        ["--regex", r"\w{5}"],
        ["a", "--free"],
        ["--hex", "00", "--slack"],
    )
    for words in searches:
        done = fatview("search", path, *words, "--limit", "300", "--json", status=None)
        assert all(len(row["raw"]) == 2 * row["size"] for row in done.rows)
        assert done.status == (0 if done.rows else 1) or "no FAT volume" in done.errors
    for volume in fatview("info", path, "--json").rows[0]["volumes"]:
        fatview("search", path, "alpha", "--limit", "3", "--in", f"{volume['id']}:/", status=None)
        done = fatview("hash", path, f"{volume['id']}:/A.TXT", status=None)
        assert bool(done.data) == (done.status == 0)


def test_a_found_volume_is_searched(tmp_path):
    path = formatted_card().save(tmp_path / "card.img")
    (file, *_) = (row for row in fatview("ls", path, "r1:/", "-r", "--json").rows if row["size"] > 600)
    data = fatview("cat", path, f"r1:{file['path']}").data
    rows = fatview("search", path, "--hex", data[500:540].hex(), "--in", "r1", "--json").rows
    assert ("r1", file["path"], 500) in [(row["volume"], row["path"], row["position"]) for row in rows]
    assert fatview("hash", path, f"r1:{file['path']}").text.startswith(hashlib.sha256(data).hexdigest())
