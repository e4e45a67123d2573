"""What the tests share: running an environment, and a perfect arm for testing a policy alone."""

from collections import defaultdict

import gymnasium as gym
import numpy as np
from scipy.spatial.transform import Rotation

import pliant
from pliant.interface.setup import Setup
from pliant.robots.arm import Arm
from pliant.robots.dynamics.kinematics import tool_poses


def make(robot="ur5", task="push", **options):
    """`robot` is a name, a file or a `Robot`."""
    return gym.make("pliant/UR5-Push-v0", robot=robot, task=task, **options).unwrapped


def play(env, estimator="zero", controller="track", *, seed=0, start=None, act=None, alter=None):
    """One episode, as arrays with a row per tick: the observation, `info`, `estimate.*` and `action`.

    `act(time, first_q)` replaces the policy's action, and `alter(observation)` changes what the policy sees.
    """
    policy = pliant.make_policy(env, estimator, controller)
    observation, info = env.reset(seed=seed, options=None if start is None else {"q": start})
    policy.reset(observation)
    rows = defaultdict(list)
    first_q = observation["q_ref"]
    reward = 0.0
    done = False
    while True:
        action = policy(alter(observation) if alter else observation)
        action = act(observation["time"], first_q) if act else action
        estimate = {f"estimate.{name}": value for name, value in vars(policy.estimate).items()}
        for key, value in (observation | info | estimate | {"action": action, "reward": reward}).items():
            rows[key].append(value)
        if done:
            return {key: np.array(values) for key, values in rows.items()}
        observation, reward, terminated, truncated, info = env.step(action)
        done = terminated or truncated


def steady(wrench, start=0.0, stop=1e3, ramp=0.0):
    """A script that holds one wrench from `start` to `stop`."""
    wrench = np.asarray(wrench, dtype=float)
    return pliant.Script([start, start + ramp, stop], [0 * wrench, wrench, wrench])


def swinging(amplitude, frequency):
    """An `act` for `play`: each joint swings at its own pace, from rest."""

    def act(time, first_q):
        pace = 2 * np.pi * frequency * np.linspace(0.8, 1.2, len(first_q))
        return first_q + amplitude * np.sin(pace * time) * np.sin(min(np.pi * time, np.pi / 2)) ** 4

    return act


def rms(values, axis=None):
    return np.sqrt(np.mean(np.square(values), axis=axis))


def rotation(pose):
    return Rotation.from_quat(np.asarray(pose)[..., 3:], scalar_first=True)


class PerfectArm:
    """An arm that is always where it was told to be, with the wrench that the test gives it."""

    def __init__(self, controller, robot="panda", dt=0.002, start=None):
        self.arm = Arm.assemble(robot)
        self.dt = dt
        self.time = 0.0
        self.q = np.array(self.arm.robot.home if start is None else start, dtype=float)
        self.reference = self.pose
        self.wrench = np.zeros(6)
        setup = Setup(self.arm, dt, truth=lambda: (self.wrench[None], np.zeros((1, len(self.q)))))
        self.policy = pliant.Policy(setup, "oracle", controller)
        self.path = [self.q]

    @property
    def pose(self):
        return tool_poses(self.arm.chain, self.q)[0][0]

    def observation(self):
        still = np.zeros_like(self.q)
        joints = {"q": self.q, "q_ref": self.q, "dq": still, "dq_ref": still}
        return {"time": self.time, "pose": self.pose, "reference": self.reference, **joints}

    def tick(self, wrench):
        self.wrench = np.array([*wrench, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0][:6])
        self.q = self.policy(self.observation())
        self.time += self.dt
        self.path.append(self.q)

    def push(self, wrench, seconds):
        """Return the shift and the rotation vector from the reference after each tick, shape (ticks, 6)."""
        ticks = round(seconds / self.dt)
        for _ in range(ticks):
            self.tick(wrench)
        poses = tool_poses(self.arm.chain, self.path[-ticks:])[0]
        turns = (rotation(poses) * rotation(self.reference).inv()).as_rotvec()
        return np.hstack([poses[:, :3] - self.reference[:3], turns])


def assert_within_limits(robot, path, dt):
    """Check commands (ticks, joints), which begin at rest, against the robot's four limits."""
    path = np.vstack([path[0], path[0], path])
    limits = robot.limits
    assert (path >= robot.per_joint(limits.lower) - 1e-9).all()
    assert (path <= robot.per_joint(limits.upper) + 1e-9).all()
    for order, name in enumerate(("speed", "acceleration", "jerk"), 1):
        peak = np.abs(np.diff(path, order, axis=0)).max(axis=0) / dt**order
        assert (peak <= 1.0001 * robot.per_joint(getattr(limits, name))).all(), (name, peak)
