"""From the chain of a description to a robot.

The geometry and the links are read. They make a draft robot, whose other values are placeholders. The draft's
kinematics and weight then decide its home posture, its drives and its servo.
"""

import itertools
import warnings
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.capsule_fit import Capsule, fit_capsules
from pliant.importing.chain import Chain
from pliant.importing.default_drives import DEFAULT_JOINT_LIMIT, complete_drives, tuned_servo
from pliant.importing.flange import Flange, find_flange
from pliant.importing.home import TASK_TRANSLATION, find_home
from pliant.robots.arm import Arm
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import Body, check_inertia, inverse
from pliant.robots.robot import Robot

MIN_REACH = 0.01  # m
MAX_REACH = 10.0  # m

_MASSLESS_LINK = Body(1e-3, np.zeros(3), 1e-7 * np.eye(3))  # stands in for a link without mass
_NEGATIVE_MOMENT_TOLERANCE = 1e-9  # of the largest principal moment
_INERTIA_MARGIN = 1e-6  # kg m² per kg, by which a repaired inertia is inside the triangle inequality
_ROD_RADIUS = 0.035  # of the reach, for a link without geometry

# Beyond these, the user gets a note.
_MAX_SHORTFALL = 0.05  # m by which the tool may fall short of the tasks' moves
_TRACK_SPEED = 1.0  # rad/s that the task Track needs of the first three joints

_DECIMALS = 12  # in the robot file
_INERTIA_DECIMALS = 15


def convert(chain: Chain, like: Robot, origin: str) -> Robot:
    """Make a robot of a chain. Notes for the user are added to the description's.

    Args:
        chain: The arm.
        like: The robot from which to assume what the description lacks.
        origin: The description's name in the robot file's `source` entries.
    """
    notes = chain.description.notes
    if chain.held_joints:
        notes.append(f"Held at zero, and counted with the link that carries them: {', '.join(chain.held_joints)}.")
    flange = find_flange(chain)
    notes.append(f"The tool point is at {flange.choice}; --tip LINK chooses another.")
    draft = _draft_robot(chain, flange, like, origin)

    home, shortfall = find_home(Arm(draft))
    if shortfall > _MAX_SHORTFALL:
        notes.append(
            f"The tasks move the tool by {TASK_TRANSLATION:g} m, "
            f"and this arm falls up to {shortfall:.2f} m short of that."
        )

    robot = complete_drives(draft.replace(home=home), chain.joints, like, notes)
    if min(robot.limits.speed[:3]) < _TRACK_SPEED:
        notes.append(
            f"With joints slower than {_TRACK_SPEED:g} rad/s, the arm may not keep up with the circle of Track."
        )
    return robot.replace(servo=tuned_servo(robot))


def _draft_robot(chain: Chain, flange: Flange, like: Robot, origin: str) -> Robot:
    # Each link's frame in the frame before it, and last the flange in the last link's frame.
    placements = [inverse(parent) @ child for parent, child in itertools.pairwise([*chain.frames, flange.frame])]
    reach = sum(float(np.linalg.norm(placement[:3, 3])) for placement in placements[1:])
    if not MIN_REACH < reach < MAX_REACH:
        raise InputError(
            f"The arm is {reach:g} m long, and Pliant takes {MIN_REACH:g} to {MAX_REACH:g} m. Is it in metres?"
        )
    lower, upper = _joint_ranges(chain)

    geometry = _geometry_section(chain, placements)
    geometry["source"] = {"all": f"read: {origin}", "flange_xyz": flange.choice}
    placeholder_limits = dict.fromkeys(("speed", "acceleration", "jerk", "torque", "torque_rate"), 1.0)
    return Robot(
        name=_distinct_name(chain.description.name),
        rate=like.rate,
        rated_payload=1.0,
        home=np.clip(0.0, lower, upper),
        gravity=_rounded(chain.base[:3, :3].T @ chain.description.gravity),
        geometry=geometry,
        links=_links_section(chain, origin),
        limits={"lower": lower, "upper": upper} | placeholder_limits,
        drives={"torque_source": "link", "rotor_inertia": 0.0},
        servo=dict.fromkeys(("kp", "ki", "kd"), 1.0),
        shapes=_shapes(chain, placements, reach),
        source={
            "rate": f"assumed: the {like.name}'s",
            "rated_payload": "assumed: from the arm's mass and its torque limits",
            "home": "assumed: tool down, with the most room to move",
            "shapes": "assumed: capsules around the description's geometry",
        },
    )


def _distinct_name(name: str) -> str:
    """`name`, with " (imported)" appended if a shipped robot has it.

    `Robot.family` falls back on the name where no shipped robot has the same geometry. So an imported arm with a
    shipped robot's name would get that robot's tuned gains, policy and emulator, which do not suit it.
    """
    shipped_names = [Robot.load(shipped).name for shipped in Robot.shipped()]
    return f"{name} (imported)" if name in shipped_names else name


