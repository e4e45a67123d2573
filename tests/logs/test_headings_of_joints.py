import numpy as np
import pytest
from log_forms import FIELDS, UR_NAMES, as_frame, assert_reads_as, motion

from pliant import InputError
from pliant.core.validation import OptionNeededError
from pliant.logs.joint_names import order_joints
from pliant.logs.reading import read_table


def numbered(pattern, count, first=1):
    return [pattern.format(number) for number in range(first, first + count)]


ARMS = {
    "ur": UR_NAMES,
    "ur with a prefix": [f"ur10e_{name}" for name in UR_NAMES],
    "pendant": ["Base", "Shoulder", "Elbow", "Wrist 1", "Wrist 2", "Wrist 3"],
    "franka": numbered("fr3_joint{}", 7),
    "kuka": numbered("joint_a{}", 6),
    "iiwa": numbered("lbr_A{}", 7),
    "lwr": [f"lwr_{label}_joint" for label in ("a1", "a2", "e1", "a3", "a4", "a5", "a6")],
    "lwr from zero": numbered("lwr_{}_joint", 7, first=0),
    "kinova": numbered("j2s7s300_joint_{}", 7),
    "kortex": numbered("Actuator{}", 7),
    "xarm": numbered("joint{}", 6),
    "abb": numbered("rob1_axis_{}", 6),
    "fanuc": numbered("J{}", 6),
    "motoman": [f"joint_{k}_{letter}" for k, letter in enumerate("slurbt", 1)],
    "motoman with seven": [f"joint_{letter}" for letter in "sleurbt"],
    "baxter": [f"left_{label}" for label in ("s0", "s1", "e0", "e1", "w0", "w1", "w2")],
    "sawyer": numbered("right_j{}", 7, first=0),
}
BYSTANDERS = ["panda_finger_joint1", "robotiq_85_left_knuckle_joint", "head_1_joint", "head_2_joint", "rail"]


@pytest.mark.parametrize("arm", ARMS)
def test_an_arm_is_found_in_any_order_and_among_other_joints(arm):
    names = ARMS[arm]
    generator = np.random.default_rng(0)
    for count in range(len(BYSTANDERS) + 1):
        order = order_joints(generator.permutation(names + BYSTANDERS[:count]).tolist(), len(names))
        assert order == ({name: number for number, name in enumerate(names)}, True)


def test_e1_is_an_external_axis_beside_six_joints():
    assert list(order_joints(["joint_e1", *ARMS["kuka"]], 6).numbers) == ARMS["kuka"]


def test_unknown_names_keep_the_logs_order_unless_the_user_gives_one():
    names = ["waist", "shoulder", "elbow", "forearm_roll", "wrist_angle", "wrist_rotate"]
    assert order_joints([*names, "gripper"], 6) == ({name: k for k, name in enumerate(names)}, False)
    assert list(order_joints(sorted(names), 6, "+".join(names)).numbers) == names


def test_one_changed_name_of_a_ur_takes_the_free_place():
    names = [name.replace("elbow", "codo") for name in UR_NAMES]
    assert order_joints(sorted(names), 6).numbers == {name: k for k, name in enumerate(names)}


def by_name(signals, names):
    columns = {f"/joint_states/{name}/{FIELDS[s]}": signals[s][:, j] for s in FIELDS for j, name in enumerate(names)}
    return dict(sorted(columns.items()))


@pytest.mark.parametrize("arm", ["ur", "pendant", "lwr", "motoman"])
def test_headings_name_the_joints_whatever_columns_says(arm, csv_path):
    signals = motion(len(ARMS[arm]))
    as_frame(signals)[["time"]].assign(**by_name(signals, ARMS[arm])).to_csv(csv_path, index=False)
    for columns in (None, "q=position,tau=effort"):
        assert assert_reads_as(csv_path, signals, columns).joint_order_is_known


def test_a_list_of_columns_follows_the_names_unless_it_numbers_the_joints(csv_path):
    signals = motion()
    header = ["time"] + [f"{name}_{field}" for field in FIELDS.values() for name in UR_NAMES[::-1]]
    reverse = {name: values[..., ::-1] if name != "time" else values for name, values in signals.items()}
    as_frame(reverse).to_csv(csv_path, index=False, header=header)
    assert_reads_as(csv_path, signals, "time,q,dq,tau")
    assert_reads_as(csv_path, reverse, ",".join(as_frame(signals)))


def test_of_two_arms_the_user_chooses_one(csv_path):
    left = motion()
    right = {name: values if name == "time" else -values for name, values in left.items()}
    columns = by_name(left, [f"left_{name}" for name in UR_NAMES]) | by_name(right, [f"right_{n}" for n in UR_NAMES])
    as_frame(left)[["time"]].assign(**columns).to_csv(csv_path, index=False)
    with pytest.raises(OptionNeededError, match="more than one arm") as refusal:
        read_table(csv_path)
    for signals, remedy in zip((left, right), refusal.value.remedies, strict=True):
        assert_reads_as(csv_path, signals, remedy["--columns"])


@pytest.mark.parametrize("choice", ["joints=left", "sheet=first", "group=run"])
def test_a_choice_that_has_no_effect_is_refused(csv_path, choice):
    as_frame(motion()).to_csv(csv_path, index=False)
    with pytest.raises(InputError, match="--columns"):
        read_table(csv_path, choice)


def test_a_new_name_that_matches_nothing_is_reported(csv_path):
    as_frame(motion()).to_csv(csv_path, index=False)
    assert "current=amps" in read_table(csv_path, "current=amps").notes[0]
