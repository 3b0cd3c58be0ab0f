"""Floppy, phone, PC-98, ESP32 and ISO images. Outside tools make them where there is one."""

import random
import struct
import zlib

import pytest

from fatview import CommitError, FatviewError, open_disk
from tests.support.commands import fatview, refusal
from tests.support.judges import mtools, run

PAGE = 4096
DATA = random.Random(1).randbytes(150_000)


def volume(folder, kib, *options):
    path = folder / "plain.img"
    path.unlink(missing_ok=True)
    run("mkfs.fat", "-C", *options, path, kib)
    (folder / "data").write_bytes(DATA)
    mtools("mcopy", path, folder / "data", "::DATA.BIN")
    return path


def disk_bytes(path, **options):
    with open_disk(path, **options) as document:
        return document.read(0, document.size)


def codes(path):
    return {(row["code"], row["severity"]) for row in fatview("check", path, "--json", status=None).rows}


@pytest.mark.parametrize("packer", [["zstd", "--long=31"], ["pzstd", "-p", "1"]])
def test_zstandard(tmp_path, packer):
    plain = volume(tmp_path, 1440)
    packed = tmp_path / "disk.zst"
    frames = run(*packer, "-c", plain).stdout
    packed.write_bytes(frames + frames)
    assert disk_bytes(packed) == plain.read_bytes() * 2
    packed.write_bytes(frames[:-2000])
    assert ("container", "error") in codes(packed)


def test_android_sparse(tmp_path):
    plain = volume(tmp_path, 8192)
    with plain.open("r+b") as file:
        file.seek(4 << 20)
        file.write(b"\1\2\3\4" * 4096)
    sparse = tmp_path / "disk.simg"
    run("img2simg", plain, sparse)
    assert sparse.stat().st_size < 1 << 20 and disk_bytes(sparse) == plain.read_bytes()
    with open_disk(sparse) as document:
        assert document.read((4 << 20) + 3, 3) == b"\4\1\2"
    fatview("save-raw", sparse, tmp_path / "raw.img")
    assert (tmp_path / "raw.img").read_bytes() == plain.read_bytes()
    assert "Android sparse container" in refusal("mkdir", sparse, "/", "A", "--commit")

    (tmp_path / "packed").write_bytes(run("gzip", "-c", sparse).stdout)
    assert fatview("cat", tmp_path / "packed", "/DATA.BIN").data == DATA
    sparse.write_bytes(sparse.read_bytes()[:100_000])
    assert ("container", "error") in codes(sparse)
    assert DATA.startswith(fatview("cat", sparse, "/DATA.BIN", status=2).data)


@pytest.mark.parametrize(("kib", "layout"), [(360, "ibm360"), (1440, "ibm1440")])
def test_imagedisk_as_libdsk_writes_it(tmp_path, kib, layout):
    plain = volume(tmp_path, kib)
    for kind in ("imd", "tele"):
        run("dsktrans", "-itype", "raw", "-otype", kind, "-format", layout, plain, tmp_path / kind)
    assert disk_bytes(tmp_path / "imd") == plain.read_bytes()
    told = fatview("info", tmp_path / "tele").text
    assert "Teledisk" in told
    command = told.partition("converts it: ")[2].splitlines()[0]
    run(*command.replace("FILE", str(tmp_path / "tele")).replace("disk.img", str(tmp_path / "back")).split())
    assert (tmp_path / "back").read_bytes() == plain.read_bytes()


def test_imagedisk_never_gives_a_bad_sector_as_good(tmp_path):
    def track(cylinder, records):
        header = bytes([5, 2 * cylinder, 0x80, len(records), 2, *records, *[cylinder] * len(records)])
        return header + b"".join(records.values())

    good = {3: b"\2c", 1: b"\1" + b"a" * 512, 2: b"\4b"}
    tracks = [track(0, good), track(1, {1: b"\5" + b"x" * 512, 2: b"\0", 3: b"\2f", 99: b"\2p"}), track(2, good)]
    path = tmp_path / "game.imd"
    path.write_bytes(b"IMD 1.18: notes\x1a" + b"".join(tracks))
    with open_disk(path) as document:
        assert [document.read(lba * 512, 2) for lba in range(10)] == [
            *(b"aa", b"bb", b"cc", b"", b"", b"ff", b"aa", b"bb", b"cc", b"")
        ]
    told = fatview("info", path).text
    assert "2 sectors of the floppy could not be read" in told and "left out: 1 sector" in told


def pc98_header(size, sector_size, sectors, heads):
    cylinders = size // (sector_size * sectors * heads)
    return struct.pack("<8I", 0, 0, PAGE, size, sector_size, sectors, heads, cylinders).ljust(PAGE, b"\0")


