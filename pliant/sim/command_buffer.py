"""From commands, which come once per tick, to the set-point that a servo follows at the physics rate.

Each joint keeps its latest commands in a ring buffer, with the command c[k] of tick k in slot k modulo the size.
Reading the buffer at an earlier time delays the commands.

A torque command is held for a tick. Position commands are joined by a quadratic B-spline. At the fraction s of tick k,

    q_ref  = c[k-1] - ½·(1 - s)²·(c[k-1] - c[k-2]) + ½·s²·(c[k] - c[k-1])
    q_ref' = ((1 - s)·(c[k-1] - c[k-2]) + s·(c[k] - c[k-1]))/dt

The spline's velocity is continuous, so the servo does not ripple. It also keeps any limit that the commands keep.
"""

import math
from typing import NamedTuple

import numpy as np

from pliant.core.types import Array
from pliant.numerics.jit import kernel

SPLINE_LAG = 1.5  # ticks by which the spline lags the commands
_EXTRA_SLOTS = 4  # beyond the delay: the spline's three commands, and the next one to arrive


class BufferPosition(NamedTuple):
    """Where a ring buffer holds the commands that matter at one time. A negative slot counts from the end."""

    oldest: int  # the slot of c[k-2]
    middle: int  # the slot of c[k-1]
    newest: int  # the slot of c[k]
    fraction: float  # how much of tick k has passed, from 0 to 1


def empty_command_buffers(num_arms: int, num_joints: int, max_delay: float) -> Array:
    """Ring buffers (arms, joints, slots) that can delay commands by up to `max_delay` ticks."""
    return np.zeros((num_arms, num_joints, math.ceil(max_delay) + _EXTRA_SLOTS))


@kernel
def buffer_position(ticks: float, num_slots: int) -> BufferPosition:
    """The position in a ring buffer of a time, which is given in ticks since the episode began."""
    k = math.floor(ticks)
    newest = k % num_slots
    return BufferPosition(newest - 2, newest - 1, newest, ticks - k)


@kernel
def spline_set_point(commands: Array, position: BufferPosition, dt: float) -> tuple[float, float]:
    """q_ref (rad) and q_ref' (rad/s), from one joint's ring buffer (slots,). A tick lasts `dt` seconds."""
    s = position.fraction
    middle = commands[position.middle]
    earlier_change = middle - commands[position.oldest]
    later_change = commands[position.newest] - middle
    q_ref = middle - 0.5 * (1.0 - s) ** 2 * earlier_change + 0.5 * s**2 * later_change
    dq_ref = ((1.0 - s) * earlier_change + s * later_change) / dt
    return q_ref, dq_ref
