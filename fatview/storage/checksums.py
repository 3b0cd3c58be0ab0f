"""Checksums of bulk data. XXH3 keeps up with any disk, where SHA-256 would take longer than the writing.

The library is imported on first use, since browsing needs none of this.
"""


def checksum(data: bytes | memoryview) -> int:
    """64 bits, against damage."""
    import xxhash

    return xxhash.xxh3_64_intdigest(data)


def digest(data: bytes) -> bytes:
    """128 bits, to tell one content from another."""
    import xxhash

    return xxhash.xxh3_128_digest(data)