def test_a_pc98_floppy_is_edited_behind_its_header(tmp_path):
    plain = volume(tmp_path, 1232, "-S1024", "-s1", "-r192", "-g2/8")
    path = tmp_path / "game.fdi"
    original = pc98_header(1232 << 10, 1024, 8, 2) + plain.read_bytes()
    path.write_bytes(original)
    assert fatview("cat", path, "/DATA.BIN").data == DATA == fatview("cat", path, "/DATA.BIN", "--offset", PAGE).data
    fatview("rename", path, "/DATA.BIN", "GAME.EXE", "--commit")
    assert fatview("prune", "--missing", "--json").rows == []
    assert mtools("mtype", path, "::GAME.EXE", offset=PAGE) == DATA
    fatview("revert", path, "--commit")
    assert path.read_bytes() == original


def test_a_pc98_hard_disk_has_the_volumes_of_its_own_table(tmp_path):
    cylinder_size = 256 * 33 * 4
    plain = volume(tmp_path, 4096, "-S1024").read_bytes()
    starts = (1, 130)
    table = b"".join(struct.pack("<BB6xBBH20x", 0xA0, 0x81, 0, 0, cylinder) for cylinder in starts)
    disk = bytearray((bytes(256) + table).ljust(310 * cylinder_size, b"\0"))
    for cylinder in starts:
        disk[cylinder * cylinder_size : cylinder * cylinder_size + len(plain)] = plain
    path = tmp_path / "disk.hdi"
    path.write_bytes(pc98_header(len(disk), 256, 33, 4) + disk)
    assert fatview("cat", path, "v1:/DATA.BIN").data == DATA == fatview("cat", path, "v2:/DATA.BIN").data
    assert not [code for code, severity in codes(path) if severity == "error"]


def crc(data):
    return struct.pack("<I", zlib.crc32(data, 0xFFFFFFFF))


def levelled(plain, moves, version=2):
    """The driver's moves one by one, so that no formula is shared with the reader."""
    pages = [None, *(plain[start : start + PAGE] for start in range(0, len(plain), PAGE))]
    for move in range(moves):
        spare = move % len(pages)
        pages[spare] = pages[(spare + 1) % len(pages)]
    rounds, spare = divmod(moves, len(pages))
    device_id = 0xFFFFFFF0
    state = struct.pack("<7I", 0, len(pages), rounds % (len(pages) - 1), 0, 16, PAGE, version)
    state += struct.pack("<I28x", device_id) if version == 2 else b""
    state += crc(state)
    for index in range(spare):
        words = (struct.pack("<I", (device_id + 4 * index + word) % 2**32) for word in range(4))
        state += b"".join(map(crc, words)) if version == 2 else b"\0".ljust(16, b"\xff")
    size = (len(pages) + 3) * PAGE
    settings = struct.pack("<8I", 0, size, PAGE, PAGE, 16, 16, version, 32)
    tail = [state, state, settings + crc(settings)]
    return b"".join(page or b"\xff" * PAGE for page in pages) + b"".join(part.ljust(PAGE, b"\xff") for part in tail)


@pytest.fixture
def esp_volume(tmp_path):
    return volume(tmp_path, 496, "-S4096", "-s1", "-a").read_bytes()


@pytest.mark.parametrize("version", [1, 2])
def test_esp32_wear_levelling_is_undone_wherever_the_spare_page_is(tmp_path, esp_volume, version):
    path = tmp_path / "storage.bin"
    for moves in (0, 1, 20, 124, 125, 126, 3000, 124 * 125 - 1, 124 * 125 + 7):
        path.write_bytes(levelled(esp_volume, moves, version))
        assert disk_bytes(path) == esp_volume, moves


def test_a_commit_to_an_esp32_partition_lands_where_the_firmware_looks(tmp_path, esp_volume):
    path = tmp_path / "storage.bin"
    path.write_bytes(levelled(esp_volume, 270))
    (tmp_path / "new").write_bytes(DATA[::-1])
    fatview("import", path, "/", tmp_path / "new", "--commit")
    changed = disk_bytes(path)
    (tmp_path / "changed.img").write_bytes(changed)
    assert mtools("mtype", tmp_path / "changed.img", "::new") == DATA[::-1]
    spare = slice(20 * PAGE, 21 * PAGE)
    stored = path.read_bytes()
    expected = levelled(changed, 270)
    assert (stored[: spare.start], stored[spare.stop :]) == (expected[: spare.start], expected[spare.stop :])
    with open_disk(path) as document:
        document.write(document.size - 1, b"x")
        with path.open("r+b") as file:
            file.write(levelled(changed, 271))
        with pytest.raises(CommitError, match="moved"):
            document.commit()


