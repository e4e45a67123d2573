"""The simulated arm that an emulated controller drives, and the person who pushes it."""

from collections.abc import Callable

import numpy as np
import pinocchio as pin

from pliant.controllers.motion.jerk_limiter import brake, limited_joints, rest_arms_at, track_position
from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.sim.hand import set_hand
from pliant.sim.hand_trajectories import Move, Moves
from pliant.sim.simulation import Simulation, episode_streams

PERSON = {"mass": 1.2, "stiffness": 600.0, "damping": 20.0, "turn_stiffness": 12.0, "turn_damping": 0.3}
PERSON |= {"strength": 75.0, "turn_strength": 4.0}
FIRST_PUSH, PUSH_PERIOD = 1.0, 4.0  # s after the first command, and from one push to the next
_SHIFTS = 0.15 * np.array([[0.3, 0.88, 0.37], [-0.3, -0.88, -0.37], [-0.75, 0.2, 0.63], [0.75, -0.2, -0.63]])
_ONE = np.ones(1, dtype=bool)


def push(k: int, start: float = 0.0) -> Move:
    """The person's push number k, for commands that began at `start`."""
    return Move(start + FIRST_PUSH + k * PUSH_PERIOD, duration=1.0, hold=0.5, shift=_SHIFTS[k % len(_SHIFTS)])


class EmulatedArm:
    """It holds still until `command`, and brakes on `release`. `say` is told of both. Arrays have no batch axis."""

    def __init__(self, arm: Arm, dt: float, seed: int, has_person: bool, say: Callable[[str], None]) -> None:
        self.arm = arm
        self.robot = arm.robot
        self.dt = dt
        self._has_person = has_person
        self.say = say
        self._simulation = simulation = Simulation(arm, 1, dt, 1e-3)
        home = np.array([arm.robot.home])
        self._moves = Moves(1)
        set_hand(simulation.hands[0], PERSON)
        simulation.reset(_ONE, home, episode_streams(np.random.default_rng(seed)))
        self._joints = limited_joints(arm.robot, 1)
        self._commands = home.copy()
        rest_arms_at(self._joints, _ONE, home)
        self.readings = {name: values[0] for name, values in simulation.observation.items() if name != "time"}
        self.truth = {name: values[0] for name, values in simulation.truth.items()}
        self.set_point = self._joints[0]
        self._still = np.zeros((1, 7)) + np.eye(7)[3]
        self._flange_chain = np.vstack([arm.chain[:-1], Arm(arm.robot).chain[-1]])
        self.ticks = 0
        self.torque_sign = 1.0
        self.reads_nan = False
        self.commanded_since: float | None = None
        self._target: Array | None = None
        self._pushes = 0
        self._is_exact = False
        self._weight = 0.0
        self._moves.plan(0, [], PERSON)
        track_position(self._joints, home, dt, self._commands)  # these compile all that a tick may need
        self.flange()
        self.step()

    @property
    def time(self) -> float:
        return self.ticks * self.dt

    @property
    def torques(self) -> Array:
        return self.torque_sign * self.readings["tau"] * (np.nan if self.reads_nan else 1.0)

    def flange(self) -> Array:
        """The 4×4 transform that the encoders give."""
        pose = tool_poses(self._flange_chain, self.readings["q"])[0][0]
        return np.array(pin.XYZQUATToSE3(pose[[0, 1, 2, 4, 5, 6, 3]]).homogeneous, order="C")

    def command(self, q: Array, is_exact: bool = False) -> None:
        """Pursue `q` within the robot's limits; or, if the controller has checked those, be there after this tick."""
        if self.commanded_since is None:
            self.commanded_since = self.time
            self._pushes = 0
            self.say("commanded")
        self._target = q
        self._is_exact = is_exact

    def release(self, reason: str) -> None:
        if self.commanded_since is not None:
            self.say(f"braking: {reason}")
        self.commanded_since = self._target = None
        self._moves.plan(0, [], PERSON)

    def hang(self, mass: float) -> None:
        """Hang this weight (kg) on the tool point, in place of any other."""
        self._weight = mass

    def step(self) -> None:
        joints = self._joints
        simulation = self._simulation
        if self._target is None:
            brake(joints, self.dt)
        elif self._is_exact:
            velocity = (self._target - joints["position"]) / self.dt
            joints["acceleration"] = (velocity - joints["velocity"]) / self.dt
            joints["velocity"] = velocity
            joints["position"] = self._target
            joints["last_target"] = self._target
        else:
            track_position(joints, np.array([self._target]), self.dt, self._commands)
        self._commands[:] = joints["position"]
        self.ticks += 1
        since = self.commanded_since
        if self._has_person and since is not None and self.time > since + self._pushes * PUSH_PERIOD:
            self._moves.plan(0, [push(self._pushes, since)], PERSON)
            self._pushes += 1
        intents = simulation.intents
        poses = simulation.truth["true_pose"]
        self._moves.intend(np.array([self.time]), self.dt, self._still, self._still, poses, intents)
        if self._weight or intents["wrench"].any():
            intents["wrench"][0, :, :3] = self._weight * np.array(self.robot.gravity)
        simulation.step(self._commands)
