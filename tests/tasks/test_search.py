import random
import re
import tracemalloc
import unicodedata
from itertools import islice

import pytest

from fatview.disk.file_bytes import file_bytes
from fatview.disk.options import Options
from fatview.document import Document
from fatview.errors import Cancelled, InputError
from fatview.storage.edits import Edit
from fatview.storage.snapshot import Patch
from fatview.tasks.search import scope as scopes
from fatview.tasks.search.owners import HitOwners
from fatview.tasks.search.query import make_query
from fatview.tasks.search.searching import CHUNK_SIZE, Search
from tests.support.disks import WHEN, Image
from tests.support.faults import FailingMedium
from tests.support.judges import rounds


def searching(disk, text, mode="text", scope=None, match_case=False):
    query = make_query(text, mode, disk.options.codepage, match_case)
    return Search(disk.snapshot, query, scope or scopes.whole_disk(disk))


def hits(disk, *words, **settings):
    return list(searching(disk, *words, **settings).hits())


def offsets(disk, *words, **settings):
    return [hit.offset for hit in hits(disk, *words, **settings)]


def owners(disk, *words, **settings):
    return [HitOwners(disk).at(hit.offset).words for hit in hits(disk, *words, **settings)]


def bytes_of(disk, hit):
    return b"".join(disk.snapshot.read(*extent) for extent in hit.extents)


def written(image, write):
    """The image after `write` has used a writer of its volume, which fills gaps as a driver does."""
    document = image.open()
    writer = document.disk.volumes[0].writer(spares_deleted=False)
    write(writer, writer.volume.root)
    document.apply(writer.edit("test"))
    return image.take(document)


def scattered(image, name, data):
    """With a file of this name in fragments of one cluster."""
    cluster_size = image.open().disk.volumes[0].cluster_size

    def write(writer, root):
        folder = writer.make_directory(root, "PEGS", WHEN)
        clusters = len(data) // cluster_size + 4
        pegs = [writer.create_file(folder, f"P{number}", b"#" * cluster_size, WHEN) for number in range(2 * clusters)]
        for peg in pegs[::2]:
            writer.delete(peg)
        writer.create_file(root, name, data, WHEN)

    return written(image, write)


@pytest.mark.parametrize(
    ("typed", "stored", "encoding", "codepage"),
    [
        ("fatVIEW", "FATview", "ascii", "437"),
        ("hello", "HELLO", "utf-16-le", "437"),
        ("hello", "Hello", "utf-16-be", "437"),
        ("список покупок", "Список ПокуПОК", "utf-8", "437"),
        ("список покупок", "Список Покупок", "utf-16-le", "437"),
        ("список", "сПИСОК", "utf-16-be", "437"),
        ("список покупок", "Список Покупок", "cp866", "866"),
        ("список", "Список", "cp1251", "437"),
        ("résumé de zoë", "RÉsumé de Zoë", "cp437", "437"),
        ("RÉSUMÉ DE ZOË", "Résumé de Zoë", "cp437", "437"),
        ("résumé", "Résumé", "cp1252", "437"),
        ("résumé", unicodedata.normalize("NFD", "Résumé"), "utf-8", "437"),
        (unicodedata.normalize("NFD", "résumé"), "RÉSUMÉ", "utf-16-le", "437"),
        ("ΟΔΟΣ", "Οδος", "utf-8", "437"),
        ("straße", "STRASSE", "ascii", "437"),
        ("日本語のメモ", "日本語のメモ", "cp932", "932"),
        ("party 🎉", "Party 🎉", "utf-16-le", "437"),
    ],
)
def test_text_is_found_however_it_is_stored(typed, stored, encoding, codepage):
    data = stored.encode(encoding)
    # In a small read, and in one large enough to be sifted.
    for size in (1024, 40_960):
        disk = Image.of(b"\xaa" * size).put(600, data).open(codepage=codepage).disk
        assert [hit.extents for hit in hits(disk, typed)] == [((600, len(data)),)]


def test_exact_case_and_no_text_counted_twice():
    disk = Image(4096).put(100, b"Word").put(200, b"word").put(300, "Word".encode("utf-16-le")).open().disk
    assert offsets(disk, "Word", match_case=True) == [100, 300]
    assert offsets(disk, "word") == [100, 200, 300]


