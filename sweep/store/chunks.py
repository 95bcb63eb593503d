"""Chunks to and from bytes, as the codecs in `layout.array_metadata` define them.

Going through zarr's arrays would cost over a millisecond a chunk, could not sync a write, and would
read a missing chunk as if it were empty.
"""

import re
from collections.abc import Iterator
from itertools import product
from math import ceil

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd

from sweep.arrays import Array
from sweep.store.layout import VARIABLES

# A negative level passes quickly over random digits, and still removes the padding.
_ZSTD = Zstd(level=-1)
_STRINGS = VLenUTF8()

Position = tuple[int, ...]
Region = tuple[slice, ...]


class CorruptChunkError(Exception):
    """The bytes are not those that were written."""


def chunk_key(name: str, position: Position) -> str:
    return f"{name}/c.{'.'.join(map(str, position))}"


def is_chunk_key(key: str) -> bool:
    name, _, chunk = key.partition("/")
    return name in VARIABLES and re.fullmatch(r"c(\.[0-9]+)+", chunk) is not None


def chunk_grid(shape: tuple[int, ...], chunk: tuple[int, ...]) -> Iterator[tuple[Position, Region]]:
    """The position and region of each chunk that covers `shape`."""
    for position in product(*(range(ceil(size / step)) for size, step in zip(shape, chunk, strict=True))):
        yield (
            position,
            tuple(slice(i * step, (i + 1) * step) for i, step in zip(position, chunk, strict=True)),
        )


def whole_chunks(shape: tuple[int, ...], chunk: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(ceil(size / step) * step for size, step in zip(shape, chunk, strict=True))


def encode(values: Array) -> bytes:
    if values.dtype == object:
        raw = _STRINGS.encode(values.ravel())
    else:
        raw = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    packed = bytes(_ZSTD.encode(raw))
    return packed + google_crc32c.value(packed).to_bytes(4, "little")


def decode(content: bytes, name: str, shape: tuple[int, ...]) -> Array:
    packed = np.frombuffer(content, np.uint8)[:-4]
    if not packed.size or google_crc32c.value(packed).to_bytes(4, "little") != content[-4:]:
        raise CorruptChunkError
    dtype = VARIABLES[name].dtype
    try:
        raw = _ZSTD.decode(packed)
        if dtype == "string":
            return _STRINGS.decode(raw).reshape(shape)
        return np.frombuffer(raw, np.dtype(dtype).newbyteorder("<")).reshape(shape)
    except (RuntimeError, ValueError):  # a sound chunk, but of another array
        raise CorruptChunkError from None
