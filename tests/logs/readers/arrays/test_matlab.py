import contextlib

import numpy as np
import pytest
from log_forms import ALPHABETICAL_ORDER, SIGNALS, UR_NAMES, as_frame, assert_reads_as, motion
from scipy.io import savemat
from scipy.sparse import eye

from pliant import InputError
from pliant.core.validation import OptionNeededError
from pliant.logs.reading import read_table

LOG = motion()
SORTED = {"time": LOG["time"]} | {signal: LOG[signal][:, ALPHABETICAL_ORDER] for signal in SIGNALS}
SAMPLES = np.array(list(zip(*LOG.values(), strict=True)), dtype=[(name, object) for name in LOG])
WORKSPACES = {
    "columns": LOG
    | {"T": 5.0, "note": "run 4", "gains": eye(9), "poles": [1j, 2], "cells": np.array([1, "a"], object)},
    "rows": {name: values.T for name, values in LOG.items()},
    "struct": {"robot": {"t": LOG["time"], "arm": {signal: LOG[signal] for signal in SIGNALS}}},
    "with a gripper": {"arm": LOG, "hand": {"q": LOG["q"][:, :2]}},
    "struct array": {"samples": SAMPLES},
    "simulink": {signal: {"time": LOG["time"], "signals": {"values": LOG[signal]}} for signal in SIGNALS},
    "cell of names": SORTED | {"joint_names": np.array(sorted(UR_NAMES), dtype=object)},
    "padded names": SORTED | {"names": sorted(UR_NAMES)},
}


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("workspace", WORKSPACES)
def test_a_workspace(tmp_path, workspace, is_compressed):
    savemat(tmp_path / "log.mat", WORKSPACES[workspace], do_compression=is_compressed)
    assert assert_reads_as(tmp_path / "log.mat", LOG).notes == []


def test_one_matrix_takes_a_list_of_columns(tmp_path):
    savemat(tmp_path / "log.mat", {"ans": as_frame(LOG).to_numpy().T})
    with pytest.raises(InputError, match="It has: ans"):
        read_table(tmp_path / "log.mat")
    assert_reads_as(tmp_path / "log.mat", LOG, "time,q,dq,tau")


def test_of_two_runs_the_user_chooses_one(tmp_path):
    savemat(tmp_path / "log.mat", {"slow": motion(rate=50), "fast": LOG})
    with pytest.raises(OptionNeededError) as refusal:
        read_table(tmp_path / "log.mat")
    assert_reads_as(tmp_path / "log.mat", LOG, refusal.value.remedies[1]["--columns"])


def test_a_damaged_file_is_read_or_refused_plainly(tmp_path):
    path = tmp_path / "log.mat"
    savemat(path, {"log": motion(rows=3), "note": "run 4"})
    intact = np.fromfile(path, np.uint8)
    generator = np.random.default_rng(0)
    for _ in range(100):
        damaged = intact.copy()
        damaged[generator.integers(128, 400)] = generator.integers(256)
        damaged.tofile(path)
        with contextlib.suppress(InputError):
            read_table(path)