@pytest.mark.parametrize("kind", ["fat", "exfat"])
def test_any_part_of_a_long_name_is_found_live_deleted_and_across_clusters(kind):
    names = [f"{number:02} Жёлтый submarine, a name of several slots.text" for number in range(10, 28)]
    if kind == "fat":
        image = Image.volume(16)
    else:
        image = Image.exfat()
        names = [name + "-" * 150 for name in names]

    def write(writer, root):
        folder = writer.make_directory(root, "NAMES", WHEN)
        # Each file's cluster stands between two of the directory's.
        entries = [writer.create_file(folder, name, b"x", WHEN) for name in names]
        writer.delete(entries[3])

    disk = written(image, write).open().disk
    volume = disk.volumes[0]
    assert len(volume.chain_of(volume.tree.find("/NAMES")).runs) > 1
    for index, name in enumerate(names):
        (hit,) = hits(disk, name.upper())
        assert bytes_of(disk, hit).decode("utf-16-le") == name
        assert owners(disk, name[:20]) == [f"entry of {volume.id}:/NAMES/{name}{' (deleted)' * (index == 3)}"]
    assert len(hits(disk, "marine, a name of sev")) == len(names)
    found = hits(disk, r"\d\d .{6} sub.*\.text", "regex")
    assert sorted(bytes_of(disk, hit).decode("utf-16-le") for hit in found) == [name.rstrip("-") for name in names]
    assert not hits(disk, "text11") and not hits(disk, r"text-*\s*\d\d", "regex")


def test_a_long_name_is_found_in_a_directory_that_nothing_leads_to():
    root_offset = Image.volume(16).at("p0:/A long name.txt") // 512 * 512
    disk = Image(1 << 20).put(8192, Image.volume(16).read(root_offset, 512)).open().disk
    (hit,) = hits(disk, "a long name.txt")
    assert bytes_of(disk, hit).decode("utf-16-le") == "A long name.txt"


def test_a_name_is_one_hit_and_in_its_own_byte_order(demo_builder):
    disk = demo_builder.document.disk
    found = [hit for hit in hits(disk, "txt") if HitOwners(disk).at(hit.offset).kind == "entry"]
    long_names = [bytes_of(disk, hit) for hit in found if hit.encoding != "ascii"]
    assert long_names == ["txt".encode("utf-16-le")] * 10


def test_a_regular_expression_finds_text_in_utf_16():
    text = "Write to Zoë@example.com\r\nили Жене@example.com"
    disk = Image.of(random.Random(1).randbytes(50_000)).put(600, b"\0\0" + text.encode("utf-16-le")).open().disk
    found = [bytes_of(disk, hit).decode("utf-16-le") for hit in hits(disk, r"\S+@\w+\.com", "regex")]
    assert found == ["Zoë@example.com", "Жене@example.com"]


def test_a_short_name_is_found_as_it_is_written(demo_builder):
    disk = demo_builder.document.disk
    for text in ("config.sys", "fig.sy", "G.S"):
        assert "entry of p6:/CONFIG.SYS" in owners(disk, text)
    assert [bytes_of(disk, hit) for hit in hits(disk, "fig.sy")] == [b"FIG  SY"]
    assert owners(disk, "autoexec.bat") == ["entry of p6:/AUTOEXEC.BAT"]
    assert owners(disk, "secret.txt") == ["entry of p6:/?ECRET.TXT (deleted)"]
    assert not hits(Image.of(b"Just grab   it, and go on reading.".ljust(512)).open().disk, "a.b")
    assert not hits(disk, "config.sys", match_case=True) and not hits(disk, "confi.sys")


