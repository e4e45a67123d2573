"""The `InsertTask` task."""

import dataclasses
import math
from typing import ClassVar

import numpy as np
from scipy.spatial.transform import Rotation

from pliant.core.types import Array
from pliant.core.validation import UnsuitableError
from pliant.envs.human.inserting import Assemblers
from pliant.envs.tasks.base import EpisodeStart, Task
from pliant.robots.arm import NO_PAYLOAD, Arm
from pliant.sim.fixtures import bore
from pliant.sim.simulation import Simulation

WAITING_COST = 2.0  # per second, until the bearing is in
# The simulated joints are rigid. Real ones, at about 1e4 Nm/rad, give this much at the tool (N/m), so the mount does.
MOUNT_STIFFNESS = 20_000.0


class InsertTask(Task):
    """The person guides a bearing into a bore and meshes its teeth. It is released, and the arm should return."""

    summary = "a bearing is guided into a bore and released, and the arm should return"
    report_columns = ("cost", "success", "insertion_time", "peak_force", "effort", "return_time", "failed")
    seconds = 20.0
    needs_scene = True
    admittance: ClassVar = Task.admittance | {"mass": (40.0, 1.0), "damping": (550.0, 12.0)}
    truth_shapes: ClassVar = {"depth": (), "inserted": ()}
    fixture: bore.Bore

    def __init__(self, stiffness: float | None = None) -> None:
        self.fixture = bore.Bore(stiffness or MOUNT_STIFFNESS)

    def attach_payload(self, arm: Arm, has_users_payload: bool) -> Arm:
        if has_users_payload and arm.payload is not NO_PAYLOAD:
            raise UnsuitableError("Insert carries its own bearing, so it takes no payload.")
        return dataclasses.replace(Arm.assemble(arm.robot, arm.sensor, bore.BEARING), payload_varies=True)

    def start(self, arm: Arm, simulation: Simulation, dt: float) -> None:
        super().start(arm, simulation, dt)
        self._assemblers = Assemblers(len(self.goals))

    def initialize_episode(self, i: int, beginning: EpisodeStart) -> None:
        rng = beginning.rng
        x_axis = Rotation.from_quat(beginning.pose[3:], scalar_first=True).apply([1, 0, 0])
        bearing = rng.uniform(0, 2 * np.pi)
        distance = rng.uniform(0.06, 0.12)
        drop = rng.uniform(0.06, 0.1)
        rim = np.add(beginning.pose[:3], (distance * math.cos(bearing), distance * math.sin(bearing), -drop))
        yaw = math.atan2(x_axis[1], x_axis[0])
        to_mesh = rng.choice([-1, 1]) * rng.uniform(0.2, 0.35)
        meshed, upright = (Rotation.from_euler("xz", [np.pi, angle]) for angle in (yaw + to_mesh, yaw))
        self.fixture.place(i, np.append(rim, meshed.as_quat(scalar_first=True)))
        self._simulation.load(i, self._arm.payload.body)
        self._assemblers.plan(i, rim, upright, np.sign(to_mesh), beginning.person, rng)
        truth = self._simulation.truth
        truth["depth"][i] = bore.HEIGHT / 2 - drop
        truth["inserted"][i] = 0

    def update_human(self, times: Array, before: Array, after: Array) -> None:
        truth = self._simulation.truth
        self._assemblers.intend(times, self._dt, truth["true_pose"], truth["true_twist"], self._simulation.intents)

    def after_step(self) -> None:
        truth = self._simulation.truth
        is_seated = self._assemblers.watch(self._dt, truth["true_pose"], self.fixture.sinking(), truth["depth"])
        for i in np.flatnonzero(is_seated > truth["inserted"]).tolist():
            truth["inserted"][i] = 1
            self.fixture.set_held(i, False)
            self._simulation.unload(i)
        self.task_cost[:] = WAITING_COST * (1 - truth["inserted"])
