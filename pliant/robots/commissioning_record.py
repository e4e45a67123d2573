"""The `[[checks]]` sections of a robot file."""

from typing import Literal

from pliant.core.documents import Number, Section


class CommissioningRecord(Section):
    """What `pliant check` has verified about one real arm and its wrist sensor. It holds for no other arm or sensor.

    A reading times its sign follows Pliant's conventions. A scale is the reading divided by the known value. Scales are
    kept for the record, and correct nothing.

    Attributes:
        address: The address of the arm.
        date: The day of the check.
        torque_signs: The sign of each joint's torque reading, -1 or 1. Shape (joints,).
        torque_scale: The scale of the torque readings.
        sensor: The address of the wrist sensor. Default None, as for the next three: no sensor was checked.
        sensor_sign: The sign of the sensor's wrench, -1 or 1.
        sensor_yaw: The `yaw` that the sensor file had during the check, in rad.
        sensor_scale: The scale of the sensor's readings.
        source: Where the values come from, by field name. Default empty.
    """

    address: str
    date: str
    torque_signs: tuple[Literal[-1, 1], ...]
    torque_scale: Number
    sensor: str | None = None
    sensor_sign: Literal[-1, 1] | None = None
    sensor_yaw: Number | None = None
    sensor_scale: Number | None = None
