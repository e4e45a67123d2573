"""What `pliant check` has verified about one real arm."""

from typing import Literal

from pliant.core.documents import Number, Section


class CommissioningRecord(Section):
    """It holds for the arm at `address`, and for the wrist sensor at `sensor`, and for no other.

    A reading times its sign follows Pliant's conventions. A scale is the reading over the known value; it is
    kept for the record, and corrects nothing.
    """

    address: str
    date: str
    torque_signs: tuple[Literal[-1, 1], ...]
    torque_scale: Number
    sensor: str | None = None
    sensor_sign: Literal[-1, 1] | None = None
    sensor_yaw: Number | None = None  # rad, as the sensor file had it
    sensor_scale: Number | None = None
