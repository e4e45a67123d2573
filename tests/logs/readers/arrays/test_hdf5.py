import h5py
import numpy as np
import pytest
from log_forms import ALPHABETICAL_ORDER, FIELDS, SIGNALS, UR_NAMES, as_frame, assert_reads_as, motion

from pliant import InputError
from pliant.logs.reading import read_table

LOG = motion()


def test_groups_with_units_names_and_a_cycle(tmp_path):
    with h5py.File(tmp_path / "log.h5", "w") as file:
        file["time"] = 1e3 * LOG["time"]
        file["time"].attrs["units"] = "ms"
        for signal, field in FIELDS.items():
            file.create_dataset(f"arm/{field}", data=LOG[signal][:, ALPHABETICAL_ORDER], compression="gzip")
        file["arm"].attrs["joint_names"] = sorted(UR_NAMES)
        file["arm/loop"] = file["/"]
        file.create_dataset("camera", shape=(10**6, 480, 640), dtype="u1", chunks=True)
    assert assert_reads_as(tmp_path / "log.h5", LOG).joint_order_is_known


def test_a_compound_dataset(tmp_path):
    with h5py.File(tmp_path / "log.h5", "w") as file:
        file["log"] = as_frame(LOG).to_records(index=False)
    assert_reads_as(tmp_path / "log.h5", LOG)


def test_matlabs_version_7_3_is_transposed_and_has_its_texts_in_cells(tmp_path):
    square = motion(rows=6)
    with h5py.File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        file["log/time"] = square["time"][None]
        for signal in SIGNALS:
            file[f"log/{signal}"] = square[signal][:, ALPHABETICAL_ORDER].T
            file[f"log/{signal}"].attrs["MATLAB_class"] = np.bytes_("double")
        for name in UR_NAMES:
            file[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], dtype="u2")
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["log/names"] = np.array([[file[f"#refs#/{name}"].ref] for name in sorted(UR_NAMES)], dtype=h5py.ref_dtype)
    assert_reads_as(tmp_path / "log.mat", square)


def link(file, other):
    file["q"] = h5py.ExternalLink(other, "q")


def soft_link_through_a_link(file, other):
    file["elsewhere"] = h5py.ExternalLink(other, "/")
    file["q"] = h5py.SoftLink("/elsewhere/q")


def storage(file, other):
    file.create_dataset("q", shape=(60, 6), dtype="u1", external=[(other, 0, 360)])


def virtual(file, other):
    layout = h5py.VirtualLayout((60, 6), float)
    layout[:] = h5py.VirtualSource(other, "q", (60, 6))
    file.create_virtual_dataset("q", layout)


@pytest.mark.parametrize("point_outside", [link, soft_link_through_a_link, storage, virtual])
def test_no_other_file_is_reached(tmp_path, point_outside):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["q"] = LOG["q"]
    with h5py.File(tmp_path / "log.h5", "w") as file:
        file["time"] = LOG["time"]
        point_outside(file, str(tmp_path / "other.h5"))
    with pytest.raises(InputError, match="another file"):
        read_table(tmp_path / "log.h5")
