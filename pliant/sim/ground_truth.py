"""Ground truth: what really acts on the arm, and where it really is, at the instant of the observation."""

from collections.abc import Callable, Mapping

import numpy as np

from pliant.core.types import Array, Flags, Records
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import put_pose, put_vector
from pliant.numerics.signal_buffer import SignalBuffer
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import forward_kinematics, torques_of, twist_of
from pliant.sim.hand import felt_stiffness


class Truth:
    """`signals` is what an environment returns as `info`; `docs/environments.md` lists its keys."""

    def __init__(self, arm: Arm, count: int, further: Mapping[str, tuple[int, ...]]) -> None:
        """Others fill in the `further` signals."""
        joints = (arm.joint_count,)
        shapes = {"wrench": (6,), "tau_ext": joints, "hand_wrench": (6,), "scripted_wrench": (6,), "grip": ()}
        shapes |= {"hand_stiffness": (2,)}
        shapes |= {"true_q": joints, "true_dq": joints, "true_pose": (7,), "true_twist": (6,)}
        self.signals = SignalBuffer(count, {**shapes, **further})
        self._arguments = arm.chain, np.zeros((6, *joints)), *(self.signals[name] for name in shapes)

    def updater(self, drives: Records, hands: Records, active: Flags) -> Callable[[], None]:
        """A function that writes the signals of each arm that is active at the time."""
        return bind(_update, drives, hands, active, *self._arguments)


@kernel
def _update(
    drives: Records,
    hands: Records,
    active: Flags,
    chain: Array,
    jacobian: Array,
    wrench: Array,
    tau_ext: Array,
    hand_wrench: Array,
    scripted_wrench: Array,
    grip: Array,
    hand_stiffness: Array,
    q: Array,
    dq: Array,
    pose: Array,
    twist: Array,
) -> None:
    for i in range(len(hands)):
        if not active[i]:
            continue
        for j in range(q.shape[1]):
            q[i, j] = drives[i, j].q
            dq[i, j] = drives[i, j].dq
        put_pose(pose[i], forward_kinematics(chain, q[i], jacobian))
        linear, angular = twist_of(jacobian, dq[i])
        put_vector(twist[i], 0, linear)
        put_vector(twist[i], 3, angular)
        grip[i] = hands[i].grip
        hand_stiffness[i, 0] = felt_stiffness(hands[i])
        hand_stiffness[i, 1] = hands[i].turn_stiffness
        for axis in range(6):
            hand_wrench[i, axis] = hands[i].wrench[axis]
            scripted_wrench[i, axis] = hands[i].applied[axis]
            wrench[i, axis] = hand_wrench[i, axis] + scripted_wrench[i, axis]
        torques_of(jacobian, wrench[i], tau_ext[i])