def test_a_damaged_esp32_state_is_told(tmp_path, esp_volume):
    path = tmp_path / "storage.bin"
    image = bytearray(levelled(esp_volume, 270))
    image[-3 * PAGE + 8] ^= 1
    path.write_bytes(image)
    assert disk_bytes(path) == esp_volume
    image[-2 * PAGE + 8] ^= 1
    path.write_bytes(image)
    assert ("container", "error") in codes(path)
    assert "as stored" in fatview("info", path, "--offset", 0).text


def test_a_dump_of_an_esp32s_whole_flash(tmp_path, esp_volume):
    partition = levelled(esp_volume, 40)
    rows = [(0, 0, 0x10000, 0x10000, b"app"), (1, 0x81, 0x20000, len(partition), b"logs")]
    rows.append((1, 0x81, 0x100000, len(esp_volume), b"assets"))
    table = b"".join(b"\xaa\x50" + struct.pack("<BBII16s4x", *row) for row in rows)
    dump = ((b"\xff" * 0x8000 + table).ljust(0x20000, b"\xff") + partition).ljust(0x100000, b"\xff") + esp_volume
    path = tmp_path / "flash.bin"
    path.write_bytes(dump)
    assert "logs, assets; pick one with --member" in refusal("ls", path)
    assert disk_bytes(path, member="logs") == esp_volume == disk_bytes(path, member="assets")


def test_twin_partitions_of_one_flash_have_their_own_histories(tmp_path, esp_volume):
    rows = [(1, 0x81, offset, len(esp_volume), label) for offset, label in ((0x10000, b"a"), (0x100000, b"b"))]
    table = b"".join(b"\xaa\x50" + struct.pack("<BBII16s4x", *row) for row in rows)
    path = tmp_path / "flash.bin"
    first = (b"\xff" * 0x8000 + table).ljust(0x10000, b"\xff") + esp_volume
    path.write_bytes(first.ljust(0x100000, b"\xff") + esp_volume)
    fatview("mkdir", path, "/", "NEW", "--member", "a", "--commit")
    assert [len(fatview("history", path, "--member", label, "--json").rows) for label in "ab"] == [1, 0]


HYBRID = ["-isohybrid-mbr", "/usr/lib/ISOLINUX/isohdpfx.bin"]


@pytest.mark.parametrize("options", [[], HYBRID, [*HYBRID, "-isohybrid-gpt-basdat"]])
def test_the_efi_volume_of_an_iso(tmp_path, options):
    tree = tmp_path / "tree"
    tree.mkdir()
    volume(tmp_path, 1440).rename(tree / "efi.img")
    run("cp", "/usr/lib/ISOLINUX/isolinux.bin", tree)
    boot = ["-b", "isolinux.bin", "-no-emul-boot", "-eltorito-alt-boot", "-e", "efi.img", "-no-emul-boot"]
    path = tmp_path / "boot.iso"
    run("xorriso", "-as", "mkisofs", "-o", path, *boot, *options, tree)
    assert fatview("cat", path, "/DATA.BIN").data == DATA
    assert not [code for code, severity in codes(path) if severity == "error"]
    assert not fatview("repair", path, "--json").rows


def test_info_says_what_to_try(tmp_path):
    path = tmp_path / "unknown"
    path.write_bytes(DATA[: 256 * 512])
    assert "fatview rescue IMAGE FOLDER" in fatview("info", path).text
    path.write_bytes(b"HXCPICFE" + DATA)
    assert "gw convert" in fatview("info", path).text


def test_any_damage_to_a_container_gives_bytes_or_a_reason(tmp_path, esp_volume):
    plain = volume(tmp_path, 360)
    run("img2simg", plain, tmp_path / "sparse")
    run("dsktrans", "-itype", "raw", "-otype", "imd", "-format", "ibm360", plain, tmp_path / "imd")
    samples = [(tmp_path / name).read_bytes() for name in ("sparse", "imd")]
    samples += [pc98_header(360 << 10, 512, 9, 2) + plain.read_bytes(), levelled(esp_volume, 9)]
    dice = random.Random(1)
    opened = 0
    for _ in range(160):
        data = bytearray(dice.choice(samples))
        for _ in range(dice.randint(1, 3)):
            data[dice.choice([dice.randrange(4, 100), -dice.randrange(1, 3 * PAGE)])] = dice.randrange(256)
        (tmp_path / "damaged").write_bytes(data[: dice.choice([len(data), dice.randrange(1, len(data))])])
        try:
            with open_disk(tmp_path / "damaged") as document:
                opened += len(document.read(0, 1 << 20)) <= document.size
        except FatviewError:
            continue
    assert opened > 80
