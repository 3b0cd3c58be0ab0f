"""On exFAT, undeleting and the repairs of directories reach as far as on FAT."""

import pytest

from fatview import open_disk
from tests.disk.exfat_card import SLOT, Card
from tests.support.commands import fatview, refusal
from tests.support.disks import contents
from tests.support.judges import output

LONG = "/A name of more than fifteen letters"


def filled_card():
    card = Card()
    for folder in ("/One", "/Two", "/Many", "/Many/Deep"):
        card.add(folder)
    for path in ("/One/a", "/Two/b", "/Many/Deep/c", LONG, *(f"/Many/Photo {number}" for number in range(25))):
        card.add(path, path.encode() * 150)
    return card


def files_of_sound(path):
    said = output("fsck.exfat", "-n", path)
    assert "clean" in said and "ERROR" not in said, said
    assert fatview("check", path, "--json").rows == []
    with open_disk(path) as document:
        return contents(document)


@pytest.mark.parametrize(
    ("path", "field", "value"),
    [
        (LONG, "attributes", "directory"),
        ("/Many", "attributes", "archive"),
        ("/Many", "first_cluster", "0"),
        ("/Many", "first_cluster", "/One"),
        ("/One", "first_cluster", "/Many"),
        ("/One", "first_cluster", "/Two"),
        ("/Two", "first_cluster", "/One"),
        ("/One", "first_cluster", LONG),
        ("/Many/Deep", "first_cluster", "/Many"),
    ],
)
def test_a_misdirected_entry_gets_its_own_content_back(tmp_path, path, field, value):
    card = filled_card()
    image = card.save(tmp_path / "disk.img")
    fatview("set", image, path, f"{field}={card.nodes[value].clusters[0] if value[0] == '/' else value}", "--commit")
    fatview("check", image, status=1)
    fatview("repair", image, "--commit")
    assert files_of_sound(image) == card.files


def test_illegal_names_and_labels_are_mended(tmp_path):
    card = Card()
    for path in ("/a_b", "/a*b", "/c:d", "/.."):
        card.add(path, path.encode())
    card.put(card.start_of(""), b"\x83\x0c" + "Twelve chars".encode("utf-16-le"))
    card.put(card.free_slots("", 1)[0], b"\x83\x01X\0")
    fatview("repair", image := card.save(tmp_path / "disk.img"), "--commit")
    assert files_of_sound(image) == {"/a_b": b"/a_b", "/a_b~2": b"/a*b", "/c_d": b"/c:d", "/__": b"/.."}
    assert fatview("info", image, "--json").rows[0]["volumes"][0]["label"] == "Twelve char"


def test_a_directory_comes_back_without_what_is_overwritten(tmp_path):
    card = filled_card()
    expected = card.files
    # As a driver that marks only the directory's own entry.
    for path in [path for path in card.nodes if path.startswith("/Many/")]:
        card.mark(card.nodes.pop(path).clusters, in_use=False)
    reused = card.nodes["/Many"].clusters
    card.delete("/Many")
    card.mark(reused)
    card.mark(deep := [card.take(1)[0]])
    newer = card.add("/One/newer", b"new")
    card.mark([*reused, *deep], in_use=False)
    done = fatview("undelete", image := card.save(tmp_path / "disk.img"), "/Many", "--commit")
    assert "/Many/Deep/c cannot be undeleted" in done.errors
    del expected["/Many/Deep/c"]
    assert files_of_sound(image) == expected | {"/One/newer": newer.data}


def test_a_set_comes_back_under_another_name_cut_short_or_without_its_vendor(tmp_path):
    card = Card()
    allocation = b"\xe1\x03" + bytes(18) + (900).to_bytes(4, "little") + (1).to_bytes(8, "little")
    card.add("/Vendor", b"vendor", extra=allocation)
    card.add("/Twin", b"old")
    cut = card.add(LONG, b"cut")
    twin = card.add("/Other", b"new")
    for path in ("/Vendor", "/Twin", LONG):
        card.delete(path)
    card.put(cut.slots[-1], b"\x03".ljust(SLOT, b"\0"))
    card.nodes["/Twin"] = card.nodes.pop("/Other")
    card.write_set("/Twin")
    image = card.save(tmp_path / "disk.img")
    assert "already holds 'Twin'" in refusal("undelete", image, "/Twin", "--name", "Twin")
    fatview("undelete", image, "/Twin", "--name", "The older of the twins", "--commit")
    assert "lost the end of its name" in fatview("undelete", image, LONG[:31], "--commit").errors
    assert "a vendor kept" in fatview("undelete", image, "/Vendor", "--commit").errors
    expected = {"/Twin": twin.data, "/The older of the twins": b"old", LONG[:31]: b"cut", "/Vendor": b"vendor"}
    assert files_of_sound(image) == expected
