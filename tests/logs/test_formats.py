import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from pliant import InputError
from pliant.logs import table
from pliant.logs.recording import read_recording
from pliant.robots.arm import Arm
from pliant.robots.dynamics.model_terms import ModelTerms

UR5 = Arm.assemble("ur5")
CONSTANTS = np.array(UR5.robot.drives.torque_constant)
UR_JOINTS = [f"{name}_joint" for name in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")]


def assert_reads_as(run, path, **options):
    recording = read_recording(path, UR5, **options)
    assert_allclose(recording.time - recording.time[0], run["time"], atol=1e-6)
    for key in ("q", "dq", "tau"):
        assert_allclose(recording.signals[key], run[key], atol=1e-9)
    return recording


def headed(log, time, *patterns):
    names = [pattern.format(j=j, k=j + 1, name=UR_JOINTS[j]) for pattern in patterns for j in range(6)]
    return log.set_axis([time, *names], axis=1)


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        (("timestamp", "actual_q_{j}", "actual_qd_{j}", "tau_{j}"), None),
        (("time", "q[{j}]", "dq[{j}]", "tau_J[{j}]"), None),
        (("t", "q{k}", "dq{k}", "tau{k}"), None),
        (("Time", "{name}/position", "{name}/velocity", "effort.{name}"), None),
        (("clock", "angle{j}", "speed{j}", "tau_{j}"), "time=clock,q=angle,dq=speed"),
    ],
)
def test_columns_are_matched_by_name(run, log, tmp_path, headings, columns):
    headed(log, *headings).iloc[:, ::-1].to_csv(path := tmp_path / "log.csv", index=False)
    assert_reads_as(run, path, columns=columns)


def test_a_headerless_file_takes_its_columns_in_order(run, log, tmp_path):
    log.assign(time=1e3 * log["time"]).to_csv(path := tmp_path / "log.txt", sep=" ", header=False)
    assert_reads_as(run, path, columns="-,time (ms),q,dq,tau")
    with pytest.raises(InputError, match="--columns"):
        read_recording(path, UR5)
    with pytest.raises(InputError, match=r"13 columns are named.* have 20 numbers"):
        read_recording(path, UR5, "time,q,dq")


def test_a_row_of_units_under_the_header_is_used(run, log, tmp_path):
    header, rows = log.assign(time=1e3 * log["time"]).to_csv(index=False).split("\n", 1)
    (path := tmp_path / "log.csv").write_text(
        "\n".join([header, ",".join(["ms", *["rad"] * 6, *["rad/s"] * 6, *["Nm"] * 6]), rows])
    )
    assert assert_reads_as(run, path).notes == []


def test_a_last_line_that_is_cut_inside_a_number_is_left_out(log, tmp_path):
    text = log.to_csv(index=False, float_format="%.6f")
    path = tmp_path / "log.csv"
    for cut, rows in ((1, len(log)), (4, len(log) - 1)):
        path.write_text(text[:-cut])
        assert len(read_recording(path, UR5).time) == rows


def test_npz_and_parquet(run, log, tmp_path):
    np.savez(
        path := tmp_path / "log.npz",
        times=run["time"],
        positions=run["q"],
        dq=run["dq"],
        tau_J=run["tau"],
        note=np.array({}),
    )
    assert_reads_as(run, path)
    log.assign(time=pd.to_datetime(log["time"].round(3) + 1.7e9, unit="s")).to_parquet(
        path := tmp_path / "flat.parquet"
    )
    assert_reads_as(run, path)
    pd.DataFrame({"time": run["time"], **{key: list(run[key]) for key in ("q", "dq", "tau")}}).to_parquet(
        path := tmp_path / "lists"
    )
    assert_reads_as(run, path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A log was unpickled.",)


def test_nothing_is_unpickled(tmp_path):
    np.savez(archive := tmp_path / "log.npz", time=np.arange(3.0), q=np.array([Trap()] * 3))
    (pickled := tmp_path / "log.csv").write_bytes(pickle.dumps(Trap()))
    for path in (archive, pickled):
        with pytest.raises(InputError, match="pickle"):
            read_recording(path, UR5)


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"PAR1", b"#ROSBAG V2.0\n", b"\x89MCAP0\r\n", b"\x00\xff\xfe"])
def test_a_broken_file_of_any_kind_gets_a_plain_error(tmp_path, start):
    (path := tmp_path / "log.bag").write_bytes(start + np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match="The log"):
        read_recording(path, UR5)


