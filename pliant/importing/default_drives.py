"""The figures that a description lacks: those of a known arm, scaled by the torque of each joint."""

import math
from typing import Any

import numpy as np
import pinocchio as pin

from pliant.core.types import Array
from pliant.importing.tree import Joint
from pliant.robots.arm import Arm
from pliant.robots.dynamics.pinocchio_model import build_pinocchio
from pliant.robots.model_errors import is_delay
from pliant.robots.payload import Payload
from pliant.robots.robot import Robot

TABLES = ("limits", "drives", "friction", "realism")
MOST_PAYLOAD = 5.0  # kg; much more would saturate the usual wrist sensor
SERVO_BANDWIDTH, SERVO_DAMPING_RATIO, INTEGRAL_RATE = 55.0, 0.85, 5.0  # rad/s; 1/s
_LEAST_STIFFNESS = 35.0  # torque limits per rad: the Panda's softest joint
_MARGIN, _MOST_MARGIN = 1.5, 4.0  # of a torque limit over what the joint needs
# These grow with a joint's torque. The other figures are taken as they are.
_SCALED = (
    *("torque_rate", "rotor_inertia", "torque_constant", "torque_offset", "torque_wander", "torque_noise"),
    *("torque_ripple", "torque_step", "motor_coulomb", "motor_viscous", "link_coulomb", "link_viscous"),
)


def complete_drives(draft: Robot, joints: list[Joint], like: Robot, notes: list[str]) -> Robot:
    """`draft` with its limits, drives, friction, realism and rating: as the joints give them, or else assumed."""
    given = np.array([joint.figures.get("limits.torque", math.nan) for joint in joints])
    own_weight, per_kg = _static_torques(draft)
    for j in np.flatnonzero(given < 0.5 * own_weight).tolist():
        notes.append(f"The limit of {given[j]:g} Nm cannot lift the arm at {joints[j].name!r}, so one is assumed.")
        given[j] = math.nan
    bearable = np.nanmin(np.append((given / 1.2 - own_weight) / (per_kg + 1e-6), math.inf))
    mass = sum(draft.links.mass)
    rating = max(min(mass / 3, MOST_PAYLOAD, float(bearable)), min(mass / 8, MOST_PAYLOAD), 0.1)
    # A joint that bears no weight, such as the first or the last, is about as strong as its neighbour.
    needed = np.pad(own_weight + rating * (per_kg + 9.81 * 0.1), 1)
    needed = _MARGIN * np.maximum(needed[1:-1], np.maximum.accumulate(needed[:0:-1])[:0:-1])
    torques = np.where(np.isnan(given), needed, given)
    size = np.minimum(torques, _MOST_MARGIN * needed)  # some files give 1000 Nm, and mean no limit

    tables = {name: _scaled_table(like, name, size) for name in TABLES}
    tables["limits"] |= {"lower": [-2 * math.pi] * len(joints), "upper": [2 * math.pi] * len(joints)}
    tables["limits"] |= {
        "torque": _rounded(torques),
        "torque_rate": _rounded(np.maximum(100 * size, tables["limits"]["torque_rate"])),
    }
    own_sources = {"lower": "one turn each way", "upper": "one turn each way", "torque": "from the arm's weight"}
    tables["limits"]["source"] |= {name: f"assumed: {reason}" for name, reason in own_sources.items()}
    for key in sorted({key for joint in joints for key in joint.figures}):
        table = tables[key.partition(".")[0]]
        name = key.partition(".")[2]
        read = [j for j, joint in enumerate(joints) if key in joint.figures and (name != "torque" or given[j] > 0)]
        for j in read:
            table[name][j] = joints[j].figures[key]
        rest = ", ".join(str(j) for j in range(len(joints)) if j not in read)
        table["source"][name] = f"assumed at joints {rest}; read elsewhere" if rest else "read: the description"
    return draft.replace(
        **{name: type(getattr(like, name))(**table) for name, table in tables.items()}, rated_payload=round(rating, 1)
    )


def tuned_servo(robot: Robot) -> dict[str, Any]:
    """A PID of the same bandwidth on each joint, at the home posture and with half the rated load."""
    model = build_pinocchio(Arm(robot, payload=Payload(mass=robot.rated_payload / 2, com=(0.05, 0.0, 0.1))))
    inertia = np.diag(pin.crba(model, model.createData(), np.array(robot.home)))
    stiffness = np.maximum(SERVO_BANDWIDTH**2 * inertia, _LEAST_STIFFNESS * robot.per_joint(robot.limits.torque))
    stiffness = np.minimum(stiffness, (2 * SERVO_BANDWIDTH) ** 2 * inertia)
    return {
        "kp": _rounded(stiffness),
        "ki": _rounded(INTEGRAL_RATE * stiffness),
        "kd": _rounded(2 * SERVO_DAMPING_RATIO * np.sqrt(stiffness * inertia)),
        "source": {"all": f"assumed: well damped at {SERVO_BANDWIDTH:g} to {2 * SERVO_BANDWIDTH:g} rad/s"},
    }


def _static_torques(robot: Robot) -> tuple[Array, Array]:
    """The largest torque at each joint (Nm): of the arm's own weight, and of each kg at the flange."""
    low, high = (robot.per_joint(bound) for bound in (robot.limits.lower, robot.limits.upper))
    postures = np.random.default_rng(0).uniform(low, high, (500, len(low)))
    torques = []
    for mass in (0.0, 1.0):
        model = build_pinocchio(Arm(robot, payload=Payload(mass=mass)))
        data = model.createData()
        torques.append(np.array([pin.computeGeneralizedGravity(model, data, q).copy() for q in postures]))
    return np.abs(torques[0]).max(axis=0), np.abs(torques[1] - torques[0]).max(axis=0)


def _scaled_table(like: Robot, name: str, torques: Array) -> dict[str, Any]:
    """Each joint takes the mean of those joints of `like` whose torque limit is nearest to its own."""
    known = like.per_joint(like.limits.torque)
    gaps = np.abs(np.log(torques[:, None] / known))
    nearest = gaps <= gaps.min(axis=1, keepdims=True) + 1e-9
    table = {}
    for field, value in getattr(like, name):
        if isinstance(value, tuple) and not is_delay(field):
            figures = like.per_joint(value) * (torques[:, None] / known if field in _SCALED else 1)
            value = _rounded((nearest * figures).sum(axis=1) / nearest.sum(axis=1))
        table[field] = value
    return table | {"source": {"all": f"assumed: the {like.name}'s, scaled by each joint's torque"}}


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.3g}") for value in values]
