"""The format of a log, which its contents tell. A file's suffix does not matter."""

import enum
import re
import zipfile
from pathlib import Path

from pliant.core.files import encoding_of
from pliant.core.validation import InputError


class Format(enum.Enum):
    TEXT = enum.auto()
    FOLDER = enum.auto()
    BAG = enum.auto()
    XLSX = enum.auto()
    NPZ = enum.auto()
    PARQUET = enum.auto()
    MATLAB = enum.auto()
    HDF5 = enum.auto()


_START_BYTES = 4096
_FORMAT_OF_SIGNATURE = {
    b"PAR1": Format.PARQUET,
    b"#ROSBAG": Format.BAG,  # ROS 1
    b"\x89MCAP": Format.BAG,  # ROS 2
    b"SQLite": Format.BAG,  # ROS 2
}
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_PICKLE_SIGNATURE = b"\x80"
_NPY_SIGNATURE = b"\x93NUMPY"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # a block of the writer's may come first, as in MATLAB's v7.3
_MATLAB_SIGNATURES = (b"\x00\x01IM", b"\x01\x00MI")  # version 5, in either byte order
_MATLAB_OFFSET = 124

_EXPORT = "Export it as CSV."
_UNPACK = "Unpack it first."
_NO_LOG = "A log is a table of numbers, such as a CSV file."
# How files of other formats begin, what they are, and what to do.
_OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (xls), or an Office file with a password", "Save it as xlsx or CSV."),
    (rb"\x1f\x8b", "compressed with gzip", _UNPACK),
    (rb"BZh\d", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"%PDF", "a PDF document", _NO_LOG),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*|BM.{4}\x00{4}", "an image", _NO_LOG),
    (rb"RIFF|.{4}ftyp|\x1a\x45\xdf\xa3", "a video, a sound or an image", _NO_LOG),
    (rb"TDS[mh]", "a LabVIEW TDMS file", _EXPORT),
    (rb"MDF {5}", "an ASAM MDF file", _EXPORT),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "Save it as Parquet or CSV."),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"ANNE", "a binary log of mc_rtc", "Convert it to CSV with mc_bin_to_log."),
    (rb"# Created by Octave|Octave-1-", "in Octave's own format", "Save it with save -v7."),
    (rb"version https://git-lfs", "a Git LFS pointer", "Fetch the data with git lfs pull."),
)
_OTHER_TEXT_FORMATS = (
    (r'\s*(?:\{\s*["}]|\[\s*[\[{])', "JSON", _EXPORT),
    (r"\s*<[?!a-zA-Z]", "XML or HTML", _EXPORT),
    (
        r"(?:---\s*)?header:\s*\n",
        "YAML, as rostopic echo prints it",
        "Export it with rostopic echo -p, or give the bag.",
    ),
)
_QUOTED_LINES = re.compile(r'"[^"\n]*"\r?\n"[^"\n]*(?:"\r?\n|\Z)')
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")


def format_of(path: Path) -> Format:
    """The format of a file or a folder. A file without a known signature is taken for text."""
    if path.is_dir():
        return Format.BAG if (path / "metadata.yaml").exists() else Format.FOLDER
    start = _start_of(path)
    if start.startswith((_PICKLE_SIGNATURE, _NPY_SIGNATURE)):
        raise InputError(f"The log {path} is a pickle or a bare array. Save it as npz, with a name for each signal.")
    if start.startswith(_ZIP_SIGNATURES):
        return _format_of_zip(path)
    if any(start.startswith(_HDF5_SIGNATURE, offset) for offset in _HDF5_OFFSETS):
        return Format.HDF5
    if start.startswith(_MATLAB_SIGNATURES, _MATLAB_OFFSET):
        return Format.MATLAB
    return next((each for signature, each in _FORMAT_OF_SIGNATURE.items() if start.startswith(signature)), Format.TEXT)


def refuse_unknown_format(path: Path) -> None:
    """Name the format of a file in which no table was found. Return only if it may be delimited text after all."""
    start = _start_of(path)
    text = start.decode(encoding_of(path), errors="ignore")
    matches = [(what, remedy) for pattern, what, remedy in _OTHER_FORMATS if re.match(pattern, start, re.DOTALL)]
    matches += [(what, remedy) for pattern, what, remedy in _OTHER_TEXT_FORMATS if re.match(pattern, text)]
    if matches:
        raise _unread_format(path, *matches[0])
    if _QUOTED_LINES.match(text):
        raise InputError(f"Each line of the log {path} is one field in quotes. Save it with a column per number.")
    if not text.strip():
        raise InputError(f"The log {path} is empty.")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(
            f"The log {path} is a binary file of an unknown format. Pliant reads delimited text, xlsx, MATLAB from "
            "version 5, HDF5, npz, Parquet and ROS bags."
        )


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_START_BYTES)


def _format_of_zip(path: Path) -> Format:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(f"The log {path} begins as a zip, xlsx or npz file does, but is damaged or cut off.") from None
    if "xl/workbook.xml" in names:
        return Format.XLSX
    if any(name.endswith(".npy") for name in names):
        return Format.NPZ
    if "xl/workbook.bin" in names:
        raise _unread_format(path, "a binary Excel workbook (xlsb)", "Save it as xlsx or CSV.")
    if "content.xml" in names:
        raise _unread_format(path, "an OpenDocument file (ods)", "Save it as xlsx or CSV.")
    if any(name.endswith(".pkl") for name in names):
        raise _unread_format(path, "a zip archive of pickles", "Save it as npz, with a name for each signal.")
    raise _unread_format(path, "a zip archive", _UNPACK)


def _unread_format(path: Path, what: str, remedy: str) -> InputError:
    return InputError(f"The log {path} is {what}, a format that Pliant does not read. {remedy}")
