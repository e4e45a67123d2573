"""Made-up episodes whose metrics are known in closed form."""

import numpy as np

from pliant.bench.rollout import Episode

DT = 0.002
TIME = DT * np.arange(3000)
HELD = (TIME > 0.5) & (TIME < 1)
ZERO = np.zeros_like(TIME)
NEVER = np.zeros(len(TIME), bool)


def along_x(values, width=6):
    return np.outer(values, np.eye(width)[0])


def episode(force=ZERO, estimate=ZERO, position=ZERO, contact=NEVER):
    """All of it happens along x. The hand holds the tool from 0.5 s to 1 s."""
    reference = np.tile([0.0, 0, 0, 1, 0, 0, 0], (len(TIME), 1))
    signals = {
        "wrench": along_x(force),
        "hand_wrench": along_x(force),
        "tau_ext": along_x(force),
        "grip": HELD.astype(float),
        "estimate.wrench": along_x(estimate),
        "estimate.contact": contact,
        "reward": ZERO,
        "reference": reference,
        "true_pose": reference + along_x(position, width=7),
        "true_twist": along_x(np.gradient(position, DT)),
    }
    return Episode(signals, DT, failed=False)
