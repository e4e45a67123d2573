import bz2
import gzip
import json
import lzma
import sys
import zipfile

import pytest
from log_forms import as_frame, motion

from pliant import InputError
from pliant.logs.reading import read_table

TEXT = as_frame(motion(rows=5)).to_csv().encode()
CONTENTS = {
    "gzip": gzip.compress(TEXT),
    "bzip2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    r"\(xls\)": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500),
    "PDF": b"%PDF-1.7\n1 0 obj",
    "image": b"\x89PNG\r\n\x1a\n" + bytes(50),
    "TDMS": b"TDSm\x0e\x00\x00\x00",
    "JSON": json.dumps({"time": [0, 1], "q": [[0] * 6] * 2}).encode(),
    "XML": b'<?xml version="1.0"?>\n<robot/>',
    "LFS": b"version https://git-lfs.github.com/spec/v1\n",
    "binary file of an unknown format": bytes(range(7, 256)) * 9,
    "empty": b"",
    "one field in quotes": b"".join(b'"%s"\n' % line for line in TEXT.splitlines()),
    "readable HDF5": b"\x89HDF\r\n\x1a\n" + bytes(500),
    "readable MATLAB": bytes(124) + b"\x00\x01IM" + bytes(range(99)),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_another_format_is_named_whatever_its_suffix(csv_path, name):
    csv_path.write_bytes(CONTENTS[name])
    for columns in (None, "time,q,dq,tau"):
        with pytest.raises(InputError, match=name):
            read_table(csv_path, columns)


@pytest.mark.parametrize(("member", "name"), [("content.xml", "ods"), ("log.csv", "zip archive")])
def test_an_archive_is_named_by_what_it_holds(csv_path, member, name):
    with zipfile.ZipFile(csv_path, "w") as archive:
        archive.writestr(member, TEXT)
    with pytest.raises(InputError, match=name):
        read_table(csv_path)


def test_a_missing_library_names_the_extra(csv_path, monkeypatch):
    csv_path.write_bytes(CONTENTS["readable HDF5"])
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"pip install '\.\[logs]'"):
        read_table(csv_path)
