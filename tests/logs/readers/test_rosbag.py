import numpy as np
import pytest
from log_forms import ALPHABETICAL_ORDER, SIGNALS, UR_NAMES, assert_reads_as, motion, without_rows
from numpy.testing import assert_allclose
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from pliant import InputError
from pliant.core.validation import OptionNeededError
from pliant.logs.reading import read_table
from pliant.logs.recording import read_recording

JOINT_STATE = "sensor_msgs/msg/JointState"
WRENCH_STAMPED = "geometry_msgs/msg/WrenchStamped"


def write_bag(path, ros_version, run, currents, joint_names):
    """A gripper and an arm on one topic, with currents for efforts. The wrench's fx is the time, and its mz is 1."""
    if ros_version == 1:
        store = get_typestore(Stores.ROS1_NOETIC)
        serialise = store.serialize_ros1
        writer = rosbag1.Writer(path)
    else:
        store = get_typestore(Stores.LATEST)
        serialise = store.serialize_cdr
        writer = rosbag2.Writer(path, version=9)
    Time = store.types["builtin_interfaces/msg/Time"]
    Header = store.types["std_msgs/msg/Header"]
    Vector3 = store.types["geometry_msgs/msg/Vector3"]
    Wrench = store.types["geometry_msgs/msg/Wrench"]
    WrenchStamped = store.types[WRENCH_STAMPED]
    JointState = store.types[JOINT_STATE]

    order = ALPHABETICAL_ORDER
    names = [f"left_{joint_names[j]}" for j in order]
    with writer:
        joint_topic = writer.add_connection("/joint_states", JOINT_STATE, typestore=store)
        wrench_topic = writer.add_connection("/wrench", WRENCH_STAMPED, typestore=store)
        for tick, time in enumerate(run["time"]):
            nanoseconds = round(1e9 * (100 + time))
            stamp = Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
            header = Header(tick, stamp, "") if ros_version == 1 else Header(stamp, "")

            gripper = JointState(header, ["finger_joint1"], np.zeros(1), np.zeros(1), np.zeros(1))
            arm = JointState(header, names, run["q"][tick, order], run["dq"][tick, order], currents[tick, order])
            wrench = WrenchStamped(header, Wrench(force=Vector3(time, 0, 0), torque=Vector3(0, 0, 1)))

            received = nanoseconds + 5000
            writer.write(joint_topic, received, serialise(gripper, JOINT_STATE))
            writer.write(joint_topic, received, serialise(arm, JOINT_STATE))
            writer.write(wrench_topic, received, serialise(wrench, WRENCH_STAMPED))


@pytest.mark.parametrize(("ros_version", "name"), [(1, "log.bag"), (2, "log")])
def test_bags_are_read_by_joint_name_and_their_amperes_are_not_taken_for_torque(
    run, ur5, ur_joint_names, tmp_path, assert_reads_as_run, ros_version, name
):
    path = tmp_path / name
    write_bag(path, ros_version, run, run["tau"] / ur5.robot.drives.torque_constant, ur_joint_names)
    with pytest.raises(InputError, match="--torque"):
        read_recording(path, ur5)

    ft = assert_reads_as_run(path, torque="A").signals["ft"]
    assert_allclose(ft[:, 0], run["time"], atol=1e-9)
    assert_allclose(ft[:, 5], 1, atol=1e-9)


def write_messages(path, messages):
    """A ROS 1 bag of (topic, time, names, numbers). The numbers are three signals, or a force if `names` is None."""
    store = get_typestore(Stores.ROS1_NOETIC)
    types = store.types
    connections = {}
    with rosbag1.Writer(path) as writer:
        for topic, time, names, numbers in sorted(messages, key=lambda message: message[1]):
            nanoseconds = round(1e9 * (100 + time))
            stamp = types["builtin_interfaces/msg/Time"](*divmod(nanoseconds, 10**9))
            header = types["std_msgs/msg/Header"](0, stamp, "tool0")
            if names is None:
                force = types["geometry_msgs/msg/Vector3"](*numbers)
                message = types[WRENCH_STAMPED](header, types["geometry_msgs/msg/Wrench"](force, force))
            else:
                message = types[JOINT_STATE](header, names, *(np.array(each, dtype=float) for each in numbers))
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], nanoseconds, store.serialize_ros1(message, message.__msgtype__))
    return path


def arm_messages(signals, names, topic="/joint_states", is_shuffled=False):
    generator = np.random.default_rng(0)
    count = signals["q"].shape[1]
    for k, time in enumerate(signals["time"]):
        order = generator.permutation(count) if is_shuffled else np.arange(count)
        yield topic, time, [names[j] for j in order if names], [signals[signal][k, order] for signal in SIGNALS]


@pytest.mark.parametrize(
    "names",
    [
        ["Base", "Shoulder", "Elbow", "Wrist 1", "Wrist 2", "Wrist 3"],
        [f"lwr_{label}_joint" for label in ("a1", "a2", "e1", "a3", "a4", "a5", "a6")],
    ],
)
def test_names_in_a_changing_order_among_other_publishers(tmp_path, names):
    signals = motion(len(names), rows=20)
    messages = list(arm_messages(signals, names, is_shuffled=True))
    for time in signals["time"] + 0.001:
        messages.append(("/joint_states", time, names, [np.zeros(len(names)), [], []]))
        messages.append(("/joint_states", time, ["rail"], [[0], [0], [0]]))
        messages.append(("/hand", time, ["jaw"], [[0], [0], [0]]))
    table = assert_reads_as(write_messages(tmp_path / "log.bag", messages), signals)
    assert table.joint_order_is_known
    assert table.notes == []


@pytest.mark.parametrize("names", [[], ["hip", "knee", "shin", "ankle", "heel", "toe"]])
def test_no_names_or_unknown_ones_are_read_in_order_with_a_note(tmp_path, names):
    signals = motion(rows=20)
    table = assert_reads_as(write_messages(tmp_path / "log.bag", arm_messages(signals, names)), signals)
    assert not table.joint_order_is_known
    assert "order" in table.notes[0]


@pytest.mark.parametrize("second_topic", ["/joint_states", "/right/joint_states"])
def test_of_two_arms_the_user_chooses_one(tmp_path, second_topic):
    left = motion(rows=20)
    right = motion(rows=10, rate=50)
    messages = list(arm_messages(left, [f"left_{name}" for name in UR_NAMES]))
    messages += arm_messages(right, [f"right_{name}" for name in UR_NAMES], second_topic)
    path = write_messages(tmp_path / "log.bag", messages)
    with pytest.raises(OptionNeededError) as refusal:
        read_table(path)
    for signals, remedy in zip((left, right), refusal.value.remedies, strict=True):
        assert_reads_as(path, signals, remedy["--columns"])


@pytest.mark.parametrize("silent_signal", ["efforts", "wrench"])
def test_a_silence_is_a_gap(tmp_path, silent_signal):
    signals = motion(rows=125, rate=25)
    silent = range(26, 100)
    messages = []
    for k, (topic, time, names, numbers) in enumerate(arm_messages(signals, UR_NAMES)):
        if k in silent and silent_signal == "efforts":
            numbers[2] = []
        if k not in silent or silent_signal == "efforts":
            messages.append(("/wrench", time, None, [0.0, 0.0, 1.0]))
        messages.append((topic, time, names, numbers))
    table = assert_reads_as(write_messages(tmp_path / "log.bag", messages), without_rows(signals, silent))
    assert table.wrench_frame == "tool0"
