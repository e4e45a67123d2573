"""What the guiding person and the inserting person have in common.

Both treat translation and rotation alike but separately, and the code calls each of the two a *subspace*. A pair
of values is indexed by subspace. In a twist or a wrench, a subspace's three axes begin at 3·subspace.
"""

from pliant.core.types import Array, Record
from pliant.numerics.jit import kernel
from pliant.numerics.linalg import copy_into
from pliant.numerics.se3 import norm, vector_at
from pliant.sim.hand_trajectories import GRIP_TIME, minimum_jerk

TRANSLATION = 0
ROTATION = 1
SUBSPACES = (TRANSLATION, ROTATION)

STALL_SPEEDS = (0.003, 0.02)  # m/s and rad/s, below which the person sees the tool as stuck


@kernel
def is_stalled(twist: Array, subspace: int) -> bool:
    """Whether a tool with this twist (6,) seems stuck in translation, or in rotation."""
    return norm(vector_at(twist, 3 * subspace)) < STALL_SPEEDS[subspace]


@kernel
def advance_intents(previous: Record, intent: Record, time: float, grasp_time: float, release_time: float) -> None:
    """Begin a tick: the last intent becomes the previous one, and the grip is set for `time`.

    The hand starts to close at `grasp_time`, and to open at `release_time`. Each takes GRIP_TIME. Times are in s.
    """
    copy_into(previous.pose, intent.pose)
    previous.grip = intent.grip
    since_grasp = time - grasp_time
    until_open = release_time + GRIP_TIME - time
    intent.grip = minimum_jerk(min(since_grasp, until_open) / GRIP_TIME)
