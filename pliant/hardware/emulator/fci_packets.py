"""The datagrams of version 5 of the Franka Control Interface, packed and little-endian, as libfranka 0.9.2 has them."""

import numpy as np

_DOUBLES = {
    **dict.fromkeys(("O_T_EE", "O_T_EE_d", "F_T_EE", "EE_T_K", "F_T_NE", "NE_T_EE"), 16),
    "m_ee": 1,
    "I_ee": 9,
    "F_x_Cee": 3,
    "m_load": 1,
    "I_load": 9,
    "F_x_Cload": 3,
    "elbow": 2,
    "elbow_d": 2,
    **dict.fromkeys(("tau_J", "tau_J_d", "dtau_J", "q", "q_d", "dq", "dq_d", "ddq_d"), 7),
    "joint_contact": 7,
    "cartesian_contact": 6,
    "joint_collision": 7,
    "cartesian_collision": 6,
    "tau_ext_hat_filtered": 7,
    "O_F_ext_hat_K": 6,
    "K_F_ext_hat_K": 6,
    "O_dP_EE_d": 6,
    "O_ddP_O": 3,
    "elbow_c": 2,
    "delbow_c": 2,
    "ddelbow_c": 2,
    "O_T_EE_c": 16,
    "O_dP_EE_c": 6,
    "O_ddP_EE_c": 6,
    "theta": 7,
    "dtheta": 7,
}
STATE = np.dtype(
    [
        ("id", "<u8"),
        *((name, "<f8", (size,)) for name, size in _DOUBLES.items()),
        ("generator", "u1"),
        ("controller", "u1"),
        ("errors", "u1", (41,)),
        ("reflexes", "u1", (41,)),
        ("mode", "u1"),
        ("success_rate", "<f8"),
    ]
)
COMMAND = np.dtype(
    {"names": ["id", "q", "finished"], "formats": ["<u8", ("<f8", (7,)), "u1"], "offsets": [0, 8, 313], "itemsize": 370}
)
IDLE, MOVE, REFLEX = 1, 2, 4  # modes
# Places among the error flags.
ERRORS = {"joint_reflex": 6, "cartesian_reflex": 7, "start": 11, "position": 12, "speed": 13, "acceleration": 14}
ERRORS |= {"jerk": 15, "communication": 25}
