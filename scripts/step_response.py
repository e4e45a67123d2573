"""Apply a step of 30 N to an ideal UR5, and time the observers with the gains of Huang et al."""

import gymnasium as gym

import pliant

FORCE = 30.0
step = pliant.Script(time=[0, 2], wrench=[[0, 0, FORCE], [0, 0, FORCE]])
env = gym.make("pliant/UR5-Push-v0", realism="ideal", person=step)
for estimator in ("fdo@huang-ur5", "gmo@huang-ur5", "kfo@huang-ur5"):
    policy = pliant.make_policy(env, estimator, controller="track")
    observation, _ = env.reset(seed=0)
    policy.reset(observation)
    while policy.estimate.wrench[2] < 0.63 * FORCE:
        observation = env.step(policy(observation))[0]
    print(f"{estimator}: 63 % after {observation['time']:.2f} s")
