import numpy as np
import pytest
from numpy.testing import assert_allclose
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from pliant import InputError
from pliant.logs.recording import read_recording

JOINT_STATE = "sensor_msgs/msg/JointState"
WRENCH_STAMPED = "geometry_msgs/msg/WrenchStamped"
ALPHABETICAL_ORDER = [2, 1, 0, 3, 4, 5]  # of a UR's joints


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
