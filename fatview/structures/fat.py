"""Entries of the file allocation table. Sections are the FAT specification's."""

from functools import cache

from fatview.structures.codecs import HEX, Cell, Flags, Number, Switch, Unit, key
from fatview.structures.field import Field, Link, Record, Structure
from fatview.text import hex_bytes

FREE = 0
FIRST_CLUSTER = 2


def end_mark(value_bits: int) -> int:
    return (1 << value_bits) - 1


def bad_mark(value_bits: int) -> int:
    """Every value above it ends a chain. Section 4."""
    return end_mark(value_bits) - 8


def stored_bits(value_bits: int) -> int:
    return 32 if value_bits == 28 else value_bits


class _Next(Number):
    hint = "A cluster number, or free, end or bad"
    choices = (("free", "no file uses it"), ("end", "the last cluster of its file"), ("bad", "never to be used"))

    def text(self, cell: Cell) -> str:
        words = {FREE: "free", end_mark(cell.bits): "end", bad_mark(cell.bits): "bad"}
        return words.get(cell.number, str(cell.number) if cell.number < bad_mark(cell.bits) else cell.in_hex)

    def meaning(self, cell: Cell) -> str:
        number, bad = cell.number, bad_mark(cell.bits)
        if number > bad:
            return "end of chain"
        if number == FREE and cell.bits == 32:
            return "0 (in no chain)"  # On exFAT only the bitmap says what is free.
        if number in (FREE, bad):
            return self.text(cell)
        if number == 1 or number > (cell.context.last_cluster or bad - 8):
            return f"{number:,} ({'reserved' if number == 1 or number >= bad - 7 else 'no such cluster'})"
        return f"{number:,}"

    def fault(self, cell: Cell) -> str | None:
        last = cell.context.last_cluster or bad_mark(cell.bits) - 1
        if cell.number == 1 or last < cell.number < bad_mark(cell.bits):
            return f"is {cell.number:,}, but the clusters are 2 to {last:,}"
        return None

    def parse(self, text: str, cell: Cell) -> bytes:
        marks = dict.fromkeys(("end", "endofchain", "eoc", "eof"), end_mark(cell.bits))
        marks |= {"free": FREE, "bad": bad_mark(cell.bits)}
        return cell.pack(marks[key(text)]) if key(text) in marks else super().parse(text, cell)


def cluster_in_range(record: Record, name: str = "first_cluster") -> str | None:
    cluster, last = record(name), record.context.last_cluster
    if cluster == 1 or 0 < last < cluster:
        return f"is {cluster:,}, but the clusters are 2 to {last:,}" if last else "is 1, but clusters begin at 2"
    return None


def nibble_working(entry: Record) -> list[str]:
    """How a 12-bit entry is cut from its two bytes. Section 4.1."""
    field = entry.structure.fields[0]
    if not field.bits or field.bits[1] != 12 or not entry.is_whole:
        return []
    word, is_odd = f"{int.from_bytes(entry.data, 'little'):04X}", bool(field.bits[0])
    marked = f"[{word[:3]}]{word[3]}" if is_odd else f"{word[0]}[{word[1:]}]"
    return [
        f"{hex_bytes(entry.data)}, low byte first: {word}",
        f"{'Odd entry: top' if is_odd else 'Even entry: low'} 12 bits: {marked}",
        f"The {word[3] if is_odd else word[0]} belongs to the entry {'before' if is_odd else 'after'}.",
        f"{entry.cell(field).in_hex} = {entry(field):,}",
    ]


def entry_structure(value_bits: int, cluster: int) -> Structure:
    return _structure(value_bits, min(cluster, FIRST_CLUSTER), 4 if value_bits == 12 and cluster % 2 else 0)


@cache
def _structure(value_bits: int, cluster: int, lowest_bit: int) -> Structure:
    size = 4 if value_bits > 16 else 2
    bits = (lowest_bit, value_bits) if value_bits % 8 else None
    help = "The cluster that comes after this one in its file, or a mark: free, end of chain, bad."
    next_field = Field("next", "FAT[n]", 0, size, _Next(unit=Unit.CLUSTER), help, bits=bits, link=Link.NEXT_CLUSTER)
    field, aliases = next_field, []
    # The first two entries stand for no cluster. Section 4.2.
    if cluster == 0:
        help = "There is no cluster 0. Its entry repeats the boot sector's media byte, with all other bits set."
        field = Field("media", "FAT[0]", 0, size, HEX, help, bits=bits)
    elif cluster == 1 and value_bits in (16, 28):
        help = "There is no cluster 1. Its top bit is cleared while mounted, and the next after a disk error."
        flags = [(1 << value_bits - 1, "clean"), (1 << value_bits - 2, "no_errors")]
        field = Field("flags", "FAT[1]", 0, size, Flags(flags, none="dirty, had errors"), help, bits=bits)
        aliases = [Field(name, "", 0, size, Switch(), help, bits=(mask.bit_length() - 1, 1)) for mask, name in flags]
    elif cluster == 1:
        field = Field("flags", "FAT[1]", 0, size, HEX, "There is no cluster 1. Its entry holds an end mark.", bits=bits)
    if field is not next_field:
        aliases.append(next_field)
    fields = [field]
    if value_bits == 28:
        help = "FAT32 uses only 28 bits. The top four are ignored when reading and kept when writing."
        fields.append(Field("reserved", "", 3, 1, HEX, help, bits=(4, 4)))
    return Structure("fat_entry", "FAT entry", fields, aliases)
