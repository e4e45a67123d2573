"""Compare two admittance laws on a batch of UR5s. Each law meets the same robots and the same people."""

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

import pliant

NUM_ARMS = 8
SEED = 0  # arm i gets SEED + i, which draws its true robot, its person and its noise


def episode_returns(envs: VectorEnv, policy: pliant.Policy) -> np.ndarray:
    """The return of one episode of each arm."""
    observations, _ = envs.reset(seed=SEED)
    policy.reset(observations)

    returns = np.zeros(envs.num_envs)
    is_running = np.ones(envs.num_envs, dtype=bool)
    while is_running.any():
        actions = policy(observations)
        observations, rewards, terminated, truncated, _ = envs.step(actions)
        # An arm that has finished starts a new episode by itself. Leave that one out.
        returns[is_running] += rewards[is_running]
        is_running &= ~(terminated | truncated)
    return returns


def main() -> None:
    envs = gym.make_vec("pliant/UR5-Push-v0", num_envs=NUM_ARMS)
    for controller in ("admittance", "fast-return"):
        policy = pliant.make_policy(envs, estimator="kfo", controller=controller)
        returns = episode_returns(envs, policy)
        print(f"{controller}: mean return {returns.mean():.2f}")
    envs.close()


if __name__ == "__main__":
    main()
