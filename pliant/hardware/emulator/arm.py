"""The simulated arm that an emulated controller drives, and the person who pushes it."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
import pinocchio as pin

from pliant.controllers.motion.jerk_limiter import brake, limited_joints, rest_arms_at, track_position
from pliant.core.types import Array
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses
from pliant.sim.hand import set_hand
from pliant.sim.hand_trajectories import Move, Moves
from pliant.sim.simulation import Simulation, episode_streams

MAX_PHYSICS_STEP = 1e-3  # s
REST_SPEED = 1e-3  # rad/s, below which the set-point counts as standing

PERSON = {
    "mass": 1.2,  # kg
    "stiffness": 600.0,  # N/m
    "damping": 20.0,  # Ns/m
    "turn_stiffness": 12.0,  # Nm/rad
    "turn_damping": 0.3,  # Nms/rad
    "strength": 75.0,  # N
    "turn_strength": 4.0,  # Nm
}
FIRST_PUSH_DELAY = 1.0  # s after the first command
PUSH_PERIOD = 4.0  # s from one push to the next
PUSH_DURATION = 1.0  # s for the hand to travel
PUSH_HOLD = 0.5  # s for which it then stays
PUSH_DISTANCE = 0.15  # m
# In base axes. Each push is followed by its opposite, so that an arm without a spring stays in its workspace.
PUSH_DIRECTIONS = np.array([[0.3, 0.88, 0.37], [-0.3, -0.88, -0.37], [-0.75, 0.2, 0.63], [0.75, -0.2, -0.63]])

_THE_ARM = np.ones(1, dtype=bool)  # selects the one arm of the batch
_SCALAR_LAST = [0, 1, 2, 4, 5, 6, 3]  # reorders a pose for Pinocchio, whose quaternions end with the scalar


def push(number: int, commanded_since: float = 0.0) -> Move:
    """The person's push of this number, counted from 0, on an arm whose commands began at `commanded_since` (s)."""
    start = commanded_since + FIRST_PUSH_DELAY + number * PUSH_PERIOD
    direction = PUSH_DIRECTIONS[number % len(PUSH_DIRECTIONS)]
    return Move(start, duration=PUSH_DURATION, hold=PUSH_HOLD, translation=PUSH_DISTANCE * direction)


class Motion(IntEnum):
    """How the set-point moves in a tick."""

    BRAKING = 0  # to rest, as hard as the robot's limits allow; at first, and after `release`
    TRACKING = 1  # towards the target, within the robot's limits; after `track`
    EXACT = 2  # on to the target; after `move_exactly`


