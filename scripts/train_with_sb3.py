"""Train a variable admittance with Stable-Baselines3 itself, export it, and run it without PyTorch.

This takes seconds and learns little: raise STEPS to several hundred thousand for a policy worth having.
It needs the extra `rl`.
"""

import gymnasium as gym
from stable_baselines3 import PPO

import pliant

ENV_ID = "pliant/UR5-Guide-v0"
ESTIMATOR = "friction-kf"  # a policy should run on the estimator that it was trained on
NUM_ARMS = 16
STEPS = 2048  # summed over the arms
POLICY_FILE = "my-policy.json"


def train() -> None:
    """Train on the training people, and write the actor to POLICY_FILE."""
    # Under control="admittance", an action is a set of gains, and the estimator and the law run inside the environment.
    envs = gym.make_vec(ENV_ID, num_envs=NUM_ARMS, control="admittance", estimator=ESTIMATOR, population="train")
    model = PPO(
        "MlpPolicy",
        pliant.learning.stable_baselines_env(envs),
        n_steps=64,
        gamma=0.96,  # a step is 40 ms, so the horizon is about a second
        seed=0,
    )
    model.learn(STEPS)
    pliant.learning.export(model, envs, POLICY_FILE)
    envs.close()


def evaluate() -> float:
    """The cost of one episode with a test person. The actions are now joint targets, as on hardware."""
    with gym.make(ENV_ID) as env:
        policy = pliant.make_policy(env, ESTIMATOR, pliant.controllers.Learned(file=POLICY_FILE))
        observation, _ = env.reset(seed=0)
        policy.reset(observation)

        cost = 0.0
        done = False
        while not done:
            observation, reward, terminated, truncated, _ = env.step(policy(observation))
            cost -= float(reward)
            done = terminated or truncated
    return cost


def main() -> None:
    train()
    print(f"cost of one test episode: {evaluate():.1f}")


if __name__ == "__main__":
    main()
