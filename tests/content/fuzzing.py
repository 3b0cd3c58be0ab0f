"""Seeded damage to sample files, and the bounds within which every format must answer."""

import random
import tracemalloc

from fatview.content.format import Description, Validation
from fatview.content.source import BytesSource

MIB = 1 << 20
HOSTILE_NUMBERS = (0, 1, 2, 8, 0x7F, 0xFF, 0x7FFF, 0xFFFF, 0x7FFFFFFF, 0xFFFFFFFE, 0xFFFFFFFF, 2**63 - 1, 2**64 - 1)


class MeteredSource(BytesSource):
    """Fails as soon as it is read more than any parser needs to, so that a loop ends the test."""

    def __init__(self, data):
        super().__init__(data)
        self.reads = 0
        self.bytes_read = 0

    def read(self, offset, size):
        data = super().read(offset, size)
        self.reads += 1
        self.bytes_read += len(data)
        assert size <= 256 * MIB, f"a read of {size} bytes"
        assert self.reads <= 2000 + self.size, "too many reads"
        assert self.bytes_read <= 4 * MIB + 32 * self.size, "too many bytes read"
        return data


class HoledSource(MeteredSource):
    """Has its full size, but cannot be read beyond some offset."""

    def __init__(self, data, readable_size):
        super().__init__(data[:readable_size])
        self.size = len(data)


def mutate(sample, rng):
    """The sample with a few faults, mostly near its ends, where formats keep their counts and offsets."""
    data = bytearray(sample)
    for _ in range(rng.choice((1, 1, 2, 4, 12))):
        if not data:
            break
        near = rng.randrange(min(len(data), rng.choice((64, 512))))
        offset = rng.choice((near, len(data) - 1 - near, rng.randrange(len(data))))
        fault = rng.choice(("byte", "byte", "number", "number", "pointer", "cut", "drop", "repeat", "blank"))
        width = rng.choice((2, 4, 4, 8))
        length = rng.choice((1, 4, 32, 512))
        if fault == "byte":
            data[offset] = rng.randrange(256)
        elif fault in ("number", "pointer"):
            pointers = (offset, max(offset - rng.randrange(64), 0), rng.randrange(len(data)), len(data))
            number = rng.choice(HOSTILE_NUMBERS if fault == "number" else pointers) % 256**width
            data[offset : offset + width] = number.to_bytes(width, rng.choice(("little", "big")))
        elif fault == "cut":
            del data[offset:]
        elif fault == "drop":
            del data[offset : offset + length]
        elif fault == "repeat":
            data[offset:offset] = data[offset : offset + length] * rng.choice((1, 20))
        else:
            data[offset : offset + length] = rng.choice((b"\0", b"\xff")) * length
    return bytes(data)


def ask_everything(file_format, data, make_source=MeteredSource):
    """Put every question to the format, and check that the answers are of the promised kind."""
    assert file_format.recognise(data[:512]) in (True, False)
    size = file_format.measure(make_source(data))
    assert size is None or 0 < size <= len(data)
    assert file_format.ends_well(make_source(data)) in (True, False, None)
    validation = file_format.validate(make_source(data))
    assert isinstance(validation, Validation)
    assert 0 <= validation.sound_size <= len(data)
    assert validation.unchecked_size >= 0
    assert validation.why
    description = file_format.describe(make_source(data))
    assert isinstance(description, Description)
    assert all(isinstance(name, str) and isinstance(value, str) for name, value in description.facts)


def fuzz(file_format, samples, rounds=300, seed=1, most_memory=64 * MIB):
    """No exception, bounded reading and bounded memory, on `rounds` damaged copies of the samples."""
    rng = random.Random(seed)
    # Whole samples first, so that modules which load lazily are not counted as memory.
    for sample in samples:
        ask_everything(file_format, sample)
    tracemalloc.start()
    try:
        for sample in samples:
            for size in (0, 1, 4, 8, 12, 20, 33, len(sample) // 2, len(sample) - 1):
                ask_everything(file_format, sample[:size])
                ask_everything(file_format, sample, lambda data, size=size: HoledSource(data, size))
        for _ in range(rounds):
            ask_everything(file_format, mutate(rng.choice(samples), rng))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= most_memory


def followed_by_other_data(data, seed=1):
    """As a file lies on a card: zeros to the end of its cluster, and then anything."""
    return BytesSource(data + bytes(-len(data) % 4096) + random.Random(seed).randbytes(20_000))


def wrong_layouts(data, other, cluster_size):
    """The file with each cluster in turn blank, taken from another file, or swapped with the next."""
    for start in range(0, len(data), cluster_size):
        end = min(start + cluster_size, len(data))
        layouts = [data[:start] + bytes(end - start) + data[end:]]
        if len(other) >= end:
            layouts.append(data[:start] + other[start:end] + data[end:])
        if len(data) >= end + cluster_size:
            layouts.append(data[:start] + data[end : end + cluster_size] + data[start:end] + data[end + cluster_size :])
        yield from (layout for layout in layouts if layout != data)


def is_proven(file_format, data, cluster_size):
    validation = file_format.validate(BytesSource(data))
    return validation.is_sound and validation.unchecked_size < cluster_size
