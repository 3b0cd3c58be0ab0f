"""HEIF and AVIF pictures, which are items that a table of locations points to (ISO/IEC 23008-12)."""

from typing import NamedTuple

from fatview.content import boxes, mp4
from fatview.content.boxes import HEADER_SIZE, VERSION_SIZE, Box, Tree
from fatview.content.coverage import SECTOR_SIZE, Coverage, Flaw
from fatview.content.format import Description, Format, Signature, Validation
from fatview.content.media_facts import first_date, stated
from fatview.content.samples import AV1_RULE, JPEG_RULE, Coding, Track, check_samples, nal_rule
from fatview.content.source import Source

_AVIF_BRANDS = frozenset((b"avif", b"avis"))
_BRANDS = _AVIF_BRANDS | {b"mif1", b"mif2", b"msf1", b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx"}
_MOST_TOP_BOXES = 64
# A picture of 200 million pixels has fewer than a thousand tiles.
_MOST_EXTENTS = 16384
_HEVC_LENGTH_SIZE_POSITION = 21
_LARGEST_EXIF_SIZE = 2**17


class _Item(NamedTuple):
    kind: bytes
    # Offsets and sizes in the file.
    extents: list[tuple[int, int]]


class _Fields:
    """Numbers that follow each other, in widths that the box itself states."""

    def __init__(self, tree: Tree, box: Box) -> None:
        self._data = tree.body(box)
        self._box = box
        self._position = 0

    def take(self, size: int) -> int:
        self._position += size
        if self._position > len(self._data):
            raise Flaw(self._box.offset, "a table of its items is longer than its box")
        return int.from_bytes(self._data[self._position - size : self._position])


def recognise(first_sector: bytes) -> bool:
    return not _BRANDS.isdisjoint(boxes.brands(first_sector))


def _load_meta(source: Source, top: list[Box]) -> Tree:
    meta = boxes.first_of(top, b"meta")
    if meta is None:
        raise Flaw(boxes.end_of(top), "it has no list of items")
    return Tree.load(source, meta)


def _part(meta: Tree, kind: bytes) -> Box | None:
    return meta.find(meta.root, kind, skip=VERSION_SIZE)


def _item_kinds(meta: Tree) -> dict[int, bytes]:
    information = _part(meta, b"iinf")
    if information is None:
        raise Flaw(meta.root.offset, "it has no list of items")
    count_size = 2 if meta.body(information).startswith(b"\0") else 4
    kinds = {}
    for entry in meta.children(information, VERSION_SIZE + count_size, is_strict=True):
        body = meta.body(entry)
        id_end = VERSION_SIZE + (4 if body.startswith(b"\3") else 2)
        kinds[int.from_bytes(body[VERSION_SIZE:id_end])] = body[id_end + 2 : id_end + 6]
    return kinds


def _items(meta: Tree) -> list[_Item]:
    """Those that lie in the file outside the list itself."""
    locations = _part(meta, b"iloc")
    if locations is None:
        raise Flaw(meta.root.offset, "it does not say where its items lie")
    kinds = _item_kinds(meta)
    fields = _Fields(meta, locations)
    version = fields.take(1)
    fields.take(3)
    offset_size, length_size = divmod(fields.take(1), 16)
    base_size, index_size = divmod(fields.take(1), 16)
    id_size = 2 if version < 2 else 4
    items = []
    extents_left = _MOST_EXTENTS
    for _ in range(fields.take(id_size)):
        item_id = fields.take(id_size)
        method = fields.take(2) % 16 if version else 0
        other_file = fields.take(2)
        base = fields.take(base_size)
        extent_count = fields.take(2)
        extents_left -= extent_count + 1
        if extents_left < 0 or item_id not in kinds:
            raise Flaw(locations.offset, "it places items that it does not have")
        extents = []
        for _ in range(extent_count):
            fields.take(index_size if version else 0)
            offset = base + fields.take(offset_size)
            extents.append((offset, fields.take(length_size)))
        if not method and not other_file:
            items.append(_Item(kinds[item_id], extents))
    return items


def _properties(meta: Tree, kind: bytes) -> list[bytes]:
    container = meta.find(_part(meta, b"iprp"), b"ipco")
    return [meta.body(box) for box in meta.children(container) if box.kind == kind] if container else []


def _tracks(meta: Tree, items: list[_Item]) -> list[Track]:
    rules = {b"av01": AV1_RULE, b"jpeg": JPEG_RULE}
    position = _HEVC_LENGTH_SIZE_POSITION
    length_sizes = {body[position] % 4 + 1 for body in _properties(meta, b"hvcC") if len(body) > position}
    if len(length_sizes) == 1:
        rules[b"hvc1"] = nal_rule(length_sizes.pop())
    if _properties(meta, b"jpgC"):
        # The pictures share a header, which is kept apart.
        del rules[b"jpeg"]
    tracks = []
    for kind, rule in rules.items():
        extents = [item.extents[0] for item in items if item.kind == kind and len(item.extents) == 1]
        tracks.append(Track(rule, Coding.UNKNOWN, [offset for offset, _ in extents], [size for _, size in extents]))
    return tracks


def _items_end(items: list[_Item], top: list[Box]) -> int:
    end = max((offset + size for item in items for offset, size in item.extents), default=0)
    if end > boxes.end_of(top):
        raise Flaw(boxes.end_of(top), "its items reach past its data")
    return end


def _is_only_sequence(top: list[Box]) -> bool:
    return boxes.first_of(top, b"moov") is not None and boxes.first_of(top, b"meta") is None


def measure(source: Source) -> int | None:
    top = boxes.top_boxes(source, only_known=True, most=_MOST_TOP_BOXES)
    if _is_only_sequence(top):
        return mp4.measure(source)
    try:
        items_end = _items_end(_items(_load_meta(source, top)), top)
    except Flaw:
        return None
    return max(items_end, top[-1].body) if boxes.is_open_ended(source, top[-1]) else top[-1].end


def ends_well(source: Source) -> bool | None:
    top = boxes.top_boxes(source, most=_MOST_TOP_BOXES)
    try:
        boxes.check_end(source, top)
    except Flaw:
        return False
    return True if top and top[-1].kind in (b"meta", b"moov") and boxes.first_of(top, b"mdat") else None


def validate(source: Source) -> Validation:
    top = boxes.top_boxes(source, most=_MOST_TOP_BOXES)
    if _is_only_sequence(top):
        return mp4.validate(source)
    coverage = Coverage()
    try:
        meta = _load_meta(source, top)
        items = _items(meta)
        found_count = check_samples(source, _tracks(meta, items), coverage)
        boxes.check_end(source, top)
        _items_end(items, top)
    except Flaw as flaw:
        return flaw.validation(source.size)
    # The headers of the list are the same in all of a camera's pictures, so they do not count.
    for box in top:
        coverage.add(box.offset, HEADER_SIZE)
    states_its_size = top[-1].end == source.size and not boxes.is_open_ended(source, top[-1])
    unchecked_size = coverage.unchecked_size(source.size) if states_its_size else source.size
    return Validation(True, unchecked_size, source.size, f"{found_count:,} of its parts lie where its list says")


def describe(source: Source) -> Description:
    is_avif = not _AVIF_BRANDS.isdisjoint(boxes.brands(source.read(0, SECTOR_SIZE)))
    title, extension = ("AVIF picture", "avif") if is_avif else (HEIF.title, "heic")
    try:
        meta = _load_meta(source, boxes.top_boxes(source, most=_MOST_TOP_BOXES))
        items = _items(meta)
    except Flaw:
        return Description(title, extension)
    # Tiles, thumbnails and depth maps are all smaller than the picture.
    sizes = [(int.from_bytes(body[4:8]), int.from_bytes(body[8:12])) for body in _properties(meta, b"ispe")]
    facts = stated(("Size", "{} × {}".format(*max(sizes)) if sizes else ""))
    exif_extents = [item.extents[0] for item in items if item.kind == b"Exif" and item.extents]
    exif = source.read(exif_extents[0][0], min(exif_extents[0][1], _LARGEST_EXIF_SIZE)) if exif_extents else b""
    return Description(title, extension, facts, first_date(exif))


HEIF = Format(
    title="HEIF picture",
    extensions=("heic", "heif", "hif", "avif"),
    signatures=(Signature(4, b"ftyp"),),
    recognise=recognise,
    measure=measure,
    ends_well=ends_well,
    validate=validate,
    describe=describe,
)