def test_one_file_per_signal(run, tmp_path):
    for name, key, factor in (("log_q_actual", "q", 1), ("Velocity", "dq", 1), ("amps", "tau", 1 / CONSTANTS)):
        np.savetxt(tmp_path / f"{name}.csv", np.column_stack([run["time"], factor * run[key]]), delimiter=", ")
    assert assert_reads_as(run, tmp_path, columns="current=amps").is_from_currents


def write_bag(run, path, version):
    store = get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.LATEST)
    kinds = store.types
    serialise = store.serialize_ros1 if version == 1 else store.serialize_cdr
    order = [2, 1, 0, 3, 4, 5]
    vector = kinds["geometry_msgs/msg/Vector3"]
    with rosbag1.Writer(path) if version == 1 else rosbag2.Writer(path, version=9) as writer:
        joints = writer.add_connection("/joint_states", "sensor_msgs/msg/JointState", typestore=store)
        wrist = writer.add_connection("/wrench", "geometry_msgs/msg/WrenchStamped", typestore=store)
        for tick, time in enumerate(run["time"]):
            nanoseconds = round(1e9 * (100 + time))
            stamp = kinds["builtin_interfaces/msg/Time"](*divmod(nanoseconds, 10**9))
            header = kinds["std_msgs/msg/Header"](*[tick] * (version == 1), stamp, "")
            state = run["q"][tick, order], run["dq"][tick, order], (run["tau"][tick] / CONSTANTS)[order]
            wrench = kinds["geometry_msgs/msg/Wrench"](vector(time, 0, 0), vector(0, 0, 1))
            for connection, fields in (
                (joints, (["finger_joint1"], *np.zeros((3, 1)))),
                (joints, ([f"left_{UR_JOINTS[j]}" for j in order], *state)),
                (wrist, (wrench,)),
            ):
                writer.write(
                    connection,
                    nanoseconds + 5000,
                    serialise(kinds[connection.msgtype](header, *fields), connection.msgtype),
                )


@pytest.mark.parametrize(("version", "name"), [(1, "log.bag"), (2, "log")])
def test_bags_are_read_by_joint_name_and_their_amperes_are_not_taken_for_torque(run, tmp_path, version, name):
    write_bag(run, tmp_path / name, version)
    with pytest.raises(InputError, match="--torque"):
        read_recording(tmp_path / name, UR5)
    recording = assert_reads_as(run, tmp_path / name, torque="A")
    assert_allclose(recording.signals["ft"][:, [0, 5]], np.column_stack([run["time"], 1 + 0 * run["time"]]), atol=1e-9)


def test_torques_without_gravity_are_refused_until_declared(run, log, tmp_path):
    light = run["tau"] - ModelTerms(UR5, run["q"], run["dq"]).gravity
    log.assign(**{f"tau_{j}": light[:, j] for j in range(6)}).to_csv(path := tmp_path / "log.csv")
    with pytest.raises(InputError, match="Nm-without-gravity"):
        read_recording(path, UR5)
    assert_reads_as(run, path, torque="Nm-without-gravity")


def test_velocities_in_other_units_are_refused_and_missing_ones_derived(run, log, tmp_path):
    log.assign(**{f"dq_{j}": np.degrees(log[f"dq_{j}"]) for j in range(6)}).to_csv(path := tmp_path / "log.csv")
    with pytest.raises(InputError, match=r"57.* times the rate"):
        read_recording(path, UR5)
    log.drop(columns=log.filter(like="dq")).to_csv(path)
    assert_allclose(read_recording(path, UR5).signals["dq"], run["true_dq"], atol=0.03)


def test_a_log_beyond_the_limit_is_refused_before_it_is_parsed(log, tmp_path, monkeypatch):
    log.to_csv(path := tmp_path / "log.csv")
    monkeypatch.setattr(table, "MAX_NUMBERS", 5000)
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(InputError, match="the limit is"):
        read_recording(path, UR5)


def test_a_real_log_as_its_author_saved_it_equals_the_merged_one(recordings):
    saved, clean = (read_recording(recordings / "ur5" / name, UR5) for name in ("as-saved", "free-3.csv"))
    assert len(saved.time) >= len(clean.time) - 1
    for key, values in saved.signals.items():
        assert_allclose(values, clean.signals[key][: len(values)], atol=1e-9)


def test_a_real_rtde_recording(recordings):
    recording = read_recording(recordings / "rtde" / "robot_data.csv", UR5)
    assert (len(recording.time), set(recording.signals)) == (256, {"q", "dq", "tau", "q_ref"})
    assert_allclose(recording.signals["tau"][0, 0], -0.19011 * 12.625, atol=1e-3)
