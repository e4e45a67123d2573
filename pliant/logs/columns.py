"""Pliant's names for the columns of a log.

A signal is a group of columns. A joint signal has a column per joint, counted from zero: `q_0`, `q_1`, and so on.
"""

# The last two are what a UR's controller asks of its drives, in Nm and in A. Their ratio is its torque constant.
JOINT_SIGNALS = ("q", "dq", "tau", "current", "q_ref", "target_moment", "target_current")

WRENCH_COLUMNS = ["fx", "fy", "fz", "mx", "my", "mz"]  # an estimate of the contact
FT_COLUMNS = [f"ft_{name}" for name in WRENCH_COLUMNS]  # the wrist sensor's raw reading
REFERENCE_COLUMNS = ["ref_fx", "ref_fy", "ref_fz"]  # a force that estimates are scored against
POSITION_COLUMNS = ["x", "y", "z"]
QUATERNION_COLUMNS = ["qw", "qx", "qy", "qz"]
POSE_COLUMNS = POSITION_COLUMNS + QUATERNION_COLUMNS

# The signals that a log can give besides the time and the joint signals.
CARTESIAN_SIGNALS = {"ft": FT_COLUMNS, "ref": REFERENCE_COLUMNS, "pose": POSE_COLUMNS}


def joint_columns(signal: str, joint_count: int) -> list[str]:
    return [f"{signal}_{j}" for j in range(joint_count)]


def joint_signal_of(column: str) -> str | None:
    """The joint signal that one of Pliant's columns belongs to, if any: `q_ref` for `q_ref_3`."""
    signal = column.rpartition("_")[0]
    return signal if signal in JOINT_SIGNALS else None


def columns_of(signal: str, sample_shape: tuple[int, ...]) -> list[str]:
    """The columns in which a signal is written. One sample has the shape `()` or `(width,)`."""
    if not sample_shape:
        return [signal]
    if signal == "wrench":
        return list(WRENCH_COLUMNS)
    if signal in CARTESIAN_SIGNALS:
        return list(CARTESIAN_SIGNALS[signal])
    return joint_columns(signal, sample_shape[0])