@pytest.mark.parametrize("seed", range(rounds(4)))
def test_hits_in_a_fragmented_file_are_those_in_its_content(seed):
    dice = random.Random(seed)
    image = Image.exfat() if seed % 2 else Image.volume(16)
    cluster_size = image.open().disk.volumes[0].cluster_size
    data = bytearray(dice.choices(b"qz-", k=6 * cluster_size + 99))
    for seam in range(cluster_size, len(data), cluster_size):
        data[seam - seam // cluster_size : seam + 7 - seam // cluster_size] = b"Qx1x2xZ"
    disk = scattered(image, "F.BIN", bytes(data)).open().disk
    volume = disk.volumes[0]
    entry = volume.tree.find("/F.BIN")
    assert len(volume.chain_of(entry).runs) > 3 and b"".join(file_bytes(volume, entry)) == data
    long_text = data[cluster_size - 300 : cluster_size + 700].decode()
    queries = (
        ("qX1X2xz", "text", rb"Qx1x2xZ"),
        ("zqz-q", "text", rb"(?i)(?=zqz-q)"),
        (long_text, "text", re.escape(long_text.encode())),
        ("51 ?? 3? 78 ? 78 5A", "hex", rb"Qx1x2xZ"),
        (r"Q(x\d)+xZ", "regex", rb"Qx1x2xZ"),
    )
    for text, mode, reference in queries:
        expected = [match.start() for match in re.finditer(reference, data)]
        for scope in (scopes.whole_disk(disk), scopes.under(volume, entry)):
            found = [HitOwners(disk).at(offset) for offset in offsets(disk, text, mode, scope)]
            assert sorted(owner.position for owner in found if owner.entry == entry) == expected


def test_a_seam_is_crossed_in_a_lost_chain_and_in_a_deleted_file():
    def write(writer, root):
        gap = writer.create_file(root, "GAP", b"." * 1024, WHEN)
        writer.create_file(root, "PEG", b"#", WHEN)
        writer.delete(gap)
        writer.create_file(root, "F.BIN", b"." * 1020 + b"over the seam" + b"." * 600, WHEN)

    image = written(Image.volume(16), write)
    assert b"over the seam" not in image.read()
    slot_offset = image.at("p0:/F.BIN")
    disk = Image.of(image.read()).put(slot_offset, b"\0" * 32).open().disk
    assert [words.split(",")[0] for words in owners(disk, "over the seam")] == ["p0 lost chain"]
    disk = written(image, lambda writer, _: writer.delete(writer.volume.tree.find("/F.BIN"))).open().disk
    assert owners(disk, "over the seam", scope=scopes.free_space(disk.volumes)) == ["p0:/?.BIN (deleted) at 1,020"]


def test_each_scope_has_its_own_hits_and_each_hit_its_owner():
    image = Image.volume(16)
    inner = image.open().disk.volumes[0].tree.find("/SUB/INNER.BIN")
    inner_offset = image.at(f"p0:cluster:{inner.first_cluster}")
    for offset in (3, inner_offset + 700, inner_offset + 768, image.at("p0:cluster:900") + 5):
        image.put(offset, b"MARK")
    disk = image.open().disk
    volume = disk.volumes[0]
    boot, file, slack, free = owners(disk, "mark")
    assert (file, slack) == ("p0:/SUB/INNER.BIN at 700", "slack of p0:/SUB/INNER.BIN")
    assert boot.startswith("p0 Boot sector") and free == "p0 free space, cluster 900"
    assert owners(disk, "mark", scope=scopes.slack([volume])) == [slack]
    assert owners(disk, "mark", scope=scopes.free_space([volume])) == [free]
    for path, expected in (("/SUB/INNER.BIN", [file]), ("/SUB", [file]), ("/A.TXT", [])):
        assert owners(disk, "mark", scope=scopes.under(volume, volume.tree.find(path))) == expected
    # Half in the file and half in its slack.
    assert len(hits(disk, "FF 4D 41", "hex")) == 1
    assert not hits(disk, "FF 4D 41", "hex", scopes.slack([volume]))
    assert not hits(disk, "FF 4D 41", "hex", scopes.under(volume, inner))


def test_a_hit_in_a_deleted_directorys_file_names_the_file():
    def write(writer, root):
        folder = writer.make_directory(root, "Old folder", WHEN)
        writer.delete(writer.create_file(folder, "Old letter.txt", b"Dear nobody", WHEN))
        writer.delete(folder)

    disk = written(Image.volume(16), write).open().disk
    assert owners(disk, "nobody") == ["p0:/Old folder/Old letter.txt (deleted) at 5"]
    assert owners(disk, "old letter") == ["entry of p0:/Old folder/Old letter.txt (deleted)"]


@pytest.mark.parametrize("seed", range(rounds(8)))
def test_hits_and_steps_agree_with_re(seed):
    dice = random.Random(seed)
    size = CHUNK_SIZE + 300_000
    data = bytearray((bytes(size), dice.randbytes(size), b"aB zq7 a longer tex" * (size // 19))[seed % 3])
    text, mode, planted, reference = (
        ("zQ7x", "text", b"Zq7X", rb"(?i)(?=zq7x|z\0q\x007\0x\0)"),
        ("a longer Text", "text", b"A LONGER text", rb"(?i)a longer text"),
        (
            "00 00 ?1 7E 00",
            "hex",
            b"\0\0\x31\x7e\0",
            rb"(?=\0\0[\x01\x11!1AQaq\x81\x91\xa1\xb1\xc1\xd1\xe1\xf1]\x7e\0)",
        ),
        (r"=\d{4,}", "regex", b"=1234567", rb"=\d{4,}"),
    )[seed % 4]
    for offset in (
        0,
        dice.randrange(100, 2_000_000),
        CHUNK_SIZE - dice.randrange(len(planted)),
        len(data) - len(planted),
    ):
        data[offset : offset + len(planted)] = planted
    image = Image.of(bytes(data))
    image.device.blocks = {offset: block for offset, block in image.device.blocks.items() if any(block)}
    search = searching(image.open().disk, text, mode)
    expected = [match.start() for match in re.finditer(reference, data)]
    assert [hit.offset for hit in search.hits()] == expected
    for origin in (0, CHUNK_SIZE, expected[2], len(data) - 1):
        assert search.nearest(origin, False).offset == next((at for at in expected if at > origin), expected[0])
        assert search.nearest(origin, True).offset == max((at for at in expected if at < origin), default=expected[-1])


def test_pending_edits_are_searched_and_unreadable_sectors_are_owned_up_to():
    data = b"x" * 510 + b"ab" + b"cd" * 256 + b"cdabcd" + b"x" * 506
    document = Document(FailingMedium(data, bad_lbas=[1]), Options())
    document.apply(Edit("test", (Patch(10, b"abcd"),)))
    search = searching(document.disk, "abcd")
    assert [hit.offset for hit in search.hits()] == [10, 1026]
    assert search.caveat() == "512 B could not be read, and were not searched"


@pytest.mark.parametrize(
    ("text", "mode", "cause"),
    [
        ("", "text", "nothing to search"),
        ("x" * 5000, "text", "at most 4,096"),
        ("\udc80", "text", "not valid text"),
        ("5G", "hex", "is not hex"),
        ("?? ?", "hex", "wildcards alone"),
        ("(a", "regex", "missing )"),
        ("a*", "regex", "everywhere"),
        (r"(a)\1", "regex", "no backreference"),
        (r"é\xFF", "regex", "not both"),
        ("((a{999}){999}){999}", "regex", "not valid"),
    ],
)
def test_a_bad_query_is_refused_with_its_cause(text, mode, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        make_query(text, mode, "cp437")


def test_an_expression_that_would_backtrack_for_ever_ends():
    disk = Image.of(b"a" * 200_000 + b"!\xff\xd8\xe9" + "Zoë".encode()).open().disk
    assert not hits(disk, "(a+)+b", "regex") and not hits(disk, "(a|aa)+.*.*=", "regex")
    assert offsets(disk, r"\xFF\xD8.", "regex") == [200_001] and offsets(disk, "(?i)ZO[ËÉ]", "regex") == [200_004]


def test_endless_hits_take_flat_memory_and_can_be_stopped():
    search = searching(Image(1 << 40).open().disk, "00 00 00", "hex")
    tracemalloc.start()
    try:
        assert [hit.offset for hit in islice(search.hits(), 5000, 5002)] == [5000, 5001]
        assert tracemalloc.get_traced_memory()[1] < 16 * CHUNK_SIZE
    finally:
        tracemalloc.stop()
    calls = iter(range(100))

    def stop_soon(done, total):
        if next(calls, None) is None:
            raise Cancelled("stopped")

    with pytest.raises(Cancelled):
        list(search.hits(stop_soon))
