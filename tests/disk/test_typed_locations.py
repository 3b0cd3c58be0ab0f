import pytest

from fatview import open_disk
from fatview.disk.byte_order import FileOrder
from fatview.disk.typed_locations import Standpoint, completions, other_reading, resolve_typed
from fatview.errors import InputError
from tests.support.commands import fatview, refusal
from tests.support.disks import Image

CURSOR = 0x20000
P1 = 0x100000


@pytest.fixture
def standpoint(demo):
    with open_disk(demo) as document:
        yield Standpoint(document.disk, CURSOR, document.disk.volume("p1"), 8)


def test_steps_sums_and_addresses(standpoint):
    volume = standpoint.nearby
    expected = {
        "00100000": P1,
        "001001bE": P1 + 446,
        "100000": 100_000,
        "0446": 446,
        "00100000 + 11": P1 + 11,
        "+512": CURSOR + 512,
        "-3 sectors": CURSOR - 1536,
        "+2 clusters - 1": CURSOR + 2 * volume.cluster_size - 1,
        "(5*255+57)*63": 83_916,
        "1 MiB + 1 sector": P1 + 512,
        "lba:2048+32": 2080 * 512,
        "lba 2*1024 + 446 bytes": P1 + 446,
        "lba:2048 + 4 KiB": P1 + 4096,
        "p1:cluster:2+3": volume.cluster_offset(5),
        "cluster:5 + 1 sector + 2": volume.cluster_offset(5) + 514,
        "p1:fat2:10*10": volume.fat.offsets[1] + 400,
        "mbr+446": 446,
        "p1:boot + 0Bh": P1 + 11,
    }
    assert {text: resolve_typed(standpoint, text).offset for text in expected} == expected


def test_refusals_name_the_cause(standpoint):
    causes = {
        "-1 MiB": "but the disk has bytes 0 to",
        "FFFFFFF0": "but the disk has bytes 0 to",
        "+2 tracks": "'tracks' means nothing here; there are byte",
        "7/2": "not a whole number",
        "lba:2048+": "missing at its end",
        "cluster:2-1": "so no 1",
        "/README.TXT-32": "holds no 'README.TXT-32'",
        "README.TXT+1": "not a location",
    }
    for text, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            resolve_typed(standpoint, text)


def test_eight_decimal_digits_are_an_address_only_where_a_row_begins_so(standpoint):
    large = standpoint._replace(disk=Image(1 << 30).open().disk, nearby=None)
    assert resolve_typed(large, "10485760").offset == 0x10485760
    assert resolve_typed(large, other_reading(large, "10485760")).offset == 10_485_760
    assert resolve_typed(large, "10485761").offset == 10_485_761
    assert resolve_typed(standpoint, "10485760").offset == 10_485_760


def test_in_file_order_addresses_and_steps_follow_the_file(standpoint):
    volume = standpoint.nearby
    order = FileOrder(volume, volume.tree.find("/Holiday video.avi"))
    first, second = order.extents[:2]
    inside = standpoint._replace(cursor=first.end - 1, file_order=order)
    assert resolve_typed(inside, "+1").offset == resolve_typed(inside, f"{first.size:08X}").offset == second.offset
    assert resolve_typed(inside, "0x200").offset == 512


def test_completions_lead_somewhere(standpoint):
    def texts(typed):
        return [completion.text for completion in completions(standpoint, typed)]

    assert texts("p") == ["p1:", "p5:", "p6:"]
    assert texts("/d") == ["/Documents/", "/DCIM/"]
    assert texts("P6:\\games\\") == ["P6:/GAMES/SCORES.DAT"]
    assert (texts("p1:b"), texts("p6:b")) == (["p1:boot", "p1:backup"], ["p6:boot"])
    assert texts("/README.TXT/") == texts("/nothing/") == texts("p9:") == texts("gp") == []


def test_the_command_line_reads_numbers_as_ever(demo):
    assert fatview("show", demo, "00000446", "--json").rows[0]["offset"] == 446
    assert "not a location" in refusal("show", demo, "446+16")
