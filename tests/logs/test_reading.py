import pickle

import numpy as np
import pytest

from pliant import InputError
from pliant.logs.recording import read_recording


class Trap:
    """Fails the test if it is unpickled."""

    def __reduce__(self):
        return pytest.fail, ("A log was unpickled.",)


def test_nothing_is_unpickled(ur5, tmp_path, csv_path):
    npz_path = tmp_path / "log.npz"
    np.savez(npz_path, time=np.arange(3.0), q=np.array([Trap()] * 3))
    csv_path.write_bytes(pickle.dumps(Trap()))
    for path in (npz_path, csv_path):
        with pytest.raises(InputError, match="pickle"):
            read_recording(path, ur5)


@pytest.mark.parametrize("signature", [b"PK\x03\x04", b"PAR1", b"#ROSBAG V2.0\n", b"\x89MCAP0\r\n", b"\x00\xff\xfe"])
def test_a_broken_file_of_any_kind_gets_a_plain_error(ur5, tmp_path, signature):
    path = tmp_path / "log.bag"
    path.write_bytes(signature + np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match="The log"):
        read_recording(path, ur5)
