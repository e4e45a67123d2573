"""Episodes under stored actions, played in the same way when they are written and when they are compared."""

import gymnasium as gym
import numpy as np
from scipy.interpolate import CubicSpline

import pliant  # noqa: F401 (registers the environments)

SEED = 3
KNOT_TIME = 0.25  # s between the stored postures
BANDWIDTH = 12.0  # rad/s, of the PD law


def curve(knots):
    """It is smooth and starts at rest, so that no limit of the robot has to reshape it."""
    return CubicSpline(KNOT_TIME * np.arange(len(knots)), knots, bc_type="clamped")


def position_law(path, times):
    targets = curve(path["q"])(times)
    return lambda tick, info: targets[tick]


def torque_law(path, times):
    """A PD law about the path. It reads the true motion, as a reading's rounding steps would magnify the last bit."""
    motion = curve(path["q"])
    stiffness = BANDWIDTH**2 * path["inertia"].mean(axis=0)
    damping = 2 * BANDWIDTH * path["inertia"].mean(axis=0)
    ahead = curve(path["gravity"])(times) + motion(times) @ stiffness.T + motion(times, 1) @ damping.T
    return lambda tick, info: ahead[tick] - stiffness @ info["true_q"] - damping @ info["true_dq"]


def limp_law(path, times):
    """The arm falls, which shows how a failure ends an episode and what it costs."""
    return lambda tick, info: np.zeros(path["q"].shape[1])


LAWS = {"position": ("position", position_law), "torque": ("torque", torque_law), "limp": ("torque", limp_law)}


def play(env_id, law_name, path, sampled_ticks):
    """Return the sampled steps, and any that ends the episode. Each has the return so far, so every reward counts."""
    control, make_law = LAWS[law_name]
    with gym.make(env_id, control=control) as wrapped:
        env = wrapped.unwrapped  # Gymnasium's wrappers would only add time
        times = env.dt * np.arange(1, max(sampled_ticks) + 1)
        law = make_law(path, times)
        observation, info = env.reset(seed=SEED)
        samples = [sample(0, observation, 0.0, 0.0, False, False, info)]
        total = 0.0
        for tick in range(1, len(times) + 1):
            observation, reward, terminated, truncated, info = env.step(law(tick - 1, info))
            total += reward
            if tick in sampled_ticks or terminated or truncated:
                samples.append(sample(tick, observation, reward, total, terminated, truncated, info))
            if terminated or truncated:
                break
    return samples


def sample(tick, observation, reward, total, terminated, truncated, info):
    values = {"tick": tick, "reward": reward, "return": total, "terminated": terminated, "truncated": truncated}
    values |= {f"observation.{key}": value for key, value in observation.items()}
    values |= {f"info.{key}": value for key, value in info.items()}
    return {key: np.array(value) for key, value in values.items()}
