"""Android's sparse images, by libsparse's sparse_format.h."""

import struct

from fatview.errors import FatviewError
from fatview.storage.containers.rearranged import Arrangement, Piece
from fatview.storage.device import Device
from fatview.text import human_size

# The major version, the sizes of this header, of a chunk's and of a block, and the numbers of blocks and chunks.
_HEADER = struct.Struct("<4xH2xHHIII4x")
# The type, the blocks that it stands for, and its size in the file with this header.
_CHUNK = struct.Struct("<H2xII")
_RAW = 0xCAC1
_FILL = 0xCAC2
_DONT_CARE = 0xCAC3
_CRC = 0xCAC4
_WORD_SIZE = 4


def arrange(file: Device, member: str | None) -> Arrangement:
    header = file.read(0, _HEADER.size).ljust(_HEADER.size, b"\0")
    version, position, chunk_header_size, block_size, blocks, chunks = _HEADER.unpack(header)
    is_sound = position >= _HEADER.size and chunk_header_size >= _CHUNK.size and block_size % _WORD_SIZE == 0
    if version != 1 or not is_sound or not block_size * blocks:
        raise FatviewError(f"{file.name} begins like an Android sparse image, but its header is not one of version 1")
    size = block_size * blocks
    pieces = []
    offset = 0
    for _ in range(chunks):
        head = file.read(position, chunk_header_size + _WORD_SIZE)
        if len(head) < chunk_header_size:
            break
        kind, chunk_blocks, stored_size = _CHUNK.unpack_from(head)
        piece_size = 0 if kind == _CRC else chunk_blocks * block_size
        body_size = {_RAW: piece_size, _FILL: _WORD_SIZE, _DONT_CARE: 0, _CRC: _WORD_SIZE}.get(kind)
        if stored_size - chunk_header_size != body_size or offset + piece_size > size:
            break
        body_position = position + chunk_header_size
        position += stored_size
        if position > file.size:
            piece_size = file.size - body_position if kind == _RAW else 0
        if piece_size:
            source = body_position if kind == _RAW else head[chunk_header_size:] if kind == _FILL else b"\0"
            pieces.append(Piece(offset, piece_size, source))
        offset += piece_size
    whole = Arrangement("Android sparse", size, pieces)
    if offset == size:
        return whole
    remark = f"{file.name} is damaged or cut short, so the last {human_size(size - offset)} of the disk are missing"
    return whole._replace(remark=remark, is_damaged=True)
