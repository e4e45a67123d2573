"""Compare two admittance laws on a batch of UR5s. Each law meets the same robots and the same people."""

import gymnasium as gym
import numpy as np

import pliant

envs = gym.make_vec("pliant/UR5-Push-v0", num_envs=8)
for controller in ("admittance", "fast-return"):
    policy = pliant.make_policy(envs, estimator="kfo", controller=controller)
    observations, _ = envs.reset(seed=0)
    policy.reset(observations)
    returns = np.zeros(envs.num_envs)
    running = np.ones(envs.num_envs, dtype=bool)
    while running.any():
        observations, rewards, terminated, truncated, _ = envs.step(policy(observations))
        returns += rewards * running
        running &= ~(terminated | truncated)
    print(f"{controller}: mean return {returns.mean():.2f}")
