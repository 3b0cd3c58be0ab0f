"""What flash memory, card readers and lost power do to an exFAT card."""

from tests.disk.exfat_card import SLOT, usbc_block

FILLS = {
    "zeroed": lambda rng, size: bytes(size),
    "erased": lambda rng, size: b"\xff" * size,
    "junk": lambda rng, size: rng.randbytes(size),
}


def _some_directory(card, rng):
    return rng.choice([node for node in card.nodes.values() if node.is_directory])


def _directory_sector(card, rng):
    start = card.at(rng.choice(_some_directory(card, rng).clusters))
    return start + rng.randrange(0, card.cluster_size, card.sector_size), card.sector_size


def _directory_start(card, rng):
    return card.at(_some_directory(card, rng).clusters[0]), card.sector_size


def _directory_cluster(card, rng):
    return card.at(rng.choice(_some_directory(card, rng).clusters)), card.cluster_size


def _fat_sector(card, rng):
    return card.fat + rng.randrange(0, 4 * card.in_use.rindex(1), card.sector_size), card.sector_size


PLACES = {
    "directory sector": _directory_sector,
    "directory start": _directory_start,
    "directory cluster": _directory_cluster,
    "root start": lambda card, rng: (card.start_of(""), card.sector_size),
    "FAT sector": _fat_sector,
    "FAT start": lambda card, rng: (card.fat, card.sector_size),
    "FAT": lambda card, rng: (card.fat, card.fat_size),
    "bitmap": lambda card, rng: (card.heap, card.sector_size),
    "up-case table": lambda card, rng: (card.at(3), card.sector_size),
}


def _filling(place, fill):
    def damage(card, rng):
        offset, size = place(card, rng)
        card.put(offset, fill(rng, size))

    return damage


def shift(card, offset, end):
    """The sectors from here are written one late, behind the command."""
    card.put(offset, (usbc_block(card.sector_size) + card.get(offset, end - offset))[: end - offset])


def _shifted_directory(card, rng):
    start = card.at(rng.choice(_some_directory(card, rng).clusters))
    shift(card, start + rng.randrange(0, card.cluster_size, card.sector_size), start + card.cluster_size)


def flip(card, offset, bit):
    card.image[offset] ^= 1 << bit


def _flipped_entry(positions):
    def damage(card, rng):
        node = rng.choice([node for node in card.nodes.values() if node.slots])
        flip(card, rng.choice(node.slots) + rng.choice(positions), rng.randrange(8))

    return damage


def _flipped_system_entry(card, rng):
    flip(card, card.start_of("") + SLOT * rng.randrange(3) + rng.choice([0, 4, 20, 21, 24, 25, 29]), rng.randrange(8))


def _flipped_link(card, rng):
    in_pieces = [
        node.clusters for node in card.nodes.values() if node.clusters[-1] - node.clusters[0] >= len(node.clusters)
    ]
    flip(card, card.fat + 4 * rng.choice(rng.choice(in_pieces)) + rng.randrange(2), rng.randrange(8))


def _stale(*places):
    def damage(card, rng):
        for place in places:
            offset, size = PLACES[place](card, rng)
            card.put(offset, card.earlier[offset : offset + size])

    return damage


ACCIDENTS = {
    **{f"{name} {how}": _filling(place, fill) for name, place in PLACES.items() for how, fill in FILLS.items()},
    "directory shifted": _shifted_directory,
    "type flipped": _flipped_entry([0]),
    "entry flipped": _flipped_entry(range(SLOT)),
    "place flipped": _flipped_entry([1, 3, 4, 8, 9, 20, 21, 24, 25]),
    "system entry flipped": _flipped_system_entry,
    "link flipped": _flipped_link,
    "FAT stale": _stale("FAT"),
    "bitmap stale": _stale("bitmap"),
    "FAT and bitmap stale": _stale("FAT", "bitmap"),
    "directory stale": _stale("directory cluster"),
}
