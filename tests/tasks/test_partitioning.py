"""Changing partition tables, judged by sfdisk and sgdisk."""

import random

import pytest

from fatview import InputError, open_disk
from fatview.tasks.check import check_disk
from fatview.tasks.operations.partitioning import (
    Changes,
    NewPartition,
    add_new_partition,
    change_partition,
    delete_partition,
)
from tests.support.commands import fatview, refusal
from tests.support.judges import output, rounds, run
from tests.support.tables import assert_table_is_sound

MIB = 1 << 20
TYPES = {
    "dos": {"linux": "83", "swap": "82", "A5": "a5"},
    "gpt": {"linux": "0FC63DAF-8483-4772-8E79-3D69D8477DE4", "swap": "0657FD6D-A4AB-43C4-84E5-0933C84B4F4F"},
}


@pytest.fixture
def blank(tmp_path):
    fatview("new", tmp_path / "blank.img", "--size", "64M", "--blank")
    return tmp_path / "blank.img"


def change(image, words):
    return fatview("partition", image, *words.split(), "--commit")


def listed(image):
    table = assert_table_is_sound(image)
    return {f"p{row['node'].removeprefix(str(image))}": row for row in table.get("partitions", ())}


def findings(image):
    with open_disk(image) as document:
        return [finding.message for finding in check_disk(document.disk)]