class EmulatedArm:
    """One simulated arm, whose servo follows a set-point. Its arrays have no batch axis.

    Args:
        arm: The robot, its wrist sensor and its payload.
        dt: The controller's cycle, in s.
        seed: Draws the true robot and the noise.
        has_person: Whether someone pushes the tool while the arm is commanded.
        say: Gets a line for each event, such as the start and the end of the commands.

    Attributes:
        readings: The sensors' signals, by the keys of an observation.
        truth: The simulation's ground truth.
        set_point: The jerk limiter's record for each joint: the set-point, its derivatives and their limits.
        ticks: The cycles so far.
        commanded_since: The time (s) of the first command, or None while the arm is not commanded.
        torque_sign: Multiplies the reported torques. A fault sets it to -1.
        reads_nan: Whether the reported torques are NaN, as a fault.
    """

    def __init__(self, arm: Arm, dt: float, seed: int, has_person: bool, say: Callable[[str], None]) -> None:
        self.arm = arm
        self.robot = arm.robot
        self.dt = dt
        self.say = say
        self.ticks = 0
        self.commanded_since: float | None = None
        self.torque_sign = 1.0
        self.reads_nan = False

        home = np.array([arm.robot.home])
        self._simulation = Simulation(arm, 1, dt, MAX_PHYSICS_STEP)
        set_hand(self._simulation.hands[0], PERSON)
        self._simulation.reset(_THE_ARM, home, episode_streams(np.random.default_rng(seed)))
        self.readings = {name: values[0] for name, values in self._simulation.observation.items() if name != "time"}
        self.truth = {name: values[0] for name, values in self._simulation.truth.items()}
        self._flange_chain = np.vstack([arm.chain[:-1], Arm(arm.robot).chain[-1]])  # without the sensor and the tool

        self._joints = limited_joints(arm.robot, 1)
        rest_arms_at(self._joints, _THE_ARM, home)
        self.set_point = self._joints[0]
        self._motion = Motion.BRAKING
        self._target = home[0]
        self._commands = home.copy()

        self._has_person = has_person
        self._moves = Moves(1)
        self._moves.plan(0, [], PERSON)
        self._num_pushes = 0
        self._fixed_reference = np.array([[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]])  # pushes are relative to a reference
        self._hung_mass = 0.0

        # These compile all that a tick may need.
        track_position(self._joints, home, dt, self._commands)
        self.flange()
        self.step()

    @property
    def time(self) -> float:
        """The robot's clock, in s."""
        return self.ticks * self.dt

    @property
    def torques(self) -> Array:
        """The measured torques (joints,), in Nm, with the injected faults."""
        torques = self.torque_sign * self.readings["tau"]
        return torques * np.nan if self.reads_nan else torques

    def is_at_rest(self) -> bool:
        """Whether the set-point stands."""
        return bool(np.abs(self.set_point["velocity"]).max() < REST_SPEED)

    def is_within_range(self, q: Array) -> bool:
        """Whether `q` (joints,) is within the position limits."""
        return bool(((self.set_point["lower"] <= q) & (q <= self.set_point["upper"])).all())

    def flange(self) -> Array:
        """The flange's pose that the encoders give, as a 4×4 transform."""
        (pose,), _ = tool_poses(self._flange_chain, self.readings["q"])
        return np.array(pin.XYZQUATToSE3(pose[_SCALAR_LAST]).homogeneous, order="C")

    def track(self, q: Array) -> None:
        """Move the set-point towards `q` (joints,), within the robot's limits."""
        self._command(Motion.TRACKING, q)

    def move_exactly(self, q: Array) -> None:
        """Put the set-point at `q` (joints,) in the next tick. The controller must have checked the limits."""
        self._command(Motion.EXACT, q)

    def release(self, reason: str) -> None:
        """End the commands: the arm brakes, and the person lets go."""
        if self.commanded_since is not None:
            self.say(f"braking: {reason}")
        self.commanded_since = None
        self._motion = Motion.BRAKING
        self._moves.plan(0, [], PERSON)

    def hang(self, mass: float) -> None:
        """Hang this mass (kg) on the tool point, in place of any other."""
        self._hung_mass = mass

    def step(self) -> None:
        """Advance by one cycle of the controller."""
        self._move_set_point()
        self.ticks += 1
        self._move_hand()
        self._apply_hung_mass()
        self._simulation.step(self._commands)

    def _command(self, motion: Motion, q: Array) -> None:
        if self.commanded_since is None:
            self.commanded_since = self.time
            self._num_pushes = 0
            self.say("commanded")
        self._motion = motion
        self._target = q

    def _move_set_point(self) -> None:
        joints = self._joints
        if self._motion is Motion.BRAKING:
            brake(joints, self.dt)
        elif self._motion is Motion.TRACKING:
            track_position(joints, np.array([self._target]), self.dt, self._commands)
        else:
            velocity = (self._target - joints["position"]) / self.dt
            joints["acceleration"] = (velocity - joints["velocity"]) / self.dt
            joints["velocity"] = velocity
            joints["position"] = self._target
            joints["last_target"] = self._target
        self._commands[:] = joints["position"]

    def _move_hand(self) -> None:
        since = self.commanded_since
        if self._has_person and since is not None and self.time > since + self._num_pushes * PUSH_PERIOD:
            self._moves.plan(0, [push(self._num_pushes, since)], PERSON)
            self._num_pushes += 1

        reference = self._fixed_reference
        poses = self._simulation.truth["true_pose"]
        self._moves.update_intents(
            np.array([self.time]), self.dt, reference, reference, poses, self._simulation.intents
        )

    def _apply_hung_mass(self) -> None:
        wrenches = self._simulation.intents["wrench"]
        if self._hung_mass or wrenches.any():  # the second clears a mass that was taken off
            wrenches[0, :, :3] = self._hung_mass * np.array(self.robot.gravity)
