import gzip
import hashlib

from tests.support.commands import fatview, refusal
from tests.support.disks import Image
from tests.support.judges import mtools, output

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
