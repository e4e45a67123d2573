"""Insert: a bearing is guided into a bore and released, and the arm should return.

Reference: the starting pose.

Scene: the tool carries a bearing with teeth, and the tool point is the bearing's centre. An upright bore stands
below it and to one side, on a mount that gives way. The teeth must drop into gaps, which takes a turn about the
vertical. `sim/fixtures/bore.py` has the dimensions.

Person: grasps the tool, lines the bearing up above the bore, presses it down, and turns it until it drops. They let
go once it is seated, or give up at 16 s. A seated bearing leaves the tool. `human/inserting.py` has the model.

Reward per tick of dt seconds, as in `reward.py`:

    -dt·min(30, (F² + C²) / (20 N)² + (M / 2 Nm)² + (1 - grip)·(d / 0.1 m + θ / 0.4 rad) + task_cost)
    task_cost = WAITING_COST·(1 - inserted)

F and M are the hand's force and moment, and its grip is between 0 and 1. C is the bore's force on the bearing. The
tool is a distance d and an angle θ from the reference.
"""

import dataclasses
import math
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array, Flags, any_of
from pliant.core.validation import UnsuitableError
from pliant.envs.human.inserting import InsertingPeople
from pliant.envs.tasks.base import MAX_OBSTACLE_STIFFNESS, EpisodeStart, Task
from pliant.numerics.jit import bind, kernel
from pliant.numerics.se3 import subtract, vector_at
from pliant.robots.arm import NO_PAYLOAD, Arm
from pliant.sim.fixtures.bore import BEARING, HEIGHT, RADIUS, Bore
from pliant.sim.simulation import Simulation

# Where the bore's rim is from the starting pose. Each is drawn uniformly from its range.
DISTANCE_RANGE = (0.06, 0.12)  # m, in a random horizontal direction
DROP_RANGE = (0.06, 0.1)  # m down
MESH_ANGLE_RANGE = (0.2, 0.35)  # rad about the vertical, either way, that the bearing must turn

# Real joints have a stiffness of about 1e4 Nm/rad, which comes to this much at the tool. The simulated joints are
# rigid, so by default the bore's mount gives way in their place.
MOUNT_STIFFNESS = 20_000.0  # N/m

SEAT_TOLERANCE = 0.001  # m above the bottom of the bore, within which the bearing is down
SEAT_DURATION = 0.2  # s that it must stay down to be seated
WAITING_COST = 2.0  # per second, until it is seated


class Bearings(NamedTuple):
    """How far each arm's insertion has come."""

    rims: Array  # (arms, 3) the centre of the bore's rim while its mount is unloaded, in m
    time_down: Array  # (arms,) s for which the bearing has stayed down
    just_seated: Flags  # (arms,) whether it became seated in the last tick
    depths: Array  # (arms,) `info["depth"]`
    inserted: Array  # (arms,) `info["inserted"]`


class InsertTask(Task):
    """The person guides a bearing into a bore and meshes its teeth. It is released, and the arm should return."""

    summary = "a bearing is guided into a bore and released, and the arm should return"
    report_columns = ("cost", "success", "insertion_time", "peak_force", "effort", "return_time", "failed")
    seconds = 20.0
    admittance: ClassVar = Task.admittance | {"mass": (40.0, 1.0), "damping": (550.0, 12.0)}
    truth_shapes: ClassVar = {
        "depth": (),  # m from the rim down to the bearing's lower face; it keeps its value once the bearing is seated
        "inserted": (),  # 1 once the bearing is seated, else 0
    }
    needs_scene = True
    max_obstacle_stiffness = MAX_OBSTACLE_STIFFNESS
    allows_rigid_obstacle = True
    fixture: Bore

    def __init__(self, obstacle_stiffness: float | None = None) -> None:
        self.fixture = Bore(obstacle_stiffness or MOUNT_STIFFNESS)

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        if has_users_payload and arm.payload is not NO_PAYLOAD:
            raise UnsuitableError("Insert carries its own bearing, so it takes no payload.")
        return dataclasses.replace(Arm.assemble(arm.robot, arm.sensor, BEARING), payload_varies=True)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self._people = InsertingPeople(simulation, dt)
        self._bearings = Bearings(
            rims=np.zeros((self.num_arms, 3)),
            time_down=np.zeros(self.num_arms),
            just_seated=np.zeros(self.num_arms, dtype=bool),
            depths=self.truth["depth"],
            inserted=self.truth["inserted"],
        )
        self._update_bearings = bind(_update_bearings, self._bearings, self.truth["true_pose"], dt)

    def initialize_episode(self, i: int, start: EpisodeStart) -> None:
        rng = start.rng
        azimuth = rng.uniform(0, 2 * np.pi)
        distance = rng.uniform(*DISTANCE_RANGE)
        drop = rng.uniform(*DROP_RANGE)
        turn_direction = rng.choice([-1, 1])
        mesh_angle = turn_direction * rng.uniform(*MESH_ANGLE_RANGE)

        rim = start.pose[:3] + np.array([distance * math.cos(azimuth), distance * math.sin(azimuth), -drop])
        yaw = _yaw_of(start.pose)
        meshed = _pointing_down(yaw + mesh_angle)
        self.fixture.place(i, np.append(rim, meshed.as_quat(scalar_first=True)))
        self.simulation.set_payload(i, self.arm.payload.body)

        self._bearings.rims[i] = rim
        self._bearings.time_down[i] = 0
        self._bearings.depths[i] = HEIGHT / 2 - drop
        self._bearings.inserted[i] = 0
        if start.person is not None:
            self._people.initialize_episode(i, start.person, rim, _pointing_down(yaw), turn_direction, rng)

    def update_human(self, times: Array, previous_references: Array, references: Array) -> None:
        self._people.update(times)

    def after_step(self) -> None:
        bearings = self._bearings
        self._update_bearings(self.fixture.mount_deflection())
        if any_of(bearings.just_seated):
            for i in np.flatnonzero(bearings.just_seated).tolist():
                self.fixture.set_held(i, False)
                self.simulation.remove_payload(i)
        self.task_cost[:] = WAITING_COST * (1 - bearings.inserted)


def _yaw_of(pose: Array) -> float:
    """The azimuth of a pose's x axis, in rad."""
    x_axis = Rotation.from_quat(pose[3:], scalar_first=True).apply([1, 0, 0])
    return math.atan2(x_axis[1], x_axis[0])


def _pointing_down(yaw: float) -> Rotation:
    """The orientation whose z axis points down, and whose x axis has the azimuth `yaw` (rad)."""
    return Rotation.from_euler("xz", [np.pi, yaw])


@kernel
def _update_bearings(bearings: Bearings, tool_poses: Array, dt: float, mount_deflections: Array) -> None:
    """Measure each bearing's depth, and see whether it is seated. Each rim has sunk by its mount's deflection (m)."""
    for i in range(len(tool_poses)):
        bearings.just_seated[i] = False
        if bearings.inserted[i]:
            continue
        x, y, z = subtract(vector_at(tool_poses[i], 0), vector_at(bearings.rims[i], 0))
        bearings.depths[i] = HEIGHT / 2 - z - mount_deflections[i]

        is_in_bore = math.hypot(x, y) < RADIUS / 2
        if is_in_bore and bearings.depths[i] > HEIGHT - SEAT_TOLERANCE:
            bearings.time_down[i] += dt
        else:
            bearings.time_down[i] = 0.0

        if bearings.time_down[i] >= SEAT_DURATION:
            bearings.just_seated[i] = True
            bearings.inserted[i] = 1.0
