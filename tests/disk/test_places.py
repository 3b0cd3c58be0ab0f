"""Locations, links, and who owns a cluster."""

import random
import unicodedata

import pytest

from fatview import InputError
from fatview.disk.chain import Ending
from fatview.disk.cluster_map import State
from fatview.disk.links import follow
from tests.support.disks import Image, slot
from tests.support.judges import rounds

RESUME = "p1:/Documents/Résumé de Zoë.txt"


@pytest.fixture(scope="module")
def document(demo_builder):
    return demo_builder.document


@pytest.mark.parametrize(
    "spellings",
    [
        (446, "446", " 0x1be ", "1BEh", "p1", "P1:", " p 1 "),
        (
            1 << 20,
            "lba:2048",
            "LBA: 2,048",
            "lba 2 048",
            "lba:800h",
            "chs:0/32/33",
            "CHS 0, 32, 33",
            "p1:boot",
            "P1 : BOOT",
            "1 MiB",
        ),
        (2080 * 512 + 400, "p1:fat:100", "p1:FAT1:0x64", "p1 fat 100"),
        (3438 * 512, "p1:cluster:100", "p1:sector:1390"),
        (
            RESUME,
            unicodedata.normalize("NFD", RESUME),
            RESUME.upper(),
            RESUME.replace("/", "\\"),
            f' "{RESUME}" ',
            RESUME + " ",
        ),
        (RESUME, "p1:documents/resume~1.txt", "p1/DCIM/../DOCUME~1//./RESUME~1.TXT"),
    ],
)
def test_spellings_of_one_location(document, spellings):
    assert len({document.offset_of(each) for each in spellings}) == 1


@pytest.mark.parametrize(
    ("location", "words"),
    [
        ("/README.TXT", "one of p1, p5, p6"),
        ("p3", "there is no p3"),
        ("p2:/", "p2 holds no FAT volume"),
        ("p1:/nothing", "holds no 'nothing'"),
        ("p1:/README.TXT/x", "is a file"),
        ("p5:fsinfo", "has no FSInfo"),
        ("p1:cluster:1", "clusters 2 to 80,629"),
        ("lba:131072", "the disk has bytes 0 to"),
        ("-1", "the disk has bytes 0 to"),
        ("chs:0/0/0", "sectors 1 to 63"),
        ("gpt", "has no GPT header"),
        ("", "not a location"),
        ("somewhere", "not a location"),
    ],
)
def test_locations_that_lead_nowhere(document, location, words):
    with pytest.raises(InputError, match=words):
        document.offset_of(location)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("p1", "p1:boot"),
        ("p2", "ebr:1"),
        (41 * 2**20 + 462, "ebr:2"),
        ("p6", "p6:boot"),
        (2**20 + 0x30, "p1:fsinfo"),
        (2**20 + 0x2C, "p1:/"),
        ("p1:/Holiday video.avi", "p1:fat:14"),
        ("p1:fat:25", "p1:fat:36"),
        ("p1:fat2:25", "p1:fat2:36"),
        ("p1:fat:296", "p1:cluster:296"),
        ("p1:cluster:296", "p1:/Holiday video.avi"),
        ("p6:fat:4", "p6:fat:5"),
    ],
)
def test_links(document, start, end):
    assert follow(document.disk, document.lookup.locate(document.offset_of(start))) == document.offset_of(end)


def test_a_byte_knows_its_file_and_its_position_there(document):
    place = document.lookup.locate(document.offset_of("p1:cluster:36") + 32)
    assert (place.owner.entry.path, place.position) == ("/Holiday video.avi", 12 * 512 + 32)
    assert b"byte 006176" in document.read(place.offset, 32)


def test_an_edit_shows_everywhere_at_once_and_undo_brings_it_back():
    document = Image.volume(16).open()
    offset = document.offset_of("cluster:4")

    def seen():
        owner = document.lookup.locate(offset).owner
        return owner and owner.entry.path, document.disk.volume().cluster_map().total(State.LOST)

    assert seen() == ("/A.TXT", 0)
    document.set("/A.TXT", {"name": "B.TXT"})
    assert seen() == ("/B.TXT", 0)
    document.set("fat:3", {"next": "end"})
    assert seen() == (None, 2)
    document.undo(), document.undo()
    assert seen() == ("/A.TXT", 0)


def walk_by_hand(fat, cluster):
    chain = []
    while 2 <= cluster < len(fat) and cluster not in chain and fat[cluster] not in (0, 0xFFF7):
        chain.append(cluster)
        cluster = fat[cluster]
    return chain


@pytest.mark.parametrize("seed", range(rounds(60)))
def test_runs_agree_with_a_walk_cluster_by_cluster(seed):
    dice, image = random.Random(seed), Image.volume(16, filled=False)
    fat, reach = [0] * (image.open().disk.volume().last_cluster + 1), dice.choice([12, 60, 400])
    for cluster in range(2, reach):
        odd = dice.choice([0, 0xFFFF, 0xFFF7, 1, 9999, *(dice.randrange(2, reach) for _ in range(4))])
        fat[cluster] = cluster + 1 if dice.random() < seed % 10 / 9.1 else odd
    firsts = [dice.randrange(reach) for _ in range(dice.randint(0, 8))]
    image.put(image.at("fat:2"), b"".join(value.to_bytes(2, "little") for value in fat[2:reach]))
    image.put(
        image.at("root") + 32, b"".join(slot(b"F%-10d" % index, cluster=first) for index, first in enumerate(firsts))
    )
    volume, owners = image.open().disk.volume(), {}
    for index, first in enumerate(firsts):
        chain, by_hand = volume.fat.chain(first), walk_by_hand(fat, first)
        assert list(chain) == by_hand
        assert (chain.ending == Ending.END) == (bool(by_hand) and fat[by_hand[-1]] == 0xFFFF)
        for position, cluster in enumerate(by_hand):
            owners.setdefault(cluster, []).append((f"F{index}", position))
    for cluster in range(2, reach + 2):
        owner = volume.owners.owner(cluster)
        assert (owner and (owner.entry.name, owner.clusters_before)) in owners.get(cluster, [None])
        unowned = {0: None, 0xFFF7: State.BAD}.get(fat[cluster], State.LOST)
        assert volume.cluster_map().state_of(cluster) == (State.FILE if owner else unowned)


def test_mending_a_chain_draws_no_warning():
    document = Image.volume(16).open()
    assert document.set("fat:3", {"next": "end"}) and not document.set("fat:3", {"next": 4})
