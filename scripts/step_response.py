"""Apply a step of 30 N to an ideal UR5, and time the observers with the gains of Huang et al."""

import gymnasium as gym

import pliant

FORCE = 30.0  # N, upward
DURATION = 2.0  # s
RISE_FRACTION = 0.63  # what a first-order lag reaches in one time constant
ESTIMATORS = ("fdo@huang-ur5", "gmo@huang-ur5", "kfo@huang-ur5")  # NAME@PRESET


def rise_time(env: gym.Env, estimator: str) -> float:
    """The time (s) at which the estimated force reaches RISE_FRACTION of the true one."""
    policy = pliant.make_policy(env, estimator, controller="track")  # the arm holds its pose
    observation, _ = env.reset(seed=0)
    policy.reset(observation)

    while observation["time"] < DURATION:
        observation, _, _, _, _ = env.step(policy(observation))
        force_z = policy.estimate.wrench[2]
        if force_z >= RISE_FRACTION * FORCE:
            return float(observation["time"])
    raise RuntimeError(f"{estimator} did not rise within {DURATION} s.")


def main() -> None:
    # A script takes the place of the simulated person. It gives the force at each of these times.
    step = pliant.Script(time=[0, DURATION], wrench=[[0, 0, FORCE], [0, 0, FORCE]])
    with gym.make("pliant/UR5-Push-v0", realism="ideal", person=step) as env:
        for estimator in ESTIMATORS:
            print(f"{estimator}: {100 * RISE_FRACTION:.0f} % after {rise_time(env, estimator):.2f} s")


if __name__ == "__main__":
    main()