def _joint_ranges(chain: Chain) -> tuple[list[float], list[float]]:
    """The lower limits and the upper limits (rad)."""
    lower = [joint.params.get("limits.lower", -DEFAULT_JOINT_LIMIT) for joint in chain.joints]
    upper = [joint.params.get("limits.upper", DEFAULT_JOINT_LIMIT) for joint in chain.joints]
    for joint, low, high in zip(chain.joints, lower, upper, strict=True):
        if low >= high:
            raise InputError(f"The lower limit of the joint {joint.name!r} is not below its upper one.")
    return lower, upper


def _geometry_section(chain: Chain, placements: list[Array]) -> dict[str, Any]:
    transforms = np.array(placements)
    xyz = _rounded(transforms[:, :3, 3])
    with warnings.catch_warnings(action="ignore"):  # of gimbal lock, in which the angles are still right
        rpy = _rounded(Rotation.from_matrix(transforms[:, :3, :3]).as_euler("xyz"))
    axes = [frame[:3, :3].T @ joint.axis for frame, joint in zip(chain.link_frames, chain.joints, strict=True)]
    return {
        "convention": "origins",
        "xyz": xyz[:-1],
        "rpy": rpy[:-1],
        "axis": _rounded(np.array(axes)),
        "flange_xyz": xyz[-1],
        "flange_rpy": rpy[-1],
    }


def _links_section(chain: Chain, origin: str) -> dict[str, Any]:
    """The links as they were read. A missing mass and an impossible inertia are repaired, each with a note."""
    massless = [link.name for link, body in zip(chain.links, chain.bodies, strict=True) if body is None]
    if len(massless) > len(chain.links) / 2:
        raise InputError(f"Most links have no mass ({', '.join(massless)}), and no force can be estimated without it.")

    notes = chain.description.notes
    bodies = []
    repaired = []
    for link, body in zip(chain.links, chain.bodies, strict=True):
        if body is None:
            bodies.append(_MASSLESS_LINK)
            repaired.append(link.name)
            notes.append(f"The link {link.name!r} has no mass, so it is given 1 g.")
        elif not _is_physical(body):
            bodies.append(_with_raised_inertia(body, link.name))
            repaired.append(link.name)
            notes.append(f"The link {link.name!r} has an inertia that no body has; it is raised.")
        else:
            bodies.append(body)

    source = {"all": f"read: {origin}"}
    if repaired:
        source["inertia"] = f"assumed for {', '.join(repaired)}; read elsewhere"
    return {
        "mass": _rounded(np.array([body.mass for body in bodies])),
        "com": _rounded(np.array([body.com for body in bodies])),
        "inertia": [_inertia_as_saved(body) for body in bodies],
        "source": source,
    }


def _inertia_as_saved(body: Body) -> tuple[float, ...]:
    """xx yy zz xy xz yz, rounded as in the robot file."""
    entries = body.as_array()[4:]
    return tuple(_rounded(entries, _INERTIA_DECIMALS))


def _is_physical(body: Body) -> bool:
    try:
        check_inertia("A link's inertia", _inertia_as_saved(body))
    except ValueError:
        return False
    return True


def _with_raised_inertia(body: Body, link_name: str) -> Body:
    """The body with just enough added to all its principal moments for them to obey the triangle inequality."""
    smallest, middle, largest = np.linalg.eigvalsh(body.inertia)
    if smallest < -_NEGATIVE_MOMENT_TOLERANCE * abs(largest):
        raise InputError(f"The inertia of the link {link_name!r} is not physical: a principal moment is negative.")
    deficit = max(largest - smallest - middle, 0)
    return Body(body.mass, body.com, body.inertia + (deficit + _INERTIA_MARGIN * body.mass) * np.eye(3))


def _shapes(chain: Chain, placements: list[Array], reach: float) -> list[Shape]:
    """Capsules around the base and each link. One without geometry gets a rod to the next joint, or to the flange."""
    shapes = []
    link_indices = range(-1, len(chain.links))  # the base is -1
    for link, solids, frame, next_placement in zip(link_indices, chain.solids, chain.frames, placements, strict=True):
        if solids:
            capsules = fit_capsules([solid.seen_from(inverse(frame)) for solid in solids])
        else:
            capsules = [Capsule(start=np.zeros(3), end=next_placement[:3, 3], radius=_ROD_RADIUS * reach)]
        shapes += [capsule.as_shape(link) for capsule in capsules]
    return shapes


def _rounded(values: Array, decimals: int = _DECIMALS) -> Any:
    """Nested lists of rounded floats. Adding zero turns -0.0 into 0.0."""
    return (np.round(values, decimals) + 0.0).tolist()
