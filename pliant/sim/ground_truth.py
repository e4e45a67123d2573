"""Ground truth: what really acts on the arm, and where it really is, at the instant of the observation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import put_pose, put_vector
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics, torques_of, twist_of
from pliant.sim.hand import series_stiffness
from pliant.sim.substep import ArmStates


class Truth(NamedTuple):
    """The signals that every simulation has. Wrenches and twists are at the tool point, in base axes."""

    wrench: Array  # (arms, 6) N and Nm: everything external that acts on the tool
    tau_ext: Array  # (arms, joints) Nm: the joint torques of everything external
    hand_wrench: Array  # (arms, 6) N and Nm
    scripted_wrench: Array  # (arms, 6) N and Nm
    grip: Array  # (arms,) from 0, open, to 1, closed
    hand_stiffness: Array  # (arms, 2) N/m and Nm/rad
    true_q: Array  # (arms, joints) rad
    true_dq: Array  # (arms, joints) rad/s
    true_pose: Array  # (arms, 7) of the tool: m, then a quaternion
    true_twist: Array  # (arms, 6) m/s and rad/s


def truth_buffer(arm: Arm, num_arms: int, extra_shapes: Mapping[str, tuple[int, ...]]) -> SignalBuffer:
    """What an environment returns as `info`: the signals of `Truth`, and then those of a fixture or a task."""
    joints = (arm.joint_count,)
    shapes: dict[str, tuple[int, ...]] = {
        "wrench": (6,),
        "tau_ext": joints,
        "hand_wrench": (6,),
        "scripted_wrench": (6,),
        "grip": (),
        "hand_stiffness": (2,),
        "true_q": joints,
        "true_dq": joints,
        "true_pose": (7,),
        "true_twist": (6,),
    }
    return SignalBuffer(num_arms, {**shapes, **extra_shapes})


def truth_reporter(arm: Arm, arms: ArmStates, signals: SignalBuffer) -> Callable[[], None]:
    """A function that writes the `Truth` of the active arms into a `truth_buffer`."""
    truth = Truth(*(signals[name] for name in Truth._fields))
    jacobian = np.zeros((6, arm.joint_count))
    return bind(_report, arm.chain, arms, truth, jacobian)


@kernel
def _report(chain: Array, arms: ArmStates, truth: Truth, jacobian: Array) -> None:
    num_arms, n = arms.drives.shape
    for i in range(num_arms):
        if not arms.active[i]:
            continue
        for j in range(n):
            truth.true_q[i, j] = arms.drives[i, j].q
            truth.true_dq[i, j] = arms.drives[i, j].dq
        put_pose(truth.true_pose[i], forward_kinematics(chain, truth.true_q[i], jacobian))
        linear, angular = twist_of(jacobian, truth.true_dq[i])
        put_vector(truth.true_twist[i], 0, linear)
        put_vector(truth.true_twist[i], 3, angular)

        hand = arms.hands[i]
        truth.grip[i] = hand.grip
        truth.hand_stiffness[i, 0] = series_stiffness(hand)
        truth.hand_stiffness[i, 1] = hand.turn_stiffness
        for axis in range(6):
            truth.hand_wrench[i, axis] = hand.wrench[axis]
            truth.scripted_wrench[i, axis] = hand.scripted_wrench[axis]
            truth.wrench[i, axis] = hand.wrench[axis] + hand.scripted_wrench[axis]
        torques_of(jacobian, truth.wrench[i], truth.tau_ext[i])
