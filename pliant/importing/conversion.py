"""From the chain of a description to a robot."""

import itertools
import warnings
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import InputError
from pliant.importing.capsule_fit import capsule, fit_capsules
from pliant.importing.chain import Chain
from pliant.importing.default_drives import complete_drives, tuned_servo
from pliant.importing.home import ROOM, find_home
from pliant.robots.arm import Arm
from pliant.robots.geometry import Shape
from pliant.robots.rigid_body import Body, check_inertia, inverse
from pliant.robots.robot import Robot

TOKEN = Body(1e-3, np.zeros(3), 1e-7 * np.eye(3))  # stands in for a link without mass
MAX_REACH = 10.0  # m
_TRACK_SPEED = 1.0  # rad/s


def convert(chain: Chain, like: Robot, origin: str) -> Robot:
    """What the description lacks is assumed from `like`. `origin` names it in the file's sources."""
    notes = chain.description.notes
    name = chain.description.name
    if chain.held_joints:
        notes.append(f"Held at zero, and counted with the link that carries them: {', '.join(chain.held_joints)}.")
    flange, flange_choice = chain.flange()
    notes.append(f"The tool point is at {flange_choice}; --tip LINK chooses another.")
    frames = [*chain.frames, flange]
    steps = [inverse(before) @ after for before, after in itertools.pairwise(frames)]
    reach = sum(float(np.linalg.norm(step[:3, 3])) for step in steps[1:])
    if not 0.01 < reach < MAX_REACH:
        raise InputError(f"The arm is {reach:g} m long, and Pliant takes 0.01 to {MAX_REACH:g} m. Is it in metres?")
    lower, upper = (
        [joint.figures.get(f"limits.{end}", turn * np.pi) for joint in chain.joints]
        for end, turn in (("lower", -2), ("upper", 2))
    )
    for j in np.flatnonzero(np.array(lower) >= upper):
        raise InputError(f"The lower limit of the joint {chain.joints[j].name!r} is not below its upper one.")
    unknown = dict.fromkeys(("speed", "acceleration", "jerk", "torque", "torque_rate"), 1.0)
    draft = Robot(
        # Tunings and policies go by the name, and those of a shipped arm do not suit this one.
        name=f"{name} (imported)" if name in [Robot.load(each).name for each in Robot.shipped()] else name,
        rate=like.rate,
        rated_payload=1.0,
        home=np.clip(0.0, lower, upper),
        gravity=_tidy(chain.base[:3, :3].T @ chain.description.gravity),
        geometry=_geometry(chain, steps) | {"source": {"all": f"read: {origin}", "flange_xyz": flange_choice}},
        links=_links(chain, origin),
        limits={"lower": lower, "upper": upper, **unknown},
        drives={"torque_source": "link", "rotor_inertia": 0.0},
        servo=dict.fromkeys(("kp", "ki", "kd"), 1.0),
        shapes=_shapes(chain, steps, reach),
        source={
            "rate": f"assumed: the {like.name}'s",
            "rated_payload": "assumed: from the arm's mass and its torque limits",
            "home": "assumed: tool down, with the most room to move",
            "shapes": "assumed: capsules around the description's geometry",
        },
    )
    home, shortfall = find_home(Arm(draft))
    if shortfall > 0.05:
        notes.append(
            f"The tasks move the tool by {ROOM:g} m, and this arm falls up to {shortfall:.2f} m short of that."
        )
    robot = complete_drives(draft.replace(home=home), chain.joints, like, notes)
    if min(robot.limits.speed[:3]) < _TRACK_SPEED:
        notes.append(
            f"With joints slower than {_TRACK_SPEED:g} rad/s, the arm may not keep up with the circle of Track."
        )
    return robot.replace(servo=tuned_servo(robot))


def _geometry(chain: Chain, steps: list[Array]) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):  # of gimbal lock, in which the angles are still right
        angles = _tidy(Rotation.from_matrix(np.array(steps)[:, :3, :3]).as_euler("xyz"))
    places = _tidy(np.array(steps)[:, :3, 3])
    axes = [frame[:3, :3].T @ joint.axis for frame, joint in zip(chain.frames[1:], chain.joints, strict=True)]
    joints = {"xyz": places[:-1], "rpy": angles[:-1], "axis": _tidy(np.array(axes))}
    return {"convention": "origins", **joints, "flange_xyz": places[-1], "flange_rpy": angles[-1]}


def _links(chain: Chain, origin: str) -> dict[str, Any]:
    if 2 * sum(body is None for body in chain.bodies) > len(chain.bodies):
        massless = [link.name for link, body in zip(chain.links, chain.bodies, strict=True) if body is None]
        raise InputError(f"Most links have no mass ({', '.join(massless)}), and no force can be estimated without it.")
    rows = []
    assumed = []
    for link, body in zip(chain.links, chain.bodies, strict=True):
        usable = TOKEN if body is None else _physical(body, link.name)
        if usable is not body:
            assumed.append(link.name)
            fault = (
                "has no mass, so it is given 1 g" if body is None else "has an inertia that no body has; it is raised"
            )
            chain.description.notes.append(f"The link {link.name!r} {fault}.")
        rows.append(usable.as_array())
    table = np.array(rows)
    source = {"all": f"read: {origin}"}
    source |= {"inertia": f"assumed for {', '.join(assumed)}; read elsewhere"} if assumed else {}
    return {
        "mass": _tidy(table[:, 0]),
        "com": _tidy(table[:, 1:4]),
        "inertia": _tidy(table[:, 4:], 15),
        "source": source,
    }


def _physical(body: Body, name: str) -> Body:
    """`body` itself, or the same with just enough added to its moments that each is less than the other two."""
    try:
        check_inertia(name, tuple(_tidy(body.as_array()[4:], 15)))
    except ValueError:
        moments = np.linalg.eigvalsh(body.inertia)
        if moments[0] < -1e-9 * abs(moments[2]):
            raise InputError(
                f"The inertia of the link {name!r} is not physical: a principal moment is negative."
            ) from None
        lacking = max(moments[2] - moments[0] - moments[1], 0)
        return Body(body.mass, body.com, body.inertia + (lacking + 1e-6 * body.mass) * np.eye(3))
    return body


def _shapes(chain: Chain, steps: list[Array], reach: float) -> list[Shape]:
    """A link with no geometry gets a rod to the next joint."""
    shapes = []
    for link, (solids, frame, step) in enumerate(zip(chain.solids, chain.frames, steps, strict=True), -1):
        if solids:
            shapes += fit_capsules(link, [solid.seen_from(inverse(frame)) for solid in solids])
        else:
            shapes.append(capsule(link, np.zeros(3), step[:3, 3], 0.035 * reach))
    return shapes


def _tidy(values: Array, digits: int = 12) -> Any:
    return (np.round(values, digits) + 0.0).tolist()
