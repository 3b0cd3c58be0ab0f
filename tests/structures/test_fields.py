"""Properties that hold for every field of every structure."""

import random
from itertools import pairwise

import pytest

from fatview import InputError
from fatview.structures import exfat, exfat_directory
from fatview.structures.boot import BOOT_CONTINUED, boot_structure
from fatview.structures.catalog import STRUCTURES
from fatview.structures.codecs import Context
from fatview.structures.directory import UNUSED_SLOT
from fatview.structures.fat import entry_structure
from fatview.structures.field import RAW_PREFIX, Record, Structure
from tests.support.judges import rounds


def old_boot_sector(jump, signature=0):
    return boot_structure(bytes([0xEB, jump]) + b"\1" * 0x24 + bytes([signature]))


ALL = {
    **STRUCTURES,
    **{f"fat{bits}-entry-{cluster}": entry_structure(bits, cluster) for bits in (12, 16, 28) for cluster in (0, 1)},
    "dos-2.0": old_boot_sector(0x16),
    "dos-3.0": old_boot_sector(0x1C),
    "dos-3.31": old_boot_sector(0x3C),
    "signature-28": old_boot_sector(0x3C, 0x28),
    **{
        each.id: each
        for each in (*vars(exfat).values(), *vars(exfat_directory).values())
        if isinstance(each, Structure)
    },
    "third-sector": BOOT_CONTINUED,
    "unused-slot": UNUSED_SLOT,
}
each_structure = pytest.mark.parametrize("structure", ALL.values(), ids=ALL)


def records(structure, count):
    dice = random.Random(structure.title)
    for _ in range(rounds(count)):
        alphabet = dice.choice([range(256), b"\0\0\0\1\xff\xe5\x05 A", b"ABCXYZ019 ", b"\0\0\0\x21\x01\x42"])
        codepage = dice.choice(["cp437", "cp850", "cp932"])
        yield Record(structure, 0, bytes(dice.choices(alphabet, k=structure.size)), Context(codepage, 512, 2048, 999))


def mask_of(field):
    mask = (1 << field.bits[1]) - 1 << field.bits[0] if field.bits else (1 << 8 * field.size) - 1
    return mask << 8 * field.offset | ((1 << 8 * field.high[1]) - 1 << 8 * field.high[0] if field.high else 0)


@each_structure
def test_every_byte_belongs_to_a_field_with_an_explanation(structure):
    record = Record(structure, 0, bytes(structure.size))
    assert all(record.field_at(offset).help for offset in range(structure.size))
    assert all(record.field_at(field.offset) is field for field in structure.fields)


@each_structure
def test_writing_back_what_was_read_changes_nothing(structure):
    for record in records(structure, 40):
        for field in (*structure.fields, *structure.aliases):
            assert record.with_text(field, record.text(field)) == record
            assert record.meaning(field) is not None and record.working(field) is not None


@each_structure
def test_writing_a_value_touches_only_its_bits(structure):
    samples = list(records(structure, 40))
    for target, source in pairwise(samples):
        source = source._replace(context=target.context)
        for field in (*structure.fields, *structure.aliases):
            written = target.with_text(field, source.text(field))
            moved = int.from_bytes(written.data, "little") ^ int.from_bytes(target.data, "little")
            assert not moved & ~mask_of(field)
            assert str(written.value(field)).upper() == str(source.value(field)).upper()


@each_structure
def test_any_text_is_accepted_or_refused_in_words(structure):
    record = next(records(structure, 1))
    for field in structure.fields:
        for text in ("", " ", "-1", "9" * 5000, "²", "0x", "hex:", "hex:z", "\ud800", "1/2", "[b]", "+", "0:0", "١٢"):
            try:
                assert len(record.with_text(field, text).data) == structure.size
            except InputError as error:
                assert str(error).startswith(field.name)


def test_the_demo_disks_values_can_be_set_again_as_shown(demo_builder):
    document = demo_builder.document
    for location in ("mbr", "p1", "p5", "p1:boot", "p1:fsinfo", "p6:boot", "p6:fat:5", "p1:/README.TXT", "p1:/DCIM"):
        record = document.lookup.structure_at(location).record
        assert not any(record.text(field).startswith(RAW_PREFIX) for field in record.fields)
        disk = document.disk
        document.set(location, {name: field.value for name, field in document.fields(location).items()})
        assert document.disk is disk