@pytest.mark.parametrize(("scheme", "seed"), [("gpt", 0), *(("mbr", seed) for seed in range(rounds(2)))])
def test_random_changes_agree_with_a_model_and_with_sfdisk(blank, scheme, seed):
    dice = random.Random(seed)
    types = TYPES["dos" if scheme == "mbr" else scheme]
    # The size and the type of each partition that holds data, by its first LBA.
    model = {}
    added = 0
    change(blank, f"table {scheme}")
    if scheme == "mbr":
        change(blank, "add --kind extended --start 8M --size 50M")
    with open_disk(blank) as document:
        for _ in range(35):
            disk = document.disk
            chosen = dice.choice([partition for partition in disk.partitions if not partition.extended] or [None])
            word = dice.choice(list(types))
            roll = dice.random()
            if chosen and roll < 0.3:
                outcome = delete_partition(disk, chosen.id)
                del model[chosen.offset // 512]
            elif chosen and roll < 0.4:
                outcome = change_partition(disk, chosen.id, Changes(word, flags={"bootable": True}))
                model[chosen.offset // 512] = (chosen.size // 512, types[word])
            else:
                start = dice.choice((None, dice.randrange(1, 64) * MIB, dice.randrange(1, 131072) * 512))
                size = dice.choice((dice.randrange(1, 8) * MIB, dice.randrange(1, 9000) * 512))
                try:
                    outcome = add_new_partition(disk, NewPartition(size, start, word))
                except InputError:
                    continue
                added += 1
            document.apply(outcome.edit)
            if outcome.edit.label.startswith("add"):
                offset = document.disk.partition(outcome.volume_id).offset
                assert offset == start if start else offset % MIB == 0
                model[offset // 512] = (size // 512, types[word])
            document.commit()
            rows = listed(blank)
            assert {row["start"]: (row["size"], row["type"]) for row in rows.values() if row["type"] != "f"} == model
            assert {id: row["start"] * 512 for id, row in rows.items()} == {
                partition.id: partition.offset for partition in document.disk.partitions
            }
            assert [finding.message for finding in check_disk(document.disk)] == []
    assert added > 8


def test_an_mbr_on_a_blank_disk_has_the_bytes_that_sfdisk_writes(blank, tmp_path):
    change(blank, "add --size 8M --type fat32 --flag bootable")
    assert "a new extended partition" in change(blank, "add --size 4M --kind logical --type linux").text
    change(blank, "add --size 4M --type linux")
    change(blank, "add --type swap")
    theirs = tmp_path / "theirs.img"
    theirs.write_bytes(bytes(64 * MIB))
    signature = assert_table_is_sound(blank)["id"]
    run("sfdisk", theirs, stdin=f"label: dos\nlabel-id: {signature}\n,8M,c,*\n,,f\n,4M,83\n,4M,83\n,,82\n".encode())
    assert blank.read_bytes() == theirs.read_bytes()


def test_a_gpt_takes_names_types_and_flags(blank):
    change(blank, "add --size 40M --table gpt --type efi --name Système --flag required")
    change(blank, "add")
    change(blank, "set p2 --name Data --flag hidden --flag read-only --type linux")
    change(blank, "set p2 --no-flag hidden")
    first, second = listed(blank).values()
    assert (first["type"][:8], first["attrs"]) == ("C12A7328", "RequiredPartition")
    assert "'Système'" in output("sgdisk", "-i", 1, blank)
    assert (second["name"], second["attrs"], second["size"]) == ("Data", "GUID:60", 22 * 2048)
    assert first["uuid"] != second["uuid"]
    assert "Caution" not in output("sgdisk", "-v", blank)
    fatview("format", blank, "p1", "--type", "fat32", "--commit")
    fatview("format", blank, "p2", "--commit")
    assert [row["type"][:8] for row in listed(blank).values()] == ["C12A7328", "EBD0A0A2"]
    assert findings(blank) == []


def test_deleting_names_the_files_and_adding_again_brings_them_back(demo):
    story = fatview("cat", demo, "p6:/STORY.TXT").data
    done = change(demo, "delete p5")
    assert "p5 (FAT16, ARCHIVE) loses 4 files" in done.errors and "p6 becomes p5" in done.errors
    assert list(listed(demo)) == ["p1", "p2", "p5"] and findings(demo) == []
    assert fatview("cat", demo, "p5:/STORY.TXT").data == story
    done = change(demo, "add --start 42M --size 16M --type fat16")
    assert "the FAT16 volume that lies there already" in done.text and "p5 becomes p6" in done.errors
    assert fatview("cat", demo, "p6:/STORY.TXT").data == story
    assert list(listed(demo)) == ["p1", "p2", "p5", "p6"] and findings(demo) == []
    done = change(demo, "delete p2")
    assert "/SUNSET.BMP" in done.errors and "/STORY.TXT" in done.errors
    change(demo, "add --kind extended --start 41M")
    assert list(listed(demo)) == ["p1", "p2"]


def test_the_list_shows_free_room(demo):
    rows = fatview("partition", demo, "--json").rows
    assert [(row["id"], row["offset"] // MIB, row["content"]) for row in rows] == [
        ("p1", 1, "FAT32"),
        ("p2", 41, None),
        ("p5", 42, "FAT16"),
        ("p6", 59, "FAT12"),
        (None, 61, None),
        (None, 62, None),
    ]
    assert "FAT32 LBA, bootable, holds FAT32" in fatview("partition", demo).text


def test_one_primary_is_bootable_and_a_hidden_one_stays_hidden(demo):
    change(demo, "add --start 62M --flag bootable --flag hidden")
    fatview("format", demo, "p3", "--type", "exfat", "--commit")
    rows = listed(demo)
    assert (rows["p3"]["type"], [id for id, row in rows.items() if row.get("bootable")]) == ("17", ["p3"])


def test_chs_addresses_follow_the_disks_own_shape(blank):
    run("fdisk", "-c=dos", "-H", 16, "-S", 32, blank, stdin=b"n\np\n1\n32\n8191\nw\n")
    change(blank, "add --size 1M --type linux")
    assert field_value(blank, "p2", "start_chs") == "16/0/1" and findings(blank) == []


def field_value(image, location, name):
    with open_disk(image) as document:
        return document.fields(location)[name].value


def test_a_hybrid_mbr_loses_its_twin_of_a_deleted_partition(blank):
    run("sgdisk", "-n", "1:0:+8M", "-n", "2:0:+8M", "-h", "1", blank)
    change(blank, "delete p1")
    assert list(listed(blank)) == ["p2"] and findings(blank) == []


def test_a_new_table_replaces_the_other_kind(demo):
    assert "p6 (FAT12, DOS) loses" in change(demo, "table gpt").errors
    assert assert_table_is_sound(demo)["label"] == "gpt" and listed(demo) == {}
    change(demo, "table mbr")
    assert assert_table_is_sound(demo)["label"] == "dos" and b"EFI PART" not in demo.read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("add --start 40M --size 2M", "overlaps p1"),
        ("add --start 57M --size 1M", "overlaps p5"),
        ("add --start 58M --size 512", "no sector for an EBR"),
        ("add --start 61M --size 1M --kind primary", "overlaps p2"),
        ("add --start 63M --kind logical", "outside the extended"),
        ("add --start 63M --size 2M", "is not within"),
        ("add --size 3M", "the most in one piece is 2 MiB"),
        ("add --size 1000", "whole sectors"),
        ("add --kind extended", "only one"),
        ("add --table gpt", "the disk's table is MBR"),
        ("add --type 0F", "added as an extended"),
        ("add --name A", "only a GPT"),
        ("add p3", "takes no"),
        ("set p1", "say what to change"),
        ("set p1 --type 00", "delete the partition"),
        ("set p1 --type ee", "GPT"),
        ("set p1 --type zfs", "not an MBR's type"),
        ("set p2 --type fat32", "would be lost"),
        ("set p1 --flag read_only", "not a flag"),
        ("set p1 --size 1M", "no meaning"),
        ("delete", "say which"),
        ("delete p3", "there is no partition"),
    ],
)
def test_refusals(demo, words, cause):
    assert cause in refusal("partition", demo, *words.split(), "--commit")


def test_a_whole_disk_volume_and_a_damaged_table_are_left_alone(blank):
    fatview("format", blank, "p0", "--commit")
    assert "the whole disk is one volume" in refusal("partition", blank, "add")
    with open(blank, "r+b") as image:
        image.write(bytes(512))
    assert "is not blank" in refusal("partition", blank, "add")
    assert "does not know" in fatview("format", blank, "p0", "--table", "gpt", "--commit").errors
    fatview("set", blank, "p1", "name=Spoiled", "--raw", "--commit")
    assert "repaired first" in refusal("partition", blank, "delete", "p1")
