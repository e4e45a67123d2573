"""The recent history of an arm's true signals, from which its sensors read with a delay.

The history is a ring buffer with one sample per physics step. A sample is a flat array, laid out by `Channel`.
"""

import math
from enum import IntEnum

import numpy as np

from pliant.core.types import Array, Records
from pliant.numerics.jit import kernel


class Channel(IntEnum):
    """The blocks of a sample. With n joints, entry j of a channel is at channel·n + j."""

    Q = 0  # (n,) rad
    DQ = 1  # (n,) rad/s
    TAU = 2  # (n,) Nm, where the torque is measured
    Q_REF = 3  # (n,) rad
    DQ_REF = 4  # (n,) rad/s
    WRIST = 5  # (6,) N and Nm: the wrench of the payload on the sensor, in the sensor's frame


def empty_history(num_arms: int, num_joints: int, max_delay: float) -> Array:
    """Ring buffers (arms, slots, sample) that can delay the signals by up to `max_delay` physics steps."""
    num_slots = math.ceil(max_delay) + 2  # a delay is interpolated between two samples
    return np.zeros((num_arms, num_slots, Channel.WRIST * num_joints + 6))


@kernel
def record_sample(
    history: Array, step: int, drives: Records, qacc: Array, sensordata: Array, link_side_torque: bool
) -> None:
    """Write one arm's true signals at a physics step into its history (slots, sample).

    A motor current measures the motor's torque. A link-side sensor measures what is left of that torque behind the
    gear: τ = τ_motor - rotor_inertia·q'' - motor friction.
    """
    sample = history[step % len(history)]
    n = len(drives)
    for j in range(n):
        drive = drives[j]
        torque = drive.torque
        if link_side_torque:
            torque -= drive.rotor_inertia * qacc[j] + drive.motor_friction
        sample[Channel.Q * n + j] = drive.q
        sample[Channel.DQ * n + j] = drive.dq
        sample[Channel.TAU * n + j] = torque
        sample[Channel.Q_REF * n + j] = drive.q_ref
        sample[Channel.DQ_REF * n + j] = drive.dq_ref
    for axis in range(6):
        sample[Channel.WRIST * n + axis] = -sensordata[axis]  # MuJoCo gives the wrench on the payload


@kernel
def read_delayed(history: Array, step: int, delay: float, sample: Array) -> None:
    """Fill `sample` with the signals as they were `delay` physics steps before `step`, by linear interpolation."""
    whole_steps = int(delay)
    fraction = delay - whole_steps
    newer = history[(step - whole_steps) % len(history)]
    older = history[(step - whole_steps - 1) % len(history)]
    for k in range(len(sample)):
        sample[k] = newer[k] + fraction * (older[k] - newer[k])
