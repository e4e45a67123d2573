"""Small files that unpack to gigabytes, or that declare as much."""

import io
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pyarrow as arrow
import pytest
from pyarrow import parquet
from scipy.io import savemat

MEGABYTE = 1 << 20
BOMB_MEGABYTES = 2000
# The cap is set above what the libraries have mapped, which differs between machines.
READ_UNDER_A_CAP = """
import pathlib, resource, sys
import h5py, openpyxl, pyarrow.parquet, scipy.io
from pliant import InputError
from pliant.logs.reading import read_table

cap = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize() + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        print(path, read_table(pathlib.Path(path)).row_count)
    except InputError as error:
        print(error)
"""


def deflated(start):
    """A raw deflate stream of `start` and `BOMB_MEGABYTES` of zeros. One megabyte is compressed, and then repeated."""
    compressor = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    head = compressor.compress(start) + compressor.flush(zlib.Z_FULL_FLUSH)
    block = compressor.compress(bytes(MEGABYTE)) + compressor.flush(zlib.Z_FULL_FLUSH)
    return head + block * BOMB_MEGABYTES + compressor.flush()


def write_zip(path, member, start=b""):
    with zipfile.ZipFile(path, "w") as archive:
        if path.suffix == ".xlsx":
            archive.writestr("xl/workbook.xml", "")
        archive.writestr(member, deflated(start))
        entry = archive.getinfo(member)  # the directory is written from this
        entry.compress_type = zipfile.ZIP_DEFLATED
        entry.file_size = len(start) + BOMB_MEGABYTES * MEGABYTE


def write_npz(path, descr, shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": descr, "fortran_order": False, "shape": shape})
    write_zip(path, "q.npy", header.getvalue())


def write_matlab(path, array_class, declared_bytes):
    """A compressed variable `q` of a billion elements."""
    start = struct.pack("<10IHH4s", 14, declared_bytes, 6, 8, array_class, 0, 5, 8, 10**8, 10, 1, 1, b"q")
    stream = b"\x78\x9c" + deflated(start + struct.pack("<2I", 2, 10**9))
    savemat(path, {})
    with path.open("ab") as file:
        file.write(struct.pack("<2I", 15, len(stream)) + stream)


def write_hdf5(path, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("q", dtype=float, compression="gzip", **options)


def write_parquet(path, column, group_count):
    table = arrow.table({"q_0": column})
    with parquet.ParquetWriter(path, table.schema, store_schema=False) as writer:
        for _ in range(group_count):
            writer.write_table(table)


ONE_LONG_TEXT = arrow.DictionaryArray.from_arrays(np.zeros(5000, "i4"), ["x" * MEGABYTE])
BOMBS = {
    "floats.npz": lambda path: write_npz(path, "<f8", (40_000_000, 6)),
    "bytes.npz": lambda path: write_npz(path, "i1", (100_000_000, 6)),
    "texts.npz": lambda path: write_npz(path, "S1000000", (2000,)),
    "sheet.xlsx": lambda path: write_zip(path, "xl/worksheets/sheet1.xml"),
    "strings.xlsx": lambda path: write_zip(path, "xl/sharedStrings.xml"),
    "honest.mat": lambda path: write_matlab(path, 6, BOMB_MEGABYTES * MEGABYTE),
    "understated.mat": lambda path: write_matlab(path, 6, 1000),
    "cells.mat": lambda path: write_matlab(path, 1, 1000),
    "rows.h5": lambda path: write_hdf5(path, shape=(10**9, 6)),
    "chunk.h5": lambda path: write_hdf5(path, shape=(9, 6), maxshape=(None, 6), chunks=(50_000_000, 6)),
    "rows.parquet": lambda path: write_parquet(path, arrow.nulls(10**6, arrow.float64()), 125),
    "texts.parquet": lambda path: write_parquet(path, ONE_LONG_TEXT, 1),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_each_is_refused_for_its_size_under_a_cap_on_memory(tmp_path):
    for name, write in BOMBS.items():
        write(tmp_path / name)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *(tmp_path / name for name in BOMBS)]
    done = subprocess.run(
        command, env=os.environ | {"OMP_NUM_THREADS": "1"}, capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr
    for name, line in zip(BOMBS, done.stdout.splitlines(), strict=True):
        assert name in line
        assert "the limit is" in line
