"""Time Pliant against the bare UR5, as the median of alternating rounds. Run it on an idle machine."""

import argparse
import statistics
import time
from collections.abc import Callable

import gymnasium as gym
import mujoco
import numpy as np

import pliant
from pliant.robots.arm import Arm
from pliant.robots.mujoco_model import build_spec
from pliant.sim.drives import BRISTLE_TIME

PHYSICS_STEP = 1e-3
Round = Callable[[], float]  # returns the wall time per unit of work


def bare_ur5() -> mujoco.MjModel:
    """Six servoed joints with LuGre friction and a wrist sensor, all inside MuJoCo. No shapes, hand or contacts."""
    arm = Arm.assemble(pliant.Robot.load("ur5").replace(shapes=()), "mini45")
    servo, friction, actuators = arm.robot.servo, arm.robot.friction, []
    for j, coulomb in enumerate(friction.motor_coulomb):
        bristle = coulomb / friction.presliding[0]
        lugre = bristle, BRISTLE_TIME * bristle, coulomb, friction.stiction[0] * coulomb, friction.stribeck_speed[0]
        actuators += [
            f'<pid joint="joint_{j}" input="pos" kp="{servo.kp[j]}" ki="{servo.ki[j]}" kv="{servo.kd[j]}"/>',
            f'<dcmotor joint="joint_{j}" input="none" resistance="1e9" motorconst="1e-6" '
            f'lugre="{" ".join(map(str, lugre))}"/>',
        ]
    spec = build_spec(arm)
    spec.option.timestep = PHYSICS_STEP
    spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
    spec.compile()
    return mujoco.MjModel.from_xml_string(
        spec.to_xml().replace("</mujoco>", f"<actuator>{''.join(actuators)}</actuator></mujoco>")
    )


def bare_substeps(steps: int = 20_000) -> Round:
    model, home = bare_ur5(), pliant.Robot.load("ur5").home
    data = mujoco.MjData(model)

    def run() -> float:
        mujoco.mj_resetData(model, data)
        data.qpos[:] = data.ctrl[:] = home
        start = time.perf_counter()
        mujoco.mj_step(model, data, steps)
        seconds = time.perf_counter() - start
        if np.abs(data.qpos - home).max() > 1e-3:
            raise RuntimeError("The bare UR5 did not hold its posture, so its time means nothing.")
        return seconds / steps

    return run


def closed_loop_steps(env_id: str) -> Round:
    """Whole episodes through `gym.make`, with the person and the default wrappers."""
    env = gym.make(env_id)
    policy = pliant.make_policy(env, estimator="kfo", controller="fast-return")

    def run() -> float:
        observation, _ = env.reset(seed=0)
        policy.reset(observation)
        steps, done, start = 0, False, time.perf_counter()
        while not done:
            observation, _, terminated, truncated, _ = env.step(policy(observation))
            steps, done = steps + 1, terminated or truncated
        return (time.perf_counter() - start) / steps

    return run


def compare(name: str, ours: Round, baseline: Round, baseline_units: int, rounds: int) -> None:
    ours(), baseline()  # compiles, and warms the caches
    pairs = [(ours(), baseline_units * baseline()) for _ in range(rounds)]
    own, bare = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{name}: {own:.1f} µs against {bare:.1f} µs bare: {statistics.median(a / b for a, b in pairs):.2f}×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    rounds = parser.parse_args().rounds
    substeps = round(1 / pliant.Robot.load("ur5").rate / PHYSICS_STEP)
    compare("closed-loop UR5 step", closed_loop_steps("pliant/UR5-Push-v0"), bare_substeps(), substeps, rounds)


if __name__ == "__main__":
    main()
