"""Train a variable admittance with Stable-Baselines3 itself, export it, and run it without PyTorch.

This takes seconds and learns little: raise STEPS to several hundred thousand for a policy worth having.
"""

import gymnasium as gym
from stable_baselines3 import PPO

import pliant

STEPS = 2048

envs = gym.make_vec("pliant/UR5-Guide-v0", num_envs=16, control="admittance", population="train")
model = PPO("MlpPolicy", pliant.learning.stable_baselines_env(envs), n_steps=64, gamma=0.96, seed=0)
model.learn(STEPS)
pliant.learning.export(model, envs, "my-policy.json")

env = gym.make("pliant/UR5-Guide-v0")  # a test person, and joint targets as on hardware
policy = pliant.make_policy(env, "friction-kf", pliant.controllers.Learned(file="my-policy.json"))
observation, _ = env.reset(seed=0)
policy.reset(observation)
cost = 0.0
done = False
while not done:
    observation, reward, terminated, truncated, _ = env.step(policy(observation))
    cost = cost - float(reward)
    done = terminated or truncated
print(f"cost of one test episode: {cost:.1f}")
