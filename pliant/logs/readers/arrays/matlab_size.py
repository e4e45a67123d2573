"""The size to which a MATLAB file of version 5 to 7 unpacks, found without holding it in memory.

SciPy allocates whatever a file declares, and tells the size of a struct only by loading it. So the declarations are
read here first. A file is a header and a sequence of elements, each with a tag that gives its type and its length. An
element is a compressed element, plain data, or an array. An array holds further elements: its flags, its dimensions,
its name and its contents. See MathWorks, "MAT-File Format", chapter 1.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pliant.core.validation import InputError
from pliant.logs.table import check_size, check_unpacked_size

MAX_ARRAYS = 200_000  # in a file, where each cell and each field of a struct's element is one

_HEADER_BYTES = 128
_TAG_BYTES = 8
_PIECE_BYTES = 1 << 16
_MAX_DESCRIPTION_BYTES = 1_000_000  # of an array's dimensions, name or field names
# Types of element.
_ARRAY = 14
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of array.
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_SPARSE = 5
_FUNCTION = 16
_OPAQUE = 17
_COMPLEX_FLAG = 0x800


def check_matlab_size(path: Path) -> None:
    """Refuse a file beyond `MAX_UNPACKED_BYTES`, `MAX_NUMBERS` or `MAX_ARRAYS`. A damaged one gives `ValueError`."""
    with path.open("rb") as file:
        byte_order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        counter = _Counter(path, byte_order)
        while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
            element_type, length = struct.unpack(f"{byte_order}II", tag)
            start = file.tell()
            if element_type == _COMPRESSED:
                counter.count_variable(_inflated(_pieces(file, length)))
            else:
                file.seek(start - _TAG_BYTES)
                counter.count_variable(_pieces(file, _TAG_BYTES + length))
            file.seek(start + length)


def _pieces(file: BinaryIO, length: int) -> Iterator[bytes]:
    while length > 0 and (piece := file.read(min(length, _PIECE_BYTES))):
        length -= len(piece)
        yield piece


def _inflated(pieces: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for piece in pieces:
        while piece and not inflater.eof:
            yield inflater.decompress(piece, _PIECE_BYTES)
            piece = inflater.unconsumed_tail
    yield inflater.flush()


class _Counter:
    """Walks through a file's variables, and adds up their bytes, their numbers and their arrays."""

    def __init__(self, path: Path, byte_order: str) -> None:
        self._path = path
        self._byte_order = byte_order
        self._byte_count = 0
        self._number_count = 0
        self._array_count = 0
        self._pieces: Iterator[bytes] = iter(())
        self._buffer = bytearray()

    def count_variable(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._buffer.clear()
        self._count_arrays(1)

    def _count_arrays(self, count: int) -> None:
        self._array_count += count
        if self._array_count > MAX_ARRAYS:
            raise InputError(
                f"The log {self._path} has too many arrays, cells and fields; the limit is {MAX_ARRAYS}. "
                "Save one matrix per signal."
            )
        for _ in range(count):
            element_type, length = self._integers(self._read(_TAG_BYTES))
            if element_type != _ARRAY:
                raise ValueError("an array is missing")
            check_unpacked_size(self._path, self._byte_count + length)
            if length:
                self._count_contents()

    def _count_contents(self) -> None:
        flags = self._integers(self._read(2 * _TAG_BYTES))[2]  # after their tag
        array_class = flags & 0xFF
        if array_class == _OPAQUE:
            self._skip_data(3)  # its name, its type system and its class
            self._count_arrays(1)
            return
        size = math.prod(self._integers(self._description()))
        self._skip_data(2 if array_class == _OBJECT else 1)  # its name, and an object's class
        part_count = 2 if flags & _COMPLEX_FLAG else 1

        if array_class in (_STRUCT, _OBJECT):
            name_length = self._integers(self._description())[0]
            field_count = len(self._description()) // max(1, name_length)
            self._number_count += size
            check_size(self._path, self._number_count)
            self._count_arrays(size * field_count if size <= MAX_ARRAYS else size)
        elif array_class in (_CELL, _FUNCTION):
            self._count_arrays(size if array_class == _CELL else 1)
        elif array_class == _SPARSE:
            self._skip_data(2 + part_count)  # the rows and the columns come first
        else:
            self._number_count += size * part_count
            check_size(self._path, self._number_count)
            self._skip_data(part_count)

    def _data_tag(self) -> tuple[int, int]:
        """The length of the next element of plain data, and the padding that follows it."""
        (word,) = self._integers(self._read(4))
        short_length, element_type = divmod(word, 1 << 16)  # up to four bytes of data share the tag's place
        if element_type not in _DATA_TYPES or short_length > 4:
            raise ValueError("an element has an unknown type")
        if short_length:
            return short_length, 4 - short_length
        (length,) = self._integers(self._read(4))
        check_unpacked_size(self._path, self._byte_count + length)
        return length, -length % _TAG_BYTES

    def _description(self) -> bytes:
        length, padding = self._data_tag()
        if length > _MAX_DESCRIPTION_BYTES:
            raise ValueError("an array's description is too long")
        return self._read(length + padding)[:length]

    def _skip_data(self, element_count: int) -> None:
        for _ in range(element_count):
            length = sum(self._data_tag())
            for start in range(0, length, _PIECE_BYTES):
                self._read(min(_PIECE_BYTES, length - start))

    def _read(self, length: int) -> bytes:
        while len(self._buffer) < length:
            piece = next(self._pieces, None)
            if piece is None:
                raise ValueError("it is cut off")
            self._buffer += piece
        data = bytes(self._buffer[:length])
        del self._buffer[:length]
        self._byte_count += length
        return data

    def _integers(self, data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self._byte_order}{len(data) // 4}I", data)
